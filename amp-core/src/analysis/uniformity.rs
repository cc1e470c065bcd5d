//! Finds the values that may differ within a tile, and the statements that only some of its items
//! may run.
//!
//! The statements are numbered in order. A branch on a varying value makes its arms divergent, and
//! a divergent break makes the rest of its target so. Each is one range of numbers, and every
//! statement is marked at most once, so the time is close to linear.

use std::{collections::HashMap, ops::Range};

use super::identity;
use crate::{
    Error, Result,
    ir::{Expression, Id, Kernel, Label, Report, Space, Statement, Value},
    stack,
};

/// What a back end adds to the rules that hold everywhere. By those, `Id::Global`, `Id::Local` and
/// the old value of an atomic update vary. What is loaded from one shared address does not, since it
/// can differ only through a race.
pub trait UniformityRules {
    /// Whether the values that `statement` defines vary, whatever its operands.
    fn is_source(&self, _statement: &Statement) -> bool {
        false
    }

    /// Whether all items take the same arm of this `If`, even if its condition varies.
    fn is_agreed(&self, _branch: &Statement) -> bool {
        false
    }

    /// Whether items may leave this loop in different iterations, whatever its breaks.
    fn may_diverge(&self, _loop: Label) -> bool {
        false
    }
}

/// No more rules.
impl UniformityRules for () {}

/// Which values of a kernel are uniform in a tile, and which statements all its items run together.
pub struct Uniformity {
    varying: Vec<bool>,
    /// By the identity of a statement.
    positions: HashMap<usize, usize>,
    divergent: Marks,
}

impl Uniformity {
    /// Analyses `kernel`.
    pub fn new(kernel: &Kernel, rules: &impl UniformityRules) -> Self {
        let graph = Dependences::new(kernel);
        let mut solver = Solver {
            varying: vec![false; kernel.values.len()],
            divergent: Marks::new(graph.nodes.len()),
            pending: Vec::new(),
            graph,
        };
        solver.solve(rules);
        let identities = solver.graph.nodes.iter().map(|node| identity(node.statement));
        let positions = identities.zip(0..).collect();
        Self { varying: solver.varying, positions, divergent: solver.divergent }
    }

    /// Whether the items that compute `value` together may get different results.
    ///
    /// In divergent code, the answer may be yes although they do not.
    pub fn varies(&self, value: Value) -> bool {
        self.varying[value.index()]
    }

    /// Whether only some items of a tile may run `statement`, which must lie in the kernel.
    pub fn is_divergent(&self, statement: &Statement) -> bool {
        self.divergent.is_marked(self.positions[&identity(statement)])
    }
}

/// Refuses a barrier that only some items of a tile might reach.
pub(crate) fn check_barriers(kernel: &Kernel) -> Result<()> {
    if !kernel.tiled {
        return Ok(());
    }
    let (uniformity, mut first) = (Uniformity::new(kernel, &()), None);
    kernel.walk(|statement| match statement {
        Statement::Barrier(_, site) if uniformity.is_divergent(statement) => {
            first.get_or_insert(&kernel.sites[site.index()]);
        }
        _ => {}
    });
    let Some(site) = first else { return Ok(()) };
    let Report::Fault(kind) = site.report else { unreachable!("a barrier's site is a fault") };
    let (cause, location) = ((site.describe)(&[]), site.location);
    let reason = "a condition around it, or an earlier `return`, `break` or `continue`, depends on the work-item";
    Err(Error::new(kind, format!("{cause} at {location}: {reason}")))
}

struct Node<'a> {
    statement: &'a Statement,
    /// The position after it and all that is nested in it.
    end: usize,
    /// For a break or a write, the first position that can follow it: its own, or that of the
    /// outermost loop that it does not leave and in which its variable lives on.
    reach: usize,
}

/// The statements in order, with what depends on each.
struct Dependences<'a> {
    kernel: &'a Kernel,
    nodes: Vec<Node<'a>>,
    /// By value: the positions that use it.
    uses: Vec<Vec<usize>>,
    /// By variable and then by local array: the positions that read it, in order.
    reads: Vec<Vec<usize>>,
    /// Where each of those is declared.
    declarations: Vec<usize>,
    /// By label: the position of its block or loop.
    targets: Vec<usize>,
    open_loops: Vec<usize>,
}

impl<'a> Dependences<'a> {
    fn new(kernel: &'a Kernel) -> Self {
        let cells = kernel.variables.len() + kernel.memories.len();
        let mut graph = Self {
            kernel,
            nodes: Vec::new(),
            uses: vec![Vec::new(); kernel.values.len()],
            reads: vec![Vec::new(); cells],
            declarations: vec![0; cells],
            targets: vec![0; kernel.labels],
            open_loops: Vec::new(),
        };
        graph.add(&kernel.body);
        graph
    }

    /// The variable or local array that `statement` reads or writes.
    fn cell(&self, statement: &Statement) -> Option<usize> {
        match statement {
            Statement::Let(_, Expression::Read(variable))
            | Statement::Declare(variable, _)
            | Statement::Assign(variable, _) => Some(variable.index()),
            _ => {
                let memory = statement.address()?.memory.index();
                let is_local = self.kernel.memories[memory].space == Space::Local;
                is_local.then_some(self.kernel.variables.len() + memory)
            }
        }
    }

    fn add(&mut self, body: &'a [Statement]) {
        for statement in body {
            let position = self.nodes.len();
            statement.operands().iter().for_each(|value| self.uses[value.index()].push(position));
            let mut origin = position;
            match (statement, self.cell(statement)) {
                (Statement::Declare(..), Some(cell)) => self.declarations[cell] = position,
                (Statement::Let(..) | Statement::Load { .. }, Some(cell)) => {
                    self.reads[cell].push(position)
                }
                (_, Some(cell)) => origin = self.declarations[cell],
                (Statement::Break(label), _) => origin = self.targets[label.index()],
                (Statement::Block(label, _) | Statement::Loop(label, _), _) => {
                    self.targets[label.index()] = position
                }
                _ => {}
            }
            let outermost = self.open_loops.partition_point(|&start| start < origin);
            let reach = self.open_loops.get(outermost).copied().unwrap_or(position);
            self.nodes.push(Node { statement, end: position + 1, reach });
            let is_loop = matches!(statement, Statement::Loop(..));
            self.open_loops.extend(is_loop.then_some(position));
            statement.bodies().for_each(|body| stack::ensure(|| self.add(body)));
            self.open_loops.pop_if(|_| is_loop);
            self.nodes[position].end = self.nodes.len();
        }
    }
}

struct Solver<'a> {
    graph: Dependences<'a>,
    varying: Vec<bool>,
    divergent: Marks,
    /// Statements with an input that varies, and breaks and writes that are divergent.
    pending: Vec<usize>,
}

impl Solver<'_> {
    fn solve(&mut self, rules: &impl UniformityRules) {
        for position in 0..self.graph.nodes.len() {
            let Node { statement, end, .. } = self.graph.nodes[position];
            match statement {
                Statement::Loop(label, _) if rules.may_diverge(*label) => {
                    self.diverge(position + 1..end)
                }
                Statement::Let(_, Expression::Id(Id::Global | Id::Local, _))
                | Statement::Atomic { .. } => self.vary(statement),
                _ if rules.is_source(statement) => self.vary(statement),
                _ => {}
            }
        }
        while let Some(position) = self.pending.pop() {
            let Node { statement, end, reach } = self.graph.nodes[position];
            match statement {
                Statement::If { .. } if rules.is_agreed(statement) => {}
                Statement::If { .. } => self.diverge(position + 1..end),
                Statement::Break(label) => {
                    let target = self.graph.targets[label.index()];
                    self.diverge(reach + 1..self.graph.nodes[target].end);
                }
                Statement::Declare(..) | Statement::Assign(..) | Statement::Store { .. } => {
                    let Some(cell) = self.graph.cell(statement) else { continue };
                    let reads = &mut self.graph.reads[cell];
                    self.pending.extend(reads.drain(reads.partition_point(|&read| read < reach)..));
                }
                _ => self.vary(statement),
            }
        }
    }

    fn vary(&mut self, statement: &Statement) {
        for value in statement.results() {
            self.varying[value.index()] = true;
            self.pending.append(&mut self.graph.uses[value.index()]);
        }
    }

    fn diverge(&mut self, range: Range<usize>) {
        let mut position = range.start;
        while let Some(marked) = self.divergent.mark_first(position..range.end) {
            position = marked + 1;
            if let Statement::Break(_) | Statement::Assign(..) | Statement::Store { .. } =
                self.graph.nodes[marked].statement
            {
                self.pending.push(marked);
            }
        }
    }
}

/// A set of positions, in which a search skips those that are marked.
struct Marks {
    /// An unmarked position holds itself, and a marked one some later position to go on from.
    next: Vec<usize>,
}

impl Marks {
    fn new(count: usize) -> Self {
        Self { next: (0..=count).collect() }
    }

    fn is_marked(&self, position: usize) -> bool {
        self.next[position] != position
    }

    /// Marks the first position in `range` that is not marked, and gives it.
    fn mark_first(&mut self, range: Range<usize>) -> Option<usize> {
        let mut position = range.start;
        while self.is_marked(position) {
            self.next[position] = self.next[self.next[position]];
            position = self.next[position];
        }
        (position < range.end).then(|| {
            self.next[position] = position + 1;
            position
        })
    }
}
