//! Random numbers that are the same on the host and on every device.
//!
//! A [`Philox`] computes its numbers from a key and a counter, so each work-item can make its own at
//! no cost, and the results do not depend on the order of the items.
//!
//! ```
//! use amp::{prelude::*, random::Philox};
//!
//! #[kernel]
//! fn main() -> amp::Result<()> {
//!     let dice = Array::<i32>::zeros([100])?;
//!     parallel_for_each(dice.extent(), |i| {
//!         let mut random = Philox::new(42, i[0] as u64);
//!         dice[i] = random.range(1..7) + random.range(1..7);
//!     })?;
//!     let mut same = Philox::new(42, 99);
//!     assert_eq!(dice.to_vec()?[99], same.range(1..7) + same.range(1..7));
//!     Ok(())
//! }
//! ```

use std::ops::Range;

use crate::restrict;

/// The generator Philox4x32-10 of Salmon, Moraes, Dror and Shaw. It is not for cryptography.
///
/// A kernel that captures one has a copy of it, so make one in each work-item, with the item's
/// position as its stream.
#[restrict]
#[derive(Clone, Copy, Debug)]
pub struct Philox {
    key: [u32; 2],
    /// That of the next block: its position in the stream, and the stream. Each has its low half first.
    counter: [u32; 4],
    /// What is left of the last block, at the front.
    block: [u32; 4],
    left: u32,
}

#[restrict]
impl Philox {
    /// The start of one of the 2⁶⁴ streams of `key`, which is the seed. Each has 2⁶⁶ numbers.
    pub fn new(key: u64, stream: u64) -> Self {
        Self::at(key, stream, 0)
    }

    /// The same stream after `4 * block` calls of [`next_u32`](Self::next_u32), such as for a time
    /// step of a simulation.
    pub fn at(key: u64, stream: u64, block: u64) -> Self {
        let [key, stream, block] = [halves(key), halves(stream), halves(block)];
        Self { key, counter: [block[0], block[1], stream[0], stream[1]], block: [0; 4], left: 0 }
    }

    /// The next 32 bits.
    #[inline]
    pub fn next_u32(&mut self) -> u32 {
        if self.left == 0 {
            self.block = encrypt(self.counter, self.key);
            self.counter[0] = self.counter[0].wrapping_add(1);
            self.counter[1] = self.counter[1].wrapping_add(u32::from(self.counter[0] == 0));
            self.left = 4;
        }
        let [next, a, b, c] = self.block;
        self.block = [a, b, c, 0];
        self.left -= 1;
        next
    }

    /// The next 64 bits, with the low half first.
    #[inline]
    pub fn next_u64(&mut self) -> u64 {
        let low = self.next_u32();
        (self.next_u32() as u64) << 32 | low as u64
    }

    /// Uniform in `0.0..1.0`, in steps of 2⁻²⁴.
    #[inline]
    pub fn next_f32(&mut self) -> f32 {
        (self.next_u32() >> 8) as i32 as f32 * (1.0 / 16_777_216.0)
    }

    /// Uniform in `0.0..1.0`, in steps of 2⁻⁵³.
    #[inline]
    pub fn next_f64(&mut self) -> f64 {
        (self.next_u64() >> 11) as i64 as f64 * (1.0 / 9_007_199_254_740_992.0)
    }

    /// Uniform in `0..bound`, without bias. It panics if `bound` is 0.
    #[inline]
    pub fn below(&mut self, bound: u32) -> u32 {
        assert!(bound > 0, "a random number cannot lie in an empty range");
        // Lemire's method: only a product whose low half is small can be one too many.
        loop {
            let [low, high] = product(self.next_u32(), bound);
            if low >= bound || low >= bound.wrapping_neg() % bound {
                return high;
            }
        }
    }

    /// Uniform in `range`, without bias. It panics if that is empty.
    #[inline]
    pub fn range(&mut self, range: Range<i32>) -> i32 {
        let width = range.end.max(range.start).wrapping_sub(range.start) as u32;
        range.start.wrapping_add(self.below(width) as i32)
    }

    /// Normal, with a mean of 0 and a variance of 1. It comes in steps of 2⁻²¹, and is less than 6.7
    /// in size.
    pub fn normal(&mut self) -> f32 {
        // This is Box and Muller's method in fixed point, since each device rounds `ln` its own way.
        let radius = square_root(minus_log(self.next_u32() | 1) << 13);
        let turn = self.next_u32();
        let size = product(radius << 1, cosine(turn << 1))[1] as i32;
        (if turn >> 31 == 0 { size } else { -size }) as f32 * (1.0 / 2_097_152.0)
    }
}

/// The low one first.
#[restrict]
#[inline]
fn halves(value: u64) -> [u32; 2] {
    [value as u32, (value >> 32) as u32]
}

#[restrict]
#[inline]
fn product(a: u32, b: u32) -> [u32; 2] {
    halves(a as u64 * b as u64)
}

#[restrict]
#[inline]
fn encrypt(mut block: [u32; 4], mut key: [u32; 2]) -> [u32; 4] {
    for _ in 0..10 {
        let (first, second) = (product(block[0], 0xd251_1f53), product(block[2], 0xcd9e_8d57));
        block = [second[1] ^ block[1] ^ key[0], second[0], first[1] ^ block[3] ^ key[1], first[0]];
        key = [key[0].wrapping_add(0x9e37_79b9), key[1].wrapping_add(0xbb67_ae85)];
    }
    block
}

/// `-ln(x / 2³²) * 2³²`, for an `x` that is not 0.
#[restrict]
fn minus_log(x: u32) -> u64 {
    const LN_2: u64 = (std::f64::consts::LN_2 * 4_294_967_296.0) as u64;
    let doublings = x.leading_zeros();
    // With `t` at most a half, `-ln(1 - t)` is the sum of `tᵏ / k`.
    let (t, mut sum) = ((x << doublings).wrapping_neg(), 0);
    for term in 0..20 {
        sum = (1 << 31) / (20 - term) + product(sum, t)[1];
    }
    doublings as u64 * LN_2 + ((sum as u64 * t as u64) >> 31)
}

/// Rounded down, for an `x` below 2⁵⁰.
#[restrict]
fn square_root(x: u64) -> u32 {
    let mut root = 0_u32;
    for step in 0..25 {
        let larger = root | (1 << 24) >> step;
        root = if larger as u64 * larger as u64 <= x { larger } else { root };
    }
    root
}

/// `cos(x / 2³² * π / 2) * 2³⁰`.
#[restrict]
fn cosine(x: u32) -> u32 {
    const QUARTER_TURN_SQUARED: u32 =
        (std::f64::consts::PI * std::f64::consts::PI * 268_435_456.0) as u32;
    let (square, mut sum) = (product(product(x, x)[1], QUARTER_TURN_SQUARED)[1], 1_u32 << 30);
    for term in 0..6 {
        let k = 2 * (6 - term);
        sum = (1_u32 << 30).saturating_sub((product(square, sum)[1] << 2) / (k * (k - 1)));
    }
    sum
}
