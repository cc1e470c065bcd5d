//! What amp's front end, runtime and back ends share: a kernel's [`syntax`], the [`ir`] that
//! [`lower`] makes of it, and the [`device`] interface.
//!
//! Programs depend on `amp-rs`, not on this crate, whose interface may change in any release.

#![forbid(unsafe_code)]

pub mod device;
mod error;
pub mod ir;
mod lower;
pub mod math;
pub mod stack;
pub mod syntax;

pub use error::{Error, ErrorKind, Result};
pub use lower::lower;
