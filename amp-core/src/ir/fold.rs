//! Operations whose result is known without running them.

use super::{Constant, Op, Type, Value};

/// What an operation comes to.
pub(crate) enum Folded {
    Constant(Constant),
    /// One of its operands.
    Operand(Value),
}

/// What `op` gives, if the operands that are `known` decide it. `ty` is that of the first operand.
pub(crate) fn fold(
    op: Op,
    operands: &[Value],
    ty: Type,
    known: impl Fn(Value) -> Option<Constant>,
) -> Option<Folded> {
    let constants: Option<smallvec::SmallVec<[_; 3]>> =
        operands.iter().map(|&x| known(x)).collect();
    if let Some(constants) = constants {
        return Some(Folded::Constant(op.evaluate(&constants)));
    }
    let is = |value, bits| !ty.is_float() && known(value).is_some_and(|x| x.wide_bits() == bits);
    let operand = match (op, operands) {
        (Op::Cast(to), &[x]) if to == ty => x,
        (Op::Select, &[holds, a, b]) if a == b || is(holds, 1) => a,
        (Op::Select, &[holds, _, b]) if is(holds, 0) => b,
        (Op::Select, &[holds, a, b])
            if known(a) == Some(true.into()) && known(b) == Some(false.into()) =>
        {
            holds
        }
        (Op::Sub | Op::Shl | Op::Shr, &[x, zero]) if is(zero, 0) => x,
        (Op::Div, &[x, one]) if is(one, 1) => x,
        (_, &[a, b]) => [(a, b), (b, a)].into_iter().find_map(|(x, other)| match op {
            Op::Add | Op::Or | Op::Xor if is(other, 0) => Some(x),
            Op::Mul if is(other, 1) => Some(x),
            Op::And if is(other, 0) => Some(other),
            Op::And if ty == Type::Bool && is(other, 1) => Some(x),
            Op::Or if ty == Type::Bool && is(other, 1) => Some(other),
            _ => None,
        })?,
        _ => return None,
    };
    Some(Folded::Operand(operand))
}
