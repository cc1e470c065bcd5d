//! Casts, and rounding to a whole number.

use super::format::{Float, Unpacked, exponent_bits, shift_sticky};
use crate::{
    ir::{Constant, Op, Type},
    legalize::expr::Expr,
};

/// The bits of the `to` that is nearest to a number whose top bit is set and counts as one. Its
/// exponent has no bias, and only its leading `precision` bits may be set.
fn nearest(number: Unpacked, precision: i64, to: Type) -> Expr {
    let x = number.significand;
    let zero = x.code.constant(Constant::new(to.unsigned(), 0));
    let (exponent, growth) = (number.exponent + zero.bias(), zero.width() - x.width());
    if precision <= zero.fraction_bits() + 1 {
        let significand = x.cast(zero.ty()) << (growth - exponent_bits(zero));
        return Unpacked { exponent, significand }.pack();
    }
    let significand = shift_sticky(x, exponent.literal(1 - growth)).cast(zero.ty());
    let number = Unpacked { exponent, significand };
    if exponent.interval().low >= 1 { number.round_aligned() } else { number.round() }
}

/// The sign bit of a float of the type `ty`.
fn sign(is_negative: Expr, ty: Type) -> Expr {
    is_negative.cast(ty.unsigned()) << (i64::from(ty.bits()) - 1)
}

pub(super) fn from_integer(x: Expr, to: Type) -> Expr {
    let size = x.abs().bits();
    let zeros = size.leading_zeros();
    let exponent = (zeros.literal(x.width()) - zeros).cast(Type::I32) - 1;
    let magnitude = nearest(Unpacked { exponent, significand: size << zeros }, x.width(), to);
    x.eq(0).select(0, magnitude | sign(x.lt(0), to))
}

/// To a float of another width.
pub(super) fn resize(x: Float, to: Type) -> Expr {
    let number = x.normalize();
    let number = Unpacked { exponent: number.exponent - x.0.bias(), ..number };
    let usual = nearest(number, x.0.fraction_bits() + 1, to);
    let magnitude = Float(usual).or_special(usual, [x.is_zero(), x.is_special(), x.is_nan()]);
    magnitude | sign(x.is_negative(), to)
}

pub(super) fn to_integer_in_range(x: Float, to: Type) -> Expr {
    let (exponent, bits) = (x.exponent_field() - x.0.bias(), i64::from(to.bits()));
    let significand = x.0 << exponent_bits(x.0) | 1 << (x.0.width() - 1);
    let leading = match bits - x.0.width() {
        growth @ 0.. => significand.cast(to.unsigned()) << growth,
        growth => (significand >> -growth).cast(to.unsigned()),
    };
    let size = leading >> (exponent.literal(bits - 1) - exponent).cast(leading.ty());
    let size = exponent.lt(0).select(0, size).cast(to);
    if to.is_signed() { x.is_negative().select(-size, size) } else { size }
}

pub(super) fn to_integer(x: Float, to: Type) -> Expr {
    let [least, most] = [Constant::min(to), Constant::max(to)].map(|end| x.0.code.constant(end));
    let bits = i64::from(to.bits() - u32::from(to.is_signed()));
    let mut is_outside = x.exponent_field().ge(x.0.bias() + bits);
    if !to.is_signed() {
        is_outside = is_outside | x.is_negative();
    }
    let limit = x.is_nan().select(0, x.is_negative().select(least, most));
    is_outside.select(limit, to_integer_in_range(x, to))
}

/// `Op::Floor`, `Op::Ceil`, `Op::Trunc` or `Op::RoundTiesEven`.
pub(super) fn round_to_whole<'a>(op: Op, x: Float<'a>) -> Expr<'a> {
    let (exponent, fraction) = (x.exponent_field() - x.0.bias(), x.0.fraction_bits());
    let below_one =
        x.0.literal((1 << fraction) - 1) >> exponent.max(0).min(fraction).cast(x.0.ty());
    let away =
        |is_away: Expr<'a>| (is_away.select(below_one, x.0.literal(0)), is_away & !x.is_zero());
    // What is added before the cut, and whether a number below one becomes one.
    let (step, becomes_one) = match op {
        Op::Floor => away(x.is_negative()),
        Op::Ceil => away(!x.is_negative()),
        Op::Trunc => away(x.0.code.constant(false)),
        _ => {
            let is_odd = !(x.0 & (below_one + 1)).eq(0);
            let step = ((below_one >> 1) + is_odd.cast(x.0.ty())) & below_one;
            (step, x.magnitude().gt(x.bits_of(0.5)))
        }
    };
    let small = becomes_one.select(x.bits_of(1.0), x.0.literal(0)) | x.sign();
    exponent.lt(0).select(small, (x.0 + step) & !below_one)
}
