//! The methods that work element by element.

use amp_core::ir::{MathFunction::*, Op, Type};

use super::{Expr, Value, type_of};
use crate::{Float, Number};

/// Methods that are one operation each.
macro_rules! methods {
    ($($(#[$doc:meta])* $name:ident($($operand:ident),*) -> $Output:ty = $op:expr;)*) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $name(&self, $($operand: impl Into<Self>),*) -> Expr<'a, $Output, N> {
            Expr::apply($op, &[&self.node, $(&$operand.into().node),*])
        }
    )*};
}

macro_rules! float_methods {
    ($($name:ident($($operand:ident),*) = $op:expr;)*) => {
        methods! {$(
            #[doc = concat!("[`f32::", stringify!($name), "`] of each element.")]
            $name($($operand),*) -> T = $op;
        )*}
    };
}

impl<'a, T: Value, const N: usize> Expr<'a, T, N> {
    methods! {
        /// Where `self == other`.
        eq(other) -> bool = Op::Eq;
        /// Where `self != other`.
        ne(other) -> bool = Op::Ne;
    }

    /// Each element `as U`. A `bool` gives 0 or 1.
    pub fn cast<U: Number>(&self) -> Expr<'a, U, N> {
        match (type_of::<T>(), type_of::<U>()) {
            (from, to) if from == to => Expr::new(self.node.clone()),
            (Type::Bool, to) if to.is_float() => self.cast::<i32>().cast(),
            (_, to) => Expr::apply(Op::Cast(to), &[&self.node]),
        }
    }
}

impl<'a, const N: usize> Expr<'a, bool, N> {
    /// The element of `then` where this is true, and that of `otherwise` elsewhere.
    ///
    /// Both are computed everywhere, so to avoid an integer division by zero, select the divisor.
    #[track_caller]
    pub fn select<T: Value>(
        &self,
        then: impl Into<Expr<'a, T, N>>,
        otherwise: impl Into<Expr<'a, T, N>>,
    ) -> Expr<'a, T, N> {
        Expr::apply(Op::Select, &[&self.node, &then.into().node, &otherwise.into().node])
    }
}

impl<'a, T: Number, const N: usize> Expr<'a, T, N> {
    methods! {
        /// Where `self < other`.
        lt(other) -> bool = Op::Lt;
        /// Where `self <= other`.
        le(other) -> bool = Op::Le;
        /// Where `self > other`.
        gt(other) -> bool = Op::Gt;
        /// Where `self >= other`.
        ge(other) -> bool = Op::Ge;
        /// The lesser of each pair of elements. A NaN gives way to a number.
        min(other) -> T = Op::Min;
        /// The greater of each pair of elements. A NaN gives way to a number.
        max(other) -> T = Op::Max;
        /// The magnitude of each element. That of the least signed integer wraps.
        abs() -> T = Op::Abs;
    }

    /// Each element, raised to `min` and then lowered to `max`. A NaN stays one.
    #[track_caller]
    pub fn clamp(&self, min: impl Into<Self>, max: impl Into<Self>) -> Self {
        let (min, max) = (min.into(), max.into());
        let raised: Self = self.lt(&min).select(min, self);
        raised.gt(&max).select(max, raised)
    }
}

impl<'a, T: Float, const N: usize> Expr<'a, T, N> {
    float_methods! {
        floor() = Op::Floor;
        ceil() = Op::Ceil;
        trunc() = Op::Trunc;
        round() = Op::Math(Round);
        round_ties_even() = Op::RoundTiesEven;
        mul_add(a, b) = Op::MulAdd;
        sqrt() = Op::Sqrt;
        cbrt() = Op::Math(Cbrt);
        hypot(other) = Op::Math(Hypot);
        powf(n) = Op::Math(Powf);
        exp() = Op::Math(Exp);
        exp2() = Op::Math(Exp2);
        exp_m1() = Op::Math(ExpM1);
        ln() = Op::Math(Ln);
        ln_1p() = Op::Math(Ln1p);
        log2() = Op::Math(Log2);
        log10() = Op::Math(Log10);
        sin() = Op::Math(Sin);
        cos() = Op::Math(Cos);
        tan() = Op::Math(Tan);
        asin() = Op::Math(Asin);
        acos() = Op::Math(Acos);
        atan() = Op::Math(Atan);
        atan2(other) = Op::Math(Atan2);
        sinh() = Op::Math(Sinh);
        cosh() = Op::Math(Cosh);
        tanh() = Op::Math(Tanh);
        asinh() = Op::Math(Asinh);
        acosh() = Op::Math(Acosh);
        atanh() = Op::Math(Atanh);
    }

    /// [`f32::fract`] of each element.
    pub fn fract(&self) -> Self {
        self - self.trunc()
    }

    /// [`f32::recip`] of each element.
    pub fn recip(&self) -> Self {
        Self::from(T::ONE) / self
    }

    /// [`f32::powi`] of each element. It is written out as products, so each `n` has its own kernel.
    pub fn powi(&self, n: i32) -> Self {
        if n == 0 {
            return self.is_nan().select(T::ONE, T::ONE);
        }
        let squares = std::iter::successors(Some(self.clone()), |power| Some(power * power));
        let factors = (0..=n.unsigned_abs().ilog2()).zip(squares);
        let factors = factors.filter(|(bit, _)| n.unsigned_abs() >> bit & 1 == 1);
        let power: Self = factors.map(|(_, factor)| factor).product();
        if n < 0 { power.recip() } else { power }
    }

    /// Where the element is not a number.
    pub fn is_nan(&self) -> Expr<'a, bool, N> {
        self.ne(self)
    }
}
