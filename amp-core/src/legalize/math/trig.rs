//! Sine, cosine and tangent.

use super::{
    coefficients::{COS, SIN, TAN},
    expr::Expr,
    reduce::{Angle, of_angle},
};

pub(super) fn sin(x: Expr, is_fused: bool) -> Expr {
    of_angle(x, is_fused, |Angle { quadrant, r }| {
        sin_or_cos(r, quadrant).times_sign(half_turn(quadrant) ^ x.bits())
    })
}

pub(super) fn cos(x: Expr, is_fused: bool) -> Expr {
    of_angle(x, is_fused, |Angle { quadrant, r }| {
        let quadrant = quadrant + 1;
        sin_or_cos(r, quadrant).times_sign(half_turn(quadrant))
    })
}

pub(super) fn tan(x: Expr, is_fused: bool) -> Expr {
    of_angle(x, is_fused, |Angle { quadrant, r }| {
        let tangent = r.odd_polynomial(TAN.of(x));
        is_even(quadrant).select(tangent, -1.0 / tangent).times_sign(x)
    })
}

/// `sin r` in an even quadrant and `cos r` in an odd one.
fn sin_or_cos<'a>(r: Expr<'a>, quadrant: Expr<'a>) -> Expr<'a> {
    let square = r * r;
    let sine = (square * r).mad(square.polynomial(SIN.of(r)), r);
    let cosine = square.polynomial(COS.of(r)).mad(square, 1.0);
    is_even(quadrant).select(sine, cosine)
}

fn is_even(quadrant: Expr) -> Expr {
    (quadrant & 1).eq(0)
}

/// Has its top bit set in the second half of a turn.
fn half_turn(quadrant: Expr) -> Expr {
    quadrant << (quadrant.width() - 2)
}
