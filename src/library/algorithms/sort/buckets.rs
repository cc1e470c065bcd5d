//! The sort for the host's processors, where a scatter is quick only within the cache.
//!
//! Passes from the highest digit down split the keys into buckets that fit there. Then one
//! work-item sorts each bucket from the lowest digit up. A tile of one item runs as scalar code,
//! which suits both.

use std::ops::Range;

use super::{
    SortKey,
    pass::{Sorter, count, ordered, scatter},
};
use crate::{ArrayView, ArrayViewMut, Element, Kernel, Result, kernel, restrict};

const DIGIT_BITS: u32 = 8;
const RADIX: usize = 1 << DIGIT_BITS;

/// The most keys for one work-item.
const CHUNK: i32 = 1 << 17;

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
    (from, to): (&ArrayViewMut<u32>, &ArrayViewMut<u32>),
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

#[kernel]
impl<K: SortKey, F: Kernel<fn(i32, i32)>> Sorter<'_, K, F> {
    pub(super) fn sort_by_buckets(&self) -> Result<()> {
        let all = Bucket { start: 0, end: self.sides[0].extent()[0], side: 0, bits: u32::BITS };
        let mut buckets = Vec::new();
        self.split(all, &mut buckets)?;
        buckets.retain(|bucket| bucket.side != 0 || bucket.bits != 0);
        if buckets.is_empty() { Ok(()) } else { self.finish(&ArrayView::from_slice(&buckets)?) }
    }

    fn split(&self, mut bucket: Bucket, small: &mut Vec<Bucket>) -> Result<()> {
        let (Bucket { start, end, .. }, side) = (bucket, bucket.side as usize);
        if end - start > CHUNK && bucket.bits > 0 {
            bucket.bits = self.unordered_bits(side, start..end)?;
        }
        if end - start <= CHUNK || bucket.bits == 0 {
            let piece = |start| Bucket { start, end: start + CHUNK.min(end - start), ..bucket };
            small.extend((start..end).step_by(CHUNK as usize).map(piece));
            return Ok(());
        }
        let bits = bucket.bits.saturating_sub(DIGIT_BITS);
        let table = self.pass::<RADIX, 1>(side, start..end, bits, CHUNK)?;
        let mut bounds = table.section([0, 0], [RADIX as i32, 1])?.to_vec()?;
        bounds.push(end);
        let side = 1 - bucket.side;
        (bounds.array_windows())
            .try_for_each(|&[start, end]| self.split(Bucket { start, end, side, bits }, small))
    }

    /// How many low bits have all differences among the keys, or 0 if they are in order.
    fn unordered_bits(&self, side: usize, Range { start, end }: Range<i32>) -> Result<u32> {
        let (keys, mut found) = (self.sides[side].section([start], [end - start])?, [0; 2]);
        let found = ArrayViewMut::from_slice(&mut found)?;
        self.queue.parallel_for_each([end - start - 1], |i| {
            let (key, next) = (ordered::<K>(keys[i]), ordered::<K>(keys[i + 1]));
            found.fetch_or(0, key ^ next);
            found.fetch_or(1, u32::from(key > next));
        })?;
        Ok(if found.get(1)? == 0 { 0 } else { u32::BITS - found.get(0)?.leading_zeros() })
    }

    /// Leaves each bucket sorted on the user's side.
    fn finish(&self, buckets: &ArrayView<Bucket>) -> Result<()> {
        let ([keys, spare], [leave, come_back]) = (&self.sides, &self.followers);
        self.queue.parallel_for_each(buckets.extent().tile::<1>(), |t| {
            let Bucket { start, end, mut side, bits } = buckets[t.global];
            for digit in 0..bits.div_ceil(DIGIT_BITS) {
                let shift = digit * DIGIT_BITS;
                if side == 0 {
                    whole_pass::<K>((keys, spare), [start, end], shift, |a, b| leave(a, b));
                } else {
                    whole_pass::<K>((spare, keys), [start, end], shift, |a, b| come_back(a, b));
                }
                side = 1 - side;
            }
            if side == 1 {
                for k in start..end {
                    keys[k] = spare[k];
                    come_back(k, k);
                }
            }
        })
    }
}
