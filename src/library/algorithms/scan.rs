//! Scans: the totals of the runs are scanned first, and give each run its start.

use super::{
    reduce::extend,
    runs::{self, RUN},
    views::{
        capture, check_extents, discard_unless_read, home, line, single, unaliased, with_line,
    },
};
use crate::{
    AcceleratorView, ArrayView, ArrayViewMut, Element, Kernel, Readable, Result, Writable,
    kernel::captured_views, runtime::accelerator::Backend,
};

/// A scan reads its source twice. On `cpu` it takes so much at a time, which stays in the cache.
const SLAB_BYTES: usize = 4 << 20;

/// Sets each element of `destination` to the [reduction](super::reduce) of `source` up to and
/// including that element, in row-major order. The two have the same extent, and may be the same.
///
/// ```
/// use amp::{algorithms::inclusive_scan, prelude::*};
///
/// #[kernel]
/// fn main() -> amp::Result<()> {
///     let numbers = Array::new([4], &[3, 1, 4, 1])?;
///     inclusive_scan(&numbers, &numbers, 0, #[kernel] |a, b| a + b)?;
///     assert_eq!(numbers.to_vec()?, [3, 4, 8, 9]);
///     Ok(())
/// }
/// ```
pub fn inclusive_scan<T: Element, const N: usize>(
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, N>,
    identity: T,
    op: impl Kernel<fn(T, T) -> T>,
) -> Result<()> {
    let queue = home(&[capture(source), capture(destination)], &captured_views(&op))?;
    inclusive_scan_on(&queue, source, destination, identity, op)
}

/// [`inclusive_scan`] on this queue.
pub fn inclusive_scan_on<T: Element, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, N>,
    identity: T,
    op: impl Kernel<fn(T, T) -> T>,
) -> Result<()> {
    scan::<T, N, true>(queue, source.readable(), &destination.writable(), identity, &op)
}

/// Like [`inclusive_scan`], but each result leaves out its own element, so the first is `identity`.
pub fn exclusive_scan<T: Element, const N: usize>(
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, N>,
    identity: T,
    op: impl Kernel<fn(T, T) -> T>,
) -> Result<()> {
    let queue = home(&[capture(source), capture(destination)], &captured_views(&op))?;
    exclusive_scan_on(&queue, source, destination, identity, op)
}

/// [`exclusive_scan`] on this queue.
pub fn exclusive_scan_on<T: Element, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, N>,
    identity: T,
    op: impl Kernel<fn(T, T) -> T>,
) -> Result<()> {
    scan::<T, N, false>(queue, source.readable(), &destination.writable(), identity, &op)
}

fn scan<T: Element, const N: usize, const IS_INCLUSIVE: bool>(
    queue: &AcceleratorView,
    source: ArrayView<T, N>,
    destination: &ArrayViewMut<T, N>,
    identity: T,
    op: &impl Kernel<fn(T, T) -> T>,
) -> Result<()> {
    let name = if IS_INCLUSIVE { "inclusive_scan" } else { "exclusive_scan" };
    check_extents(name, source.extent(), destination.extent())?;
    let output = capture(destination);
    let source = line(queue, &unaliased(queue, source, &output)?)?;
    let length = source.extent()[0];
    let slab = match queue.owner().backend() {
        Backend::Cpu(_) => SLAB_BYTES.div_ceil(size_of::<T>()) as i32,
        _ => length,
    };
    discard_unless_read(&output, capture(&source), &captured_views(op));
    with_line(queue, destination, false, |destination| {
        let mut carry = Some(single(queue, identity)?.into());
        let mut start = 0;
        while let Some(first) = carry {
            let (origin, extent) = ([start], [slab.min(length - start)]);
            let (from, to) =
                (source.section(origin, extent)?, destination.section(origin, extent)?);
            start += extent[0];
            carry = scan_line::<T, IS_INCLUSIVE>(queue, &from, &to, &first, start < length, op)?;
        }
        Ok(())
    })
}

/// Goes on from the one element of `first`. If the line `has_sequel`, it gives the same for that.
fn scan_line<T: Element, const IS_INCLUSIVE: bool>(
    queue: &AcceleratorView,
    source: &ArrayView<T>,
    destination: &ArrayViewMut<T>,
    first: &ArrayView<T>,
    has_sequel: bool,
    op: &impl Kernel<fn(T, T) -> T>,
) -> Result<Option<ArrayView<'static, T>>> {
    let (carries, next) = if source.extent()[0] <= RUN {
        (first.clone(), has_sequel.then(|| extend(queue, first, source.clone(), op)).transpose()?)
    } else {
        let totals = runs::totals::<T, false>(queue, source, op)?;
        let next =
            scan_line::<T, false>(queue, &totals.read_only(), &totals, first, has_sequel, op)?;
        (totals.into(), next)
    };
    runs::scan::<T, IS_INCLUSIVE>(queue, source, destination, &carries, op).map(|()| next)
}
