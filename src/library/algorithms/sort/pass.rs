//! One stable pass of a radix sort.
//!
//! Each work-item has a chunk of the keys. It counts its chunk's digits, a scan of all counts tells
//! it where each of its digits starts, and it moves its keys there in order.

use std::ops::Range;

use super::{
    SortKey,
    key::{KeyBits, ordered},
};
use crate::{
    AcceleratorView, ArrayViewMut, Extent, Kernel, Result,
    algorithms::{exclusive_scan_on, views::parts},
    kernel, restrict,
};

/// A sort under way. Keys move back and forth between two sides, of which the first is the user's.
pub(super) struct Sorter<'a, K: SortKey, F> {
    pub(super) queue: &'a AcceleratorView,
    /// The bits of the keys.
    pub(super) sides: [ArrayViewMut<'a, K::Bits>; 2],
    /// For each side, what takes the old and the new position of a key that leaves it.
    pub(super) followers: [F; 2],
}

#[restrict]
fn digit<K: SortKey, const RADIX: usize>(bits: K::Bits, shift: u32) -> usize {
    (ordered::<K>(bits).word(shift) & (RADIX as u32 - 1)) as usize
}

#[restrict]
pub(super) fn count<K: SortKey, const RADIX: usize>(
    keys: &ArrayViewMut<K::Bits>,
    [start, end]: [i32; 2],
    shift: u32,
    counts: &mut [i32; RADIX],
) {
    for k in start..end {
        counts[digit::<K, RADIX>(keys[k], shift)] += 1;
    }
}

/// `places` has the first position for each digit.
#[restrict]
pub(super) fn scatter<K: SortKey, const RADIX: usize>(
    (from, to): (&ArrayViewMut<K::Bits>, &ArrayViewMut<K::Bits>),
    [start, end]: [i32; 2],
    shift: u32,
    places: &mut [i32; RADIX],
    follow: impl Fn(i32, i32),
) {
    for k in start..end {
        let key = from[k];
        let digit = digit::<K, RADIX>(key, shift);
        let place = places[digit];
        places[digit] = place + 1;
        to[place] = key;
        follow(k, place);
    }
}

impl<'a, K: SortKey, F: Kernel<fn(i32, i32)>> Sorter<'a, K, F> {
    pub(super) fn new(
        queue: &'a AcceleratorView,
        keys: &ArrayViewMut<'a, K>,
        followers: [F; 2],
    ) -> Result<Self> {
        let sides = [keys.reinterpret_as()?, ArrayViewMut::sourceless(keys.extent())?];
        Ok(Self { queue, sides, followers })
    }

    /// Moves `range` from `side` to the other, in the order of the digit at `shift`. It gives the
    /// first position for each digit and each chunk.
    #[kernel]
    pub(super) fn pass<const RADIX: usize, const TILE: usize>(
        &self,
        side: usize,
        Range { start, end }: Range<i32>,
        shift: u32,
        chunk: i32,
    ) -> Result<ArrayViewMut<'static, i32, 2>> {
        let (from, to, follow) = (&self.sides[side], &self.sides[1 - side], &self.followers[side]);
        let chunks = parts(end - start, chunk);
        let domain = Extent::new([chunks]).tile::<TILE>().pad();
        let table = ArrayViewMut::sourceless([RADIX as i32, chunks])?;
        self.queue.parallel_for_each(domain, |t| {
            let own = t.global[0];
            if own < chunks {
                let (first, mut counts) = (start + own * chunk, [0; RADIX]);
                count::<K, RADIX>(
                    from,
                    [first, first + chunk.min(end - first)],
                    shift,
                    &mut counts,
                );
                for digit in 0..RADIX {
                    table[[digit as i32, own]] = counts[digit];
                }
            }
        })?;
        let add = #[kernel]
        |a: i32, b: i32| a + b;
        exclusive_scan_on(self.queue, &table, &table, start, add)?;
        self.queue.parallel_for_each(domain, |t| {
            let own = t.global[0];
            if own < chunks {
                let (first, mut places) = (start + own * chunk, [0; RADIX]);
                for digit in 0..RADIX {
                    places[digit] = table[[digit as i32, own]];
                }
                let range = [first, first + chunk.min(end - first)];
                scatter::<K, RADIX>((from, to), range, shift, &mut places, |a, b| follow(a, b));
            }
        })?;
        Ok(table)
    }

    /// Sorts from the lowest digit to the highest, with no wait for the device. The loops are
    /// short, and the counters few enough for a GPU's registers.
    pub(super) fn sort_by_digits(&self) -> Result<()> {
        const BITS: u32 = 4;
        const CHUNK: i32 = 64;
        for digit in 0..K::Bits::WIDTH / BITS {
            let all = 0..self.sides[0].extent()[0];
            self.pass::<{ 1 << BITS }, 64>(digit as usize % 2, all, digit * BITS, CHUNK)?;
        }
        Ok(())
    }
}
