//! What the library is written in, besides Rust's operators.
//!
//! The lowering follows values, not Rust's types. So a body may treat a value as any type that has the
//! operations it needs, and one that is not generic is compiled only once, in this crate.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Rem, Shl, Shr, Sub};

use amp_macros::library;

use crate::__private::{AnyIterator, diverge};

/// Stands for a value of any type.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Any;

/// Stands for any iterator.
pub(crate) type Iter = AnyIterator<Any>;

macro_rules! operators {
    ($($Trait:ident $(<$Right:ty>)? $method:ident($($other:ty)?),)*) => {$(
        impl $Trait $(<$Right>)? for Any {
            type Output = Self;

            fn $method(self $(, _: $other)?) -> Self {
                diverge()
            }
        }
    )*};
}

operators! {
    Add add(Self), Sub sub(Self), Mul mul(Self), Div div(Self), Rem rem(Self), Neg neg(), Not not(),
    BitAnd bitand(Self), BitOr bitor(Self), BitXor bitxor(Self), Shl<u32> shl(u32), Shr<u32> shr(u32),
}

library! {
    /// `value`, as whatever type its context needs.
    pub(crate) fn erase<A, B>(value: A) -> B {
        intrinsic!(Identity, value)
    }

    /// `value as B`, for a number or for each scalar of a vector, an array or a tuple.
    pub(crate) fn cast<A, B>(value: A) -> B {
        intrinsic!(Cast(id::<B>()), value)
    }

    /// `value` as the type of `model`.
    pub(crate) fn like<A, B>(value: A, model: B) -> B {
        intrinsic!(CastLike, value, model)
    }

    /// How many bits a number has on this device.
    pub(crate) fn bits<T>(number: T) -> u32 {
        intrinsic!(Bits, number)
    }

    /// `if condition { a } else { b }`, where both have been computed.
    pub(crate) fn select<T>(condition: bool, a: T, b: T) -> T {
        intrinsic!(Select, condition, a, b)
    }

    /// Panics unless `condition` holds. Unlike `assert!`, it may end the whole launch.
    pub(crate) fn require(condition: bool, cause: &str) {
        intrinsic!(Require, condition, cause)
    }

    /// Calls `body` with each number below `count`, without a loop if that is a small constant.
    pub(crate) fn unroll<T>(count: T, body: impl FnMut(T)) {
        intrinsic!(Unroll, count, body)
    }

    /// The lesser of two integers, which may be of different widths, in the wider type.
    pub(crate) fn lesser(a: Any, b: Any) -> Any {
        if bits(a) >= bits(b) { intrinsic!(Apply(Op::Min), a, like(b, a)) } else { intrinsic!(Apply(Op::Min), like(a, b), b) }
    }
}
