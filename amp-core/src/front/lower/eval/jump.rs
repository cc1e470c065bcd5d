//! Loops and labelled blocks, and the ways out of them.

use std::any::TypeId;

use super::{Evaluator, call, expression, method, pattern};
use crate::{
    front::{
        Adt, Method, Selector, Sequence,
        lower::{
            Flow, Stop,
            control::{self, Join},
            inputs,
            place::{self, Place},
            value::{Callable, Kind, Value},
        },
        syntax::{Expr, For},
    },
    ir::{Label, Statement},
};

/// The number of the block around a function's body.
pub(super) const BODY: usize = usize::MAX;

/// An open loop or labelled block.
pub(super) struct Exit {
    number: usize,
    label: Label,
    join: Join,
    /// The block around a loop's body, once something continues.
    iteration: Option<Label>,
}

/// Runs `build` inside the loop or block `number`, and gives what has arrived at its end.
fn enclosed<T>(
    ev: &mut Evaluator,
    number: usize,
    build: impl FnOnce(&mut Evaluator, Label) -> Flow<T>,
) -> Flow<(T, Exit)> {
    let label = ev.cx.emit.ir.label();
    ev.frame().exits.push(Exit { number, label, join: Join::default(), iteration: None });
    let result = build(ev, label);
    let exit = ev.frame().exits.pop().expect("blocks nest");
    Ok((result?, exit))
}

fn exit(ev: &mut Evaluator, number: usize) -> &mut Exit {
    ev.frame()
        .exits
        .iter_mut()
        .rfind(|exit| exit.number == number)
        .expect("rustc has checked the labels")
}

/// A number for a block that the user did not write.
pub(super) fn unused_number(ev: &mut Evaluator) -> usize {
    BODY - 1 - ev.frame().exits.len()
}

/// A block that [`leave`] can end.
pub(super) fn labelled(
    ev: &mut Evaluator,
    number: usize,
    body: impl FnOnce(&mut Evaluator) -> Flow,
) -> Flow {
    let ((body, value), exit) = enclosed(ev, number, |ev, _| {
        control::nested(ev, |ev| {
            let value = body(ev)?;
            if exit(ev, number).join.is_reached() { leave(ev, number, &value) } else { Ok(value) }
        })
    })?;
    if exit.join.is_reached() {
        return exit.join.finish(&mut ev.cx, Statement::Block(exit.label, body));
    }
    ev.cx.emit.push_all(body);
    value.ok_or(Stop::Diverged)
}

pub(super) fn leave<T>(ev: &mut Evaluator, number: usize, value: &Value) -> Flow<T> {
    let mut join = exit(ev, number).join;
    join.arrive(&mut ev.cx, value)?;
    let exit = exit(ev, number);
    exit.join = join;
    let label = exit.label;
    ev.cx.emit.ir.push(Statement::Break(label));
    Err(Stop::Diverged)
}

pub(super) fn next_iteration(ev: &mut Evaluator, number: usize) -> Flow {
    let unused = ev.cx.emit.ir.label();
    let label = *exit(ev, number).iteration.get_or_insert(unused);
    ev.cx.emit.ir.push(Statement::Break(label));
    Err(Stop::Diverged)
}

/// The user's part of an iteration of the loop `number`, which [`next_iteration`] can end.
fn iteration(ev: &mut Evaluator, number: usize, body: &'static Expr) -> Flow<()> {
    let (body, end) = control::nested(ev, |ev| expression::value(ev, body))?;
    if let Some(label) = exit(ev, number).iteration.take() {
        ev.cx.emit.ir.push(Statement::Block(label, body));
        return Ok(());
    }
    ev.cx.emit.push_all(body);
    end.map(drop).ok_or(Stop::Diverged)
}

pub(super) fn endless_loop(ev: &mut Evaluator, number: usize, body: &'static Expr) -> Flow {
    let (body, exit) =
        enclosed(ev, number, |ev, _| control::loop_body(ev, |ev| iteration(ev, number, body)))?;
    exit.join.finish(&mut ev.cx, Statement::Loop(exit.label, body))
}

pub(super) fn for_loop(ev: &mut Evaluator, each: &'static For) -> Flow {
    let (items, frame) = (expression::value(ev, &each.items)?, ev.current);
    if items
        .kind()
        .and_then(Kind::adt)
        .is_some_and(|adt| adt.id == Adt::range(true, true, false).id)
    {
        let ends = inputs::scalars(&mut ev.cx, &items)?;
        enclosed(ev, each.label, |ev, label| {
            control::counted(ev, label, [ends[0], ends[1]], |ev, item| {
                loop_body(ev, each, frame, &item.into()).map(drop)
            })
        })?;
        return Ok(Value::unit());
    }
    // The library drives any other iterator, and calls the body with each item.
    let define =
        method::require(ev, Selector::of(Method::For, TypeId::of::<Sequence>()), "a `for` loop")?;
    let body = Value::new(Kind::Callable(Callable::LoopBody(each, frame)), []);
    labelled(ev, each.label, |ev| call::call_function(ev, define, vec![items, body]))
}

/// Runs the body of `each`, a loop in `frame`, on `item`.
pub(super) fn loop_body(
    ev: &mut Evaluator,
    each: &'static For,
    frame: usize,
    item: &Value,
) -> Flow {
    let inner = (std::mem::replace(&mut ev.current, frame), ev.cx.emit.location);
    let result = pattern::bind_value(ev, &each.pattern, item)
        .and_then(|()| iteration(ev, each.label, &each.body));
    (ev.current, ev.cx.emit.location) = inner;
    result.map(|()| Value::unit())
}

/// `operand?`.
pub(super) fn question_mark(ev: &mut Evaluator, operand: &'static Expr, conversion: usize) -> Flow {
    let operand = Place::Value(expression::value(ev, operand)?);
    let Some(Kind::Adt(adt, _)) = place::kind(&mut ev.cx, &operand) else {
        return Err(Stop::Diverged);
    };
    let is_option = adt.id == Adt::option().id;
    let [success, failure] = [is_option, !is_option].map(|variant| Kind::Adt(adt, variant.into()));
    let has_failed = place::is_variant(&mut ev.cx, &operand, &failure)?;
    control::when(ev, has_failed, |ev| {
        let mut fields = Vec::new();
        if !is_option {
            let error = place::part(&mut ev.cx, &operand, &failure, 0)
                .and_then(|own| place::read(&mut ev.cx, &own))?;
            fields.push(method::call_site(ev, conversion, vec![error])?);
        }
        leave(ev, BODY, &Value::new(failure.clone(), fields))
    })?;
    place::part(&mut ev.cx, &operand, &success, 0).and_then(|own| place::read(&mut ev.cx, &own))
}
