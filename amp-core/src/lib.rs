//! What amp's front end, runtime and back ends share: a kernel's [`syntax`], the [`ir`] that
//! [`lower`] makes of it, and the [`device`] interface.
//!
//! Programs depend on `amp-rs`, not on this crate, whose interface may change in any release.

#![forbid(unsafe_code)]

pub mod analysis;
pub mod device;
mod error;
pub mod ir;
pub mod legalize;
mod lower;
pub mod stack;
pub mod syntax;
#[cfg(test)]
mod testing;

pub use error::{Error, ErrorKind, Result};
pub use lower::lower;
