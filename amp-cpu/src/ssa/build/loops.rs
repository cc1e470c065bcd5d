//! Loops. Short ones with constant bounds are unrolled.

use amp_core::{
    analysis::Interval,
    ir::{self, Expression, Op, Statement, Type},
};
use rustc_hash::FxHashSet;

use super::{SsaBuilder, branches::OpenLabel, nodes::OpenBody, summary::Summary};
use crate::optimization::Optimization;
use crate::ssa::{Body, Carried, End, Inst, Node, count::last_value, walk::discard};

/// Unrolling gives up after this many statements of the IR, most of which fold away, or when they
/// have made this many nodes.
const MAX_UNROLLED_STATEMENTS: usize = 16_000;
const MAX_UNROLLED_NODES: usize = 600;
const MAX_UNROLLED_ITERATIONS: usize = 32;

/// Unrolling may read this many statements, and so many more for each that the kernel has.
const UNROLLING_BUDGET: [usize; 2] = [200_000, 50];

const MAX_PEELED_STATEMENTS: usize = 600;

/// A loop of the IR.
#[derive(Clone, Copy)]
pub(super) struct SourceLoop<'a> {
    pub(super) label: ir::Label,
    pub(super) body: &'a [Statement],
    pub(super) summary: &'a Summary,
}

impl<'a> SsaBuilder<'a> {
    pub(super) fn repeat(&mut self, source: SourceLoop<'a>) -> Option<End> {
        if let Some((scope, end)) = self.unroll(source) {
            return self.finish_block(scope, end);
        }
        if !self.facts.disabled.allows(Optimization::Peeling) || !self.repeats_a_load(source) {
            return self.iterations(source);
        }
        // With its first iteration in front of it, the loop finds that value already loaded.
        let scope = self.enter(source.label, source.summary);
        let end = self.statements(source.body).or_else(|| self.iterations(source));
        let end = end.unwrap_or_else(|| self.leave(source.label));
        self.finish_block(scope, end)
    }

    /// Whether a small innermost loop has a load that gives the same value in each iteration.
    fn repeats_a_load(&self, SourceLoop { body, summary, .. }: SourceLoop<'_>) -> bool {
        if summary.has_loop || summary.has_fence || summary.size > MAX_PEELED_STATEMENTS {
            return false;
        }
        let mut assigned = FxHashSet::default();
        Statement::walk(body, &mut |statement| {
            if let Statement::Declare(variable, _) | Statement::Assign(variable, _) = statement {
                assigned.insert(*variable);
            }
        });
        let class = |memory: usize| self.versions.alias_class(memory);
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
                let memory = address.memory.index();
                found |= summary.memories.iter().all(|&written| class(written) != class(memory))
                    && self.slots.of_memory(memory).is_empty()
                    && !address.indices().any(|index| changing.contains(&index));
                changing.extend(fields.iter().map(|field| field.value));
            }
            _ => {}
        });
        found
    }

    fn iterations(&mut self, source: SourceLoop<'a>) -> Option<End> {
        source.summary.memories.iter().for_each(|&memory| self.versions.write(memory));
        if source.summary.has_fence {
            self.versions.fence();
        }
        let slots = self.slots.assigned_by(source.summary);
        let before = self.slots.read(&slots);
        let first =
            slots.iter().zip(&before).map(|(&slot, &first)| self.carried_form(source, slot, first));
        let first: Vec<_> = first.collect();
        let scope = self.enter(source.label, source.summary);
        let first_node = scope.first_node;
        let carried = first.into_iter().map(|(first, range)| Carried {
            node: self.graph.pinned_within(self.graph[first].ty, range),
            first,
        });
        let carried: Vec<_> = carried.collect();
        let current = self.convert(carried.iter().map(|carried| carried.node), &before);
        self.slots.write(&slots, &current);
        let end = self.statements(source.body).unwrap_or_else(|| {
            let next = self.slots.read(&slots);
            self.note_counters(source, &slots, [&before, &current, &next]);
            End::Next(
                self.convert(next.into_iter(), &Vec::from_iter(carried.iter().map(|c| c.node))),
            )
        });
        let OpenLabel { label, arrivals, .. } = self.close_label();
        let body = Body { insts: self.graph.close(scope), end };
        let results = match arrivals.is_empty() {
            true => Vec::new(),
            false => self.merge(&slots, &arrivals, first_node),
        };
        self.graph.insts.push(Inst::Loop { label, carried, body, results });
        arrivals.is_empty().then_some(End::Never)
    }

    /// Each of `nodes` in the type of its model.
    fn convert(&mut self, nodes: impl Iterator<Item = Node>, models: &[Node]) -> Vec<Node> {
        let cast = |(node, &model): (Node, &Node)| match self.graph[model].ty {
            ty if ty == self.graph[node].ty => node,
            ty => self.graph.apply(Op::Cast(ty), &[node]),
        };
        nodes.zip(models).map(cast).collect()
    }

    /// What a slot enters a loop as, and the range that it keeps to there.
    ///
    /// A 64-bit counter that is assumed to stay small counts in 32 bits. It gets its range only if it
    /// is the same for all items. Any other goes on counting in lanes that have left.
    fn carried_form(
        &mut self,
        source: SourceLoop<'_>,
        slot: usize,
        first: Node,
    ) -> (Node, Interval) {
        let (ty, start) = (self.graph[first].ty, self.graph[first].range);
        let last = self.assumed.counters.get(&(source.label, slot)).copied().flatten();
        let Some(last) = last.filter(|&last| start.is_within(Interval::new(0, last))) else {
            return (first, Interval::any(ty));
        };
        let range = if self.graph.is_fixed(first) {
            Interval::new(start.low, last)
        } else {
            Interval::any(Type::U32)
        };
        let small = if range.fits(Type::I32) { Type::I32 } else { Type::U32 };
        (self.graph.apply(Op::Cast(small), &[first]), range)
    }

    /// Finds how far each 64-bit slot counts, from what it holds before the loop, at the start of an
    /// iteration and at its end.
    fn note_counters(
        &mut self,
        source: SourceLoop<'_>,
        slots: &[usize],
        [before, current, next]: [&[Node]; 3],
    ) {
        let guards = self.graph.insts.iter().filter_map(|inst| match inst {
            Inst::Guard { stay, .. } => Some(*stay),
            _ => None,
        });
        let guards: Vec<_> = guards.take(4).collect();
        for (position, &slot) in slots.iter().enumerate() {
            let first = &self.graph[before[position]];
            if first.ty.is_integer() && first.ty.bits() == 64 {
                let last =
                    |&stay| last_value(&self.graph.nodes, stay, current[position], next[position]);
                let last =
                    guards.iter().filter_map(last).min().map(|last| last.max(first.range.high));
                let last = last.filter(|&last| first.range.low >= 0 && last <= u32::MAX.into());
                let found = self.counters.entry((source.label, slot)).or_insert(last);
                *found = found.zip(last).map(|(found, last)| found.max(last));
            }
        }
    }

    /// Builds iteration after iteration for as long as constants decide that there is another. If
    /// the loop does not end that way, it undoes its work.
    fn unroll(&mut self, source: SourceLoop<'a>) -> Option<(OpenBody, End)> {
        let slots = self.slots.assigned_by(source.summary);
        let (before, start, made) = (self.slots.read(&slots), self.effort, self.graph.made);
        let budget = UNROLLING_BUDGET[0] + UNROLLING_BUDGET[1] * self.summaries.size;
        // Trying again whenever the loop around it is built would double the work at each level.
        let is_promising = !self.rolled.contains(&source.label)
            && before.iter().any(|&node| self.graph[node].constant().is_some())
            && source.summary.size <= MAX_UNROLLED_STATEMENTS / 8
            && self.effort < budget
            && self.facts.disabled.allows(Optimization::Unrolling);
        if !is_promising {
            return None;
        }
        let (breaks, scope) = (self.break_log.len(), self.enter(source.label, source.summary));
        for _ in 0..=MAX_UNROLLED_ITERATIONS {
            let folded = self.folded_branches;
            if let Some(end) = self.statements(source.body) {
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
        discard(self.graph.close(scope));
        self.slots.write(&slots, &before);
        for (depth, label) in self.break_log.drain(breaks..) {
            let open = self.open_labels.get_mut(depth).filter(|open| open.label == label);
            open.and_then(|open| open.arrivals.pop());
        }
        self.graph.made = made;
        self.rolled.insert(source.label);
        None
    }
}
