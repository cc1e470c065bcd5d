//! The bounds of `num_traits`, on numbers and complex numbers. The lowering refuses any other type.

use amp_macros::library;
use num_traits::{AsPrimitive, Float, One, ToPrimitive, Zero};

use crate::{
    __private::{Called, Named, Witnessed, diverge, method},
    stdlib::{
        convert::__FromFunctions_from,
        number::float::{Real, of_width},
        primitives::{Any, cast, erase, like},
    },
};

// This gives generic code the methods of `f32` and `f64`.
impl<T: Float> Real for T {}

library! {
    /// `value as T`, if both are numbers.
    fn number<U, T>(value: U) -> T { like(value, cast::<_, T>(0)) }

    // Of the types with a `Zero` or a `One`, only a complex number has the library's `product`.
    impl<T: Zero> ZeroMethods for T {
        fn zero() -> T {
            let zeros: T = cast(0);
            if intrinsic!(Implements(Method::Product), zeros) { zeros } else { number(0) }
        }
        fn is_zero(&self) -> bool { *erase::<_, &Any>(self) == erase::<_, Any>(T::zero()) }
    }

    impl<T: One> OneMethods for T {
        fn one() -> T {
            let ones: T = cast(1);
            if intrinsic!(Implements(Method::Product), ones) { intrinsic!(Dispatch(Method::Product), ones) } else { number(1) }
        }
        fn is_one(&self) -> bool { *erase::<_, &Any>(self) == erase::<_, Any>(T::one()) }
    }

    impl<T: Float> FloatFunctions for T {
        fn nan() -> T { number(f32::NAN) }
        fn infinity() -> T { number(f32::INFINITY) }
        fn neg_infinity() -> T { number(f32::NEG_INFINITY) }
        fn neg_zero() -> T { number(-0f32) }
        fn epsilon() -> T { of_width(T::zero(), f32::EPSILON, f64::EPSILON) }
        fn min_positive_value() -> T { of_width(T::zero(), f32::MIN_POSITIVE, f64::MIN_POSITIVE) }
        fn min_value() -> T { of_width(T::zero(), f32::MIN, f64::MIN) }
        fn max_value() -> T { of_width(T::zero(), f32::MAX, f64::MAX) }
    }

    impl<T: AsPrimitive<U>, U: Copy + 'static> AsPrimitiveMethods for T {
        fn as_(self) -> U { number(self) }
    }

    /// `NumCast::from`, which never fails for a float.
    pub fn to_float<T, U>(value: U) -> Option<T> { Some(number(value)) }
}

/// A type with a `from` that takes a `U` and gives an `R`.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot call this `from` of `{Self}`",
    note = "it has that of `From`, and that of `NumCast` for floats; use `as_` for integers"
)]
pub trait HasFrom<U, R> {
    type Callee;
}

impl<T: From<U>, U> HasFrom<U, T> for T {
    type Callee = Witnessed<method::From, T, U, __FromFunctions_from<(*const T, *const U)>>;
}

impl<T: Float, U: ToPrimitive> HasFrom<U, Option<T>> for T {
    type Callee = __to_float<(*const T, *const U)>;
}

/// The shim of `T::from`. Only that function's result tells `NumCast` from `From`.
pub fn from_shim<T: HasFrom<U, R>, U, R>(
    _: impl FnOnce(U) -> R,
) -> fn(U) -> Called<R, Named<T::Callee>> {
    |_| diverge()
}
