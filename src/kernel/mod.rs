//! Kernels as values, and their launches.

pub(crate) mod arguments;
pub(crate) mod closure;
mod domain;
mod launch;
pub(crate) mod reference;
pub(crate) mod site;
#[doc(hidden)]
pub(crate) mod support;
pub(crate) mod tile;

use std::{fmt::Debug, rc::Rc, sync::Arc};

pub use domain::Domain;
pub use launch::parallel_for_each;
pub use tile::{TileBarrier, TileStatic, TiledIndex};

use crate::types::sealed::Sealed;
use closure::Call;

/// The type of a kernel's parameters and result, written as a function pointer's: `fn(Index<2>)`,
/// `fn(f32, f32) -> f32`.
pub trait Signature: Sealed {
    /// The parameters, as a tuple.
    type Arguments;
    /// The result.
    type Output;
}

/// A `#[kernel]` closure, with what it has captured.
///
/// As with [`Fn`], a function takes one as `impl Kernel<S>` or `&dyn Kernel<S>`, where `S` is its
/// [`Signature`]. One that takes a `usize`, an [`Index`](crate::Index) or a [`TiledIndex`] can be launched any
/// number of times, and another kernel can call any of them.
///
/// ```
/// use amp::prelude::*;
///
/// #[kernel]
/// fn apply(data: &ArrayViewMut<f32>, f: impl Kernel<fn(f32) -> f32>) -> amp::Result<()> {
///     parallel_for_each(data.extent(), |i| data[i] = f(data[i]))
/// }
///
/// #[kernel]
/// fn main() -> amp::Result<()> {
///     let (mut data, offset) = ([1.0, 2.0], 0.5);
///     apply(&ArrayViewMut::from_slice(&mut data)?, #[kernel] |x| x * x + offset)?;
///     assert_eq!(data, [1.5, 4.5]);
///     Ok(())
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "this is not a `#[kernel]` closure with the signature `{S}`",
    label = "not such a kernel",
    note = "put `#[kernel]` on the function around a closure; unless the closure is written directly in `parallel_for_each`, put `#[kernel]` before it too"
)]
pub trait Kernel<S: Signature>: Debug {
    #[doc(hidden)]
    fn answer(&self, call: Call<'_, S>) -> Option<S::Output>;

    /// Runs it once, on the host. It panics where a launch would give an error.
    fn call(&self, arguments: S::Arguments) -> S::Output {
        self.answer(Call::Run(arguments)).expect("a kernel that runs has a result")
    }

    /// The shader that a GPU runs for it. A tiled kernel is shown for a tile of 256 items.
    #[cfg(feature = "gpu")]
    fn wgsl(&self) -> crate::Result<String>
    where
        S: launch::Launchable,
    {
        launch::wgsl(self)
    }
}

/// The views and arrays that `kernel` captures. They must not outlive it.
pub(crate) fn captured_views<S: Signature>(
    kernel: &impl Kernel<S>,
) -> Vec<crate::runtime::launch::Capture> {
    let mut arguments = arguments::Arguments::new();
    kernel.answer(Call::Describe(&mut arguments));
    arguments.views.into_vec()
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S: Signature, K: Kernel<S> + ?Sized> Kernel<S> for $pointer {
            #[inline]
            fn answer(&self, call: Call<'_, S>) -> Option<S::Output> {
                K::answer(self, call)
            }
        }
    )*};
}

pointers!(&K, Box<K>, Rc<K>, Arc<K>);
