//! Integer division, which no vector instruction does.

use amp_core::ir::{Constant, Op, Type};

use crate::mir::{MirBuilder, Opcode, Size, VReg};

/// Division of magnitudes with so many bits by a constant: `(n * multiplier) >> (bits + shift)`.
#[derive(Clone, Copy)]
pub(crate) struct Reciprocal {
    pub(crate) multiplier: u64,
    pub(crate) shift: u32,
}

impl Reciprocal {
    /// The multiplier has a bit more only where none with `bits` is exact for all `n` up to `largest`.
    pub(crate) fn new(bits: u32, divisor: u32, largest: u32) -> Self {
        let divisor = u128::from(divisor);
        let is_exact = |&shift: &u32| {
            let power = 1u128 << (bits + shift);
            (power.next_multiple_of(divisor) - power) * u128::from(largest) < power
        };
        let shift = (0..bits).find(is_exact).unwrap_or(bits);
        Self { multiplier: (1u128 << (bits + shift)).div_ceil(divisor) as u64, shift }
    }
}

impl MirBuilder<'_> {
    /// `Div` or `Rem` of a 32-bit scalar by a constant, if a multiplication can do it.
    pub(super) fn divide_scalar(&mut self, op: Op, a: VReg, divisor: Constant) -> Option<VReg> {
        let ty = divisor.ty();
        let number = u32::try_from(divisor.integer()).ok().filter(|&number| number > 1)?;
        let largest = if ty.is_signed() { 1 << 31 } else { u32::MAX };
        let Reciprocal { multiplier, shift } = Reciprocal::new(32, number, largest);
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
    pub(super) fn divide(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> VReg {
        let divisor =
            self.splatted(ty, b).and_then(|divisor| u32::try_from(divisor.integer()).ok());
        let divisor = divisor.filter(|&divisor| divisor > 1);
        let size = Size::of(ty);
        let constant = self.splatted(ty, b).map(|divisor| [self.constant(divisor.bits())]);
        let shared = constant.or_else(|| self.operands_of(b, Opcode::Splat(size)));
        let can_estimate =
            self.supports(Opcode::Lanewise(Op::CastInRange(size.unsigned()), float_of(size)));
        let quotient = match (divisor, shared) {
            (Some(divisor), _)
                if ty.is_signed() && (ty.bits() == 32 || divisor.is_power_of_two()) =>
            {
                self.divide_signed(ty, a, divisor)
            }
            (Some(divisor), _) if ty.bits() == 32 => self.divide_magnitude(a, divisor, u32::MAX),
            (_, Some([divisor])) if size == Size::Word || !can_estimate => {
                return self.divide_by_scalar(op, ty, a, divisor);
            }
            _ if ty.bits() == 32 && !can_estimate => self.divide_in_doubles(ty, a, b),
            _ if self.supports(Opcode::Lanewise(Op::Floor, Type::F64)) => {
                return self.divide_by_estimates(op, ty, a, b);
            }
            _ => return self.by_scalars(op, ty, a, b),
        };
        if op == Op::Div {
            return quotient;
        }
        let multiple = self.lanewise(Op::Mul, ty, &[quotient, b]);
        self.lanewise(Op::Sub, ty, &[a, multiple])
    }

    /// An `f64` quotient of words is never rounded up to a whole number.
    fn divide_in_doubles(&mut self, ty: Type, a: VReg, b: VReg) -> VReg {
        let [a, b] = [a, b].map(|x| self.cast(Op::Cast(Type::F64), ty, [x; 2]));
        let quotient = [0, 1].map(|half| self.lanewise(Op::Div, Type::F64, &[a[half], b[half]]));
        self.cast(Op::CastInRange(ty), Type::F64, quotient)[0]
    }

    /// One scalar division gives a reciprocal with which all quotients are at most 1 too low.
    fn divide_by_scalar(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> VReg {
        let (size, unsigned) = (Size::of(ty), Size::of(ty).unsigned());
        let (zero, all_ones) = (self.constant(0), self.integer(ty, -1));
        let negated = self.scalar(Op::Sub, ty, zero, b);
        let divisor = if ty.is_signed() { self.scalar(Op::Max, ty, b, negated) } else { b };
        let reciprocal = self.scalar(Op::Div, unsigned, all_ones, divisor);
        let [b, divisor, reciprocal] =
            [b, divisor, reciprocal].map(|scalar| self.splat(size, scalar));
        let dividend = self.lanewise(Op::Abs, ty, &[a]);
        let quotient = match size {
            Size::Word => self.multiply_high(dividend, reciprocal),
            Size::Double => self.multiply_high_doubles(dividend, reciprocal),
        };
        let multiple = self.lanewise(Op::Mul, unsigned, &[quotient, divisor]);
        let rest = self.lanewise(Op::Sub, unsigned, &[dividend, multiple]);
        self.finish_division(op, ty, [a, b], [quotient, rest, divisor])
    }

    /// Two estimates in floats of the same size, both a little low, leave less than twice the divisor.
    fn divide_by_estimates(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> VReg {
        let (size, unsigned) = (Size::of(ty), Size::of(ty).unsigned());
        let float = float_of(size);
        let epsilon = if size == Size::Word { f32::EPSILON.into() } else { f64::EPSILON };
        let [dividend, divisor] = [a, b].map(|x| self.lanewise(Op::Abs, ty, &[x]));
        let to_float = |this: &mut Self, x| this.cast(Op::Cast(float), unsigned, [x; 2])[0];
        // Four roundings add at most two epsilons.
        let operands = [self.splat_float(float, 1.0 - 4.0 * epsilon), to_float(self, divisor)];
        let reciprocal = self.lanewise(Op::Div, float, &operands);
        let (mut quotient, mut rest) = (self.splat_bits(size, 0), dividend);
        for _ in 0..2 {
            let operands = [to_float(self, rest), reciprocal];
            let estimate = self.lanewise(Op::Mul, float, &operands);
            let [estimate, _] = self.cast(Op::CastInRange(unsigned), float, [estimate; 2]);
            let multiple = self.lanewise(Op::Mul, unsigned, &[estimate, divisor]);
            rest = self.lanewise(Op::Sub, unsigned, &[rest, multiple]);
            quotient = self.lanewise(Op::Add, unsigned, &[estimate, quotient]);
        }
        self.finish_division(op, ty, [a, b], [quotient, rest, divisor])
    }

    /// `a / b` or `a % b`, from a division of their magnitudes whose quotient may be 1 too low.
    fn finish_division(
        &mut self,
        op: Op,
        ty: Type,
        [a, b]: [VReg; 2],
        [quotient, rest, divisor]: [VReg; 3],
    ) -> VReg {
        let (size, unsigned) = (Size::of(ty), Size::of(ty).unsigned());
        let (magnitude, sign) = if op == Op::Div {
            let is_right = self.compare(Op::Lt, unsigned, rest, divisor);
            let raised = self.lanewise_with(Op::Add, unsigned, quotient, 1);
            (
                self.blend(size, is_right, quotient, raised),
                self.lanewise(Op::Xor, unsigned, &[a, b]),
            )
        } else {
            let lowered = self.lanewise(Op::Sub, unsigned, &[rest, divisor]);
            (self.lanewise(Op::Min, unsigned, &[rest, lowered]), a)
        };
        if !ty.is_signed() {
            return magnitude;
        }
        let sign = self.shift(Op::Shr, ty, sign, ty.bits() - 1);
        let flipped = self.lanewise(Op::Xor, ty, &[magnitude, sign]);
        self.lanewise(Op::Sub, ty, &[flipped, sign])
    }

    /// With 64 bits, the divisor must be a power of two.
    fn divide_signed(&mut self, ty: Type, a: VReg, divisor: u32) -> VReg {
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

    fn divide_magnitude(&mut self, a: VReg, divisor: u32, largest: u32) -> VReg {
        let ty = Type::U32;
        let Reciprocal { multiplier, shift } = Reciprocal::new(32, divisor, largest);
        let factor = self.splat_bits(Size::Word, multiplier);
        let high = self.multiply_high(a, factor);
        if multiplier >> 32 == 0 {
            return self.shift(Op::Shr, ty, high, shift);
        }
        // The multiplier's top bit adds `a`. This halves that sum without overflowing.
        let gap = self.lanewise(Op::Sub, ty, &[a, high]);
        let half_gap = self.shift(Op::Shr, ty, gap, 1);
        let mean = self.lanewise(Op::Add, ty, &[half_gap, high]);
        self.shift(Op::Shr, ty, mean, shift - 1)
    }

    /// The upper halves of the products of 64-bit lanes.
    fn multiply_high_doubles(&mut self, a: VReg, b: VReg) -> VReg {
        let ty = Type::U64;
        let upper = |this: &mut Self, x| this.shift(Op::Shr, ty, x, 32);
        let multiply_add = |this: &mut Self, a, b, addend| {
            let product = this.multiply_low_words(a, b);
            this.lanewise(Op::Add, ty, &[product, addend])
        };
        let (a_high, b_high, lowest) =
            (upper(self, a), upper(self, b), self.multiply_low_words(a, b));
        let carry = upper(self, lowest);
        let first = multiply_add(self, a_high, b, carry);
        let first_low = self.lanewise_with(Op::And, ty, first, u32::MAX.into());
        let second = multiply_add(self, a, b_high, first_low);
        let carries = [upper(self, first), upper(self, second)];
        let carry = self.lanewise(Op::Add, ty, &carries);
        multiply_add(self, a_high, b_high, carry)
    }

    /// The upper words of the products. All lanes of `factor` are alike.
    fn multiply_high(&mut self, a: VReg, factor: VReg) -> VReg {
        let ty = Type::U64;
        let odd = self.shift(Op::Shr, ty, a, 32);
        let [even, odd] = [a, odd].map(|words| self.multiply_low_words(words, factor));
        if self.supports(Opcode::PermuteTwo) {
            let picks = (0..self.lanes()).map(|lane| Some(([even, odd][lane % 2], lane | 1)));
            return self.shuffle(&picks.collect::<Vec<_>>());
        }
        let even = self.shift(Op::Shr, ty, even, 32);
        let odd = self.lanewise_with(Op::And, ty, odd, u64::MAX << 32);
        self.lanewise(Op::Or, ty, &[even, odd])
    }
}

fn float_of(size: Size) -> Type {
    if size == Size::Word { Type::F32 } else { Type::F64 }
}
