//! Floats that stay within a range.

use std::{fmt, ops};

use crate::{Element, restrict};

/// A float from -1 to 1. It is clamped when it is made and after every operation, and NaN becomes 0.
#[restrict]
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Element)]
#[repr(transparent)]
pub struct Norm(f32);

/// A float from 0 to 1. It is clamped when it is made and after every operation, and NaN becomes 0.
///
/// ```
/// use amp::graphics::Unorm;
///
/// let bright = Unorm::new(0.75) + Unorm::new(0.5);
/// assert_eq!((bright - Unorm::new(0.25)).get(), 0.75);
/// ```
#[restrict]
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Element)]
#[repr(transparent)]
pub struct Unorm(f32);

macro_rules! operators {
    ($Type:ident: $($Trait:ident $name:ident $op:tt $Assign:ident $assign:ident),*) => {$(
        #[restrict]
        impl ops::$Trait for $Type {
            type Output = Self;

            fn $name(self, other: Self) -> Self {
                Self::new(self.0 $op other.0)
            }
        }

        #[restrict]
        impl ops::$Assign for $Type {
            fn $assign(&mut self, other: Self) {
                *self = *self $op other;
            }
        }
    )*};
}

macro_rules! norms {
    ($($Type:ident from $least:literal;)*) => {$(
        #[restrict]
        impl $Type {
            /// The least value.
            pub const MIN: Self = Self($least);
            /// Zero.
            pub const ZERO: Self = Self(0.0);
            /// The greatest value, which is 1.
            pub const MAX: Self = Self(1.0);

            /// The value nearest to `value`.
            pub fn new(value: f32) -> Self {
                Self(if value.is_nan() { 0.0 } else { value.clamp(Self::MIN.0, 1.0) })
            }

            /// It as a plain float.
            pub fn get(self) -> f32 {
                self.0
            }
        }

        #[restrict]
        impl Default for $Type {
            fn default() -> Self {
                Self::ZERO
            }
        }

        operators! {
            $Type: Add add + AddAssign add_assign, Sub sub - SubAssign sub_assign,
            Mul mul * MulAssign mul_assign, Div div / DivAssign div_assign
        }

        #[restrict]
        impl From<$Type> for f32 {
            fn from(value: $Type) -> Self {
                value.0
            }
        }

        impl fmt::Display for $Type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

norms! {
    Norm from -1.0;
    Unorm from 0.0;
}

#[restrict]
impl ops::Neg for Norm {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.0)
    }
}

#[restrict]
impl From<Unorm> for Norm {
    fn from(value: Unorm) -> Self {
        Self(value.0)
    }
}
