//! The functions of a float's exponent, which are all exact.

use super::polynomial::is_single;
use crate::{Float, restrict};

/// The exponent of a normal `x`.
#[inline]
#[restrict]
fn exponent<T: Float>(x: T) -> i32 {
    let biased = match is_single::<T>() {
        true => (x.abs().to_f32().to_bits() >> 23) as i32,
        false => (x.abs().to_f64().to_bits() >> 52) as i32,
    };
    biased - (T::MAX_EXP - 1)
}

/// `x * 2^n`, where both it and `x` are normal.
#[inline]
#[restrict]
fn add_to_exponent<T: Float>(x: T, n: i32) -> T {
    match is_single::<T>() {
        true => T::from_f32(f32::from_bits(x.to_f32().to_bits().wrapping_add_signed(n << 23))),
        false => T::from_f64(f64::from_bits(x.to_f64().to_bits().wrapping_add((n as u64) << 52))),
    }
}

/// The `(m, e)` for which `x = m * 2^e` and `0.5 <= |m| < 1`. Zero, infinity and NaN give `(x, 0)`.
#[inline]
#[restrict]
pub fn frexp<T: Float>(x: T) -> (T, i32) {
    let shift = if x.is_subnormal() { T::MANTISSA_DIGITS as i32 } else { 0 };
    let normal = x * add_to_exponent(T::ONE, shift);
    let e = exponent(normal) + 1;
    if normal.is_normal() { (add_to_exponent(normal, -e), e - shift) } else { (x, 0) }
}

/// `x * 2^n`, rounded once.
#[inline]
#[restrict]
pub fn ldexp<T: Float>(x: T, n: i32) -> T {
    let (m, e) = frexp(x);
    // Beyond this all is zero or infinity, and each half of it is the exponent of a normal float.
    let reach = T::MAX_EXP + T::MANTISSA_DIGITS as i32;
    let total = e.saturating_add(n).clamp(-reach, reach);
    let half = total >> 1;
    let scaled = add_to_exponent(m, half) * add_to_exponent(T::ONE, total - half);
    if m.is_normal() { scaled } else { x }
}

/// The `e` for which `1 <= |x| / 2^e < 2`. Zero gives `i32::MIN`, and infinity and NaN `i32::MAX`.
#[inline]
#[restrict]
pub fn ilogb<T: Float>(x: T) -> i32 {
    match frexp(x) {
        (m, e) if m.is_normal() => e - 1,
        _ if x.is_finite() => i32::MIN,
        _ => i32::MAX,
    }
}

/// [`ilogb`] as a float. Zero gives -∞, infinity +∞ and NaN itself.
#[inline]
#[restrict]
pub fn logb<T: Float>(x: T) -> T {
    match ilogb(x) {
        i32::MIN => T::NEG_INFINITY,
        i32::MAX => x.abs(),
        e => T::from_i32(e),
    }
}

/// `x * 2^n` for a whole `n`. Any other `n` gives NaN, as do `0 * 2^∞` and `∞ * 2^-∞`.
#[inline]
#[restrict]
pub fn scalb<T: Float>(x: T, n: T) -> T {
    if n.is_infinite() {
        x * n.max(T::ZERO)
    } else if n == n.trunc() {
        ldexp(x, n.to_i32())
    } else {
        T::NAN
    }
}
