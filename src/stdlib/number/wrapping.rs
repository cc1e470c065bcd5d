//! The operators of `Wrapping` and `Saturating`.

use std::num::{Saturating, Wrapping};

use amp_macros::library;

use crate::stdlib::primitives::Any;

macro_rules! operators {
    ($($Wrapper:ident: $($name:ident $method:ident),* ; $neg:expr;)*) => {$(
        library! {
            #[dispatch($Wrapper<()>, $Wrapper<()>)]
            impl $Wrapper<Any> {
                $(fn $name(self, other: Self) -> Self { $Wrapper(self.0.$method(other.0)) })*
                fn bit_and(self, other: Self) -> Self { $Wrapper(self.0 & other.0) }
                fn bit_or(self, other: Self) -> Self { $Wrapper(self.0 | other.0) }
                fn bit_xor(self, other: Self) -> Self { $Wrapper(self.0 ^ other.0) }
            }

            // A compound assignment takes a plain number too.
            #[dispatch($Wrapper<()>, ())]
            impl $Wrapper<Any> {
                $(fn $name(self, other: Any) -> Self { $Wrapper(self.0.$method(other)) })*
                fn bit_and(self, other: Any) -> Self { $Wrapper(self.0 & other) }
                fn bit_or(self, other: Any) -> Self { $Wrapper(self.0 | other) }
                fn bit_xor(self, other: Any) -> Self { $Wrapper(self.0 ^ other) }
                fn shl(self, by: u32) -> Self { $Wrapper(self.0 << by) }
                fn shr(self, by: u32) -> Self { $Wrapper(self.0 >> by) }
                fn not(self) -> Self { $Wrapper(!self.0) }
                fn neg(self) -> Self { $Wrapper(($neg)(self.0)) }
            }
        }
    )*};
}

library! {
    impl Remainder for Any {
        fn plain_rem(self, other: Any) -> Any { self % other }
    }
}

operators! {
    Wrapping: add wrapping_add, sub wrapping_sub, mul wrapping_mul, div wrapping_div, rem wrapping_rem; |x: Any| -x;
    Saturating: add saturating_add, sub saturating_sub, mul saturating_mul, div saturating_div, rem plain_rem; |x: Any| (x - x).saturating_sub(x);
}
