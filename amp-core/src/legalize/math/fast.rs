//! Cheaper forms for `f32`, good to about 1e-5 on ordinary arguments.

use std::f64::consts::{FRAC_1_PI, LN_2, LOG2_E, LOG10_2, PI};

use super::{
    coefficients::{FAST_EXP2, FAST_LOG2, FAST_SIN},
    decompose::Parts,
    expr::Expr,
};

/// The leading 8 bits of π, whose products with counts of half turns are exact.
const PI_HIGH: f64 = 3.140_625;

pub(super) fn exp2(x: Expr) -> Expr {
    // Decaying terms often underflow, and must give zero, not a wrapped exponent.
    let x = x.max(-127.0).min(128.0);
    let n = x.round_ties_even();
    let r = x - n;
    r.polynomial(FAST_EXP2).mad(r, 1.0) * n.power_of_two()
}

pub(super) fn exp(x: Expr) -> Expr {
    exp2(x * LOG2_E)
}

pub(super) fn log2(x: Expr) -> Expr {
    let Parts { m, e } = Parts::of_normal(x);
    let f = (m - 1.0).pinned();
    f.polynomial(FAST_LOG2).mad(f, e)
}

pub(super) fn ln(x: Expr) -> Expr {
    log2(x) * LN_2
}

pub(super) fn log10(x: Expr) -> Expr {
    log2(x) * LOG10_2
}

pub(super) fn powf<'a>(x: Expr<'a>, y: Expr<'a>) -> Expr<'a> {
    exp2(log2(x) * y)
}

pub(super) fn hypot<'a>(x: Expr<'a>, y: Expr<'a>) -> Expr<'a> {
    x.mad(x, y * y).sqrt()
}

pub(super) fn sin(x: Expr) -> Expr {
    let n = (x * FRAC_1_PI).round_ties_even();
    shifted_sin(x, n).times_sign(n.low_bits() << 31)
}

pub(super) fn cos(x: Expr) -> Expr {
    let n = x.mad(FRAC_1_PI, 0.5).round_ties_even();
    shifted_sin(x, n - 0.5).times_sign(n.low_bits() << 31)
}

/// `sin(x - half_turns * π)`, where that angle is within π/2 of zero.
fn shifted_sin<'a>(x: Expr<'a>, half_turns: Expr<'a>) -> Expr<'a> {
    let head = half_turns.mad(-PI_HIGH, x).pinned();
    half_turns.mad(PI_HIGH - PI, head).odd_polynomial(FAST_SIN)
}
