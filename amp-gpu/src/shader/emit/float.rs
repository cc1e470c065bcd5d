//! Operations on floats.
//!
//! Drivers rewrite float expressions as if they were exact: `(a + b) - b` becomes `a`, and `x * 0`
//! becomes 0. Adding an opaque zero to its bits hides an operand from that, for one integer
//! instruction. Operands are hidden where a rewrite could cancel a term or move a constant, but a
//! product may still be fused with a sum. A float that goes to its bits and back is always hidden.
//!
//! A driver must not learn that an operand is zero either. So a float is hidden where it comes from
//! an integer, and a constant where it goes into a variable, memory or a choice.
//!
//! Every shader language lets a driver assume that no float is NaN. So unless it is llvmpipe, the
//! bits decide what a comparison, a minimum or a maximum makes of one.

use amp_core::ir::{Constant, MathFunction, Op, Type};
use naga::{MathFunction as Native, UnaryOperator};

use super::{
    ShaderEmitter,
    arithmetic::operator,
    function::{KnownAs, ShaderValue},
    inputs::OpaqueZero,
};
use crate::shader::Driver;

/// What a driver's optimiser sees in a float.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Producer {
    /// Nothing that it can take apart.
    Opaque,
    /// Not even which value it is.
    Hidden,
    Sum,
    /// A sum with a negative term, which another sum could cancel.
    Difference,
    Product,
    Negation,
    /// A minimum or maximum.
    Extreme,
    /// An integer that is the bits of a float.
    Bits,
}

impl ShaderValue {
    /// Whether it is the literal `0.0`.
    fn is_zero(self) -> bool {
        self.ty.is_float()
            && self.producer != Producer::Hidden
            && self.constant().is_some_and(|constant| constant.bits() == 0)
    }

    /// Two reads of one variable are the same value, also if it was hidden before.
    pub(super) fn producer_when_stored(self) -> Producer {
        if self.producer == Producer::Hidden { Producer::Opaque } else { self.producer }
    }
}

/// Whether the emitter writes this float function itself, and not the maths library.
pub(in crate::shader) fn is_native(op: Op, driver: Driver) -> bool {
    match op {
        Op::FastMath(function) => native(function).is_some(),
        // It takes the place of a branch that is rarely taken.
        Op::Scale => driver.is_software,
        _ => op == Op::MulAdd,
    }
}

fn native(function: MathFunction) -> Option<Native> {
    Some(match function {
        MathFunction::Exp => Native::Exp,
        MathFunction::Exp2 => Native::Exp2,
        MathFunction::Ln => Native::Log,
        MathFunction::Log2 => Native::Log2,
        MathFunction::Powf => Native::Pow,
        MathFunction::Sin => Native::Sin,
        MathFunction::Cos => Native::Cos,
        MathFunction::Tan => Native::Tan,
        MathFunction::Asin => Native::Asin,
        MathFunction::Acos => Native::Acos,
        MathFunction::Atan => Native::Atan,
        MathFunction::Atan2 => Native::Atan2,
        MathFunction::Sinh => Native::Sinh,
        MathFunction::Cosh => Native::Cosh,
        MathFunction::Tanh => Native::Tanh,
        _ => return None,
    })
}

impl ShaderEmitter<'_> {
    pub(super) fn float_op(&mut self, op: Op, operands: &[ShaderValue]) -> ShaderValue {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let function = match op {
            Op::Neg => {
                // `-(x - x)` would become `x - x`, which has the other zero.
                let is_sum = matches!(a.producer, Producer::Sum | Producer::Difference);
                let a = self.hide_if(is_sum && !self.driver.is_llvmpipe, a);
                return self.unary(UnaryOperator::Negate, a).produced_by(Producer::Negation);
            }
            Op::Add | Op::Sub => return self.sum(op, a, b),
            Op::Mul | Op::Div => {
                let [a, b] = self.factors(op, a, b);
                return self.binary(operator(op), a.ty, a, b).produced_by(Producer::Product);
            }
            Op::MulAdd | Op::MulAddLoose => {
                let [x, y] = self.factors(Op::Mul, a, operands[1]);
                return self.builtin(Native::Fma, &[x, y, b]).produced_by(Producer::Sum);
            }
            Op::Scale => return self.scale(a, b),
            Op::Min | Op::Max if !self.driver.is_llvmpipe => return self.extreme(op, a, b),
            Op::Min | Op::Max => {
                // Two of these in a row would become a clamp, which treats NaN in its own way.
                let operands = [a, b].map(|x| self.hide_if(x.producer == Producer::Extreme, x));
                let function = if op == Op::Min { Native::Min } else { Native::Max };
                return self.builtin(function, &operands).produced_by(Producer::Extreme);
            }
            // The native `!=` is false for NaN on Vulkan.
            Op::Ne => {
                let equal = self.float_op(Op::Eq, operands);
                return self.apply(Op::Not, &[equal]);
            }
            _ if op.is_comparison() && !self.driver.is_llvmpipe => {
                let has_nan = self.any_is_nan(&[a, b]);
                let ordered = self.apply(Op::Not, &[has_nan]);
                let holds = self.binary(operator(op), Type::Bool, a, b);
                return self.apply(Op::And, &[holds, ordered]);
            }
            _ if op.is_comparison() => {
                // A choice between the operands would become `min` or `max`, which drop a NaN.
                let (a, b) = match a.constant() {
                    None => (self.disguise(a), b),
                    Some(_) => (a, self.disguise(b)),
                };
                return self.binary(operator(op), Type::Bool, a, b);
            }
            Op::Abs => Native::Abs,
            Op::Sqrt => Native::Sqrt,
            Op::Floor => Native::Floor,
            Op::Ceil => Native::Ceil,
            Op::Trunc => Native::Trunc,
            Op::RoundTiesEven => Native::Round,
            Op::FastMath(function) => native(function).expect("the others have been expanded"),
            _ => unreachable!("{op:?} has been expanded"),
        };
        self.builtin(function, operands)
    }

    /// By their bits, with a mask that keeps the driver from seeing a test for NaN.
    pub(super) fn any_is_nan(&mut self, floats: &[ShaderValue]) -> ShaderValue {
        let ty = floats[0].ty;
        let mut largest = None;
        for &float in floats {
            match float.constant() {
                Some(constant) if constant.float().is_nan() => return self.constant(true),
                Some(_) => continue,
                None => {}
            }
            let mut mask = self.bits(ty.unsigned(), (1 << (ty.bits() - 1)) - 1);
            if !self.driver.is_llvmpipe {
                mask = self.add_opaque_zero(mask, OpaqueZero::Zero);
            }
            let bits = self.bitcast(float, ty.unsigned());
            let size = self.apply(Op::And, &[bits, mask]);
            largest = Some(largest.map_or(size, |other| self.apply(Op::Max, &[other, size])));
        }
        let infinity = Op::Cast(ty).evaluate(&[f64::INFINITY.into()]);
        match largest {
            Some(largest) => self.apply_with(Op::Gt, largest, infinity.bits()),
            None => self.constant(false),
        }
    }

    fn extreme(&mut self, op: Op, a: ShaderValue, b: ShaderValue) -> ShaderValue {
        let function = if op == Op::Min { Native::Min } else { Native::Max };
        let native = self.builtin(function, &[a, b]);
        [(b, a), (a, b)].into_iter().fold(native, |result, (one, other)| {
            let is_nan = self.any_is_nan(&[one]);
            self.select(is_nan, other, result)
        })
    }

    fn sum(&mut self, op: Op, a: ShaderValue, b: ShaderValue) -> ShaderValue {
        let cancels =
            op == Op::Sub || a.producer == Producer::Negation || b.producer == Producer::Negation;
        let has_constant = a.constant().is_some() || b.constant().is_some();
        let [hide_a, hide_b] = [a, b].map(|x| match x.producer {
            Producer::Negation => true,
            Producer::Difference if !self.driver.is_llvmpipe => true,
            Producer::Sum | Producer::Difference => cancels || has_constant,
            _ => x.is_zero(),
        });
        // Both may be the same value, perhaps loaded twice.
        let may_be_same =
            op == Op::Sub && !has_constant && (a.node == b.node || b.producer != Producer::Product);
        let a = self.hide_if(hide_a, a);
        let b = if hide_b || may_be_same { self.disguise(b) } else { b };
        let producer = if cancels { Producer::Difference } else { Producer::Sum };
        self.binary(operator(op), a.ty, a, b).produced_by(producer)
    }

    fn factors(&mut self, op: Op, a: ShaderValue, b: ShaderValue) -> [ShaderValue; 2] {
        let has_constant = a.constant().is_some() || b.constant().is_some();
        let [hide_a, hide_b] = [a, b].map(|x| match x.producer {
            Producer::Product => has_constant || op == Op::Div,
            _ => x.is_zero(),
        });
        // A divisor in sight would be cancelled, or turned into a rounded reciprocal.
        // Hardware divides by the reciprocal anyway, and nothing cancels in that of one.
        let is_reciprocal =
            !self.driver.is_software && a.constant().is_some_and(|a| a.float() == 1.0);
        let hide_b = hide_b || (op == Op::Div && !is_reciprocal);
        [self.hide_if(hide_a, a), if hide_b { self.disguise(b) } else { b }]
    }

    /// `a * 2^n`, in two steps that each have a normal factor.
    fn scale(&mut self, a: ShaderValue, n: ShaderValue) -> ShaderValue {
        let (bias, fraction_bits) = if a.ty == Type::F32 { (127, 23) } else { (1023, 52) };
        let n = self.convert(n, Type::I32);
        let biased = self.apply_with(Op::Add, n, 2 * bias);
        let half = self.apply_with(Op::Shr, biased, 1);
        let rest = self.apply(Op::Sub, &[biased, half]);
        let [first, second] = [half, rest].map(|exponent| {
            let exponent = self.cast(exponent, a.ty.unsigned());
            let bits = self.apply_with(Op::Shl, exponent, fraction_bits);
            self.bitcast(bits, a.ty)
        });
        let partial = self.apply(Op::Mul, &[a, first]);
        let partial = self.hide(partial);
        self.apply(Op::Mul, &[partial, second])
    }

    /// A `Bitcast` in the kernel, as opposed to one on the way to memory.
    pub(super) fn reinterpret(&mut self, a: ShaderValue, to: Type) -> ShaderValue {
        let is_bits = a.producer == Producer::Bits || self.variant.exact.is_some();
        match (a.ty.is_float() || is_bits, to.is_float()) {
            (true, true) => {
                let bits = self.bitcast(a, to.unsigned());
                self.hidden_bits(bits, to)
            }
            (true, false) => self.bitcast(a, to).produced_by(Producer::Bits),
            (false, _) => self.bitcast(a, to),
        }
    }

    fn hide_if(&mut self, needed: bool, a: ShaderValue) -> ShaderValue {
        if needed { self.hide(a) } else { a }
    }

    /// The same float, in a form that the driver's optimiser knows nothing about.
    pub(super) fn hide(&mut self, a: ShaderValue) -> ShaderValue {
        if a.producer == Producer::Hidden {
            return a;
        }
        let bits = self.bitcast(a, a.ty.unsigned());
        self.hidden_bits(bits, a.ty)
    }

    /// `a`, hidden if it is a constant float.
    ///
    /// Mesa takes a choice between the bits of ±1.0 and ±0.0, of any type, for a conversion of the
    /// condition, and loses the zero's sign. So such a one is hidden even as an integer, and by an
    /// operation that the driver cannot factor out of both arms.
    pub(super) fn hide_constant(&mut self, a: ShaderValue) -> ShaderValue {
        let Some(constant) = a.constant() else { return a };
        let is_unit = match a.ty.bits() {
            32 => f32::from_bits(constant.bits() as u32).abs() == 1.0,
            _ => f64::from_bits(constant.bits()).abs() == 1.0,
        };
        if !is_unit {
            return self.hide_if(a.ty.is_float(), a);
        }
        let (bits, zero) = (self.bitcast(a, a.ty.unsigned()), self.opaque_zero(OpaqueZero::Zero));
        let zero = self.cast(zero, bits.ty);
        let bits = self.apply(Op::Xor, &[bits, zero]);
        self.bitcast(bits, a.ty).from(KnownAs::Computed)
    }

    /// A float that the driver cannot tell is `a`, nor the hidden `a`. It is for one operation
    /// only, so that it never meets itself.
    fn disguise(&mut self, a: ShaderValue) -> ShaderValue {
        let bits = self.bitcast(a, a.ty.unsigned());
        let bits = self.add_opaque_zero(bits, OpaqueZero::Disguise);
        self.bitcast(bits, a.ty)
    }

    pub(super) fn hidden_constant(&mut self, constant: Constant) -> ShaderValue {
        let bits = self.bits(constant.ty().unsigned(), constant.bits());
        self.hidden_bits(bits, constant.ty())
    }

    fn hidden_bits(&mut self, bits: ShaderValue, ty: Type) -> ShaderValue {
        let bits = self.add_opaque_zero(bits, OpaqueZero::Zero);
        self.bitcast(bits, ty).from(KnownAs::Computed).produced_by(Producer::Hidden)
    }

    /// Unlike XOR, this does not cancel when it is done twice.
    pub(super) fn add_opaque_zero(&mut self, bits: ShaderValue, zero: OpaqueZero) -> ShaderValue {
        let zero = self.opaque_zero(zero);
        let zero = self.cast(zero, bits.ty);
        self.apply(Op::Add, &[bits, zero])
    }
}
