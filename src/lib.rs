//! Data-parallel kernels in plain Rust, on any GPU and in SIMD on all CPU cores.
//!
//! ```
//! use amp::prelude::*;
//!
//! #[kernel]
//! fn fade(from: &[f32], to: &mut [f32], t: f32) -> amp::Result<()> {
//!     parallel_for_each(0..to.len(), |k| to[k] = from[k] + (to[k] - from[k]) * t)
//! }
//!
//! let mut to = [4.0, 8.0];
//! fade(&[0.0, 4.0], &mut to, 0.25)?;
//! assert_eq!(to, [1.0, 5.0]);
//! # Ok::<(), amp::Error>(())
//! ```
//!
//! | To | Start at |
//! | --- | --- |
//! | Run a kernel | [`parallel_for_each`], and the [`language`] of kernels |
//! | Keep data on a device | [`ArrayView`], [`ArrayViewMut`], [`Array`] |
//! | Choose a device | [`Accelerator`], [`AcceleratorView`] |
//! | Reduce, scan, sort, or draw random numbers | [`algorithms`], [`random`] |
//! | Share memory between work-items | [`tiles`] |

// Generated code names this crate as its users do.
extern crate self as amp;

// The layers, from the lowest. Each imports only those before it.
mod types;

mod runtime;

mod data;

mod kernel;

mod stdlib;

mod library;

pub use amp_core::{Error, ErrorKind, Result};
#[cfg(feature = "gpu")]
pub use amp_gpu::wgpu;
/// Makes a `#[repr(C)]` struct of [`Element`](trait@Element)s an element. It refuses padding.
///
/// ```
/// use amp::prelude::*;
///
/// #[derive(Clone, Copy, Element)]
/// #[repr(C)]
/// struct Particle {
///     position: [f32; 3],
///     mass: f32,
/// }
/// ```
pub use amp_macros::Element;
/// Marks the function that holds kernels, or an `impl` of such functions.
///
/// In it, a closure passed to [`parallel_for_each`] is a kernel, and so is any closure marked
/// `#[kernel]`. The rest is ordinary host code. The [`language`] page says what a kernel may do.
pub use amp_macros::kernel;
/// Marks a function, an `impl` or a trait that kernels may call. The host can still call it.
///
/// ```
/// use amp::prelude::*;
///
/// #[restrict]
/// fn blend<T: Float>(a: T, b: T, t: T) -> T {
///     a + (b - a) * t
/// }
///
/// assert_eq!(blend(1.0, 3.0, 0.5), 2.0);
/// ```
///
/// On a struct or an enum, it lets kernels capture and print values of that type, and capture slices
/// of them. Unlike an [`Element`](trait@Element), it may hold padding, enums, slices and views.
///
/// A free function gets a hidden struct of the same name, so no module or type beside it can have
/// that name. A function in an `impl` that mentions neither `self` nor `Self` needs the mark on the
/// `impl`.
pub use amp_macros::restrict;
pub use data::array::Array;
pub use data::copy::{CopyDestination, CopySource, copy, copy_async};
pub use data::operand::{Readable, Writable};
pub use data::view::{ArrayView, ArrayViewMut, ReadGuard, WriteGuard};
#[cfg(feature = "glam")]
pub use glam;
pub use kernel::{
    Domain, Kernel, Signature, TileBarrier, TileStatic, TiledIndex, parallel_for_each,
};
#[cfg(feature = "glam")]
pub use library::graphics;
pub use library::{algorithms, expr, random};
pub use runtime::accelerator::{Accelerator, AccessType};
pub use runtime::queue::{
    AcceleratorView, CompletionFuture, KernelTiming, PrintStream, QueuingMode, Stats,
};
pub use stdlib::math::{fast_math, precise_math, shader_math};
pub use stdlib::number::bounds::{Atomic, AtomicInteger, Float, Number, Ordered};
pub use types::capture::Capturable;
pub use types::element::Element;
pub use types::geometry::{Extent, Index, IntoIndex, TiledExtent};

#[doc = include_str!("../docs/language.md")]
pub mod language {}

#[doc = include_str!("../docs/tiles.md")]
pub mod tiles {}

/// Runs the examples in the manual as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/guide.md")]
    struct Guide;
    #[doc = include_str!("../docs/rayon.md")]
    struct Rayon;
    #[doc = include_str!("../docs/accelerators.md")]
    struct Accelerators;
    #[doc = include_str!("../docs/data.md")]
    struct Data;
    #[doc = include_str!("../docs/debugging.md")]
    struct Debugging;
    #[doc = include_str!("../docs/cpp-amp.md")]
    struct CppAmp;
    #[doc = include_str!("../docs/architecture.md")]
    struct Architecture;
}

/// The names that most programs need: `use amp::prelude::*`.
pub mod prelude {
    pub use crate::{
        Accelerator, AcceleratorView, AccessType, Array, ArrayView, ArrayViewMut, CompletionFuture,
        Element, Extent, Float, Index, Kernel, Number, QueuingMode, TileStatic, TiledExtent,
        TiledIndex, copy, copy_async, kernel, parallel_for_each, restrict, tile_static,
    };
}

/// What only generated code uses. It may change in any release.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "glam")]
    pub use ::glam;

    #[cfg(feature = "num")]
    pub use crate::stdlib::num::traits::from_shim;
    pub use crate::{
        kernel::support::*,
        stdlib::{functions, methods, traits},
    };
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidArgument, message)
}
