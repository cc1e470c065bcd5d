//! `parallel_for_each`.

use std::{array, sync::Arc};

use amp_core::device::{HostMemory, Launch, Program, Target};

use super::{Kernel, TiledIndex, capture::Arguments, closure::Call, site::Form};
use crate::{
    AcceleratorView, Error, ErrorKind, Extent, Index, Result, TiledExtent,
    kernel::reference,
    runtime::{
        launch::{self, Request},
        storage::Hazards,
    },
    types::sealed::Sealed,
};

/// What a kernel runs over: an [`Extent`], an `[i32; N]` or a [`TiledExtent`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a domain to run a kernel over",
    note = "use a view's `extent()`, an array such as `[n]` of `i32`, or `extent.tile::<..>()`"
)]
pub trait Domain: Sealed {
    /// What the kernel takes: an [`Index`], or for a tiled domain a [`TiledIndex`].
    type Position: Position;

    /// The extent, and that of a tile or nothing.
    #[doc(hidden)]
    fn parts(&self) -> (&[i32], &[i32]);
}

pub trait Position {
    const RANK: usize;
    const IS_TILED: bool;

    fn new(global: &[i32], tile: &[i32]) -> Self;
}

impl<const N: usize> Position for Index<N> {
    const RANK: usize = N;
    const IS_TILED: bool = false;

    fn new(global: &[i32], _: &[i32]) -> Self {
        Self(array::from_fn(|axis| global[axis]))
    }
}

impl<const N: usize> Position for TiledIndex<N> {
    const RANK: usize = N;
    const IS_TILED: bool = true;

    fn new(global: &[i32], tile: &[i32]) -> Self {
        Self::at(Position::new(global, tile), Extent(array::from_fn(|axis| tile[axis])))
    }
}

impl<const N: usize> Domain for [i32; N] {
    type Position = Index<N>;

    fn parts(&self) -> (&[i32], &[i32]) {
        const { assert!(N > 0, "a domain has at least one axis") };
        (self, &[])
    }
}

impl<const N: usize> Sealed for Extent<N> {}

impl<const N: usize> Domain for Extent<N> {
    type Position = Index<N>;

    fn parts(&self) -> (&[i32], &[i32]) {
        self.0.parts()
    }
}

impl<const N: usize> Sealed for TiledExtent<N> {}

impl<const N: usize> Domain for TiledExtent<N> {
    type Position = TiledIndex<N>;

    fn parts(&self) -> (&[i32], &[i32]) {
        (&self.extent.0, &self.tile.0)
    }
}

/// Runs `kernel` once for each point of `domain`, in any order and in parallel.
///
/// It runs where the [`Array`](crate::Array)s that it captures live, or else on the default
/// accelerator. The views that it captures move there if they must. The function around the call
/// needs [`#[kernel]`](macro@crate::kernel).
///
/// ```
/// use amp::prelude::*;
///
/// #[kernel]
/// fn main() -> amp::Result<()> {
///     let table = Array::<i32, 2>::zeros([2, 3])?;
///     parallel_for_each(table.extent(), |i| table[i] = 10 * i[0] + i[1])?;
///     assert_eq!(table.to_vec()?, [0, 1, 2, 10, 11, 12]);
///     Ok(())
/// }
/// ```
///
/// # Errors
///
/// If the domain is empty, or the device cannot run the kernel. A fault in the kernel, such as an
/// index out of bounds, is an error from here or from the next call that waits for the results.
#[inline]
pub fn parallel_for_each<D: Domain, R>(
    domain: D,
    kernel: impl Kernel<fn(D::Position) -> R>,
) -> Result<()> {
    launch_on(None, &domain, &kernel)
}

impl AcceleratorView {
    /// [`parallel_for_each`] on this queue.
    #[inline]
    pub fn parallel_for_each<D: Domain, R>(
        &self,
        domain: D,
        kernel: impl Kernel<fn(D::Position) -> R>,
    ) -> Result<()> {
        launch_on(Some(self), &domain, &kernel)
    }
}

#[inline]
fn launch_on<D: Domain, R>(
    queue: Option<&AcceleratorView>,
    domain: &D,
    kernel: &impl Kernel<fn(D::Position) -> R>,
) -> Result<()> {
    let ((extent, tile), mut arguments) = (domain.parts(), Arguments::new());
    kernel.answer(Call::Describe(&mut arguments));
    run(queue, extent, tile, &arguments, &|global| {
        drop(kernel.call((Position::new(global, tile),)))
    })
}

/// Not generic, so that a kernel adds little code to its program.
fn run(
    queue: Option<&AcceleratorView>,
    domain: &[i32],
    tile: &[i32],
    arguments: &Arguments,
    item: &dyn Fn(&[i32]),
) -> Result<()> {
    let program = |target| {
        program(arguments, Form { rank: domain.len(), is_tiled: !tile.is_empty(), target })
    };
    let reference = |launch: &Launch<'_, HostMemory>, hazards: &[Hazards]| {
        // SAFETY: the runtime lends this launch's memory to the callback, as it would to `cpu`.
        unsafe { reference::run(&*program(Target::Host)?, launch, &arguments.views, hazards, item) }
    };
    let Arguments { scalars, views, .. } = arguments;
    launch::run(
        queue,
        &Request {
            name: arguments.site().name(),
            domain,
            tile,
            scalars,
            views,
            program: &program,
            reference: Some(&reference),
        },
    )
}

#[inline]
fn program(arguments: &Arguments, form: Form) -> Result<Arc<Program>> {
    if let Some(refusal) = &arguments.refusal {
        return Err(refusal.clone());
    }
    if let (Target::Gpu, Some(size)) = (form.target, arguments.wide_size) {
        let name = arguments.site().name();
        let message = format!(
            "`{name}` captures the `usize` or `isize` {size}, but on a GPU those have 32 bits"
        );
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    arguments.site().program(&arguments.closures, form).clone()
}

/// The signature of a kernel that can be launched.
#[diagnostic::on_unimplemented(
    message = "only a kernel that takes an `Index` or a `TiledIndex` has a shader"
)]
#[cfg(feature = "gpu")]
pub trait Launchable: super::Signature {
    type Position: Position;
}

#[cfg(feature = "gpu")]
impl<P: Position, R> Launchable for fn(P) -> R {
    type Position = P;
}

#[cfg(feature = "gpu")]
pub(super) fn wgsl<S: Launchable>(kernel: &(impl Kernel<S> + ?Sized)) -> Result<String> {
    let mut arguments = Arguments::new();
    kernel.answer(Call::Describe(&mut arguments));
    let form =
        Form { rank: S::Position::RANK, is_tiled: S::Position::IS_TILED, target: Target::Gpu };
    amp_gpu::wgsl(&*program(&arguments, form)?, &[])
}
