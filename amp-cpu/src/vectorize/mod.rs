//! Turns the code for one work-item into that for a gang of them, which run in lockstep in the
//! lanes of several vectors.
//!
//! A gang has `rows` rows of `columns` vectors. What is the same along a row stays scalar, an
//! integer that rises evenly along it is known by its first lane alone, and what is the same in all
//! rows is computed once. Control flow that all lanes agree on is a plain jump. Any other runs under
//! a mask, and is skipped when no lane is in it, so at least one lane is always active.
//!
//! The code loops over a box of the grid, which is the domain, or the tiles if there are any. Each
//! gang of a tile has a frame of its own and yields to the next at a barrier.

mod address;
mod atomic;
mod cache;
mod cold;
mod compaction;
mod control;
mod counted;
mod divergence;
mod gather;
mod interleave;
mod load;
mod short_array;
mod speculate;
mod store;
mod transpose;
mod trap;
mod values;
mod walk;

use amp_core::ir::{Id, Kernel, Op, Space, Type};
use smallvec::SmallVec;

pub(crate) use atomic::{combining_op, identity};
pub(crate) use compaction::{BATCH, can_compact};
pub(crate) use divergence::Divergence;
pub(crate) use interleave::max_shuffled_stride;
pub(crate) use trap::{Items, Purpose, TrapRecord};
pub(crate) use walk::walks;

use crate::{
    mir::{Join, MAX_VECTOR_BYTES, MachFunction, MirBuilder, Opcode, Size, TargetIsa, VReg},
    ssa::{Function, Node, ROOT},
};
use compaction::{Batch, Compaction};

/// The status with which the code returns when it has done its box. Any other is one more than the
/// number of the [`TrapRecord`] that stopped it.
pub(crate) const DONE: u32 = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Gang {
    /// The items in one vector. With 1 the code is scalar.
    pub(crate) lanes: usize,
    pub(crate) columns: usize,
    pub(crate) rows: usize,
    /// The axis along a row.
    pub(crate) lane_axis: usize,
    /// The axis from row to row.
    pub(crate) row_axis: Option<usize>,
    /// Whether a row may reach past the end of the box or tile.
    pub(crate) ragged: bool,
    /// Whether the items that are still in the heaviest loop form new gangs. It has one whole row.
    pub(crate) compacts: bool,
}

impl Gang {
    pub(crate) const SCALAR: Self = Self {
        lanes: 1,
        columns: 1,
        rows: 1,
        lane_axis: 0,
        row_axis: None,
        ragged: false,
        compacts: false,
    };

    /// The items in a row.
    pub(crate) fn width(self) -> usize {
        self.lanes * self.columns
    }

    pub(crate) fn parts(self) -> usize {
        self.rows * self.columns
    }

    /// How many items it covers along `axis`.
    pub(crate) fn extent(self, axis: usize) -> usize {
        match axis {
            _ if axis == self.lane_axis => self.width(),
            _ if Some(axis) == self.row_axis => self.rows,
            _ => 1,
        }
    }

    /// The axes of the grid that the code loops over: the outer, if any, and the inner.
    pub(crate) fn loop_axes(self, tile_rank: usize) -> (Option<usize>, usize) {
        match tile_rank {
            0 => (self.row_axis, self.lane_axis),
            rank => (rank.checked_sub(2), rank - 1),
        }
    }
}

/// One way to run a kernel.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct VariantKey {
    pub(crate) gang: Gang,
    pub(crate) tile: SmallVec<[i32; 3]>,
    /// One bit for each view of which the thread has a copy of its own.
    pub(crate) private_views: u64,
    pub(crate) hints: Hints,
}

/// What the code tells the caches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Hints {
    pub(crate) prefetches: bool,
    /// One bit for each view that is written past the caches.
    pub(crate) streamed_views: u64,
}

impl VariantKey {
    /// How many gangs a tile has along `axis`.
    pub(crate) fn gangs_along(&self, axis: usize) -> usize {
        self.tile.get(axis).map_or(1, |&size| (size as usize).div_ceil(self.gang.extent(axis)))
    }

    pub(crate) fn gangs(&self) -> usize {
        (0..self.tile.len()).map(|axis| self.gangs_along(axis)).product()
    }

    /// The local index along `axis` of the first item of a tile's `gang`th gang.
    pub(crate) fn gang_origin(&self, gang: usize, axis: usize) -> usize {
        let inner: usize = (axis + 1..self.tile.len()).map(|axis| self.gangs_along(axis)).product();
        gang / inner % self.gangs_along(axis) * self.gang.extent(axis)
    }

    /// How far one iteration of the loops over the grid goes along `axis`.
    pub(crate) fn step(&self, axis: usize) -> usize {
        if self.tile.is_empty() { self.gang.extent(axis) } else { 1 }
    }
}

/// What the caller puts in a frame. Views go by their position in the launch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    Parameter(usize),
    /// The address of a view's first element.
    View(usize),
    /// The address past its last.
    ViewEnd(usize),
    Extent(usize, usize),
    /// In words.
    Stride(usize, usize),
    /// The address of the thread's tile memory.
    TileMemory,
    /// The local index of the gang's first item.
    GangOrigin(usize),
    /// Where the box starts along an axis.
    Start(usize),
    /// Where it ends.
    End(usize),
}

/// What the caller of the code must know.
#[derive(Default)]
pub(crate) struct Interface {
    /// With their offsets in the frame.
    pub(crate) arguments: Vec<(Argument, u32)>,
    pub(crate) records: Vec<TrapRecord>,
    pub(crate) tile_bytes: u32,
}

struct Lanes<'a> {
    code: MirBuilder<'a>,
    kernel: &'a Kernel,
    function: &'a Function,
    divergence: &'a Divergence,
    key: &'a VariantKey,
    gang: Gang,
    interface: Interface,
    /// By memory: where a local array starts in the frame, or tile memory in its block.
    memory_offsets: Vec<u32>,
    /// By axis: where the gang, or its tile, is in the grid.
    position: Vec<VReg>,
    /// By node, then by row.
    values: Vec<Vec<values::Forms>>,
    /// What changes as control flows: the mask of each part, then what each target collects.
    state: Vec<VReg>,
    targets: Vec<control::Target<'a>>,
    /// Indices with their bounds, which have been checked for all iterations of the loop at hand.
    proven: Vec<[Node; 2]>,
    /// Those of the open loops.
    walks: Vec<walk::Walk<'a>>,
    /// The room in the frame that records share.
    record_room: std::ops::Range<u32>,
    compaction: Option<&'a Compaction>,
    /// While the code goes through a batch of that in the order of its items.
    batch: Option<Batch<'a>>,
}

pub(crate) fn vectorize(
    kernel: &Kernel,
    function: &Function,
    key: &VariantKey,
    isa: &dyn TargetIsa,
) -> (MachFunction, Interface) {
    let compaction = key.gang.compacts.then(|| Compaction::new(kernel, function, key.gang));
    let (compaction, divergence) =
        (compaction.flatten(), Divergence::new(kernel, function, key.gang));
    let mut lanes = Lanes {
        code: MirBuilder::new(isa),
        kernel,
        function,
        divergence: compaction.as_ref().map_or(&divergence, |compaction| &compaction.divergence),
        key,
        gang: key.gang,
        interface: Interface::default(),
        memory_offsets: Vec::new(),
        position: Vec::new(),
        values: vec![Vec::new(); function.nodes.len()],
        state: Vec::new(),
        targets: Vec::new(),
        proven: Vec::new(),
        walks: Vec::new(),
        record_room: 0..0,
        compaction: compaction.as_ref(),
        batch: None,
    };
    lanes.place_memories();
    lanes.position = (0..kernel.rank).map(|axis| lanes.argument(Argument::Start(axis))).collect();
    let (outer, inner) = key.gang.loop_axes(key.tile.len());
    lanes.loop_over(&outer.into_iter().chain([inner]).collect::<Vec<_>>());
    // The first gang returns for all, once it has seen that the others got here too.
    lanes.barrier();
    lanes.code.stop(DONE);
    (lanes.code.finish(), lanes.interface)
}

impl Lanes<'_> {
    fn argument(&mut self, argument: Argument) -> VReg {
        let arguments = &mut self.interface.arguments;
        let known = arguments.iter().find(|(known, _)| *known == argument);
        let offset = known.map(|&(_, offset)| offset).unwrap_or_else(|| {
            let offset = self.code.frame().reserve(8);
            arguments.push((argument, offset));
            offset
        });
        self.code.argument(offset)
    }

    fn place_memories(&mut self) {
        let mut is_used = vec![false; self.kernel.memories.len()];
        self.function.body.walk(0, &mut |step, _| {
            step.access().into_iter().for_each(|access| is_used[access.memory.index()] = true);
        });
        for (memory, is_used) in self.kernel.memories.iter().zip(is_used) {
            let offset = match memory.space {
                Space::Local if is_used => {
                    let items = self.gang.width() * self.gang.rows;
                    self.code.frame().reserve(memory.bytes * items as u32)
                }
                Space::Tile if is_used => {
                    let offset = self.interface.tile_bytes;
                    self.interface.tile_bytes += memory.bytes.next_multiple_of(MAX_VECTOR_BYTES);
                    offset
                }
                _ => 0,
            };
            self.memory_offsets.push(offset);
        }
    }

    fn barrier(&mut self) {
        if self.key.gangs() > 1 {
            self.code.interrupt(Opcode::Yield);
        }
    }

    /// A box is never empty, and is a whole number of steps unless the gang is ragged.
    fn loop_over(&mut self, axes: &[usize]) {
        let Some((&axis, inner)) = axes.split_first() else { return self.one_gang() };
        if let Some(compaction) = self.compaction.filter(|_| inner.is_empty()) {
            return self.batches(compaction);
        }
        let span = self.span(axis);
        self.count_up(span, self.key.step(axis), |this, position| {
            this.position[axis] = position;
            this.loop_over(inner);
        });
    }

    /// Where the box starts and ends.
    fn span(&mut self, axis: usize) -> [VReg; 2] {
        [Argument::Start(axis), Argument::End(axis)].map(|argument| self.argument(argument))
    }

    /// Runs `body` at `start`, and at each `step` after that which is before `end`.
    fn count_up(
        &mut self,
        [start, end]: [VReg; 2],
        step: usize,
        body: impl FnOnce(&mut Self, VReg),
    ) {
        let position = self.code.begin_loop(&[start])[0];
        body(self, position);
        let next = self.code.scalar_with(Op::Add, Type::U32, position, step as i64);
        let (goes_on, mut done) = (self.code.test(Op::Lt, Type::U32, next, end), Join::default());
        self.code.jump_unless(goes_on, &mut done, &[]);
        self.code.end_loop(&[next]);
        self.code.land(done, &mut []);
    }

    /// For each part, the lanes that are before `end` in rows that start at `first`.
    fn lanes_before(&mut self, end: VReg, first: VReg) -> Vec<VReg> {
        let left = self.code.scalar(Op::Sub, Type::I32, end, first);
        let left = self.code.splat(Size::Word, left);
        let mask = |part| {
            let start = part % self.gang.columns * self.gang.lanes;
            let lanes = self.code.vector_of(|lane| (start + lane) as u32);
            self.code.compare(Op::Lt, Type::I32, lanes, left)
        };
        (0..self.key.gang.parts()).map(mask).collect()
    }

    fn one_gang(&mut self) {
        self.state = vec![self.code.uniform_mask(true); self.gang.parts()];
        if self.gang.ragged {
            let axis = self.gang.lane_axis;
            let (first, end) = match self.key.tile.get(axis) {
                Some(&size) => (self.id(Id::Local, axis, 0), self.code.constant(size as u64)),
                None => (self.position[axis], self.argument(Argument::End(axis))),
            };
            self.state = self.lanes_before(end, first);
        }
        self.block(ROOT, &self.function.body, &[]);
        // No gang may start on the next tile while another still uses this one's memory.
        self.barrier();
    }
}
