//! Casts, with Rust's rounding and saturation.

use amp_core::ir::{Op, Type};

use crate::mir::{MirBuilder, Opcode, RegClass, Size, VReg};

/// A value in each of a vector's worth of lanes. One of 64 bits takes both registers, the lower
/// lanes first. Any other has the same register twice.
pub(crate) type Part = [VReg; 2];

const TWO_TO_31: f64 = (1u64 << 31) as f64;
const TWO_TO_32: f64 = (1u64 << 32) as f64;
/// From here to twice this, an `f64`'s low bits count in ones.
const TWO_TO_52: f64 = (1u64 << 52) as f64;

impl MirBuilder<'_> {
    /// A `Cast` or `CastInRange` of numbers.
    pub(crate) fn cast(&mut self, op: Op, from: Type, a: Part) -> Part {
        let (Op::Cast(to) | Op::CastInRange(to)) = op else { unreachable!("{op:?} is no cast") };
        let saturates = op == Op::Cast(to);
        match (from, to) {
            (Type::F32, Type::I64 | Type::U64) => {
                let wide = self.cast(Op::Cast(Type::F64), from, a);
                self.cast(op, Type::F64, wide)
            }
            (Type::I64 | Type::U64, Type::F32) => {
                let exact = a.map(|half| self.round_to_odd(from, half));
                let wide = self.cast(Op::Cast(Type::F64), from, exact);
                self.cast(op, Type::F64, wide)
            }
            _ if from.bits() < to.bits() => [0, 1].map(|half| self.widen(from, to, a[0], half)),
            (Type::F64, Type::I32 | Type::U32) if saturates => {
                let clamped = a.map(|half| self.clamp_to_word(to, half));
                [self.narrow(from, to, clamped); 2]
            }
            _ if from.bits() > to.bits() => [self.narrow(from, to, a); 2],
            _ if from.is_float() == to.is_float() => a,
            _ if to.is_float() => a.map(|half| self.integer_to_float(from, to, half)),
            _ if saturates => a.map(|half| self.saturate(from, to, half)),
            _ => a.map(|half| self.float_to_integer(from, to, half)),
        }
    }

    fn with_float(&mut self, op: Op, ty: Type, a: VReg, number: f64) -> VReg {
        let b = self.splat_float(ty, number);
        self.lanewise(op, ty, &[a, b])
    }

    fn widen(&mut self, from: Type, to: Type, a: VReg, half: usize) -> VReg {
        let to = match from {
            Type::I32 if to.is_integer() => Type::I64,
            Type::U32 if to.is_integer() => Type::U64,
            _ => to,
        };
        if self.supports(Opcode::Widen(from, to, half)) {
            return self.pure(RegClass::Vector, Opcode::Widen(from, to, half), &[a]);
        }
        let wide = self.widen(from, Type::I64, a, half);
        match from {
            Type::U32 => self.small_to_float(wide),
            _ => self.integer_to_float(Type::I64, to, wide),
        }
    }

    fn narrow(&mut self, from: Type, to: Type, a: Part) -> VReg {
        if from.is_integer() && self.supports(Opcode::PermuteTwo) {
            let positions = self.vector_of(|lane| 2 * lane as u32);
            return self.pure(RegClass::Vector, Opcode::PermuteTwo, &[positions, a[0], a[1]]);
        }
        let opcode = if from.is_integer() {
            Opcode::Narrow(Type::U64, Type::U32)
        } else {
            Opcode::Narrow(from, to)
        };
        if self.supports(opcode) {
            return self.pure(RegClass::Vector, opcode, &a);
        }
        // Adding this leaves a whole number's low word, in two's complement, in the float's.
        let words = a.map(|half| {
            let whole = self.lanewise(Op::Trunc, from, &[half]);
            self.with_float(Op::Add, from, whole, 1.5 * TWO_TO_52)
        });
        self.narrow(Type::U64, Type::U32, words)
    }

    /// Brings `f64` into the range of a 32-bit integer, with 0 for NaN.
    fn clamp_to_word(&mut self, to: Type, a: VReg) -> VReg {
        let ty = Type::F64;
        let least = if to.is_signed() { -TWO_TO_31 } else { 0.0 };
        let above = self.with_float(Op::Max, ty, a, least);
        let clamped = self.with_float(Op::Min, ty, above, least + TWO_TO_32 - 1.0);
        self.zero_where_nan(ty, to, a, clamped)
    }

    /// `clamped` has the least integer where `a` is NaN, which is right only if it is unsigned.
    fn zero_where_nan(&mut self, from: Type, to: Type, a: VReg, clamped: VReg) -> VReg {
        if !to.is_signed() {
            return clamped;
        }
        let (is_number, zero) = (self.compare(Op::Eq, from, a, a), self.splat_bits(Size::Word, 0));
        self.blend(Size::of(from), is_number, clamped, zero)
    }

    fn saturate(&mut self, from: Type, to: Type, a: VReg) -> VReg {
        if let Some(converted) = self.native(Op::Cast(to), from, &[a]) {
            return converted;
        }
        let (size, magnitude_bits) = (Size::of(to), to.bits() - u32::from(to.is_signed()));
        let limit = 2f64.powi(magnitude_bits as i32);
        let above = self.with_float(Op::Max, from, a, if to.is_signed() { -limit } else { 0.0 });
        let converted = self.float_to_integer(from, to, above);
        let (limit, largest) = (
            self.splat_float(from, limit),
            self.splat_bits(size, u64::MAX >> (64 - magnitude_bits)),
        );
        let is_over = self.compare(Op::Le, from, limit, a);
        let clamped = self.blend(size, is_over, largest, converted);
        self.zero_where_nan(from, to, a, clamped)
    }

    /// Between types of one size, for values in range.
    fn float_to_integer(&mut self, from: Type, to: Type, a: VReg) -> VReg {
        if let Some(converted) = self.native(Op::CastInRange(to), from, &[a]) {
            return converted;
        }
        if from == Type::F32 {
            let (limit, lowered) =
                (self.splat_float(from, TWO_TO_31), self.with_float(Op::Sub, from, a, TWO_TO_31));
            let [small, large] = [a, lowered].map(|x| self.float_to_integer(from, Type::I32, x));
            let large = self.lanewise_with(Op::Xor, to, large, 1 << 31);
            let is_small = self.compare(Op::Lt, from, a, limit);
            return self.blend(Size::Word, is_small, small, large);
        }
        let whole = self.lanewise(Op::Trunc, from, &[a]);
        let scaled = self.with_float(Op::Mul, from, whole, 1.0 / TWO_TO_32);
        let high = self.lanewise(Op::Floor, from, &[scaled]);
        let high_value = self.with_float(Op::Mul, from, high, TWO_TO_32);
        let low = self.lanewise(Op::Sub, from, &[whole, high_value]);
        let [low, high] =
            [low, high].map(|word| self.with_float(Op::Add, from, word, 1.5 * TWO_TO_52));
        let low = self.lanewise_with(Op::And, to, low, u32::MAX.into());
        let high = self.shift(Op::Shl, Type::U64, high, 32);
        self.lanewise(Op::Or, to, &[low, high])
    }

    /// A `U64` below 2^52 as an `f64`.
    fn small_to_float(&mut self, a: VReg) -> VReg {
        let biased = self.lanewise_with(Op::Or, Type::U64, a, TWO_TO_52.to_bits());
        self.with_float(Op::Sub, Type::F64, biased, TWO_TO_52)
    }

    /// Between types of one size. Without the instruction, each half of the bits converts exactly
    /// and only their sum rounds.
    fn integer_to_float(&mut self, from: Type, to: Type, a: VReg) -> VReg {
        if let Some(converted) = self.native(Op::Cast(to), from, &[a]) {
            return converted;
        }
        let (unsigned, half_bits) = (Size::of(from).unsigned(), from.bits() / 2);
        let bias = u64::from(from.is_signed()) << (from.bits() - 1);
        let biased = self.lanewise_with(Op::Xor, unsigned, a, bias);
        let low = self.lanewise_with(Op::And, unsigned, a, (1 << half_bits) - 1);
        let high = self.shift(Op::Shr, unsigned, biased, half_bits);
        let [low, high] = [low, high].map(|half| match to {
            Type::F32 => self.integer_to_float(Type::I32, to, half),
            _ => self.small_to_float(half),
        });
        let high = self.with_float(Op::Mul, to, high, (1u64 << half_bits) as f64);
        let high =
            if from.is_signed() { self.with_float(Op::Sub, to, high, bias as f64) } else { high };
        self.lanewise(Op::Add, to, &[high, low])
    }

    /// Folds the bits that an `f64` would lose into one that it keeps, so that rounding to `f32`
    /// by way of it rounds only once.
    fn round_to_odd(&mut self, ty: Type, a: VReg) -> VReg {
        const LOST: u64 = 0x7ff;
        let lost = self.lanewise_with(Op::And, ty, a, LOST);
        let sticky = self.lanewise_with(Op::Add, ty, lost, LOST);
        let marked = self.lanewise(Op::Or, ty, &[a, sticky]);
        let odd = self.lanewise_with(Op::And, ty, marked, !LOST);
        let (magnitude, limit) =
            (self.lanewise(Op::Abs, ty, &[a]), self.splat_bits(Size::Double, 1 << 53));
        let is_exact = self.compare(Op::Lt, Type::U64, magnitude, limit);
        self.blend(Size::Double, is_exact, a, odd)
    }

    /// The low and the high words of 64-bit values.
    pub(crate) fn split_words(&mut self, a: Part) -> [VReg; 2] {
        let high = a.map(|half| self.shift(Op::Shr, Type::U64, half, 32));
        [a, high].map(|words| self.narrow(Type::U64, Type::U32, words))
    }

    /// The 64-bit values with these low and high words.
    pub(crate) fn join_words(&mut self, words: [VReg; 2]) -> Part {
        [0, 1].map(|half| {
            let [low, high] = words.map(|word| self.widen(Type::U32, Type::U64, word, half));
            let high = self.shift(Op::Shl, Type::U64, high, 32);
            self.lanewise(Op::Or, Type::U64, &[low, high])
        })
    }
}
