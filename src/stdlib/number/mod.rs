//! Numbers, `char`, and the bounds for generic code over numbers.

pub(crate) mod bounds;
mod character;
pub(crate) mod float;
pub(crate) mod integer;
mod overflow;
mod wrapping;

pub(super) mod methods {
    pub use super::{
        bounds::NumberMethods as _,
        character::{ByteMethods as _, CharMethods as _},
        float::{FloatBits as _, FloatMethods as _, LibraryMethods as _, OnHost as _},
        integer::{
            ByteConversions as _, IntegerMethods as _, SignedMethods as _, UnsignedMethods as _,
        },
        overflow::{
            OverflowMethods as _, SignedOverflowMethods as _, UnsignedOverflowMethods as _,
        },
    };
}
