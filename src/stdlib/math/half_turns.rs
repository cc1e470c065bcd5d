//! Trigonometry in units of π, where the angle can be reduced exactly.

use super::{
    coefficients::{COS_PI, SIN_PI},
    polynomial::polynomial,
};
use crate::{Float, restrict};

/// `(sinpi(x), cospi(x))`, for little more than the cost of one.
#[inline]
#[restrict]
pub fn sincospi<T: Float>(x: T) -> (T, T) {
    let half = T::from_f64(0.5);
    let angle = x - (x * half).round_ties_even() * T::from_i32(2);
    // Its distances from the two axes.
    let across = angle.abs().min(T::ONE - angle.abs());
    let upright = half - across;
    let r = across.min(upright);
    let sine = r.mad(T::from_i32(3), r * polynomial(r * r, &SIN_PI));
    let cosine = (r * r).mad(polynomial(r * r, &COS_PI), T::ONE);
    let (sine, cosine) = if across <= upright { (sine, cosine) } else { (cosine, sine) };
    let sign = if across == T::ZERO { x } else { angle };
    (sine.copysign(sign), if angle.abs() > half { -cosine } else { cosine })
}

functions! {
    [T: Float]
    /// `sin(πx)`. At a whole `x` it is a zero with the sign of `x`.
    sinpi(x: T) -> T = sincospi(x).0;
    /// `cos(πx)`. Halfway between whole numbers it is +0.
    cospi(x: T) -> T = sincospi(x).1;
    /// `tan(πx)`. Halfway between whole numbers it is infinite.
    tanpi(x: T) -> T = {
        let (sine, cosine) = sincospi(x);
        sine / cosine
    };
}
