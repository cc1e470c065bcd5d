//! A radix sort, from the lowest digit to the highest.
//!
//! Each work-item has a chunk of the keys. In a pass it counts its chunk's digits, a scan of all
//! counts tells it where each of its digits starts, and it moves its keys there in order.

use super::{
    exclusive_scan_on,
    views::{capture, check_extents, home, invalid, parts, with_line},
};
use crate::{
    AcceleratorView, ArrayViewMut, Element, Extent, Kernel, Number, Result, Writable,
    accelerator::Backend, kernel, restrict,
};

/// What [`sort`] orders by: `u32`, `i32`, or `f32` as by [`f32::total_cmp`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a key to sort by",
    note = "keys are `u32`, `i32` and `f32`; `sort_by_key` moves other elements with them"
)]
pub trait SortKey: Number {
    /// The bits to flip for the order of `u32`: with the top bit clear, and with it set.
    #[doc(hidden)]
    const FLIPS: [u32; 2];
}

impl SortKey for u32 {
    const FLIPS: [u32; 2] = [0, 0];
}

impl SortKey for i32 {
    const FLIPS: [u32; 2] = [1 << 31, 1 << 31];
}

impl SortKey for f32 {
    const FLIPS: [u32; 2] = [1 << 31, u32::MAX];
}

/// Sorts the elements in place, so that they rise in row-major order.
///
/// ```
/// use amp::{algorithms::sort, prelude::*};
///
/// let numbers = Array::new([4], &[3.0, -1.0, f32::INFINITY, 0.5])?;
/// sort(&numbers)?;
/// assert_eq!(numbers.to_vec()?, [-1.0, 0.5, 3.0, f32::INFINITY]);
/// # Ok::<(), amp::Error>(())
/// ```
pub fn sort<K: SortKey, const N: usize>(keys: &impl Writable<K, N>) -> Result<()> {
    sort_on(&home(&[capture(keys)], &[])?, keys)
}

/// [`sort`] on this queue.
pub fn sort_on<K: SortKey, const N: usize>(
    queue: &AcceleratorView,
    keys: &impl Writable<K, N>,
) -> Result<()> {
    with_line(queue, &keys.writable(), true, |keys| {
        sort_bits(queue, &keys.reinterpret_as()?, K::FLIPS, [stay(), stay()])
    })
}

/// [Sorts](sort) `keys`, and moves each of `values` with its key. Equal keys keep their order.
///
/// The two have the same extent, and must not overlap.
pub fn sort_by_key<K: SortKey, V: Element, const N: usize>(
    keys: &impl Writable<K, N>,
    values: &impl Writable<V, N>,
) -> Result<()> {
    sort_by_key_on(&home(&[capture(keys), capture(values)], &[])?, keys, values)
}

/// [`sort_by_key`] on this queue.
pub fn sort_by_key_on<K: SortKey, V: Element, const N: usize>(
    queue: &AcceleratorView,
    keys: &impl Writable<K, N>,
    values: &impl Writable<V, N>,
) -> Result<()> {
    let (keys, values) = (keys.writable(), values.writable());
    check_extents("sort_by_key", keys.extent(), values.extent())?;
    if capture(&keys).overlaps(&capture(&values)) {
        return Err(invalid("the keys and the values of `sort_by_key` overlap".into()));
    }
    with_line(queue, &keys, true, |keys| {
        with_line(queue, &values, true, |values| {
            let spare = ArrayViewMut::sourceless(values.extent())?;
            let followers = [carry(values, &spare), carry(&spare, values)];
            sort_bits(queue, &keys.reinterpret_as()?, K::FLIPS, followers)
        })
    })
}

/// What follows the move of a key that has no value.
#[kernel]
fn stay() -> impl Kernel<fn(i32, i32)> {
    #[kernel]
    |_: i32, _: i32| {}
}

/// Moves a value as its key has moved.
#[kernel]
fn carry<V: Element>(from: &ArrayViewMut<V>, to: &ArrayViewMut<V>) -> impl Kernel<fn(i32, i32)> {
    #[kernel]
    move |old: i32, new: i32| to[new] = from[old]
}

/// One of the `followers` hears of each move: the first in a pass away from `keys`, and the second
/// in a pass back.
fn sort_bits(
    queue: &AcceleratorView,
    keys: &ArrayViewMut<u32>,
    flips: [u32; 2],
    followers: [impl Kernel<fn(i32, i32)>; 2],
) -> Result<()> {
    match queue.owner().backend() {
        // A tile of one item runs as scalar code, which scatters best.
        Backend::Cpu(_) | Backend::Reference => {
            passes::<256, 1>(queue, keys, 1 << 16, flips, followers)
        }
        // Many short loops, with few enough counters for the registers.
        Backend::Device(_) => passes::<16, 64>(queue, keys, 64, flips, followers),
    }
}

#[restrict]
fn digit<const RADIX: usize>(key: u32, flips: [u32; 2], shift: u32) -> usize {
    let flip = flips[0] | (flips[1] & ((key as i32) >> 31) as u32);
    (((key ^ flip) >> shift) & (RADIX as u32 - 1)) as usize
}

#[kernel]
fn passes<const RADIX: usize, const TILE: usize>(
    queue: &AcceleratorView,
    keys: &ArrayViewMut<u32>,
    chunk: i32,
    flips: [u32; 2],
    followers: [impl Kernel<fn(i32, i32)>; 2],
) -> Result<()> {
    let length = keys.extent()[0];
    let chunks = parts(length, chunk);
    let domain = Extent::new([chunks]).tile::<TILE>().pad();
    let starts = ArrayViewMut::sourceless([RADIX as i32, chunks])?;
    let lines = [keys.clone(), ArrayViewMut::sourceless([length])?];
    let add = #[kernel]
    |a: i32, b: i32| a + b;
    for (pass, shift) in (0..u32::BITS).step_by(RADIX.ilog2() as usize).enumerate() {
        let (from, to, follow) = (&lines[pass % 2], &lines[1 - pass % 2], &followers[pass % 2]);
        queue.parallel_for_each(domain, |t| {
            let own = t.global[0];
            if own < chunks {
                let (first, mut counts) = (own * chunk, [0; RADIX]);
                for k in first..first + chunk.min(length - first) {
                    counts[digit::<RADIX>(from[k], flips, shift)] += 1;
                }
                for digit in 0..RADIX {
                    starts[[digit as i32, own]] = counts[digit];
                }
            }
        })?;
        exclusive_scan_on(queue, &starts, &starts, 0, &add)?;
        queue.parallel_for_each(domain, |t| {
            let own = t.global[0];
            if own < chunks {
                let (first, mut next) = (own * chunk, [0; RADIX]);
                for digit in 0..RADIX {
                    next[digit] = starts[[digit as i32, own]];
                }
                for k in first..first + chunk.min(length - first) {
                    let key = from[k];
                    let digit = digit::<RADIX>(key, flips, shift);
                    let place = next[digit];
                    next[digit] = place + 1;
                    to[place] = key;
                    follow(k, place);
                }
            }
        })?;
    }
    Ok(())
}
