//! Where a pass puts the statements that it makes.

use std::{
    cell::{Cell, RefCell, RefMut},
    collections::HashMap,
};

use smallvec::SmallVec;

use super::expr::Expr;
use crate::{
    analysis::Interval,
    ir::{Body, Builder, Constant, Expression, Kernel, Op, Type, Value},
    stack,
};

/// A [`Builder`] that many [`Expr`]s share.
pub(super) struct Emitter {
    builder: RefCell<Builder>,
    /// `None` if nothing is to be folded.
    facts: Option<RefCell<Facts>>,
    /// Whether a polynomial is to be a loop over its terms.
    pub(super) rolls_polynomials: Cell<bool>,
}

#[derive(Default)]
struct Facts {
    /// By value, where it is known.
    intervals: Vec<Option<Interval>>,
    /// The constants and operations that are in scope.
    numbered: HashMap<Expression, Value>,
    /// The same, oldest first.
    in_scope: Vec<Expression>,
}

impl Emitter {
    /// Adds to `kernel` exactly the operations that it is asked for.
    pub(super) fn literal(kernel: Kernel) -> Self {
        Self {
            builder: RefCell::new(Builder::extend(kernel)),
            facts: None,
            rolls_polynomials: false.into(),
        }
    }

    /// Computes nothing twice, and folds the operations on integers whose result is a constant or
    /// one of the operands. So the general code for an operation shrinks where half of a value is
    /// zero, say.
    pub(super) fn folding(kernel: Kernel) -> Self {
        Self { facts: Some(RefCell::default()), ..Self::literal(kernel) }
    }

    fn facts(&self) -> Option<RefMut<'_, Facts>> {
        self.facts.as_ref().map(RefCell::borrow_mut)
    }

    /// The body that `build` makes, and what it gives.
    pub(super) fn nested<T>(&self, build: impl FnOnce() -> T) -> (Body, T) {
        let (outer, known) =
            (self.builder().open(), self.facts().map(|facts| facts.in_scope.len()));
        let result = stack::ensure(build);
        if let Some((mut facts, known)) = self.facts().zip(known) {
            let Facts { numbered, in_scope, .. } = &mut *facts;
            in_scope.drain(known..).for_each(|expression| _ = numbered.remove(&expression));
        }
        (self.builder().close(outer), result)
    }

    pub(super) fn finish(self) -> Kernel {
        self.builder.into_inner().finish()
    }

    pub(super) fn builder(&self) -> RefMut<'_, Builder> {
        self.builder.borrow_mut()
    }

    pub(super) fn expr(&self, value: Value) -> Expr<'_> {
        Expr { code: self, value }
    }

    pub(super) fn type_of(&self, value: Value) -> Type {
        self.builder.borrow().type_of(value)
    }

    pub(super) fn interval(&self, value: Value) -> Interval {
        let known = self.facts().and_then(|facts| *facts.intervals.get(value.index())?);
        known.unwrap_or_else(|| Interval::any(self.type_of(value)))
    }

    /// Notes that `value` always lies in `interval`.
    pub(super) fn assume(&self, value: Value, interval: Interval) {
        let Some(mut facts) = self.facts() else { return };
        let length = facts.intervals.len().max(value.index() + 1);
        facts.intervals.resize(length, None);
        facts.intervals[value.index()] = Some(interval);
    }

    /// For an `expression` that is the same wherever it is in scope.
    fn define(&self, ty: Type, expression: Expression, interval: Interval) -> Expr<'_> {
        if let Some(value) = self.facts().and_then(|facts| facts.numbered.get(&expression).copied())
        {
            return self.expr(value);
        }
        let value = self.builder().define(ty, expression.clone());
        self.assume(value, interval);
        if let Some(mut facts) = self.facts() {
            facts.numbered.insert(expression.clone(), value);
            facts.in_scope.push(expression);
        }
        self.expr(value)
    }

    pub(super) fn constant(&self, constant: impl Into<Constant>) -> Expr<'_> {
        let constant = constant.into();
        self.define(constant.ty(), Expression::Constant(constant), Interval::of(constant))
    }

    pub(super) fn apply(&self, op: Op, operands: &[Value]) -> Expr<'_> {
        if self.facts.is_none() {
            return self.expr(self.builder().apply(op, operands));
        }
        let types: SmallVec<[_; 3]> = operands.iter().map(|&x| self.type_of(x)).collect();
        let intervals: SmallVec<[_; 3]> = operands.iter().map(|&x| self.interval(x)).collect();
        let from = types[types.len() - 1];
        let to = op.result_type(&types).unwrap_or_else(|| panic!("{op} cannot take {types:?}"));
        let interval = Interval::apply(op, from, to, &intervals);
        if let Some(number) = interval.single() {
            return self.constant(Constant::from_integer(to, number));
        }
        if op == Op::Select && operands[1] == operands[2] {
            return self.expr(operands[1]);
        }
        if let Some(position) = unchanged_operand(op, from, &intervals) {
            return self.expr(operands[position]);
        }
        self.define(to, Expression::Apply(op, operands.into()), interval)
    }
}

/// The position of an operand that is also the result.
fn unchanged_operand(op: Op, ty: Type, operands: &[Interval]) -> Option<usize> {
    let keeps = |a: Interval, b: Interval| match op {
        _ if !a.fits(ty) => false,
        Op::Add | Op::Sub | Op::Or | Op::Xor | Op::Shl | Op::Shr => b.single() == Some(0),
        Op::Mul | Op::Div => b.single() == Some(1),
        Op::And => b.single().is_some_and(|mask| {
            mask == -1 || (mask & (mask + 1) == 0 && a.is_within(Interval::new(0, mask)))
        }),
        Op::Min => a.high <= b.low,
        Op::Max => a.low >= b.high,
        _ => false,
    };
    let commutes = !matches!(op, Op::Sub | Op::Div | Op::Shl | Op::Shr);
    match (op, operands) {
        (Op::Cast(to) | Op::Bitcast(to), _) => (to == ty).then_some(0),
        (Op::Select, _) => operands[0].single().map(|holds| if holds == 1 { 1 } else { 2 }),
        (_, &[a, b]) if keeps(a, b) => Some(0),
        (_, &[a, b]) if commutes && keeps(b, a) => Some(1),
        _ => None,
    }
}
