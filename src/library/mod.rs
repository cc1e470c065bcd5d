//! Libraries that are built on kernels, and conversions for other crates' types.

pub mod algorithms;
pub(crate) mod ecosystem;
pub mod expr;
#[cfg(feature = "glam")]
pub mod graphics;
pub mod random;
