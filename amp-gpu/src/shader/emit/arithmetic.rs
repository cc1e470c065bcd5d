//! Operations in general, and those on integers and `bool`s.

use amp_core::ir::{Constant, Op, Type};
use naga::{BinaryOperator as Binary, Expression, MathFunction, UnaryOperator};

use super::{ShaderEmitter, function::ShaderValue, inputs::OpaqueZero};

/// The native operator, for the operations that have one.
pub(super) fn operator(op: Op) -> Binary {
    match op {
        Op::Add => Binary::Add,
        Op::Sub => Binary::Subtract,
        Op::Mul => Binary::Multiply,
        Op::Div => Binary::Divide,
        Op::Rem => Binary::Modulo,
        Op::And => Binary::And,
        Op::Or => Binary::InclusiveOr,
        Op::Xor => Binary::ExclusiveOr,
        Op::Shl => Binary::ShiftLeft,
        Op::Shr => Binary::ShiftRight,
        Op::Eq => Binary::Equal,
        Op::Ne => Binary::NotEqual,
        Op::Lt => Binary::Less,
        Op::Le => Binary::LessEqual,
        Op::Gt => Binary::Greater,
        Op::Ge => Binary::GreaterEqual,
        _ => unreachable!("{op:?} is no binary operator"),
    }
}

impl ShaderEmitter<'_> {
    /// What [`Op::evaluate`] computes.
    pub(super) fn apply(&mut self, op: Op, operands: &[ShaderValue]) -> ShaderValue {
        // Shader compilers refuse constant expressions that overflow, so they get none.
        let constants: Option<Vec<_>> = operands.iter().map(|operand| operand.constant()).collect();
        if let Some(constants) = constants {
            return self.constant(op.evaluate(&constants));
        }
        let a = operands[0];
        match op {
            Op::Select => self.select(a, operands[1], operands[2]),
            Op::Cast(to) => self.cast(a, to),
            Op::CastInRange(to) => self.convert(a, to),
            Op::Bitcast(to) => self.reinterpret(a, to),
            _ if a.ty.is_float() => self.float_op(op, operands),
            _ => {
                let b = operands[operands.len() - 1];
                match (without_effect(op, a, b), a.ty) {
                    (Some(same), _) => same,
                    (None, Type::Bool) => self.bool_op(op, a, b),
                    (None, _) => self.integer_op(op, a, b),
                }
            }
        }
    }

    /// `op` on `a` and the constant of its type with the low bits of `bits`.
    pub(super) fn apply_with(&mut self, op: Op, a: ShaderValue, bits: u64) -> ShaderValue {
        let b = self.bits(a.ty, bits);
        self.apply(op, &[a, b])
    }

    pub(super) fn select(
        &mut self,
        condition: ShaderValue,
        accept: ShaderValue,
        reject: ShaderValue,
    ) -> ShaderValue {
        if let Some(known) = condition.constant() {
            return if known.bits() != 0 { accept } else { reject };
        }
        let [accept, reject] = [accept, reject].map(|arm| self.hide_constant(arm));
        let select = Expression::Select {
            condition: condition.node,
            accept: accept.node,
            reject: reject.node,
        };
        self.compute(accept.ty, &[condition, accept, reject], select)
    }

    fn bool_op(&mut self, op: Op, a: ShaderValue, b: ShaderValue) -> ShaderValue {
        match op {
            Op::Not => self.unary(UnaryOperator::LogicalNot, a),
            Op::And | Op::Or | Op::Eq => self.binary(operator(op), Type::Bool, a, b),
            Op::Xor | Op::Ne => self.binary(Binary::NotEqual, Type::Bool, a, b),
            _ => {
                let numbers = [a, b].map(|operand| self.cast(operand, Type::U32));
                self.apply(op, &numbers)
            }
        }
    }

    fn integer_op(&mut self, op: Op, a: ShaderValue, b: ShaderValue) -> ShaderValue {
        let ty = a.ty;
        match op {
            Op::Neg => {
                let zero = self.bits(ty, 0);
                self.binary(Binary::Subtract, ty, zero, a)
            }
            Op::Not => self.unary(UnaryOperator::BitwiseNot, a),
            Op::Abs if ty.is_signed() => self.builtin(MathFunction::Abs, &[a]),
            Op::Abs => a,
            Op::Min => self.builtin(MathFunction::Min, &[a, b]),
            Op::Max => self.builtin(MathFunction::Max, &[a, b]),
            Op::CountOnes | Op::LeadingZeros | Op::TrailingZeros | Op::ReverseBits => {
                let bits = self.bitcast(a, ty.unsigned());
                let result = self.bit_op(op, bits);
                self.cast(result, ty)
            }
            // The result is unspecified, and the expression would be refused.
            Op::Div | Op::Rem if b.constant().is_some_and(|b| b.bits() == 0) => a,
            // Vulkan leaves the native remainder of a negative number undefined.
            Op::Rem if ty.is_signed() => {
                let quotient = self.apply(Op::Div, &[a, b]);
                let multiple = self.apply(Op::Mul, &[quotient, b]);
                self.apply(Op::Sub, &[a, multiple])
            }
            Op::Shl | Op::Shr => {
                let count = self.cast(b, Type::U32);
                let count = self.apply_with(Op::And, count, (ty.bits() - 1).into());
                self.binary(operator(op), ty, a, count)
            }
            // Mesa 22.3 gets these wrong if it can see a constant and a number widened from 32 bits.
            Op::Lt | Op::Le | Op::Gt | Op::Ge if ty == Type::I64 => {
                let [a, b] = [a, b].map(|x| match x.constant() {
                    Some(_) => x,
                    None => self.add_opaque_zero(x, OpaqueZero::Zero),
                });
                self.binary(operator(op), Type::Bool, a, b)
            }
            _ if op.is_comparison() => self.binary(operator(op), Type::Bool, a, b),
            _ => self.binary(operator(op), ty, a, b),
        }
    }

    /// Counts or reverses the bits of an unsigned integer. Drivers do so only for 32 bits.
    fn bit_op(&mut self, op: Op, a: ShaderValue) -> ShaderValue {
        let function = match op {
            Op::CountOnes => MathFunction::CountOneBits,
            Op::LeadingZeros => MathFunction::CountLeadingZeros,
            Op::TrailingZeros => MathFunction::CountTrailingZeros,
            _ => MathFunction::ReverseBits,
        };
        let words = self.split_words(a);
        let parts: Vec<_> = words.iter().map(|&word| self.builtin(function, &[word])).collect();
        let &[low, high] = &parts[..] else {
            return parts[0];
        };
        if op == Op::ReverseBits {
            return self.join_words(Type::U64, &[high, low]);
        }
        let both = self.apply(Op::Add, &[low, high]);
        let first = match op {
            Op::CountOnes => return both,
            Op::LeadingZeros => high,
            _ => low,
        };
        let goes_on = self.apply_with(Op::Eq, first, 32);
        self.select(goes_on, both, first)
    }
}

/// The operand that `op` leaves as it is. It keeps the address arithmetic readable.
fn without_effect(op: Op, a: ShaderValue, b: ShaderValue) -> Option<ShaderValue> {
    let (neutral, commutes) = match op {
        Op::Add | Op::Or => (0, true),
        Op::Mul => (1, true),
        Op::And => (u64::MAX, true),
        Op::Div => (1, false),
        Op::Shl | Op::Shr => (0, false),
        _ => return None,
    };
    let neutral = Some(Constant::new(a.ty, neutral));
    match (a.constant() == neutral && commutes, b.constant() == neutral) {
        (_, true) => Some(a),
        (true, _) => Some(b),
        _ => None,
    }
}
