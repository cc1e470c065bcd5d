//! Data-parallel kernels in plain Rust, on any GPU and in SIMD on all CPU cores.

mod element;
mod geometry;

pub use amp_core::{Error, ErrorKind, Result};
pub use element::Element;
pub use geometry::{Extent, Index, IntoIndex, TiledExtent};
