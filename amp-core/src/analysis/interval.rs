//! Intervals of integers, and the transfer function of each operation on them.

use smallvec::SmallVec;

use crate::ir::{Constant, Op, Type};

/// The least and the greatest number that an integer or `bool` may be, both included.
///
/// For a float or a 128-bit integer it is always [`Interval::any`], which says nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    /// The least.
    pub low: i128,
    /// The greatest.
    pub high: i128,
}

fn is_tracked(ty: Type) -> bool {
    !ty.is_float() && ty.bits() <= 64
}

impl Interval {
    /// From `low` to `high`.
    #[inline]
    pub fn new(low: impl Into<i128>, high: impl Into<i128>) -> Self {
        Self { low: low.into(), high: high.into() }
    }

    /// Every value of `ty`.
    #[inline]
    pub fn any(ty: Type) -> Self {
        match (is_tracked(ty), ty.is_signed()) {
            (false, _) => Self::new(i128::MIN, i128::MAX),
            (true, true) => Self::new(-1_i128 << (ty.bits() - 1), (1_i128 << (ty.bits() - 1)) - 1),
            (true, false) => Self::new(0, (1_i128 << ty.bits()) - 1),
        }
    }

    /// Just `constant`.
    #[inline]
    pub fn of(constant: Constant) -> Self {
        match is_tracked(constant.ty()) {
            true => Self::new(constant.integer(), constant.integer()),
            false => Self::any(constant.ty()),
        }
    }

    /// Its number, if it has only one.
    #[inline]
    pub fn single(self) -> Option<i128> {
        (self.low == self.high).then_some(self.low)
    }

    /// Whether it holds `number`.
    #[inline]
    pub fn contains(self, number: i128) -> bool {
        self.low <= number && number <= self.high
    }

    /// Whether `other` holds all of it.
    #[inline]
    pub fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    /// Whether `ty`, an integer of at most 64 bits or `Bool`, holds all of it.
    #[inline]
    pub fn fits(self, ty: Type) -> bool {
        is_tracked(ty) && self.is_within(Self::any(ty))
    }

    /// The least interval that holds both.
    #[inline]
    pub fn join(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The part that lies in both. Only unreachable code has none, and there either will do.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        let both = Self::new(self.low.max(other.low), self.high.min(other.high));
        if both.low <= both.high { both } else { self }
    }

    /// Takes each end that `next` passes to the limit of `ty`, so that a loop's analysis ends.
    pub fn widen(self, next: Self, ty: Type) -> Self {
        let any = Self::any(ty);
        Self {
            low: if next.low < self.low { any.low } else { self.low },
            high: if next.high > self.high { any.high } else { self.high },
        }
    }

    /// Holds every result of `op` on `operands`, those that the IR leaves unspecified too. The last
    /// operand has the type `from`, and the result `to`.
    pub fn apply(op: Op, from: Type, to: Type, operands: &[Self]) -> Self {
        let exact = (is_tracked(from) && is_tracked(to)).then(|| unwrapped(op, from, operands));
        exact.flatten().filter(|result| result.fits(to)).unwrap_or(Self::any(to))
    }

    /// What is left of two integers, given whether the comparison `op` of them `holds`.
    pub fn refine(op: Op, holds: bool, ty: Type, [a, b]: [Self; 2]) -> [Self; 2] {
        let ordered = |less: Self, more: Self, gap: i128| {
            let (low, high) = (less.low, more.high);
            [less.meet(Self::new(low, high - gap)), more.meet(Self::new(low + gap, high))]
        };
        let swapped = |[b, a]: [Self; 2]| [a, b];
        match (op, holds) {
            _ if !is_tracked(ty) => [a, b],
            (Op::Lt, true) | (Op::Ge, false) => ordered(a, b, 1),
            (Op::Le, true) | (Op::Gt, false) => ordered(a, b, 0),
            (Op::Gt, true) | (Op::Le, false) => swapped(ordered(b, a, 1)),
            (Op::Ge, true) | (Op::Lt, false) => swapped(ordered(b, a, 0)),
            (Op::Eq, true) | (Op::Ne, false) => [a.meet(b), b.meet(a)],
            (Op::Ne, true) | (Op::Eq, false) => [a.without(b), b.without(a)],
            _ => [a, b],
        }
    }

    /// Whether the binary `op` on integers of type `ty` may be done in the narrower `small`, with a
    /// cast of each operand before it, and of the result after it.
    pub fn is_same_in(op: Op, ty: Type, small: Type, [a, b]: [Self; 2]) -> bool {
        let result_fits = || Self::apply(op, ty, ty, &[a, b]).fits(small);
        a.fits(small)
            && b.fits(small)
            && match op {
                // A count is taken modulo the width.
                Op::Shl | Op::Shr => b.is_within(Self::new(0, small.bits() - 1)) && result_fits(),
                // A divisor of zero is unspecified in both types, but an overflow only in `small`.
                Op::Div | Op::Rem => !may_overflow_division(small, a, b),
                _ => op.is_comparison() || result_fits(),
            }
    }

    fn without(self, other: Self) -> Self {
        let is_end = |end| i128::from(other.single() == Some(end));
        self.meet(Self::new(self.low + is_end(self.low), self.high - is_end(self.high)))
    }

    /// The greatest absolute value.
    fn magnitude(self) -> i128 {
        self.high.max(-self.low)
    }

    /// The least interval that holds it and is closed under `&`, `|` and `^`.
    fn bit_span(self) -> Self {
        let end = (self.high.max(!self.low).cast_unsigned() + 1).next_power_of_two().cast_signed();
        Self::new(if self.low < 0 { -end } else { 0 }, end - 1)
    }
}

fn may_overflow_division(ty: Type, a: Interval, b: Interval) -> bool {
    ty.is_signed() && a.low == Interval::any(ty).low && b.contains(-1)
}

/// The results of `f`, which must be monotonic in each argument while the other is fixed.
fn corners(a: Interval, b: Interval, f: fn(i128, i128) -> Option<i128>) -> Option<Interval> {
    let at = |x, y| f(x, y).map(|result| Interval::new(result, result));
    let [low, high] = [a.low, a.high].map(|x| Some(at(x, b.low)?.join(at(x, b.high)?)));
    Some(low?.join(high?))
}

/// The results of `op` as if its type had no bounds, where that is known. They count only if they
/// fit the type.
fn unwrapped(op: Op, ty: Type, operands: &[Interval]) -> Option<Interval> {
    let (a, b) = (operands[0], operands[operands.len() - 1]);
    if op == Op::Select {
        return Some(match a.single() {
            Some(0) => b,
            Some(_) => operands[1],
            None => operands[1].join(b),
        });
    }
    if matches!(op, Op::Div | Op::Rem) && (b.contains(0) || may_overflow_division(ty, a, b)) {
        return None;
    }
    if operands.iter().all(|operand| operand.single().is_some()) {
        let constants = operands.iter().map(|operand| Constant::from_integer(ty, operand.low));
        return Some(Interval::of(op.evaluate(&constants.collect::<SmallVec<[_; 2]>>())));
    }
    let (bits, any) = (i128::from(ty.bits()), Interval::any(ty));
    let count = || match b.single() {
        Some(count) => Interval::new(count & (bits - 1), count & (bits - 1)),
        None if b.is_within(Interval::new(0, bits - 1)) => b,
        None => Interval::new(0, bits - 1),
    };
    let length = |number: i128| i128::from(128 - number.leading_zeros());
    Some(match op {
        Op::Cast(_) | Op::Bitcast(_) => a,
        Op::Neg => Interval::new(-a.high, -a.low),
        Op::Not => Interval::new(any.low + any.high - a.high, any.low + any.high - a.low),
        Op::Abs => Interval::new(a.low.max(-a.high).max(0), a.magnitude()),
        Op::LeadingZeros if a.low >= 0 => {
            Interval::new(bits - length(a.high), bits - length(a.low))
        }
        Op::CountOnes | Op::LeadingZeros | Op::TrailingZeros => Interval::new(0, bits),
        Op::Add => Interval::new(a.low + b.low, a.high + b.high),
        Op::Sub => Interval::new(a.low - b.high, a.high - b.low),
        Op::Mul => corners(a, b, i128::checked_mul)?,
        Op::Div => corners(a, b, i128::checked_div)?,
        Op::Rem => {
            let most = b.magnitude() - 1;
            Interval::new(a.low.clamp(-most, 0), a.high.clamp(0, most))
        }
        Op::Min => Interval::new(a.low.min(b.low), a.high.min(b.high)),
        Op::Max => Interval::new(a.low.max(b.low), a.high.max(b.high)),
        Op::Shl => corners(a, count(), |x, y| x.checked_mul(1 << y))?,
        Op::Shr => corners(a, count(), |x, y| Some(x >> y))?,
        Op::And => match [a, b].iter().filter(|mask| mask.low >= 0).map(|mask| mask.high).min() {
            Some(high) => Interval::new(0, high),
            None => a.join(b).bit_span(),
        },
        Op::Or if a.low >= 0 && b.low >= 0 => {
            Interval::new(a.low.max(b.low), a.join(b).bit_span().high.min(a.high + b.high))
        }
        Op::Or | Op::Xor => a.join(b).bit_span(),
        Op::Lt => Interval::new(a.high < b.low, a.low < b.high),
        Op::Le => Interval::new(a.high <= b.low, a.low <= b.high),
        Op::Gt => Interval::new(a.low > b.high, a.high > b.low),
        Op::Ge => Interval::new(a.low >= b.high, a.high >= b.low),
        Op::Eq | Op::Ne if a.high < b.low || b.high < a.low => Interval::of((op == Op::Ne).into()),
        _ => return None,
    })
}
