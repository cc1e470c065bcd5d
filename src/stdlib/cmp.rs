//! `Ord`, `PartialOrd`, `PartialEq` and `Ordering`.

use std::cmp::{Ordering, Reverse};

use amp_macros::library;

use super::primitives::{Any, bits, erase, require, select};

library! {
    #[evidence(Ord, T, ())]
    impl<T: Ord> OrdMethods for T {
        fn cmp(&self, other: &T) -> Ordering { intrinsic!(Call(selector::<method::Ord, T, ()>()), self, other) }
        fn min(self, other: T) -> T {
            if is_integer(erase(self)) { intrinsic!(Apply(Op::Min), self, other) } else { select(other < self, other, self) }
        }
        fn max(self, other: T) -> T {
            if is_integer(erase(self)) { intrinsic!(Apply(Op::Max), self, other) } else { select(other < self, self, other) }
        }
        fn clamp(self, min: T, max: T) -> T {
            require(min <= max, "min > max, or either was NaN, in `clamp`");
            if is_integer(erase(self)) { self.max(min).min(max) } else { select(self < min, min, select(self > max, max, self)) }
        }
    }

    fn is_integer(value: Any) -> bool {
        let is_scalar: bool = intrinsic!(IsScalar, value);
        is_scalar && bits(value) > 1
    }

    impl<T: PartialOrd> PartialOrdMethods for T {
        #[evidence(PartialOrd, T, T)]
        fn partial_cmp(&self, other: &T) -> Option<Ordering> {
            intrinsic!(Call(selector::<method::PartialOrd, T, T>()), self, other)
        }
        #[evidence(PartialOrd, T, T)]
        fn lt(&self, other: &T) -> bool { *self < *other }
        #[evidence(PartialOrd, T, T)]
        fn le(&self, other: &T) -> bool { *self <= *other }
        #[evidence(PartialOrd, T, T)]
        fn gt(&self, other: &T) -> bool { *self > *other }
        #[evidence(PartialOrd, T, T)]
        fn ge(&self, other: &T) -> bool { *self >= *other }
    }

    #[evidence(PartialEq, T, T)]
    impl<T: PartialEq> PartialEqMethods for T {
        fn eq(&self, other: &T) -> bool { *self == *other }
        fn ne(&self, other: &T) -> bool { *self != *other }
    }

    #[dispatch(Reverse<()>, Reverse<()>)]
    impl Reverse<Any> {
        fn partial_ord(&self, other: &Self) -> Option<Ordering> { Any::partial_cmp(&other.0, &self.0) }
    }

    #[dispatch(Reverse<()>)]
    impl Reverse<Any> {
        fn ord(&self, other: &Self) -> Ordering { Any::cmp(&other.0, &self.0) }
    }

    impl OrderingMethods for Ordering {
        fn is_eq(self) -> bool { self as i32 == 0 }
        fn is_ne(self) -> bool { self as i32 != 0 }
        fn is_lt(self) -> bool { (self as i32) < 0 }
        fn is_le(self) -> bool { self as i32 <= 0 }
        fn is_gt(self) -> bool { self as i32 > 0 }
        fn is_ge(self) -> bool { self as i32 >= 0 }
        fn reverse(self) -> Ordering { 0.cmp(&(self as i32)) }
        fn then(self, other: Ordering) -> Ordering { select(self.is_eq(), other, self) }
        fn then_with<F: FnOnce() -> Ordering>(self, f: F) -> Ordering { if self.is_eq() { f() } else { self } }
    }
}
