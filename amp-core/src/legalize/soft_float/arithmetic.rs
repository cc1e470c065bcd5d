//! `+`, `*`, `/`, `sqrt` and `mul_add`, each with one rounding. Each gives the bits of its result.

use super::format::{Float, Unpacked, exponent_bits, high_half, shift_sticky, sticky};
use crate::{ir::Type, legalize::expr::Expr};

pub(super) fn add<'a>(a: Float<'a>, b: Float<'a>) -> Expr<'a> {
    let swaps = a.magnitude().lt(b.magnitude());
    let (large, small) = (Float(swaps.select(b.0, a.0)), Float(swaps.select(a.0, b.0)));
    let subtracts = Float(a.0 ^ b.0).is_negative();
    let (x, y) = (large.unpack(), small.unpack());
    // Two bits stay clear at the top, one of them for the carry.
    let [first, second] = [x, y].map(|part| part.significand << (exponent_bits(a.0) - 2));
    let second = shift_sticky(second, x.exponent - y.exponent);
    let sum = first + subtracts.select(-second, second);
    let shift = (sum.leading_zeros().cast(Type::I32) - 1).min(x.exponent);
    let significand = sum << shift.cast(sum.ty());
    let usual = Unpacked { exponent: x.exponent + 1 - shift, significand }.round_aligned();
    let (is_zero, is_special) = (sum.eq(0), large.is_special());
    let is_nan = large.is_nan() | (small.is_special() & subtracts);
    let sign = (is_zero & subtracts).select(0, large.sign());
    a.or_special(usual, [is_zero, is_special, is_nan]) | sign
}

/// Whether `a * b` is zero, infinite and NaN, for [`Float::or_special`].
fn special_product<'a>(a: Float<'a>, b: Float<'a>) -> [Expr<'a>; 3] {
    let (is_zero, is_special) = (a.is_zero() | b.is_zero(), a.is_special() | b.is_special());
    [is_zero, is_special, a.is_nan() | b.is_nan() | (is_zero & is_special)]
}

fn double_width(x: Expr) -> Expr {
    x.cast(Type::integer(false, 2 * x.ty().bits()))
}

pub(super) fn multiply<'a>(a: Float<'a>, b: Float<'a>) -> Expr<'a> {
    let (x, y) = (a.normalize(), b.normalize());
    let product = high_half(double_width(x.significand) * double_width(y.significand >> 1));
    let carry = (product >> (product.width() - 2)).cast(Type::I32);
    let usual = Unpacked {
        exponent: x.exponent + y.exponent + carry - a.0.bias(),
        significand: carry.eq(0).select(product << 1, product),
    };
    a.or_special(usual.round(), special_product(a, b)) | Float(a.0 ^ b.0).sign()
}

pub(super) fn mul_add<'a>(a: Float<'a>, b: Float<'a>, c: Float<'a>) -> Expr<'a> {
    let ([x, y, z], width) = ([a, b, c].map(Float::normalize), a.0.width());
    // In both terms, the fifth bit from the top counts as one.
    let product = double_width(x.significand >> 1) * double_width(y.significand >> 2);
    let addend = double_width(z.significand) << (width - 4);
    let exponent = x.exponent + y.exponent - a.0.bias();
    let gap = c.is_zero().select(0, exponent - z.exponent);
    let (swaps, signs) = (gap.lt(0), Float(a.0 ^ b.0));
    let subtracts = Float(signs.0 ^ c.0).is_negative();
    let second = shift_sticky(swaps.select(product, addend), gap.abs());
    let sum = (swaps.select(addend, product) + subtracts.select(-second, second)).signed();
    let size = sum.abs().bits();
    let zeros = size.leading_zeros();
    let usual = Unpacked {
        exponent: exponent - gap.min(0) + 4 - zeros.cast(Type::I32),
        significand: high_half(size << zeros >> 1),
    };
    let first_sign = Float(swaps.select(c.0, signs.0));
    let usual =
        usual.round() | Float(sum.lt(0).select(first_sign.negated().0, first_sign.0)).sign();
    let usual = size.eq(0).select(0, usual);

    let [is_zero, is_infinite, is_nan] = special_product(a, b);
    let addend_alone = (c.is_zero() & subtracts).select(0, c.0);
    let result = (is_zero | c.is_special()).select(addend_alone, usual);
    let result = is_infinite.select(a.bits_of(f64::INFINITY) | signs.sign(), result);
    let is_nan = is_nan | c.is_nan() | (is_infinite & c.is_special() & subtracts);
    is_nan.select(a.bits_of(f64::NAN), result)
}

/// The sizes of the steps, of at most `most` bits, that make up `bits`.
fn steps(bits: i64, most: i64) -> impl Iterator<Item = i64> {
    (0..bits).step_by(most as usize).map(move |done| most.min(bits - done))
}

/// Just below `2^32 / leading`, for the leading 16 bits of a divisor, rounded up.
fn reciprocal(leading: Expr) -> Expr {
    leading.literal(-1) / (leading + 1)
}

/// The next `bits` bits of a quotient or root, from a `rest` of 15 bits. They are right or one too
/// small, and the next step makes up for that.
fn digit<'a>(rest: Expr<'a>, reciprocal: Expr<'a>, bits: i64) -> Expr<'a> {
    ((rest.cast(Type::U32) * reciprocal) >> (30 - bits)).cast(rest.ty())
}

/// A result with one bit more than a float's, and whether `rest` is left.
fn with_rest<'a>(exponent: Expr<'a>, result: Expr<'a>, rest: Expr<'a>) -> Unpacked<'a> {
    let significand = result << (exponent_bits(result) - 2) | sticky(rest, result.ty());
    Unpacked { exponent, significand }
}

pub(super) fn divide<'a>(a: Float<'a>, b: Float<'a>) -> Expr<'a> {
    let ((x, y), fraction) = ((a.normalize(), b.normalize()), a.0.fraction_bits());
    let [dividend, divisor] = [x, y].map(|part| part.significand >> exponent_bits(a.0));
    let is_less = dividend.lt(divisor);
    let reciprocal = reciprocal((divisor >> (fraction - 15)).cast(Type::U32));
    // The rest stays below twice the divisor, so it does not matter that its terms wrap.
    let (mut quotient, mut rest) = (a.0.literal(0), is_less.select(dividend << 1, dividend));
    for bits in steps(fraction + 1, 12) {
        let digit = digit(rest >> (fraction - 13), reciprocal, bits);
        (quotient, rest) = ((quotient << bits) + digit, (rest << bits) - digit * divisor);
    }
    let is_short = rest.ge(divisor);
    let exponent = x.exponent - y.exponent - is_less.cast(Type::I32) + a.0.bias();
    let quotient = quotient + is_short.cast(quotient.ty());
    let usual = with_rest(exponent, quotient, is_short.select(rest ^ divisor, rest)).round();
    let (is_zero, is_infinite) = (a.is_zero() | b.is_special(), a.is_special() | b.is_zero());
    let is_nan = a.is_nan() | b.is_nan() | (is_zero & is_infinite);
    a.or_special(usual, [is_zero, is_infinite, is_nan]) | Float(a.0 ^ b.0).sign()
}

pub(super) fn sqrt<'a>(a: Float<'a>) -> Expr<'a> {
    let (x, width) = (a.normalize(), a.0.width());
    let exponent = x.exponent - a.0.bias();
    // From 1 to 4, with the point after the top two bits.
    let square = (exponent & 1).eq(0).select(x.significand >> 1, x.significand);
    // A tangent and two of Newton's steps give the whole root of the top 32 bits, or one more.
    let leading = (square >> (width - 32)).cast(Type::U32);
    let tangent = (((leading >> 16) * 46_341) >> 16) + 23_171;
    let estimate = (0..2).fold(tangent, |root, _| (root + leading / root) >> 1);
    let (mut root, mut point, reciprocal) =
        ((estimate - 1).cast(a.0.ty()), 15, reciprocal(estimate));
    // The root is less than two units short, so it does not matter that the terms wrap.
    let rest = |root: Expr<'a>, point: i64| match 2 * point - (width - 2) {
        up @ 0.. => (square << up) - root * root,
        down => (square >> -down) - root * root,
    };
    for bits in steps(a.0.fraction_bits() + 1 - point, 11) {
        root = (root << bits) + digit(rest(root, point) >> (point - 12), reciprocal, bits);
        point += bits;
    }
    let (rest, next) = (rest(root, point), root << 1 | 1);
    let is_short = rest.ge(next);
    let (exponent, root) = ((exponent >> 1) + a.0.bias(), root + is_short.cast(root.ty()));
    let usual = with_rest(exponent, root, is_short.select(rest ^ next, rest)).round_aligned();
    let usual = a.is_special().select(a.0, usual);
    a.is_zero().select(a.0, a.is_negative().select(a.bits_of(f64::NAN), usual))
}
