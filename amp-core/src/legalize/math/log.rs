//! The logarithms.

use std::f64::consts;

use super::{
    Goal,
    coefficients::{LN_DOUBLE, LN_SINGLE},
    decompose::{Parts, is_unusual},
    exp::LN_2,
    expr::{Expr, two_to},
    format::PerType,
};

/// `log2 e` in two parts, the first of half the precision.
pub(super) const LOG2_E: PerType<[f64; 2]> = PerType {
    single: [2954.0 * two_to(-11), 3.122_284e-4],
    double: [48_408_812.0 * two_to(-25), 1.925_962_991_126_617_5e-8],
};

/// `log10 e` in two parts, the first of half the precision.
const LOG10_E: PerType<[f64; 2]> = PerType {
    single: [3557.0 * two_to(-13), 9.038_034e-5],
    double: [0.434_294_477_105_140_7, 4.798_111_141_615_973e-9],
};

/// `log10 2` in two parts. The first is so short that its product with an exponent is exact.
const LOG10_2: PerType<[f64; 2]> = PerType {
    single: [19_728.0 * two_to(-16), 4.605_039e-6],
    double: [0.301_029_995_663_611_77, 3.694_239_077_158_931e-13],
};

/// `ln(1 + f) - f + addend`, for `√½ <= 1 + f <= √2`.
fn excess<'a>(f: Expr<'a>, addend: Expr<'a>) -> Expr<'a> {
    if f.is_single() {
        return single_excess(Goal::Throughput, f, addend);
    }
    // ln(1 + f) = 2 atanh(s), and 2s = f - h + sh, which keeps the error of s in a small term.
    let s = f / (f + 2.0);
    let (square, h) = (s * s, f * f * 0.5);
    s.mad(square.mad(square.polynomial(LN_DOUBLE), h), addend) - h
}

fn single_excess<'a>(goal: Goal, f: Expr<'a>, addend: Expr<'a>) -> Expr<'a> {
    (f * f).mad(f.polynomial_for(goal, LN_SINGLE), addend)
}

pub(super) fn ln(x: Expr) -> Expr {
    ln_for(Goal::Throughput, x)
}

pub(super) fn ln_for(goal: Goal, x: Expr) -> Expr {
    let Parts { m, e } = Parts::of(x);
    let f = (m - 1.0).pinned();
    if x.is_single() {
        // The nearest f32 to ln 2 is within 0.04 ULP of it, so one part is enough.
        return e.mad(consts::LN_2, single_excess(goal, f, f));
    }
    let [high, low] = LN_2.of(x);
    e.mad(high, f + excess(f, e * low).pinned())
}

pub(super) fn log2(x: Expr) -> Expr {
    let Parts { m, e } = Parts::of(x);
    let (head, tail) = ln_times(m, LOG2_E.of(x));
    e + (head + tail).pinned()
}

pub(super) fn log10(x: Expr) -> Expr {
    let Parts { m, e } = Parts::of(x);
    let (head, tail) = ln_times(m, LOG10_E.of(x));
    let [high, low] = LOG10_2.of(x);
    e.mad(high, (head + e.mad(low, tail).pinned()).pinned())
}

/// `ln(m) * (high + low)`, as an exact product and a smaller rest.
fn ln_times(m: Expr, [high, low]: [f64; 2]) -> (Expr, Expr) {
    let f = (m - 1.0).pinned();
    let upper = f.upper_half();
    let rest = excess(f, (f - upper).pinned());
    (upper * high, rest.mad(high + low, upper * low).pinned())
}

pub(super) fn ln_1p(x: Expr) -> Expr {
    x.abs().lt(two_to(-60)).select(x, ln_1p_doubled(x, None))
}

/// `ln(1 + x)`, plus `ln 2` where `doubled` holds. It loses the sign of a zero.
pub(super) fn ln_1p_doubled<'a>(x: Expr<'a>, doubled: Option<Expr<'a>>) -> Expr<'a> {
    let sum = (x + 1.0).pinned();
    let Parts { m, e } = Parts::of(sum);
    let e = doubled.map_or(e, |doubled| doubled.select(e + 1.0, e));
    // What the sum rounded away, times the slope of ln there.
    let lost = is_unusual(sum).select(0.0, (x - (sum - 1.0).pinned()).pinned() / sum);
    let [high, low] = LN_2.of(x);
    let f = (m - 1.0).pinned();
    e.mad(high, f + excess(f, e.mad(low, lost)).pinned())
}
