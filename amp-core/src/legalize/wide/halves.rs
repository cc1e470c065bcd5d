//! Arithmetic, comparisons and shifts of two halves.

use smallvec::smallvec;

use crate::legalize::{expr::Expr, retype::Parts};

/// Both are unsigned, whatever the whole is.
#[derive(Clone, Copy)]
pub(super) struct Halves<'a> {
    pub(super) low: Expr<'a>,
    pub(super) high: Expr<'a>,
}

impl<'a> Halves<'a> {
    pub(super) fn from_low(low: Expr<'a>) -> Self {
        Self { low, high: low.literal(0) }
    }

    pub(super) fn parts(self) -> Parts<Expr<'a>> {
        smallvec![self.low, self.high]
    }

    pub(super) fn map(self, f: impl Fn(Expr<'a>) -> Expr<'a>) -> Self {
        Self { low: f(self.low), high: f(self.high) }
    }

    pub(super) fn zip(self, other: Self, f: impl Fn(Expr<'a>, Expr<'a>) -> Expr<'a>) -> Self {
        Self { low: f(self.low, other.low), high: f(self.high, other.high) }
    }

    pub(super) fn select(condition: Expr<'a>, then: Self, otherwise: Self) -> Self {
        then.zip(otherwise, |a, b| condition.select(a, b))
    }

    pub(super) fn equals(self, other: Self) -> Expr<'a> {
        ((self.low ^ other.low) | (self.high ^ other.high)).eq(0)
    }

    pub(super) fn is_less(self, other: Self, is_signed: bool) -> Expr<'a> {
        let [a, b] = [self.high, other.high].map(|x| if is_signed { x.signed() } else { x });
        a.lt(b) | (a.eq(b) & self.low.lt(other.low))
    }

    pub(super) fn is_negative(self) -> Expr<'a> {
        self.high.signed().lt(0)
    }

    pub(super) fn plus(self, other: Self) -> Self {
        let low = self.low + other.low;
        let may_carry = self.low.interval().high + other.low.interval().high > low.interval().high;
        let high = self.high + other.high;
        Self { low, high: if may_carry { high + low.lt(other.low).cast(low.ty()) } else { high } }
    }

    pub(super) fn minus(self, other: Self) -> Self {
        let borrow = self.low.lt(other.low).cast(self.low.ty());
        Self { low: self.low - other.low, high: self.high - other.high - borrow }
    }

    pub(super) fn negated(self) -> Self {
        Self::from_low(self.low.literal(0)).minus(self)
    }

    pub(super) fn negated_if(self, condition: Expr<'a>) -> Self {
        Self::select(condition, self.negated(), self)
    }

    pub(super) fn magnitude(self, is_signed: bool) -> Self {
        if is_signed { self.negated_if(self.is_negative()) } else { self }
    }

    pub(super) fn times(self, other: Self) -> Self {
        let high = multiply_high(self.low, other.low) + self.low * other.high;
        Self { low: self.low * other.low, high: high + self.high * other.low }
    }

    pub(super) fn shifted_left(self, count: Expr<'a>) -> Self {
        let (within, stays) = split_count(count);
        let (low, high) = (self.low << within, self.funnel_left(within));
        Self::select(stays, Self { low, high }, Self { low: low.literal(0), high: low })
    }

    pub(super) fn shifted_right(self, count: Expr<'a>, is_signed: bool) -> Self {
        let (within, stays) = split_count(count);
        let (high, fill) = match is_signed {
            true => ((self.high.signed() >> within.signed()).bits(), sign_fill(self.high)),
            false => (self.high >> within, self.high.literal(0)),
        };
        let low = self.low >> within | crossing(self.high, within, |x, count| x << count);
        Self::select(stays, Self { low, high }, Self { low: high, high: fill })
    }

    /// The high half after a shift to the left by less than its width.
    pub(super) fn funnel_left(self, count: Expr<'a>) -> Expr<'a> {
        self.high << count | crossing(self.low, count, |x, count| x >> count)
    }
}

/// Copies of the top bit of `half`.
pub(super) fn sign_fill(half: Expr) -> Expr {
    (half.signed() >> (half.width() - 1)).bits()
}

/// The count modulo the width of a half, and whether that is the whole count.
fn split_count(count: Expr) -> (Expr, Expr) {
    (count & (count.width() - 1), (count & count.width()).eq(0))
}

/// The bits that a shift by `count` takes from `half` to the other half. `back` shifts the other way.
fn crossing<'a>(
    half: Expr<'a>,
    count: Expr<'a>,
    back: impl Fn(Expr<'a>, Expr<'a>) -> Expr<'a>,
) -> Expr<'a> {
    match count.interval().low {
        // In two steps, since a shift by the whole width would shift by nothing.
        0 => back(back(half, half.literal(1)), count ^ (half.width() - 1)),
        _ => back(half, half.literal(half.width()) - count),
    }
}

/// The high half of the product of two unsigned integers.
fn multiply_high<'a>(a: Expr<'a>, b: Expr<'a>) -> Expr<'a> {
    let quarter = a.width() / 2;
    let digits = |x: Expr<'a>| (x & ((1 << quarter) - 1), x >> quarter);
    let ((a0, a1), (b0, b1)) = (digits(a), digits(b));
    let (first, first_carry) = digits(a1 * b0 + ((a0 * b0) >> quarter));
    a1 * b1 + first_carry + ((a0 * b1 + first) >> quarter)
}
