//! One case for each kind of expression.

use super::{
    Flow, Lowering,
    control::BODY,
    place::{Declared, Place},
    value::Value,
};
use crate::syntax::{Expr, Fact, RecordKind, Statement};

impl Lowering<'_> {
    pub(super) fn values(&mut self, expressions: &'static [Expr]) -> Flow<Vec<Value>> {
        expressions.iter().map(|expression| self.value(expression)).collect()
    }

    pub(super) fn condition(&mut self, expression: &'static Expr) -> Flow<crate::ir::Value> {
        let value = self.value(expression)?;
        self.scalar(value)
    }

    pub(super) fn value(&mut self, expression: &'static Expr) -> Flow {
        match *expression {
            Expr::Bool(value) => Ok(self.constant(value).into()),
            Expr::Text(text) => Ok(Value::Text(text)),
            Expr::Some(value) => self.value(value).map(|value| self.some(value)),
            Expr::None(fact) => self.none(self.frame.key.with(fact)),
            Expr::Number(literal, ty) => {
                self.literal(literal, self.scalar_type(&self.type_fact(ty))).map(Value::Scalar)
            }
            Expr::Constant(name, fact) => self.named_constant(name, fact),
            Expr::Local(_) | Expr::Capture(_) => match self.place(expression)? {
                // A variable that holds a lent array is a reference to it.
                Place::Value(array @ Value::Stored(_)) => Ok(array),
                place => self.read(&place),
            },
            Expr::Field(..) | Expr::Index(..) | Expr::Deref(_) => {
                let place = self.place(expression)?;
                self.read(&place)
            }
            Expr::Unary(op, operand, callee) => self.unary(op, operand, callee),
            Expr::Binary(binary) => self.binary(binary),
            Expr::CompoundAssign(binary, order) => self.compound_assign(binary, order),
            Expr::Assign(target, value) => {
                let value = self.value(value)?;
                self.assign(target, value).map(|()| Value::UNIT)
            }
            Expr::And(first, second) => {
                let first = self.condition(first)?;
                self.and(first, second).map(Value::Scalar)
            }
            Expr::Or(first, second) => {
                let first = self.condition(first)?;
                self.branch(first, |this| Ok(this.constant(true).into()), |this| this.value(second))
            }
            Expr::Cast(operand, ty) => self.cast_expression(operand, ty),
            Expr::Borrow(place) => self.place(place).and_then(|place| self.borrow(&place)),
            Expr::BorrowMut(place) => self.place(place).and_then(|place| self.lend(place)),
            Expr::Tuple(elements) => self.values(elements).map(Value::tuple),
            Expr::Array(elements) => {
                self.values(elements).and_then(|elements| self.array(elements))
            }
            Expr::Repeat(element, length) => {
                let element = self.value(element)?;
                self.repeated(element, self.constant_fact(length).1[0] as usize)
            }
            Expr::Struct(fields, base, fact) => self.struct_literal(fields, base, fact),
            Expr::Range { start, end, inclusive } => {
                let ends = [("start", start), ("end", end)].into_iter();
                let ends =
                    ends.filter_map(|(name, end)| Some(self.value(end?).map(|end| (name, end))));
                Ok(Value::Record(RecordKind::Range { inclusive }, ends.collect::<Flow<_>>()?))
            }
            Expr::Call { name, callee, has_receiver, arguments, position } => {
                self.call(name, callee, has_receiver, arguments, position)
            }
            Expr::Apply(closure, arguments) => self.call_closure(closure, arguments),
            Expr::Closure { parameters, moved, body } => self.closure(parameters, moved, body),
            Expr::Block(statements, tail) => {
                statements.iter().try_for_each(|statement| self.statement(statement))?;
                self.value(tail)
            }
            Expr::Labelled(number, body) => self.labelled(number, |this| this.value(body)),
            Expr::If(condition, then, otherwise) => {
                let always = self.constant(true);
                self.branch_on(always, condition, then, |this| this.value(otherwise))
            }
            Expr::Matches(subject, pattern) => self
                .subject(subject)
                .and_then(|subject| self.test(pattern, subject))
                .map(Value::Scalar),
            Expr::Match(subject, arms) => {
                self.subject(subject).and_then(|subject| self.match_arms(&subject, arms))
            }
            Expr::Loop(number, body) => {
                self.repeat(number, |this| this.round(number, |this| this.value(body)))
            }
            Expr::For { label, pattern, items, body } => self.for_loop(label, pattern, items, body),
            Expr::Break(number, value) => {
                self.value(value).and_then(|value| self.leave(number, value))
            }
            Expr::Continue(number) => self.next_round(number),
            Expr::Return(value) => self.value(value).and_then(|value| self.leave(BODY, value)),
            Expr::TileStatic { key, name, element, extent } => {
                self.tile_static(key, name, self.type_fact(element), &self.constant_fact(extent).1)
            }
            Expr::Message { stream, message, arguments, position } => {
                self.message(stream, message, arguments, position)
            }
        }
    }

    pub(super) fn place(&mut self, expression: &'static Expr) -> Flow<Place> {
        match *expression {
            Expr::Local(local) => match &self.frame.locals[local] {
                Some(place) => Ok(place.clone()),
                None => {
                    self.unsupported("use a variable that is assigned only in code that never runs")
                }
            },
            Expr::Capture(position) => Ok(Place::Value(self.frame.captures[position].clone())),
            Expr::Field(base, name) => self.place(base).and_then(|base| self.field(base, name)),
            Expr::Index(base, index, name, position) => {
                let (base, index) = (self.place(base)?, self.value(index)?);
                self.pass(position);
                self.index(base, index, name)
            }
            Expr::Deref(reference) => self.place(reference).map(Place::dereferenced),
            _ => self.value(expression).map(Place::Value),
        }
    }

    /// What a pattern is matched against. An element of a view is read once, and at once.
    fn subject(&mut self, expression: &'static Expr) -> Flow<Place> {
        let place = self.place(expression)?;
        if place.is_shared() { self.read(&place).map(Place::Value) } else { Ok(place) }
    }

    fn statement(&mut self, statement: &'static Statement) -> Flow<()> {
        match statement {
            Statement::Let(pattern, Some(value @ Expr::Borrow(_))) => {
                self.value(value).and_then(|value| self.bind(pattern, value))
            }
            Statement::Let(pattern, Some(value)) => {
                self.subject(value).and_then(|subject| self.test(pattern, subject)).map(drop)
            }
            Statement::Let(pattern, None) => {
                self.declare_later(pattern);
                Ok(())
            }
            Statement::Expr(expression) => self.value(expression).map(drop),
        }
    }

    fn assign(&mut self, target: &'static Expr, value: Value) -> Flow<()> {
        match *target {
            // The macro writes `_` as an empty tuple.
            Expr::Tuple(targets) | Expr::Array(targets) => {
                let whole = Place::Value(value);
                targets.iter().enumerate().try_for_each(|(position, target)| {
                    let part = self.nth(&whole, position)?;
                    let part = self.read(&part)?;
                    self.assign(target, part)
                })
            }
            Expr::Local(local) if self.frame.locals[local].is_none() => {
                self.frame.locals[local] =
                    Some(self.allocate(value, "later", Declared::InPrologue)?);
                Ok(())
            }
            _ => self.place(target).and_then(|place| self.write(&place, value)),
        }
    }

    fn struct_literal(
        &mut self,
        fields: &'static [(&'static str, Expr)],
        base: Option<&'static Expr>,
        fact: usize,
    ) -> Flow {
        let fields = fields.iter().map(|(name, field)| Ok((*name, self.value(field)?)));
        let mut fields = fields.collect::<Flow<Vec<_>>>()?;
        if let Some(Value::Record(_, others)) = base.map(|base| self.value(base)).transpose()? {
            let given: Vec<_> = fields.iter().map(|(name, _)| *name).collect();
            fields.extend(others.into_iter().filter(|(name, _)| !given.contains(name)));
        }
        if let Fact::Operators(operators) = self.frame.definition.facts[fact] {
            return Ok(Value::Record(RecordKind::Struct(operators), fields));
        }
        let (vector, mut parts) = (self.type_fact(fact), Vec::new());
        self.flatten(Value::Record(RecordKind::Tuple, fields), &vector, &mut parts)?;
        self.compose(&vector, parts)
    }
}
