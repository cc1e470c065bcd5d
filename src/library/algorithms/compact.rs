//! Stream compaction: a mask for each group of elements, a scan of their counts, and a scatter.

use super::{
    inclusive_scan_on,
    views::{capture, copied, home, line, parts},
};
use crate::{
    AcceleratorView, ArrayViewMut, Element, Kernel, Readable, Result, Writable, invalid, kernel,
    kernel::captured_views,
};

/// The elements that one mask has bits for.
const GROUP: i32 = u32::BITS as i32;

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
#[kernel]
pub fn compact_on<T: Element, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    destination: &impl Writable<T, 1>,
    keep: impl Kernel<fn(T) -> bool>,
) -> Result<usize> {
    let (mut source, destination) = (line(queue, &source.readable())?, destination.writable());
    let length = source.extent()[0];
    let groups = parts(length, GROUP);
    let (masks, ends) = (ArrayViewMut::sourceless([groups])?, ArrayViewMut::sourceless([groups])?);
    queue.parallel_for_each([groups], |i| {
        let (start, mut mask) = (i[0] * GROUP, 0_u32);
        for k in 0..GROUP.min(length - start) {
            mask |= u32::from(keep(source[start + k])) << k;
        }
        (masks[i], ends[i]) = (mask, mask.count_ones() as i32);
    })?;
    let add = #[kernel]
    |a: i32, b: i32| a + b;
    inclusive_scan_on(queue, &ends, &ends, 0, add)?;

    let (count, room) = (ends.section([groups - 1], [1])?.get(0)?, destination.extent()[0]);
    if count > room {
        let message = format!("`compact` keeps {count} elements, but the destination has {room}");
        return Err(invalid(message));
    }
    if count == 0 {
        return Ok(0);
    }
    let kept = destination.section([0], [count])?;
    if capture(&source).overlaps(&capture(&kept)) {
        source = copied(queue, &source)?.into();
    }
    kept.discard_data();
    queue.parallel_for_each([groups], |i| {
        let mut mask = masks[i];
        for position in ends[i] - mask.count_ones() as i32..ends[i] {
            kept[position] = source[i[0] * GROUP + mask.trailing_zeros() as i32];
            mask &= mask - 1;
        }
    })?;
    Ok(count as usize)
}
