//! Branches, blocks and loops.

use super::{Flow, Lowering, Stop, join::Join, value::Value};
use crate::{
    ir::{self, Label, Op, Statement, Type},
    syntax::{Arm, Expr},
};

/// The number of the block around a function's body.
pub(super) const BODY: usize = usize::MAX;

/// An open loop or labelled block.
pub(super) struct Exit {
    number: usize,
    label: Label,
    join: Join,
    /// The block around a loop's body, once something continues.
    round: Option<Label>,
}

impl Lowering<'_> {
    pub(super) fn branch(
        &mut self,
        condition: ir::Value,
        then: impl FnOnce(&mut Self) -> Flow,
        otherwise: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        if let Some(holds) = self.known(condition) {
            return if holds.bits() != 0 { then(self) } else { otherwise(self) };
        }
        let mut join = self.join();
        let (then, _) =
            self.nested(|this| then(this).and_then(|value| this.arrive(&mut join, value)))?;
        if !join.is_reached() {
            // What the other arm makes then stays in scope.
            self.ir.push(Statement::If { condition, then, otherwise: Default::default() });
            return otherwise(self);
        }
        let (otherwise, _) =
            self.nested(|this| otherwise(this).and_then(|value| this.arrive(&mut join, value)))?;
        self.finish(join, Statement::If { condition, then, otherwise })
    }

    pub(super) fn when(
        &mut self,
        condition: ir::Value,
        then: impl FnOnce(&mut Self) -> Flow<()>,
    ) -> Flow<()> {
        self.branch(condition, |this| then(this).map(|()| Value::UNIT), |_| Ok(Value::UNIT))
            .map(drop)
    }

    /// Runs `run` on the one of `options` at the position that `selector` gives.
    pub(super) fn switch<T>(
        &mut self,
        selector: ir::Value,
        options: &[T],
        run: &mut dyn FnMut(&mut Self, &T) -> Flow,
    ) -> Flow {
        let (last, others) = options.split_last().expect("a choice has options");
        if others.is_empty() {
            return run(self, last);
        }
        let (is_last, run) =
            (self.with(Op::Eq, selector, others.len() as i128), std::cell::RefCell::new(run));
        self.branch(
            is_last,
            |this| run.borrow_mut()(this, last),
            |this| this.switch(selector, others, *run.borrow_mut()),
        )
    }

    fn enter(&mut self, number: usize) {
        let exit = Exit { number, label: self.ir.label(), join: self.join(), round: None };
        self.frame.exits.push(exit);
    }

    fn exit(&self, number: usize) -> usize {
        self.frame
            .exits
            .iter()
            .rposition(|exit| exit.number == number)
            .expect("rustc has checked the labels")
    }

    /// A block that [`Self::leave`] can end.
    pub(super) fn labelled(&mut self, number: usize, body: impl FnOnce(&mut Self) -> Flow) -> Flow {
        self.enter(number);
        let (body, value) = self.nested(|this| {
            let value = body(this)?;
            match this.frame.exits[this.exit(number)].join.is_reached() {
                true => this.leave(number, value),
                false => Ok(value),
            }
        })?;
        let exit = self.frame.exits.pop().expect("blocks nest");
        if exit.join.is_reached() {
            return self.finish(exit.join, Statement::Block(exit.label, body));
        }
        self.push_all(body);
        value.ok_or(Stop::Diverged)
    }

    pub(super) fn leave<T>(&mut self, number: usize, value: Value) -> Flow<T> {
        let (position, mut join) = (self.exit(number), self.join());
        std::mem::swap(&mut join, &mut self.frame.exits[position].join);
        let arrived = self.arrive(&mut join, value);
        self.frame.exits[position].join = join;
        self.ir.push(Statement::Break(self.frame.exits[position].label));
        arrived.and(Err(Stop::Diverged))
    }

    pub(super) fn leave_if(&mut self, condition: ir::Value, number: usize) -> Flow<()> {
        // The back ends unroll a loop by the look of its exit, so a constant stays a branch.
        let (then, _) = self.nested(|this| this.leave::<()>(number, Value::UNIT))?;
        self.ir.push(Statement::If { condition, then, otherwise: Default::default() });
        Ok(())
    }

    pub(super) fn repeat(
        &mut self,
        number: usize,
        round: impl FnOnce(&mut Self) -> Flow<()>,
    ) -> Flow {
        self.enter(number);
        let (body, _) = self.nested(round)?;
        let exit = self.frame.exits.pop().expect("loops nest");
        self.finish(exit.join, Statement::Loop(exit.label, body))
    }

    /// The user's part of a round of the loop `number`, which [`Self::next_round`] can end.
    pub(super) fn round(
        &mut self,
        number: usize,
        body: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow<()> {
        let (body, end) = self.nested(body)?;
        let position = self.exit(number);
        if let Some(label) = self.frame.exits[position].round.take() {
            self.ir.push(Statement::Block(label, body));
            return Ok(());
        }
        self.push_all(body);
        end.map(drop).ok_or(Stop::Diverged)
    }

    pub(super) fn next_round(&mut self, number: usize) -> Flow {
        let position = self.exit(number);
        let label = *self.frame.exits[position].round.get_or_insert_with(|| self.ir.label());
        self.ir.push(Statement::Break(label));
        Err(Stop::Diverged)
    }

    /// A number for a loop or block that the user did not write.
    pub(super) fn unused_number(&self) -> usize {
        BODY - 1 - self.frame.exits.len()
    }

    /// Runs `body` with each `u32` below `count`.
    pub(super) fn count_to(
        &mut self,
        count: usize,
        body: impl FnOnce(&mut Self, ir::Value) -> Flow<()>,
    ) -> Flow<()> {
        let [start, end] = [0, count as i128].map(|number| self.integer(Type::U32, number));
        let number = self.unused_number();
        self.count(number, start, end, body)
    }

    /// The loop `number` over `start..end`.
    pub(super) fn count(
        &mut self,
        number: usize,
        start: ir::Value,
        end: ir::Value,
        body: impl FnOnce(&mut Self, ir::Value) -> Flow<()>,
    ) -> Flow<()> {
        let counter = self.ir.declare(start, None);
        let round = |this: &mut Self| {
            let current = this.ir.read(counter);
            let is_done = this.op(Op::Ge, &[current, end]);
            this.leave_if(is_done, number)?;
            body(this, current)?;
            let next = this.with(Op::Add, current, 1);
            this.ir.assign(counter, next);
            Ok(())
        };
        self.repeat(number, round).map(drop)
    }

    pub(super) fn match_arms(&mut self, subject: &super::Place, arms: &'static [Arm]) -> Flow {
        let Some((arm, others)) = arms.split_first() else { return Err(Stop::Diverged) };
        let matches = self.test(&arm.pattern, subject.clone())?;
        if others.is_empty() {
            // It is for a slice of another length, so an earlier arm has matched.
            let never_matches = self.known(matches).is_some_and(|holds| holds.bits() == 0);
            return if never_matches { Err(Stop::Diverged) } else { self.value(&arm.body) };
        }
        self.branch_on(matches, &arm.guard, &arm.body, |this| this.match_arms(subject, others))
    }

    /// `if first && condition { then } else { otherwise }`.
    pub(super) fn branch_on(
        &mut self,
        first: ir::Value,
        condition: &'static Expr,
        then: &'static Expr,
        otherwise: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        let mut parts = vec![condition];
        while let Expr::And(left, right) = *parts[0] {
            parts.splice(..1, [left, right]);
        }
        let unconditional = usize::from(self.known(first).is_some());
        if !parts[unconditional..].iter().any(|part| matches!(part, Expr::Matches(..))) {
            let is_taken = self.and(first, condition)?;
            return self.branch(is_taken, |this| this.value(then), otherwise);
        }
        // What a later part binds is in scope only inside the branches of those before it.
        let number = self.unused_number();
        self.labelled(number, |this| {
            this.when(first, |this| this.leave_if_all(&parts, number, then))?;
            otherwise(this)
        })
    }

    fn leave_if_all(
        &mut self,
        conditions: &[&'static Expr],
        number: usize,
        value: &'static Expr,
    ) -> Flow<()> {
        let Some((first, others)) = conditions.split_first() else {
            return self.value(value).and_then(|value| self.leave(number, value));
        };
        let holds = self.condition(first)?;
        self.when(holds, |this| this.leave_if_all(others, number, value))
    }

    /// `first && second`.
    pub(super) fn and(&mut self, first: ir::Value, second: &'static Expr) -> Flow<ir::Value> {
        if matches!(second, Expr::Bool(true)) {
            return Ok(first);
        }
        let both =
            self.branch(first, |this| this.value(second), |this| Ok(this.constant(false).into()))?;
        self.scalar(both)
    }
}
