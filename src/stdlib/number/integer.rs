//! The methods of the integers, written once for every width.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Not, Rem, Shl, Shr, Sub};

use amp_macros::library;

use crate::stdlib::primitives::{Any, bits, cast, erase, like, require, select, unroll};

/// Has the operators that all numbers have.
pub trait Arithmetic:
    Copy
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Rem<Output = Self>
{
}

impl<T> Arithmetic for T where
    T: Copy
        + PartialOrd
        + Add<Output = T>
        + Sub<Output = T>
        + Mul<Output = T>
        + Div<Output = T>
        + Rem<Output = T>
{
}

pub trait Integer:
    Arithmetic
    + Ord
    + Not<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    type Signed: Signed;
    type Unsigned: Unsigned;
}

pub trait Signed: Integer {}

pub trait Unsigned: Integer {}

/// A number of `N` bytes.
pub trait Bytes<const N: usize>: Copy {}

impl Bytes<4> for f32 {}
impl Bytes<8> for f64 {}

macro_rules! integers {
    ($($signed:ident $unsigned:ident,)*) => {$(
        integers!($signed: $signed $unsigned);
        integers!($unsigned: $signed $unsigned);
        impl Signed for $signed {}
        impl Unsigned for $unsigned {}
    )*};
    ($own:ident: $signed:ident $unsigned:ident) => {
        impl Integer for $own {
            type Signed = $signed;
            type Unsigned = $unsigned;
        }

        impl Bytes<{ size_of::<$own>() }> for $own {}
    };
}

integers!(i8 u8, i16 u16, i32 u32, i64 u64, i128 u128, isize usize,);

impl Integer for Any {
    type Signed = i32;
    type Unsigned = u32;
}

library! {
    pub(super) fn is_signed<T>(x: T) -> bool { intrinsic!(IsSigned, x) }

    pub(super) fn is_negative<T: Arithmetic>(x: T) -> bool { is_signed(x) && x < like(0, x) }

    pub(super) fn unsigned<T: Integer>(x: T) -> T::Unsigned { intrinsic!(Unsigned, x) }

    pub(super) fn magnitude<T: Integer>(x: T) -> T::Unsigned { unsigned(if is_signed(x) { intrinsic!(Apply(Op::Abs), x) } else { x }) }

    /// The greatest value of the type of `x`.
    pub(super) fn greatest<T: Integer>(x: T) -> T { like(!like(0, unsigned(x)) >> is_signed(x) as u32, x) }

    /// By repeated squaring.
    pub(super) fn power<T: Arithmetic>(mut base: T, exponent: u32) -> T {
        let one = like(1, base);
        if intrinsic!(IsConstant, exponent) {
            return constant_power(base, exponent);
        }
        let (mut product, mut rest) = (one, exponent);
        while rest != 0 {
            product = select(rest & 1 != 0, product * base, product);
            (base, rest) = (base * base, rest >> 1);
        }
        product
    }

    fn constant_power<T: Arithmetic>(mut base: T, exponent: u32) -> T {
        let (mut product, lowest) = (like(1, base), exponent.trailing_zeros());
        unroll(32 - exponent.leading_zeros(), |bit| {
            if bit > 0 {
                base = base * base;
            }
            if exponent >> bit & 1 != 0 {
                product = if bit == lowest { base } else { product * base };
            }
        });
        product
    }

    /// How often `x` can be divided by `base`, which is 2 or more.
    pub(super) fn divisions<T: Unsigned>(mut x: T, base: T) -> u32 {
        let mut count = 0;
        while x >= base {
            (x, count) = (x / base, count + 1);
        }
        count
    }

    /// It mends the root of an `f32`, so that it needs no `f64`.
    fn square_root<T: Unsigned>(x: T) -> T {
        let (one, most) = (like(1, x), !like(0, x) >> (bits(x) / 2));
        let mut root = like(like(x, 0f32).sqrt(), x);
        // Each step of Newton's method doubles the bits that are right.
        unroll(bits(x) / 64, |_| {
            let divisor = root.max(one);
            root = (divisor + x / divisor) >> 1;
        });
        // It is now within 1 of the root. From above, that leaves two steps down at most.
        root = (root + one).min(most);
        unroll(2u32, |_| root = root - like(root * root > x, x));
        root
    }

    #[inherent]
    impl<T: Integer> IntegerMethods for T {
        fn count_ones(self) -> u32 { cast::<T, u32>(intrinsic!(Apply(Op::CountOnes), self)) }
        fn count_zeros(self) -> u32 { (!self).count_ones() }
        fn leading_zeros(self) -> u32 { cast::<T, u32>(intrinsic!(Apply(Op::LeadingZeros), self)) }
        fn leading_ones(self) -> u32 { (!self).leading_zeros() }
        fn trailing_zeros(self) -> u32 { cast::<T, u32>(intrinsic!(Apply(Op::TrailingZeros), self)) }
        fn trailing_ones(self) -> u32 { (!self).trailing_zeros() }
        fn reverse_bits(self) -> T { intrinsic!(Apply(Op::ReverseBits), self) }
        fn rotate_left(self, by: u32) -> T { like(unsigned(self) << by | unsigned(self) >> (0 - by), self) }
        fn rotate_right(self, by: u32) -> T { like(unsigned(self) << (0 - by) | unsigned(self) >> by, self) }
        fn swap_bytes(self) -> T {
            let mut own = unsigned(self);
            unroll(bits(self).ilog2() - 3, |level| {
                let (width, one) = (8 << level, like(1, unsigned(self)));
                let even = !like(0, one) / ((one << width) + one);
                own = (own & even) << width | own >> width & even;
            });
            like(own, self)
        }
        // Every device is little-endian.
        fn to_le(self) -> T { self }
        fn to_be(self) -> T { self.swap_bytes() }
        fn from_le(x: T) -> T { x }
        fn from_be(x: T) -> T { x.swap_bytes() }
        fn unbounded_shl(self, by: u32) -> T { select(by < bits(self), self << by, like(0, self)) }
        fn unbounded_shr(self, by: u32) -> T { self >> by.min(bits(self) - 1) >> (by >= bits(self)) as u32 }

        fn pow(self, exponent: u32) -> T { power(self, exponent) }
        fn abs_diff(self, other: T) -> T::Unsigned { unsigned(self.max(other) - self.min(other)) }
        // It rounds toward zero.
        fn midpoint(self, other: T) -> T {
            let floor = (self & other) + ((self ^ other) >> 1);
            floor + (like(is_negative(floor), self) & (self ^ other))
        }
        fn div_euclid(self, divisor: T) -> T {
            let quotient = self / divisor;
            let step = select(is_negative(divisor), like(-1, self), like(1, self));
            select(is_negative(self - quotient * divisor), quotient - step, quotient)
        }
        fn rem_euclid(self, divisor: T) -> T {
            let remainder = self % divisor;
            select(is_negative(remainder), remainder + like(magnitude(divisor), self), remainder)
        }
        fn isqrt(self) -> T {
            require(!is_negative(self), "argument of integer square root cannot be negative");
            like(square_root(unsigned(self)), self)
        }
        fn checked_isqrt(self) -> Option<T> { (!is_negative(self)).then(|| self.isqrt()) }
        fn checked_ilog2(self) -> Option<u32> { (self > like(0, self)).then_some(self.leading_zeros() ^ (bits(self) - 1)) }
        fn checked_ilog10(self) -> Option<u32> {
            let (mut count, mut power) = (0, like(1, unsigned(self)));
            // A bit is a little over 0.301 digits.
            unroll(bits(self) * 301 / 1000, |_| {
                power = power * like(10, power);
                count += (unsigned(self) >= power) as u32;
            });
            (self > like(0, self)).then_some(count)
        }
        fn checked_ilog(self, base: T) -> Option<u32> {
            (self > like(0, self) && base > like(1, self)).then(|| divisions(unsigned(self), unsigned(base)))
        }
        fn ilog2(self) -> u32 { self.checked_ilog2().expect("argument of integer logarithm must be positive") }
        fn ilog10(self) -> u32 { self.checked_ilog10().expect("argument of integer logarithm must be positive") }
        fn ilog(self, base: T) -> u32 {
            require(base > like(1, self), "base of integer logarithm must be at least 2");
            self.checked_ilog(base).expect("argument of integer logarithm must be positive")
        }
    }

    #[inherent]
    impl<T: Signed> SignedMethods for T {
        fn abs(self) -> T { intrinsic!(Apply(Op::Abs), self) }
        fn unsigned_abs(self) -> T::Unsigned { magnitude(self) }
        fn signum(self) -> T { self.min(like(1, self)).max(like(-1, self)) }
        fn is_positive(self) -> bool { self > like(0, self) }
        fn is_negative(self) -> bool { is_negative(self) }
        fn cast_unsigned(self) -> T::Unsigned { unsigned(self) }
    }

    #[inherent]
    impl<T: Unsigned> UnsignedMethods for T {
        fn cast_signed(self) -> T::Signed { intrinsic!(Signed, self) }
        fn div_ceil(self, divisor: T) -> T {
            let quotient = self / divisor;
            quotient + like(quotient * divisor != self, self)
        }
        fn next_multiple_of(self, step: T) -> T { self.div_ceil(step) * step }
        fn is_multiple_of(self, divisor: T) -> bool {
            let zero = like(0, self);
            select(divisor == zero, self, self % divisor.max(like(1, self))) == zero
        }
        fn is_power_of_two(self) -> bool { self.count_ones() == 1 }
        fn next_power_of_two(self) -> T {
            let one = like(1, self);
            select(self <= one, one, (!like(0, self) >> (self - one).leading_zeros()) + one)
        }
        fn checked_next_power_of_two(self) -> Option<T> {
            let power = self.next_power_of_two();
            (power != like(0, self)).then_some(power)
        }
    }

    #[inherent]
    impl<T: Bytes<N>, const N: usize> ByteConversions for T {
        fn to_le_bytes(self) -> [u8; N] {
            let own: Any = intrinsic!(Unsigned, self);
            // On a GPU a `usize` has fewer bits than its bytes here.
            intrinsic!(Generate(N), |k: usize| like(if is_signed(self) { erase::<_, Any>(self) } else { own }.unbounded_shr(8 * k as u32), 0u8))
        }
        fn to_be_bytes(self) -> [u8; N] { reversed(self.to_le_bytes()) }
        fn to_ne_bytes(self) -> [u8; N] { self.to_le_bytes() }
        fn from_le_bytes(bytes: [u8; N]) -> T {
            let model = cast::<_, T>(0);
            let mut own: Any = intrinsic!(Unsigned, model);
            unroll(N, |k| own = own | like(bytes[k], own).unbounded_shl(8 * k as u32));
            intrinsic!(BitcastLike, own, model)
        }
        fn from_be_bytes(bytes: [u8; N]) -> T { T::from_le_bytes(reversed(bytes)) }
        fn from_ne_bytes(bytes: [u8; N]) -> T { T::from_le_bytes(bytes) }
    }

    fn reversed<const N: usize>(bytes: [u8; N]) -> [u8; N] { intrinsic!(Generate(N), |k: usize| bytes[N - 1 - k]) }
}
