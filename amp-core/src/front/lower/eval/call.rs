//! Calls, all of which are inlined.

use std::rc::Rc;

use super::{
    Evaluator, Frame, expression, intrinsic, jump, pattern,
    places::{self, Access},
};
use crate::front::{
    Define, Fact, Ty,
    lower::{
        Flow, Stop, control,
        memory::Sharing,
        place::{self, Place, Pointee},
        value::{Callable, Instance, Kind, Value},
    },
    syntax::{Closure, Expr, Pattern, Position},
};

/// Deeper calls are taken for recursion.
const MAX_DEPTH: usize = 1024;

/// An element in memory, and the copy of it that a call has borrowed as its argument at `position`.
pub(super) struct Loan {
    position: usize,
    element: Place,
    copy: Place,
}

/// The arguments of a call.
#[derive(Default)]
pub(super) struct Arguments {
    values: Vec<Value>,
    loans: Vec<Loan>,
}

impl Arguments {
    pub(super) fn push(&mut self, value: Value) {
        self.values.push(value);
    }

    /// Adds `&mut place`. Views may overlap, so an element of one is copied and written back after the
    /// call. So is a struct in a slice, which is then read and written all at once.
    pub(super) fn lend(&mut self, ev: &mut Evaluator, place: Place) -> Flow<()> {
        let is_small_struct = |ty: &Ty| {
            matches!(ty, Ty::Adt(_))
                && ty.scalars().is_some_and(|count| count <= 2 * Ty::MAX_UNPACKED_SCALARS)
        };
        let mut lent = place.clone();
        if place.is_in_view()
            || matches!(&place, Place::Memory(own) if own.sharing == Sharing::Slice && is_small_struct(&own.ty))
        {
            lent = place::read(&mut ev.cx, &place)
                .and_then(|value| place::allocate(&mut ev.cx, &value, "element"))?;
            self.loans.push(Loan {
                position: self.values.len(),
                element: place,
                copy: lent.clone(),
            });
        }
        place::borrow_mut(&mut ev.cx, &lent).map(|reference| self.push(reference))
    }

    fn evaluate(&mut self, ev: &mut Evaluator, arguments: &'static [Expr]) -> Flow<()> {
        arguments.iter().try_for_each(|argument| match *argument {
            Expr::BorrowMut(own) => {
                places::place(ev, own, Access::Write).and_then(|own| self.lend(ev, own))
            }
            _ => expression::value(ev, argument).map(|value| self.push(value)),
        })
    }

    /// Makes the call, and ends the loans.
    pub(super) fn pass_to(
        mut self,
        ev: &mut Evaluator,
        callee: impl Fn(&mut Evaluator, Vec<Value>) -> Flow,
    ) -> Flow {
        if self.loans.is_empty() {
            return callee(ev, self.values);
        }
        let (body, result) = control::nested(ev, |ev| callee(ev, self.values.clone()))?;
        // A reference to the copy may outlive the call, and a loop's body may leave it early.
        let is_loop = |kind: &Kind| matches!(kind, Kind::Callable(Callable::LoopBody(..)));
        let may_leave = self.values.iter().any(|value| value.contains(true, &is_loop));
        let is_kept = |Loan { element, copy, .. }: &Loan| {
            let Place::Local(slot, _) = *copy else { return false };
            let locals = &ev.cx.locals;
            let points = |kind: &Kind| matches!(kind, Kind::Pointer(Pointee::Local(own, _)) if locals.is_same_variable(*own, slot));
            !element.is_in_view()
                && (may_leave
                    || locals.has_escaped(slot)
                    || result.iter().any(|result| result.contains(true, &points)))
        };
        if let Some(kept) = self.loans.iter().position(is_kept) {
            let Loan { position, element, .. } = self.loans.remove(kept);
            self.values[position] = place::borrow_mut(&mut ev.cx, &element)?;
            return self.pass_to(ev, callee);
        }
        ev.cx.emit.push_all(body);
        let result = result.ok_or(Stop::Diverged)?;
        for Loan { element, copy, .. } in self.loans.iter().rev() {
            place::snapshot(&mut ev.cx, copy)
                .and_then(|value| place::write(&mut ev.cx, element, &value))?;
        }
        Ok(result)
    }
}

pub(super) fn call(
    ev: &mut Evaluator,
    callee: usize,
    has_receiver: bool,
    written: &'static [Expr],
    position: Position,
) -> Flow {
    let define = match *ev.fact(callee) {
        Fact::Function(define) => define,
        Fact::Intrinsic(own) => {
            return expression::values(ev, written)
                .and_then(|values| intrinsic::apply(ev, own, &values));
        }
        _ => unreachable!("a call has a callee"),
    };
    let mut arguments = Arguments::default();
    if has_receiver {
        let wanted = Parameter::new(ev.definition(define).parameters[0]);
        let receiver = places::place(ev, &written[0], wanted.access())?;
        match wanted.receiver(ev, &receiver)? {
            own if wanted.access() == Access::Write => arguments.lend(ev, own)?,
            own => arguments.push(wanted.take(ev, &own)?),
        }
    }
    arguments.evaluate(ev, &written[usize::from(has_receiver)..])?;
    ev.pass(position);
    arguments.pass_to(ev, |ev, values| call_function(ev, define, values))
}

/// Calls `define` on what is at `receiver`, which it borrows or dereferences as a method call does.
pub(super) fn call_method(
    ev: &mut Evaluator,
    define: Define,
    receiver: &Place,
    others: Vec<Value>,
) -> Flow {
    let wanted = Parameter::new(ev.definition(define).parameters[0]);
    let receiver = wanted.receiver(ev, receiver).and_then(|own| wanted.take(ev, &own))?;
    call_function(ev, define, [receiver].into_iter().chain(others).collect())
}

/// What the name of a parameter's type shows.
struct Parameter {
    /// How many references are around the `target`.
    depth: usize,
    is_mutable: bool,
    target: &'static str,
}

impl Parameter {
    fn new(name: &'static str) -> Self {
        let (mut depth, mut target) = (0, name);
        while let Some(rest) = target.strip_prefix('&') {
            (depth, target) = (depth + 1, rest.strip_prefix("mut ").unwrap_or(rest));
        }
        Self { depth, is_mutable: name.starts_with("&mut "), target }
    }

    fn access(&self) -> Access {
        if self.is_mutable { Access::Write } else { Access::Read }
    }

    fn is_target(&self, kind: &Kind) -> bool {
        kind.adt().is_none_or(|adt| adt.name == self.target)
    }

    /// The place that a method with this receiver takes or borrows, given the one before the dot.
    fn receiver(&self, ev: &mut Evaluator, place: &Place) -> Flow<Place> {
        let mut chain = vec![place.clone()];
        loop {
            let last = &chain[chain.len() - 1];
            match place::kind(&mut ev.cx, last) {
                Some(kind) if kind.is_reference() => {
                    chain.push(place::dereference(&mut ev.cx, last)?)
                }
                Some(kind)
                    if !self.is_target(&kind)
                        && let Some(target) =
                            places::overloaded_deref(ev, last, self.access())? =>
                {
                    chain = vec![target];
                }
                _ => return Ok(chain.swap_remove(chain.len().saturating_sub(self.depth.max(1)))),
            }
        }
    }

    fn take(&self, ev: &mut Evaluator, place: &Place) -> Flow {
        match (self.depth, self.is_mutable) {
            (0, _) => place::read(&mut ev.cx, place),
            (_, true) => place::borrow_mut(&mut ev.cx, place),
            (_, false) => place::borrow(&mut ev.cx, place),
        }
    }

    /// `argument` after the user's `Deref`s that make it of this type.
    fn coerce(&self, ev: &mut Evaluator, argument: Value) -> Flow {
        if self.depth != 1 || !ev.cx.impls.has_deref() {
            return Ok(argument);
        }
        self.receiver(ev, &Place::Value(argument)).and_then(|own| self.take(ev, &own))
    }
}

pub(super) fn call_function(ev: &mut Evaluator, define: Define, arguments: Vec<Value>) -> Flow {
    let definition = ev.definition(define);
    let arguments = arguments
        .into_iter()
        .zip(&definition.parameters)
        .map(|(value, name)| Parameter::new(name).coerce(ev, value));
    let (arguments, function) = (arguments.collect::<Flow<_>>()?, definition.function);
    let frame = Frame::new(Instance { definition, captures: Rc::default() });
    inline(ev, frame, function.parameters, &function.body, arguments)
}

/// `callee(arguments)`, for a callee that is a value.
pub(super) fn call_value(
    ev: &mut Evaluator,
    callee: &'static Expr,
    written: &'static [Expr],
) -> Flow {
    let (callee, mut arguments) = (places::place(ev, callee, Access::Read)?, Arguments::default());
    arguments.evaluate(ev, written)?;
    arguments.pass_to(ev, |ev, values| apply(ev, &callee, values))
}

/// Calls the closure or function at `callee`.
pub(super) fn apply(ev: &mut Evaluator, callee: &Place, arguments: Vec<Value>) -> Flow {
    let mut callee = places::peeled(ev, callee)?;
    // A closure that owns nothing can be told from others by its value alone.
    if let value @ Value::Union(..) = place::snapshot(&mut ev.cx, &callee)? {
        callee = Place::Value(value);
    }
    control::each_choice(ev, &callee, &mut |ev, callee| {
        let (kind, arguments) =
            (place::kind(&mut ev.cx, callee).ok_or(Stop::Diverged)?, arguments.clone());
        match &kind {
            Kind::Callable(Callable::Function(define)) => call_function(ev, *define, arguments),
            Kind::Callable(Callable::LoopBody(each, frame)) => {
                jump::loop_body(ev, each, *frame, &arguments[0])
            }
            Kind::Callable(Callable::Kernel(instance)) => {
                let function = instance.definition.function;
                inline(
                    ev,
                    Frame::new(instance.clone()),
                    function.parameters,
                    &function.body,
                    arguments,
                )
            }
            Kind::Callable(Callable::Closure(closure, instance)) => {
                let mut frame = Frame::new(instance.clone());
                for (position, &(local, is_mut)) in closure.uses.iter().enumerate() {
                    frame.locals[local] =
                        Some(match place::part(&mut ev.cx, callee, &kind, position)? {
                            pointer if !closure.is_move => {
                                Place::behind(&place::snapshot(&mut ev.cx, &pointer)?)
                            }
                            Place::Value(moved) if is_mut => {
                                place::allocate(&mut ev.cx, &moved, "moved")?
                            }
                            moved => moved,
                        });
                }
                inline(ev, frame, closure.parameters, &closure.body, arguments)
            }
            _ => ev.cx.emit.unsupported("call this value"),
        }
    })
}

fn inline(
    ev: &mut Evaluator,
    frame: Frame,
    parameters: &'static [Pattern],
    body: &'static Expr,
    arguments: Vec<Value>,
) -> Flow {
    if ev.frames.len() == MAX_DEPTH {
        let own = ev.frames.iter().rev().map(|frame| frame.instance.definition.function);
        let name = own
            .clone()
            .find(|function| !function.tracks_caller)
            .map_or("it", |function| function.name);
        return ev.cx.emit.unsupported(&format!(
            "recurse, but `{name}` is inside {MAX_DEPTH} calls; write a loop"
        ));
    }
    let caller = (ev.current, ev.cx.emit.location);
    ev.current = ev.frames.len();
    ev.frames.push(frame);
    let result = jump::labelled(ev, jump::BODY, |ev| {
        parameters
            .iter()
            .zip(&arguments)
            .try_for_each(|(own, value)| pattern::bind_value(ev, own, value))?;
        expression::value(ev, body)
    });
    ev.frames.pop();
    (ev.current, ev.cx.emit.location) = caller;
    result
}

pub(super) fn closure(ev: &mut Evaluator, closure: &'static Closure) -> Flow {
    let fields = closure.uses.iter().map(|&(local, _)| {
        let own = ev.frame().locals[local].clone().ok_or(Stop::Diverged)?;
        if closure.is_move {
            place::read(&mut ev.cx, &own)
        } else {
            Ok(own.pointer(&mut ev.cx.emit))
        }
    });
    let fields = fields.collect::<Flow<Vec<_>>>()?;
    Ok(Value::new(Kind::Callable(Callable::Closure(closure, ev.frame().instance.clone())), fields))
}
