//! Takes the bits of a float apart, and rounds parts back into bits.

use crate::{ir::Type, legalize::expr::Expr};

/// The bits of a float, as an unsigned integer.
#[derive(Clone, Copy)]
pub(super) struct Float<'a>(pub(super) Expr<'a>);

/// The size of a finite number.
#[derive(Clone, Copy)]
pub(super) struct Unpacked<'a> {
    /// An `I32`, with the bias, and without limits.
    pub(super) exponent: Expr<'a>,
    /// Each function says which of its bits counts as one.
    pub(super) significand: Expr<'a>,
}

impl<'a> Float<'a> {
    fn sign_mask(self) -> i64 {
        1 << (self.0.width() - 1)
    }

    /// The sign bit, in its place.
    pub(super) fn sign(self) -> Expr<'a> {
        self.0 & self.sign_mask()
    }

    pub(super) fn is_negative(self) -> Expr<'a> {
        self.0.signed().lt(0)
    }

    pub(super) fn negated(self) -> Self {
        Self(self.0 ^ self.sign_mask())
    }

    /// The bits of the absolute value.
    pub(super) fn magnitude(self) -> Expr<'a> {
        self.0 & self.sign_mask().wrapping_sub(1)
    }

    /// The bits of `number`, in this width.
    pub(super) fn bits_of(self, number: f64) -> Expr<'a> {
        self.0.literal(self.0.encode(number))
    }

    pub(super) fn is_zero(self) -> Expr<'a> {
        self.magnitude().eq(0)
    }

    pub(super) fn is_nan(self) -> Expr<'a> {
        self.magnitude().gt(self.bits_of(f64::INFINITY))
    }

    /// Whether it is infinite or NaN.
    pub(super) fn is_special(self) -> Expr<'a> {
        self.exponent_field().eq(2 * self.0.bias() + 1)
    }

    /// A signed integer that is ordered as the floats are. Both zeros have the same.
    pub(super) fn rank(self) -> Expr<'a> {
        let magnitude = self.magnitude().signed();
        self.is_negative().select(-magnitude, magnitude)
    }

    pub(super) fn exponent_field(self) -> Expr<'a> {
        (self.0 >> self.0.fraction_bits()).cast(Type::I32) & (2 * self.0.bias() + 1)
    }

    /// The bit above the fraction counts as one. A subnormal has it clear.
    pub(super) fn unpack(self) -> Unpacked<'a> {
        let exponent = self.exponent_field().max(1);
        let above = (exponent - 1).cast(self.0.ty()) << self.0.fraction_bits();
        Unpacked { exponent, significand: self.magnitude() - above }
    }

    /// The top bit counts as one, and is set unless the float is zero.
    pub(super) fn normalize(self) -> Unpacked<'a> {
        let Unpacked { exponent, significand } = self.unpack();
        let (zeros, usual) = (significand.leading_zeros(), exponent_bits(self.0));
        let exponent = exponent + usual - zeros.cast(Type::I32);
        Unpacked { exponent, significand: significand << zeros }
    }

    /// `usual`, unless one of the conditions holds. The later ones take precedence.
    pub(super) fn or_special(
        self,
        usual: Expr<'a>,
        [is_zero, is_infinite, is_nan]: [Expr<'a>; 3],
    ) -> Expr<'a> {
        let magnitude = is_infinite.select(self.bits_of(f64::INFINITY), is_zero.select(0, usual));
        // Any fraction makes infinity a NaN.
        magnitude | is_nan.select(self.bits_of(f64::NAN), usual.literal(0))
    }
}

/// The width of the exponent of a float that is as wide as `x`.
pub(super) fn exponent_bits(x: Expr) -> i64 {
    x.width() - 1 - x.fraction_bits()
}

/// 1 if `x` is not zero, and else 0. As the last bit of a significand, it stands for all that was
/// cut off, which is enough to round correctly.
pub(super) fn sticky(x: Expr, ty: Type) -> Expr {
    (!x.eq(0)).cast(ty)
}

/// `x >> count` with a sticky bit. `count` is an `I32` from zero up, and may pass the width if the
/// top bit of `x` is clear.
pub(super) fn shift_sticky<'a>(x: Expr<'a>, count: Expr<'a>) -> Expr<'a> {
    let count = count.min(x.width() - 1).cast(x.ty());
    let kept = x >> count;
    kept | sticky(x ^ kept << count, x.ty())
}

/// The high half of `x` with a sticky bit.
pub(super) fn high_half(x: Expr) -> Expr {
    let half = Type::integer(false, x.ty().bits() / 2);
    (x >> i64::from(half.bits())).cast(half) | sticky(x.cast(half), half)
}

impl<'a> Unpacked<'a> {
    /// The bits of the nearest float. The bit below the top one counts as one, and is set.
    pub(super) fn round(self) -> Expr<'a> {
        let exponent = self.exponent.max(1);
        let significand = shift_sticky(self.significand, exponent - self.exponent);
        Self { exponent, significand }.round_aligned()
    }

    /// The same for an exponent of at least 1. With 1, the leading bit may be clear.
    pub(super) fn round_aligned(self) -> Expr<'a> {
        let x = self.significand;
        let cut = exponent_bits(x) - 1;
        let significand = (x + ((x >> cut & 1) + ((1 << (cut - 1)) - 1))) >> cut;
        let exponent = self.exponent.min(2 * x.bias() + 1);
        Self { exponent, significand }.pack().min(x.encode(f64::INFINITY))
    }

    /// The converse of [`Float::unpack`]. A carry out of the significand goes into the exponent.
    pub(super) fn pack(self) -> Expr<'a> {
        let x = self.significand;
        ((self.exponent - 1).cast(x.ty()) << x.fraction_bits()) + x
    }
}
