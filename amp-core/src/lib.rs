//! What amp's front end, runtime and back ends share: the kernel [`ir`] and the [`device`]
//! interface.
//!
//! Programs depend on `amp-rs`, not on this crate, whose interface may change in any release.

pub mod device;
mod error;
pub mod ir;
pub mod math;

pub use error::{Error, ErrorKind, Result};
