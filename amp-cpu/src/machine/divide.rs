//! Integer division, which no vector instruction does.

use amp_core::ir::{Constant, Op, Type};

use super::{Builder, Reg};

/// Division of 32-bit magnitudes by a constant: `(n * multiplier) >> (32 + shift)`.
struct Reciprocal {
    multiplier: u64,
    shift: u32,
}

impl Reciprocal {
    /// The multiplier has 33 bits only where none of 32 is exact for all `n` up to `largest`.
    fn new(divisor: u32, largest: u32) -> Self {
        let divisor = u128::from(divisor);
        let is_exact = |&shift: &u32| {
            let power = 1u128 << (32 + shift);
            (power.next_multiple_of(divisor) - power) * u128::from(largest) < power
        };
        let shift = (0..32).find(is_exact).unwrap_or(32);
        Self { multiplier: (1u128 << (32 + shift)).div_ceil(divisor) as u64, shift }
    }
}

impl Builder<'_> {
    /// `Div` or `Rem` of a 32-bit scalar by a constant, if a multiplication can do it.
    pub(super) fn divide_scalar(&mut self, op: Op, a: Reg, divisor: Constant) -> Option<Reg> {
        let ty = divisor.ty();
        let number = u32::try_from(divisor.integer()).ok().filter(|&number| number > 1)?;
        let largest = if ty.is_signed() { 1 << 31 } else { u32::MAX };
        let Reciprocal { multiplier, shift } = Reciprocal::new(number, largest);
        let multiplier = u32::try_from(multiplier).ok()?;
        let sign =
            if ty.is_signed() { self.scalar_with(Op::Shr, ty, a, 31) } else { self.constant(0) };
        let with_sign = |builder: &mut Self, x| {
            let flipped = builder.scalar(Op::Xor, ty, x, sign);
            builder.scalar(Op::Sub, ty, flipped, sign)
        };
        let magnitude = with_sign(self, a);
        let product = self.scalar_with(Op::Mul, Type::U64, magnitude, multiplier.into());
        let quotient = self.scalar_with(Op::Shr, Type::U64, product, (32 + shift).into());
        let quotient = with_sign(self, quotient);
        if op == Op::Div {
            return Some(quotient);
        }
        let multiple = self.scalar_with(Op::Mul, ty, quotient, number.into());
        Some(self.scalar(Op::Sub, ty, a, multiple))
    }

    /// `Div` or `Rem` in each lane.
    pub(super) fn divide(&mut self, op: Op, ty: Type, a: Reg, b: Reg) -> Reg {
        if ty.bits() == 64 {
            return self.by_scalars(op, ty, a, b);
        }
        if op == Op::Rem {
            let quotient = self.divide(Op::Div, ty, a, b);
            let multiple = self.lanewise(Op::Mul, ty, &[quotient, b]);
            return self.lanewise(Op::Sub, ty, &[a, multiple]);
        }
        let divisor =
            self.splatted(ty, b).and_then(|divisor| u32::try_from(divisor.integer()).ok());
        match divisor.filter(|&divisor| divisor > 1) {
            Some(divisor) if ty.is_signed() => self.divide_signed(a, divisor),
            Some(divisor) => self.divide_magnitude(a, divisor, u32::MAX),
            None => {
                // The quotient of two such `f64` is never rounded up to a whole number.
                let [a, b] = [a, b].map(|x| self.cast(Op::Cast(Type::F64), ty, [x; 2]));
                let quotient =
                    [0, 1].map(|half| self.lanewise(Op::Div, Type::F64, &[a[half], b[half]]));
                self.cast(Op::CastInRange(ty), Type::F64, quotient)[0]
            }
        }
    }

    fn divide_signed(&mut self, a: Reg, divisor: u32) -> Reg {
        let ty = Type::I32;
        if divisor.is_power_of_two() {
            let sign = self.shift(Op::Shr, ty, a, 31);
            let bias = self.shift(Op::Shr, Type::U32, sign, 32 - divisor.ilog2());
            let biased = self.lanewise(Op::Add, ty, &[a, bias]);
            return self.shift(Op::Shr, ty, biased, divisor.ilog2());
        }
        let (sign, magnitude) = (self.shift(Op::Shr, ty, a, 31), self.lanewise(Op::Abs, ty, &[a]));
        let quotient = self.divide_magnitude(magnitude, divisor, 1 << 31);
        let flipped = self.lanewise(Op::Xor, ty, &[quotient, sign]);
        self.lanewise(Op::Sub, ty, &[flipped, sign])
    }

    fn divide_magnitude(&mut self, a: Reg, divisor: u32, largest: u32) -> Reg {
        let ty = Type::U32;
        let Reciprocal { multiplier, shift } = Reciprocal::new(divisor, largest);
        let high = self.multiply_high(a, multiplier as u32);
        if multiplier >> 32 == 0 {
            return self.shift(Op::Shr, ty, high, shift);
        }
        // The multiplier's top bit adds `a`. This halves that sum without overflowing.
        let gap = self.lanewise(Op::Sub, ty, &[a, high]);
        let half_gap = self.shift(Op::Shr, ty, gap, 1);
        let mean = self.lanewise(Op::Add, ty, &[half_gap, high]);
        self.shift(Op::Shr, ty, mean, shift - 1)
    }

    /// The upper words of the products.
    fn multiply_high(&mut self, a: Reg, factor: u32) -> Reg {
        let ty = Type::U64;
        let factor = self.splat_bits(super::Size::Word, factor.into());
        let odd = self.shift(Op::Shr, ty, a, 32);
        let [even, odd] = [a, odd].map(|words| self.multiply_low_words(words, factor));
        let even = self.shift(Op::Shr, ty, even, 32);
        let odd = self.lanewise_with(Op::And, ty, odd, u64::MAX << 32);
        self.lanewise(Op::Or, ty, &[even, odd])
    }
}
