//! Finds the checks that cannot fail and the loops that are short, by running a kernel on intervals.
//!
//! On a GPU an item goes on after a fault, so nothing here takes for granted that a check has held.

use std::{collections::HashSet, mem};

use smallvec::{SmallVec, smallvec};

use super::{Interval, identity};
use crate::{
    ir::{Address, Expression, Id, Kernel, Label, Op, Scalar, SiteId, Statement, Value},
    stack,
};

/// The most iterations of one loop that are followed one by one.
const SHORT_LOOP: usize = 64;

/// After this many statements, each loop gets one pass only. It is below llvmpipe's cap on
/// iterations, so short loops cannot reach that.
const UNROLLED_STATEMENTS: usize = 30_000;

/// The most statements and copies of a variable's interval, over [`WORK_PER_VALUE`] for each value
/// of the kernel. Past it, the analysis starts again without following variables, in one pass.
const WORK: usize = 2_000_000;
const WORK_PER_VALUE: usize = 8;

/// How many parts of a condition are looked into.
const CONDITION_PARTS: usize = 32;

/// The intervals of a kernel's values, and what they could not prove.
#[derive(Default)]
pub struct Ranges {
    /// By value, over all runs of its definition.
    hulls: Vec<Interval>,
    /// Statements that may fault, each with the position of an index that may be the cause, or 0.
    unproven: HashSet<(usize, usize)>,
    long_loops: HashSet<Label>,
}

impl Ranges {
    /// Analyses launches of `kernel` with this `tile`. `is_proven` says whether other means have
    /// proven the check at a site: of the index at some position, or at 0 of a condition.
    pub fn new(kernel: &Kernel, tile: &[i32], is_proven: &dyn Fn(SiteId, usize) -> bool) -> Self {
        let run = |variables: usize, budget: usize| {
            let mut run = Run {
                kernel,
                tile,
                is_proven,
                definitions: vec![None; kernel.values.len()],
                values: kernel.values.iter().map(|value| Interval::any(value.ty)).collect(),
                hulls: vec![None; kernel.values.len()],
                narrowed: Vec::new(),
                variables: vec![Interval::new(0, 0); variables],
                last_reads: vec![None; variables],
                exits: vec![None; kernel.labels],
                statements: 0,
                budget,
                found: Self::default(),
            };
            run.body(&kernel.body);
            let hull =
                |(hull, value): (&Option<_>, &Scalar)| hull.unwrap_or(Interval::any(value.ty));
            let hulls = run.hulls.iter().zip(&kernel.values).map(hull).collect();
            (run.budget > 0).then_some(Self { hulls, ..run.found })
        };
        let budget = WORK + WORK_PER_VALUE * kernel.values.len();
        run(kernel.variables.len(), budget).or_else(|| run(0, usize::MAX)).expect("it has no limit")
    }

    /// What `value` may be, wherever an item defines it.
    pub fn of(&self, value: Value) -> Interval {
        self.hulls[value.index()]
    }

    /// Whether the index at `position` of an access may be out of bounds. At 0, also whether a check
    /// may fail. `statement` must lie in the kernel.
    pub fn may_fail(&self, statement: &Statement, position: usize) -> bool {
        self.unproven.contains(&(identity(statement), position))
    }

    /// Whether any statement may fault.
    pub fn may_fault(&self) -> bool {
        !self.unproven.is_empty()
    }

    /// Whether the loop ends after a few iterations, whatever the data.
    pub fn is_short(&self, label: Label) -> bool {
        !self.long_loops.contains(&label)
    }
}

struct Run<'a> {
    kernel: &'a Kernel,
    tile: &'a [i32],
    is_proven: &'a dyn Fn(SiteId, usize) -> bool,
    definitions: Vec<Option<&'a Expression>>,
    values: Vec<Interval>,
    hulls: Vec<Option<Interval>>,
    /// The earlier intervals of the values that a condition has narrowed.
    narrowed: Vec<(Value, Interval)>,
    /// Empty if variables are not followed.
    variables: Vec<Interval>,
    /// For each variable, a value that equals it. What narrows one narrows the other.
    last_reads: Vec<Option<Value>>,
    /// For each label, the variables at the breaks to it.
    exits: Vec<Option<Vec<Interval>>>,
    statements: usize,
    /// At zero, the run ends and its findings are void.
    budget: usize,
    found: Ranges,
}

fn join(into: &mut Option<Vec<Interval>>, variables: &[Interval]) {
    match into {
        Some(joined) => joined.iter_mut().zip(variables).for_each(|(a, &b)| *a = a.join(b)),
        None => *into = Some(variables.to_vec()),
    }
}

impl<'a> Run<'a> {
    fn spend(&mut self, work: usize) {
        self.budget = self.budget.saturating_sub(work);
    }

    /// Whether the end of `body` may be reached.
    fn body(&mut self, body: &'a [Statement]) -> bool {
        self.spend(1 + self.variables.len());
        let mark = self.narrowed.len();
        let ends = self.budget > 0
            && stack::ensure(|| body.iter().all(|each| self.budget > 0 && self.statement(each)));
        self.forget(mark);
        ends
    }

    fn forget(&mut self, mark: usize) {
        for (value, interval) in self.narrowed.drain(mark..).rev() {
            self.values[value.index()] = interval;
        }
    }

    fn statement(&mut self, statement: &'a Statement) -> bool {
        self.statements += 1;
        self.spend(1);
        match statement {
            Statement::Let(value, expression) => {
                self.definitions[value.index()] = Some(expression);
                let interval = self.expression(*value, expression);
                self.define(*value, interval);
            }
            Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                if let Some(held) = self.variables.get_mut(variable.index()) {
                    *held = self.values[value.index()];
                    self.last_reads[variable.index()] = None;
                }
            }
            Statement::Load { address, fields } => {
                self.address(statement, address);
                for field in fields {
                    let held = Interval::any(field.ty);
                    if held.fits(self.kernel.type_of(field.value)) {
                        self.define(field.value, held);
                    }
                }
            }
            Statement::Store { address, .. } | Statement::Atomic { address, .. } => {
                self.address(statement, address)
            }
            Statement::Check { condition, site, .. }
                if self.values[condition.index()].low == 1 || (self.is_proven)(*site, 0) => {}
            Statement::Fail { site, .. } if (self.is_proven)(*site, 0) => {}
            Statement::Check { .. } | Statement::Fail { .. } => {
                self.found.unproven.insert((identity(statement), 0));
            }
            Statement::If { condition, then, otherwise } => {
                return self.branch(*condition, then, otherwise);
            }
            Statement::Block(label, body) => {
                if self.body(body) {
                    join(&mut self.exits[label.index()], &self.variables);
                }
                return self.leave(*label);
            }
            Statement::Loop(label, body) => {
                self.repeat(*label, body);
                return self.leave(*label);
            }
            Statement::Break(label) => {
                join(&mut self.exits[label.index()], &self.variables);
                return false;
            }
            Statement::Texture(_)
            | Statement::Barrier(..)
            | Statement::Fence(_)
            | Statement::Print { .. } => {}
        }
        true
    }

    fn define(&mut self, value: Value, interval: Interval) {
        self.values[value.index()] = interval;
        let hull = &mut self.hulls[value.index()];
        *hull = Some(hull.map_or(interval, |hull| hull.join(interval)));
    }

    fn expression(&mut self, value: Value, expression: &Expression) -> Interval {
        let ty = self.kernel.type_of(value);
        match *expression {
            Expression::Constant(constant) => Interval::of(constant),
            Expression::Parameter(_) => Interval::any(ty),
            Expression::Id(Id::Local, axis) => Interval::new(0, self.tile[axis] - 1),
            Expression::Id(Id::TileSize, axis) => Interval::of(self.tile[axis].into()),
            Expression::Id(..) => Interval::new(0, i32::MAX - 1),
            Expression::Extent(view, _) => {
                Interval::new(self.kernel.memories[view.index()].rank() > 1, i32::MAX)
            }
            Expression::Read(variable) => {
                let Some(&held) = self.variables.get(variable.index()) else {
                    return Interval::any(ty);
                };
                let last = self.last_reads[variable.index()].replace(value);
                last.map_or(held, |last| held.meet(self.values[last.index()]))
            }
            Expression::Apply(op, ref operands) => {
                let from = self.kernel.type_of(operands[operands.len() - 1]);
                let operands: SmallVec<[_; 3]> =
                    operands.iter().map(|operand| self.values[operand.index()]).collect();
                Interval::apply(op, from, ty, &operands)
            }
        }
    }

    fn address(&mut self, statement: &Statement, address: &Address) {
        let subscripts = address.subscripts.iter().map(|subscript| {
            let valid = Interval::new(0, i64::from(subscript.length) - 1);
            self.values[subscript.index.index()].is_within(valid)
        });
        let are_inside = address.coordinates.iter().map(|_| false).chain(subscripts);
        for (position, is_inside) in are_inside.enumerate() {
            if !is_inside && !(self.is_proven)(address.site, position) {
                self.found.unproven.insert((identity(statement), position));
            }
        }
    }

    fn branch(
        &mut self,
        condition: Value,
        then: &'a [Statement],
        otherwise: &'a [Statement],
    ) -> bool {
        if let Some(holds) = self.values[condition.index()].single() {
            return self.body(if holds == 1 { then } else { otherwise });
        }
        let before = (self.variables.clone(), self.last_reads.clone());
        let then_ends = self.body_if(condition, true, then);
        let variables = mem::replace(&mut self.variables, before.0);
        let last_reads = mem::replace(&mut self.last_reads, before.1);
        match (then_ends, self.body_if(condition, false, otherwise)) {
            (false, false) => return false,
            (false, true) => self.assume(condition, false),
            (true, false) => {
                (self.variables, self.last_reads) = (variables, last_reads);
                self.assume(condition, true);
            }
            (true, true) => {
                self.variables.iter_mut().zip(variables).for_each(|(a, b)| *a = a.join(b));
                let last_reads = self.last_reads.iter_mut().zip(last_reads);
                last_reads.for_each(|(a, b)| *a = a.filter(|_| *a == b));
            }
        }
        true
    }

    fn body_if(&mut self, condition: Value, holds: bool, body: &'a [Statement]) -> bool {
        let mark = self.narrowed.len();
        self.assume(condition, holds);
        let ends = self.body(body);
        self.forget(mark);
        ends
    }

    /// Narrows the values that `condition` compares.
    fn assume(&mut self, condition: Value, holds: bool) {
        let mut pending: SmallVec<[_; 4]> = smallvec![(condition, holds)];
        for _ in 0..CONDITION_PARTS {
            let Some((condition, holds)) = pending.pop() else { return };
            if self.values[condition.index()].single().is_some() {
                continue;
            }
            self.narrow(condition, Interval::of(holds.into()));
            let Some(Expression::Apply(op, operands)) = self.definitions[condition.index()] else {
                continue;
            };
            let (a, b) = (operands[0], operands[operands.len() - 1]);
            match (op, holds) {
                (Op::Not, _) => pending.push((a, !holds)),
                (Op::And, true) | (Op::Or, false) => pending.extend([(b, holds), (a, holds)]),
                _ if op.is_comparison() => {
                    let before = [a, b].map(|operand| self.values[operand.index()]);
                    let [left, right] =
                        Interval::refine(*op, holds, self.kernel.type_of(a), before);
                    self.narrow(a, left);
                    self.narrow(b, right);
                }
                _ => {}
            }
        }
    }

    fn narrow(&mut self, value: Value, bounds: Interval) {
        let interval = &mut self.values[value.index()];
        self.narrowed.push((value, *interval));
        *interval = interval.meet(bounds);
    }

    fn repeat(&mut self, label: Label, body: &'a [Statement]) {
        // An item may leave at the end of any iteration, after a fault or at a driver's cap.
        let mut iteration_ends = None;
        for iteration in 0.. {
            let is_last = self.statements > UNROLLED_STATEMENTS || self.variables.is_empty();
            if is_last {
                self.lose_assigned(body);
            }
            let is_long = is_last || iteration >= SHORT_LOOP || self.exits[label.index()].is_some();
            if is_long {
                self.found.long_loops.insert(label);
            }
            let head = is_long.then(|| self.variables.clone());
            self.last_reads.fill(None);
            if !self.body(body) {
                break;
            }
            join(&mut iteration_ends, &self.variables);
            let Some(head) = head else { continue };
            let types = self.kernel.variables.iter().map(|variable| variable.ty);
            for ((next, head), ty) in self.variables.iter_mut().zip(&head).zip(types) {
                *next = head.widen(*next, ty);
            }
            if self.variables == head {
                break;
            }
        }
        if let Some(variables) = iteration_ends {
            join(&mut self.exits[label.index()], &variables);
        }
    }

    fn lose_assigned(&mut self, body: &[Statement]) {
        if self.variables.is_empty() {
            return;
        }
        Statement::walk(body, &mut |statement| {
            self.spend(1);
            if let Statement::Declare(variable, _) | Statement::Assign(variable, _) = statement {
                let ty = self.kernel.variables[variable.index()].ty;
                self.variables[variable.index()] = Interval::any(ty);
            }
        });
    }

    /// Goes on after the block or loop, if anything does.
    fn leave(&mut self, label: Label) -> bool {
        self.last_reads.fill(None);
        let exit = self.exits[label.index()].take();
        exit.map(|variables| self.variables = variables).is_some()
    }
}
