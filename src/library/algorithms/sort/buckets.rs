//! The sort for the host's processors, where a scatter is quick only within the cache.
//!
//! Passes from the highest digit down split the keys into buckets that fit there. Then one
//! work-item sorts each bucket from the lowest digit up. A tile of one item runs as scalar code,
//! which suits both.
//!
//! A bucket has so few keys that their highest digits nearly always tell them apart. So a 64-bit key
//! is sorted by those alone, and then by insertion. Only if that takes too long do all digits count.

use std::ops::Range;

use super::{
    SortKey,
    key::{KeyBits, ordered, significant_bits},
    pass::{Sorter, count, scatter},
};
use crate::{ArrayView, ArrayViewMut, Element, Kernel, Result, kernel, restrict};

const DIGIT_BITS: u32 = 8;
const RADIX: usize = 1 << DIGIT_BITS;

/// The most bytes of keys for one work-item.
const CHUNK_BYTES: usize = 512 << 10;

/// How many bits of a long key are sorted by digits at first.
const LEADING_BITS: u32 = 3 * DIGIT_BITS;

/// Keys that belong in the positions that they have, if not in that order.
#[derive(Clone, Copy, Element)]
#[repr(C)]
struct Bucket {
    start: i32,
    end: i32,
    side: u32,
    /// Only so many low bits may be out of order.
    bits: u32,
}

#[restrict]
fn whole_pass<K: SortKey>(
    (from, to): (&ArrayViewMut<K::Bits>, &ArrayViewMut<K::Bits>),
    range: [i32; 2],
    shift: u32,
    follow: impl Fn(i32, i32),
) {
    let (mut places, mut next) = ([0; RADIX], range[0]);
    count::<K, RADIX>(from, range, shift, &mut places);
    for digit in 0..RADIX {
        (places[digit], next) = (next, next + places[digit]);
    }
    scatter::<K, RADIX>((from, to), range, shift, &mut places, follow);
}

/// How many low bits have all differences among the keys.
#[restrict]
fn differing_bits<K: SortKey>(keys: &ArrayViewMut<K::Bits>, [start, end]: [i32; 2]) -> u32 {
    let (first, mut all) = (ordered::<K>(keys[start]), [0, 0]);
    for k in start..end {
        let [low, high] = ordered::<K>(keys[k]).difference(first);
        all = [all[0] | low, all[1] | high];
    }
    significant_bits(all)
}

/// Sorts by insertion, and says whether that was done within about one move for each key. Values
/// move by way of the other side, which is free.
#[restrict]
fn insert_all<K: SortKey>(
    keys: &ArrayViewMut<K::Bits>,
    [start, end]: [i32; 2],
    leave: impl Fn(i32, i32),
    come_back: impl Fn(i32, i32),
) -> bool {
    let mut moves = 0;
    for k in start + 1..end {
        let (key, mut place) = (keys[k], k);
        if ordered::<K>(keys[k - 1]) <= ordered::<K>(key) {
            continue;
        }
        leave(k, k);
        while place > start && ordered::<K>(keys[place - 1]) > ordered::<K>(key) {
            keys[place] = keys[place - 1];
            leave(place - 1, place - 1);
            come_back(place - 1, place);
            place -= 1;
        }
        keys[place] = key;
        come_back(k, place);
        moves += k - place;
        if moves > end - start {
            return false;
        }
    }
    true
}

#[kernel]
impl<K: SortKey, F: Kernel<fn(i32, i32)>> Sorter<'_, K, F> {
    pub(super) fn sort_by_buckets(&self) -> Result<()> {
        let all =
            Bucket { start: 0, end: self.sides[0].extent()[0], side: 0, bits: K::Bits::WIDTH };
        let mut buckets = Vec::new();
        self.split(all, &mut buckets)?;
        buckets.retain(|bucket| bucket.side != 0 || bucket.bits != 0);
        if buckets.is_empty() { Ok(()) } else { self.finish(&ArrayView::from_slice(&buckets)?) }
    }

    fn split(&self, mut bucket: Bucket, small: &mut Vec<Bucket>) -> Result<()> {
        let (Bucket { start, end, .. }, side) = (bucket, bucket.side as usize);
        let chunk = (CHUNK_BYTES / size_of::<K>()) as i32;
        if end - start > chunk && bucket.bits > 0 {
            bucket.bits = self.unordered_bits(side, start..end)?;
        }
        if end - start <= chunk || bucket.bits == 0 {
            let piece = |start| Bucket { start, end: start + chunk.min(end - start), ..bucket };
            small.extend((start..end).step_by(chunk as usize).map(piece));
            return Ok(());
        }
        let bits = bucket.bits.saturating_sub(DIGIT_BITS);
        let table = self.pass::<RADIX, 1>(side, start..end, bits, chunk)?;
        let mut bounds = table.section([0, 0], [RADIX as i32, 1])?.to_vec()?;
        bounds.push(end);
        let side = 1 - bucket.side;
        (bounds.array_windows())
            .try_for_each(|&[start, end]| self.split(Bucket { start, end, side, bits }, small))
    }

    /// How many low bits have all differences among the keys, or 0 if they are in order.
    fn unordered_bits(&self, side: usize, Range { start, end }: Range<i32>) -> Result<u32> {
        let (keys, mut found) = (self.sides[side].section([start], [end - start])?, [0; 3]);
        let found = ArrayViewMut::from_slice(&mut found)?;
        self.queue.parallel_for_each([end - start - 1], |i| {
            let (key, next) = (ordered::<K>(keys[i]), ordered::<K>(keys[i + 1]));
            let [low, high] = key.difference(next);
            found.fetch_or(0, low);
            if K::Bits::WIDTH > 32 {
                found.fetch_or(1, high);
            }
            found.fetch_or(2, u32::from(key > next));
        })?;
        Ok(if found.get(2)? == 0 { 0 } else { significant_bits([found.get(0)?, found.get(1)?]) })
    }

    /// Leaves each bucket sorted on the user's side.
    fn finish(&self, buckets: &ArrayView<Bucket>) -> Result<()> {
        let ([keys, spare], [leave, come_back]) = (&self.sides, &self.followers);
        self.queue.parallel_for_each(buckets.extent().tile::<1>(), |t| {
            let Bucket { start, end, mut side, mut bits } = buckets[t.global];
            let range = [start, end];
            // It sorts by the bits `low..high`, and ends on the user's side.
            let by_digits = |mut side: u32, low: u32, high: u32| {
                for digit in 0..(high - low).div_ceil(DIGIT_BITS) {
                    let shift = low + digit * DIGIT_BITS;
                    if side == 0 {
                        whole_pass::<K>((keys, spare), range, shift, |a, b| leave(a, b));
                    } else {
                        whole_pass::<K>((spare, keys), range, shift, |a, b| come_back(a, b));
                    }
                    side = 1 - side;
                }
                if side == 1 {
                    for k in start..end {
                        keys[k] = spare[k];
                        come_back(k, k);
                    }
                }
            };
            if K::Bits::WIDTH > 32 && bits > 32 {
                bits = if side == 0 {
                    differing_bits::<K>(keys, range)
                } else {
                    differing_bits::<K>(spare, range)
                };
                if bits > 32 {
                    by_digits(side, bits - LEADING_BITS, bits);
                    side = 0;
                    if insert_all::<K>(keys, range, |a, b| leave(a, b), |a, b| come_back(a, b)) {
                        bits = 0;
                    }
                }
            }
            by_digits(side, 0, bits);
        })
    }
}
