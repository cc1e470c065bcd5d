//! Quicker, rougher forms of the common functions, for `f32`.
//!
//! A GPU uses its own instructions, and `cpu` short polynomials. They are meant for finite
//! arguments of ordinary size inside the function's domain; others give an unspecified value, but
//! never a fault. The functions that have no error, such as [`floor`] and [`fmod`], are those of
//! [`precise_math`]. `docs/maths.md` has the measured errors.
//!
//! ```
//! use amp::{fast_math, prelude::*};
//!
//! #[restrict]
//! fn sigmoid(x: f32) -> f32 {
//!     1.0 / (1.0 + fast_math::exp(-x))
//! }
//!
//! assert!((sigmoid(2.0) - 0.8808).abs() < 1e-4);
//! ```

use super::precise_math;

functions! {
    []
    /// The arc cosine, from 0 to π.
    acos(x: f32) -> f32 = x.fast_acos();
    /// The arc sine, from -π/2 to π/2.
    asin(x: f32) -> f32 = x.fast_asin();
    /// The arc tangent, from -π/2 to π/2.
    atan(x: f32) -> f32 = x.fast_atan();
    /// The angle of the point `(x, y)`, from -π to π.
    // Drivers' own give nonsense at the origin, which is no rare argument.
    atan2(y: f32, x: f32) -> f32 = y.atan2(x);
    /// The least whole number that is not below `x`.
    ceil(x: f32) -> f32 = x.ceil();
    /// The cosine.
    cos(x: f32) -> f32 = x.fast_cos();
    /// The hyperbolic cosine.
    cosh(x: f32) -> f32 = {
        let power = x.abs().fast_exp();
        0.5 * power + 0.5 / power
    };
    /// `e^x`.
    exp(x: f32) -> f32 = x.fast_exp();
    /// `2^x`.
    exp2(x: f32) -> f32 = x.fast_exp2();
    /// The absolute value.
    fabs(x: f32) -> f32 = x.abs();
    /// The greatest whole number that is not above `x`.
    floor(x: f32) -> f32 = x.floor();
    /// The greater of the two. A NaN gives way to a number.
    fmax(x: f32, y: f32) -> f32 = x.max(y);
    /// The lesser of the two. A NaN gives way to a number.
    fmin(x: f32, y: f32) -> f32 = x.min(y);
    /// `x % y`, which has the sign of `x`.
    fmod(x: f32, y: f32) -> f32 = x % y;
    /// The `(m, e)` for which `x = m * 2^e` and `0.5 <= |m| < 1`.
    frexp(x: f32) -> (f32, i32) = precise_math::frexp(x);
    /// Whether `x` is neither infinite nor NaN.
    isfinite(x: f32) -> bool = x.is_finite();
    /// Whether `x` is infinite.
    isinf(x: f32) -> bool = x.is_infinite();
    /// Whether `x` is NaN.
    isnan(x: f32) -> bool = x.is_nan();
    /// `x * 2^n`.
    ldexp(x: f32, n: i32) -> f32 = precise_math::ldexp(x, n);
    /// The natural logarithm.
    log(x: f32) -> f32 = x.fast_ln();
    /// The logarithm to the base 10.
    log10(x: f32) -> f32 = log2(x) * std::f32::consts::LOG10_2;
    /// The logarithm to the base 2.
    log2(x: f32) -> f32 = x.fast_log2();
    /// The fractional part and the whole part, each with the sign of `x`.
    modf(x: f32) -> (f32, f32) = precise_math::modf(x);
    /// `x^y` for a positive `x`.
    pow(x: f32, y: f32) -> f32 = x.fast_powf(y);
    /// The nearest whole number. A tie goes away from zero.
    round(x: f32) -> f32 = x.round();
    /// `1 / sqrt(x)`.
    rsqrt(x: f32) -> f32 = x.sqrt().recip();
    /// Whether the sign bit is set, as it is in -0.
    signbit(x: f32) -> bool = x.is_sign_negative();
    /// The sine.
    sin(x: f32) -> f32 = x.fast_sin();
    /// The sine and the cosine.
    sincos(x: f32) -> (f32, f32) = (sin(x), cos(x));
    /// The hyperbolic sine.
    sinh(x: f32) -> f32 = {
        let power = x.abs().fast_exp();
        (0.5 * power - 0.5 / power).copysign(x)
    };
    /// The square root.
    sqrt(x: f32) -> f32 = x.sqrt();
    /// The tangent.
    tan(x: f32) -> f32 = x.fast_tan();
    /// The hyperbolic tangent, for any `x` but NaN.
    tanh(x: f32) -> f32 = {
        let power = (-2.0 * x.abs().min(20.0)).fast_exp();
        ((1.0 - power) / (1.0 + power)).copysign(x)
    };
    /// The whole part.
    trunc(x: f32) -> f32 = x.trunc();
}
