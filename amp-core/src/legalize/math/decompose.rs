//! Takes a float apart into a significand near one and a power of two.

use std::f64::consts::FRAC_1_SQRT_2;

use super::expr::{Expr, two_to};

/// `x = m * 2^e`, where `√½ <= m < √2`.
#[derive(Clone, Copy)]
pub(super) struct Parts<'a> {
    pub(super) m: Expr<'a>,
    /// A whole float. For zero, infinity and NaN it is their logarithm, and `m` is meaningless but
    /// in its range.
    pub(super) e: Expr<'a>,
}

impl<'a> Parts<'a> {
    /// The parts of a positive, normal `x`.
    pub(super) fn of_normal(x: Expr<'a>) -> Self {
        let (start, shift) = (x.encode(FRAC_1_SQRT_2), x.fraction_bits());
        let offset = x.signed() - start;
        let m = ((offset & ((1 << shift) - 1)) + start).float();
        let e = match x.is_single() {
            true => (offset >> shift).cast_to_float(),
            // Only AVX-512 converts 64-bit integers, so the exponent becomes a float's low bits.
            false => {
                let biased = (x.bits() + (x.encode(1.0) - start)) >> shift;
                let large = (biased | x.encode(two_to(shift))).float();
                (large - (two_to(shift) + x.bias() as f64)).pinned()
            }
        };
        Self { m, e }
    }

    /// The parts of any `x`. A negative one counts as NaN.
    pub(super) fn of(x: Expr<'a>) -> Self {
        Self::patched(x, is_unusual(x), || x)
    }

    /// The parts of `x`, or where it is `unusual` those of `replacement`, which may be anything.
    pub(super) fn patched(
        x: Expr<'a>,
        unusual: Expr<'a>,
        replacement: impl FnOnce() -> Expr<'a>,
    ) -> Self {
        let Self { m, e } = Self::of_normal(x);
        let [m, e] = unusual.patch([m, e], || {
            let x = replacement();
            // The bits of a subnormal count its units, even on a device that flushes it to zero.
            let units = x.abs().signed();
            let subnormal = units.lt(1 << x.fraction_bits());
            let Self { m, e } = Self::of_normal(subnormal.select(units.cast_to_float(), x));
            let e = subnormal.select(e - (x.bias() + x.fraction_bits() - 1) as f64, e);
            let e = x.is_finite().select(e, x);
            let e = x.signed().lt(0).select(f64::NAN, e);
            [m, units.eq(0).select(f64::NEG_INFINITY, e)]
        });
        Self { m, e }
    }
}

/// Whether `x` is anything but positive and normal.
pub(super) fn is_unusual(x: Expr) -> Expr {
    // Adding one to the exponent carries infinity and NaN into the sign.
    let least = 1 << x.fraction_bits();
    (x.signed() + least).lt(2 * least)
}
