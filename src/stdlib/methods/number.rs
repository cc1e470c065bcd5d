//! The functions of numbers.

use std::{cmp::Ordering, marker::PhantomData};

use amp_core::syntax::Fact;
use amp_macros::builtins;

use crate::{
    __private::{Called, Callee, Operator, Primitive, Struct, Typed, operator},
    Float, Number, Ordered,
    stdlib::number::with_float_methods,
};

/// A macro can import a trait without its name, but cannot declare one so.
pub(super) mod traits {
    pub use super::{
        Conversion as _, Convertible as _, Copies as _, F32Methods as _, F64Methods as _,
        FloatMethods as _, I32Methods as _, I64Methods as _, IsizeMethods as _,
        LibraryMethods as _, NumberMethods as _, OrderedMethods as _, U32Methods as _,
        U64Methods as _, UsizeMethods as _,
    };
}

/// A conversion between numbers, or one that has `#[restrict]`.
pub trait Converts<U, Kind>: From<U> {
    fn fact() -> Fact;
}

impl<T: Primitive + From<U>, U: Primitive> Converts<U, ()> for T {
    fn fact() -> Fact {
        Typed::<T>::fact()
    }
}

impl<T: Operator<operator::From, U> + From<U>, U> Converts<U, operator::From> for T {
    fn fact() -> Fact {
        <T as Operator<operator::From, U>>::fact()
    }
}

pub struct Converted<T, U, Kind>(PhantomData<(T, U, Kind)>);

impl<T: Converts<U, Kind>, U, Kind> Callee for Converted<T, U, Kind> {
    fn fact() -> Fact {
        T::fact()
    }
}

#[expect(non_snake_case, reason = "only generated code calls it")]
pub trait Conversion<U, Kind>: Converts<U, Kind> {
    #[inline]
    fn from__needs_restrict(value: U) -> Called<Self, Converted<Self, U, Kind>> {
        Called(Self::from(value), Converted(PhantomData))
    }
}

impl<T: Converts<U, Kind>, U, Kind> Conversion<U, Kind> for T {}

#[expect(non_snake_case, reason = "only generated code calls it")]
pub trait Convertible<Own>: Sized {
    #[inline]
    fn into__needs_restrict<T: Converts<Self, Kind>, Kind>(
        self,
    ) -> Called<T, Converted<T, Self, Kind>> {
        T::from__needs_restrict(self)
    }
}

impl<T: Primitive> Convertible<()> for T {}
impl<T: Struct> Convertible<operator::From> for T {}

builtins! {
    impl<T: Copy> Copies for T {
        fn clone(&self) -> T { *self }
    }

    impl<T: Ordered> OrderedMethods for T {
        fn min(self, other: T) -> T;
        fn max(self, other: T) -> T;
        fn clamp(self, min: T, max: T) -> T;
    }

    impl<T: Number> NumberMethods for T {
        #[typed(T)] fn from_i32(value: i32) -> T;
        #[typed(T)] fn from_f32(value: f32) -> T;
        #[typed(T)] fn from_f64(value: f64) -> T;
        #[typed(i32)] fn to_i32(self) -> i32;
        #[typed(f32)] fn to_f32(self) -> f32;
        #[typed(f64)] fn to_f64(self) -> f64;
        // For the maths library. A device may fuse it.
        fn mad(self, a: T, b: T) -> T { self * a + b }
    }

    impl F32Methods for f32 {
        fn to_bits(self) -> u32;
        fn total_cmp(&self, other: &f32) -> Ordering;
        #[typed(f32)] fn from_bits(bits: u32) -> f32;
    }

    impl F64Methods for f64 {
        fn to_bits(self) -> u64;
        fn total_cmp(&self, other: &f64) -> Ordering;
        #[typed(f64)] fn from_bits(bits: u64) -> f64;
    }

    // What the maths library is made of. A device may trade accuracy for speed in the `fast_` ones.
    impl<T: Float> LibraryMethods for T {
        fn horner<const N: usize>(self, coefficients: [f64; N]) -> T {
            let coefficients = coefficients.into_iter().map(T::from_f64);
            coefficients.reduce(|sum, next| sum * self + next).unwrap_or_default()
        }
        fn fast_exp(self) -> T { self.exp() }
        fn fast_exp2(self) -> T { self.exp2() }
        fn fast_ln(self) -> T { self.ln() }
        fn fast_log2(self) -> T { self.log2() }
        fn fast_powf(self, n: T) -> T { self.powf(n) }
        fn fast_sin(self) -> T { self.sin() }
        fn fast_cos(self) -> T { self.cos() }
        fn fast_tan(self) -> T { self.tan() }
        fn fast_asin(self) -> T { self.asin() }
        fn fast_acos(self) -> T { self.acos() }
        fn fast_atan(self) -> T { self.atan() }
    }
}

macro_rules! float_methods {
    ($($name:ident($($parameter:ident: $ty:ty),*) -> $output:ty;)*) => {
        builtins! {
            impl<T: Float> FloatMethods for T {
                $(fn $name(self, $($parameter: $ty),*) -> $output;)*
            }
        }
    };
}

with_float_methods!(float_methods);

macro_rules! integers {
    ($name:ident for $integer:ident, $unsigned:ident { $($own:tt)* }) => {
        builtins! {
            impl $name for $integer {
                fn wrapping_add(self, other: Self) -> Self;
                fn wrapping_sub(self, other: Self) -> Self;
                fn wrapping_mul(self, other: Self) -> Self;
                fn wrapping_div(self, other: Self) -> Self;
                fn wrapping_rem(self, other: Self) -> Self;
                fn wrapping_div_euclid(self, divisor: Self) -> Self;
                fn wrapping_rem_euclid(self, divisor: Self) -> Self;
                fn wrapping_neg(self) -> Self;
                fn wrapping_shl(self, by: u32) -> Self;
                fn wrapping_shr(self, by: u32) -> Self;
                fn wrapping_pow(self, exponent: u32) -> Self;
                fn overflowing_add(self, other: Self) -> (Self, bool);
                fn overflowing_sub(self, other: Self) -> (Self, bool);
                fn overflowing_mul(self, other: Self) -> (Self, bool);
                fn overflowing_neg(self) -> (Self, bool);
                fn overflowing_pow(self, exponent: u32) -> (Self, bool);
                fn checked_add(self, other: Self) -> Option<Self>;
                fn checked_sub(self, other: Self) -> Option<Self>;
                fn checked_mul(self, other: Self) -> Option<Self>;
                fn checked_div(self, other: Self) -> Option<Self>;
                fn checked_rem(self, other: Self) -> Option<Self>;
                fn checked_neg(self) -> Option<Self>;
                fn checked_pow(self, exponent: u32) -> Option<Self>;
                fn checked_shl(self, by: u32) -> Option<Self>;
                fn checked_shr(self, by: u32) -> Option<Self>;
                fn saturating_add(self, other: Self) -> Self;
                fn saturating_sub(self, other: Self) -> Self;
                fn saturating_mul(self, other: Self) -> Self;
                fn saturating_div(self, other: Self) -> Self;
                fn saturating_pow(self, exponent: u32) -> Self;
                fn unbounded_shl(self, by: u32) -> Self;
                fn unbounded_shr(self, by: u32) -> Self;
                fn pow(self, exponent: u32) -> Self;
                fn count_ones(self) -> u32;
                fn count_zeros(self) -> u32;
                fn leading_zeros(self) -> u32;
                fn leading_ones(self) -> u32;
                fn trailing_zeros(self) -> u32;
                fn trailing_ones(self) -> u32;
                fn rotate_left(self, by: u32) -> Self;
                fn rotate_right(self, by: u32) -> Self;
                fn reverse_bits(self) -> Self;
                fn swap_bytes(self) -> Self;
                fn abs_diff(self, other: Self) -> $unsigned;
                fn div_euclid(self, divisor: Self) -> Self;
                fn rem_euclid(self, divisor: Self) -> Self;
                fn isqrt(self) -> Self;
                fn ilog(self, base: Self) -> u32;
                fn ilog2(self) -> u32;
                fn ilog10(self) -> u32;
                fn midpoint(self, other: Self) -> Self;
                $($own)*
            }
        }
    };
    ($($signed_name:ident for $signed:ident, $unsigned_name:ident for $unsigned:ident;)*) => {$(
        integers!($signed_name for $signed, $unsigned {
            fn abs(self) -> Self;
            fn checked_abs(self) -> Option<Self>;
            fn wrapping_abs(self) -> Self;
            fn saturating_abs(self) -> Self;
            fn saturating_neg(self) -> Self;
            fn unsigned_abs(self) -> $unsigned;
            fn signum(self) -> Self;
            fn is_positive(self) -> bool;
            fn is_negative(self) -> bool;
            fn cast_unsigned(self) -> $unsigned;
            fn wrapping_add_unsigned(self, other: $unsigned) -> Self;
            fn wrapping_sub_unsigned(self, other: $unsigned) -> Self;
            fn saturating_add_unsigned(self, other: $unsigned) -> Self;
            fn saturating_sub_unsigned(self, other: $unsigned) -> Self;
        });
        integers!($unsigned_name for $unsigned, $unsigned {
            fn div_ceil(self, divisor: Self) -> Self;
            fn next_multiple_of(self, step: Self) -> Self;
            fn is_multiple_of(self, divisor: Self) -> bool;
            fn next_power_of_two(self) -> Self;
            fn is_power_of_two(self) -> bool;
            fn cast_signed(self) -> $signed;
            fn checked_add_signed(self, other: $signed) -> Option<Self>;
            fn wrapping_add_signed(self, other: $signed) -> Self;
            fn wrapping_sub_signed(self, other: $signed) -> Self;
            fn saturating_add_signed(self, other: $signed) -> Self;
            fn saturating_sub_signed(self, other: $signed) -> Self;
            fn carrying_add(self, other: Self, carry: bool) -> (Self, bool);
            fn borrowing_sub(self, other: Self, borrow: bool) -> (Self, bool);
            fn carrying_mul(self, other: Self, carry: Self) -> (Self, Self);
        });
    )*};
}

integers! {
    I32Methods for i32, U32Methods for u32;
    I64Methods for i64, U64Methods for u64;
    IsizeMethods for isize, UsizeMethods for usize;
}
