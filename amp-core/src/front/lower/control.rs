//! Branches and loops, and the values that come out of them.
//!
//! The functions take anything that holds a [`Context`], and hand it back to their closures.

use super::{
    Context, Flow, Stop,
    locals::{self, SlotId},
    place::{self, Place},
    select::select,
    value::{Ownership, Value},
};
use crate::{
    ir::{self, Body, Label, Op, Statement},
    stack,
};

/// The body that `build` makes, and its result unless no item reaches its end.
pub(super) fn nested<C: AsMut<Context>, T>(
    this: &mut C,
    build: impl FnOnce(&mut C) -> Flow<T>,
) -> Flow<(Body, Option<T>)> {
    let outer = this.as_mut().emit.ir.open();
    let result = stack::ensure(|| build(this));
    let body = this.as_mut().emit.ir.close(outer);
    match result {
        Err(Stop::Error(error)) => Err(Stop::Error(error)),
        result => Ok((body, result.ok())),
    }
}

/// The value of a branch, block or loop, which arrives by several paths.
#[derive(Clone, Copy, Default)]
pub(super) enum Join {
    #[default]
    Unreached,
    Unit,
    Slot(SlotId),
}

impl Join {
    pub(super) fn is_reached(self) -> bool {
        !matches!(self, Self::Unreached)
    }

    /// The path that is open arrives with `value`.
    pub(super) fn arrive(&mut self, cx: &mut Context, value: &Value) -> Flow<()> {
        match *self {
            Self::Slot(slot) => return locals::write(cx, slot, &[], value),
            _ if value.is_unit() => *self = Self::Unit,
            _ => {
                *self = Self::Slot(cx.locals.root(&mut cx.emit, None));
                self.arrive(cx, value)?;
            }
        }
        Ok(())
    }

    /// Adds `statement`, in which the paths arrive, and gives the value after it.
    pub(super) fn finish(self, cx: &mut Context, statement: Statement) -> Flow {
        if let Self::Slot(slot) = self {
            cx.locals.anchor(&mut cx.emit, slot);
        }
        cx.emit.ir.push(statement);
        match self {
            Self::Unreached => Err(Stop::Diverged),
            Self::Unit => Ok(Value::unit()),
            Self::Slot(slot) => locals::read(cx, slot, &[], Ownership::Temporary),
        }
    }
}

pub(super) fn branch<C: AsMut<Context>>(
    this: &mut C,
    condition: ir::Value,
    then: impl FnOnce(&mut C) -> Flow,
    otherwise: impl FnOnce(&mut C) -> Flow,
) -> Flow {
    if let Some(holds) = this.as_mut().emit.known_bool(condition) {
        return if holds { then(this) } else { otherwise(this) };
    }
    // If one arm diverges, what the other makes stays in scope.
    let (then, first) = nested(this, then)?;
    let Some(first) = first else {
        this.as_mut().emit.ir.push(Statement::If { condition, then, otherwise: Body::new() });
        return stack::ensure(|| otherwise(this));
    };
    let (otherwise, second) = nested(this, otherwise)?;
    let cx = this.as_mut();
    let Some(second) = second else {
        let condition = cx.emit.op(Op::Not, &[condition]);
        cx.emit.ir.push(Statement::If { condition, then: otherwise, otherwise: Body::new() });
        cx.emit.push_all(then);
        return Ok(first);
    };
    if then.is_empty() && otherwise.is_empty() {
        return select(&mut cx.emit, condition, &first, &second);
    }
    let mut join = Join::default();
    let mut arm = |mut body: Body, value| {
        body.extend(nested(cx, |cx| join.arrive(cx, value))?.0);
        Ok(body)
    };
    let (then, otherwise) = (arm(then, &first)?, arm(otherwise, &second)?);
    join.finish(cx, Statement::If { condition, then, otherwise })
}

pub(super) fn when<C: AsMut<Context>>(
    this: &mut C,
    condition: ir::Value,
    then: impl FnOnce(&mut C) -> Flow<()>,
) -> Flow<()> {
    branch(this, condition, |this| then(this).map(|()| Value::unit()), |_| Ok(Value::unit()))
        .map(drop)
}

/// `first && second`, with a branch only if `second` could fault.
pub(super) fn and_then<C: AsMut<Context>>(
    this: &mut C,
    first: ir::Value,
    second: impl FnOnce(&mut C) -> Flow<ir::Value>,
) -> Flow<ir::Value> {
    if this.as_mut().emit.known_bool(first) == Some(false) {
        return Ok(first);
    }
    let ((body, second), cx) = (nested(this, second)?, this.as_mut());
    if let Some(second) =
        second.filter(|_| body.iter().all(|step| matches!(step, Statement::Let(..))))
    {
        cx.emit.push_all(body);
        return Ok(cx.emit.op(Op::And, &[first, second]));
    }
    let taken = |cx: &mut Context| {
        cx.emit.push_all(body);
        second.map(Value::Scalar).ok_or(Stop::Diverged)
    };
    let both = branch(cx, first, taken, |cx| Ok(cx.emit.constant(false).into()))?;
    place::scalar(cx, both)
}

/// Runs `run` on the one of `options` whose code `tag` holds.
pub(super) fn switch<C: AsMut<Context>, T>(
    this: &mut C,
    tag: ir::Value,
    options: &[(u32, T)],
    run: &mut dyn FnMut(&mut C, &T) -> Flow,
) -> Flow {
    let ((code, last), others) = options.split_last().expect("a choice has options");
    if others.is_empty() {
        return run(this, last);
    }
    let (is_last, run) = (this.as_mut().emit.is_case(tag, *code), std::cell::RefCell::new(run));
    branch(
        this,
        is_last,
        |this| run.borrow_mut()(this, last),
        |this| switch(this, tag, others, *run.borrow_mut()),
    )
}

/// Runs `run` on `place`, or on each place that it may be.
pub(super) fn each_choice<C: AsMut<Context>>(
    this: &mut C,
    place: &Place,
    run: &mut dyn FnMut(&mut C, &Place) -> Flow,
) -> Flow {
    match place.resolved() {
        Place::Choice(tag, options) => {
            switch(this, tag, &options, &mut |this, option| each_choice(this, option, run))
        }
        place => run(this, &place),
    }
}

/// The body of a loop, which `build` makes anew until it has seen all that its variables can hold.
///
/// `let mut best = None` has no room for a value until one is assigned. If that happens after the
/// body has read `best`, the next iteration could read more than the body has allowed for.
pub(super) fn loop_body<C: AsMut<Context>>(
    this: &mut C,
    mut build: impl FnMut(&mut C) -> Flow<()>,
) -> Flow<Body> {
    loop {
        this.as_mut().locals.enter_loop();
        let body = nested(this, &mut build);
        if this.as_mut().locals.leave_loop() {
            return body.map(|(body, _)| body);
        }
        this.as_mut().emit.charge(1)?;
    }
}

/// The loop `label` over `start..end`.
pub(super) fn counted<C: AsMut<Context>>(
    this: &mut C,
    label: Label,
    [start, end]: [ir::Value; 2],
    mut body: impl FnMut(&mut C, ir::Value) -> Flow<()>,
) -> Flow<()> {
    let counter = this.as_mut().emit.ir.declare(start, None);
    let body = loop_body(this, |this| {
        let emit = &mut this.as_mut().emit;
        let current = emit.ir.read(counter);
        let is_done = emit.op(Op::Ge, &[current, end]);
        emit.ir.break_if(is_done, label);
        body(this, current)?;
        let emit = &mut this.as_mut().emit;
        let next = emit.with(Op::Add, current, 1);
        emit.ir.assign(counter, next);
        Ok(())
    })?;
    this.as_mut().emit.ir.push(Statement::Loop(label, body));
    Ok(())
}

/// Runs `body` with each `u32` in `range`.
pub(super) fn count<C: AsMut<Context>>(
    this: &mut C,
    range: std::ops::Range<usize>,
    body: impl FnMut(&mut C, ir::Value) -> Flow<()>,
) -> Flow<()> {
    let emit = &mut this.as_mut().emit;
    let (label, ends) =
        (emit.ir.label(), [range.start, range.end].map(|end| emit.constant(end as u32)));
    counted(this, label, ends, body)
}
