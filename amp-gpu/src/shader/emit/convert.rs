//! Conversions between types, and to and from the words of memory.

use amp_core::ir::{Constant, Op, Type};
use naga::Expression;

use super::{
    ShaderEmitter,
    function::{ShaderValue, scalar},
};

impl ShaderEmitter<'_> {
    /// Rust's `as`.
    pub(super) fn cast(&mut self, a: ShaderValue, to: Type) -> ShaderValue {
        if let Some(constant) = a.constant() {
            return self.constant(Op::Cast(to).evaluate(&[constant]));
        }
        match a.ty {
            from if from == to => a,
            Type::Bool => {
                let [zero, one] = [0, 1].map(|bits| self.bits(to, bits));
                self.select(a, one, zero)
            }
            // A driver may drop a conversion there and back.
            Type::F32 | Type::F64 => {
                let a = self.hide(a);
                if to.is_integer() { self.saturate(a, to) } else { self.convert(a, to) }
            }
            // A driver may know the integer.
            _ if to.is_float() => {
                let is_misrounded =
                    self.driver.is_swiftshader && (a.ty, to) == (Type::U32, Type::F32);
                let float =
                    if is_misrounded { self.convert_halves(a) } else { self.convert(a, to) };
                self.hide(float)
            }
            from if from.bits() == to.bits() => self.bitcast(a, to),
            from => {
                // The source's sign decides how it is extended.
                let resized = match (from.is_signed(), to.bits()) {
                    (true, 64) => Type::I64,
                    (true, _) => Type::I32,
                    (false, _) => to.unsigned(),
                };
                let resized = self.convert(a, resized);
                self.bitcast(resized, to)
            }
        }
    }

    /// The native conversion, which differs among drivers for a float that is out of range.
    pub(super) fn convert(&mut self, a: ShaderValue, to: Type) -> ShaderValue {
        self.compute(to, &[a], Expression::As { expr: a.node, target: scalar(to) })
    }

    /// A `U32` as an `F32`. Both halves convert exactly, so only their sum rounds.
    fn convert_halves(&mut self, a: ShaderValue) -> ShaderValue {
        let halves = [self.apply_with(Op::Shr, a, 16), self.apply_with(Op::And, a, 0xffff)];
        let [high, low] = halves.map(|half| self.convert(half, Type::F32));
        let high = self.apply_with(Op::Mul, high, 65_536f32.to_bits().into());
        self.apply(Op::Add, &[high, low])
    }

    fn saturate(&mut self, a: ShaderValue, to: Type) -> ShaderValue {
        let magnitude = to.bits() - u32::from(to.is_signed());
        let end = (1u128 << magnitude) as f64;
        let start = if to.is_signed() { -end } else { 0.0 };
        let mut result = self.convert(a, to);
        for (op, bound) in [(Op::Ge, end), (Op::Le, start)] {
            let bound = Constant::from(bound);
            let extreme = self.constant(Op::Cast(to).evaluate(&[bound]));
            let bound = self.constant(Op::Cast(a.ty).evaluate(&[bound]));
            let beyond = self.binary(super::arithmetic::operator(op), Type::Bool, a, bound);
            result = self.select(beyond, extreme, result);
        }
        let is_nan = self.any_is_nan(&[a]);
        let zero = self.bits(to, 0);
        self.select(is_nan, zero, result)
    }

    pub(super) fn bitcast(&mut self, a: ShaderValue, to: Type) -> ShaderValue {
        if a.ty == to {
            return a;
        }
        if let Some(constant) = a.constant() {
            return self.bits(to, constant.bits());
        }
        let ty = self.scalar_type(to);
        self.compute(to, &[a], Expression::Bitcast { expr: a.node, ty }).from(a.origin)
    }

    /// The `U32`s that hold `a`, the low one first.
    pub(super) fn split_words(&mut self, a: ShaderValue) -> Vec<ShaderValue> {
        match a.ty.bits() {
            1 => vec![self.cast(a, Type::U32)],
            32 => vec![self.bitcast(a, Type::U32)],
            _ => {
                let low = self.bitcast(a, Type::U64);
                let high = self.apply_with(Op::Shr, low, 32);
                vec![self.cast(low, Type::U32), self.cast(high, Type::U32)]
            }
        }
    }

    /// The reverse of [`ShaderEmitter::split_words`].
    pub(super) fn join_words(&mut self, ty: Type, words: &[ShaderValue]) -> ShaderValue {
        match ty.bits() {
            1 => self.apply_with(Op::Ne, words[0], 0),
            32 => self.bitcast(words[0], ty),
            _ => {
                let [low, high] = [words[0], words[1]].map(|word| self.cast(word, Type::U64));
                let high = self.apply_with(Op::Shl, high, 32);
                let bits = self.apply(Op::Or, &[low, high]);
                self.bitcast(bits, ty)
            }
        }
    }
}
