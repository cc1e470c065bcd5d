//! When each value is needed, by position in the code.

use crate::mir::{MachFunction, VReg};

/// A use after a loop counts as this much farther than any in it.
const LOOP_DISTANCE: u64 = 1 << 32;

/// These bound the work for each choice of a register. What lies past them has little say in it.
const MAX_LOOPS_AROUND: usize = 8;
const MAX_INVARIANTS: usize = 1024;

pub(super) struct Lifetimes {
    /// By register.
    values: Vec<Lifetime>,
    /// By block. Its instructions follow, then its exit.
    pub(super) block_start: Vec<u32>,
    /// By block, the innermost loop that it is in.
    innermost: Vec<Option<usize>>,
    pub(super) loops: Vec<LoopSpan>,
}

#[derive(Clone, Default)]
struct Lifetime {
    defined: u32,
    /// The last use, or the end of a loop that uses the value and does not define it.
    end: u32,
    uses: Vec<u32>,
    hot_uses: Vec<u32>,
    /// The parameter that it is passed to. Sharing its register saves a move.
    passed_to: Option<VReg>,
}

pub(super) struct LoopSpan {
    pub(super) header: usize,
    start: u32,
    end: u32,
    outer: Option<usize>,
    /// What its hot code uses and does not define, in the order of use.
    pub(super) invariants: Vec<VReg>,
}

impl Lifetimes {
    pub(super) fn new(code: &MachFunction) -> Self {
        let mut block_start = vec![1];
        for block in &code.blocks {
            block_start.push(block_start[block_start.len() - 1] + block.insts.len() as u32 + 2);
        }
        let values = vec![Lifetime::default(); code.registers.len()];
        let mut this = Self { values, block_start, innermost: Vec::new(), loops: Vec::new() };
        let mut open: Option<usize> = None;
        for (index, block) in code.blocks.iter().enumerate() {
            let mut position = this.block_start[index];
            while let Some(ended) = open.filter(|&open| this.loops[open].end < position) {
                open = this.loops[ended].outer;
            }
            if let Some(last) = block.loop_end {
                let end = this.block_start[last + 1] - 1;
                this.loops.push(LoopSpan {
                    header: index,
                    start: position,
                    end,
                    outer: open,
                    invariants: Vec::new(),
                });
                open = Some(this.loops.len() - 1);
            }
            this.innermost.push(open);
            block.parameters.iter().for_each(|&parameter| this.define(parameter, position));
            for inst in &block.insts {
                position += 1;
                inst.operands
                    .iter()
                    .for_each(|&reg| this.note_use(reg, position, open, block.cold));
                inst.result.into_iter().for_each(|result| this.define(result, position));
            }
            position += 1;
            block
                .exit
                .operands()
                .iter()
                .for_each(|&reg| this.note_use(reg, position, open, block.cold));
            for edge in block.exit.edges() {
                let target = &code.blocks[edge.target];
                let leaves_loop =
                    open.is_some_and(|open| this.block_start[edge.target] > this.loops[open].end);
                for (&argument, &parameter) in edge.arguments.iter().zip(&target.parameters) {
                    this.note_use(argument, position, open, block.cold || leaves_loop);
                    this.values[argument.index()].passed_to = Some(parameter);
                }
            }
        }
        this
    }

    fn define(&mut self, reg: VReg, position: u32) {
        let value = &mut self.values[reg.index()];
        (value.defined, value.end) = (position, position);
    }

    fn note_use(&mut self, reg: VReg, position: u32, innermost: Option<usize>, cold: bool) {
        let value = &mut self.values[reg.index()];
        value.end = value.end.max(position);
        let mut open = innermost;
        while let Some(around) =
            open.map(|open| &mut self.loops[open]).filter(|around| around.start > value.defined)
        {
            value.end = value.end.max(around.end + 1);
            // An earlier use in this loop has told the loops around it.
            let earlier = if cold { &value.uses } else { &value.hot_uses };
            if earlier.last().is_some_and(|&last| last >= around.start) {
                break;
            }
            if !cold && around.invariants.len() < MAX_INVARIANTS {
                around.invariants.push(reg);
            }
            open = around.outer;
        }
        value.uses.push(position);
        if !cold {
            value.hot_uses.push(position);
        }
    }

    pub(super) fn is_needed_after(&self, reg: VReg, position: u32) -> bool {
        self.values[reg.index()].end > position
    }

    /// Whether `reg` is needed at the start of `block` and comes from before it.
    pub(super) fn enters(&self, reg: VReg, block: usize) -> bool {
        let (value, start) = (&self.values[reg.index()], self.block_start[block]);
        value.defined < start && start < value.end
    }

    pub(super) fn is_parameter_of(&self, reg: VReg, block: usize) -> bool {
        self.values[reg.index()].defined == self.block_start[block]
    }

    pub(super) fn passed_to(&self, reg: VReg) -> Option<VReg> {
        self.values[reg.index()].passed_to
    }

    /// The innermost loops that `block` is in, from the inside out.
    pub(super) fn loops_around(&self, block: usize) -> impl Iterator<Item = &LoopSpan> {
        let innermost = self.innermost[block].map(|index| &self.loops[index]);
        std::iter::successors(innermost, |inner| inner.outer.map(|index| &self.loops[index]))
            .take(MAX_LOOPS_AROUND)
    }

    /// How far it is from `position` in `block` to the next use of `reg`.
    pub(super) fn distance(&self, reg: VReg, block: usize, position: u32, cold: bool) -> u64 {
        let value = &self.values[reg.index()];
        let uses = if cold { &value.uses } else { &value.hot_uses };
        let first_from = |from: u32| uses.get(uses.partition_point(|&used| used < from)).copied();
        let next = first_from(position + 1);
        let mut exits = 0;
        for around in self.loops_around(block) {
            if next.is_some_and(|next| next <= around.end) {
                break;
            }
            if value.defined < around.start
                && let Some(again) = first_from(around.start).filter(|&used| used <= position)
            {
                return exits + u64::from(around.end - position + again - around.start);
            }
            exits += LOOP_DISTANCE;
        }
        next.map_or(u64::MAX / 4, |next| exits + u64::from(next - position))
    }

    pub(super) fn is_far(distance: u64) -> bool {
        distance >= LOOP_DISTANCE
    }
}
