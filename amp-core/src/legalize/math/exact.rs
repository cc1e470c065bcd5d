//! `round` and `%`, which have no error.

use super::{
    decompose::Parts,
    expr::{Expr, two_to},
};

pub(super) fn round(x: Expr) -> Expr {
    // With a full half, the float just below a half would round up to one.
    let almost_half = x.literal(0.5 - two_to(-x.fraction_bits() - 2));
    (x + almost_half.times_sign(x)).trunc()
}

pub(super) fn rem<'a>(x: Expr<'a>, y: Expr<'a>) -> Expr<'a> {
    let (a, b) = (x.abs(), y.abs());
    // By their bits, so that no subnormal counts as zero.
    let divides = x.is_finite() & b.signed().gt(0) & a.signed().ge(b.signed());
    let undivided = a.lt(b).select(x, x.literal(f64::NAN));
    let [result] = divides.patch([undivided], || [long_division(a, b).times_sign(x)]);
    result
}

/// `a % b` for finite `a >= b > 0`, in at most 16 iterations for `f32` and 45 for `f64`.
fn long_division<'a>(a: Expr<'a>, b: Expr<'a>) -> Expr<'a> {
    let (a, b) = (Parts::of(a), Parts::of(b));
    let precision = a.m.fraction_bits() + 1;
    let [dividend, divisor] = [a.m, b.m].map(|m| m * two_to(precision));
    let reciprocal = 1.0 / divisor;
    let divisor = divisor.cast_to_integer();
    // So few bits at a time that the float quotient is within a half of the true one, even where
    // division is a few ULP off.
    let most = (precision - 6) as f64;
    let [rest, _] = Expr::iterate([dividend.cast_to_integer(), a.e - b.e], |[rest, gap]| {
        let step = gap.min(most);
        let quotient = (rest.cast_to_float() * step.power_of_two() * reciprocal).round_ties_even();
        // The terms wrap, but their difference is smaller than the divisor.
        let rest = (rest << step.cast_to_integer()) - quotient.cast_to_integer() * divisor;
        ([rest, gap - step], gap.le(most))
    });
    let rest = rest.lt(0).select(rest + divisor, rest);
    (rest.cast_to_float() * two_to(-precision)).scale(b.e)
}
