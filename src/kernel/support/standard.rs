//! `cmp::min`, `mem::swap` and their kin, which have no `#[restrict]` struct beside them.
//!
//! For a call by such a name, a struct here stands in if the callee brings none of its own.
//! `confirmed` then makes sure that the callee is the standard library's.

macro_rules! functions {
    ($($module:ident::$name:ident<T $(: $Bound:ident)?>($A:ty, $B:ty) $(-> $R:ty)?;)*) => {$(
        pub mod $name {
            use crate::__private::{Builtin, Called, Confirms, Mirrors, Restricted};

            pub struct StandIn;
            pub struct Siblings;

            impl Restricted for StandIn {
                type Siblings = Siblings;
            }

            crate::__private::stands_in!(StandIn);

            impl Siblings {
                #[allow(unused_parens, reason = "without a type they are the unit")]
                #[inline(always)]
                pub fn call_restricted<T $(: $Bound)?>(a: $A, b: $B) -> Called<($($R)?), Builtin> {
                    Called(std::$module::$name(a, b), Builtin)
                }
            }

            /// `sibling`, if it may stand for the first function.
            #[inline(always)]
            pub fn confirmed<C: Confirms<F, G, T>, F: Mirrors<S, P>, G: Fn($A, $B) $(-> $R)?, S, P, T>(_: F, _: G, sibling: S) -> S {
                sibling
            }
        }
    )*};
}

functions! {
    cmp::min<T: Ord>(T, T) -> T;
    cmp::max<T: Ord>(T, T) -> T;
    mem::swap<T>(&mut T, &mut T);
    mem::replace<T>(&mut T, T) -> T;
}
