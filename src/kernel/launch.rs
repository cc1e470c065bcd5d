//! `parallel_for_each`.

use std::{cell::Cell, sync::Arc};

use amp_core::{
    device::{HostMemory, Launch, Program, Target},
    front,
    ir::{Space, Statement},
};

use super::{
    Domain, Kernel,
    arguments::Arguments,
    closure::{Call, Interleaved},
    domain::{Bounds, Position},
    reference,
    site::Lowered,
};
use crate::{
    AcceleratorView, Error, ErrorKind, Result,
    runtime::{
        launch::{self, Request},
        storage::Hazards,
    },
};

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
///     let mut squares = vec![0; 4];
///     parallel_for_each(0..squares.len(), |i| squares[i] = i * i)?;
///     assert_eq!(squares, [0, 1, 4, 9]);
///
///     let table = Array::<i32, 2>::zeros([2, 3])?;
///     parallel_for_each(table.extent(), |i| table[i] = 10 * i[0] + i[1])?;
///     assert_eq!(table.to_vec()?, [0, 1, 2, 10, 11, 12]);
///     Ok(())
/// }
/// ```
///
/// # Errors
///
/// If an extent is empty, or the device cannot run the kernel. A fault in the kernel, such as an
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
    let mut arguments = Arguments::new();
    kernel.answer(Call::Describe(&mut arguments));
    let item = |global: &[i32], tile: &[i32], start, interleaved| {
        let position = (Position::new(global, tile, start),);
        drop(kernel.answer(match interleaved {
            Some(interleaved) => Call::Interleave(position, interleaved),
            None => Call::Run(position),
        }))
    };
    domain.with_bounds(|bounds| run(queue, bounds, D::Position::DOMAIN, &mut arguments, &item))
}

/// Runs a kernel's own Rust at a global index, given a tile's extent and a range's start.
type Item<'a> = &'a dyn Fn(&[i32], &[i32], usize, Option<Interleaved>);

/// Not generic, so that a kernel adds little code to its program.
fn run(
    queue: Option<&AcceleratorView>,
    bounds: Bounds<'_>,
    domain: front::Domain,
    arguments: &mut Arguments,
    item: Item<'_>,
) -> Result<()> {
    let range = match bounds {
        Bounds::Grid(extent, tile) => {
            return Part { arguments, domain, extent, tile, start: 0, item }.launch(queue);
        }
        Bounds::TooWide(sides) => {
            let name = arguments.site().name();
            let message = format!(
                "`{name}` cannot be launched: its domain is {sides:?}, but no side may be over {}",
                i32::MAX
            );
            return Err(Error::new(ErrorKind::InvalidDomain, message));
        }
        Bounds::Line(range) => range,
    };
    let (last, captured) = (*range.end(), arguments.scalars.len());
    if u32::try_from(last).is_err() {
        arguments.wide_size = Some(last as i128);
    }
    // An extent is an `i32`, so a longer range takes several launches.
    range.step_by(i32::MAX as usize).try_for_each(|start| {
        let extent = &[(last - start).min(i32::MAX as usize - 1) as i32 + 1];
        arguments.scalars.truncate(captured);
        arguments.scalars.extend((start > 0).then_some(start as u64));
        let domain = front::Domain::Range { has_start: start > 0 };
        Part { arguments, domain, extent, tile: &[], start, item }.launch(queue)
    })
}

/// A kernel over as much of its domain as one extent holds.
struct Part<'a> {
    arguments: &'a Arguments,
    domain: front::Domain,
    extent: &'a [i32],
    tile: &'a [i32],
    start: usize,
    item: Item<'a>,
}

impl Part<'_> {
    #[inline]
    fn launch(&self, queue: Option<&AcceleratorView>) -> Result<()> {
        let Self { arguments, domain, extent, tile, .. } = *self;
        let write_back = WriteBack { part: self, ran_on: Cell::new(None) };
        let ran_on = &write_back.ran_on;
        let program = |target| {
            let program =
                lowered(arguments, domain, target, |lowered| Arc::clone(&lowered.program))?;
            check_views(arguments, &program)?;
            ran_on.set(Some(target));
            Ok(program)
        };
        let reference = |launch: &Launch<'_, HostMemory>, hazards: &[Hazards]| {
            // SAFETY: the runtime lends this launch's memory to the callback, as it would to `cpu`.
            unsafe { self.run_on_ref(launch, hazards, ran_on) }
        };
        let Arguments { scalars, views, .. } = arguments;
        let name = arguments.site().name();
        let request = Request {
            name,
            domain: extent,
            tile,
            scalars,
            views,
            program: &program,
            reference: Some(&reference),
        };
        launch::run(queue, &request)
    }

    /// Runs the kernel's own Rust wherever that is sound, and the interpreter elsewhere.
    ///
    /// # Safety
    ///
    /// As for [`reference::run`].
    unsafe fn run_on_ref(
        &self,
        launch: &Launch<'_, HostMemory>,
        hazards: &[Hazards],
        ran_on: &Cell<Option<Target>>,
    ) -> Result<()> {
        let Lowered { program, borrowed } =
            lowered(self.arguments, self.domain, Target::Host, Lowered::clone)?;
        check_views(self.arguments, &program)?;
        let (kernel, views) = (program.kernel(), &self.arguments.views[..]);
        let written = || {
            views
                .iter()
                .zip(program.written_views())
                .filter_map(|(view, &is_written)| is_written.then_some(view))
        };
        let writes_slice = written().any(|view| view.storage().is_none());
        // Rust may assume that nothing changes behind a reference.
        let borrows_written =
            borrowed.iter().any(|&memory| match kernel.memories[memory.index()].space {
                Space::View { argument, .. } => {
                    written().any(|other| other.shares_storage(&views[argument]))
                }
                _ => true,
            });
        let mut has_barriers = false;
        kernel.walk(|statement| has_barriers |= matches!(statement, Statement::Barrier(..)));
        // SAFETY: the caller has promised what each of these needs. A closure is interleaved only if
        // it writes no slice, and that is all that a kernel can write through a `&mut`.
        unsafe {
            if borrows_written || (writes_slice && has_barriers) {
                return reference::interpret(&program, launch, views, hazards, false);
            }
            // Nothing can watch Rust use a slice. Any other fault is for Rust itself to find.
            if writes_slice
                && let Err(race) = reference::interpret(&program, launch, views, hazards, true)
                && race.kind() == ErrorKind::Race
            {
                return Err(race);
            }
            ran_on.set(None);
            let item = |global: &[i32]| {
                (self.item)(global, self.tile, self.start, has_barriers.then(|| Interleaved::new()))
            };
            reference::run(&program, launch, views, hazards, &item)
        }
    }
}

/// Gives the converted slices of a launch valid elements, even if a panic ends it.
struct WriteBack<'a> {
    part: &'a Part<'a>,
    /// Where the program has run, unless the kernel's own Rust has in its place.
    ran_on: Cell<Option<Target>>,
}

impl Drop for WriteBack<'_> {
    #[inline]
    fn drop(&mut self) {
        let Part { arguments, domain, .. } = *self.part;
        if let Some(target) = self.ran_on.get().filter(|_| !arguments.converted.is_empty())
            && let Ok(Lowered { program, .. }) = lowered(arguments, domain, target, Lowered::clone)
        {
            for slice in
                arguments.converted.iter().filter(|slice| program.written_views()[slice.view])
            {
                // SAFETY: a launch that writes a slice has ended when it returns or unwinds.
                unsafe { slice.write_back(target == Target::Gpu) }
            }
        }
    }
}

/// Fails unless the captures have the memory that `program` uses.
#[inline]
fn check_views(arguments: &Arguments, program: &Program) -> Result<()> {
    let (views, written) = (&arguments.views, program.written_views());
    let cause = if views.len() != written.len() {
        "captures a long array of `Box`es, `&mut`s or inclusive ranges: capture an array of plain values"
    } else if views.iter().zip(written).any(|(view, &is_written)| is_written && view.is_read_only())
    {
        "changes a captured field through a method: borrow it first, as in `let cells = &mut self.cells;`"
    } else {
        return Ok(());
    };
    Err(Error::new(ErrorKind::Unsupported, format!("`{}` {cause}", arguments.site().name())))
}

/// What `take` gives of the kernel, unless `target` cannot take its captures.
#[inline]
fn lowered<T>(
    arguments: &Arguments,
    domain: front::Domain,
    target: Target,
    take: fn(&Lowered) -> T,
) -> Result<T> {
    if let Some(refusal) = &arguments.refusal {
        return Err(refusal.clone());
    }
    if let (Target::Gpu, Some(size)) = (target, arguments.wide_size) {
        let name = arguments.site().name();
        let message = format!(
            "`{name}` captures the `usize` or `isize` {size}, but on a GPU those have 32 bits"
        );
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    arguments.site().lowered(&arguments.closures, domain, target, take)
}

/// The signature of a kernel that can be launched.
#[diagnostic::on_unimplemented(
    message = "only a kernel that takes a `usize`, an `Index` or a `TiledIndex` has a shader"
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
    let program = lowered(&arguments, S::Position::DOMAIN, Target::Gpu, |lowered| {
        Arc::clone(&lowered.program)
    })?;
    amp_gpu::wgsl(&program, &[])
}
