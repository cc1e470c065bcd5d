//! `powf`, as `2^(y log2 x)`.
//!
//! The exponential multiplies the error of the logarithm by up to the greatest exponent, so the
//! logarithm has two parts. Products are made exact by cutting their factors to half the precision,
//! which needs no fused operation.

use std::f64::consts;

use super::{
    coefficients::{POW_DOUBLE, POW_SINGLE},
    decompose::{Parts, is_unusual},
    exp::{exp2_reduced, leaves_normal_range, scale_or_saturate},
    expr::Expr,
    log::LOG2_E,
};

/// Short numbers on each side of one, with the two parts of their `log2`. `f64` expands about the
/// nearest of these and one, as its wide exponent needs a smaller series.
const BELOW: [f64; 3] = [0.796_875, -0.327_574_657_741_934_06, -2.865_703_492_417_8e-10];
const ABOVE: [f64; 3] = [1.25, 0.321_928_094_606_846_57, 2.805_157_769_016_915e-10];

/// `log2 x = high + low`.
struct Logarithm<'a> {
    /// The sum, rounded. Only this is right where the logarithm is not finite.
    rounded: Expr<'a>,
    /// Of half the precision.
    high: Expr<'a>,
    low: Expr<'a>,
}

pub(super) fn powf<'a>(x: Expr<'a>, y: Expr<'a>) -> Expr<'a> {
    let unusual = is_unusual(x);
    let log = log2(Parts::patched(x, unusual, || x.abs()));
    let n = (y * log.rounded).round_ties_even();
    let upper = y.upper_half();
    let tail = (y - upper).pinned().mad(log.high, y * log.low).pinned();
    let p = exp2_reduced(upper.mad(log.high, -n).pinned() + tail);
    let rare = unusual | leaves_normal_range(n);
    let [result] =
        rare.patch([p.add_to_exponent(n)], || [mend_special_cases(x, y, scale_or_saturate(p, n))]);
    result
}

fn log2(Parts { m, e }: Parts) -> Logarithm {
    let about = (!m.is_single()).then(|| {
        let (below, above) = (m.lt(0.89), m.gt(1.125));
        let at_one = [1.0, 0.0, 0.0];
        [0, 1, 2].map(|k| below.select(BELOW[k], above.select(ABOVE[k], m.literal(at_one[k]))))
    });
    let centre = about.map_or_else(|| m.literal(1.0), |[centre, ..]| centre);

    // ln(m / centre) = 2 atanh(s), where s = (m - centre) / (m + centre) = s_high + s_low.
    let f = (m - centre).pinned();
    let reciprocal = 1.0 / (m + centre);
    let s_high = (f * reciprocal).upper_half();
    let minus_s = -s_high;
    let m_high = m.upper_half();
    let residual = minus_s.mad(centre, f).pinned();
    let residual = minus_s.mad(m_high, residual).pinned();
    let s_low = minus_s.mad((m - m_high).pinned(), residual) * reciprocal;

    // Both uses of s keep its parts apart, as the cube would triple the error of their sum.
    let square = s_high.mad(s_high, (s_high.mad(2.0, s_low) * s_low).pinned());
    let series = square * square.polynomial(m.pick(POW_SINGLE, POW_DOUBLE));
    let [factor_high, factor_low] = LOG2_E.of(m).map(|part| 2.0 * part);
    let small = s_low.mad(series + 2.0 * consts::LOG2_E, s_high * factor_low);
    let (whole, small) = about.map_or((e, small), |[_, high, low]| (e + high, small + low));
    let whole = whole.pinned();
    let tail = s_high.mad(series, small).pinned();

    let rounded = s_high.mad(factor_high, whole) + tail;
    let high = rounded.upper_half();
    let low = s_high.mad(factor_high, (whole - high).pinned()).pinned() + tail;
    Logarithm { rounded, high, low }
}

/// `x^y`, given `size`, which is `|x|^y` unless that is a case of one.
fn mend_special_cases<'a>(x: Expr<'a>, y: Expr<'a>, size: Expr<'a>) -> Expr<'a> {
    let is_one = y.eq(0.0) | x.eq(1.0) | (x.eq(-1.0) & !y.is_nan());
    let size = is_one.select(1.0, size);
    let whole = y.trunc().eq(y);
    let half = y * 0.5;
    let odd = whole & half.floor().lt(half);
    let complex = x.lt(0.0) & x.is_finite() & !whole;
    complex.select(f64::NAN, odd.select(size.times_sign(x), size))
}
