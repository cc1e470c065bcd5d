//! The exponentials.

use std::f64::consts::LOG2_E;

use super::{
    Goal,
    coefficients::{EXP, EXP_M1, EXP2},
    expr::{Expr, two_to},
    format::PerType,
};

/// `ln 2` in two parts. The first is so short that its product with an exponent is exact.
pub(super) const LN_2: PerType<[f64; 2]> = PerType {
    single: [45_426.0 * two_to(-16), 1.428_606_8e-6],
    double: [762_123_384_785.0 * two_to(-40), 7.371_002_565_167_799e-13],
};

/// `x = n ln 2 + r`, for the nearest whole `n`.
struct Reduced<'a> {
    n: Expr<'a>,
    r: Expr<'a>,
    /// What is left of `x` after the first part of `ln 2`, exactly.
    head: Expr<'a>,
}

fn reduce(x: Expr) -> Reduced {
    let [high, low] = LN_2.of(x);
    let n = (x * LOG2_E).round_ties_even();
    let head = n.mad(-high, x).pinned();
    let r = n.mad(-low, head);
    Reduced { n, r, head }
}

/// `(p, n)` such that `exp(x) = p * 2^n`, where `x` is not far outside the range of `exp`.
pub(super) fn exp_parts(x: Expr) -> (Expr, Expr) {
    exp_parts_for(Goal::Throughput, x)
}

fn exp_parts_for(goal: Goal, x: Expr) -> (Expr, Expr) {
    let Reduced { n, r, .. } = reduce(x);
    (r.polynomial_for(goal, EXP.of(x)).mad(r, 1.0).mad(r, 1.0), n)
}

/// `2^r` for `|r| <= 0.5`.
pub(super) fn exp2_reduced(r: Expr) -> Expr {
    r.polynomial(EXP2.of(r)).mad(r, 1.0)
}

/// Whether `p * 2^n` may not be normal, for `p` near one.
pub(super) fn leaves_normal_range(n: Expr) -> Expr {
    n.exceeds((n.bias() - 2) as f64)
}

/// `p * 2^n` for any whole or infinite `n`. Far outside the range, `p` is not used.
pub(super) fn scale_or_saturate<'a>(p: Expr<'a>, n: Expr<'a>) -> Expr<'a> {
    let limit = (n.bias() + n.fraction_bits() + 1) as f64;
    let p = n.gt(limit).select(f64::INFINITY, p);
    n.lt(-limit).select(0.0, p).scale(n)
}

/// `p * 2^n` for `p` near one.
pub(super) fn assemble<'a>(p: Expr<'a>, n: Expr<'a>) -> Expr<'a> {
    let [result] =
        leaves_normal_range(n).patch([p.add_to_exponent(n)], || [scale_or_saturate(p, n)]);
    result
}

pub(super) fn exp(x: Expr) -> Expr {
    let (p, n) = exp_parts(x);
    assemble(p, n)
}

pub(super) fn exp_by_scaling(goal: Goal, x: Expr) -> Expr {
    // Beyond this the result is 0 or infinite. Unlike `min` and `max`, these selects keep a NaN.
    let limit = x.pick(110.0, 760.0);
    let at_most = x.gt(limit).select(limit, x);
    let (p, n) = exp_parts_for(goal, x.lt(-limit).select(-limit, at_most));
    p.scale_natively(n)
}

pub(super) fn exp2(x: Expr) -> Expr {
    let n = x.round_ties_even();
    assemble(exp2_reduced(x - n), n)
}

pub(super) fn exp_m1(x: Expr) -> Expr {
    let Reduced { n, r, head } = reduce(x.max(-40.0).min(x.pick(89.0, 710.0)));
    let tail = (r * r).mad(r.polynomial(EXP_M1.of(x)), n * -LN_2.of(x)[1]);
    // Half of the result comes first, as 2^n may overflow where the result does not.
    let half = (n - 1.0).power_of_two();
    let leading = head.mad(half, (half - 0.5).pinned()).pinned();
    let result = tail.mad(half, leading).pinned() * 2.0;
    x.abs().gt(two_to(-60)).select(result, x)
}
