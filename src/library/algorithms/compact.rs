//! The algorithms that keep some elements, or put those first.

use super::{
    selection::Selection,
    views::{capture, check_apart, check_extents, home, line, mover, separate, with_line},
};
use crate::{
    AcceleratorView, ArrayView, ArrayViewMut, Element, Kernel, Number, Readable, Result, Writable,
    kernel, kernel::captured_views,
};

/// Copies the elements that `keep` holds for to the start of `destination`, in row-major order,
/// and gives their number.
///
/// The rest of `destination` stays as it is. If it is too short, that is an error, and all of it
/// stays. It may overlap `source`. `keep` runs once for each element.
///
/// ```
/// use amp::{algorithms::compact, prelude::*};
///
/// #[kernel]
/// fn main() -> amp::Result<()> {
///     let numbers = Array::new([5], &[3, -1, 4, -1, 5])?;
///     let count = compact(&numbers, &numbers, #[kernel] |x| x > 0)?;
///     assert_eq!(numbers.to_vec()?[..count], [3, 4, 5]);
///     Ok(())
/// }
/// ```
pub fn compact<T: Element, const N: usize>(
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, 1>,
    keep: impl Kernel<fn(T) -> bool>,
) -> Result<usize> {
    let queue = home(&[capture(source), capture(destination)], &captured_views(&keep))?;
    compact_on(&queue, source, destination, keep)
}

/// [`compact`] on this queue.
pub fn compact_on<T: Element, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, 1>,
    keep: impl Kernel<fn(T) -> bool>,
) -> Result<usize> {
    let source = line(queue, &source.readable())?;
    let kept = select(queue, &source, &keep)?;
    gather("compact", queue, source, &kept, &destination.writable())
}

/// Copies all elements to `destination`, which has the same extent: first those that `is_first`
/// holds for, and then the others, each in row-major order. It gives the number of the former.
///
/// The two may overlap. `is_first` runs once for each element.
pub fn partition<T: Element, const N: usize>(
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, N>,
    is_first: impl Kernel<fn(T) -> bool>,
) -> Result<usize> {
    let queue = home(&[capture(source), capture(destination)], &captured_views(&is_first))?;
    partition_on(&queue, source, destination, is_first)
}

/// [`partition`] on this queue.
pub fn partition_on<T: Element, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, N>,
    is_first: impl Kernel<fn(T) -> bool>,
) -> Result<usize> {
    let (source, destination) = (source.readable(), destination.writable());
    check_extents("partition", source.extent(), destination.extent())?;
    let source = separate(queue, line(queue, &source)?, &capture(&destination))?;
    let first = select(queue, &source, &is_first)?;
    destination.discard_data();
    with_line(queue, &destination, false, |to| first.partition(mover(&source, to)))?;
    Ok(first.count as usize)
}

/// Like [`compact`], but it keeps the first of each run of equal neighbours. After a
/// [`sort`](super::sort), that is one of each value. As with `==`, a NaN equals nothing.
pub fn unique<T: Number, const N: usize>(
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, 1>,
) -> Result<usize> {
    unique_on(&home(&[capture(source), capture(destination)], &[])?, source, destination)
}

/// [`unique`] on this queue.
pub fn unique_on<T: Number, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, 1>,
) -> Result<usize> {
    let source = line(queue, &source.readable())?;
    let starts = starts_of_runs(queue, &source)?;
    gather("unique", queue, source, &starts, &destination.writable())
}

/// Like [`unique`] into `values`, and also writes the length of each run to `lengths`, which must
/// not overlap that.
///
/// ```
/// use amp::{algorithms::run_length_encode, prelude::*};
///
/// let (values, lengths) = (Array::zeros([3])?, Array::zeros([3])?);
/// let count = run_length_encode(&ArrayView::from_slice(&[7, 7, 7, 2, 7])?, &values, &lengths)?;
/// assert_eq!((count, values.to_vec()?, lengths.to_vec()?), (3, vec![7, 2, 7], vec![3, 1, 1]));
/// # Ok::<(), amp::Error>(())
/// ```
pub fn run_length_encode<T: Number, const N: usize>(
    source: &impl Readable<T, N>,
    values: &impl Writable<T, 1>,
    lengths: &impl Writable<u32, 1>,
) -> Result<usize> {
    let queue = home(&[capture(source), capture(values), capture(lengths)], &[])?;
    run_length_encode_on(&queue, source, values, lengths)
}

/// [`run_length_encode`] on this queue.
#[kernel]
pub fn run_length_encode_on<T: Number, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    values: &impl Writable<T, 1>,
    lengths: &impl Writable<u32, 1>,
) -> Result<usize> {
    const NAME: &str = "run_length_encode";
    check_apart(
        "the values and the lengths of `run_length_encode`",
        &capture(values),
        &capture(lengths),
    )?;
    let (source, lengths) = (line(queue, &source.readable())?, lengths.writable());
    let (runs, end) = (starts_of_runs(queue, &source)?, source.extent()[0]);
    runs.check_room(NAME, lengths.extent()[0])?;
    let count = gather(NAME, queue, source, &runs, &values.writable())?;
    let (starts, last) = (ArrayViewMut::sourceless([count])?, runs.count - 1);
    let note = #[kernel]
    |position: i32, run: i32| starts[run] = position;
    runs.for_each(note)?;
    let lengths = lengths.section([0], [count])?;
    lengths.discard_data();
    queue.parallel_for_each(lengths.extent(), |i| {
        let next = if i[0] == last { end } else { starts[i + 1] };
        lengths[i] = (next - starts[i]) as u32;
    })?;
    Ok(count)
}

#[kernel]
fn select<'a, T: Element>(
    queue: &'a AcceleratorView,
    line: &ArrayView<T>,
    keep: &impl Kernel<fn(T) -> bool>,
) -> Result<Selection<'a>> {
    let passes = #[kernel]
    |position: i32| keep(line[position]);
    Selection::new(queue, line.extent()[0], passes)
}

#[kernel]
fn starts_of_runs<'a, T: Number>(
    queue: &'a AcceleratorView,
    line: &ArrayView<T>,
) -> Result<Selection<'a>> {
    let passes = #[kernel]
    |position: i32| (position == 0) | (line[(position - 1).max(0)] != line[position]);
    Selection::new(queue, line.extent()[0], passes)
}

/// Copies the `kept` elements of `line` to the start of `destination`, for the algorithm `name`.
fn gather<T: Element>(
    name: &str,
    queue: &AcceleratorView,
    line: ArrayView<T>,
    kept: &Selection<'_>,
    destination: &ArrayViewMut<T>,
) -> Result<usize> {
    kept.check_room(name, destination.extent()[0])?;
    if kept.count > 0 {
        let destination = destination.section([0], [kept.count])?;
        let line = separate(queue, line, &capture(&destination))?;
        destination.discard_data();
        kept.for_each(mover(&line, &destination))?;
    }
    Ok(kept.count as usize)
}
