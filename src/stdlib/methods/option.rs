//! The functions of `Option` and `Ordering`.

use std::cmp::Ordering;

use amp_macros::builtins;

use crate::__private::Primitive;

pub(super) mod traits {
    pub use super::{
        BoolMethods as _, CopyingMethods as _, OptionMethods as _, OrderingMethods as _,
        PrimitiveMethods as _,
    };
}

builtins! {
    impl<T> OptionMethods for Option<T> {
        fn is_some(&self) -> bool;
        fn is_none(&self) -> bool;
        fn is_some_and(self, f: impl FnOnce(T) -> bool) -> bool;
        fn is_none_or(self, f: impl FnOnce(T) -> bool) -> bool;
        fn as_ref(&self) -> Option<&T>;
        fn unwrap(self) -> T;
        fn expect(self, message: &str) -> T;
        fn unwrap_or(self, default: T) -> T;
        fn unwrap_or_else(self, f: impl FnOnce() -> T) -> T;
        #[typed(T)] fn unwrap_or_default(self) -> T where T: Primitive;
        fn map<U>(self, f: impl FnOnce(T) -> U) -> Option<U>;
        fn map_or<U>(self, default: U, f: impl FnOnce(T) -> U) -> U;
        fn map_or_else<U>(self, default: impl FnOnce() -> U, f: impl FnOnce(T) -> U) -> U;
        fn and_then<U>(self, f: impl FnOnce(T) -> Option<U>) -> Option<U>;
        fn filter(self, f: impl FnOnce(&T) -> bool) -> Option<T>;
        fn or(self, other: Option<T>) -> Option<T>;
        fn or_else(self, f: impl FnOnce() -> Option<T>) -> Option<T>;
        fn zip<U>(self, other: Option<U>) -> Option<(T, U)>;
        fn take(&mut self) -> Option<T>;
        fn replace(&mut self, value: T) -> Option<T>;
    }

    impl<T: Copy> CopyingMethods for Option<&T> {
        fn copied(self) -> Option<T>;
        fn cloned(self) -> Option<T>;
    }

    impl BoolMethods for bool {
        fn then<T>(self, f: impl FnOnce() -> T) -> Option<T>;
        fn then_some<T>(self, value: T) -> Option<T>;
    }

    impl<T: Primitive + PartialOrd> PrimitiveMethods for T {
        fn cmp(&self, other: &T) -> Ordering where T: Ord;
        fn partial_cmp(&self, other: &T) -> Option<Ordering>;
    }

    impl OrderingMethods for Ordering {
        fn is_eq(self) -> bool;
        fn is_ne(self) -> bool;
        fn is_lt(self) -> bool;
        fn is_le(self) -> bool;
        fn is_gt(self) -> bool;
        fn is_ge(self) -> bool;
        fn reverse(self) -> Ordering;
        fn then(self, other: Ordering) -> Ordering;
    }
}
