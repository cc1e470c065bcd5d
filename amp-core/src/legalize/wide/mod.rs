//! An integer as two unsigned halves. The same code serves 128 bits and 64.
//!
//! No operation becomes a loop, so none counts towards a driver's cap on iterations.

mod convert;
mod divide;
mod halves;

use std::borrow::Cow;

use smallvec::smallvec;

use super::{
    expr::Expr,
    retype::{Parts, Representation, retype},
};
use crate::ir::{Kernel, Op, Type};
use halves::Halves;

/// `kernel` without integers of `bits` bits. It must have no wider ones, and no float as wide.
pub(crate) fn wide(kernel: &Kernel, bits: u32) -> Cow<'_, Kernel> {
    let split = Split { bits };
    match kernel.has_type(|ty| split.applies_to(ty)) {
        true => Cow::Owned(retype(kernel, "wide", &split)),
        false => Cow::Borrowed(kernel),
    }
}

struct Split {
    bits: u32,
}

impl Split {
    fn applies_to(&self, ty: Type) -> bool {
        ty.is_integer() && ty.bits() == self.bits
    }
}

impl Representation for Split {
    fn parts(&self, ty: Type) -> (Type, u32) {
        if self.applies_to(ty) { (Type::integer(false, self.bits / 2), 2) } else { (ty, 1) }
    }

    fn apply<'a>(&self, op: Op, from: Type, to: Type, operands: &[&[Expr<'a>]]) -> Parts<Expr<'a>> {
        let first = operands[0][0];
        if !self.applies_to(from) {
            return convert::widen(first, to).parts();
        }
        let halves = |parts: &[Expr<'a>]| Halves { low: parts[0], high: parts[1] };
        let b = halves(operands[operands.len() - 1]);
        let a = operands.len().checked_sub(2).map_or(b, |position| halves(operands[position]));
        let is_signed = from.is_signed();
        let result = match op {
            Op::Cast(_) | Op::Bitcast(_) if self.applies_to(to) => a,
            Op::Cast(_) if to.is_float() => return smallvec![convert::to_float(a, is_signed, to)],
            Op::Cast(_) => return smallvec![a.low.cast(to)],
            Op::Eq => return smallvec![a.equals(b)],
            Op::Ne => return smallvec![!a.equals(b)],
            Op::Lt => return smallvec![a.is_less(b, is_signed)],
            Op::Gt => return smallvec![b.is_less(a, is_signed)],
            Op::Le => return smallvec![!b.is_less(a, is_signed)],
            Op::Ge => return smallvec![!a.is_less(b, is_signed)],
            Op::Select => Halves::select(first, a, b),
            Op::Min => Halves::select(a.is_less(b, is_signed), a, b),
            Op::Max => Halves::select(a.is_less(b, is_signed), b, a),
            Op::Not => a.map(|half| !half),
            Op::And | Op::Or | Op::Xor => a.zip(b, |x, y| x.apply(op, &[x, y])),
            Op::Neg => a.negated(),
            Op::Abs => a.magnitude(is_signed),
            Op::Add => a.plus(b),
            Op::Sub => a.minus(b),
            Op::Mul => a.times(b),
            Op::Div | Op::Rem => divide::divide(op, a, b, is_signed),
            Op::Shl => a.shifted_left(b.low),
            Op::Shr => a.shifted_right(b.low, is_signed),
            Op::CountOnes => Halves::from_low(a.low.count_ones() + a.high.count_ones()),
            Op::LeadingZeros => count_zeros(op, a.high, a.low),
            Op::TrailingZeros => count_zeros(op, a.low, a.high),
            Op::ReverseBits => Halves { low: a.high, high: a.low }.map(Expr::reverse_bits),
            _ => unreachable!("{op} cannot split {from}"),
        };
        result.parts()
    }
}

/// The count goes on in `second` if `first` is all zeros.
fn count_zeros<'a>(op: Op, first: Expr<'a>, second: Expr<'a>) -> Halves<'a> {
    let [in_first, in_second] = [first, second].map(|half| half.apply(op, &[half]));
    Halves::from_low(first.eq(0).select(in_second + first.width(), in_first))
}
