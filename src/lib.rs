//! Data-parallel kernels in plain Rust, on any GPU and in SIMD on all CPU cores.

mod accelerator;
mod array;
mod copy;
mod element;
mod future;
mod geometry;
#[cfg(feature = "gpu")]
mod interop;
#[expect(dead_code, reason = "kernels are its only callers")]
mod launch;
mod queue;
mod storage;
mod view;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use accelerator::{Accelerator, AccessType};
pub use amp_core::{Error, ErrorKind, Result, ir::Stream};
#[cfg(feature = "gpu")]
pub use amp_gpu::wgpu;
pub use array::Array;
pub use copy::{CopyDestination, CopySource, copy, copy_async};
pub use element::Element;
pub use future::CompletionFuture;
pub use geometry::{Extent, Index, IntoIndex, TiledExtent};
pub use queue::{AcceleratorView, KernelTiming, QueuingMode, Stats};
pub use view::{ArrayView, ArrayViewMut, ReadGuard, WriteGuard};

/// The names that most programs need: `use amp::prelude::*`.
pub mod prelude {
    pub use crate::{
        Accelerator, AcceleratorView, AccessType, Array, ArrayView, ArrayViewMut, CompletionFuture,
        Element, Extent, Index, QueuingMode, TiledExtent, copy, copy_async,
    };
}

/// Every lock here guards data that is whole wherever the user's code can panic.
#[inline]
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
