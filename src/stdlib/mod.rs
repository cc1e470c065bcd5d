//! What a kernel can call: the methods of `core` and glam, the number traits and the maths library.

pub(crate) mod math;
#[doc(hidden)]
pub mod methods;
pub(crate) mod number;
#[cfg(feature = "glam")]
#[doc(hidden)]
pub(crate) mod vector;
