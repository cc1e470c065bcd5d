//! Arithmetic on IR values, folded where the operands are constant.

use std::sync::Arc;

use super::{Flow, Lowering};
use crate::{
    ErrorKind,
    ir::{self, Constant, MathFunction, Op, Report, Statement, Type},
    syntax::{Literal, Shape},
};

impl Lowering<'_> {
    pub(super) fn ty(&self, value: ir::Value) -> Type {
        self.ir.type_of(value)
    }

    pub(super) fn scalar_type(&self, shape: &Shape) -> Type {
        match (shape, self.target.usize()) {
            (Shape::Scalar(ty), _) => *ty,
            (Shape::Size(true), Type::U64) => Type::I64,
            (Shape::Size(true), _) => Type::I32,
            (_, usize) => usize,
        }
    }

    pub(super) fn constant(&mut self, constant: impl Into<Constant>) -> ir::Value {
        let constant = constant.into();
        let value = self.hoisted(|ir| ir.constant(constant));
        self.constants.insert(value, constant);
        value
    }

    pub(super) fn known(&self, value: ir::Value) -> Option<Constant> {
        self.constants.get(&value).copied()
    }

    /// `number as ty`.
    pub(super) fn integer(&mut self, ty: Type, number: i128) -> ir::Value {
        match ty.is_float() {
            true => self.float(ty, number as f64),
            false => self.constant(Constant::new(ty, number as u64)),
        }
    }

    pub(super) fn float(&mut self, ty: Type, number: f64) -> ir::Value {
        self.constant(Op::Cast(ty).evaluate(&[number.into()]))
    }

    /// A literal of type `ty`, or of the type that Rust falls back to if it cannot have that.
    pub(super) fn literal(
        &mut self,
        Literal { digits, is_float }: Literal,
        ty: Type,
    ) -> Flow<ir::Value> {
        let value = match (is_float, ty) {
            (true, Type::F32) => digits.parse::<f32>().ok().map(|number| self.constant(number)),
            (true, _) => digits.parse::<f64>().ok().map(|number| self.constant(number)),
            (false, _) => {
                let ty = if ty.is_integer() { ty } else { Type::I32 };
                let fits = |number: &i128| number.unsigned_abs() >> ty.bits() == 0;
                digits.parse().ok().filter(fits).map(|number| self.integer(ty, number))
            }
        };
        value.map_or_else(
            || self.unsupported(&format!("hold {digits} in {} bits on this device", ty.bits())),
            Ok,
        )
    }

    pub(super) fn op(&mut self, op: Op, operands: &[ir::Value]) -> ir::Value {
        let constants: Option<Vec<_>> =
            operands.iter().map(|&operand| self.known(operand)).collect();
        match (op, constants, self.known(operands[0])) {
            (Op::Cast(to), ..) if to == self.ty(operands[0]) => operands[0],
            (_, Some(constants), _) => self.constant(op.evaluate(&constants)),
            (Op::Select, _, Some(holds)) => operands[if holds.bits() != 0 { 1 } else { 2 }],
            (Op::And | Op::Or, _, Some(first)) if first.ty() == Type::Bool => {
                operands[usize::from((first.bits() != 0) == (op == Op::And))]
            }
            _ => self.ir.apply(op, operands),
        }
    }

    /// An operation whose second operand is `number`, in the type of the first.
    pub(super) fn with(&mut self, op: Op, a: ir::Value, number: i128) -> ir::Value {
        let b = self.integer(self.ty(a), number);
        self.op(op, &[a, b])
    }

    pub(super) fn cast(&mut self, value: ir::Value, to: Type) -> ir::Value {
        match self.ty(value) {
            Type::Bool if to.is_float() => {
                let number = self.op(Op::Cast(Type::U32), &[value]);
                self.op(Op::Cast(to), &[number])
            }
            _ => self.op(Op::Cast(to), &[value]),
        }
    }

    /// The same bits as an unsigned integer.
    pub(super) fn unsigned(&mut self, value: ir::Value) -> ir::Value {
        let ty = self.ty(value);
        let to = if ty.bits() == 64 { Type::U64 } else { Type::U32 };
        self.op(if ty.is_float() { Op::Bitcast(to) } else { Op::Cast(to) }, &[value])
    }

    /// Whether `0 <= index < bound`, for a bound that is not negative.
    pub(super) fn is_below(&mut self, index: ir::Value, bound: ir::Value) -> ir::Value {
        let index = self.unsigned(index);
        let bound = self.cast(bound, self.ty(index));
        self.op(Op::Lt, &[index, bound])
    }

    pub(super) fn all(&mut self, conditions: impl IntoIterator<Item = ir::Value>) -> ir::Value {
        let always = self.constant(true);
        conditions.into_iter().fold(always, |all, condition| match self.known(condition) {
            Some(_) => self.op(Op::And, &[condition, all]),
            None => self.op(Op::And, &[all, condition]),
        })
    }

    /// What Rust's operator does, with the checks that it has in a release build.
    pub(super) fn arithmetic(&mut self, op: Op, a: ir::Value, b: ir::Value) -> ir::Value {
        let ty = self.ty(a);
        let never_faults = self.known(b).is_some_and(|divisor| divisor.integer() > 0);
        match op {
            Op::Rem if ty.is_float() => self.op(Op::Math(MathFunction::Rem), &[a, b]),
            Op::Div | Op::Rem if ty.is_integer() && !never_faults => {
                self.ir.divide(op, a, b, self.location)
            }
            Op::Shl | Op::Shr => {
                let count = self.cast(b, ty);
                self.op(op, &[a, count])
            }
            _ => self.op(op, &[a, b]),
        }
    }

    /// Faults unless `condition` holds. `describe` gets the numbers in `arguments`.
    pub(super) fn check(
        &mut self,
        condition: ir::Value,
        kind: ErrorKind,
        arguments: Vec<ir::Value>,
        describe: impl Fn(&[i128]) -> String + Send + Sync + 'static,
    ) {
        if self.known(condition) == Some(true.into()) {
            return;
        }
        let types: Vec<_> = arguments.iter().map(|&argument| self.ty(argument)).collect();
        let describe = move |bits: &[u64]| {
            let numbers =
                types.iter().zip(bits).map(|(&ty, &bits)| Constant::new(ty, bits).integer());
            describe(&numbers.collect::<Vec<_>>())
        };
        let site = self.ir.site(self.location, Report::Fault(kind), Arc::new(describe));
        self.ir.push(Statement::Check { condition, site, arguments });
    }

    /// Panics with `cause` unless `condition` holds.
    pub(super) fn require(&mut self, condition: ir::Value, cause: &'static str) {
        self.check(condition, ErrorKind::Panic, Vec::new(), move |_| cause.to_owned());
    }

    /// Faults unless `index` is inside `extent`.
    pub(super) fn check_bounds(&mut self, name: &str, index: &[ir::Value], extent: &[ir::Value]) {
        let inside: Vec<_> =
            index.iter().zip(extent).map(|(&index, &bound)| self.is_below(index, bound)).collect();
        let (inside, name, rank) = (self.all(inside), name.to_owned(), index.len());
        self.check(inside, ErrorKind::OutOfBounds, [index, extent].concat(), move |numbers| {
            ir::out_of_bounds(&name, &numbers[..rank], &numbers[rank..])
        });
    }
}
