//! Finds the checks that cannot fail and the loops that are short, by running a kernel on intervals.
//!
//! An item goes on after a fault, so nothing here takes for granted that a check has held.

use std::collections::HashSet;

use amp_core::analysis::Interval;
use amp_core::ir::{Address, Expression, Id, Kernel, Label, Op, Statement, Value};
use smallvec::SmallVec;

use super::At;
use crate::shader::{Bounds, Variant};

/// The most iterations of one loop that are followed one by one.
const SHORT_LOOP: usize = 64;

/// After this many statements, each loop gets one pass only. It is below the driver's loop cap, so
/// short loops cannot reach that.
const BUDGET: usize = 30_000;

/// What the analysis could not prove.
#[derive(Default)]
pub(in crate::shader) struct Ranges {
    /// Statements that may fault, each with the position of an index that may be the cause, or 0.
    unproven: HashSet<(At, usize)>,
    long_loops: HashSet<Label>,
}

impl Ranges {
    pub(in crate::shader) fn new(kernel: &Kernel, bounds: &Bounds, variant: &Variant) -> Self {
        let mut run = Run {
            kernel,
            bounds,
            variant,
            definitions: vec![None; kernel.values.len()],
            values: kernel.values.iter().map(|value| Interval::any(value.ty)).collect(),
            narrowed: Vec::new(),
            variables: vec![Interval::new(0, 0); kernel.variables.len()],
            last_reads: vec![None; kernel.variables.len()],
            exits: vec![None; kernel.labels],
            steps: 0,
            found: Self::default(),
        };
        run.body(&kernel.body);
        run.found
    }

    /// Whether an access's index at `position` may be out of bounds. At 0, also whether a check may
    /// fail.
    pub(in crate::shader) fn may_fail(&self, statement: &Statement, position: usize) -> bool {
        self.unproven.contains(&(At(statement), position))
    }

    pub(in crate::shader) fn may_fault(&self) -> bool {
        !self.unproven.is_empty()
    }

    /// Whether the loop ends after a few iterations, whatever the data.
    pub(in crate::shader) fn is_short(&self, label: Label) -> bool {
        !self.long_loops.contains(&label)
    }
}

struct Run<'a> {
    kernel: &'a Kernel,
    bounds: &'a Bounds,
    variant: &'a Variant,
    definitions: Vec<Option<&'a Expression>>,
    values: Vec<Interval>,
    /// The earlier intervals of the values that a condition has narrowed.
    narrowed: Vec<(Value, Interval)>,
    variables: Vec<Interval>,
    /// For each variable, a value that equals it. What narrows one narrows the other.
    last_reads: Vec<Option<Value>>,
    /// For each label, the variables at the breaks to it.
    exits: Vec<Option<Vec<Interval>>>,
    steps: usize,
    found: Ranges,
}

fn join(into: &mut Option<Vec<Interval>>, variables: &[Interval]) {
    match into {
        Some(joined) => joined.iter_mut().zip(variables).for_each(|(a, &b)| *a = a.join(b)),
        None => *into = Some(variables.to_vec()),
    }
}

impl<'a> Run<'a> {
    /// Whether the end of `body` may be reached.
    fn body(&mut self, body: &'a [Statement]) -> bool {
        let mark = self.narrowed.len();
        let ends = amp_core::stack::ensure(|| body.iter().all(|each| self.statement(each)));
        self.forget(mark);
        ends
    }

    fn forget(&mut self, mark: usize) {
        for (value, interval) in self.narrowed.drain(mark..).rev() {
            self.values[value.index()] = interval;
        }
    }

    fn statement(&mut self, statement: &'a Statement) -> bool {
        self.steps += 1;
        match statement {
            Statement::Let(value, expression) => {
                self.definitions[value.index()] = Some(expression);
                self.values[value.index()] = self.expression(*value, expression);
            }
            Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                self.variables[variable.index()] = self.values[value.index()];
                self.last_reads[variable.index()] = None;
            }
            Statement::Load { address, .. }
            | Statement::Store { address, .. }
            | Statement::Atomic { address, .. } => self.address(statement, address),
            Statement::Check { condition, site, .. }
                if self.values[condition.index()].low == 1
                    || self.bounds.covers(self.variant.passed_checks, *site, 0) => {}
            Statement::Check { .. } | Statement::Fail { .. } => {
                self.found.unproven.insert((At(statement), 0));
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

    fn expression(&mut self, value: Value, expression: &Expression) -> Interval {
        let ty = self.kernel.type_of(value);
        match *expression {
            Expression::Constant(constant) => Interval::of(constant),
            Expression::Parameter(_) => Interval::any(ty),
            Expression::Id(Id::Local, axis) => Interval::new(0, self.variant.tile[axis] - 1),
            Expression::Id(Id::TileSize, axis) => Interval::of(self.variant.tile[axis].into()),
            Expression::Id(..) => Interval::new(0, i32::MAX - 1),
            Expression::Extent(..) => Interval::new(0, i32::MAX),
            Expression::Read(variable) => {
                let held = self.variables[variable.index()];
                let last = self.last_reads[variable.index()].replace(value);
                last.map_or(held, |last| held.meet(self.values[last.index()]))
            }
            Expression::Apply(op, ref operands) => {
                let from = self.kernel.type_of(operands[operands.len() - 1]);
                if from.is_float() || ty.is_float() {
                    return Interval::any(ty);
                }
                let operands: SmallVec<[_; 3]> =
                    operands.iter().map(|operand| self.values[operand.index()]).collect();
                Interval::apply(op, from, ty, &operands)
            }
        }
    }

    fn address(&mut self, statement: &Statement, address: &Address) {
        let coordinates = address.coordinates.iter().map(|_| false);
        let subscripts = address.subscripts.iter().map(|subscript| {
            let valid = Interval::new(0, i64::from(subscript.length) - 1);
            self.values[subscript.index.index()].is_within(valid)
        });
        for (position, proven) in coordinates.chain(subscripts).enumerate() {
            if !proven && !self.bounds.covers(self.variant.passed_checks, address.site, position) {
                self.found.unproven.insert((At(statement), position));
            }
        }
    }

    fn branch(
        &mut self,
        condition: Value,
        then: &'a [Statement],
        otherwise: &'a [Statement],
    ) -> bool {
        let known = self.values[condition.index()];
        if known.low == known.high {
            return self.body(if known.low == 1 { then } else { otherwise });
        }
        let before = (self.variables.clone(), self.last_reads.clone());
        let then_ends = self.body_if(condition, true, then);
        let variables = std::mem::replace(&mut self.variables, before.0);
        let last_reads = std::mem::replace(&mut self.last_reads, before.1);
        match (then_ends, self.body_if(condition, false, otherwise)) {
            (false, false) => return false,
            (false, true) => self.assume(condition, false),
            (true, false) => {
                (self.variables, self.last_reads) = (variables, last_reads);
                self.assume(condition, true);
            }
            (true, true) => {
                self.variables.iter_mut().zip(variables).for_each(|(a, b)| *a = a.join(b));
                self.last_reads
                    .iter_mut()
                    .zip(last_reads)
                    .for_each(|(a, b)| *a = a.filter(|_| *a == b));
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
        let known = self.values[condition.index()];
        if known.low == known.high {
            return;
        }
        self.narrow(condition, Interval::of(holds.into()));
        let Some(Expression::Apply(op, operands)) = self.definitions[condition.index()] else {
            return;
        };
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        let (less, more, gap) = match (op, holds) {
            (Op::Not, _) => return self.assume(a, !holds),
            (Op::And, true) | (Op::Or, false) => {
                self.assume(a, holds);
                return self.assume(b, holds);
            }
            _ if !self.kernel.type_of(a).is_integer() => return,
            (Op::Lt, true) | (Op::Ge, false) => (a, b, 1),
            (Op::Le, true) | (Op::Gt, false) => (a, b, 0),
            (Op::Gt, true) | (Op::Le, false) => (b, a, 1),
            (Op::Ge, true) | (Op::Lt, false) => (b, a, 0),
            _ => return,
        };
        let (low, high) = (self.values[less.index()].low, self.values[more.index()].high);
        self.narrow(less, Interval::new(low, high - gap));
        self.narrow(more, Interval::new(low + gap, high));
    }

    fn narrow(&mut self, value: Value, bounds: Interval) {
        let interval = &mut self.values[value.index()];
        self.narrowed.push((value, *interval));
        *interval = interval.meet(bounds);
    }

    fn repeat(&mut self, label: Label, body: &'a [Statement]) {
        // An item may leave at the end of any iteration, after a fault or at a driver's loop cap.
        let mut iteration_ends = None;
        let mut iterations = 0;
        loop {
            if self.steps > BUDGET {
                self.lose_assigned(body);
            }
            let is_long = iterations >= SHORT_LOOP
                || self.steps > BUDGET
                || self.exits[label.index()].is_some();
            if is_long {
                self.found.long_loops.insert(label);
            }
            let head = is_long.then(|| self.variables.clone());
            self.last_reads.fill(None);
            if !self.body(body) {
                break;
            }
            iterations += 1;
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
        Statement::walk(body, &mut |statement| {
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
