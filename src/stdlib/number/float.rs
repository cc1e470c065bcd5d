//! The methods of `f32` and `f64`, computed as the standard library does.

use std::{cmp::Ordering, ops::Neg};

use amp_macros::library;

use super::{
    bounds::clamped,
    integer::{Arithmetic, Unsigned, magnitude, power},
};
use crate::{
    Float, Number,
    stdlib::primitives::{Any, bits, cast, like, select, unroll},
};

/// A float.
pub trait Real: Arithmetic + Neg<Output = Self> {}

#[cfg(not(feature = "num"))]
impl Real for f32 {}
#[cfg(not(feature = "num"))]
impl Real for f64 {}

/// A float whose bits are a `Self::Bits`.
pub trait Ieee: Real {
    type Bits: Unsigned;
}

impl Ieee for f32 {
    type Bits = u32;
}

impl Ieee for f64 {
    type Bits = u64;
}

/// The methods that are one operation of the IR.
macro_rules! primitives {
    ($($name:ident($($other:ident),*) = $op:expr;)* { $($rest:tt)* }) => {
        library! {
            #[inherent]
            impl<T: Real> FloatMethods for T {
                $(fn $name(self, $($other: T),*) -> T { intrinsic!(Apply({ use MathFunction::*; $op }), self, $($other),*) })*
                $($rest)*
            }
        }
    };
}

primitives! {
    abs() = Op::Abs; sqrt() = Op::Sqrt; min(other) = Op::Min; max(other) = Op::Max; mul_add(a, b) = Op::MulAdd;
    floor() = Op::Floor; ceil() = Op::Ceil; trunc() = Op::Trunc; round_ties_even() = Op::RoundTiesEven;
    round() = Op::Math(Round); cbrt() = Op::Math(Cbrt); hypot(other) = Op::Math(Hypot); powf(n) = Op::Math(Powf);
    exp() = Op::Math(Exp); exp2() = Op::Math(Exp2); exp_m1() = Op::Math(ExpM1);
    ln() = Op::Math(Ln); ln_1p() = Op::Math(Ln1p); log2() = Op::Math(Log2); log10() = Op::Math(Log10);
    sin() = Op::Math(Sin); cos() = Op::Math(Cos); tan() = Op::Math(Tan);
    asin() = Op::Math(Asin); acos() = Op::Math(Acos); atan() = Op::Math(Atan); atan2(other) = Op::Math(Atan2);
    sinh() = Op::Math(Sinh); cosh() = Op::Math(Cosh); tanh() = Op::Math(Tanh);
    asinh() = Op::Math(Asinh); acosh() = Op::Math(Acosh); atanh() = Op::Math(Atanh);
    {
        fn recip(self) -> T { like(1, self) / self }
        fn fract(self) -> T { self - self.trunc() }
        fn clamp(self, min: T, max: T) -> T { clamped(self, min, max) }
        fn sin_cos(self) -> (T, T) { (self.sin(), self.cos()) }
        fn log(self, base: T) -> T { self.ln() / base.ln() }
        fn to_degrees(self) -> T { self * of_width(self, const { 1f32.to_degrees() }, const { 1f64.to_degrees() }) }
        fn to_radians(self) -> T { self * of_width(self, const { 1f32.to_radians() }, const { 1f64.to_radians() }) }
        fn powi(self, exponent: i32) -> T {
            let whole = power(self, magnitude(exponent));
            if exponent < 0 { whole.recip() } else { whole }
        }
        fn rem_euclid(self, divisor: T) -> T {
            let remainder = self % divisor;
            select(remainder < like(0, self), remainder + divisor.abs(), remainder)
        }
        fn div_euclid(self, divisor: T) -> T {
            let (quotient, zero) = ((self / divisor).trunc(), like(0, self));
            select(self % divisor < zero, quotient + select(divisor > zero, like(-1, self), like(1, self)), quotient)
        }
        // It halves first only where the sum overflows, since halving rounds the least floats.
        fn midpoint(self, other: T) -> T {
            let (half, sum) = (like(0.5f32, self), self + other);
            // Through its bits, or a driver would take out the common factor.
            let halves = with_bits(self, raw(self * half)) + other * half;
            select(sum.is_finite(), sum * half, halves)
        }

        // These test bits, since drivers take it that no float is NaN or infinite.
        fn copysign(self, sign: T) -> T { with_bits(self, size(self) | raw(sign) & sign_bit(self)) }
        fn signum(self) -> T { select(self.is_nan(), self, like(1, self).copysign(self)) }
        fn is_sign_negative(self) -> bool { raw(self) >= sign_bit(self) }
        fn is_sign_positive(self) -> bool { raw(self) < sign_bit(self) }
        fn is_nan(self) -> bool { size(self) > infinity(self) }
        fn is_infinite(self) -> bool { size(self) == infinity(self) }
        fn is_finite(self) -> bool { size(self) < infinity(self) }
        fn is_normal(self) -> bool { size(self) - least_normal(self) < infinity(self) - least_normal(self) }
        fn is_subnormal(self) -> bool { size(self) - like(1, raw(self)) < least_normal(self) - like(1, raw(self)) }
        fn next_up(self) -> T { neighbour(self, like(0, raw(self))) }
        fn next_down(self) -> T { neighbour(self, sign_bit(self)) }
    }
}

library! {
    pub(crate) fn of_width<T>(model: T, single: f32, double: f64) -> T { if bits(model) == 32 { like(single, model) } else { like(double, model) } }

    fn raw<T>(x: T) -> Any { intrinsic!(Unsigned, x) }

    fn with_bits<T>(model: T, raw: Any) -> T { intrinsic!(BitcastLike, raw, model) }

    fn sign_bit<T>(x: T) -> Any { like(1, raw(x)) << (bits(x) - 1) }

    /// The bits without the sign.
    fn size<T>(x: T) -> Any { raw(x) & !sign_bit(x) }

    fn infinity<T>(x: T) -> Any { raw(like(f32::INFINITY, x)) }

    fn least_normal<T>(x: T) -> Any { raw(of_width(x, f32::MIN_POSITIVE, f64::MIN_POSITIVE)) }

    /// The float above `x`. With the sign's bit to `flip`, it is the negation of that above the negation.
    fn neighbour<T: Real>(x: T, flip: Any) -> T {
        let (start, one) = (raw(x) ^ flip, like(1, flip));
        let above = select(start > sign_bit(x), start - one, (size(x) + one).min(infinity(x)));
        with_bits(x, select(x.is_nan(), raw(x), above ^ flip))
    }

    /// The bits, with the others of a negative number flipped, so that all order as integers.
    fn total_order<T>(x: T) -> Any {
        let signed: Any = intrinsic!(Signed, x);
        signed ^ signed >> (bits(x) - 1) & like(!sign_bit(x), signed)
    }

    #[inherent]
    impl<T: Ieee> FloatBits for T {
        fn to_bits(self) -> T::Bits { intrinsic!(Unsigned, self) }
        fn from_bits(own: T::Bits) -> T { intrinsic!(BitcastLike, own, cast::<_, T>(0)) }
        fn total_cmp(&self, other: &T) -> Ordering { total_order(*self).cmp(&total_order(*other)) }
    }
}

/// What the maths library is made of. A device may trade accuracy for speed in the `fast_` ones.
macro_rules! fast {
    ($($name:ident($($other:ident)?) = $precise:ident $function:ident;)*) => {
        pub trait OnHost: Number {
            /// `self * a + b`, which a device may fuse.
            fn mad(self, a: Self, b: Self) -> Self {
                self * a + b
            }

            /// The polynomial whose constant term is the last of `coefficients`.
            fn horner<const N: usize>(self, coefficients: [f64; N]) -> Self {
                coefficients.into_iter().map(Self::from_f64).reduce(|sum, next| sum * self + next).unwrap_or_default()
            }

            $(fn $name(self $(, $other: Self)?) -> Self where Self: Float { self.$precise($($other)?) })*
        }

        impl<T: Number> OnHost for T {}

        library! {
            impl<T: Number> LibraryMethods for T {
                fn mad(self, a: T, b: T) -> T {
                    if intrinsic!(IsFloat, self) { intrinsic!(Apply(Op::MulAddLoose), self, a, b) } else { self * a + b }
                }
                fn horner<const N: usize>(self, coefficients: [f64; N]) -> T {
                    let mut sum = T::ZERO;
                    unroll(N, |k| sum = if k == 0 { cast(coefficients[k]) } else { sum.mad(self, cast(coefficients[k])) });
                    sum
                }
                $(fn $name(self $(, $other: T)?) -> T { intrinsic!(Apply(Op::FastMath(MathFunction::$function)), self $(, $other)?) })*
            }
        }
    };
}

fast! {
    fast_exp() = exp Exp; fast_exp2() = exp2 Exp2; fast_ln() = ln Ln; fast_log2() = log2 Log2; fast_powf(n) = powf Powf;
    fast_sin() = sin Sin; fast_cos() = cos Cos; fast_tan() = tan Tan;
    fast_asin() = asin Asin; fast_acos() = acos Acos; fast_atan() = atan Atan;
}
