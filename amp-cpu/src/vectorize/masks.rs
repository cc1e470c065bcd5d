//! Which lanes are active, and where the others wait.
//!
//! Control flow that all lanes agree on is a plain jump. Any other runs under a mask, and is
//! skipped when no lane is in it, so at least one lane is always active.

use std::ops::Range;

use amp_core::ir::Op;
use rustc_hash::FxHashMap;

use super::values::GangValues;
use crate::{
    mir::{Join, MirBuilder, VReg},
    ssa::{Label, Node},
};

/// An open [`MaskRegion`], by its depth.
pub(super) type Depth = usize;

/// A block, loop or arm, at whose end lanes meet again.
#[derive(Default)]
pub(super) struct MaskRegion<'a> {
    pub(super) label: Option<Label>,
    /// Whether lanes may wait at its end for others. Their results are blended in as they leave.
    pub(super) is_divergent: bool,
    pub(super) results: &'a [Node],
    /// Only needed if lanes may also leave for somewhere farther out.
    pub(super) counts_arrivals: bool,
    /// The regions around it that code in it may give results or lanes to.
    pub(super) reaches: Vec<Depth>,
}

struct OpenRegion<'a> {
    region: MaskRegion<'a>,
    join: Join,
    /// Its part of the state: the results, then perhaps the masks of the lanes that have arrived.
    slots: Range<usize>,
    /// The innermost region, from this one on, at whose end lanes may be waiting.
    rejoin: Depth,
}

pub(super) struct Masks<'a> {
    parts: usize,
    /// What changes as control flows: the mask of each part, then what each region collects.
    state: Vec<VReg>,
    open: Vec<OpenRegion<'a>>,
    depths: FxHashMap<Label, Depth>,
}

/// Some positions in the state. A jump passes only those that may have changed, so that its cost
/// does not grow with its depth.
pub(super) struct StateSlots(Vec<usize>);

impl<'a> Masks<'a> {
    /// With these lanes of each part active, and no region open.
    pub(super) fn new(active: Vec<VReg>) -> Self {
        Self { parts: active.len(), state: active, open: Vec::new(), depths: FxHashMap::default() }
    }

    /// The active lanes of each part.
    pub(super) fn active(&self) -> Vec<VReg> {
        self.state[..self.parts].to_vec()
    }

    pub(super) fn set_active(&mut self, mask: &[VReg]) {
        self.state[..self.parts].copy_from_slice(mask);
    }

    /// The active lanes in which `condition` is `wanted`.
    pub(super) fn active_where(
        &self,
        values: &mut GangValues<'_>,
        condition: Node,
        wanted: bool,
    ) -> Vec<VReg> {
        let pairs = self.active().into_iter().zip(values.masks(condition));
        let combine = |(active, holds)| match wanted {
            true => values.code.mask(Op::And, active, holds),
            false => values.code.mask_without(active, holds),
        };
        pairs.map(combine).collect()
    }

    pub(super) fn innermost(&self) -> Depth {
        self.open.len() - 1
    }

    /// The region with this label, if it is open.
    pub(super) fn find(&self, label: Label) -> Option<Depth> {
        self.depths.get(&label).copied()
    }

    pub(super) fn depth_of(&self, label: Label) -> Depth {
        self.find(label).expect("a break is inside its label")
    }

    /// The masks, and what `regions` collect.
    pub(super) fn slots(&self, regions: impl IntoIterator<Item = Depth>) -> StateSlots {
        let collected = regions.into_iter().flat_map(|depth| self.open[depth].slots.clone());
        StateSlots((0..self.parts).chain(collected).collect())
    }

    /// What a loop that breaks to `regions` has to carry: nothing, unless lanes wait at some.
    pub(super) fn carried_slots(&self, mut regions: Vec<Depth>) -> StateSlots {
        regions.retain(|&depth| self.open[depth].region.is_divergent);
        let mask = if regions.is_empty() { 0..0 } else { 0..self.parts };
        let collected = regions.into_iter().flat_map(|depth| self.open[depth].slots.clone());
        StateSlots(collected.chain(mask).collect())
    }

    pub(super) fn read(&self, slots: &StateSlots) -> Vec<VReg> {
        slots.0.iter().map(|&position| self.state[position]).collect()
    }

    /// From the last of `registers`.
    pub(super) fn write(&mut self, slots: &StateSlots, registers: &[VReg]) {
        for (&position, &reg) in slots.0.iter().rev().zip(registers.iter().rev()) {
            self.state[position] = reg;
        }
    }

    /// What passes along the jumps to the end of a region.
    fn slots_at_end(&self, depth: Depth) -> StateSlots {
        self.slots(self.open[depth].region.reaches.iter().copied().chain([depth]))
    }

    pub(super) fn open(&mut self, values: &mut GangValues<'_>, region: MaskRegion<'a>) {
        let (start, depth) = (self.state.len(), self.open.len());
        self.state.extend(values.undefined(region.results.iter().copied()));
        if region.counts_arrivals {
            self.state.extend(vec![values.code.uniform_mask(false); self.parts]);
        }
        let outer = self.open.last().filter(|_| !region.is_divergent);
        let rejoin = outer.map_or(depth, |outer| outer.rejoin);
        self.depths.extend(region.label.map(|label| (label, depth)));
        let slots = start..self.state.len();
        self.open.push(OpenRegion { region, join: Join::default(), slots, rejoin });
        values.code.open_scope();
    }

    /// Lands at the end of the innermost region, defines its results, and gives the lanes that
    /// arrived if it counts them.
    pub(super) fn close(&mut self, values: &mut GangValues<'_>) -> Option<Vec<VReg>> {
        let changing = self.slots_at_end(self.innermost());
        let OpenRegion { region, join, slots, .. } = self.open.pop().expect("regions nest");
        region.label.and_then(|label| self.depths.remove(&label));
        let mut registers = self.read(&changing);
        values.code.close_scope();
        values.code.land(join, &mut registers);
        self.write(&changing, &registers);
        let collected = self.state.split_off(slots.start);
        values.unpack(region.results.iter().copied(), &collected);
        region.counts_arrivals.then(|| collected[collected.len() - self.parts..].to_vec())
    }

    /// Jumps to the end of a region unless `condition` holds.
    pub(super) fn jump_unless(&mut self, code: &mut MirBuilder<'_>, condition: VReg, depth: Depth) {
        let registers = self.read(&self.slots_at_end(depth));
        code.jump_unless(condition, &mut self.open[depth].join, &registers);
    }

    /// Unless `condition` holds, no lane is left here, so it goes on where others may be waiting.
    fn rejoin_unless(&mut self, code: &mut MirBuilder<'_>, condition: VReg) {
        self.jump_unless(code, condition, self.open[self.innermost()].rejoin);
    }

    /// Goes on with the lanes of `mask`, if it has any.
    pub(super) fn continue_with(&mut self, code: &mut MirBuilder<'_>, mask: &[VReg]) {
        self.set_active(mask);
        let any = code.any_lane(mask);
        self.rejoin_unless(code, any);
    }

    /// Gives a region its results for the active lanes. A lane that turns out to stay gets others
    /// later, so that does no harm.
    pub(super) fn deliver(&mut self, values: &mut GangValues<'_>, depth: Depth, nodes: &[Node]) {
        let (OpenRegion { region, slots, .. }, mask) = (&self.open[depth], self.active());
        let mut position = slots.start;
        for (&node, &result) in nodes.iter().zip(region.results) {
            let mut registers = values.pack(&[node], &[result]);
            let old = &mut self.state[position..][..registers.len()];
            if region.is_divergent {
                values.blend_parts(values.ty(result), &mask, &mut registers, old);
            }
            old.copy_from_slice(&registers);
            position += registers.len();
        }
    }

    pub(super) fn note_arrival(
        &mut self,
        code: &mut MirBuilder<'_>,
        depth: Depth,
        leaving: &[VReg],
    ) {
        let OpenRegion { region, slots, .. } = &self.open[depth];
        if region.counts_arrivals {
            let arrived = &mut self.state[slots.end - self.parts..slots.end];
            for (arrived, &leaving) in arrived.iter_mut().zip(leaving) {
                *arrived = code.mask(Op::Or, *arrived, leaving);
            }
        }
    }

    /// Unless `condition` holds, all active lanes go to the end of a region, which has their results.
    pub(super) fn leave_unless(
        &mut self,
        code: &mut MirBuilder<'_>,
        condition: VReg,
        depth: Depth,
    ) {
        if !self.open[depth].region.is_divergent {
            return self.jump_unless(code, condition, depth);
        }
        let slots = self.slots([depth]);
        let staying = self.read(&slots);
        self.note_arrival(code, depth, &self.active());
        self.set_active(&vec![code.uniform_mask(false); self.parts]);
        self.rejoin_unless(code, condition);
        self.write(&slots, &staying);
    }

    /// All active lanes break to `label`.
    pub(super) fn leave(&mut self, values: &mut GangValues<'_>, label: Label, nodes: &[Node]) {
        let (depth, never) = (self.depth_of(label), values.code.constant(0));
        self.deliver(values, depth, nodes);
        self.leave_unless(&mut values.code, never, depth);
    }

    /// The active lanes of `leaving` break to `label`, which is divergent.
    pub(super) fn leave_where(
        &mut self,
        values: &mut GangValues<'_>,
        leaving: &[VReg],
        label: Label,
        nodes: &[Node],
    ) {
        let depth = self.depth_of(label);
        self.deliver(values, depth, nodes);
        let code = &mut values.code;
        let split = |(active, &leaving)| {
            (code.mask_without(active, leaving), code.mask(Op::And, active, leaving))
        };
        let (staying, leaving): (Vec<_>, Vec<_>) =
            self.active().into_iter().zip(leaving).map(split).unzip();
        self.note_arrival(code, depth, &leaving);
        self.continue_with(code, &staying);
    }
}
