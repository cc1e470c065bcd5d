//! Integer division, which no vector instruction does.

use amp_core::ir::{Constant, Op, Type};

use super::{Builder, Kind, Reg, Size};

/// More than the relative error of a few roundings to `f64`.
const SLACK: f64 = 1.0 / (1u64 << 49) as f64;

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
        let divisor =
            self.splatted(ty, b).and_then(|divisor| u32::try_from(divisor.integer()).ok());
        let divisor = divisor.filter(|&divisor| divisor > 1);
        if ty.bits() == 64
            && !divisor.is_some_and(|divisor| ty.is_signed() && divisor.is_power_of_two())
        {
            return match self.supports(Kind::Lanewise(Op::Floor, Type::F64)) {
                true => self.divide_wide(op, ty, a, b),
                false => self.by_scalars(op, ty, a, b),
            };
        }
        if op == Op::Rem {
            let quotient = self.divide(Op::Div, ty, a, b);
            let multiple = self.lanewise(Op::Mul, ty, &[quotient, b]);
            return self.lanewise(Op::Sub, ty, &[a, multiple]);
        }
        match divisor {
            Some(divisor) if ty.is_signed() => self.divide_signed(ty, a, divisor),
            Some(divisor) => self.divide_magnitude(a, divisor, u32::MAX),
            None => {
                // Rounding up by so little carries only an exact quotient to a whole number. The
                // reciprocal is shared where the divisor is.
                let [a, b] = [a, b].map(|x| self.cast(Op::Cast(Type::F64), ty, [x; 2]));
                let one = self.splat_float(Type::F64, 1.0 + SLACK);
                let quotient = [0, 1].map(|half| {
                    let reciprocal = self.lanewise(Op::Div, Type::F64, &[one, b[half]]);
                    self.lanewise(Op::Mul, Type::F64, &[a[half], reciprocal])
                });
                self.cast(Op::CastInRange(ty), Type::F64, quotient)[0]
            }
        }
    }

    /// Two estimates in `f64`, both a little low, leave less than twice the divisor.
    fn divide_wide(&mut self, op: Op, signed_or_not: Type, a: Reg, b: Reg) -> Reg {
        let ty = Type::U64;
        let [dividend, divisor] = [a, b].map(|x| self.lanewise(Op::Abs, signed_or_not, &[x]));
        let to_float = |this: &mut Self, x| this.cast(Op::Cast(Type::F64), ty, [x; 2])[0];
        let operands = [self.splat_float(Type::F64, 1.0 - SLACK), to_float(self, divisor)];
        let reciprocal = self.lanewise(Op::Div, Type::F64, &operands);
        let (mut quotient, mut rest) = (self.splat_bits(Size::Double, 0), dividend);
        for _ in 0..2 {
            let operands = [to_float(self, rest), reciprocal];
            let estimate = self.lanewise(Op::Mul, Type::F64, &operands);
            let [estimate, _] = self.cast(Op::CastInRange(ty), Type::F64, [estimate; 2]);
            let multiple = self.lanewise(Op::Mul, ty, &[estimate, divisor]);
            rest = self.lanewise(Op::Sub, ty, &[rest, multiple]);
            quotient = self.lanewise(Op::Add, ty, &[estimate, quotient]);
        }
        let (low, corrected, sign) = match op {
            Op::Div => (
                quotient,
                self.lanewise_with(Op::Add, ty, quotient, 1),
                self.lanewise(Op::Xor, ty, &[a, b]),
            ),
            _ => (rest, self.lanewise(Op::Sub, ty, &[rest, divisor]), a),
        };
        let is_right = self.compare(Op::Lt, ty, rest, divisor);
        let magnitude = self.blend(Size::Double, is_right, low, corrected);
        if signed_or_not == ty {
            return magnitude;
        }
        let sign = self.shift(Op::Shr, Type::I64, sign, 63);
        let flipped = self.lanewise(Op::Xor, ty, &[magnitude, sign]);
        self.lanewise(Op::Sub, ty, &[flipped, sign])
    }

    /// With 64 bits, the divisor must be a power of two.
    fn divide_signed(&mut self, ty: Type, a: Reg, divisor: u32) -> Reg {
        let sign = self.shift(Op::Shr, ty, a, ty.bits() - 1);
        if divisor.is_power_of_two() {
            let bias =
                self.shift(Op::Shr, Size::of(ty).unsigned(), sign, ty.bits() - divisor.ilog2());
            let biased = self.lanewise(Op::Add, ty, &[a, bias]);
            return self.shift(Op::Shr, ty, biased, divisor.ilog2());
        }
        let magnitude = self.lanewise(Op::Abs, ty, &[a]);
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
        let factor = self.splat_bits(Size::Word, factor.into());
        let odd = self.shift(Op::Shr, ty, a, 32);
        let [even, odd] = [a, odd].map(|words| self.multiply_low_words(words, factor));
        let even = self.shift(Op::Shr, ty, even, 32);
        let odd = self.lanewise_with(Op::And, ty, odd, u64::MAX << 32);
        self.lanewise(Op::Or, ty, &[even, odd])
    }
}
