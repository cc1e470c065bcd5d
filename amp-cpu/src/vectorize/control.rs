//! Control flow under masks.

use amp_core::ir::{Op, Type};

use super::{Lanes, Purpose};
use crate::{
    mir::{Join, VReg},
    ssa::{Body, Carried, End, Inst, Label, Node, ROOT},
};

/// The end of an open block, loop or arm.
pub(super) struct Target<'a> {
    label: Option<Label>,
    join: Join,
    /// Whether lanes may wait there for others. Their results are then blended in as they leave.
    divergent: bool,
    results: &'a [Node],
    /// Its part of the state: the results, then perhaps the masks of the lanes that have arrived.
    state: std::ops::Range<usize>,
    /// Only needed if lanes may also leave for somewhere farther out.
    counts_arrivals: bool,
}

impl<'a> Lanes<'a> {
    /// The active lanes of each part.
    pub(super) fn mask(&self) -> Vec<VReg> {
        self.state[..self.gang.parts()].to_vec()
    }

    fn set_mask(&mut self, mask: &[VReg]) {
        self.state[..mask.len()].copy_from_slice(mask);
    }

    pub(super) fn is_full(&self) -> bool {
        self.mask().into_iter().all(|mask| self.code.is_full(mask))
    }

    /// The active lanes in which `condition` is `wanted`.
    pub(super) fn mask_where(&mut self, condition: Node, wanted: bool) -> Vec<VReg> {
        let pairs = self.mask().into_iter().zip(self.masks(condition));
        pairs
            .map(|(active, holds)| match wanted {
                true => self.code.mask(Op::And, active, holds),
                false => self.code.mask_without(active, holds),
            })
            .collect()
    }

    /// The open targets that lanes may leave `bodies` for.
    fn exits(&self, bodies: &[Body]) -> Vec<usize> {
        let mut labels = Vec::new();
        bodies.iter().for_each(|body| body.collect_exits(&mut labels));
        labels.retain(|&label| label != ROOT || !self.divergence.failure_stops_tile);
        let is_exit = |&target: &usize| {
            self.targets[target].label.is_some_and(|label| labels.contains(&label))
        };
        (0..self.targets.len()).filter(is_exit).collect()
    }

    pub(super) fn open(
        &mut self,
        label: Option<Label>,
        divergent: bool,
        results: &'a [Node],
        counts_arrivals: bool,
    ) {
        let start = self.state.len();
        let undefined = self.undefined(results.iter().copied());
        self.state.extend(undefined);
        if counts_arrivals {
            self.state.extend(vec![self.code.uniform_mask(false); self.gang.parts()]);
        }
        let state = start..self.state.len();
        self.targets.push(Target {
            label,
            join: Join::default(),
            divergent,
            results,
            state,
            counts_arrivals,
        });
        self.code.open_scope();
    }

    /// Lands at the innermost target, defines its results, and gives the lanes that arrived.
    pub(super) fn close(&mut self) -> Option<Vec<VReg>> {
        let target = self.targets.pop().expect("targets nest");
        self.code.close_scope();
        self.code.land(target.join, &mut self.state);
        let collected = self.state.split_off(target.state.start);
        self.unpack(target.results.iter().copied(), &collected);
        target.counts_arrivals.then(|| collected[collected.len() - self.gang.parts()..].to_vec())
    }

    fn jump_unless(&mut self, condition: VReg, target: usize) {
        let target = &mut self.targets[target];
        self.code.jump_unless(condition, &mut target.join, &self.state[..target.state.end]);
    }

    /// Unless `condition` holds, no lane is left here, so it goes on where others may be waiting.
    fn rejoin_unless(&mut self, condition: VReg) {
        let waiting = self.targets.iter().rposition(|target| target.divergent);
        self.jump_unless(condition, waiting.unwrap_or(0));
    }

    fn continue_with(&mut self, mask: &[VReg]) {
        self.set_mask(mask);
        let any = self.code.any_lane(mask);
        self.rejoin_unless(any);
    }

    /// Gives a target its results for the active lanes. A lane that turns out to stay gets others
    /// later, so that does no harm.
    fn deliver(&mut self, target: usize, nodes: &[Node]) {
        let Target { results, divergent, ref state, .. } = self.targets[target];
        let (mut position, mask) = (state.start, self.mask());
        for (&node, &result) in nodes.iter().zip(results) {
            let mut registers = self.pack(&[node], &[result]);
            if divergent {
                let old = self.state[position..][..registers.len()].to_vec();
                self.blend_parts(self.ty(result), &mask, &mut registers, &old);
            }
            self.state[position..][..registers.len()].copy_from_slice(&registers);
            position += registers.len();
        }
    }

    fn note_arrival(&mut self, target: usize, leaving: &[VReg]) {
        if self.targets[target].counts_arrivals {
            let end = self.targets[target].state.end;
            for (arrived, &leaving) in self.state[end - leaving.len()..end].iter_mut().zip(leaving)
            {
                *arrived = self.code.mask(Op::Or, *arrived, leaving);
            }
        }
    }

    fn target_of(&self, label: Label) -> usize {
        self.targets
            .iter()
            .rposition(|target| target.label == Some(label))
            .expect("a break is inside its label")
    }

    /// All active lanes go to `target`, which has their results.
    fn leave_unless(&mut self, condition: VReg, target: usize) {
        if !self.targets[target].divergent {
            return self.jump_unless(condition, target);
        }
        let staying = self.state.clone();
        self.note_arrival(target, &self.mask());
        let none = self.code.uniform_mask(false);
        self.set_mask(&vec![none; self.gang.parts()]);
        self.rejoin_unless(condition);
        self.state = staying;
    }

    pub(super) fn leave(&mut self, label: Label, nodes: &[Node]) {
        let (target, never) = (self.target_of(label), self.code.constant(0));
        self.deliver(target, nodes);
        self.leave_unless(never, target);
    }

    /// The active lanes of `leaving` break to `label`, which is divergent.
    pub(super) fn leave_where(&mut self, leaving: &[VReg], label: Label, nodes: &[Node]) {
        let target = self.target_of(label);
        self.deliver(target, nodes);
        let pairs = self.mask().into_iter().zip(leaving);
        let split = |(active, &leaving)| {
            (self.code.mask_without(active, leaving), self.code.mask(Op::And, active, leaving))
        };
        let (staying, leaving): (Vec<_>, Vec<_>) = pairs.map(split).unzip();
        self.note_arrival(target, &leaving);
        self.continue_with(&staying);
    }

    /// Gives the nodes with which `body` falls through, if it does.
    pub(super) fn body(&mut self, body: &'a Body) -> Option<&'a [Node]> {
        let was_cold = self.code.is_cold();
        if matches!(body.end, End::Fail(_)) && self.targets.len() > 1 {
            self.code.set_cold(true);
        }
        body.insts.iter().for_each(|inst| self.inst(inst));
        match &body.end {
            End::Next(nodes) => return Some(nodes),
            End::Break(label, nodes) => self.leave(*label, nodes),
            End::Fail(message) if self.divergence.failure_stops_tile => {
                self.stop_with(Purpose::FailTile, message, &self.mask());
            }
            End::Fail(message) => {
                self.call_with(Purpose::Fail, message);
                self.leave(ROOT, &[]);
            }
            End::Never => self.code.unreachable(),
        }
        self.code.set_cold(was_cold);
        None
    }

    fn inst(&mut self, inst: &'a Inst) {
        match inst {
            Inst::Compute(node) => self.compute(*node),
            Inst::Load(access, fields) => self.load(access, fields),
            Inst::Store(access, fields) => self.store(access, fields),
            Inst::Atomic(access, atomic) => self.atomic(access, atomic),
            Inst::If { condition, arms: [rare, usual], results, is_rare: true } => {
                self.rare_branch(*condition, rare, usual, results);
            }
            Inst::If { condition, arms, results, .. }
                if self.divergence[*condition].is_uniform() =>
            {
                self.uniform_branch(*condition, arms, results);
            }
            Inst::If { condition, arms, results, .. } => {
                self.divergent_branch(*condition, arms, results)
            }
            Inst::Guard { stay, exit } => self.guard(*stay, exit),
            Inst::Block { label, body, results } => self.block(*label, body, results),
            Inst::Loop { label, carried, body, results } => match self.batch {
                Some(batch) if batch.replaces(*label) => self.replace_loop(batch),
                _ => {
                    self.labelled(*label, body, results, |this| this.any_iterations(carried, body))
                }
            },
            Inst::Barrier => self.barrier(),
            Inst::Check(condition, message) => self.check(*condition, message),
            Inst::Print(message) => self.call_with(Purpose::Print, message),
        }
    }

    /// Runs `body` unless `skip` holds, in which case the state stays as it is.
    pub(super) fn unless(&mut self, skip: VReg, body: impl FnOnce(&mut Self)) {
        let mut after = Join::default();
        self.code.jump_if(skip, &mut after, &self.state);
        self.code.open_scope();
        body(self);
        self.code.close_scope();
        self.code.land(after, &mut self.state);
    }

    fn uniform_branch(&mut self, condition: Node, arms: &'a [Body; 2], results: &'a [Node]) {
        let holds = self.scalar(condition, 0);
        self.open(None, false, results, false);
        let (target, never) = (self.targets.len() - 1, self.code.constant(0));
        let arm = |this: &mut Self, arm| {
            let nodes = this.body(arm).unwrap_or_default();
            this.deliver(target, nodes);
            this.jump_unless(never, target);
        };
        // The last path into a join sets its registers, and that should be the one that does work.
        let first = usize::from(arms[1].insts.is_empty());
        let skip = if first == 0 { self.code.not(holds) } else { holds };
        self.unless(skip, |this| arm(this, &arms[first]));
        arm(self, &arms[1 - first]);
        self.close();
    }

    /// Runs `body` under `mask`, with its results for the innermost target, and gives the lanes that
    /// reach its end.
    fn arm(&mut self, mask: &[VReg], body: &'a Body) -> Vec<VReg> {
        let outer = self.targets.len() - 1;
        self.open(None, true, &[], false);
        self.set_mask(mask);
        if !body.insts.is_empty() || !matches!(body.end, End::Next(_)) {
            self.continue_with(mask);
        }
        if let Some(nodes) = self.body(body) {
            self.deliver(outer, nodes);
        }
        self.close();
        self.mask()
    }

    fn divergent_branch(&mut self, condition: Node, arms: &'a [Body; 2], results: &'a [Node]) {
        let (before, may_leave) = (self.mask(), !self.exits(arms).is_empty());
        let masks = [true, false].map(|wanted| self.mask_where(condition, wanted));
        self.open(None, true, results, false);
        // An empty arm goes first, where its results need no blend.
        let order = if arms[1].insts.is_empty() { [1, 0] } else { [0, 1] };
        let [first, second] = order.map(|arm| self.arm(&masks[arm], &arms[arm]));
        let after: Vec<_> =
            first.into_iter().zip(second).map(|(a, b)| self.code.mask(Op::Or, a, b)).collect();
        self.set_mask(&after);
        self.close();
        if may_leave { self.continue_with(&self.mask()) } else { self.set_mask(&before) }
    }

    fn guard(&mut self, stay: Node, exit: &'a Body) {
        if self.divergence[stay].is_uniform() {
            let holds = self.scalar(stay, 0);
            return self.unless(holds, |this| _ = this.body(exit));
        }
        if let (End::Break(label, nodes), []) = (&exit.end, &exit.insts[..]) {
            let target = self.target_of(*label);
            self.deliver(target, nodes);
            return self.break_unless(stay, target);
        }
        let before = self.mask();
        let [staying, leaving] = [true, false].map(|wanted| self.mask_where(stay, wanted));
        self.arm(&leaving, exit);
        match self.exits(std::slice::from_ref(exit)).is_empty() {
            true => self.set_mask(&before),
            false => self.continue_with(&staying),
        }
    }

    /// A loop's condition often has a uniform part, such as a limit on its iterations. That part needs
    /// no mask.
    fn break_unless(&mut self, stay: Node, target: usize) {
        if self.divergence[stay].is_uniform() {
            let holds = self.scalar(stay, 0);
            return self.leave_unless(holds, target);
        }
        if let Some((Op::And, &[a, b])) = self.function[stay].applied()
            && (self.divergence[a].is_uniform() || self.divergence[b].is_uniform())
        {
            return [a, b].into_iter().for_each(|term| self.break_unless(term, target));
        }
        let [staying, leaving] = [true, false].map(|wanted| self.mask_where(stay, wanted));
        self.note_arrival(target, &leaving);
        self.continue_with(&staying);
    }

    fn labelled(
        &mut self,
        label: Label,
        body: &Body,
        results: &'a [Node],
        inside: impl FnOnce(&mut Self),
    ) {
        let (before, divergent) = (self.mask(), self.divergence.divergent[label]);
        let may_leave = !self.exits(std::slice::from_ref(body)).is_empty();
        self.open(Some(label), divergent, results, divergent && may_leave);
        inside(self);
        match self.close() {
            Some(arrived) => self.continue_with(&arrived),
            None if !may_leave => self.set_mask(&before),
            None => {}
        }
    }

    pub(super) fn block(&mut self, label: Label, body: &'a Body, results: &'a [Node]) {
        self.labelled(label, body, results, |this| {
            if let Some(nodes) = this.body(body) {
                this.leave(label, nodes);
            }
        });
    }

    /// After `limit` iterations, the code goes on with the carried nodes as they would be in the next.
    pub(super) fn iterations(&mut self, carried: &[Carried], body: &'a Body, limit: Option<VReg>) {
        let (nodes, first): (Vec<_>, Vec<_>) = carried.iter().map(|c| (c.node, c.first)).unzip();
        let mut waiting = self.exits(std::slice::from_ref(body));
        waiting.retain(|&target| self.targets[target].divergent);
        let mask = if waiting.is_empty() { 0..0 } else { 0..self.gang.parts() };
        let collected = waiting.iter().flat_map(|&target| self.targets[target].state.clone());
        let changing: Vec<_> = collected.chain(mask).collect();
        let pack = |this: &mut Self, sources: &[Node]| {
            let mut registers = this.pack(sources, &nodes);
            registers.extend(changing.iter().map(|&position| this.state[position]));
            registers
        };
        let unpack = |this: &mut Self, registers: &[VReg]| {
            this.unpack(nodes.iter().copied(), registers);
            let state = &registers[registers.len() - changing.len()..];
            changing.iter().zip(state).for_each(|(&position, &reg)| this.state[position] = reg);
        };
        let mut first = pack(self, &first);
        first.extend(limit);
        let mut current = self.code.begin_loop(&first);
        let left = limit.and_then(|_| current.pop());
        unpack(self, &current);
        let mut next = self.body(body).map_or(current, |next| pack(self, next));
        let Some(left) = left else { return self.code.end_loop(&next) };
        let (left, zero) =
            (self.code.scalar_with(Op::Add, Type::U64, left, -1), self.code.constant(0));
        let (goes_on, mut paused) =
            (self.code.test(Op::Ne, Type::U64, left, zero), Join::default());
        self.code.jump_unless(goes_on, &mut paused, &next);
        self.code.end_loop(&[&next[..], &[left]].concat());
        self.code.land(paused, &mut next);
        unpack(self, &next);
    }
}
