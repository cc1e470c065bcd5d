//! Counting by class.

use super::{
    fill_on,
    views::{capture, home, separate},
};
use crate::{
    AcceleratorView, Element, IntoIndex, Kernel, Readable, Result, Writable, kernel,
    kernel::captured_views,
};

/// Sets each of `bins` to the number of elements for which `bin` gives its index.
///
/// An index outside the bins is a fault, as in any kernel, so clamp it if there are outliers.
///
/// ```
/// use amp::{algorithms::histogram, prelude::*};
///
/// #[kernel]
/// fn main() -> amp::Result<()> {
///     let samples = ArrayView::from_slice(&[0.1, 0.9, 0.3, 7.0_f32])?;
///     let bins = Array::zeros([2])?;
///     histogram(&samples, &bins, #[kernel] |x| ((x * 2.0) as i32).clamp(0, 1))?;
///     assert_eq!(bins.to_vec()?, [2, 2]);
///     Ok(())
/// }
/// ```
pub fn histogram<T: Element, I: IntoIndex<K>, const N: usize, const K: usize>(
    source: &impl Readable<T, N>,
    bins: &impl Writable<u32, K>,
    bin: impl Kernel<fn(T) -> I>,
) -> Result<()> {
    let queue = home(&[capture(source), capture(bins)], &captured_views(&bin))?;
    histogram_on(&queue, source, bins, bin)
}

/// [`histogram`] on this queue.
#[kernel]
pub fn histogram_on<T: Element, I: IntoIndex<K>, const N: usize, const K: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    bins: &impl Writable<u32, K>,
    bin: impl Kernel<fn(T) -> I>,
) -> Result<()> {
    let (source, bins) = (separate(queue, source.readable(), &capture(bins))?, bins.writable());
    fill_on(queue, &bins, 0)?;
    queue.parallel_for_each(source.extent(), |i| {
        bins.fetch_add(bin(source[i]), 1);
    })
}
