//! Branches and blocks. Cheap branches become selects.

use amp_core::{
    analysis::Interval,
    ir::{self, Op, Statement},
};

use super::{SsaBuilder, nodes::OpenBody, summary::Summary};
use crate::optimization::Optimization;
use crate::ssa::{Body, End, Inst, Label, Node};

/// Arms that together cost no more than this many simple operations are both computed.
const MAX_SPECULATED_COST: usize = 16;

pub(super) struct OpenLabel {
    source: ir::Label,
    /// Where the same label of the IR is open already, around a peeled loop.
    shadowed: Option<usize>,
    pub(super) label: Label,
    /// The slots that the statement may assign, and that outlive it.
    slots: Vec<usize>,
    /// What those held at each break so far.
    pub(super) arrivals: Vec<Vec<Node>>,
}

impl<'a> SsaBuilder<'a> {
    /// What it costs to run `insts` in lanes that do not need them, if that is harmless.
    fn speculation_cost(&self, insts: &[Inst]) -> Option<usize> {
        let cost = |inst: &Inst| match inst {
            Inst::Compute(node) => Some(match self.graph[*node].applied()?.0 {
                Op::Div | Op::Rem | Op::Sqrt => 8,
                _ => 1,
            }),
            _ => None,
        };
        insts.iter().map(cost).sum()
    }

    fn is_cheap(&self, insts: &[&[Inst]]) -> bool {
        let cost: Option<usize> = insts.iter().map(|insts| self.speculation_cost(insts)).sum();
        cost.is_some_and(|cost| cost <= MAX_SPECULATED_COST)
            && self.facts.disabled.allows(Optimization::IfConversion)
    }

    fn select(&mut self, condition: Node, then: &[Node], otherwise: &[Node]) -> Vec<Node> {
        let pairs = then.iter().zip(otherwise);
        pairs.map(|(&a, &b)| self.graph.apply(Op::Select, &[condition, a, b])).collect()
    }

    /// Defines the results of an instruction that began at `first_node`, from what reaches its end.
    pub(super) fn merge(
        &mut self,
        slots: &[usize],
        arrivals: &[Vec<Node>],
        first_node: Node,
    ) -> Vec<Node> {
        let mut results = Vec::new();
        for (position, &slot) in slots.iter().enumerate() {
            let first = arrivals[0][position];
            // It includes zero, which is what lane compaction gives an item whose path a race has changed.
            let ranges = arrivals.iter().map(|arrival| self.graph[arrival[position]].range);
            let result = self.graph.pinned_within(
                self.graph[first].ty,
                ranges.fold(Interval::new(0, 0), Interval::join),
            );
            let is_same = arrivals.iter().all(|arrival| arrival[position] == first);
            let is_known = is_same && self.graph.outlives(first, first_node);
            self.slots.set(slot, if is_known { first } else { result });
            results.push(result);
        }
        results
    }

    fn arm(&mut self, statements: &'a [Statement], slots: &[usize]) -> (Body, Node) {
        let (before, scope) = (self.slots.read(slots), self.graph.open());
        let first_node = scope.first_node;
        let end = self.statements(statements).unwrap_or_else(|| End::Next(self.slots.read(slots)));
        self.slots.write(slots, &before);
        (Body { insts: self.graph.close(scope), end }, first_node)
    }

    /// Makes two guards of one on `a && b` or `!(a || b)`, if that has just been found by a branch.
    fn split_guard(&mut self, stay: Node, label: Label, nodes: &[Node]) -> Option<()> {
        let (result, stays_if) = match self.graph[stay].applied() {
            Some((Op::Not, &[result])) => (result, false),
            _ => (stay, true),
        };
        let is_negation = |node: Node| self.graph[node].applied() == Some((Op::Not, &[result]));
        let position = (self.graph.insts.iter())
            .rposition(|inst| !matches!(*inst, Inst::Compute(node) if is_negation(node)))?;
        let Inst::If { arms, results, is_rare: false, .. } = &self.graph.insts[position] else {
            return None;
        };
        let is_leaving = |node: Node| self.graph[node].constant() == Some((!stays_if).into());
        let leaves = |arm: &Body| {
            arm.insts.is_empty() && matches!(&arm.end, End::Next(nodes) if is_leaving(nodes[0]))
        };
        if results[..] != [result] || nodes.iter().any(|&node| node == result || is_negation(node))
        {
            return None;
        }
        let leaving = arms.iter().position(leaves)?;
        let negation = self.graph.insts.split_off(position + 1);
        let Some(Inst::If { condition, arms: [first, second], .. }) = self.graph.insts.pop() else {
            unreachable!("it was found above")
        };
        let Body { insts, end: End::Next(last) } = (if leaving == 0 { second } else { first })
        else {
            unreachable!("both arms fall through")
        };
        // Labels rise with their depth.
        self.arrive(self.open_labels.partition_point(|open| open.label < label), nodes.to_vec());
        let guard_on = |this: &mut Self, condition, wanted| {
            let stay = if wanted { condition } else { this.not(condition) };
            this.guard(stay, Body { insts: Vec::new(), end: End::Break(label, nodes.to_vec()) });
        };
        guard_on(self, condition, leaving == 1);
        self.graph.splice(insts);
        guard_on(self, last[0], stays_if);
        self.graph.settle(result, stays_if.into());
        self.graph.insts.extend(negation);
        Some(())
    }

    fn guard(&mut self, stay: Node, mut exit: Body) {
        if let (End::Break(label, nodes), []) = (&exit.end, &exit.insts[..])
            && self.split_guard(stay, *label, nodes).is_some()
        {
            return;
        }
        if matches!(exit.end, End::Break(..))
            && self.speculation_cost(&exit.insts).is_some_and(|cost| cost <= 2)
        {
            self.graph.splice(exit.insts.drain(..));
        }
        self.graph.insts.push(Inst::Guard { stay, exit });
    }

    pub(super) fn branch(
        &mut self,
        summary: &Summary,
        condition: ir::Value,
        then: &'a [Statement],
        otherwise: &'a [Statement],
    ) -> Option<End> {
        let is_rare = condition.index() >= self.first_expanded && !summary.has_loop;
        let condition = self.node(condition);
        if let Some(holds) = self.graph[condition].constant() {
            self.folded_branches += 1;
            return self.statements(if holds.bits() != 0 { then } else { otherwise });
        }
        let slots = self.slots.assigned_by(summary);
        let leaves = |arm: &[Statement]| {
            matches!(arm.last(), Some(Statement::Break(_) | Statement::Fail { .. }))
        };
        if leaves(otherwise) && !leaves(then) {
            let (exit, _) = self.arm(otherwise, &slots);
            self.guard(condition, exit);
            return self.statements(then);
        }
        let (first, first_node) = self.arm(then, &slots);
        let End::Next(first_nodes) = &first.end else {
            let stay = self.not(condition);
            self.guard(stay, first);
            return self.statements(otherwise);
        };
        let first_nodes = first_nodes.clone();
        let (second, _) = self.arm(otherwise, &slots);
        let End::Next(second_nodes) = &second.end else {
            self.guard(condition, second);
            self.graph.splice(first.insts);
            self.slots.write(&slots, &first_nodes);
            return None;
        };
        let second_nodes = second_nodes.clone();
        if !is_rare && self.is_cheap(&[&first.insts, &second.insts]) {
            self.graph.splice(first.insts.into_iter().chain(second.insts));
            let selected = self.select(condition, &first_nodes, &second_nodes);
            self.slots.write(&slots, &selected);
        } else {
            let results = self.merge(&slots, &[first_nodes, second_nodes], first_node);
            self.graph.insts.push(Inst::If { condition, arms: [first, second], results, is_rare });
        }
        None
    }

    fn arrive(&mut self, depth: usize, nodes: Vec<Node>) {
        self.open_labels[depth].arrivals.push(nodes);
        self.break_log.push((depth, self.open_labels[depth].label));
    }

    pub(super) fn leave(&mut self, source: ir::Label) -> End {
        let depth = self.depths[source.index()].expect("a break is inside its label");
        let nodes = self.slots.read(&self.open_labels[depth].slots);
        self.arrive(depth, nodes.clone());
        End::Break(self.open_labels[depth].label, nodes)
    }

    pub(super) fn enter(&mut self, source: ir::Label, summary: &Summary) -> OpenBody {
        let (label, slots) = (self.labels, self.slots.assigned_by(summary));
        self.labels += 1;
        let shadowed = self.depths[source.index()].replace(self.open_labels.len());
        self.open_labels.push(OpenLabel { source, shadowed, label, slots, arrivals: Vec::new() });
        self.graph.open()
    }

    pub(super) fn close_label(&mut self) -> OpenLabel {
        let open = self.open_labels.pop().expect("labels nest");
        self.depths[open.source.index()] = open.shadowed;
        open
    }

    pub(super) fn block(
        &mut self,
        source: ir::Label,
        body: &'a [Statement],
        summary: &Summary,
    ) -> Option<End> {
        // Most inlined functions return only at their end.
        match (self.summaries.breaks_to(source), body) {
            (0, _) => return self.statements(body),
            (1, [before @ .., Statement::Break(label)]) if *label == source => {
                return self.statements(before);
            }
            _ => {}
        }
        let scope = self.enter(source, summary);
        let end = self.statements(body).unwrap_or_else(|| self.leave(source));
        self.finish_block(scope, end)
    }

    pub(super) fn finish_block(&mut self, scope: OpenBody, end: End) -> Option<End> {
        let OpenLabel { label, slots, arrivals, .. } = self.close_label();
        let first_node = scope.first_node;
        let mut insts = self.graph.close(scope);
        if arrivals.is_empty() {
            self.graph.splice(insts);
            return Some(end);
        }
        if let End::Break(target, last) = &end
            && *target == label
            && let Some(nodes) = self.flatten(label, &mut insts, last, arrivals.len() - 1)
        {
            self.slots.write(&slots, &nodes);
            return None;
        }
        let results = self.merge(&slots, &arrivals, first_node);
        self.graph.insts.push(Inst::Block { label, body: Body { insts, end }, results });
        None
    }

    /// Dissolves a block whose `early` breaks skip only cheap instructions, and gives its results.
    fn flatten(
        &mut self,
        label: Label,
        insts: &mut Vec<Inst>,
        last: &[Node],
        early: usize,
    ) -> Option<Vec<Node>> {
        let (mut cost, mut breaks) = (0, 0);
        for inst in insts.iter() {
            match inst {
                Inst::Guard { exit: Body { insts, end: End::Break(target, _) }, .. }
                    if *target == label =>
                {
                    cost += self.speculation_cost(insts)?;
                    breaks += 1;
                }
                _ if breaks > 0 => cost += self.speculation_cost(std::slice::from_ref(inst))?,
                _ => {}
            }
        }
        if breaks != early || cost > MAX_SPECULATED_COST {
            return None;
        }
        let mut exits = Vec::new();
        for inst in insts.drain(..) {
            match inst {
                Inst::Guard { stay, exit: Body { insts, end: End::Break(target, nodes) } }
                    if target == label =>
                {
                    self.graph.splice(insts);
                    exits.push((stay, nodes));
                }
                other => self.graph.splice([other]),
            }
        }
        Some(
            exits
                .iter()
                .rfold(last.to_vec(), |later, (stay, nodes)| self.select(*stay, &later, nodes)),
        )
    }
}
