//! Walks the instructions of one work-item, and emits each for a gang.

use amp_core::{
    ir::{Op, Type},
    stack,
};

use super::{
    compaction::{self, ItemBatch},
    counted,
    exits::Exits,
    inner_loop::InnerLoops,
    masks::{Depth, MaskRegion, Masks, StateSlots},
    memory::{self, Accessor, Memories},
    packed,
    speculation::{Speculations, Speculator},
    trap::Purpose,
    trap_writer::Traps,
    values::GangValues,
};
use crate::{
    mir::{Emitter, Join, MirBuilder, Opcode, VReg},
    ssa::{Access, Body, Carried, End, Inst, Label, Node, ROOT},
};

/// The parts of the vectoriser, each with its own state.
pub(super) struct Vectorizer<'a> {
    pub(super) values: GangValues<'a>,
    pub(super) speculations: Speculations,
    pub(super) masks: Masks<'a>,
    pub(super) memories: Memories<'a>,
    pub(super) traps: Traps,
    /// While a kernel with lane compaction goes through a batch in the order of its items.
    pub(super) batch: Option<ItemBatch<'a>>,
    pub(super) inner_loops: &'a InnerLoops,
    exits: Exits,
}

impl<'a> Emitter<'a> for Vectorizer<'a> {
    fn code(&mut self) -> &mut MirBuilder<'a> {
        &mut self.values.code
    }
}

impl<'a> Vectorizer<'a> {
    pub(super) fn new(mut values: GangValues<'a>, inner_loops: &'a InnerLoops) -> Self {
        Self {
            memories: Memories::new(&mut values),
            exits: Exits::new(!values.divergence.failure_stops_tile),
            values,
            speculations: Speculations::default(),
            masks: Masks::new(Vec::new()),
            traps: Traps::default(),
            batch: None,
            inner_loops,
        }
    }

    pub(super) fn accessor<'e>(&'e mut self, access: &'a Access) -> Accessor<'e, 'a> {
        let Self { values, speculations, memories, traps, masks, .. } = self;
        Accessor { values, speculations, memories, traps, access, mask: masks.active() }
    }

    /// The open regions that lanes may leave `bodies` for, outermost first.
    fn exits(&mut self, bodies: &[Body]) -> Vec<Depth> {
        let mut depths = Vec::new();
        for body in bodies {
            depths.extend(self.exits.of(body).iter().filter_map(|&label| self.masks.find(label)));
        }
        depths.sort_unstable();
        depths.dedup();
        depths
    }

    /// Gives the nodes with which `body` falls through, if it does.
    fn body(&mut self, body: &'a Body) -> Option<&'a [Node]> {
        let was_cold = self.code().is_cold();
        if matches!(body.end, End::Fail(_)) && self.masks.innermost() > 0 {
            self.code().set_cold(true);
        }
        stack::ensure(|| body.insts.iter().for_each(|inst| self.inst(inst)));
        let Self { values, masks, traps, .. } = self;
        match &body.end {
            End::Next(nodes) => return Some(nodes),
            End::Break(label, nodes) => masks.leave(values, *label, nodes),
            End::Fail(message) if values.divergence.failure_stops_tile => {
                traps.stop(values, Purpose::FailTile, message, &masks.active());
            }
            End::Fail(message) => {
                traps.call(values, Purpose::Fail, message, &masks.active());
                masks.leave(values, ROOT, &[]);
            }
            End::Never => values.code.unreachable(),
        }
        self.code().set_cold(was_cold);
        None
    }

    pub(super) fn inst(&mut self, inst: &'a Inst) {
        match inst {
            Inst::Compute(node) => self.compute(*node),
            Inst::Load(access, fields) => memory::load(&mut self.accessor(access), fields),
            Inst::Store(access, fields) => memory::store(&mut self.accessor(access), fields),
            Inst::Atomic(access, atomic) => memory::update(&mut self.accessor(access), atomic),
            Inst::If { condition, arms: [rare, usual], results, is_rare: true } => {
                self.rare_branch(*condition, rare, usual, results);
            }
            Inst::If { condition, arms, results, .. } if self.values.is_uniform(*condition) => {
                self.uniform_branch(*condition, arms, results);
            }
            Inst::If { condition, arms, results, .. } => {
                self.divergent_branch(*condition, arms, results)
            }
            Inst::Guard { stay, exit } => self.guard(*stay, exit),
            Inst::Block { label, body, results } => self.block(*label, body, results),
            Inst::Loop { label, carried, body, results } => match self.batch {
                Some(batch) if batch.replaces(*label) => compaction::replace_loop(self, batch),
                _ => self.labelled(*label, body, results, |this| counted::run(this, carried, body)),
            },
            Inst::Barrier => self.barrier(),
            Inst::Check(condition, message) => {
                self.require_in_all_lanes(*condition, |this, failing| {
                    this.traps.stop(&mut this.values, Purpose::Fault, message, failing);
                })
            }
            Inst::Print(message) => {
                self.traps.call(&mut self.values, Purpose::Print, message, &self.masks.active());
            }
        }
    }

    /// Computes `node` here, so that its operands need not live on. What mostly serves as an index
    /// waits until something needs its vectors.
    fn compute(&mut self, node: Node) {
        let packing = self.values.packing.clone();
        for row in 0..self.values.rows_of(node) {
            let is_speculated = self.speculations.define(&mut self.values, node, row);
            match packing.get(node) {
                Some(method) => packed::compute(&mut self.values, node, row, method),
                None => self.values.compute(node, row, is_speculated),
            }
        }
    }

    pub(super) fn barrier(&mut self) {
        if self.values.key.gangs() > 1 {
            self.code().interrupt(Opcode::Yield);
        }
    }

    /// Unless `condition` holds in all active lanes, it runs `stop` with those in which it does not.
    pub(super) fn require_in_all_lanes(
        &mut self,
        condition: Node,
        stop: impl FnOnce(&mut Self, &[VReg]),
    ) {
        // Such a condition mostly holds by its uniform term, as that for a division's overflow does.
        let uniform_term = match self.values.function[condition].applied() {
            Some((Op::Or, terms)) => terms.iter().find(|&&term| self.values.is_uniform(term)),
            _ => None,
        };
        let shortcut = match uniform_term {
            Some(&term) => Some(vec![self.values.scalar(term, 0)]),
            None => self.holds_in_all_lanes(condition),
        };
        match shortcut {
            Some(tests) => {
                self.choose_path(&tests, |_| {}, |this| this.check_lanes(condition, stop))
            }
            None => self.check_lanes(condition, stop),
        }
    }

    /// Scalar tests that suffice for a `condition` that is not uniform, if there are any.
    fn holds_in_all_lanes(&mut self, condition: Node) -> Option<Vec<VReg>> {
        if self.values.is_uniform(condition) {
            return None;
        }
        let mut tests = Vec::new();
        for row in 0..self.values.rows_of(condition) {
            let mut speculator = Speculator::new(&mut self.values, &self.speculations, row);
            tests.extend(speculator.all_lanes(condition, true)?);
        }
        Some(tests)
    }

    fn check_lanes(&mut self, condition: Node, stop: impl FnOnce(&mut Self, &[VReg])) {
        let (holds, failing) = if self.values.is_uniform(condition) {
            (self.values.scalar(condition, 0), self.masks.active())
        } else {
            let failing = self.masks.active_where(&mut self.values, condition, false);
            (self.code().no_lane(&failing), failing)
        };
        self.require(&[holds], |this| stop(this, &failing));
    }

    /// Both arms only compute, so the active lanes need not be set apart.
    fn rare_branch(&mut self, condition: Node, rare: &'a Body, usual: &'a Body, results: &[Node]) {
        let is_usual = if self.values.is_uniform(condition) {
            let is_needed = self.values.scalar(condition, 0);
            self.code().not(is_needed)
        } else {
            let lanes = self.masks.active_where(&mut self.values, condition, true);
            self.code().no_lane(&lanes)
        };
        let usual = self.body(usual).unwrap_or_default();
        let unmended = self.values.pack(usual, results);
        let mend = |this: &mut Self| {
            let (mended, values) = (this.body(rare).unwrap_or_default(), &mut this.values);
            let mut registers = values.pack(mended, results);
            if !values.is_uniform(condition) {
                let (masks, mut position) = (values.masks(condition), 0);
                for &result in results {
                    let count = values.ty(result).words() as usize * masks.len();
                    let (new, old) = (&mut registers[position..][..count], &unmended[position..]);
                    values.blend_parts(values.ty(result), &masks, new, old);
                    position += count;
                }
            }
            registers
        };
        let registers = self.either(&[is_usual], |_| unmended.clone(), mend);
        self.values.unpack(results.iter().copied(), &registers);
    }

    /// Runs `body`, which may reach `regions`, unless `skip` holds.
    fn unless(&mut self, skip: VReg, regions: Vec<Depth>, body: impl FnOnce(&mut Self)) {
        let (runs, slots) = (self.code().not(skip), self.masks.slots(regions));
        let registers = self.when(runs, &self.masks.read(&slots), |this| {
            body(this);
            this.masks.read(&slots)
        });
        self.masks.write(&slots, &registers);
    }

    fn uniform_branch(&mut self, condition: Node, arms: &'a [Body; 2], results: &'a [Node]) {
        let (holds, mut reaches) = (self.values.scalar(condition, 0), self.exits(arms));
        let region = MaskRegion { results, reaches: reaches.clone(), ..MaskRegion::default() };
        self.masks.open(&mut self.values, region);
        let (depth, never) = (self.masks.innermost(), self.code().constant(0));
        let arm = |this: &mut Self, arm| {
            let nodes = this.body(arm).unwrap_or_default();
            this.masks.deliver(&mut this.values, depth, nodes);
            this.masks.jump_unless(&mut this.values.code, never, depth);
        };
        // The last path into a join sets its registers, and that should be the one that does work.
        let first = usize::from(arms[1].insts.is_empty());
        let skip = if first == 0 { self.code().not(holds) } else { holds };
        reaches.push(depth);
        self.unless(skip, reaches, |this| arm(this, &arms[first]));
        arm(self, &arms[1 - first]);
        self.masks.close(&mut self.values);
    }

    /// Runs `body` under `mask`, with any results for the innermost region, and gives the lanes
    /// that reach its end.
    fn arm(&mut self, mask: &[VReg], body: &'a Body) -> Vec<VReg> {
        let (outer, mut reaches) = (self.masks.innermost(), self.exits(std::slice::from_ref(body)));
        let falls_through = matches!(body.end, End::Next(_));
        reaches.extend(falls_through.then_some(outer));
        let region = MaskRegion { is_divergent: true, reaches, ..MaskRegion::default() };
        self.masks.open(&mut self.values, region);
        self.masks.set_active(mask);
        if !body.insts.is_empty() || !falls_through {
            self.masks.continue_with(&mut self.values.code, mask);
        }
        if let Some(nodes) = self.body(body) {
            self.masks.deliver(&mut self.values, outer, nodes);
        }
        self.masks.close(&mut self.values);
        self.masks.active()
    }

    /// The active lanes in which `condition` holds, and the others.
    fn split(&mut self, condition: Node) -> [Vec<VReg>; 2] {
        [true, false].map(|wanted| self.masks.active_where(&mut self.values, condition, wanted))
    }

    fn divergent_branch(&mut self, condition: Node, arms: &'a [Body; 2], results: &'a [Node]) {
        let (before, reaches) = (self.masks.active(), self.exits(arms));
        let (masks, may_leave) = (self.split(condition), !reaches.is_empty());
        let region = MaskRegion { is_divergent: true, results, reaches, ..MaskRegion::default() };
        self.masks.open(&mut self.values, region);
        // An empty arm goes first, where its results need no blend.
        let order = if arms[1].insts.is_empty() { [1, 0] } else { [0, 1] };
        let [first, second] = order.map(|arm| self.arm(&masks[arm], &arms[arm]));
        let after: Vec<_> =
            first.into_iter().zip(second).map(|(a, b)| self.code().mask(Op::Or, a, b)).collect();
        self.masks.set_active(&after);
        self.masks.close(&mut self.values);
        match may_leave {
            true => self.masks.continue_with(&mut self.values.code, &self.masks.active()),
            false => self.masks.set_active(&before),
        }
    }

    fn guard(&mut self, stay: Node, exit: &'a Body) {
        let reaches = self.exits(std::slice::from_ref(exit));
        if self.values.is_uniform(stay) {
            let holds = self.values.scalar(stay, 0);
            return self.unless(holds, reaches, |this| _ = this.body(exit));
        }
        if let (End::Break(label, nodes), []) = (&exit.end, &exit.insts[..]) {
            let depth = self.masks.depth_of(*label);
            self.masks.deliver(&mut self.values, depth, nodes);
            return self.break_unless(stay, depth);
        }
        let (before, [staying, leaving]) = (self.masks.active(), self.split(stay));
        self.arm(&leaving, exit);
        match reaches.is_empty() {
            true => self.masks.set_active(&before),
            false => self.masks.continue_with(&mut self.values.code, &staying),
        }
    }

    /// A loop's condition often has a uniform part, such as a limit on its iterations. That part
    /// needs no mask.
    fn break_unless(&mut self, stay: Node, depth: Depth) {
        if self.values.is_uniform(stay) {
            let holds = self.values.scalar(stay, 0);
            return self.masks.leave_unless(&mut self.values.code, holds, depth);
        }
        if let Some((Op::And, &[a, b])) = self.values.function[stay].applied()
            && (self.values.is_uniform(a) || self.values.is_uniform(b))
        {
            return stack::ensure(|| {
                [a, b].into_iter().for_each(|term| self.break_unless(term, depth))
            });
        }
        let [staying, leaving] = self.split(stay);
        self.masks.note_arrival(&mut self.values.code, depth, &leaving);
        self.masks.continue_with(&mut self.values.code, &staying);
    }

    fn labelled(
        &mut self,
        label: Label,
        body: &Body,
        results: &'a [Node],
        inside: impl FnOnce(&mut Self),
    ) {
        let (before, is_divergent) = (self.masks.active(), self.values.divergence.divergent[label]);
        let reaches = self.exits(std::slice::from_ref(body));
        let may_leave = !reaches.is_empty();
        let counts_arrivals = is_divergent && may_leave;
        let region =
            MaskRegion { label: Some(label), is_divergent, results, counts_arrivals, reaches };
        self.masks.open(&mut self.values, region);
        inside(self);
        match self.masks.close(&mut self.values) {
            Some(arrived) => self.masks.continue_with(&mut self.values.code, &arrived),
            None if !may_leave => self.masks.set_active(&before),
            None => {}
        }
    }

    pub(super) fn block(&mut self, label: Label, body: &'a Body, results: &'a [Node]) {
        self.labelled(label, body, results, |this| {
            if let Some(nodes) = this.body(body) {
                this.masks.leave(&mut this.values, label, nodes);
            }
        });
    }

    /// The state that a loop with this body may change.
    pub(super) fn slots_of_loop(&mut self, body: &Body) -> StateSlots {
        let reaches = self.exits(std::slice::from_ref(body));
        self.masks.slots(reaches)
    }

    /// The iterations of a loop. After `limit` of them, the code goes on with the carried nodes as
    /// they would be in the next.
    pub(super) fn iterate(&mut self, carried: &[Carried], body: &'a Body, limit: Option<VReg>) {
        let (nodes, first): (Vec<_>, Vec<_>) = carried.iter().map(|c| (c.node, c.first)).unzip();
        let reaches = self.exits(std::slice::from_ref(body));
        let slots = self.masks.carried_slots(reaches);
        let pack = |this: &mut Self, sources: &[Node]| {
            [this.values.pack(sources, &nodes), this.masks.read(&slots)].concat()
        };
        let unpack = |this: &mut Self, registers: &[VReg]| {
            this.values.unpack(nodes.iter().copied(), registers);
            this.masks.write(&slots, registers);
        };
        let mut first = pack(self, &first);
        first.extend(limit);
        let mut current = self.code().begin_loop(&first);
        let left = limit.and_then(|_| current.pop());
        unpack(self, &current);
        let mut next = self.body(body).map_or(current, |next| pack(self, next));
        let code = self.code();
        let Some(left) = left else { return code.end_loop(&next) };
        let (left, zero) = (code.scalar_with(Op::Add, Type::U64, left, -1), code.constant(0));
        let (goes_on, mut paused) = (code.test(Op::Ne, Type::U64, left, zero), Join::default());
        code.jump_unless(goes_on, &mut paused, &next);
        code.end_loop(&[&next[..], &[left]].concat());
        code.land(paused, &mut next);
        unpack(self, &next);
    }
}
