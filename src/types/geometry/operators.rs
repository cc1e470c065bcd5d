//! Arithmetic on indices and extents, one axis at a time.

use std::ops::{
    Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign,
};

use super::{Extent, Index};

macro_rules! operators {
    ($($Op:ident $op:ident $Assign:ident $assign:ident $sign:tt $pairs:tt,)*) => {$(
        operators!(@scalar Index, $Op $op $Assign $assign $sign);
        operators!(@scalar Extent, $Op $op $Assign $assign $sign);
        operators!(@pairs $pairs, $Op $op $Assign $assign $sign);
    )*};
    (@pairs [$($left:ident $right:ty),*], $Op:ident $op:ident $Assign:ident $assign:ident $sign:tt) => {$(
        operators!(@left $left, $right, $Op $op $Assign $assign $sign);
    )*};
    (@scalar $name:ident, $Op:ident $op:ident $Assign:ident $assign:ident $sign:tt) => {
        operators!(@left $name, i32, $Op $op $Assign $assign $sign);

        impl<const N: usize> $Op<$name<N>> for i32 {
            type Output = $name<N>;

            #[inline]
            #[track_caller]
            fn $op(self, right: $name<N>) -> $name<N> {
                let mut parts = [self; N];
                for axis in 0..N {
                    parts[axis] = self $sign right.0[axis];
                }
                $name(parts)
            }
        }
    };
    (@left $left:ident, $right:ty, $Op:ident $op:ident $Assign:ident $assign:ident $sign:tt) => {
        impl<const N: usize> $Op<$right> for $left<N> {
            type Output = Self;

            #[inline]
            #[track_caller]
            fn $op(self, right: $right) -> Self {
                let mut parts = self.0;
                for axis in 0..N {
                    parts[axis] = self.0[axis] $sign right.part(axis);
                }
                Self(parts)
            }
        }

        impl<const N: usize> $Assign<$right> for $left<N> {
            #[inline]
            #[track_caller]
            fn $assign(&mut self, right: $right) {
                *self = $Op::$op(*self, right);
            }
        }
    };
}

operators! {
    Add add AddAssign add_assign + [Index Index<N>, Index [i32; N], Extent Extent<N>, Extent Index<N>, Extent [i32; N]],
    Sub sub SubAssign sub_assign - [Index Index<N>, Index [i32; N], Extent Extent<N>, Extent Index<N>, Extent [i32; N]],
    Mul mul MulAssign mul_assign * [],
    Div div DivAssign div_assign / [],
    Rem rem RemAssign rem_assign % [],
}

impl<const N: usize> Neg for Index<N> {
    type Output = Self;

    #[inline]
    #[track_caller]
    fn neg(self) -> Self {
        0 - self
    }
}

/// What stands on the right of an operator.
trait Componentwise {
    fn part(&self, axis: usize) -> i32;
}

impl Componentwise for i32 {
    #[inline]
    fn part(&self, _: usize) -> i32 {
        *self
    }
}

impl<const N: usize> Componentwise for [i32; N] {
    #[inline]
    fn part(&self, axis: usize) -> i32 {
        self[axis]
    }
}

impl<const N: usize> Componentwise for Index<N> {
    #[inline]
    fn part(&self, axis: usize) -> i32 {
        self.0[axis]
    }
}

impl<const N: usize> Componentwise for Extent<N> {
    #[inline]
    fn part(&self, axis: usize) -> i32 {
        self.0[axis]
    }
}
