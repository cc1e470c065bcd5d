//! Operations on vectors whose lanes keep their size, made from others where the processor lacks
//! them.

use amp_core::ir::{Constant, Op, Type};

use crate::mir::{MirBuilder, Opcode, Origin, RegClass, Size, VReg};

impl MirBuilder<'_> {
    pub(crate) fn splat(&mut self, size: Size, scalar: VReg) -> VReg {
        match self.number(scalar) {
            Some(bits) => self.splat_bits(size, bits),
            None => self.pure(RegClass::Vector, Opcode::Splat(size), &[scalar]),
        }
    }

    pub(crate) fn splat_bits(&mut self, size: Size, bits: u64) -> VReg {
        let is_high = |word: usize| size == Size::Double && word % 2 == 1;
        self.vector_of(|word| if is_high(word) { bits >> 32 } else { bits } as u32)
    }

    pub(super) fn splat_float(&mut self, ty: Type, number: f64) -> VReg {
        self.splat_bits(Size::of(ty), Op::Cast(ty).evaluate(&[number.into()]).bits())
    }

    /// What all lanes hold, if `vector` is a constant with all alike.
    pub(super) fn splatted(&self, ty: Type, vector: VReg) -> Option<Constant> {
        let Origin::Pool(entry) = self.origin(vector) else { return None };
        let words = &self.code.pool[*entry as usize][..self.lanes()];
        let is_uniform = words.chunks(ty.words() as usize).all(|lane| words.starts_with(lane));
        is_uniform.then(|| Constant::new(ty, u64::from(words[1]) << 32 | u64::from(words[0])))
    }

    /// The bits of each lane of `op` on integers, if both operands are constant.
    pub(super) fn fold_lanes(&self, op: Op, ty: Type, operands: &[VReg]) -> Option<Vec<u64>> {
        let (&[a, b], true) = (operands, ty.is_integer()) else { return None };
        let (Origin::Pool(a), Origin::Pool(b)) = (self.origin(a), self.origin(b)) else {
            return None;
        };
        let words = ty.words() as usize;
        let lane = |entry: u32, word: usize| {
            let bits = &self.code.pool[entry as usize];
            Constant::new(ty, u64::from(bits[word + words - 1]) << 32 | u64::from(bits[word]))
        };
        Some(
            (0..self.lanes())
                .step_by(words)
                .map(|word| op.evaluate(&[lane(*a, word), lane(*b, word)]).bits())
                .collect(),
        )
    }

    pub(crate) fn first_lane(&mut self, size: Size, vector: VReg) -> VReg {
        self.pure(RegClass::Scalar, Opcode::FirstLane(size), &[vector])
    }

    pub(crate) fn can_permute(&self) -> bool {
        self.isa.can_permute()
    }

    /// The words of `source` at `positions`. The processor must be able to permute.
    pub(crate) fn permute_by(&mut self, source: VReg, positions: VReg) -> VReg {
        if self.supports(Opcode::Permute) {
            return self.pure(RegClass::Vector, Opcode::Permute, &[positions, source]);
        }
        let starts = self.lanewise_with(Op::Mul, Type::U32, positions, 0x0404_0404);
        let bytes = self.lanewise_with(Op::Add, Type::U32, starts, 0x0302_0100);
        self.pure(RegClass::Vector, Opcode::PermuteBytes, &[bytes, source])
    }

    pub(crate) fn permute(&mut self, source: VReg, position: impl Fn(usize) -> u32) -> VReg {
        let positions = self.vector_of(position);
        self.permute_by(source, positions)
    }

    /// A binary operation with constant bits on the right.
    pub(crate) fn lanewise_with(&mut self, op: Op, ty: Type, a: VReg, bits: u64) -> VReg {
        let b = self.splat_bits(Size::of(ty), bits);
        self.lanewise(op, ty, &[a, b])
    }

    /// Any operation but a comparison, a select, a cast and a maths function. A float `MulAdd` must
    /// be supported.
    pub(crate) fn lanewise(&mut self, op: Op, ty: Type, operands: &[VReg]) -> VReg {
        if let Some(combined) = self.combine(op, ty, operands) {
            return combined;
        }
        if ty.is_float() {
            return self
                .native(op, ty, operands)
                .unwrap_or_else(|| self.expand_float(op, ty, operands));
        }
        if let Some(lanes) = self.fold_lanes(op, ty, operands) {
            let words = ty.words() as usize;
            return self.vector_of(|word| (lanes[word / words] >> (word % words * 32)) as u32);
        }
        let is_signless =
            matches!(op, Op::Add | Op::Sub | Op::Mul | Op::And | Op::Or | Op::Xor | Op::Shl);
        let ty = if is_signless { Size::of(ty).unsigned() } else { ty };
        let a = operands[0];
        let right = operands.get(1).and_then(|&b| self.splatted(ty, b)).map(Constant::bits);
        match (op, right) {
            (Op::Add | Op::Sub | Op::Or | Op::Xor, Some(0)) | (Op::Mul, Some(1)) => a,
            (Op::Mul, Some(factor)) if factor.is_power_of_two() => {
                self.shift(Op::Shl, ty, a, factor.ilog2())
            }
            (Op::Shl | Op::Shr, Some(count)) => self.shift(op, ty, a, count as u32 % ty.bits()),
            (Op::Shl | Op::Shr, None) => {
                let count = self.lanewise_with(Op::And, ty, operands[1], (ty.bits() - 1).into());
                self.native(op, ty, &[a, count])
                    .unwrap_or_else(|| self.by_scalars(op, ty, a, count))
            }
            _ => self
                .native(op, ty, operands)
                .unwrap_or_else(|| self.expand_integer(op, ty, operands)),
        }
    }

    pub(super) fn native(&mut self, op: Op, ty: Type, operands: &[VReg]) -> Option<VReg> {
        let opcode = Opcode::Lanewise(op, ty);
        self.supports(opcode).then(|| self.pure(RegClass::Vector, opcode, operands))
    }

    pub(crate) fn shift(&mut self, op: Op, ty: Type, a: VReg, count: u32) -> VReg {
        let opcode = Opcode::Shift(op, ty, count as u8);
        if count == 0 {
            return a;
        }
        if let Some(constant) = self.splatted(ty, a).filter(|_| ty.bits() >= 32) {
            let shifted = op.evaluate(&[constant, Constant::new(ty, count.into())]);
            return self.splat_bits(Size::of(ty), shifted.bits());
        }
        if self.supports(opcode) {
            return self.pure(RegClass::Vector, opcode, &[a]);
        }
        // A signed shift is an unsigned one with the sign bit extended afterwards.
        let (unsigned, sign) = (Size::of(ty).unsigned(), 1 << (ty.bits() - 1 - count));
        let shifted = self.shift(op, unsigned, a, count);
        let biased = self.lanewise_with(Op::Xor, unsigned, shifted, sign);
        self.lanewise_with(Op::Sub, unsigned, biased, sign)
    }

    /// Does an integer operation one lane at a time.
    pub(super) fn by_scalars(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> VReg {
        let (size, bytes) = (Size::of(ty), self.vector_bytes());
        let stash = self.stash(&[a, b]);
        for offset in (stash..stash + bytes).step_by(ty.words() as usize * 4) {
            let [left, right] = [offset, offset + bytes].map(|offset| self.in_frame(offset));
            let (a, b) = (self.load(size, left), self.load(size, right));
            let result = self.scalar(op, ty, a, b);
            self.store(size, left, result);
        }
        self.unstash(stash, 0)
    }

    fn expand_integer(&mut self, op: Op, ty: Type, operands: &[VReg]) -> VReg {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let (size, unsigned) = (Size::of(ty), Size::of(ty).unsigned());
        match op {
            Op::Neg => {
                let zero = self.splat_bits(size, 0);
                self.lanewise(Op::Sub, ty, &[zero, a])
            }
            Op::Not => self.lanewise_with(Op::Xor, ty, a, u64::MAX),
            Op::Abs if !ty.is_signed() => a,
            Op::Abs => {
                let negated = self.lanewise(Op::Neg, ty, &[a]);
                self.lanewise(Op::Max, ty, &[a, negated])
            }
            Op::Min | Op::Max => self.pick_by_blending(op, ty, a, b),
            Op::Mul => self.multiply_by_words(size, a, b),
            Op::Div | Op::Rem => self.divide(op, ty, a, b),
            Op::CountOnes => self.count_ones(unsigned, a),
            Op::TrailingZeros => {
                let (below, inverse) =
                    (self.lanewise_with(Op::Sub, ty, a, 1), self.lanewise(Op::Not, ty, &[a]));
                let trailing = self.lanewise(Op::And, ty, &[below, inverse]);
                self.lanewise(Op::CountOnes, ty, &[trailing])
            }
            Op::LeadingZeros => {
                let smeared = (0..ty.bits().ilog2()).fold(a, |x, level| {
                    let lower = self.shift(Op::Shr, unsigned, x, 1 << level);
                    self.lanewise(Op::Or, ty, &[x, lower])
                });
                let leading = self.lanewise(Op::Not, ty, &[smeared]);
                self.lanewise(Op::CountOnes, ty, &[leading])
            }
            Op::ReverseBits => (0..ty.bits().ilog2()).fold(a, |x, level| {
                let [low, high] = self.split_bit_groups(unsigned, x, 1 << level);
                let raised = self.shift(Op::Shl, unsigned, low, 1 << level);
                self.lanewise(Op::Or, ty, &[raised, high])
            }),
            _ => unreachable!("every processor has {op:?} of {ty}"),
        }
    }

    /// The even and the odd groups of `width` bits, both in the even places.
    fn split_bit_groups(&mut self, ty: Type, x: VReg, width: u32) -> [VReg; 2] {
        let even = u64::MAX / ((1 << width) + 1);
        let lowered = self.shift(Op::Shr, ty, x, width);
        [x, lowered].map(|groups| self.lanewise_with(Op::And, ty, groups, even))
    }

    fn count_ones(&mut self, ty: Type, a: VReg) -> VReg {
        let bytes = (0..3).fold(a, |x, level| {
            let groups = self.split_bit_groups(ty, x, 1 << level);
            self.lanewise(Op::Add, ty, &groups)
        });
        // No sum of bytes is over 64, so none carries into its neighbour.
        let total = (3..ty.bits().ilog2()).fold(bytes, |x, level| {
            let upper = self.shift(Op::Shr, ty, x, 1 << level);
            self.lanewise(Op::Add, ty, &[x, upper])
        });
        self.lanewise_with(Op::And, ty, total, 0xff)
    }

    pub(crate) fn multiply_low_words(&mut self, a: VReg, b: VReg) -> VReg {
        match self.splatted(Type::U64, b) {
            Some(factor) if factor.bits() == 0 => b,
            _ => self.pure(RegClass::Vector, Opcode::MultiplyLowWords, &[a, b]),
        }
    }

    fn multiply_by_words(&mut self, size: Size, a: VReg, b: VReg) -> VReg {
        let ty = Type::U64;
        let [a_high, b_high] = [a, b].map(|x| self.shift(Op::Shr, ty, x, 32));
        let low = self.multiply_low_words(a, b);
        let (low, high) = match size {
            Size::Word => (
                self.lanewise_with(Op::And, ty, low, u32::MAX.into()),
                self.multiply_low_words(a_high, b_high),
            ),
            Size::Double => {
                let crossed =
                    [self.multiply_low_words(a_high, b), self.multiply_low_words(a, b_high)];
                (low, self.lanewise(Op::Add, ty, &crossed))
            }
        };
        let high = self.shift(Op::Shl, ty, high, 32);
        self.lanewise(Op::Add, ty, &[low, high])
    }

    fn pick_by_blending(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> VReg {
        let (low, high) = if op == Op::Min { (a, b) } else { (b, a) };
        let a_wins = self.compare(Op::Lt, ty, low, high);
        self.blend(Size::of(ty), a_wins, a, b)
    }

    /// The `Min` or `Max` of floats that gives `b` if either is NaN.
    pub(super) fn pick(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> VReg {
        match self.supports(Opcode::Pick(op, ty)) {
            true => self.pure(RegClass::Vector, Opcode::Pick(op, ty), &[a, b]),
            false => self.pick_by_blending(op, ty, a, b),
        }
    }

    fn expand_float(&mut self, op: Op, ty: Type, operands: &[VReg]) -> VReg {
        let (a, b) = (operands[0], operands[operands.len().min(2) - 1]);
        let (size, sign) = (Size::of(ty), 1 << (ty.bits() - 1));
        match op {
            Op::Neg => self.lanewise_with(Op::Xor, size.unsigned(), a, sign),
            Op::Abs => self.lanewise_with(Op::And, size.unsigned(), a, !sign),
            Op::Min | Op::Max => {
                let picked = self.pick(op, ty, a, b);
                if self.splatted(ty, b).is_some_and(|constant| !constant.float().is_nan()) {
                    return picked;
                }
                let b_is_nan = self.compare(Op::Ne, ty, b, b);
                self.blend(size, b_is_nan, a, picked)
            }
            Op::MulAddLoose => self.native(Op::MulAdd, ty, operands).unwrap_or_else(|| {
                let product = self.lanewise(Op::Mul, ty, &[a, b]);
                self.lanewise(Op::Add, ty, &[product, operands[2]])
            }),
            Op::Floor | Op::Ceil | Op::Trunc | Op::RoundTiesEven => self.round_by_adding(op, ty, a),
            _ => unreachable!("every processor has {op:?} of {ty}"),
        }
    }

    fn round_by_adding(&mut self, op: Op, ty: Type, a: VReg) -> VReg {
        let (size, bits) = (Size::of(ty), Size::of(ty).unsigned());
        let fraction_bits =
            if ty == Type::F32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS } - 1;
        let whole_from = self.splat_float(ty, (1u64 << fraction_bits) as f64);
        let sign = self.lanewise_with(Op::And, bits, a, 1 << (ty.bits() - 1));
        let magnitude = self.lanewise(Op::Abs, ty, &[a]);
        let shifted = self.lanewise(Op::Add, ty, &[magnitude, whole_from]);
        let nearest = self.lanewise(Op::Sub, ty, &[shifted, whole_from]);
        let signed = self.lanewise(Op::Or, bits, &[nearest, sign]);
        let overshoot = match op {
            Op::Floor => Some((signed, -1.0, [a, signed])),
            Op::Ceil => Some((signed, 1.0, [signed, a])),
            Op::Trunc => Some((nearest, -1.0, [magnitude, nearest])),
            _ => None,
        };
        let rounded = overshoot.map_or(signed, |(rounded, step, [low, high])| {
            let (is_over, step) = (self.compare(Op::Lt, ty, low, high), self.splat_float(ty, step));
            let stepped = self.lanewise(Op::Add, ty, &[rounded, step]);
            let corrected = self.blend(size, is_over, stepped, rounded);
            self.lanewise(Op::Or, bits, &[corrected, sign])
        });
        let has_fraction = self.compare(Op::Lt, ty, magnitude, whole_from);
        self.blend(size, has_fraction, rounded, a)
    }
}
