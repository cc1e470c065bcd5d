//! Calls, all of which are inlined.

use std::rc::Rc;

use super::{
    Flow, Frame, Lowering,
    control::BODY,
    lessons::Key,
    place::{Declared, Place},
    value::Value,
};
use crate::syntax::{Definition, Expr, Fact, Pattern, Position};

/// Deeper calls are taken for recursion.
const MAX_DEPTH: usize = 256;

#[derive(Clone)]
pub(super) struct Closure {
    definition: Rc<Definition>,
    key: Key,
    captures: Vec<Value>,
    locals: Vec<Option<Place>>,
    /// Those of `locals` that it owns.
    moved: &'static [usize],
    parameters: &'static [Pattern],
    body: &'static Expr,
    /// Whether it came from the host, so that all it refers to is in scope everywhere.
    pub(super) is_captured: bool,
}

impl Closure {
    pub(super) fn from_host(definition: Rc<Definition>, key: Key, captures: Vec<Value>) -> Self {
        let function = definition.function;
        let Frame { definition, captures, locals, .. } = Frame::new(definition, key, captures);
        Self {
            definition,
            key,
            captures,
            locals,
            moved: &[],
            parameters: function.parameters,
            body: &function.body,
            is_captured: true,
        }
    }
}

/// An element of a view, and the copy of it that a call has borrowed.
pub(super) struct Loan {
    element: Place,
    copy: Place,
}

impl Lowering<'_> {
    /// `&mut place` as an argument. An element of a view is copied, and written back after the call.
    pub(super) fn lend_for_call(&mut self, place: Place, loans: &mut Vec<Loan>) -> Flow {
        if !place.is_shared() {
            return self.lend(place);
        }
        let value = self.read(&place)?;
        let copy = self.allocate(value, "element", Declared::Here)?;
        loans.push(Loan { element: place, copy: copy.clone() });
        Ok(Value::reference(copy))
    }

    pub(super) fn end_loans(&mut self, loans: Vec<Loan>) -> Flow<()> {
        loans.into_iter().rev().try_for_each(|Loan { element, copy }| {
            let value = self.borrow(&copy)?;
            self.write(&element, value)
        })
    }

    fn arguments(&mut self, arguments: &'static [Expr], loans: &mut Vec<Loan>) -> Flow<Vec<Value>> {
        let argument = |argument: &'static Expr| match *argument {
            Expr::BorrowMut(place) => {
                self.place(place).and_then(|place| self.lend_for_call(place, loans))
            }
            _ => self.value(argument),
        };
        arguments.iter().map(argument).collect()
    }

    pub(super) fn call(
        &mut self,
        name: &'static str,
        callee: usize,
        has_receiver: bool,
        arguments: &'static [Expr],
        position: Position,
    ) -> Flow {
        let caller = self.frame.definition.clone();
        let definition = match caller.facts[callee] {
            Fact::Function(define) => Some(define()),
            _ => None,
        };
        let (mut values, mut loans) = (Vec::new(), Vec::new());
        if has_receiver {
            let receiver = self.place(&arguments[0])?;
            let (is_lent, receiver) = (receiver.is_reference(), receiver.referent());
            let (is_mutated, is_copied) = match &definition {
                Some(Definition { function, .. }) => {
                    (function.mutates_receiver, function.copies_receiver)
                }
                None if name == "into_iter" => (is_lent, true),
                None => (
                    super::builtin::mutates_receiver(name, &receiver, arguments.len() - 1),
                    super::builtin::copies_receiver(name, &receiver),
                ),
            };
            values.push(match is_mutated {
                true => self.lend_for_call(receiver, &mut loans)?,
                false if is_copied => self.read(&receiver)?,
                false => self.borrow(&receiver)?,
            });
        }
        values.extend(self.arguments(&arguments[values.len()..], &mut loans)?);
        self.pass(position);
        self.begin_call(callee);
        let result = match (definition, &caller.facts[callee]) {
            (Some(definition), _) => self.call_function(definition, values)?,
            (_, Fact::Constant(..)) => self.named_constant(name, callee)?,
            (_, Fact::Builtin(ty)) => self.builtin(name, ty.clone(), values)?,
            (_, Fact::Texture(format, output)) => {
                self.texture_function(name, *format, output, &values)?
            }
            (_, Fact::Vector(output)) => self.vector_function(name, output, values)?,
            _ => unreachable!("the macro gave a callee here"),
        };
        self.end_loans(loans).map(|()| result)
    }

    pub(super) fn call_function(&mut self, definition: Definition, arguments: Vec<Value>) -> Flow {
        let function = definition.function;
        self.inline(
            Frame::new(Rc::new(definition), self.call, Vec::new()),
            function.parameters,
            &function.body,
            arguments,
        )
    }

    pub(super) fn call_closure(
        &mut self,
        closure: &'static Expr,
        arguments: &'static [Expr],
    ) -> Flow {
        let closure = self.place(closure)?;
        let (closure, mut loans) = (self.borrow(&closure)?, Vec::new());
        let arguments = self.arguments(arguments, &mut loans)?;
        let result = self.apply(&closure, arguments)?;
        self.end_loans(loans).map(|()| result)
    }

    pub(super) fn apply(&mut self, closure: &Value, arguments: Vec<Value>) -> Flow {
        match self.referent(closure.clone())? {
            Value::Closure(closure) => {
                let frame = Frame {
                    locals: closure.locals.clone(),
                    ..Frame::new(closure.definition.clone(), closure.key, closure.captures.clone())
                };
                self.inline(frame, closure.parameters, closure.body, arguments)
            }
            Value::Choice(selector, options) => {
                self.switch(selector, &options, &mut |this, option| {
                    this.apply(option, arguments.clone())
                })
            }
            _ => self.unsupported("call this value"),
        }
    }

    fn inline(
        &mut self,
        frame: Frame,
        parameters: &'static [Pattern],
        body: &'static Expr,
        arguments: Vec<Value>,
    ) -> Flow {
        if self.depth == MAX_DEPTH {
            let name = frame.definition.function.name;
            return self.unsupported(&format!(
                "recurse, but `{name}` is inside {MAX_DEPTH} calls; write a loop"
            ));
        }
        let caller = (std::mem::replace(&mut self.frame, frame), self.location, self.call);
        self.depth += 1;
        let result = self.labelled(BODY, |this| {
            for (parameter, argument) in parameters.iter().zip(arguments) {
                this.bind(parameter, argument)?;
            }
            this.value(body)
        });
        self.depth -= 1;
        (self.frame, self.location, self.call) = caller;
        result
    }

    pub(super) fn closure(
        &mut self,
        parameters: &'static [Pattern],
        moved: &'static [usize],
        body: &'static Expr,
    ) -> Flow {
        self.duplicate_closure(Rc::new(Closure {
            definition: self.frame.definition.clone(),
            key: self.frame.key,
            captures: self.frame.captures.clone(),
            locals: self.frame.locals.clone(),
            moved,
            parameters,
            body,
            is_captured: false,
        }))
    }

    /// `closure` with its own copy of what it has moved, which its calls may change.
    pub(super) fn duplicate_closure(&mut self, mut closure: Rc<Closure>) -> Flow {
        for &local in closure.moved {
            if let Some(place) = &mut Rc::make_mut(&mut closure).locals[local] {
                let copy = self.read(place)?;
                *place = match place.is_assignable() {
                    true => self.allocate(copy, "moved", Declared::Here)?,
                    false => Place::Value(self.name(copy, "moved")),
                };
            }
        }
        Ok(Value::Closure(closure))
    }
}
