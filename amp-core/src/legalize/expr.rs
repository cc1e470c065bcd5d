//! Lets a pass be written as arithmetic: each operator on an [`Expr`] emits a statement.

use std::ops;

use smallvec::SmallVec;

use super::emitter::Emitter;
use crate::{
    analysis::Interval,
    ir::{Body, Constant, Op, Statement, Type, Value, Variable},
};

/// A value in the kernel that is being built.
#[derive(Clone, Copy)]
pub(super) struct Expr<'a> {
    pub(super) code: &'a Emitter,
    pub(super) value: Value,
}

/// An [`Expr`], or a literal that takes the type of the expression it meets.
pub(super) trait Operand<'a>: Copy {
    fn beside(self, other: Expr<'a>) -> Expr<'a>;
}

impl<'a> Operand<'a> for Expr<'a> {
    fn beside(self, _: Self) -> Self {
        self
    }
}

impl<'a> Operand<'a> for f64 {
    fn beside(self, other: Expr<'a>) -> Expr<'a> {
        other.code.constant(other.pick(Constant::from(self as f32), self.into()))
    }
}

impl<'a> Operand<'a> for i64 {
    fn beside(self, other: Expr<'a>) -> Expr<'a> {
        debug_assert!(other.ty().is_integer());
        other.code.constant(Constant::from_integer(other.ty(), self.into()))
    }
}

macro_rules! unary {
    ($($name:ident => $op:ident,)*) => {$(
        pub(super) fn $name(self) -> Self {
            self.apply(Op::$op, &[self])
        }
    )*};
}

macro_rules! binary {
    ($($name:ident => $op:ident,)*) => {$(
        pub(super) fn $name(self, other: impl Operand<'a>) -> Self {
            self.apply(Op::$op, &[self, other.beside(self)])
        }
    )*};
}

impl<'a> Expr<'a> {
    pub(super) fn ty(self) -> Type {
        self.code.type_of(self.value)
    }

    pub(super) fn interval(self) -> Interval {
        self.code.interval(self.value)
    }

    /// The number that this integer or `bool` is known to be.
    pub(super) fn known(self) -> Option<i128> {
        self.interval().single()
    }

    /// `literal` with the type of `self`.
    pub(super) fn literal(self, literal: impl Operand<'a>) -> Self {
        literal.beside(self)
    }

    pub(super) fn apply(self, op: Op, operands: &[Self]) -> Self {
        let values: SmallVec<[_; 3]> = operands.iter().map(|operand| operand.value).collect();
        self.code.apply(op, &values)
    }

    pub(super) fn cast(self, to: Type) -> Self {
        self.apply(Op::Cast(to), &[self])
    }

    pub(super) fn bitcast(self, to: Type) -> Self {
        self.apply(Op::Bitcast(to), &[self])
    }

    /// The same bits as an unsigned integer.
    pub(super) fn bits(self) -> Self {
        self.bitcast(self.ty().unsigned())
    }

    /// The same bits as a signed integer.
    pub(super) fn signed(self) -> Self {
        self.bitcast(self.ty().signed())
    }

    /// The same bits as a float.
    pub(super) fn float(self) -> Self {
        self.bitcast(self.pick(Type::F32, Type::F64))
    }

    pub(super) fn width(self) -> i64 {
        self.ty().bits().into()
    }

    pub(super) fn is_single(self) -> bool {
        self.ty().bits() == 32
    }

    /// One thing for 32 bits, and another for 64.
    pub(super) fn pick<T>(self, single: T, double: T) -> T {
        if self.is_single() { single } else { double }
    }

    /// How many bits of the significand a float of this width stores.
    pub(super) fn fraction_bits(self) -> i64 {
        self.pick(23, 52)
    }

    /// The bias of the exponent of such a float, which is also its greatest exponent.
    pub(super) fn bias(self) -> i64 {
        self.pick(127, 1023)
    }

    /// The bits of `number` as such a float.
    pub(super) fn encode(self, number: f64) -> i64 {
        self.pick((number as f32).to_bits().into(), number.to_bits()).cast_signed()
    }

    unary! {
        abs => Abs,
        sqrt => Sqrt,
        floor => Floor,
        trunc => Trunc,
        round_ties_even => RoundTiesEven,
        count_ones => CountOnes,
        leading_zeros => LeadingZeros,
        trailing_zeros => TrailingZeros,
        reverse_bits => ReverseBits,
    }

    binary! {
        min => Min,
        max => Max,
        scale_natively => Scale,
        eq => Eq,
        lt => Lt,
        le => Le,
        gt => Gt,
        ge => Ge,
    }

    /// `self * factor + addend`, fused or not.
    pub(super) fn mad(self, factor: impl Operand<'a>, addend: impl Operand<'a>) -> Self {
        let operands = [self, factor.beside(self), addend.beside(self)];
        self.apply(Op::MulAddLoose, &operands)
    }

    /// `if self { then } else { otherwise }`.
    pub(super) fn select(self, then: impl Operand<'a>, otherwise: Self) -> Self {
        self.apply(Op::Select, &[self, then.beside(otherwise), otherwise])
    }

    /// `usual`, or the results of `build` if `self` holds. Only then do they cost anything.
    pub(super) fn patch<const N: usize>(
        self,
        usual: [Self; N],
        build: impl FnOnce() -> [Self; N],
    ) -> [Self; N] {
        if let Some(holds) = self.known() {
            return if holds == 1 { build() } else { usual };
        }
        let variables = usual.map(Self::declare);
        let (then, ()) = self.code.nested(|| Self::assign(variables, build()));
        self.code.builder().push(Statement::If {
            condition: self.value,
            then,
            otherwise: Body::new(),
        });
        variables.map(|variable| self.read(variable))
    }

    /// Applies `step` to `state` until it says that it is done, and at least once.
    pub(super) fn iterate<const N: usize>(
        state: [Self; N],
        step: impl FnOnce([Self; N]) -> ([Self; N], Self),
    ) -> [Self; N] {
        let any = state[0];
        let variables = state.map(Self::declare);
        let (body, label) = any.code.nested(|| {
            let (next, done) = step(variables.map(|variable| any.read(variable)));
            Self::assign(variables, next);
            let label = any.code.builder().label();
            any.code.builder().break_if(done.value, label);
            label
        });
        any.code.builder().push(Statement::Loop(label, body));
        variables.map(|variable| any.read(variable))
    }

    fn declare(self) -> Variable {
        self.code.builder().declare(self.value, None)
    }

    fn read(self, variable: Variable) -> Self {
        self.code.expr(self.code.builder().read(variable))
    }

    fn assign<const N: usize>(variables: [Variable; N], values: [Self; N]) {
        for (variable, new) in variables.into_iter().zip(values) {
            new.code.builder().assign(variable, new.value);
        }
    }
}

macro_rules! operators {
    ($($op:ident $trait:ident $method:ident,)*) => {$(
        impl<'a, T: Operand<'a>> ops::$trait<T> for Expr<'a> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.apply(Op::$op, &[self, other.beside(self)])
            }
        }
    )*};
}

operators! {
    Add Add add,
    Sub Sub sub,
    Mul Mul mul,
    Div Div div,
    And BitAnd bitand,
    Or BitOr bitor,
    Xor BitXor bitxor,
    Shl Shl shl,
    Shr Shr shr,
}

impl<'a> ops::Sub<Expr<'a>> for f64 {
    type Output = Expr<'a>;

    fn sub(self, other: Expr<'a>) -> Expr<'a> {
        other.literal(self) - other
    }
}

impl<'a> ops::Div<Expr<'a>> for f64 {
    type Output = Expr<'a>;

    fn div(self, other: Expr<'a>) -> Expr<'a> {
        other.literal(self) / other
    }
}

impl ops::Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.apply(Op::Neg, &[self])
    }
}

impl ops::Not for Expr<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.apply(Op::Not, &[self])
    }
}

/// `2^n` for a normal exponent.
pub(super) const fn two_to(n: i64) -> f64 {
    f64::from_bits(((n + 1023) as u64) << 52)
}
