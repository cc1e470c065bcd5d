//! Runs a kernel once on symbols, and notes its checks and loops.
//!
//! An item goes on after a fault, so nothing here takes for granted that a check has held.

use std::collections::{BTreeMap, BTreeSet};

use amp_core::{
    ir::{
        Address, Expression, Kernel, Label, MemoryId, Op, ScalarParameter, SiteId, Space,
        Statement, Type, Value, Variable,
    },
    stack,
};

use super::{
    symbols::{Counter, Symbols},
    terms::{LaunchTerm, TermGraph, TermId},
};

/// About how many simple operations a function of floats and an access to memory are worth.
const FUNCTION_WORK: f64 = 30.0;
const ACCESS_WORK: f64 = 4.0;

/// A check, by its site and the position of its index.
pub(super) type CheckId = (SiteId, usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Check {
    Coordinate {
        index: TermId,
        view: usize,
        axis: usize,
    },
    Subscript {
        index: TermId,
        length: u32,
    },
    /// That a `bool` has this value.
    Condition(TermId, bool),
}

impl Check {
    pub(super) fn node(&mut self) -> &mut TermId {
        let (Self::Coordinate { index: node, .. }
        | Self::Subscript { index: node, .. }
        | Self::Condition(node, _)) = self;
        node
    }
}

/// A loop, or the whole kernel.
#[derive(Default)]
pub(super) struct LoopCost {
    /// The position of the one around it, which comes before it.
    pub(super) parent: usize,
    /// The operations of one iteration, apart from those in inner loops.
    pub(super) work: f64,
    pub(super) counter: Option<Counter>,
    pub(super) label: Option<Label>,
}

pub(super) struct Trace {
    pub(super) graph: TermGraph,
    pub(super) checks: Vec<(CheckId, Check)>,
    /// The whole kernel comes first.
    pub(super) loops: Vec<LoopCost>,
    /// Those that end whatever the arguments.
    pub(super) finite_loops: BTreeSet<Label>,
}

impl Trace {
    pub(super) fn new(kernel: &Kernel) -> Self {
        let mut tracer = Tracer {
            kernel,
            symbols: Symbols::default(),
            values: vec![None; kernel.values.len()],
            variables: vec![VariableState::default(); kernel.variables.len()],
            declarations: 0,
            overwritten: Vec::new(),
            assigned: Vec::new(),
            is_left: vec![false; kernel.labels],
            current_loop: 0,
            current_arm: None,
            checks: Vec::new(),
            loops: vec![LoopCost::default()],
            finite_loops: BTreeSet::new(),
        };
        tracer.body(&kernel.body);
        let Tracer { symbols, checks, loops, finite_loops, .. } = tracer;
        Self { graph: symbols.graph, checks, loops, finite_loops }
    }
}

#[derive(Clone, Copy, Default)]
struct VariableState {
    now: TermId,
    /// Anything that it has held.
    ever: TermId,
    /// Its number among the declarations from 1, or 0 if it is a float or not declared yet.
    declared: usize,
}

struct Tracer<'a> {
    kernel: &'a Kernel,
    symbols: Symbols,
    values: Vec<Option<TermId>>,
    variables: Vec<VariableState>,
    declarations: usize,
    /// What variables held before, for the other arm of a branch.
    overwritten: Vec<(Variable, TermId)>,
    /// On any path through the open blocks.
    assigned: Vec<Variable>,
    /// By label, whether anything breaks to it.
    is_left: Vec<bool>,
    current_loop: usize,
    /// The condition of the innermost branch, and its value here.
    current_arm: Option<(TermId, bool)>,
    checks: Vec<(CheckId, Check)>,
    loops: Vec<LoopCost>,
    finite_loops: BTreeSet<Label>,
}

impl Tracer<'_> {
    /// Whether its end may be reached. The caller forgets what it has assumed.
    fn body(&mut self, body: &[Statement]) -> bool {
        stack::ensure(|| {
            // A statement after an endless one is never run, but its checks must be listed.
            body.iter().fold(true, |ends, statement| self.statement(statement) & ends)
        })
    }

    fn value(&mut self, value: Value) -> TermId {
        let unknown = LaunchTerm::Unknown(self.kernel.type_of(value));
        let node = *self.values[value.index()].get_or_insert_with(|| self.symbols.fresh(unknown));
        self.symbols.here(node)
    }

    fn type_of(&self, variable: Variable) -> Type {
        self.kernel.variables[variable.index()].ty
    }

    fn statement(&mut self, statement: &Statement) -> bool {
        self.loops[self.current_loop].work += match statement {
            Statement::Let(_, Expression::Apply(Op::Math(_), _)) => FUNCTION_WORK,
            Statement::Let(_, Expression::Apply(..)) | Statement::If { .. } => 1.0,
            Statement::Let(..) | Statement::Declare(..) | Statement::Assign(..) => 0.0,
            _ => ACCESS_WORK,
        };
        match *statement {
            Statement::Let(value, ref expression) => {
                self.values[value.index()] = self.expression(value, expression);
            }
            Statement::Declare(variable, value) if is_traced(self.type_of(variable)) => {
                self.declarations += 1;
                let now = self.value(value);
                self.variables[variable.index()] =
                    VariableState { now, ever: now, declared: self.declarations };
            }
            Statement::Assign(variable, value) if is_traced(self.type_of(variable)) => {
                let node = self.value(value);
                self.assign(variable, node);
            }
            Statement::Check { condition, site, .. } => {
                let check = Check::Condition(self.value(condition), true);
                self.checks.push(((site, 0), check));
            }
            // It is not reached if the innermost branch around it goes the other way.
            Statement::Fail { site, .. } => {
                let unknown = || (self.symbols.fresh(LaunchTerm::Unknown(Type::Bool)), true);
                let (condition, holds) = self.current_arm.unwrap_or_else(unknown);
                self.checks.push(((site, 0), Check::Condition(condition, !holds)));
            }
            Statement::If { condition, ref then, ref otherwise } => {
                return self.branch(condition, then, otherwise);
            }
            Statement::Block(label, ref body) => return self.block(label, body, false),
            Statement::Loop(label, ref body) => return self.block(label, body, true),
            Statement::Break(label) => {
                self.is_left[label.index()] = true;
                return false;
            }
            _ => statement.address().into_iter().for_each(|address| self.access(address)),
        }
        true
    }

    fn expression(&mut self, value: Value, expression: &Expression) -> Option<TermId> {
        let to = Some(self.kernel.type_of(value)).filter(|&ty| is_traced(ty))?;
        let term = match *expression {
            Expression::Constant(constant) => LaunchTerm::Constant(constant),
            Expression::Parameter(position) => {
                let ScalarParameter { argument, shift, ty, .. } = self.kernel.parameters[position];
                LaunchTerm::Parameter { argument, shift, ty }
            }
            Expression::Id(id, axis) => LaunchTerm::Id(id, axis),
            Expression::Extent(view, axis) => {
                LaunchTerm::Extent { view: self.argument(view), axis }
            }
            Expression::Read(variable) => return Some(self.variables[variable.index()].now),
            Expression::Apply(op, ref operands) => {
                let from = self.kernel.type_of(operands[operands.len() - 1]);
                if !is_traced(from) {
                    return None;
                }
                let operands = operands.iter().map(|&operand| self.value(operand)).collect();
                LaunchTerm::Apply { op, from, to, operands }
            }
        };
        Some(self.symbols.pure(term))
    }

    fn argument(&self, view: MemoryId) -> usize {
        match self.kernel.memories[view.index()].space {
            Space::View { argument, .. } => argument,
            _ => unreachable!("only a view has coordinates and an extent"),
        }
    }

    fn access(&mut self, address: &Address) {
        for (position, index) in address.indices().enumerate() {
            let index = self.value(index);
            let check = match position.checked_sub(address.coordinates.len()) {
                None => {
                    Check::Coordinate { index, view: self.argument(address.memory), axis: position }
                }
                Some(k) => Check::Subscript { index, length: address.subscripts[k].length },
            };
            self.checks.push(((address.site, position), check));
        }
    }

    fn set(&mut self, variable: Variable, node: TermId) {
        let before = std::mem::replace(&mut self.variables[variable.index()].now, node);
        self.overwritten.push((variable, before));
    }

    fn assign(&mut self, variable: Variable, node: TermId) {
        self.set(variable, node);
        let ever = &mut self.variables[variable.index()].ever;
        *ever = self.symbols.fresh(LaunchTerm::Either(*ever, node));
        self.assigned.push(variable);
    }

    /// Whether `variable` is among the first `declarations`.
    fn is_outer(&self, variable: Variable, declarations: usize) -> bool {
        (1..=declarations).contains(&self.variables[variable.index()].declared)
    }

    /// What the arm leaves in the variables that it changes, if its end may be reached.
    fn arm(
        &mut self,
        condition: TermId,
        holds: bool,
        body: &[Statement],
    ) -> Option<BTreeMap<Variable, TermId>> {
        let (assumed, written, outer) =
            (self.symbols.mark(), self.overwritten.len(), self.declarations);
        self.symbols.assume(condition, holds);
        let outer_arm = self.current_arm.replace((condition, holds));
        let ends = self.body(body);
        self.current_arm = outer_arm;
        let mut changes = BTreeMap::new();
        for (variable, before) in self.overwritten.split_off(written).into_iter().rev() {
            let last = std::mem::replace(&mut self.variables[variable.index()].now, before);
            if self.is_outer(variable, outer) {
                changes.entry(variable).or_insert(last);
            }
        }
        self.symbols.forget(assumed);
        ends.then_some(changes)
    }

    fn branch(&mut self, condition: Value, then: &[Statement], otherwise: &[Statement]) -> bool {
        let condition = self.value(condition);
        match [self.arm(condition, true, then), self.arm(condition, false, otherwise)] {
            [None, None] => return false,
            [Some(then), Some(otherwise)] => {
                for &variable in BTreeSet::from_iter(then.keys().chain(otherwise.keys())) {
                    let (ty, before) = (self.type_of(variable), self.variables[variable.index()]);
                    let [a, b] = [&then, &otherwise]
                        .map(|changes| *changes.get(&variable).unwrap_or(&before.now));
                    let operands = [condition, a, b].into();
                    let choice = LaunchTerm::Apply { op: Op::Select, from: ty, to: ty, operands };
                    let node = self.symbols.pure(choice);
                    self.set(variable, node);
                }
            }
            [then, otherwise] => {
                self.symbols.assume(condition, then.is_some());
                for (variable, node) in then.or(otherwise).into_iter().flatten() {
                    self.set(variable, node);
                }
            }
        }
        true
    }

    fn block(&mut self, label: Label, body: &[Statement], is_loop: bool) -> bool {
        let (assumed, first, outer) = (self.symbols.mark(), self.assigned.len(), self.declarations);
        let ends = if is_loop { self.repeat(label, body) } else { self.body(body) };
        self.symbols.forget(assumed);
        let mut assigned = BTreeSet::from_iter(self.assigned.split_off(first));
        assigned.retain(|&variable| self.is_outer(variable, outer));
        let is_left = is_loop || self.is_left[label.index()];
        for &variable in assigned.iter().filter(|_| is_left) {
            let ever = self.variables[variable.index()].ever;
            let node = self.symbols.fresh(LaunchTerm::Either(ever, ever));
            self.set(variable, node);
        }
        self.assigned.extend(assigned);
        ends || is_left
    }

    fn repeat(&mut self, label: Label, body: &[Statement]) -> bool {
        let (mut carried, nodes_before) = (BTreeMap::new(), self.symbols.graph.terms.len());
        Statement::walk(body, &mut |statement| match *statement {
            Statement::Assign(variable, _) if self.is_outer(variable, self.declarations) => {
                carried.entry(variable).or_insert_with(|| {
                    let first = self.symbols.here(self.variables[variable.index()].now);
                    (first, self.symbols.fresh(LaunchTerm::Unknown(self.type_of(variable))))
                });
            }
            _ => {}
        });
        carried.iter().for_each(|(&variable, &(_, head))| self.set(variable, head));
        let (parent, own) = (self.current_loop, self.loops.len());
        self.loops.push(LoopCost { parent, label: Some(label), ..LoopCost::default() });
        self.current_loop = own;
        let repeats = self.body(body);
        self.current_loop = parent;
        for (variable, (first, head)) in carried {
            let next = self.symbols.here(self.variables[variable.index()].now);
            let counter =
                self.symbols.close_loop([head, first, next], self.type_of(variable), nodes_before);
            if counter.is_some_and(|counter| counter.ends) {
                self.finite_loops.insert(label);
            }
            self.loops[own].counter = self.loops[own].counter.or(counter);
        }
        self.finite_loops.extend((!repeats).then_some(label));
        repeats
    }
}

fn is_traced(ty: Type) -> bool {
    !ty.is_float()
}
