//! Floats held as their bits, and computed in integers. The same code serves `f32` and `f64`.
//!
//! The results are those of IEEE 754 with rounding to nearest, subnormals included. No operation
//! becomes a loop. Products take an integer of twice the width, which `wide` then splits.

mod arithmetic;
mod convert;
mod format;

use smallvec::smallvec;

use super::{
    Support,
    expr::Expr,
    retype::{Parts, Representation, retype},
};
use crate::ir::{Kernel, Op, Type};
use format::Float;

/// `kernel` with the floats that `support` emulates as unsigned integers. Its maths functions of
/// those types must have been expanded.
pub(super) fn soft_float(kernel: &Kernel, support: Support) -> Kernel {
    retype(kernel, "soft_float", &SoftFloat(support))
}

struct SoftFloat(Support);

impl Representation for SoftFloat {
    fn parts(&self, ty: Type) -> (Type, u32) {
        (if self.0.emulates(ty) { ty.unsigned() } else { ty }, 1)
    }

    fn apply<'a>(&self, op: Op, from: Type, to: Type, operands: &[&[Expr<'a>]]) -> Parts<Expr<'a>> {
        let x: Vec<_> = operands.iter().map(|parts| parts[0]).collect();
        let result = match op {
            Op::Select => x[0].select(x[1], x[2]),
            Op::Bitcast(_) => x[0],
            Op::Cast(_) if from == to => x[0],
            Op::Cast(_) if from.is_integer() => convert::from_integer(x[0], to),
            _ => self.compute(op, from, &x.iter().map(|x| Float(x.bits())).collect::<Vec<_>>()),
        };
        smallvec![result.bitcast(self.parts(to).0)]
    }
}

impl SoftFloat {
    fn compute<'a>(&self, op: Op, ty: Type, x: &[Float<'a>]) -> Expr<'a> {
        let (a, b) = (x[0], x[x.len().min(2) - 1]);
        let is_ordered = || !(a.is_nan() | b.is_nan());
        match op {
            Op::Neg => a.negated().0,
            Op::Abs => a.magnitude(),
            Op::Add | Op::Mul => self.basic(op, ty, a, b),
            Op::Sub => self.basic(Op::Add, ty, a, b.negated()),
            Op::Div => arithmetic::divide(a, b),
            Op::Sqrt => arithmetic::sqrt(a),
            Op::MulAddLoose if !self.0.fuses() => {
                self.basic(Op::Add, ty, Float(self.basic(Op::Mul, ty, a, b)), x[2])
            }
            Op::MulAdd | Op::MulAddLoose => arithmetic::mul_add(a, b, x[2]),
            Op::Min => (a.is_nan() | (b.rank().lt(a.rank()) & !b.is_nan())).select(b.0, a.0),
            Op::Max => (a.is_nan() | (b.rank().gt(a.rank()) & !b.is_nan())).select(b.0, a.0),
            Op::Ne => !(is_ordered() & a.rank().eq(b.rank())),
            _ if op.is_comparison() => is_ordered() & a.0.apply(op, &[a.rank(), b.rank()]),
            Op::Floor | Op::Ceil | Op::Trunc | Op::RoundTiesEven => convert::round_to_whole(op, a),
            Op::Cast(to) if to.is_float() => convert::resize(a, to),
            Op::Cast(to) => convert::to_integer(a, to),
            Op::CastInRange(to) => convert::to_integer_in_range(a, to),
            _ => unreachable!("{op} has been expanded"),
        }
    }

    /// `Op::Add` or `Op::Mul`.
    fn basic<'a>(&self, op: Op, ty: Type, a: Float<'a>, b: Float<'a>) -> Expr<'a> {
        let software =
            || if op == Op::Add { arithmetic::add(a, b) } else { arithmetic::multiply(a, b) };
        if !self.0.trusts_normal_arithmetic(ty) {
            return software();
        }
        let native = Float(a.0.apply(op, &[a.0.float(), b.0.float()]).bits());
        // From this exponent on, a subnormal addend is too small to change a sum.
        let least = a.0.fraction_bits() + 4;
        let is_unusual = (native.exponent_field() - least).bits().gt(2 * a.0.bias() - least);
        let [result] = is_unusual.patch([native.0], || [software()]);
        result
    }
}
