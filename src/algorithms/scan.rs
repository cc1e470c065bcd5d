//! Scans: the totals of the runs are scanned first, and give each run its start.

use super::{
    fill_on,
    runs::{self, RUN},
    views::{capture, check_extents, discard_unless_read, home, line, unaliased, with_line},
};
use crate::{
    AcceleratorView, ArrayView, ArrayViewMut, Element, Kernel, Readable, Result, Writable,
    kernel::captured_views,
};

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
    let carries = carries(queue, &source, identity, op)?;
    discard_unless_read(&output, capture(&source), &captured_views(op));
    with_line(queue, destination, false, |destination| {
        runs::scan::<T, IS_INCLUSIVE>(queue, &source, destination, &carries, op)
    })
}

/// For each run of `line`, the reduction of all before it.
fn carries<T: Element>(
    queue: &AcceleratorView,
    line: &ArrayView<T>,
    identity: T,
    op: &impl Kernel<fn(T, T) -> T>,
) -> Result<ArrayView<'static, T>> {
    if line.extent()[0] <= RUN {
        let only = ArrayViewMut::sourceless([1])?;
        return fill_on(queue, &only, identity).map(|()| only.into());
    }
    let results = runs::totals(queue, line, op)?;
    let totals = results.read_only();
    runs::scan::<T, false>(queue, &totals, &results, &carries(queue, &totals, identity, op)?, op)?;
    Ok(totals)
}
