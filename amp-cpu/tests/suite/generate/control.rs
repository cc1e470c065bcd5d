//! Statements, and the bodies that hold them.

use std::{iter, mem, sync::Arc};

use amp_core::{
    ErrorKind,
    ir::{Body, Fence, Label, Op, Report, SiteId, Statement, Stream, Type, Value},
};

use super::{Faults, Generator, random::Random, values::Known};

const MAX_LOOPS: usize = 3;

#[derive(Clone, Copy)]
pub(super) enum Step {
    Operation,
    Ramp,
    Function,
    Declare,
    Assign,
    Load,
    Store,
    Atomic,
    If,
    Block,
    Loop,
    Walk,
    Break,
    Return,
    Exchange,
    Print,
    Fault,
    Ranges,
    Probe,
    Match,
    Channels,
    RowLoop,
    EmptySlice,
}

impl Step {
    /// The steps for one kernel, each as often as it is likely.
    pub(super) fn choose(random: &mut Random, is_pure: bool) -> Vec<Self> {
        use Step::*;
        let common =
            [Operation, Operation, Declare, Assign, Load, Store, If, Loop, Break, Exchange];
        let rare = [
            Ramp, Function, Atomic, Atomic, Block, Walk, Return, Print, Fault, Fault, Ranges,
            Probe, Match, Channels, RowLoop, EmptySlice,
        ];
        let weighted = common.map(|step| (step, 2)).into_iter().chain(rare.map(|step| (step, 1)));
        let repeat = |(step, weight): (_, usize)| {
            iter::repeat_n(step, weight * random.pick(&[0, 0, 1, 1, 3]))
        };
        let mut steps: Vec<_> = weighted.flat_map(repeat).chain([Operation, Load]).collect();
        if is_pure {
            steps.retain(|step| !matches!(step, Store | Atomic | Print | Channels | RowLoop));
            steps.extend([Loop, Loop, Break]);
        }
        steps
    }
}

/// A block or loop that is open.
#[derive(Clone, Copy)]
pub(super) struct Exit {
    label: Label,
    /// Whether items may leave it at different times.
    is_divergent: bool,
}

impl Generator {
    pub(super) fn step(&mut self) {
        self.steps_left = self.steps_left.saturating_sub(1);
        let (ty, is_uniform) = (self.any_type(), self.random.one_in(4));
        let has_room = self.depth < self.max_depth;
        match self.random.pick(&self.steps) {
            Step::Ramp => self.define(|this| this.ramp(3)),
            Step::Function => self.define(Self::function),
            Step::Assign if !self.variables.is_empty() => self.reassign(),
            Step::Declare | Step::Assign => {
                let first = self.operand(ty, is_uniform);
                let slot = self.declare(first, is_uniform && !self.is_divergent);
                self.variables.push(slot);
            }
            Step::Load => self.load(),
            Step::Ranges => self.define(Self::near_range_ends),
            Step::Match if has_room => {
                let (scrutinee, arms) = (self.ramp(1), self.random.pick(&[3, 5, 12]));
                self.arms(scrutinee, arms);
            }
            Step::Probe => self.probe(),
            Step::Channels => self.channels(),
            Step::RowLoop if has_room && self.counters.is_empty() => self.row_loop(),
            Step::EmptySlice => self.empty_slice(),
            Step::Store => self.store(),
            Step::Atomic => self.atomic(),
            Step::If if has_room => self.branch(is_uniform),
            Step::Block if has_room => self.block(!is_uniform, Self::some_steps),
            Step::Loop if has_room && self.counters.len() < MAX_LOOPS => self.any_loop(),
            Step::Walk if has_room && self.counters.len() < MAX_LOOPS => self.walk(),
            Step::Break => self.leave(is_uniform),
            Step::Return if !self.has_barriers => {
                let conditions = [(); 2].map(|()| self.condition(is_uniform));
                let returns = self.apply(Op::And, &conditions);
                self.when(returns, Self::end_item);
            }
            Step::Exchange if !self.is_divergent && self.has_barriers => self.exchange(),
            Step::Exchange if is_uniform => self.code.push(Statement::Fence(Fence::All)),
            Step::Print => {
                let (site, arguments) = self.message(Report::Print(Stream::Stdout));
                self.code.push(Statement::Print { site, arguments });
            }
            Step::Fault if self.faults != Faults::Never => self.fault(),
            _ => self.define(|this| this.operation(ty, is_uniform)),
        }
    }

    fn define(&mut self, make: impl FnOnce(&mut Self) -> Known) {
        let value = make(self);
        self.values.push(value);
    }

    pub(super) fn some_steps(&mut self) {
        for _ in 0..self.random.within(1..=5) {
            self.step();
            if self.steps_left == 0 {
                break;
            }
        }
        if self.random.one_in(2) {
            self.reassign();
        }
    }

    fn reassign(&mut self) {
        let Some(slot) = self.random.pick_recent(&self.variables) else { return };
        if slot.is_uniform && self.is_divergent {
            return;
        }
        let value = match self.random.below(3) {
            0 => self.operand(slot.ty, slot.is_uniform),
            1 if slot.ty != Type::Bool => {
                let operands = [self.read(slot), self.operand(slot.ty, slot.is_uniform)];
                self.apply(Op::Add, &operands)
            }
            _ => self.operation(slot.ty, slot.is_uniform),
        };
        self.assign(slot, value);
    }

    /// Most of what `build` defines goes into the checksum, and the rest may be dead.
    pub(super) fn scope(&mut self, build: impl FnOnce(&mut Self)) {
        let (values, variables) = (self.values.len(), self.variables.len());
        let places = self.places.len();
        self.depth += 1;
        build(self);
        self.places.truncate(places);
        self.depth -= 1;
        for slot in self.variables.split_off(variables) {
            self.define(|this| this.read(slot));
        }
        for value in self.values.split_off(values) {
            if !self.random.one_in(4) {
                self.observe(value);
            }
        }
    }

    pub(super) fn divergent(&mut self, is_divergent: bool, build: impl FnOnce(&mut Self)) {
        let is_divergent = is_divergent || self.is_divergent;
        let outside = mem::replace(&mut self.is_divergent, is_divergent);
        build(self);
        self.is_divergent = outside;
    }

    fn body(&mut self, is_divergent: bool, build: impl FnOnce(&mut Self)) -> Body {
        let outer = self.code.open();
        self.divergent(is_divergent, build);
        self.code.close(outer)
    }

    pub(super) fn when(&mut self, condition: Known, build: impl FnOnce(&mut Self)) {
        let then = self.body(true, |this| this.scope(build));
        self.code.push(Statement::If {
            condition: condition.value,
            then,
            otherwise: Default::default(),
        });
    }

    fn branch(&mut self, is_uniform: bool) {
        let condition = self.condition(is_uniform);
        let [then, otherwise] = [8, 2].map(|seldom_empty| {
            self.body(!condition.is_uniform, |this| {
                if !this.random.one_in(seldom_empty) {
                    this.scope(Self::some_steps);
                }
                if let Some(label) = this.exit().filter(|_| this.random.one_in(6)) {
                    this.code.push(Statement::Break(label));
                }
            })
        });
        self.code.push(Statement::If { condition: condition.value, then, otherwise });
    }

    /// A chain of `else if`, as a `match` makes.
    fn arms(&mut self, scrutinee: Known, arms: i64) {
        let condition = self.with(Op::Eq, scrutinee, arms).value;
        let then = self.body(true, |this| {
            this.scope(|this| if this.random.one_in(3) { this.step() } else { this.reassign() })
        });
        let otherwise = self.body(true, |this| {
            if arms > 0 {
                this.arms(scrutinee, arms - 1)
            }
        });
        self.code.push(Statement::If { condition, then, otherwise });
    }

    /// A label that the items here may break to.
    fn exit(&mut self) -> Option<Label> {
        let exits = self.exits.iter().filter(|exit| exit.is_divergent || !self.is_divergent);
        self.random.pick_recent(&exits.map(|exit| exit.label).collect::<Vec<_>>())
    }

    fn leave(&mut self, is_uniform: bool) {
        let condition = self.condition(is_uniform);
        self.divergent(!condition.is_uniform, |this| {
            this.exit().into_iter().for_each(|label| this.code.break_if(condition.value, label));
        });
    }

    fn labelled(
        &mut self,
        is_divergent: bool,
        build: impl FnOnce(&mut Self, Label),
    ) -> (Label, Body) {
        let label = self.code.label();
        self.exits.push(Exit { label, is_divergent: is_divergent || self.is_divergent });
        let body = self.body(is_divergent, |this| build(this, label));
        self.exits.pop();
        (label, body)
    }

    pub(super) fn block(&mut self, is_divergent: bool, build: impl FnOnce(&mut Self)) {
        let (label, body) = self.labelled(is_divergent, |this, _| this.scope(build));
        self.code.push(Statement::Block(label, body));
    }

    /// A loop from `start` up to `end`, which are small. Unless it `is_complete`, it may stop early
    /// or go one round too far.
    pub(super) fn count(
        &mut self,
        start: Known,
        end: Known,
        step: i64,
        is_complete: bool,
        build: impl FnOnce(&mut Self, Known),
    ) {
        let is_divergent =
            !(start.is_uniform && end.is_uniform) || (!is_complete && self.random.one_in(3));
        let counter = self.declare(start, !is_divergent && !self.is_divergent);
        let (label, body) = self.labelled(is_divergent, |this, label| {
            let index = this.read(counter);
            let mut goes_on = this.apply(Op::Lt, &[index, end]);
            let shape = if is_complete { 0 } else { this.random.below(5) };
            if shape == 1 {
                let also = this.condition(!this.is_divergent);
                goes_on = this.apply(Op::And, &[goes_on, also]);
            }
            let round = |this: &mut Self| {
                this.counters.push(index);
                let in_scope = this.values.len();
                build(this, index);
                this.values.truncate(in_scope);
                this.counters.pop();
                let next = this.with(Op::Add, index, step);
                this.assign(counter, next);
            };
            let is_over = this.apply(Op::Not, &[goes_on]).value;
            match shape {
                2 => {
                    let (then, otherwise) =
                        (this.body(false, round), vec![Statement::Break(label)].into());
                    this.code.push(Statement::If { condition: goes_on.value, then, otherwise });
                }
                3 => {
                    round(this);
                    this.code.break_if(is_over, label);
                }
                _ => {
                    this.code.break_if(is_over, label);
                    round(this);
                }
            }
        });
        self.code.push(Statement::Loop(label, body));
        if self.random.one_in(3) {
            self.define(|this| this.read(counter));
        }
    }

    fn any_loop(&mut self) {
        let is_uniform = self.random.one_in(2);
        let (ty, step) = (self.index_type(), self.random.pick(&[1, 1, 1, 3, 32]));
        let small = |this: &mut Self, end: i32, is_uniform: bool| {
            let bound = this.number(Type::I32, end.into());
            let index = this.index_below(end, bound, is_uniform);
            this.cast(index, ty)
        };
        let is_from_zero = self.random.one_in(2);
        let start =
            if is_from_zero { self.number(ty, 0) } else { small(self, step * 2, is_uniform) };
        let end = match self.random.one_in(2) {
            true => self.uniform_number(ty, step * 3),
            false if self.is_pure && self.counters.is_empty() => small(self, step * 20, is_uniform),
            false => small(self, step * 6, is_uniform),
        };
        self.count(start, end, step.into(), false, |this, index| {
            let steps = |this: &mut Self| {
                this.values.push(index);
                this.some_steps();
            };
            match this.random.below(4) {
                0 => this.block(!is_uniform, steps),
                _ => this.scope(steps),
            }
        });
    }

    fn message(&mut self, report: Report) -> (SiteId, Vec<Value>) {
        let arguments = (0..self.random.below(4)).map(|_| {
            let ty = self.any_type();
            let argument = self.operand(ty, false);
            self.settled(argument).value
        });
        let (arguments, location) = (arguments.collect(), self.location());
        let describe = move |arguments: &[u64]| format!("{} {arguments:x?}", location.line);
        (self.code.site(location, report, Arc::new(describe)), arguments)
    }

    pub(super) fn check(&mut self, mut holds: Known) {
        if let Some(is_suspect) = self.is_suspect {
            let is_excused = self.apply(Op::Not, &[is_suspect]);
            holds = self.apply(Op::Or, &[holds, is_excused]);
        }
        let (site, arguments) = self.message(Report::Fault(ErrorKind::Arithmetic));
        self.code.push(Statement::Check { condition: holds.value, site, arguments });
    }

    fn fault(&mut self) {
        let conditions = [(); 2].map(|()| self.condition(false));
        if self.faults == Faults::Any && self.random.one_in(2) {
            let holds = self.apply(Op::Or, &conditions);
            return self.check(holds);
        }
        let mut fails = self.apply(Op::And, &conditions);
        if let Some(is_suspect) = self.is_suspect {
            fails = self.apply(Op::And, &[fails, is_suspect]);
        }
        self.when(fails, |this| {
            let (site, arguments) = this.message(Report::Fault(ErrorKind::Panic));
            this.code.push(Statement::Fail { site, arguments });
        });
    }
}
