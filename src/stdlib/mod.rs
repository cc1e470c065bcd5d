//! What a kernel can call: the methods of `core` and glam, the number traits and the maths library.

pub(crate) mod math;
pub mod methods;
pub(crate) mod number;
#[cfg(feature = "glam")]
pub(crate) mod vector;
