//! Keys as unsigned integers that have their order.

use crate::{Number, restrict};

/// What [`sort`](super::sort) orders by: an integer of 32 or 64 bits, or a float as by
/// [`f32::total_cmp`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a key to sort by",
    note = "keys are integers and floats of 32 or 64 bits; `sort_by_key` moves other elements with them"
)]
pub trait SortKey: Number {
    /// The unsigned integer of its size.
    #[doc(hidden)]
    type Bits: KeyBits;
    #[doc(hidden)]
    const __IS_SIGNED: bool;
    #[doc(hidden)]
    const __IS_FLOAT: bool;
}

macro_rules! keys {
    ($($Key:ty: $Bits:ty, $is_signed:literal, $is_float:literal;)*) => {$(
        impl SortKey for $Key {
            type Bits = $Bits;
            const __IS_SIGNED: bool = $is_signed;
            const __IS_FLOAT: bool = $is_float;
        }
    )*};
}

keys! {
    u32: u32, false, false;
    i32: u32, true, false;
    f32: u32, true, true;
    u64: u64, false, false;
    i64: u64, true, false;
    f64: u64, true, true;
}

/// The bits of a key, changed so that they have its order.
#[restrict]
pub(in crate::library::algorithms) fn ordered<K: SortKey>(bits: K::Bits) -> K::Bits {
    bits.flipped(K::__IS_SIGNED, K::__IS_FLOAT)
}

#[restrict]
pub trait KeyBits: Number {
    const WIDTH: u32;

    /// With its `sign` bit flipped, and with `magnitude` all others too if that was set.
    fn flipped(self, sign: bool, magnitude: bool) -> Self;

    /// The 32 bits from `shift` on.
    fn word(self, shift: u32) -> u32;

    /// The bits in which the two differ, as a low and a high half.
    fn difference(self, other: Self) -> [u32; 2];
}

#[restrict]
impl KeyBits for u32 {
    const WIDTH: u32 = 32;

    fn flipped(self, sign: bool, magnitude: bool) -> Self {
        self ^ (u32::from(sign) << 31 | if magnitude { (self as i32 >> 31) as u32 } else { 0 })
    }

    fn word(self, shift: u32) -> u32 {
        self >> shift
    }

    fn difference(self, other: Self) -> [u32; 2] {
        [self ^ other, 0]
    }
}

#[restrict]
impl KeyBits for u64 {
    const WIDTH: u32 = 64;

    fn flipped(self, sign: bool, magnitude: bool) -> Self {
        self ^ (u64::from(sign) << 63 | if magnitude { (self as i64 >> 63) as u64 } else { 0 })
    }

    fn word(self, shift: u32) -> u32 {
        (self >> shift) as u32
    }

    fn difference(self, other: Self) -> [u32; 2] {
        [(self ^ other) as u32, ((self ^ other) >> 32) as u32]
    }
}

/// How many low bits hold all of a [`KeyBits::difference`].
#[restrict]
pub(super) fn significant_bits([low, high]: [u32; 2]) -> u32 {
    if high == 0 { 32 - low.leading_zeros() } else { 64 - high.leading_zeros() }
}
