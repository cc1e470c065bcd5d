//! Data-parallel kernels in plain Rust, on any GPU and in SIMD on all CPU cores.

pub use amp_core::{Error, ErrorKind, Result};
