//! Casts between two halves and the narrower types.

use super::halves::{Halves, sign_fill};
use crate::{
    ir::Type,
    legalize::expr::{Expr, two_to},
};

/// `x as to`.
pub(super) fn widen(x: Expr, to: Type) -> Halves {
    let half = Type::integer(false, to.bits() / 2);
    if x.ty().is_float() {
        return from_float(x, half, to.is_signed());
    }
    let low = x.cast(half);
    match x.interval().low < 0 {
        true => Halves { low, high: sign_fill(low) },
        false => Halves::from_low(low),
    }
}

fn from_float(x: Expr, half: Type, is_signed: bool) -> Halves {
    let (size, bits) = (x.abs(), i64::from(half.bits()));
    // Each step is exact, and NaN gives zeros.
    let high = (size * two_to(-bits)).trunc();
    let inside = Halves { low: (size - high * two_to(bits)).cast(half), high: high.cast(half) };
    let (is_negative, ones) = (x.lt(0.0), inside.low.literal(-1));
    let is_outside = size.ge(two_to(2 * bits - i64::from(is_signed)));
    if !is_signed {
        return inside.map(|part| is_negative.select(0, is_outside.select(ones, part)));
    }
    let greatest = Halves { low: ones, high: ones >> 1 };
    let limit = Halves::select(is_negative, greatest.map(|part| !part), greatest);
    Halves::select(is_outside, limit, inside.negated_if(is_negative))
}

/// `x as to`, for a float no wider than a half.
pub(super) fn to_float(x: Halves, is_signed: bool, to: Type) -> Expr {
    let size = x.magnitude(is_signed);
    let unsigned = if size.high.known() == Some(0) {
        size.low.cast(to)
    } else {
        // The leading bits round as the whole does, if the last of them is set for any that are cut.
        let zeros = size.high.leading_zeros();
        let Halves { low: cut, high: leading } = size.shifted_left(zeros);
        let rounded = (leading | cut.min(1)).cast(to);
        let exponent = (zeros.literal(zeros.width()) - zeros).cast(to.unsigned());
        rounded * ((exponent + rounded.bias()) << rounded.fraction_bits()).float()
    };
    if is_signed { x.is_negative().select(-unsigned, unsigned) } else { unsigned }
}
