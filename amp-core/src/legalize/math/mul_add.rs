//! `a * b + c` with one rounding, from operations that each round.
//!
//! The product and the sum are taken with their errors. The sum of the two errors is rounded to
//! odd, which keeps the last addition from rounding twice (Boldo and Melquiond's method).

use super::{
    decompose::Parts,
    expr::{Expr, two_to},
};

pub(super) fn mul_add<'a>(a: Expr<'a>, b: Expr<'a>, c: Expr<'a>) -> Expr<'a> {
    let product = (a * b).pinned();
    let (head, tail) = unrounded(a, b, product, c);
    let result = head + tail;
    // An overflow on the way leaves the result not finite. A small product has no exact error.
    let least = two_to(2 * a.fraction_bits() + 4 - a.bias());
    let rare = product.abs().lt(least) | result.exceeds(two_to(a.bias()));
    let [result] = rare.patch([result], || {
        let ordinary = |x: Expr<'a>| x.is_finite() & x.abs().signed().gt(0);
        let factors = ordinary(a) & ordinary(b);
        let plain = factors.select(c, product + c);
        (factors & c.is_finite()).patch([plain], || [rescaled(a, b, c)])
    });
    result
}

/// Two floats whose sum rounds as `a * b + c` does, unless something overflows or underflows.
fn unrounded<'a>(a: Expr<'a>, b: Expr<'a>, product: Expr<'a>, c: Expr<'a>) -> (Expr<'a>, Expr<'a>) {
    let ((a_high, a_low), (b_high, b_low)) = (split(a), split(b));
    let terms = [(a_high, b_high), (a_high, b_low), (a_low, b_high), (a_low, b_low)];
    let product_error = terms.into_iter().fold(-product, |sum, (a, b)| a.mad(b, sum).pinned());
    let (head, sum_error) = two_sum(product, c);
    let (tail, lost) = two_sum(sum_error, product_error);
    // Rounding to odd is rounding towards zero, then setting the last bit if anything was lost.
    let rounded_away = (tail.bits() ^ lost.bits()) >> (a.width() - 1);
    let odd = ((tail.bits() - rounded_away) | 1).float();
    (head, lost.abs().gt(0.0).select(odd, tail))
}

/// Two halves of `x`, so short that products of halves are exact.
fn split(x: Expr) -> (Expr, Expr) {
    // 53 bits fit in two halves of 26 only if the first is rounded to nearest.
    let high = if x.is_single() { x } else { (x.bits() + (1 << 26)).float() }.upper_half();
    (high, (x - high).pinned())
}

/// The rounded sum, and exactly what it lacks.
fn two_sum<'a>(a: Expr<'a>, b: Expr<'a>) -> (Expr<'a>, Expr<'a>) {
    let sum = (a + b).pinned();
    let b_share = (sum - a).pinned();
    let a_share = (sum - b_share).pinned();
    (sum, ((a - a_share).pinned() + (b - b_share).pinned()).pinned())
}

/// For finite operands of any size and factors that are not zero: works near one, and scales back.
fn rescaled<'a>(a: Expr<'a>, b: Expr<'a>, c: Expr<'a>) -> Expr<'a> {
    let [x, y, z] = [a, b, c].map(|operand| Parts::of(operand.abs()));
    let precision = (a.fraction_bits() + 1) as f64;
    let exponent = x.e + y.e;
    let gap = z.e - exponent;
    // Below the last bit of the product, only the sign of the addend counts.
    let addend = z.m.add_to_exponent(gap.max(-2.0 * precision - 4.0)).times_sign(c);
    let addend = z.e.is_finite().select(addend, c);
    let (x, y) = (x.m.times_sign(a), y.m.times_sign(b));
    let (head, tail) = unrounded(x, y, (x * y).pinned(), addend);
    let (sum, lost) = two_sum(head, tail);

    // Scaling to a subnormal rounds again, so a sum that was rounded onto a tie steps off it.
    let units = sum.abs().scale(exponent + (a.bias() + a.fraction_bits() - 1) as f64);
    let false_tie = (units - units.floor()).eq(0.5) & lost.abs().gt(0.0);
    let step = ((sum.signed() ^ lost.signed()) >> (a.width() - 1)) | 1;
    let sum = false_tie.select((sum.signed() + step).float(), sum);
    gap.gt(precision + 3.0).select(c, sum.scale(exponent))
}
