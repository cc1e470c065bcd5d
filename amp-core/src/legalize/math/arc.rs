//! The inverse trigonometric functions.

use std::f64::consts::FRAC_PI_2;

use super::{
    coefficients::{ASIN, ATAN},
    expr::{Expr, two_to},
    format::PerType,
};

/// π/2 less the float that is nearest to it.
const HALF_PI_REST: PerType<f64> =
    PerType { single: -4.371_139e-8, double: 6.123_233_995_736_766e-17 };

/// `quarters * π/2 + head + tail`, where `quarters` is 0, 1 or 2.
fn turn<'a>(quarters: Expr<'a>, head: Expr<'a>, tail: Expr<'a>) -> Expr<'a> {
    quarters.mad(FRAC_PI_2, head).pinned() + quarters.mad(HALF_PI_REST.of(head), tail).pinned()
}

/// Whether `|x| > ½`, then `head` and `excess`: `head * (1 + excess)` is `acos |x|` if so, and
/// `asin |x|` if not.
fn smaller_arc(x: Expr) -> (Expr, Expr, Expr) {
    let size = x.abs();
    let outer = size.gt(0.5);
    // acos(x) = 2 asin(√((1 - x) / 2))
    let square = outer.select(size.mad(-0.5, 0.5), x * x);
    let head = outer.select(square.sqrt() * 2.0, size);
    (outer, head, square * square.polynomial(ASIN.of(x)))
}

pub(super) fn asin(x: Expr) -> Expr {
    let (outer, head, excess) = smaller_arc(x);
    let head = outer.select(-head, head);
    turn(outer.select(1.0, x.literal(0.0)), head, head * excess).times_sign(x)
}

pub(super) fn acos(x: Expr) -> Expr {
    let (outer, head, excess) = smaller_arc(x);
    let head = outer.select(head, -head).times_sign(x);
    let quarters = outer.select(x.lt(0.0).select(2.0, x.literal(0.0)), x.literal(1.0));
    turn(quarters, head, head * excess)
}

/// `quarters * π/2 + atan(t)` for `|t| <= 1`.
fn turn_by_slope<'a>(quarters: Expr<'a>, t: Expr<'a>) -> Expr<'a> {
    let square = t * t;
    turn(quarters, t, square * t * square.polynomial(ATAN.of(t)))
}

pub(super) fn atan(x: Expr) -> Expr {
    let size = x.abs();
    let steep = size.gt(1.0);
    let quarters = steep.select(1.0, x.literal(0.0));
    turn_by_slope(quarters, steep.select(-1.0 / size, size)).times_sign(x)
}

/// [`atan2`] without a divisor whose reciprocal is subnormal. The result is the same.
pub(super) fn atan2_scaled<'a>(y: Expr<'a>, x: Expr<'a>) -> Expr<'a> {
    let limit = two_to(x.bias() - 1);
    let factor = (y.abs().gt(limit) | x.abs().gt(limit)).select(0.25, x.literal(1.0));
    atan2((y * factor).pinned(), (x * factor).pinned())
}

pub(super) fn atan2<'a>(y: Expr<'a>, x: Expr<'a>) -> Expr<'a> {
    let (rise, run) = (y.abs(), x.abs());
    let steep = rise.gt(run);
    let slope = steep.select(-run, rise) / steep.select(rise, run);
    // Two zeros or two infinities have an angle but no quotient.
    let slope = rise.eq(run).select(rise.eq(0.0).select(0.0, x.literal(1.0)), slope);
    let quarters = steep.select(1.0, x.signed().lt(0).select(2.0, x.literal(0.0)));
    turn_by_slope(quarters, slope.times_sign(x)).times_sign(y)
}
