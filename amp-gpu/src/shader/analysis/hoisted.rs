//! Finds the bounds checks that the host can make once for a whole launch.
//!
//! These are on coordinates computed from the item's position, captured integers and extents. The
//! host evaluates them on intervals, and picks a shader without the checks that hold for all items.
//!
//! An access that the kernel guards by its position is left out. Whether its check holds for all
//! items would change with the launch's size, and each change would cost a compilation.

use std::collections::{BTreeSet, HashMap, HashSet};

use amp_core::{
    device::Launch,
    ir::{
        Constant, Expression, Id, Kernel, Label, MemoryId, Op, Space, Statement, Type, Value,
        Variable,
    },
};
use smallvec::SmallVec;

use super::{address_of, interval::Interval};

/// A set of the checks of a [`HoistedChecks`], by their positions.
pub(crate) type Checks = u64;

/// A step in computing the coordinates. Steps are named by their positions.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Step {
    Constant(Constant),
    Parameter(usize, Type),
    Id(Id, usize),
    Extent { view: usize, axis: usize },
    Apply { op: Op, from: Type, to: Type, operands: SmallVec<[usize; 3]> },
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Check {
    step: usize,
    view: usize,
    axis: usize,
}

#[derive(Default)]
pub(crate) struct HoistedChecks {
    /// In the end, only those that the checks depend on.
    steps: Vec<Step>,
    /// The step that computes each value, if one does.
    values: HashMap<Value, usize>,
    checks: Vec<Check>,
}

impl HoistedChecks {
    pub(crate) fn new(kernel: &Kernel) -> Self {
        let mut search = Search {
            kernel,
            found: Self::default(),
            positions: HashMap::new(),
            guards: HashSet::new(),
            guard_variables: HashSet::new(),
            loops: HashSet::new(),
        };
        search.body(&kernel.body, false);
        search.found.without_dead_steps()
    }

    /// Without the steps that no check depends on.
    fn without_dead_steps(mut self) -> Self {
        let mut needed: BTreeSet<_> = self.checks.iter().map(|check| check.step).collect();
        for (position, step) in self.steps.iter().enumerate().rev() {
            if let (Step::Apply { operands, .. }, true) = (step, needed.contains(&position)) {
                needed.extend(operands);
            }
        }
        let needed = Vec::from_iter(needed);
        let renumber = |step: &mut usize| needed.binary_search(step).map(|new| *step = new).is_ok();
        self.steps = needed.iter().map(|&step| self.steps[step].clone()).collect();
        for step in &mut self.steps {
            if let Step::Apply { operands, .. } = step {
                operands.retain(renumber);
            }
        }
        self.checks.retain_mut(|check| renumber(&mut check.step));
        self.values.retain(|_, step| renumber(step));
        self
    }

    /// The checks that hold for every item of `launch`.
    pub(crate) fn holding<M>(&self, launch: &Launch<'_, M>) -> Checks {
        let below = |end: i32| Interval::new(0, end - 1);
        let mut results: SmallVec<[Interval; 16]> = SmallVec::new();
        for step in &self.steps {
            results.push(match *step {
                Step::Constant(constant) => Interval::of(constant),
                Step::Parameter(position, ty) => {
                    Interval::of(Constant::new(ty, launch.scalars[position]))
                }
                Step::Id(Id::Global, axis) => below(launch.domain[axis]),
                Step::Id(Id::Local, axis) => below(launch.tile[axis]),
                Step::Id(Id::Tile, axis) => below(launch.domain[axis] / launch.tile[axis]),
                Step::Id(Id::TileSize, axis) => Interval::of(launch.tile[axis].into()),
                Step::Extent { view, axis } => Interval::of(launch.views[view].extent[axis].into()),
                Step::Apply { op, from, to, ref operands } => {
                    let last = operands.len() - 1;
                    let all = [0, 1, 2].map(|k| results[operands[k.min(last)]]);
                    Interval::apply(op, from, to, &all[..=last])
                }
            });
        }
        self.checks.iter().rev().fold(0, |set, check| {
            let valid = below(launch.views[check.view].extent[check.axis]);
            set << 1 | Checks::from(results[check.step].is_within(valid))
        })
    }

    /// Whether one of `checks` is that `coordinate` lies within `view` along `axis`.
    pub(super) fn covers(
        &self,
        checks: Checks,
        view: usize,
        axis: usize,
        coordinate: Value,
    ) -> bool {
        let check = self.values.get(&coordinate).map(|&step| Check { step, view, axis });
        let position = self.checks.iter().position(|&other| Some(other) == check);
        position.is_some_and(|position| checks >> position & 1 == 1)
    }
}

/// The position of a view among the launch's.
pub(super) fn argument(kernel: &Kernel, view: MemoryId) -> usize {
    match kernel.memories[view.index()].space {
        Space::View { argument, .. } => argument,
        _ => unreachable!("only a view has coordinates and an extent"),
    }
}

struct Search<'a> {
    kernel: &'a Kernel,
    found: HoistedChecks,
    positions: HashMap<Step, usize>,
    /// What may depend on the launch's sizes, so that a branch on it may be a guard.
    guards: HashSet<Value>,
    guard_variables: HashSet<Variable>,
    loops: HashSet<Label>,
}

impl Search<'_> {
    /// Gives the blocks that a guard may have left.
    fn body(&mut self, body: &[Statement], guarded: bool) -> Vec<Label> {
        let mut left = Vec::new();
        for statement in body {
            let guarded = guarded || !left.is_empty();
            match statement {
                Statement::Let(value, expression) => self.define(*value, expression),
                Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                    self.guard_variables.extend(self.guards.contains(value).then_some(variable));
                }
                Statement::If { condition, then, otherwise } => {
                    let guarded = guarded || self.guards.contains(condition);
                    left.extend(self.body(then, guarded));
                    left.extend(self.body(otherwise, guarded));
                }
                Statement::Block(label, body) | Statement::Loop(label, body) => {
                    self.loops.extend(matches!(statement, Statement::Loop(..)).then_some(label));
                    left.extend(self.body(body, guarded).into_iter().filter(|to| to != label));
                }
                Statement::Break(label) if guarded && !self.loops.contains(label) => {
                    left.push(*label);
                }
                _ if !guarded => self.access(statement),
                _ => {}
            }
        }
        left
    }

    fn define(&mut self, value: Value, expression: &Expression) {
        let to = self.kernel.type_of(value);
        if to.is_float() {
            return;
        }
        let is_guard = match expression {
            Expression::Constant(_) | Expression::Id(Id::Local | Id::TileSize, _) => false,
            Expression::Read(variable) => self.guard_variables.contains(variable),
            Expression::Apply(_, operands) => operands.iter().any(|x| self.guards.contains(x)),
            _ => true,
        };
        self.guards.extend(is_guard.then_some(value));
        let step = match *expression {
            Expression::Constant(constant) => Step::Constant(constant),
            Expression::Parameter(position) => Step::Parameter(position, to),
            Expression::Id(id, axis) => Step::Id(id, axis),
            Expression::Extent(view, axis) => {
                Step::Extent { view: argument(self.kernel, view), axis }
            }
            Expression::Read(_) => return,
            Expression::Apply(op, ref values) => {
                let steps = values.iter().map(|value| self.found.values.get(value).copied());
                let Some(operands) = steps.collect() else { return };
                Step::Apply {
                    op,
                    from: self.kernel.type_of(values[values.len() - 1]),
                    to,
                    operands,
                }
            }
        };
        let steps = &mut self.found.steps;
        let position = self.positions.entry(step).or_insert_with_key(|step| {
            steps.push(step.clone());
            steps.len() - 1
        });
        self.found.values.insert(value, *position);
    }

    fn access(&mut self, statement: &Statement) {
        let Some(address) = address_of(statement) else { return };
        for (axis, coordinate) in address.coordinates.iter().enumerate() {
            let Some(&step) = self.found.values.get(coordinate) else { continue };
            let check = Check { step, view: argument(self.kernel, address.memory), axis };
            let checks = &mut self.found.checks;
            if checks.len() < Checks::BITS as usize && !checks.contains(&check) {
                checks.push(check);
            }
        }
    }
}
