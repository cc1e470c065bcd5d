//! What depends on the width and the bit layout of a float.

use super::{
    Goal,
    expr::{Expr, Operand, two_to},
};
use crate::ir::{Op, Type};

/// One thing for `f32` and another for `f64`.
#[derive(Clone, Copy)]
pub(super) struct PerType<T> {
    pub(super) single: T,
    pub(super) double: T,
}

impl<T> PerType<T> {
    /// The one for the width of `x`.
    pub(super) fn of(self, x: Expr) -> T {
        x.pick(self.single, self.double)
    }
}

impl<'a> Expr<'a> {
    /// The float nearest to this integer.
    pub(super) fn cast_to_float(self) -> Self {
        self.cast(self.pick(Type::F32, Type::F64))
    }

    /// This float, which must be in range, as a signed integer.
    pub(super) fn cast_to_integer(self) -> Self {
        self.apply(Op::CastInRange(self.pick(Type::I32, Type::I64)), &[self])
    }

    /// An unsigned integer whose low 32 bits are those of this whole number, of size below 2^31.
    pub(super) fn low_bits(self) -> Self {
        match self.is_single() {
            true => self.cast_to_integer().bits(),
            // Only AVX-512 converts to 64-bit integers. This sum is exact.
            false => (self.pinned() + 1.5 * two_to(52)).bits(),
        }
    }

    /// The same float, which a GPU driver may not reassociate with what uses it.
    pub(super) fn pinned(self) -> Self {
        self.bits().float()
    }

    /// The sign bit, in its place in an unsigned integer.
    pub(super) fn sign_bit(self) -> Self {
        let bits = if self.ty().is_float() { self.bits() } else { self };
        bits & (1 << (self.width() - 1))
    }

    /// Negated if the top bit of `sign`, a float or an unsigned integer, is set.
    pub(super) fn times_sign(self, sign: Self) -> Self {
        (self.bits() ^ sign.sign_bit()).float()
    }

    /// Cut to its leading 12 or 26 bits, so that the product of two such floats is exact.
    pub(super) fn upper_half(self) -> Self {
        (self.bits() & self.pick(-1 << 12, -1 << 27)).float()
    }

    pub(super) fn is_finite(self) -> Self {
        self.abs().lt(f64::INFINITY)
    }

    /// Whether it is NaN, by its bits, as drivers fold comparisons of a float with itself.
    pub(super) fn is_nan(self) -> Self {
        self.abs().signed().gt(self.encode(f64::INFINITY))
    }

    /// Whether its size is above `limit` or it is NaN.
    pub(super) fn exceeds(self, limit: f64) -> Self {
        self.abs().signed().gt(self.encode(limit))
    }

    /// `2^self` for a whole number. Just outside the normal exponents it is zero or infinity.
    pub(super) fn power_of_two(self) -> Self {
        ((self.low_bits() + self.bias()) << self.fraction_bits()).float()
    }

    /// `self * 2^n` for a whole `n`, where both `self` and the result are normal.
    pub(super) fn add_to_exponent(self, n: Self) -> Self {
        (self.bits() + (n.low_bits() << self.fraction_bits())).float()
    }

    /// `self * 2^n` for any whole `n`, rounded once if `self` is within a factor 2^60 of one.
    pub(super) fn scale(self, n: Self) -> Self {
        let limit = 2.0 * (self.bias() - 1) as f64;
        let n = n.max(-limit).min(limit);
        let half = (n * 0.5).floor();
        (self.pinned() * half.power_of_two()).pinned() * (n - half).power_of_two()
    }

    /// The polynomial with these coefficients, constant term first, at `self`.
    pub(super) fn polynomial(self, coefficients: &[f64]) -> Self {
        let (&last, others) = coefficients.split_last().expect("a polynomial has a term");
        let start = last.beside(self);
        if !self.code.rolls_polynomials.get() {
            return others.iter().rfold(start, |sum, &term| sum.mad(self, term));
        }
        let count = self.code.constant(others.len() as u32);
        let [sum, _] = Self::iterate([start, count], |[sum, left]| {
            let later = (2..).zip(&others[1..]);
            let term = later
                .fold(self.literal(others[0]), |term, (k, &next)| left.eq(k).select(next, term));
            ([sum.mad(self, term), left - 1], left.eq(1))
        });
        sum
    }

    /// [`Expr::polynomial`], in the order that suits `goal`.
    pub(super) fn polynomial_for(self, goal: Goal, coefficients: &[f64]) -> Self {
        if goal == Goal::Throughput {
            return self.polynomial(coefficients);
        }
        // Estrin's scheme joins neighbouring terms, and goes on with the square. The greatest term
        // is kept for last, so that the error does not grow.
        let mut terms: Vec<_> = coefficients[1..].iter().map(|&term| self.literal(term)).collect();
        let mut power = self;
        loop {
            let join = |pair: &[Self]| pair.get(1).map_or(pair[0], |high| high.mad(power, pair[0]));
            terms = terms.chunks(2).map(join).collect();
            if let [sum] = terms[..] {
                return sum.mad(self, coefficients[0]);
            }
            power = power * power;
        }
    }

    /// `self + self³ P(self²)`.
    pub(super) fn odd_polynomial(self, coefficients: &[f64]) -> Self {
        let square = self * self;
        (square * self).mad(square.polynomial(coefficients), self)
    }
}
