//! The interval that an integer stays in. It removes bounds checks and makes division cheaper.

use amp_core::ir::{Op, Type};

/// Both ends are included. A float's range says nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Range {
    pub(crate) min: i128,
    pub(crate) max: i128,
}

impl Range {
    pub(crate) fn new(min: impl Into<i128>, max: impl Into<i128>) -> Self {
        Self { min: min.into(), max: max.into() }
    }

    pub(crate) fn of(ty: Type) -> Self {
        let count = 1i128 << ty.bits();
        match ty.is_signed() {
            true => Self::new(-count / 2, count / 2 - 1),
            false => Self::new(0, count - 1),
        }
    }

    pub(crate) fn fits(self, ty: Type) -> bool {
        let all = Self::of(ty);
        all.min <= self.min && self.max <= all.max
    }

    /// The range of an integer of type `ty` that `op` makes from integers in `operands`.
    pub(super) fn after(op: Op, ty: Type, operands: &[Self]) -> Self {
        let exact = Self::before_wrapping(op, ty, operands);
        exact.filter(|range| range.fits(ty)).unwrap_or(Self::of(ty))
    }

    fn before_wrapping(op: Op, ty: Type, operands: &[Self]) -> Option<Self> {
        let shift = |by: Self| (by.min == by.max).then(|| by.min as u32 % ty.bits());
        Some(match (op, operands) {
            (Op::Cast(_), &[a]) => a,
            (Op::Neg, &[a]) => Self::new(-a.max, -a.min),
            (Op::Abs, &[a]) => Self::new(0, a.max.max(-a.min)),
            (Op::CountOnes | Op::LeadingZeros | Op::TrailingZeros, _) => Self::new(0, ty.bits()),
            (Op::Add, &[a, b]) => Self::new(a.min + b.min, a.max + b.max),
            (Op::Sub, &[a, b]) => Self::new(a.min - b.max, a.max - b.min),
            (Op::Mul, &[a, b]) => a.times(b)?,
            (Op::Shl, &[a, b]) => {
                let factor = 1i128 << shift(b)?;
                a.times(Self::new(factor, factor))?
            }
            (Op::Shr, &[a, b]) => match shift(b) {
                Some(by) => Self::new(a.min >> by, a.max >> by),
                None => Self::new(a.min.min(0), a.max.max(0)),
            },
            (Op::Div, &[a, b]) if b.min > 0 => {
                Self::new((a.min / b.min).min(a.min / b.max), (a.max / b.min).max(a.max / b.max))
            }
            (Op::Rem, &[a, b]) if b.min > 0 => {
                Self::new(a.min.clamp(1 - b.max, 0), a.max.clamp(0, b.max - 1))
            }
            (Op::And, &[a, b]) => {
                let masks = [a, b].into_iter().filter(|range| range.min >= 0);
                Self::new(0, masks.map(|range| range.max).min()?)
            }
            (Op::Or | Op::Xor, &[a, b]) if a.min >= 0 && b.min >= 0 => {
                Self::new(0, (a.max.max(b.max) as u128 + 1).next_power_of_two() as i128 - 1)
            }
            (Op::Min, &[a, b]) => Self::new(a.min.min(b.min), a.max.min(b.max)),
            (Op::Max, &[a, b]) => Self::new(a.min.max(b.min), a.max.max(b.max)),
            (Op::Select, &[_, a, b]) => Self::new(a.min.min(b.min), a.max.max(b.max)),
            _ => return None,
        })
    }

    fn times(self, other: Self) -> Option<Self> {
        let mut product = Self::new(i128::MAX, i128::MIN);
        for a in [self.min, self.max] {
            for b in [other.min, other.max] {
                let corner = a.checked_mul(b)?;
                product = Self::new(product.min.min(corner), product.max.max(corner));
            }
        }
        Some(product)
    }

    /// The result of a comparison, if the ranges settle it.
    pub(super) fn compare(op: Op, a: Self, b: Self) -> Option<bool> {
        match op {
            Op::Lt if a.max < b.min => Some(true),
            Op::Lt if a.min >= b.max => Some(false),
            Op::Le if a.max <= b.min => Some(true),
            Op::Le if a.min > b.max => Some(false),
            Op::Eq | Op::Ne if a.max < b.min || b.max < a.min => Some(op == Op::Ne),
            _ => None,
        }
    }
}
