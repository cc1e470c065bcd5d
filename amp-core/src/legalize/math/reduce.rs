//! Reduces an angle by multiples of π/2.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use super::{
    expr::{Expr, two_to},
    format::PerType,
};
use crate::ir::Type;

/// Up to this angle, the count of quarter turns times any but the last part of π/2 is exact.
const SHORT_LIMIT: PerType<f64> = PerType { single: 12_800.0, double: two_to(23) };

/// π/2 as a sum. All parts but the last have at most 11 or 27 bits. The second ends within the
/// precision of the remainder, so that taking it away does not round.
const HALF_PI: PerType<[f64; 4]> = PerType {
    single: [1.570_312_5, 4.837_513e-4, 7.549_533_6e-8, 2.563_344e-12],
    double: [
        1.570_796_325_802_803,
        9.920_935_184_482_005e-10,
        6.123_233_932_053_594e-17,
        6.368_317_163_510_95e-25,
    ],
};

/// π/2 as a sum of whole floats, whose products only a fused `mad` keeps exact.
const FUSED_HALF_PI: PerType<[f64; 3]> = PerType {
    single: [FRAC_PI_2, -4.371_139e-8, -1.715_124_5e-15],
    double: [FRAC_PI_2, 6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33],
};

/// Up to this angle, the error of 2/π takes a remainder hardly past π/4.
const FUSED_LIMIT: PerType<f64> = PerType { single: two_to(17), double: two_to(42) };

/// The leading bits of π/2.
const HALF_PI_BITS: u64 = 0xc90f_daa2_2168_c234;

/// The bits of 2/π after the point.
const TWO_OVER_PI: [u64; 19] = [
    0xa2f9836e4e441529,
    0xfc2757d1f534ddc0,
    0xdb6295993c439041,
    0xfe5163abdebbc561,
    0xb7246e3a424dd2e0,
    0x06492eea09d1921c,
    0xfe1deb1cb129a73e,
    0xe88235f52ebb4484,
    0xe99c7026b45f7e41,
    0x3991d639835339f4,
    0x9c845f8bbdf9283b,
    0x1ff897ffde05980f,
    0xef2f118b5a0a6d1f,
    0x6d367ecf27cb09b7,
    0x4f463f669e5fea2d,
    0x7527bac7ebe5f17b,
    0x3d0739f78a5292ea,
    0x6bfb5fb11f8d5d08,
    0x56033046fc7b6bab,
];

/// `|x| = quadrant * π/2 + r`, modulo 2π.
pub(super) struct Angle<'a> {
    /// An unsigned integer, of which only the low two bits count.
    pub(super) quadrant: Expr<'a>,
    /// Hardly more than π/4 in size. NaN if `x` is not finite.
    pub(super) r: Expr<'a>,
}

/// `function` of the reduced `|x|`, which has a small relative error even beside a multiple of π/2.
pub(super) fn of_angle<'a>(
    x: Expr<'a>,
    is_fused: bool,
    function: impl Fn(Angle<'a>) -> Expr<'a>,
) -> Expr<'a> {
    let size = x.abs();
    if !is_fused {
        return function(reduce(size));
    }
    // With the rare case last, the sine and the cosine of one angle have their polynomials in common.
    let usual = function(reduce_fused(size));
    let [result] = size.gt(FUSED_LIMIT.of(x)).patch([usual], || [function(reduce_large(size))]);
    result
}

fn reduce_fused(size: Expr) -> Angle {
    // Adding this rounds to a whole number, which is then in the low bits.
    let rounder = two_to(size.fraction_bits());
    let sum = size.mad(FRAC_2_PI, rounder);
    let n = sum - rounder;
    let r = FUSED_HALF_PI.of(size).into_iter().fold(size, |r, part| n.mad(-part, r));
    Angle { quadrant: sum.bits(), r }
}

fn reduce_large(size: Expr) -> Angle {
    let [quadrant, r] = if size.is_single() {
        let wide = reduce_fused(size.cast(Type::F64));
        let usual = [wide.quadrant.cast(Type::U32), wide.r.cast(Type::F32)];
        size.gt(FUSED_LIMIT.double).patch(usual, || reduce_huge(size))
    } else {
        reduce_huge(size)
    };
    Angle { quadrant, r }
}

fn reduce(size: Expr) -> Angle {
    let n = (size * FRAC_2_PI).round_ties_even();
    let parts = HALF_PI.of(size).into_iter();
    let r = parts.fold(size, |r, part| n.mad(-part, r).pinned());
    let huge = size.gt(SHORT_LIMIT.of(size));
    let [quadrant, r] = huge.patch([n.low_bits(), r], || reduce_huge(size));
    Angle { quadrant, r }
}

/// Payne and Hanek's method: multiplies the significand, as an integer, by just those bits of 2/π
/// that give neither whole turns nor negligible amounts.
fn reduce_huge(size: Expr) -> [Expr; 2] {
    let (bits, width, fraction_bits) = (size.bits(), size.width(), size.fraction_bits());
    let significand = (bits & ((1 << fraction_bits) - 1)) | (1 << fraction_bits);
    let start = (bits >> fraction_bits) + (width - 2 - size.bias() - fraction_bits);
    let [first, second, third] = window(start);

    // Quarter turns, with two bits before the point.
    let partial = significand * second;
    let low = partial + mul_high(significand, third);
    let high = significand * first + mul_high(significand, second);
    let high = low.lt(partial).select(high + 1, high);
    let quadrant = (high + (1 << (width - 3))) >> (width - 2);

    // No float is so near a multiple of π/2 that the upper word of the fraction is empty.
    let fraction = (high << 2) | (low >> (width - 2));
    let negative = (fraction.signed() >> (width - 1)).bits();
    let (upper, lower) = (fraction ^ negative, (low << 2) ^ negative);
    let zeros = upper.leading_zeros();
    let normalised = shift_in(upper, lower, zeros);
    let half_pi = bits.literal((HALF_PI_BITS >> (64 - width)).cast_signed());
    let radians = (mul_high(normalised, half_pi) >> 1).signed().cast_to_float();
    let r = (radians.bits() - ((zeros + (width - 2)) << fraction_bits)).float();
    [quadrant, size.is_finite().select(r.times_sign(negative), r.literal(f64::NAN))]
}

/// Three words from bit `start` of 2/π, counted from one word before the point.
///
/// Selects find them, as a table would cost the kernel a memory and SIMD code a gather.
fn window(start: Expr) -> [Expr; 3] {
    let width = start.width();
    let word = |index: i64| match (index - 1) * width {
        ..0 => 0,
        bit => (TWO_OVER_PI[bit as usize / 64] >> (64 - width - bit % 64)).cast_signed(),
    };
    let last = (start.bias() - start.fraction_bits() + width - 2) / width;
    let mut words = [0, 1, 2, 3].map(|k| start.literal(word(k)));
    for index in 1..=last {
        let reached = start.ge(index * width);
        words = [0, 1, 2, 3].map(|k| reached.select(word(index + k), words[k as usize]));
    }
    let shift = start & (width - 1);
    [0, 1, 2].map(|k| shift_in(words[k], words[k + 1], shift))
}

/// `upper` shifted left by less than its width, and filled from the top of `lower`.
fn shift_in<'a>(upper: Expr<'a>, lower: Expr<'a>, shift: Expr<'a>) -> Expr<'a> {
    (upper << shift) | ((lower >> 1) >> (shift ^ (upper.width() - 1)))
}

/// The upper word of the product of two unsigned words.
fn mul_high<'a>(a: Expr<'a>, b: Expr<'a>) -> Expr<'a> {
    let half = a.width() / 2;
    let mask = (1 << half) - 1;
    let (a_high, a_low, b_high, b_low) = (a >> half, a & mask, b >> half, b & mask);
    let first = a_high * b_low + ((a_low * b_low) >> half);
    let second = a_low * b_high + (first & mask);
    a_high * b_high + (first >> half) + (second >> half)
}
