//! Clamped floats.

mod norm;

pub use norm::{Norm, Unorm};
