//! Seeded choices, and numbers that favour the edges.

use std::ops::RangeInclusive;

use amp_core::ir::{Constant, Type};

pub(super) struct Random(pub(super) u64);

impl Random {
    /// SplitMix64.
    pub(super) fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub(super) fn below(&mut self, end: usize) -> usize {
        (self.bits() % end as u64) as usize
    }

    pub(super) fn within(&mut self, range: RangeInclusive<i32>) -> i32 {
        range.start() + self.below((range.end() - range.start() + 1) as usize) as i32
    }

    pub(super) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub(super) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// Mostly one of the last few.
    pub(super) fn pick_recent<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        let reach = self.pick(&[1, 3, usize::MAX]).min(choices.len());
        (reach > 0).then(|| self.pick(&choices[choices.len() - reach..]))
    }

    pub(super) fn constant(&mut self, ty: Type) -> Constant {
        if !ty.is_float() {
            return Constant::new(ty, self.integer(ty.bits()));
        }
        let number = match self.below(8) {
            0 => return Constant::new(ty, self.integer(ty.bits())),
            1 => self.pick(&[0.0, f64::INFINITY, f64::NAN, f64::MAX, 1e-40, 1e-310, 3e38, 0.5]),
            2 => (1u128 << self.pick(&[0, 1, 22, 23, 24, 31, 32, 51, 52, 53, 63, 64])) as f64,
            3 => self.integer(64) as f64,
            4 => f64::from(self.within(0..=12)) / 2.0,
            _ => (self.bits() >> 11) as f64 / (1u64 << self.within(45..=54)) as f64,
        };
        let number = if self.one_in(3) { -number } else { number };
        let bits =
            if ty == Type::F32 { (number as f32).to_bits().into() } else { number.to_bits() };
        Constant::new(ty, bits.wrapping_add_signed(self.pick(&[0, 0, 0, 0, 1, -1])))
    }

    fn integer(&mut self, bits: u32) -> u64 {
        let nudge = self.pick(&[0, 0, -1, -1, 1, -5, 5]);
        match self.below(8) {
            0 => self.bits(),
            1 => self.bits() >> self.below(64),
            2 => (1u64 << self.below(bits as usize)).wrapping_add_signed(nudge),
            3 => self.pick(&[0u64, 1 << 31, 1 << 32, 1 << (bits - 1)]).wrapping_add_signed(nudge),
            // Nearly halfway between two floats.
            5 => {
                let top = 1u64 << (bits - 1) >> self.below(9);
                (top | top >> self.pick(&[24, 53])).wrapping_add_signed(nudge)
            }
            4 => self.within(-70..=70) as u64,
            _ => self.within(0..=9) as u64,
        }
    }
}
