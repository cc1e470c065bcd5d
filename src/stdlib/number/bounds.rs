//! Bounds for generic kernels and helpers.

use std::{
    fmt::{Debug, Display},
    iter::{Product, Sum},
    ops::*,
};

use amp_macros::library;

use super::float::Real;
use crate::{
    Element,
    stdlib::primitives::{cast, require, select},
    types::capture::Primitive,
};

/// The methods of every [`Number`]. They are apart, and not in the prelude, since on a concrete
/// integer they would clash with those of [`Ord`].
pub trait Ordered: Primitive + PartialOrd + OrderedMethods<Self> {
    /// The lesser of the two. A NaN gives way to a number.
    fn min(self, other: Self) -> Self;
    /// The greater of the two. A NaN gives way to a number.
    fn max(self, other: Self) -> Self;
    /// The nearest value from `min` to `max`. It panics unless `min <= max`.
    fn clamp(self, min: Self, max: Self) -> Self;
}

macro_rules! ordered {
    ($owner:ident: $($number:ty)*) => {$(
        impl Ordered for $number {
            #[inline]
            fn min(self, other: Self) -> Self {
                $owner::min(self, other)
            }

            #[inline]
            fn max(self, other: Self) -> Self {
                $owner::max(self, other)
            }

            #[inline]
            #[track_caller]
            fn clamp(self, min: Self, max: Self) -> Self {
                $owner::clamp(self, min, max)
            }
        }
    )*};
}

library! {
    // No code imports it, so it serves only a bound.
    #[only(i8, u8, i16, u16, i32, u32, i64, u64, isize, usize, f32, f64)]
    impl<T: Copy + PartialOrd> OrderedMethods for T {
        fn min(self, other: T) -> T { intrinsic!(Apply(Op::Min), self, other) }
        fn max(self, other: T) -> T { intrinsic!(Apply(Op::Max), self, other) }
        fn clamp(self, min: T, max: T) -> T { clamped(self, min, max) }
    }

    pub(super) fn clamped<T: Copy + PartialOrd>(x: T, min: T, max: T) -> T {
        require(min <= max, "min > max, or either was NaN, in `clamp`");
        select(x > max, max, select(x < min, min, x))
    }

    impl<T: Number> NumberMethods for T {
        fn from_i32(value: i32) -> T { cast(value) }
        fn from_f32(value: f32) -> T { cast(value) }
        fn from_f64(value: f64) -> T { cast(value) }
        fn to_i32(self) -> i32 { cast(self) }
        fn to_f32(self) -> f32 { cast(self) }
        fn to_f64(self) -> f64 { cast(self) }
    }
}

ordered!(Ord: i8 u8 i16 u16 i32 u32 i64 u64 isize usize);
ordered!(f32: f32);
ordered!(f64: f64);

/// An integer of 8 to 64 bits, `f32` or `f64`.
pub trait Number:
    Element
    + Ordered
    + Default
    + Debug
    + Display
    + Sum
    + Product
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Rem<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + RemAssign
    + crate::kernel::support::Builtin
{
    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;
    /// The least finite value.
    const MIN: Self;
    /// The greatest finite value.
    const MAX: Self;

    /// `value as Self`.
    fn from_i32(value: i32) -> Self;
    /// `value as Self`.
    fn from_f32(value: f32) -> Self;
    /// `value as Self`. With a constant, it works on a device that lacks `f64`.
    fn from_f64(value: f64) -> Self;
    /// `self as i32`.
    fn to_i32(self) -> i32;
    /// `self as f32`.
    fn to_f32(self) -> f32;
    /// `self as f64`.
    fn to_f64(self) -> f64;
}

macro_rules! numbers {
    ($($number:ident)*) => {$(
        impl Number for $number {
            const ZERO: Self = 0 as Self;
            const ONE: Self = 1 as Self;
            const MIN: Self = $number::MIN;
            const MAX: Self = $number::MAX;

            numbers!(@casts from_i32 to_i32 i32, from_f32 to_f32 f32, from_f64 to_f64 f64);
        }
    )*};
    (@casts $($from:ident $to:ident $other:ty),*) => {$(
        #[inline]
        fn $from(value: $other) -> Self {
            value as Self
        }

        #[inline]
        fn $to(self) -> $other {
            self as $other
        }
    )*};
}

numbers!(i8 u8 i16 u16 i32 u32 f32 i64 u64 f64);

/// An element with the atomic `fetch_add` and `swap`: `i32`, `u32` or `f32`.
#[diagnostic::on_unimplemented(
    message = "there are no atomics on `{Self}`",
    note = "atomics work on `i32` and `u32`, and `fetch_add` and `swap` also on `f32`"
)]
pub trait Atomic: Number {
    /// The sum, which wraps in every build.
    #[doc(hidden)]
    fn atomic_sum(self, other: Self) -> Self;
}

/// An element with all the atomics: `i32` or `u32`.
#[diagnostic::on_unimplemented(
    message = "this atomic does not work on `{Self}`",
    note = "atomics work on `i32` and `u32`, and `fetch_add` and `swap` also on `f32`"
)]
pub trait AtomicInteger:
    Atomic + Not<Output = Self> + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self>
{
}

impl Atomic for f32 {
    fn atomic_sum(self, other: Self) -> Self {
        self + other
    }
}

macro_rules! atomic_integers {
    ($($integer:ty)*) => {$(
        impl Atomic for $integer {
            fn atomic_sum(self, other: Self) -> Self {
                self.wrapping_add(other)
            }
        }

        impl AtomicInteger for $integer {}
    )*};
}

atomic_integers!(i32 u32);

/// Calls `$user!` with the signatures of the methods that `f32` and `f64` share.
macro_rules! with_float_methods {
    ($user:ident) => {
        $user! {
            abs() -> Self; signum() -> Self; copysign(sign: Self) -> Self; recip() -> Self;
            floor() -> Self; ceil() -> Self; round() -> Self; round_ties_even() -> Self;
            trunc() -> Self; fract() -> Self;
            next_up() -> Self; next_down() -> Self; midpoint(other: Self) -> Self;
            mul_add(a: Self, b: Self) -> Self;
            div_euclid(divisor: Self) -> Self; rem_euclid(divisor: Self) -> Self;
            sqrt() -> Self; cbrt() -> Self; hypot(other: Self) -> Self;
            powi(n: i32) -> Self; powf(n: Self) -> Self;
            exp() -> Self; exp2() -> Self; exp_m1() -> Self;
            ln() -> Self; ln_1p() -> Self; log(base: Self) -> Self; log2() -> Self; log10() -> Self;
            sin() -> Self; cos() -> Self; tan() -> Self; sin_cos() -> (Self, Self);
            asin() -> Self; acos() -> Self; atan() -> Self; atan2(other: Self) -> Self;
            sinh() -> Self; cosh() -> Self; tanh() -> Self;
            asinh() -> Self; acosh() -> Self; atanh() -> Self;
            to_degrees() -> Self; to_radians() -> Self;
            is_nan() -> bool; is_infinite() -> bool; is_finite() -> bool; is_normal() -> bool;
            is_subnormal() -> bool; is_sign_positive() -> bool; is_sign_negative() -> bool;
        }
    };
}

macro_rules! declare {
    ($($name:ident($($parameter:ident: $ty:ty),*) -> $output:ty;)*) => {$(
        #[doc = concat!("As [`f32::", stringify!($name), "`].")]
        fn $name(self, $($parameter: $ty),*) -> $output;
    )*};
}

macro_rules! forward {
    ($($name:ident($($parameter:ident: $ty:ty),*) -> $output:ty;)*) => {$(
        #[inline]
        fn $name(self, $($parameter: $ty),*) -> $output {
            Self::$name(self, $($parameter),*)
        }
    )*};
}

/// `f32` or `f64`.
pub trait Float: Number + Real + Neg<Output = Self> {
    /// The bits of the significand, as [`f32::MANTISSA_DIGITS`].
    const MANTISSA_DIGITS: u32;
    /// One more than the greatest exponent, as [`f32::MAX_EXP`].
    const MAX_EXP: i32;
    /// The distance from 1 to the next value.
    const EPSILON: Self;
    /// The least positive normal value.
    const MIN_POSITIVE: Self;
    /// Positive infinity.
    const INFINITY: Self;
    /// Negative infinity.
    const NEG_INFINITY: Self;
    /// Not a number.
    const NAN: Self;
    /// π.
    const PI: Self;

    with_float_methods!(declare);
}

macro_rules! floats {
    ($($float:ident)*) => {$(
        impl Float for $float {
            const MANTISSA_DIGITS: u32 = $float::MANTISSA_DIGITS;
            const MAX_EXP: i32 = $float::MAX_EXP;
            const EPSILON: Self = $float::EPSILON;
            const MIN_POSITIVE: Self = $float::MIN_POSITIVE;
            const INFINITY: Self = $float::INFINITY;
            const NEG_INFINITY: Self = $float::NEG_INFINITY;
            const NAN: Self = $float::NAN;
            const PI: Self = std::$float::consts::PI;

            with_float_methods!(forward);
        }
    )*};
}

floats!(f32 f64);
