//! Rust's operators on expressions, and `Iterator::sum`.

use std::{
    iter::{Product, Sum},
    ops::*,
};

use amp_core::ir::{MathFunction, Op};

use super::{Expr, Value, type_of};
use crate::Number;

fn remainder<T: Value>() -> Op {
    if type_of::<T>().is_float() { Op::Math(MathFunction::Rem) } else { Op::Rem }
}

/// Each operator exists for the element types that have it themselves.
macro_rules! binary {
    ($($Trait:ident $method:ident, $Assign:ident $assign:ident: $op:expr, $scalars:tt;)*) => {$(
        binary!(@left Expr<'a, T, N>, $Trait $method, $op);
        binary!(@left &Expr<'a, T, N>, $Trait $method, $op);
        binary!(@scalars $scalars $Trait $method);

        impl<'a, T, R, const N: usize> $Assign<R> for Expr<'a, T, N>
        where
            T: Value + $Trait<Output = T>,
            R: Into<Self>,
        {
            #[track_caller]
            fn $assign(&mut self, other: R) {
                *self = (&*self).$method(other);
            }
        }
    )*};
    (@left $Left:ty, $Trait:ident $method:ident, $op:expr) => {
        impl<'a, T, R, const N: usize> $Trait<R> for $Left
        where
            T: Value + $Trait<Output = T>,
            R: Into<Expr<'a, T, N>>,
        {
            type Output = Expr<'a, T, N>;

            #[track_caller]
            fn $method(self, other: R) -> Self::Output {
                Expr::apply($op, &[&self.node, &other.into().node])
            }
        }
    };
    (@scalars [$($scalar:ty),*] $Trait:ident $method:ident) => {$(
        binary!(@scalar $scalar, Expr<'a, $scalar, N>, $Trait $method);
        binary!(@scalar $scalar, &Expr<'a, $scalar, N>, $Trait $method);
    )*};
    (@scalar $scalar:ty, $Right:ty, $Trait:ident $method:ident) => {
        impl<'a, const N: usize> $Trait<$Right> for $scalar {
            type Output = Expr<'a, $scalar, N>;

            #[track_caller]
            fn $method(self, other: $Right) -> Self::Output {
                Self::Output::from(self).$method(other)
            }
        }
    };
}

binary! {
    Add add, AddAssign add_assign: Op::Add, [i32, u32, i64, u64, f32, f64];
    Sub sub, SubAssign sub_assign: Op::Sub, [i32, u32, i64, u64, f32, f64];
    Mul mul, MulAssign mul_assign: Op::Mul, [i32, u32, i64, u64, f32, f64];
    Div div, DivAssign div_assign: Op::Div, [i32, u32, i64, u64, f32, f64];
    Rem rem, RemAssign rem_assign: remainder::<T>(), [i32, u32, i64, u64, f32, f64];
    BitAnd bitand, BitAndAssign bitand_assign: Op::And, [i32, u32, i64, u64, bool];
    BitOr bitor, BitOrAssign bitor_assign: Op::Or, [i32, u32, i64, u64, bool];
    BitXor bitxor, BitXorAssign bitxor_assign: Op::Xor, [i32, u32, i64, u64, bool];
    Shl shl, ShlAssign shl_assign: Op::Shl, [i32, u32, i64, u64];
    Shr shr, ShrAssign shr_assign: Op::Shr, [i32, u32, i64, u64];
}

macro_rules! unary {
    ($($Trait:ident $method:ident),*) => {$(
        unary!(@for Expr<'a, T, N>, $Trait $method);
        unary!(@for &Expr<'a, T, N>, $Trait $method);
    )*};
    (@for $Operand:ty, $Trait:ident $method:ident) => {
        impl<'a, T: Value + $Trait<Output = T>, const N: usize> $Trait for $Operand {
            type Output = Expr<'a, T, N>;

            fn $method(self) -> Self::Output {
                Expr::apply(Op::$Trait, &[&self.node])
            }
        }
    };
}

unary!(Neg neg, Not not);

macro_rules! totals {
    ($($Trait:ident $method:ident: $combine:ident, $empty:ident;)*) => {$(
        /// Element by element. With no terms, it is a scalar.
        impl<'a, T: Number, R: Into<Self>, const N: usize> $Trait<R> for Expr<'a, T, N> {
            fn $method<I: Iterator<Item = R>>(terms: I) -> Self {
                terms.map(R::into).reduce(Self::$combine).unwrap_or_else(|| Self::from(T::$empty))
            }
        }
    )*};
}

totals! {
    Sum sum: add, ZERO;
    Product product: mul, ONE;
}
