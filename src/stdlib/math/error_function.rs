//! The error function, the normal distribution, and their inverses.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::{
    coefficients::{ERF, ERFC, INVERSE_ERF, INVERSE_ERF_FAR_TAIL, INVERSE_ERF_TAIL},
    polynomial::{is_single, polynomial},
};
use crate::{Float, restrict};

/// `erf(x)` for `|x| <= 1`.
#[inline]
#[restrict]
fn centre<T: Float>(x: T) -> T {
    x.mad(polynomial(x * x, &ERF), x)
}

/// `exp(x²) erfc(x)` from `x = 0.5` to where `erfc` underflows, and small but finite beyond.
#[inline]
#[restrict]
fn scaled_tail<T: Float>(x: T) -> T {
    let q = (x - T::from_i32(3)) / (x + T::from_i32(3));
    (T::ONE + polynomial(q, &ERFC)) / x.mad(T::from_i32(2), T::ONE)
}

/// `erfc(x √scale)`, where the scale is 1 or ½.
#[inline]
#[restrict]
fn complement<T: Float>(x: T, scale: T, root_of_scale: T) -> T {
    if (x * root_of_scale).abs() >= T::from_f64(0.5) {
        let a = x.abs().min(T::from_i32(if is_single::<T>() { 15 } else { 40 }));
        // `exp` would magnify the rounding of a², so it is recovered. The head's square is exact.
        let head = (a * T::from_i32(256)).round_ties_even() * T::from_f64(1.0 / 256.0);
        let (most, rest) = (head * head, (a - head) * (a + head));
        let square = most + rest;
        let lost = ((square - most) - rest) * scale;
        let factor = scaled_tail(a * root_of_scale);
        let tail = factor.mad(lost, factor) * (-square * scale).exp();
        if x < T::ZERO { T::from_i32(2) - tail } else { tail }
    } else {
        T::ONE - centre(x * root_of_scale)
    }
}

/// `erfinv(x)`, given `gap = 1 - x²`, which the callers know better than `x`.
#[inline]
#[restrict]
fn inverse<T: Float>(x: T, gap: T) -> T {
    let w = -gap.ln();
    if w >= T::from_i32(4) {
        let (root, logarithm) = (w.sqrt(), w.ln());
        let excess = match w < T::from_i32(16) {
            true => polynomial(logarithm - T::from_i32(2), &INVERSE_ERF_TAIL),
            false => polynomial(logarithm - T::from_i32(4), &INVERSE_ERF_FAR_TAIL),
        };
        let size = root.mad(excess, root);
        if w.is_finite() { size } else { w }.copysign(x)
    } else {
        x * polynomial(w - T::from_i32(2), &INVERSE_ERF)
    }
}

functions! {
    [T: Float]
    /// The error function.
    erf(x: T) -> T = if x.abs() >= T::ONE {
        let a = x.abs().min(T::from_i32(7));
        (T::ONE - scaled_tail(a) * (-a * a).exp()).copysign(x)
    } else {
        centre(x)
    };
    /// `1 - erf(x)`, accurate also where it is tiny.
    erfc(x: T) -> T = complement(x, T::ONE, T::ONE);
    /// The cumulative distribution function of the standard normal distribution.
    phi(x: T) -> T = complement(-x, T::from_f64(0.5), T::from_f64(FRAC_1_SQRT_2)) * T::from_f64(0.5);
    /// The inverse of [`erf`]. It is infinite at ±1, and NaN beyond.
    erfinv(x: T) -> T = inverse(x, (T::ONE - x) * (T::ONE + x));
    /// The inverse of [`erfc`]. It is infinite at 0 and 2, and NaN beyond.
    erfcinv(y: T) -> T = inverse(T::ONE - y, y * (T::from_i32(2) - y));
    /// The inverse of [`phi`]. It is infinite at 0 and 1, and NaN beyond.
    probit(p: T) -> T = inverse(p + p - T::ONE, p * T::from_i32(4) * (T::ONE - p)) * T::from_f64(SQRT_2);
}
