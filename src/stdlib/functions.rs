//! The free functions of other libraries, in modules named as theirs. `amp-macros/src/names.rs` lists
//! them too, since a macro cannot see where a name comes from.

#[cfg(feature = "glam")]
pub use super::glam::functions as glam;

pub mod array {
    amp_macros::library! {
        pub fn from_fn<T, const N: usize, F: FnMut(usize) -> T>(f: F) -> [T; N] { intrinsic!(Generate(N), |k| f(k)) }
    }
}

pub mod cmp {
    amp_macros::library! {
        #[evidence(Ord, T, ())]
        pub fn min<T: Ord>(a: T, b: T) -> T { a.min(b) }

        #[evidence(Ord, T, ())]
        pub fn max<T: Ord>(a: T, b: T) -> T { a.max(b) }
    }
}

/// The functions of traits, where a call names the trait and no type.
pub mod inferred {
    amp_macros::library! {
        #[evidence(Default, T, ())]
        pub fn default<T: Default>() -> T { T::default() }

        #[evidence(From, T, U)]
        pub fn from<T: From<U>, U>(value: U) -> T { T::from(value) }

        #[evidence(TryFrom, T, U)]
        pub fn try_from<T: TryFrom<U>, U>(value: U) -> Result<T, T::Error> { T::try_from(value) }
    }
}

pub mod convert {
    amp_macros::library! {
        pub fn identity<T>(value: T) -> T { value }
    }
}

pub mod hint {
    amp_macros::library! {
        pub fn black_box<T>(value: T) -> T { value }
    }
}

pub mod iter {
    pub use crate::stdlib::iter::sources::{
        empty, from_fn, once, repeat, repeat_n, repeat_with, successors, zip,
    };
}

pub mod mem {
    amp_macros::library! {
        pub fn drop<T>(_: T) {}

        pub fn replace<T>(place: &mut T, value: T) -> T {
            let old = *place;
            *place = value;
            old
        }

        pub fn swap<T>(a: &mut T, b: &mut T) {
            let (first, second) = (*a, *b);
            *a = second;
            *b = first;
        }

        #[evidence(Default, T, ())]
        pub fn take<T: Default>(place: &mut T) -> T { replace(place, T::default()) }
    }
}
