//! The gamma function and its logarithm.
//!
//! A small argument steps to within ½ of 1 or 2 by `Γ(x + 1) = x Γ(x)`. A large one takes Stirling's
//! series, and if it is negative `Γ(-a) = -π / (a sin(πa) Γ(a))`.

use super::{
    coefficients::{LN_GAMMA, RECIPROCAL_GAMMA, STIRLING},
    half_turns::sinpi,
    polynomial::{is_single, polynomial},
};
use crate::{Float, restrict};

const ROOT_OF_TAU: f64 = 2.506_628_274_631_000_7;
/// `ln(2π) / 2 - 1 / 2`.
const LN_GAMMA_OFFSET: f64 = 0.418_938_533_204_672_7;

/// `x (x + 1) (x + 2)` and so on, with `count` factors.
#[inline]
#[restrict]
fn rising_product<T: Float>(x: T, count: i32) -> T {
    // Adding 0 would lose the sign of -0.
    (0..count).fold(T::ONE, |product, k| product * (x - T::from_i32(-k)))
}

/// The part of `ln Γ(x)` that vanishes for large `x`. It holds from 8 on.
#[inline]
#[restrict]
fn stirling<T: Float>(x: T) -> T {
    let reciprocal = x.recip();
    reciprocal * polynomial(reciprocal * reciprocal, &STIRLING)
}

/// The gamma function. It is infinite at zero, and NaN at the negative whole numbers.
#[inline]
#[restrict]
pub fn tgamma<T: Float>(x: T) -> T {
    let whole = x.round_ties_even();
    // Stepping this far keeps exact all the factorials that an `f64` can hold.
    let gamma = if x.abs() < T::from_i32(24) {
        let (n, r) = (whole.to_i32(), x - whole);
        let reciprocal = r.mad(polynomial(r, &RECIPROCAL_GAMMA), T::ONE);
        let product = rising_product(if n > 0 { r + T::ONE } else { x }, (n - 1).abs());
        if n > 0 { product / reciprocal } else { (product * reciprocal).recip() }
    } else {
        // Beyond this the result is infinite or zero, and up to it half of the power is finite.
        let a = x.abs().min(T::from_i32(if is_single::<T>() { 45 } else { 190 }));
        let half_power = a.powf(a.mad(T::from_f64(0.5), T::from_f64(-0.25)));
        let root = T::from_f64(ROOT_OF_TAU);
        let rest = half_power * (-a).exp() * root.mad(stirling(a).exp_m1(), root);
        if x > T::ZERO { rest * half_power } else { T::PI / (a * sinpi(x) * rest) / half_power }
    };
    if x < T::ZERO && x == whole { T::NAN } else { gamma }
}

/// `ln |Γ(x)|`, and the sign of `Γ(x)` as 1 or -1. It is +∞ at zero and the negative whole numbers.
#[inline]
#[restrict]
pub fn lgamma<T: Float>(x: T) -> (T, i32) {
    let (a, whole) = (x.abs(), x.round_ties_even());
    let logarithm = if a < T::from_i32(8) {
        let (n, r) = (whole.to_i32(), x - whole);
        let (first, count) = if n > 1 { (r + T::from_i32(2), n - 2) } else { (x, 1 - n) };
        let steps = rising_product(first, count).abs().ln();
        if n > 1 {
            r.mad(polynomial(r, &LN_GAMMA), steps)
        } else {
            T::ZERO - (r * polynomial(r, &RECIPROCAL_GAMMA)).ln_1p() - steps
        }
    } else {
        let rest = stirling(a) + T::from_f64(LN_GAMMA_OFFSET);
        let positive = (a - T::from_f64(0.5)).mad(a.ln() - T::ONE, rest);
        if x > T::ZERO {
            positive
        } else if x == whole {
            T::INFINITY
        } else {
            (T::PI / (a * sinpi(a)).abs()).ln() - positive
        }
    };
    let has_odd_floor = (x.floor() * T::from_f64(0.5)).fract() < T::ZERO;
    let is_negative = x.is_sign_negative() && (x == T::ZERO || (x != whole && has_odd_floor));
    (logarithm, if is_negative { -1 } else { 1 })
}
