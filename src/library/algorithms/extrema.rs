//! The least and the greatest element: a reduction finds the value, and a search its position.

use super::{
    reduce::total,
    views::{capture, home, line, single},
};
use crate::{AcceleratorView, ArrayView, Index, Kernel, Number, Readable, Result, kernel};

/// The least element and its index, which is the first in row-major order if there are several.
///
/// A NaN gives way to a number, and the two zeros are equal.
///
/// ```
/// use amp::{algorithms::min_element, prelude::*};
///
/// let matrix = ArrayView::new([2, 2], &[3, 1, 4, 1])?;
/// assert_eq!(min_element(&matrix)?, (1, Index::new([0, 1])));
/// # Ok::<(), amp::Error>(())
/// ```
pub fn min_element<T: Number, const N: usize>(
    source: &impl Readable<T, N>,
) -> Result<(T, Index<N>)> {
    min_element_on(&home(&[capture(source)], &[])?, source)
}

/// [`min_element`] on this queue.
#[kernel]
pub fn min_element_on<T: Number, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
) -> Result<(T, Index<N>)> {
    let lesser = #[kernel]
    |a: T, b: T| a.min(b);
    find(queue, &source.readable(), lesser)
}

/// Like [`min_element`], for the greatest.
pub fn max_element<T: Number, const N: usize>(
    source: &impl Readable<T, N>,
) -> Result<(T, Index<N>)> {
    max_element_on(&home(&[capture(source)], &[])?, source)
}

/// [`max_element`] on this queue.
#[kernel]
pub fn max_element_on<T: Number, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
) -> Result<(T, Index<N>)> {
    let greater = #[kernel]
    |a: T, b: T| a.max(b);
    find(queue, &source.readable(), greater)
}

#[kernel]
fn find<T: Number, const N: usize>(
    queue: &AcceleratorView,
    source: &ArrayView<T, N>,
    better: impl Kernel<fn(T, T) -> T>,
) -> Result<(T, Index<N>)> {
    let line = line(queue, source)?;
    let best = total(queue, line.clone(), &better)?;
    let first = single(queue, i32::MAX)?;
    queue.parallel_for_each(line.extent(), |i| {
        if line[i] == best[0] {
            first.fetch_min(0, i[0]);
        }
    })?;
    // Nothing is equal if all are NaN.
    let mut position = Some(first.get(0)?).filter(|&position| position < i32::MAX).unwrap_or(0);
    let value = line.section([position], [1])?.get(0)?;
    let mut index = Index::default();
    for axis in (0..N).rev() {
        index[axis] = position % source.extent()[axis];
        position /= source.extent()[axis];
    }
    Ok((value, index))
}
