//! Operators and casts.

use super::{Flow, Lowering, builtin::simd_of, place::Place, value::Value};
use crate::{
    ir::{self, Op},
    syntax::{Binary, Define, Expr, Fact, Operators, RecordKind},
};

const NEEDS_RESTRICT: &str = "find the `impl` of this operator; put `#[restrict]` on that and on the struct, or in generic code use a `#[restrict]` trait";

impl Lowering<'_> {
    /// The user's function for the operator with the fact `callee`.
    fn implementation(&mut self, callee: usize, operands: &[Place]) -> Option<Define> {
        self.begin_call(callee);
        let function =
            |fact: &Fact| if let Fact::Function(define) = fact { Some(*define) } else { None };
        match &self.frame.definition.facts[callee] {
            Fact::Operator(wanted) => operands.iter().find_map(|operand| match operand.kind()? {
                RecordKind::Struct(Operators(find)) => function(&find(Some(*wanted))?),
                _ => None,
            }),
            fact => function(fact),
        }
    }

    pub(super) fn unary(&mut self, op: Op, operand: &'static Expr, callee: usize) -> Flow {
        let operand = self.value(operand)?;
        if let Some(define) = self.implementation(callee, &[Place::Value(operand.clone())]) {
            return self.call_function(define(), vec![operand]);
        }
        let is_coordinates =
            matches!(self.referent(operand.clone())?, Value::Record(RecordKind::Coordinates, _));
        if is_coordinates {
            let negated: Vec<_> =
                self.components(operand)?.into_iter().map(|part| self.op(op, &[part])).collect();
            return self.coordinates(negated);
        }
        match self.referent(operand)? {
            Value::Scalar(scalar) => Ok(self.op(op, &[scalar]).into()),
            vector if simd_of(&vector).is_some() => self.vector_operator(op, &[vector]),
            _ => self.unsupported(NEEDS_RESTRICT),
        }
    }

    pub(super) fn binary(&mut self, binary: &'static Binary) -> Flow {
        let (left, right) = (self.value(&binary.left)?, self.value(&binary.right)?);
        self.pass(binary.position);
        let Some(define) =
            self.implementation(binary.callee, &[left.clone(), right.clone()].map(Place::Value))
        else {
            return self.builtin_binary(binary.op, left, right);
        };
        let result = self.call_function(define(), vec![left, right])?;
        match binary.op {
            Op::Ne => self.scalar(result).map(|is_equal| self.op(Op::Not, &[is_equal]).into()),
            Op::Lt | Op::Le | Op::Gt | Op::Ge => self.match_option(
                &result,
                |this, ordering| this.is_ordered(binary.op, &ordering).map(Value::Scalar),
                |this| Ok(this.constant(false).into()),
            ),
            _ => Ok(result),
        }
    }

    pub(super) fn compound_assign(
        &mut self,
        binary: &'static Binary,
        order: Option<usize>,
    ) -> Flow {
        let (right, place) = match order.map(|fact| &self.frame.definition.facts[fact]) {
            Some(Fact::Order(false)) => {
                let place = self.place(&binary.left)?;
                (self.value(&binary.right)?, place)
            }
            _ => (self.value(&binary.right)?, self.place(&binary.left)?),
        };
        self.pass(binary.position);
        if let Some(define) =
            self.implementation(binary.callee, &[place.clone(), Place::Value(right.clone())])
        {
            let mut loans = Vec::new();
            let left = self.lend_for_call(place, &mut loans)?;
            self.call_function(define(), vec![left, right])?;
            return self.end_loans(loans).map(|()| Value::UNIT);
        }
        let left = self.read(&place)?;
        let result = self.builtin_binary(binary.op, left, right)?;
        self.write(&place, result).map(|()| Value::UNIT)
    }

    pub(super) fn builtin_binary(&mut self, op: Op, left: Value, right: Value) -> Flow {
        let is_coordinates =
            |value: &Value| matches!(value, Value::Record(RecordKind::Coordinates, _));
        match (self.referent(left)?, self.referent(right)?) {
            (Value::Scalar(a), Value::Scalar(b)) => Ok(self.arithmetic(op, a, b).into()),
            // glam has no such operator, so it is the user's.
            (vector, other) | (other, vector)
                if simd_of(&vector).is_some()
                    && simd_of(&other).is_none()
                    && !matches!(other, Value::Scalar(_)) =>
            {
                self.unsupported(NEEDS_RESTRICT)
            }
            (left, right) if matches!(op, Op::Eq | Op::Ne) => {
                let is_equal = self.equal(left, right, false)?;
                Ok(if op == Op::Eq { is_equal } else { self.op(Op::Not, &[is_equal]) }.into())
            }
            (left, right) if op.is_comparison() => self.order(op, left, right).map(Value::Scalar),
            (left, right) if simd_of(&left).or(simd_of(&right)).is_some() => {
                self.vector_operator(op, &[left, right])
            }
            (left, right) if is_coordinates(&left) || is_coordinates(&right) => {
                let (left, right) = (self.components(left)?, self.components(right)?);
                let pairs =
                    left.iter().cycle().zip(right.iter().cycle()).take(left.len().max(right.len()));
                let components: Vec<_> = pairs.map(|(&a, &b)| self.arithmetic(op, a, b)).collect();
                self.coordinates(components)
            }
            _ => self.unsupported(NEEDS_RESTRICT),
        }
    }

    /// The parts of two values, side by side.
    fn pairs(&mut self, left: Value, right: Value) -> Flow<Vec<(Value, Value)>> {
        match left {
            Value::Record(_, fields) => {
                fields.into_iter().map(|(name, a)| Ok((a, self.field_of(&right, name)?))).collect()
            }
            array => Ok(self.elements(array)?.into_iter().zip(self.elements(right)?).collect()),
        }
    }

    /// `==`. With `is_derived`, that of each struct and enum in it is known to be derived.
    pub(super) fn equal(&mut self, left: Value, right: Value, is_derived: bool) -> Flow<ir::Value> {
        let (left, right) = (self.referent(left)?, self.referent(right)?);
        if let (Value::Scalar(a), Value::Scalar(b)) = (&left, &right) {
            return Ok(self.op(Op::Eq, &[*a, *b]));
        }
        match left {
            Value::Record(RecordKind::Option, _) => {
                return self.compare_options(Op::Eq, [left, right], |this, a, b| {
                    this.equal(a, b, is_derived)
                });
            }
            Value::Record(RecordKind::Struct(Operators(find)), _) if !is_derived => {
                match find(None) {
                    Some(Fact::Function(define)) => {
                        let definition = define();
                        self.call = self.call.with(std::ptr::from_ref(definition.function));
                        return self
                            .call_function(definition, vec![left, right])
                            .and_then(|holds| self.scalar(holds));
                    }
                    Some(_) => {}
                    None => return self.unsupported(NEEDS_RESTRICT),
                }
            }
            Value::Record(kind, _) if !is_derived => {
                self.enums.note_comparison(kind, false, self.location)
            }
            _ => {}
        }
        let [a, b] = [&left, &right].map(|value| self.length(&Place::Value(value.clone())));
        let mut tests = vec![self.constant(a? == b?)];
        for (a, b) in self.pairs(left, right)? {
            tests.push(self.equal(a, b, is_derived)?);
        }
        Ok(self.all(tests))
    }

    /// Tuples and arrays are ordered by their first parts that differ.
    pub(super) fn order(&mut self, op: Op, left: Value, right: Value) -> Flow<ir::Value> {
        let (left, right) = (self.referent(left)?, self.referent(right)?);
        if let (Value::Scalar(a), Value::Scalar(b)) = (&left, &right) {
            let ty = Some(self.ty(*a)).filter(|&ty| ty != ir::Type::Bool).unwrap_or(ir::Type::U32);
            let operands = [*a, *b].map(|operand| self.cast(operand, ty));
            return Ok(self.op(op, &operands));
        }
        match left {
            Value::Record(RecordKind::Option, _) => {
                return self.compare_options(op, [left, right], |this, a, b| this.order(op, a, b));
            }
            Value::Record(RecordKind::Struct(_), _) => return self.unsupported("order structs inside a tuple or an array, or by an `impl` without `#[restrict]`; compare their fields"),
            Value::Record(kind, _) => self.enums.note_comparison(kind, true, self.location),
            _ => {}
        }
        let [a, b] = [&left, &right].map(|value| self.length(&Place::Value(value.clone())));
        let lengths = [a?, b?].map(|length| self.constant(length as u32));
        let when_alike = self.op(op, &lengths);
        self.pairs(left, right)?.into_iter().try_rfold(when_alike, |later, (a, b)| {
            let (is_equal, here) = (self.equal(a.clone(), b.clone(), true)?, self.order(op, a, b)?);
            Ok(self.op(Op::Select, &[is_equal, later, here]))
        })
    }

    pub(super) fn cast_expression(&mut self, operand: &'static Expr, ty: usize) -> Flow {
        let operand = match self.value(operand)? {
            Value::Record(RecordKind::Enum(..), mut fields) => fields.remove(0).1,
            number => number,
        };
        let (operand, ty) = (self.scalar(operand)?, self.scalar_type(&self.type_fact(ty)));
        Ok(self.cast(operand, ty).into())
    }
}
