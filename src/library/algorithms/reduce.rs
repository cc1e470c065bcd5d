//! Reduction, as a tree whose shape depends on the length alone.

use super::{
    runs,
    views::{capture, home, line, single},
};
use crate::{
    AcceleratorView, ArrayView, ArrayViewMut, Element, Kernel, Readable, Result, kernel,
    kernel::captured_views,
};

/// Combines `identity` and then all elements, in row-major order, and waits for the result.
///
/// `op` must be associative, but need not commute. The grouping is the same in every run, and so
/// is a float result.
///
/// ```
/// use amp::{algorithms::reduce, prelude::*};
///
/// #[kernel]
/// fn main() -> amp::Result<()> {
///     let numbers = ArrayView::from_slice(&[3, 1, 4, 1, 5])?;
///     assert_eq!(reduce(&numbers, 1, #[kernel] |a, b| a * b)?, 60);
///     Ok(())
/// }
/// ```
pub fn reduce<T: Element, const N: usize>(
    source: &impl Readable<T, N>,
    identity: T,
    op: impl Kernel<fn(T, T) -> T>,
) -> Result<T> {
    reduce_on(&home(&[capture(source)], &captured_views(&op))?, source, identity, op)
}

/// [`reduce`] on this queue.
pub fn reduce_on<T: Element, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    identity: T,
    op: impl Kernel<fn(T, T) -> T>,
) -> Result<T> {
    let line = line(queue, &source.readable())?;
    extend(queue, &single(queue, identity)?.into(), line, &op)?.get(0)
}

/// A view of one element, which combines that of `first` and then all those of `line`.
#[kernel]
pub(super) fn extend<T: Element>(
    queue: &AcceleratorView,
    first: &ArrayView<T>,
    line: ArrayView<T>,
    op: &impl Kernel<fn(T, T) -> T>,
) -> Result<ArrayView<'static, T>> {
    let (total, result) = (total(queue, line, op)?, ArrayViewMut::sourceless([1])?);
    queue.parallel_for_each([1], |i| result[i] = op(first[i], total[i]))?;
    Ok(result.into())
}

/// A view of one element, which combines all those of `line`.
pub(super) fn total<'a, T: Element>(
    queue: &AcceleratorView,
    mut line: ArrayView<'a, T>,
    op: &impl Kernel<fn(T, T) -> T>,
) -> Result<ArrayView<'a, T>> {
    while line.extent()[0] > 1 {
        line = runs::totals::<T, true>(queue, &line, op)?.into();
    }
    Ok(line)
}
