//! The integers' methods that say what an overflow does. The operators here wrap.

use amp_macros::library;

use super::integer::{
    Integer, Signed, Unsigned, divisions, greatest, is_negative, is_signed, magnitude, unsigned,
};
use crate::stdlib::primitives::{bits, like, select};

library! {
    fn checked<T>((result, overflows): (T, bool)) -> Option<T> { (!overflows).then_some(result) }

    /// The least value of the type of `x` if `is_least`, and else the greatest.
    fn limit<T: Integer>(is_least: bool, x: T) -> T { select(is_least, !greatest(x), greatest(x)) }

    fn saturated<T: Integer>((result, overflows): (T, bool), is_least: bool) -> T { select(overflows, limit(is_least, result), result) }

    /// The exact `wide` result, or the value of the type of `model` that is nearest to it.
    fn narrowed<T: Integer>(wide: i32, model: T) -> T {
        like(wide.max(like(!greatest(model), 0)).min(like(greatest(model), 0)), model)
    }

    fn is_odd_power_negative<T: Integer>(base: T, exponent: u32) -> bool { is_negative(base) & (exponent & 1 != 0) }

    /// Operands with the same quotient, which does not overflow. Only a division by -1 can.
    fn safe_operands<T: Integer>(a: T, b: T) -> (T, T) {
        let (zero, flips) = (like(0, a), is_signed(a) && b == like(-1, a));
        (select(flips, zero - a, a), select(flips, zero - b, b))
    }

    fn division_overflows<T: Integer>(a: T, b: T) -> bool { is_signed(a) && (a == !greatest(a)) & (b == like(-1, a)) }

    fn can_divide<T: Integer>(a: T, b: T) -> bool { (b != like(0, b)) & !division_overflows(a, b) }

    /// The high word of a product, by long multiplication in half words.
    fn high_product<T: Unsigned>(a: T, b: T) -> T {
        let half = bits(a) / 2;
        let split = |x: T| (x & !like(0, x) >> half, x >> half);
        let ((a_low, a_high), (b_low, b_high)) = (split(a), split(b));
        let (first_low, first_high) = split((a_low * b_low >> half) + a_high * b_low);
        first_high + (first_low + a_low * b_high >> half) + a_high * b_high
    }

    #[inherent]
    impl<T: Integer> OverflowMethods for T {
        fn wrapping_add(self, other: T) -> T { self + other }
        fn wrapping_sub(self, other: T) -> T { self - other }
        fn wrapping_mul(self, other: T) -> T { self * other }
        fn wrapping_neg(self) -> T { intrinsic!(Apply(Op::Neg), self) }
        fn wrapping_shl(self, by: u32) -> T { self << by }
        fn wrapping_shr(self, by: u32) -> T { self >> by }
        fn wrapping_pow(self, exponent: u32) -> T { self.pow(exponent) }
        fn wrapping_div(self, other: T) -> T { let (a, b) = safe_operands(self, other); a / b }
        fn wrapping_rem(self, other: T) -> T { let (a, b) = safe_operands(self, other); a % b }
        fn wrapping_div_euclid(self, other: T) -> T { let (a, b) = safe_operands(self, other); a.div_euclid(b) }
        fn wrapping_rem_euclid(self, other: T) -> T { let (a, b) = safe_operands(self, other); a.rem_euclid(b) }

        fn overflowing_add(self, other: T) -> (T, bool) { (self + other, (self + other < self) ^ is_negative(other)) }
        fn overflowing_sub(self, other: T) -> (T, bool) {
            (self - other, if is_signed(self) { (self - other < self) ^ (other > like(0, self)) } else { self < other })
        }
        fn overflowing_mul(self, other: T) -> (T, bool) {
            let (a, b) = (magnitude(self), magnitude(other));
            let most = unsigned(limit(is_negative(self ^ other), self));
            let is_too_wide = if bits(self) < 32 { like(a, 0u32) * like(b, 0u32) >> bits(self) != 0 } else { high_product(a, b) != like(0, a) };
            (self * other, is_too_wide | (a * b > most))
        }
        fn overflowing_neg(self) -> (T, bool) { like(0, self).overflowing_sub(self) }
        fn overflowing_div(self, other: T) -> (T, bool) { (self.wrapping_div(other), division_overflows(self, other)) }
        fn overflowing_rem(self, other: T) -> (T, bool) { (self.wrapping_rem(other), division_overflows(self, other)) }
        fn overflowing_shl(self, by: u32) -> (T, bool) { (self << by, by >= bits(self)) }
        fn overflowing_shr(self, by: u32) -> (T, bool) { (self >> by, by >= bits(self)) }
        fn overflowing_pow(self, exponent: u32) -> (T, bool) {
            let (base, most) = (magnitude(self), unsigned(limit(is_odd_power_negative(self, exponent), self)));
            let two = like(2, base);
            (self.pow(exponent), (base >= two) & (exponent > divisions(most, base.max(two))))
        }

        fn checked_add(self, other: T) -> Option<T> { checked(self.overflowing_add(other)) }
        fn checked_sub(self, other: T) -> Option<T> { checked(self.overflowing_sub(other)) }
        fn checked_mul(self, other: T) -> Option<T> { checked(self.overflowing_mul(other)) }
        fn checked_neg(self) -> Option<T> { checked(self.overflowing_neg()) }
        fn checked_shl(self, by: u32) -> Option<T> { checked(self.overflowing_shl(by)) }
        fn checked_shr(self, by: u32) -> Option<T> { checked(self.overflowing_shr(by)) }
        fn checked_pow(self, exponent: u32) -> Option<T> { checked(self.overflowing_pow(exponent)) }
        fn checked_div(self, other: T) -> Option<T> { can_divide(self, other).then(|| self / other) }
        fn checked_rem(self, other: T) -> Option<T> { can_divide(self, other).then(|| self % other) }
        fn checked_div_euclid(self, other: T) -> Option<T> { can_divide(self, other).then(|| self.div_euclid(other)) }
        fn checked_rem_euclid(self, other: T) -> Option<T> { can_divide(self, other).then(|| self.rem_euclid(other)) }

        // A narrow one clamps the exact result, which is what the CPU has instructions for.
        fn saturating_add(self, other: T) -> T {
            if bits(self) < 32 { narrowed(like(self, 0) + like(other, 0), self) } else { saturated(self.overflowing_add(other), is_negative(other)) }
        }
        fn saturating_sub(self, other: T) -> T {
            match (bits(self) < 32, is_signed(self)) {
                (true, _) => narrowed(like(self, 0) - like(other, 0), self),
                (_, true) => saturated(self.overflowing_sub(other), !is_negative(other)),
                _ => self.max(other) - other,
            }
        }
        fn saturating_mul(self, other: T) -> T { saturated(self.overflowing_mul(other), is_negative(self ^ other)) }
        fn saturating_div(self, other: T) -> T { saturated(self.overflowing_div(other), false) }
        fn saturating_pow(self, exponent: u32) -> T { saturated(self.overflowing_pow(exponent), is_odd_power_negative(self, exponent)) }
    }

    #[inherent]
    impl<T: Signed> SignedOverflowMethods for T {
        fn wrapping_abs(self) -> T { self.abs() }
        fn overflowing_abs(self) -> (T, bool) { (self.abs(), is_negative(self.abs())) }
        fn checked_abs(self) -> Option<T> { checked(self.overflowing_abs()) }
        fn saturating_abs(self) -> T { self.max(greatest(self).wrapping_neg()).abs() }
        fn saturating_neg(self) -> T { self.max(greatest(self).wrapping_neg()).wrapping_neg() }
        fn overflowing_add_unsigned(self, other: T::Unsigned) -> (T, bool) { let sum = self + like(other, self); (sum, sum < self) }
        fn overflowing_sub_unsigned(self, other: T::Unsigned) -> (T, bool) { let rest = self - like(other, self); (rest, rest > self) }
        fn wrapping_add_unsigned(self, other: T::Unsigned) -> T { self + like(other, self) }
        fn wrapping_sub_unsigned(self, other: T::Unsigned) -> T { self - like(other, self) }
        fn checked_add_unsigned(self, other: T::Unsigned) -> Option<T> { checked(self.overflowing_add_unsigned(other)) }
        fn checked_sub_unsigned(self, other: T::Unsigned) -> Option<T> { checked(self.overflowing_sub_unsigned(other)) }
        fn saturating_add_unsigned(self, other: T::Unsigned) -> T { saturated(self.overflowing_add_unsigned(other), false) }
        fn saturating_sub_unsigned(self, other: T::Unsigned) -> T { saturated(self.overflowing_sub_unsigned(other), true) }
    }

    #[inherent]
    impl<T: Unsigned> UnsignedOverflowMethods for T {
        fn overflowing_add_signed(self, other: T::Signed) -> (T, bool) { let sum = self + like(other, self); (sum, (sum < self) ^ is_negative(other)) }
        fn overflowing_sub_signed(self, other: T::Signed) -> (T, bool) { let rest = self - like(other, self); (rest, (rest < self) ^ other.is_positive()) }
        fn wrapping_add_signed(self, other: T::Signed) -> T { self + like(other, self) }
        fn wrapping_sub_signed(self, other: T::Signed) -> T { self - like(other, self) }
        fn checked_add_signed(self, other: T::Signed) -> Option<T> { checked(self.overflowing_add_signed(other)) }
        fn checked_sub_signed(self, other: T::Signed) -> Option<T> { checked(self.overflowing_sub_signed(other)) }
        fn saturating_add_signed(self, other: T::Signed) -> T { saturated(self.overflowing_add_signed(other), is_negative(other)) }
        fn saturating_sub_signed(self, other: T::Signed) -> T { saturated(self.overflowing_sub_signed(other), other.is_positive()) }
        fn carrying_add(self, other: T, carry: bool) -> (T, bool) {
            let (partial, first) = self.overflowing_add(other);
            let (sum, second) = partial.overflowing_add(like(carry, self));
            (sum, first | second)
        }
        fn borrowing_sub(self, other: T, borrow: bool) -> (T, bool) {
            let (partial, first) = self.overflowing_sub(other);
            let (rest, second) = partial.overflowing_sub(like(borrow, self));
            (rest, first | second)
        }
        fn carrying_mul(self, other: T, carry: T) -> (T, T) {
            let (low, carries) = (self * other).overflowing_add(carry);
            (low, high_product(self, other) + like(carries, self))
        }
    }
}
