//! The hyperbolic functions and their inverses.

use super::{
    coefficients::{SINH, TANH},
    exp::{assemble, exp_parts},
    expr::{Expr, two_to},
    log::ln_1p_doubled,
};

/// Above this, one is negligible beside a square.
const LARGE: f64 = two_to(28);

/// `exp(x) / 2`, which is finite a little further than `exp(x)`.
fn half_exp(x: Expr) -> Expr {
    let (p, n) = exp_parts(x);
    assemble(p, n - 1.0)
}

pub(super) fn sinh(x: Expr) -> Expr {
    let size = x.abs();
    let half = half_exp(size);
    let near_zero = size.odd_polynomial(SINH.of(x));
    size.lt(1.0).select(near_zero, half - 0.25 / half).times_sign(x)
}

pub(super) fn cosh(x: Expr) -> Expr {
    let half = half_exp(x.abs());
    half + 0.25 / half
}

pub(super) fn tanh(x: Expr) -> Expr {
    let size = x.abs();
    let (p, n) = exp_parts(size.min(20.0) * 2.0);
    let far = 1.0 - 2.0 / (p.add_to_exponent(n) + 1.0);
    // NaN takes the polynomial, which keeps it.
    size.gt(0.625).select(far, size.odd_polynomial(TANH.of(x))).times_sign(x)
}

pub(super) fn asinh(x: Expr) -> Expr {
    let size = x.abs();
    let large = size.gt(LARGE);
    let square = x * x;
    let excess = size + square / ((square + 1.0).sqrt() + 1.0);
    ln_1p_doubled(large.select(size - 1.0, excess), Some(large)).times_sign(x)
}

pub(super) fn acosh(x: Expr) -> Expr {
    let large = x.gt(LARGE);
    let t = (x - 1.0).pinned();
    let excess = t + t.mad(t, t + t).sqrt();
    let result = ln_1p_doubled(large.select(t, excess), Some(large));
    x.lt(1.0).select(f64::NAN, result)
}

pub(super) fn atanh(x: Expr) -> Expr {
    let size = x.abs();
    let twice = size + size;
    let quotient = twice / (1.0 - size).pinned();
    // (1 + x) / (1 - x) - 1. Near zero, the second form has its rounding in a small term.
    let excess = size.lt(0.5).select(quotient.mad(size, twice), quotient);
    (ln_1p_doubled(excess, None) * 0.5).times_sign(x)
}
