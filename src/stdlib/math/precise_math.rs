//! C99's maths functions, and C++ AMP's additions to them, for `f32` and `f64`.
//!
//! Kernels and the host can call them all. Where C returns a second result through a pointer, they
//! return a tuple. The `f32` functions need no `f64` on the device.
//!
//! ```
//! use amp::{precise_math, prelude::*};
//!
//! #[kernel]
//! fn main() -> amp::Result<()> {
//!     let data = Array::new([3], &[1.0f32, 4.0, 6.0])?;
//!     parallel_for_each(data.extent(), |i| data[i] = precise_math::tgamma(data[i]))?;
//!     assert_eq!(data.to_vec()?, [1.0, 6.0, 120.0]);
//!     assert_eq!(precise_math::frexp(12.0), (0.75, 4));
//!     Ok(())
//! }
//! ```
//!
//! `docs/maths.md` has the measured errors. A crate that depends on the `log` crate must import
//! [`log()`] by name, or call it by its path, since a glob import of it is ambiguous in a kernel.

use std::num::FpCategory;

pub use super::{
    error_function::{erf, erfc, erfcinv, erfinv, phi, probit},
    exponent::{frexp, ilogb, ldexp, ldexp as scalbn, logb, scalb},
    gamma::{lgamma, tgamma},
    half_turns::{cospi, sincospi, sinpi, tanpi},
};
use crate::{Float, restrict};

functions! {
    [T: Float]
    /// The arc cosine, from 0 to π.
    acos(x: T) -> T = x.acos();
    /// The inverse hyperbolic cosine.
    acosh(x: T) -> T = x.acosh();
    /// The arc sine, from -π/2 to π/2.
    asin(x: T) -> T = x.asin();
    /// The inverse hyperbolic sine.
    asinh(x: T) -> T = x.asinh();
    /// The arc tangent, from -π/2 to π/2.
    atan(x: T) -> T = x.atan();
    /// The angle of the point `(x, y)`, from -π to π.
    atan2(y: T, x: T) -> T = y.atan2(x);
    /// The inverse hyperbolic tangent.
    atanh(x: T) -> T = x.atanh();
    /// The cube root.
    cbrt(x: T) -> T = x.cbrt();
    /// The least whole number that is not below `x`.
    ceil(x: T) -> T = x.ceil();
    /// `x` with the sign of `y`.
    copysign(x: T, y: T) -> T = x.copysign(y);
    /// The cosine.
    cos(x: T) -> T = x.cos();
    /// The hyperbolic cosine.
    cosh(x: T) -> T = x.cosh();
    /// `e^x`.
    exp(x: T) -> T = x.exp();
    /// `10^x`.
    exp10(x: T) -> T = T::from_i32(10).powf(x);
    /// `2^x`.
    exp2(x: T) -> T = x.exp2();
    /// `e^x - 1`, accurate also near zero.
    expm1(x: T) -> T = x.exp_m1();
    /// The absolute value.
    fabs(x: T) -> T = x.abs();
    /// `x - y` if that is positive, else zero. A NaN gives NaN.
    fdim(x: T, y: T) -> T = if x <= y { T::ZERO } else { x - y };
    /// The greatest whole number that is not above `x`.
    floor(x: T) -> T = x.floor();
    /// `x * y + z`, as [`f32::mul_add`].
    fma(x: T, y: T, z: T) -> T = x.mul_add(y, z);
    /// The greater of the two. A NaN gives way to a number.
    fmax(x: T, y: T) -> T = x.max(y);
    /// The lesser of the two. A NaN gives way to a number.
    fmin(x: T, y: T) -> T = x.min(y);
    /// `x % y`, which has the sign of `x`.
    fmod(x: T, y: T) -> T = x % y;
    /// `√(x² + y²)`, with no overflow on the way.
    hypot(x: T, y: T) -> T = x.hypot(y);
    /// Whether `x` is neither infinite nor NaN.
    isfinite(x: T) -> bool = x.is_finite();
    /// Whether `x` is infinite.
    isinf(x: T) -> bool = x.is_infinite();
    /// Whether `x` is NaN.
    isnan(x: T) -> bool = x.is_nan();
    /// Whether `x` is finite, and neither zero nor subnormal.
    isnormal(x: T) -> bool = x.is_normal();
    /// The natural logarithm.
    log(x: T) -> T = x.ln();
    /// The logarithm to the base 10.
    log10(x: T) -> T = x.log10();
    /// `log(1 + x)`, accurate also near zero.
    log1p(x: T) -> T = x.ln_1p();
    /// The logarithm to the base 2.
    log2(x: T) -> T = x.log2();
    /// The fractional part and the whole part, each with the sign of `x`.
    modf(x: T) -> (T, T) = (if x.is_infinite() { T::ZERO } else { x.fract() }.copysign(x), x.trunc());
    /// A quiet NaN.
    nan() -> T = T::NAN;
    /// The nearest whole number. A tie goes to the even one.
    nearbyint(x: T) -> T = x.round_ties_even();
    /// `x^y`.
    pow(x: T, y: T) -> T = x.powf(y);
    /// `1 / cbrt(x)`.
    rcbrt(x: T) -> T = x.cbrt().recip();
    /// `x - n * y`, where `n` is the whole number nearest to `x / y`. A tie goes to the even one.
    remainder(x: T, y: T) -> T = remquo(x, y).0;
    /// The nearest whole number. A tie goes away from zero.
    round(x: T) -> T = x.round();
    /// `1 / sqrt(x)`.
    rsqrt(x: T) -> T = x.sqrt().recip();
    /// Whether the sign bit is set, as it is in -0.
    signbit(x: T) -> bool = x.is_sign_negative();
    /// The sine.
    sin(x: T) -> T = x.sin();
    /// The sine and the cosine.
    sincos(x: T) -> (T, T) = x.sin_cos();
    /// The hyperbolic sine.
    sinh(x: T) -> T = x.sinh();
    /// The square root.
    sqrt(x: T) -> T = x.sqrt();
    /// The tangent.
    tan(x: T) -> T = x.tan();
    /// The hyperbolic tangent.
    tanh(x: T) -> T = x.tanh();
    /// The whole part.
    trunc(x: T) -> T = x.trunc();
}

/// Which kind of float `x` is.
#[inline]
#[restrict]
pub fn fpclassify<T: Float>(x: T) -> FpCategory {
    match x {
        _ if x.is_normal() => FpCategory::Normal,
        _ if x.is_subnormal() => FpCategory::Subnormal,
        _ if x.is_finite() => FpCategory::Zero,
        _ if x.is_nan() => FpCategory::Nan,
        _ => FpCategory::Infinite,
    }
}

/// The float next to `x` in the direction of `y`, or `y` if they are equal.
#[inline]
#[restrict]
pub fn nextafter<T: Float>(x: T, y: T) -> T {
    match x {
        _ if x < y => x.next_up(),
        _ if x > y => x.next_down(),
        _ if x == y => y,
        _ => T::NAN,
    }
}

/// The [`remainder`], and the low three bits of the quotient's magnitude with the quotient's sign.
#[inline]
#[restrict]
pub fn remquo<T: Float>(x: T, y: T) -> (T, i32) {
    let divisor = y.abs();
    let (mut rest, mut quotient) = (x.abs() % (divisor * T::from_i32(8)), 0);
    for bit in [4, 2, 1] {
        let multiple = divisor * T::from_i32(bit);
        if rest >= multiple {
            (rest, quotient) = (rest - multiple, quotient + bit);
        }
    }
    let lacking = divisor - rest;
    if lacking < rest || (lacking == rest && quotient & 1 == 1) {
        (rest, quotient) = (-lacking, (quotient + 1) & 7);
    }
    let is_negative = x.is_sign_negative() != y.is_sign_negative();
    (
        if x.is_sign_negative() { -rest } else { rest },
        if is_negative { -quotient } else { quotient },
    )
}
