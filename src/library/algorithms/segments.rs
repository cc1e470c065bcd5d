//! Reductions and scans of each segment of a line.
//!
//! The work goes by runs of equal length, whatever the segments are. A mask for each run has a bit
//! for each element that starts a segment. The runs' totals are scanned the same way, one level up,
//! and give each run what its first segment has gathered before it.

use super::{
    fill_on,
    views::{capture, check_extents, home, parts, separate, single, unaliased},
};
use crate::{
    AcceleratorView, ArrayView, ArrayViewMut, Element, Kernel, Readable, Result, Writable, invalid,
    kernel, kernel::captured_views,
};

/// The elements that one mask has bits for.
const RUN: i32 = u32::BITS as i32;

/// Sets element `k` of `destination` to the [reduction](super::reduce) of the elements
/// `offsets[k]..offsets[k + 1]` of `source`. An empty segment gives `identity`.
///
/// There is one more offset than results. The offsets go from 0 to the length of `source` and never
/// fall. Else it is an error, and `destination` stays as it is. The call waits for that check.
///
/// ```
/// use amp::{algorithms::segmented_reduce, prelude::*};
///
/// #[kernel]
/// fn main() -> amp::Result<()> {
///     let numbers = ArrayView::from_slice(&[3, 1, 4, 1, 5])?;
///     let (offsets, sums) = (ArrayView::from_slice(&[0, 2, 2, 5])?, Array::zeros([3])?);
///     segmented_reduce(&numbers, &offsets, &sums, 0, #[kernel] |a, b| a + b)?;
///     assert_eq!(sums.to_vec()?, [4, 0, 10]);
///     Ok(())
/// }
/// ```
pub fn segmented_reduce<T: Element>(
    source: &impl Readable<T, 1>,
    offsets: &impl Readable<u32, 1>,
    destination: &impl Writable<T, 1>,
    identity: T,
    op: impl Kernel<fn(T, T) -> T>,
) -> Result<()> {
    let queue =
        home(&[capture(source), capture(offsets), capture(destination)], &captured_views(&op))?;
    segmented_reduce_on(&queue, source, offsets, destination, identity, op)
}

/// [`segmented_reduce`] on this queue.
#[kernel]
pub fn segmented_reduce_on<T: Element>(
    queue: &AcceleratorView,
    source: &impl Readable<T, 1>,
    offsets: &impl Readable<u32, 1>,
    destination: &impl Writable<T, 1>,
    identity: T,
    op: impl Kernel<fn(T, T) -> T>,
) -> Result<()> {
    let (destination, output) = (destination.writable(), capture(destination));
    let (found, results) = (offsets.readable().extent()[0], destination.extent()[0]);
    if found - 1 != results {
        return Err(invalid(format!(
            "`segmented_reduce` needs one more offset than results, not {found} for {results}"
        )));
    }
    let source = separate(queue, source.readable(), &output)?;
    let offsets = separate(queue, offsets.readable(), &output)?;
    let heads = heads(queue, "segmented_reduce", &offsets, source.extent()[0])?;
    let carries = carries(queue, &source, &heads, &op)?;
    queue.parallel_for_each(destination.extent(), |i| {
        let (start, end, mut total) = (offsets[i] as i32, offsets[i + 1] as i32, identity);
        let last_run = (end - 1).max(0) / RUN;
        if start < last_run * RUN {
            total = op(total, carries[last_run - 1]);
        }
        for k in start.max(last_run * RUN)..end {
            total = op(total, source[k]);
        }
        destination[i] = total;
    })
}

macro_rules! scans {
    ($($(#[$doc:meta])* $name:ident, $name_on:ident, $is_inclusive:literal;)*) => {$(
        $(#[$doc])*
        pub fn $name<T: Element>(
            source: &impl Readable<T, 1>,
            offsets: &impl Readable<u32, 1>,
            destination: &impl Writable<T, 1>,
            identity: T,
            op: impl Kernel<fn(T, T) -> T>,
        ) -> Result<()> {
            let views = [capture(source), capture(offsets), capture(destination)];
            $name_on(&home(&views, &captured_views(&op))?, source, offsets, destination, identity, op)
        }

        #[doc = concat!("[`", stringify!($name), "`] on this queue.")]
        pub fn $name_on<T: Element>(
            queue: &AcceleratorView,
            source: &impl Readable<T, 1>,
            offsets: &impl Readable<u32, 1>,
            destination: &impl Writable<T, 1>,
            identity: T,
            op: impl Kernel<fn(T, T) -> T>,
        ) -> Result<()> {
            let (source, destination) = (source.readable(), destination.writable());
            check_extents(stringify!($name), source.extent(), destination.extent())?;
            let heads = heads(queue, stringify!($name), &offsets.readable(), source.extent()[0])?;
            scan::<T, $is_inclusive>(queue, source, &heads, &destination, identity, &op)
        }
    )*};
}

scans! {
    /// An [`inclusive_scan`](super::inclusive_scan) of each segment by itself. The `offsets` are as
    /// for [`segmented_reduce`].
    segmented_inclusive_scan, segmented_inclusive_scan_on, true;
    /// An [`exclusive_scan`](super::exclusive_scan) of each segment by itself. The `offsets` are as
    /// for [`segmented_reduce`].
    segmented_exclusive_scan, segmented_exclusive_scan_on, false;
}

#[kernel]
fn scan<T: Element, const IS_INCLUSIVE: bool>(
    queue: &AcceleratorView,
    source: ArrayView<T>,
    heads: &ArrayView<u32>,
    destination: &ArrayViewMut<T>,
    identity: T,
    op: &impl Kernel<fn(T, T) -> T>,
) -> Result<()> {
    let source = unaliased(queue, source, &capture(destination))?;
    let (length, carries) = (source.extent()[0], carries(queue, &source, heads, op)?);
    queue.parallel_for_each(heads.extent(), |i| {
        let (start, mask, mut total) = (i[0] * RUN, heads[i], identity);
        if mask & 1 == 0 {
            total = op(total, carries[i - 1]);
        }
        for k in 0..RUN.min(length - start) {
            let before = if (mask >> k) & 1 == 1 { identity } else { total };
            total = op(before, source[start + k]);
            destination[start + k] = if IS_INCLUSIVE { total } else { before };
        }
    })
}

/// The masks for a line of `length`, if `offsets` are fit for the algorithm `name`.
#[kernel]
fn heads(
    queue: &AcceleratorView,
    name: &str,
    offsets: &ArrayView<u32>,
    length: i32,
) -> Result<ArrayView<'static, u32>> {
    let (heads, last) = (ArrayViewMut::sourceless([parts(length, RUN)])?, offsets.extent()[0] - 1);
    fill_on(queue, &heads, 0_u32)?;
    let (first_wrong, end) = (single(queue, i32::MAX)?, length as u32);
    queue.parallel_for_each(offsets.extent(), |i| {
        let offset = offsets[i];
        let is_rising = if i[0] == 0 { offset == 0 } else { offset >= offsets[i - 1] };
        if !is_rising || offset > end || (i[0] == last && offset != end) {
            first_wrong.fetch_min(0, i[0]);
        } else if offset < end {
            heads.fetch_or(offset / RUN as u32, 1 << (offset % RUN as u32));
        }
    })?;
    match first_wrong.get(0)? {
        i32::MAX => Ok(heads.into()),
        position => Err(invalid(format!(
            "the offsets of `{name}` must go from 0 to {length} and never fall, but offset {position} is {}",
            offsets.section([position], [1])?.get(0)?
        ))),
    }
}

/// For each run, the elements of its last segment combined, from that one's start to the run's end.
#[kernel]
fn carries<T: Element>(
    queue: &AcceleratorView,
    line: &ArrayView<T>,
    heads: &ArrayView<u32>,
    op: &impl Kernel<fn(T, T) -> T>,
) -> Result<ArrayView<'static, T>> {
    let (length, runs) = (line.extent()[0], heads.extent()[0]);
    let totals = ArrayViewMut::sourceless([runs])?;
    queue.parallel_for_each([runs], |i| {
        let (start, last_head) = (i[0] * RUN, RUN - 1 - (heads[i] | 1).leading_zeros() as i32);
        let mut total = line[start + last_head];
        for k in last_head + 1..RUN.min(length - start) {
            total = op(total, line[start + k]);
        }
        totals[i] = total;
    })?;
    if runs == 1 {
        return Ok(totals.into());
    }
    let upper_heads = ArrayViewMut::sourceless([parts(runs, RUN)])?;
    queue.parallel_for_each(upper_heads.extent(), |i| {
        let (start, mut mask) = (i[0] * RUN, 0_u32);
        for k in 0..RUN.min(runs - start) {
            mask |= u32::from(heads[start + k] != 0) << k;
        }
        upper_heads[i] = mask;
    })?;
    let upper = carries(queue, &totals.read_only(), &upper_heads.read_only(), op)?;
    queue.parallel_for_each(upper.extent(), |i| {
        // The first run starts with a head, and so needs no carry.
        let (start, mut carry) = (i[0] * RUN, upper[(i[0] - 1).max(0)]);
        for k in 0..RUN.min(runs - start) {
            let own = totals[start + k];
            carry = if (upper_heads[i] >> k) & 1 == 1 { own } else { op(carry, own) };
            totals[start + k] = carry;
        }
    })?;
    Ok(totals.into())
}
