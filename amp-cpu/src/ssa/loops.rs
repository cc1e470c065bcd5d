//! From the shared IR to SSA form: loops. Short ones with constant bounds are unrolled.

use amp_core::ir::{self, Expression, Statement};
use rustc_hash::FxHashSet;

use super::{Body, Carried, End, Inst, build::SsaBuilder, control::OpenLabel, graph::Scope};

/// Unrolling gives up after this many statements of the IR, most of which fold away, or when they
/// have made this many nodes.
const MAX_UNROLLED_STATEMENTS: usize = 16_000;
const MAX_UNROLLED_NODES: usize = 600;
const MAX_UNROLLED_ITERATIONS: usize = 32;

const MAX_PEELED_STATEMENTS: usize = 600;

impl SsaBuilder<'_> {
    pub(super) fn repeat(&mut self, source: ir::Label, body: &[Statement]) -> Option<End> {
        if let Some((scope, end)) = self.unroll(source, body) {
            return self.finish_block(scope, end);
        }
        if !self.repeats_a_load(body) {
            return self.iterations(source, body);
        }
        // With its first iteration in front of it, the loop finds that value already loaded.
        let scope = self.enter(source, body);
        let end = self.statements(body).or_else(|| self.iterations(source, body));
        let end = end.unwrap_or_else(|| self.leave(source));
        self.finish_block(scope, end)
    }

    /// Whether a small innermost loop has a load that gives the same value in each iteration.
    fn repeats_a_load(&self, body: &[Statement]) -> bool {
        if has_loop(body) || size(body) > MAX_PEELED_STATEMENTS {
            return false;
        }
        let (mut after, mut assigned) = (self.versions.clone(), FxHashSet::default());
        Statement::walk(body, &mut |statement| {
            after.pass(statement);
            if let Statement::Declare(variable, _) | Statement::Assign(variable, _) = statement {
                assigned.insert(*variable);
            }
        });
        let (mut changing, mut found) = (FxHashSet::default(), false);
        Statement::walk(body, &mut |statement| match statement {
            Statement::Let(value, Expression::Read(variable)) if assigned.contains(variable) => {
                _ = changing.insert(*value)
            }
            Statement::Let(value, Expression::Apply(_, operands))
                if operands.iter().any(|operand| changing.contains(operand)) =>
            {
                _ = changing.insert(*value)
            }
            Statement::Atomic { old, .. } => _ = changing.insert(*old),
            Statement::Load { address, fields } => {
                let memory = address.memory;
                found |= after.of(memory) == self.versions.of(memory)
                    && self.promoted[memory.index()].is_none()
                    && !address.indices().any(|index| changing.contains(&index));
                changing.extend(fields.iter().map(|field| field.value));
            }
            _ => {}
        });
        found
    }

    fn iterations(&mut self, source: ir::Label, body: &[Statement]) -> Option<End> {
        Statement::walk(body, &mut |statement| self.versions.pass(statement));
        let scope = self.enter(source, body);
        let first_node = scope.first_node;
        let slots = self.open_label(source).slots.clone();
        let mut carried = Vec::new();
        for (&slot, first) in slots.iter().zip(self.read_slots(&slots)) {
            let node = self.graph.pinned(self.graph[first].ty);
            self.slots[slot] = Some(node);
            carried.push(Carried { node, first });
        }
        let end = self.statements(body).unwrap_or_else(|| End::Next(self.read_slots(&slots)));
        let OpenLabel { label, arrivals, .. } = self.close_label();
        let body = Body { insts: self.graph.close(scope), end };
        let results = match arrivals.is_empty() {
            true => Vec::new(),
            false => self.merge(&slots, &arrivals, first_node),
        };
        self.graph.insts.push(Inst::Loop { label, carried, body, results });
        arrivals.is_empty().then_some(End::Never)
    }

    /// Builds iteration after iteration for as long as constants decide that there is another. If the
    /// loop does not end that way, it undoes its work.
    fn unroll(&mut self, source: ir::Label, body: &[Statement]) -> Option<(Scope, End)> {
        let marks: Vec<_> = self.open_labels.iter().map(|open| open.arrivals.len()).collect();
        let scope = self.enter(source, body);
        let slots = self.open_label(source).slots.clone();
        let (before, start, made) = (self.read_slots(&slots), self.effort, self.graph.made);
        // Without a constant to count with, the first iteration would be built for nothing. For
        // nested loops that waste would double at each level.
        let may_count = before.iter().any(|&node| self.graph[node].constant().is_some());
        let is_small = size(body) <= MAX_UNROLLED_STATEMENTS / 8;
        let attempts = if may_count && is_small { MAX_UNROLLED_ITERATIONS + 1 } else { 0 };
        for _ in 0..attempts {
            let folded = self.folded_branches;
            if let Some(end) = self.statements(body) {
                return Some((scope, end));
            }
            if self.folded_branches == folded
                || self.graph.made - made > MAX_UNROLLED_NODES
                || self.effort - start > MAX_UNROLLED_STATEMENTS
            {
                break;
            }
        }
        self.close_label();
        self.graph.close(scope);
        self.write_slots(&slots, &before);
        for (open, arrivals) in self.open_labels.iter_mut().zip(marks) {
            open.arrivals.truncate(arrivals);
        }
        self.graph.made = made;
        None
    }
}

fn size(body: &[Statement]) -> usize {
    let mut size = 0;
    Statement::walk(body, &mut |_| size += 1);
    size
}

pub(super) fn has_loop(body: &[Statement]) -> bool {
    let mut has_loop = false;
    Statement::walk(body, &mut |statement| has_loop |= matches!(statement, Statement::Loop(..)));
    has_loop
}
