//! Arithmetic on ranges of integers.

use amp_core::ir::{Constant, Op, Type};
use smallvec::SmallVec;

/// The least and the greatest number that an integer or `bool` may be. For a float it says nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Interval {
    pub(super) low: i128,
    pub(super) high: i128,
}

impl Interval {
    pub(super) fn new(low: impl Into<i128>, high: impl Into<i128>) -> Self {
        Self { low: low.into(), high: high.into() }
    }

    pub(super) fn any(ty: Type) -> Self {
        let count = 1i128 << ty.bits();
        match ty.is_signed() {
            true => Self::new(-count / 2, count / 2 - 1),
            false => Self::new(0, count - 1),
        }
    }

    pub(super) fn of(constant: Constant) -> Self {
        match constant.ty().is_float() {
            true => Self::any(constant.ty()),
            false => Self::new(constant.integer(), constant.integer()),
        }
    }

    pub(super) fn join(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The part that lies in both. Only unreachable code has none, and there either will do.
    pub(super) fn meet(self, other: Self) -> Self {
        let both = Self::new(self.low.max(other.low), self.high.min(other.high));
        if both.low <= both.high { both } else { self }
    }

    pub(super) fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    /// Takes each end that `next` passes to the limit of `ty`, so that a loop's analysis ends.
    pub(super) fn widen(self, next: Self, ty: Type) -> Self {
        let any = Self::any(ty);
        Self {
            low: if next.low < self.low { any.low } else { self.low },
            high: if next.high > self.high { any.high } else { self.high },
        }
    }

    /// The result of `op`, of type `to`, on integers or `bool`s of type `from`.
    pub(super) fn apply(op: Op, from: Type, to: Type, operands: &[Self]) -> Self {
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        if op == Op::Select {
            return match (a.low, a.high) {
                (1, _) => operands[1],
                (_, 0) => b,
                _ => operands[1].join(b),
            };
        }
        let may_fault = matches!(op, Op::Div | Op::Rem) && b.low <= 0;
        if !may_fault && operands.iter().all(|operand| operand.low == operand.high) {
            let constants: SmallVec<[_; 3]> =
                operands.iter().map(|operand| Constant::new(from, operand.low as u64)).collect();
            return Self::of(op.evaluate(&constants));
        }
        let unwrapped = Self::unwrapped(op, from, a, b);
        unwrapped.filter(|result| result.is_within(Self::any(to))).unwrap_or(Self::any(to))
    }

    fn unwrapped(op: Op, ty: Type, a: Self, b: Self) -> Option<Self> {
        let corners = |f: fn(i128, i128) -> Option<i128>| {
            let at = |x, y| f(x, y).map(|result| Self::new(result, result));
            Some(
                at(a.low, b.low)?
                    .join(at(a.low, b.high)?)
                    .join(at(a.high, b.low)?)
                    .join(at(a.high, b.high)?),
            )
        };
        let is_count = b.is_within(Self::new(0, ty.bits() - 1));
        match op {
            Op::Cast(_) | Op::Bitcast(_) => Some(a),
            Op::Add => corners(i128::checked_add),
            Op::Sub => corners(i128::checked_sub),
            Op::Mul => corners(i128::checked_mul),
            Op::Min => corners(|x, y| Some(x.min(y))),
            Op::Max => corners(|x, y| Some(x.max(y))),
            Op::Div if b.low > 0 => corners(i128::checked_div),
            Op::Rem if a.low >= 0 && b.low > 0 => Some(Self::new(0, a.high.min(b.high - 1))),
            Op::Shl if is_count => corners(|x, y| x.checked_mul(1 << y)),
            Op::Shr if is_count => corners(|x, y| Some(x >> y)),
            Op::Not if ty == Type::Bool => Some(Self::new(1 - a.high, 1 - a.low)),
            Op::And if ty == Type::Bool => corners(|x, y| Some(x & y)),
            Op::Or if ty == Type::Bool => corners(|x, y| Some(x | y)),
            Op::And => {
                let masks = [a, b].into_iter().filter(|mask| mask.low >= 0);
                Some(Self::new(0, masks.map(|mask| mask.high).min()?))
            }
            Op::Lt => corners(|x, y| Some((x < y).into())),
            Op::Le => corners(|x, y| Some((x <= y).into())),
            Op::Gt => corners(|x, y| Some((x > y).into())),
            Op::Ge => corners(|x, y| Some((x >= y).into())),
            Op::Eq | Op::Ne if a.high < b.low || b.high < a.low => {
                Some(Self::of((op == Op::Ne).into()))
            }
            _ => None,
        }
    }
}
