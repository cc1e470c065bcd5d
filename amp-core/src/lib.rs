//! What amp's runtime and back ends share: the [`front`] end, the [`ir`] that it makes, the passes on
//! that, and the [`device`] interface.
//!
//! Programs depend on `amp-rs`, not on this crate, whose interface may change in any release.

#![forbid(unsafe_code)]

pub mod analysis;
pub mod device;
mod error;
pub mod front;
pub mod ir;
pub mod legalize;
pub mod stack;
#[cfg(test)]
mod testing;

pub use error::{Error, ErrorKind, Result};
