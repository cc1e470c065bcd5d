//! Lets the functions be written as arithmetic: each operator on an [`Expr`] emits a statement.

use std::{cell::RefCell, ops};

use crate::ir::{Builder, Constant, Op, Statement, Type, Value, Variable};

/// A value in the kernel that is being built.
#[derive(Clone, Copy)]
pub(super) struct Expr<'a> {
    builder: &'a RefCell<Builder>,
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
        other.constant(match other.ty() {
            Type::F32 => (self as f32).into(),
            _ => self.into(),
        })
    }
}

impl<'a> Operand<'a> for i64 {
    fn beside(self, other: Expr<'a>) -> Expr<'a> {
        debug_assert!(other.ty().is_integer());
        other.constant(Constant::new(other.ty(), self.cast_unsigned()))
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
    pub(super) fn new(builder: &'a RefCell<Builder>, value: Value) -> Self {
        Self { builder, value }
    }

    pub(super) fn ty(self) -> Type {
        self.builder.borrow().type_of(self.value)
    }

    fn constant(self, constant: Constant) -> Self {
        Self::new(self.builder, self.builder.borrow_mut().constant(constant))
    }

    /// `literal` with the type of `self`.
    pub(super) fn literal(self, literal: impl Operand<'a>) -> Self {
        literal.beside(self)
    }

    pub(super) fn apply(self, op: Op, operands: &[Self]) -> Self {
        let values: Vec<_> = operands.iter().map(|operand| operand.value).collect();
        Self::new(self.builder, self.builder.borrow_mut().apply(op, &values))
    }

    pub(super) fn cast(self, to: Type) -> Self {
        self.apply(Op::Cast(to), &[self])
    }

    unary! {
        abs => Abs,
        sqrt => Sqrt,
        floor => Floor,
        trunc => Trunc,
        round_ties_even => RoundTiesEven,
        leading_zeros => LeadingZeros,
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
        let variables = usual.map(Self::declare);
        let outer = self.builder.borrow_mut().open();
        Self::assign(variables, build());
        let then = self.builder.borrow_mut().close(outer);
        self.builder.borrow_mut().push(Statement::If {
            condition: self.value,
            then,
            otherwise: Default::default(),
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
        let outer = any.builder.borrow_mut().open();
        let (next, done) = step(variables.map(|variable| any.read(variable)));
        Self::assign(variables, next);
        {
            let mut builder = any.builder.borrow_mut();
            let label = builder.label();
            builder.break_if(done.value, label);
            let body = builder.close(outer);
            builder.push(Statement::Loop(label, body));
        }
        variables.map(|variable| any.read(variable))
    }

    fn declare(self) -> Variable {
        self.builder.borrow_mut().declare(self.value, None)
    }

    fn read(self, variable: Variable) -> Self {
        Self::new(self.builder, self.builder.borrow_mut().read(variable))
    }

    fn assign<const N: usize>(variables: [Variable; N], values: [Self; N]) {
        for (variable, new) in variables.into_iter().zip(values) {
            new.builder.borrow_mut().assign(variable, new.value);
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
