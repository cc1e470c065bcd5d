//! Gives each value a register or a place in the frame.
//!
//! One pass goes through the blocks in order with the contents of the registers in hand, and evicts
//! the value whose next use is farthest. Where paths meet, the others are made to match the last
//! hot one, so cold code may evict what it likes and pays for that alone. A value that a loop
//! evicts is kept out of registers at that loop's start in the next pass.

mod edges;
mod lifetimes;
mod scan;

use smallvec::SmallVec;

use crate::mir::{Frame, MachFunction, Opcode, RegClass, TargetIsa, VectorBits};
use lifetimes::Lifetimes;
use scan::Scan;

const MAX_PASSES: usize = 4;

/// A target's registers, and where its instructions can take their operands from.
pub(crate) trait RegisterFile: TargetIsa {
    /// The registers that values may have.
    fn registers(&self, class: RegClass) -> &'static [u8];

    /// The scalar register that points to the frame.
    fn frame_register(&self) -> u8;

    /// Whether that operand may be a constant or in memory. At most one is in memory.
    fn accepts(&self, kind: Opcode, position: usize, place: Allocation) -> bool;

    /// Whether the result must not share a register with an operand.
    fn needs_fresh_result(&self, kind: Opcode) -> bool;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Allocation {
    Register(u8),
    /// An offset in the frame. A scalar or mask has 8 bytes there.
    Frame(u32),
    /// An entry of the pool.
    Pool(u32),
    Immediate(u64),
}

pub(crate) type Allocations = SmallVec<[Allocation; 4]>;

/// The register number that stands for the processor's own spare one, in a [`AllocatedInst::Move`].
pub(crate) const SPARE: u8 = u8::MAX;

#[derive(Clone, Debug)]
pub(crate) enum AllocatedInst {
    /// Never from memory to memory.
    Move { class: RegClass, to: Allocation, from: Allocation },
    /// Without a result, `result` is meaningless.
    Do { kind: Opcode, result: u8, operands: Allocations },
}

#[derive(Clone, Debug, Default)]
pub(crate) enum AllocatedTerminator {
    Jump(usize),
    /// Goes to the first block if the test holds.
    Branch(Opcode, Allocations, [usize; 2]),
    Return(u32),
    #[default]
    Never,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct AllocatedBlock {
    pub(crate) insts: Vec<AllocatedInst>,
    pub(crate) exit: AllocatedTerminator,
    pub(crate) cold: bool,
    pub(crate) starts_loop: bool,
}

pub(crate) struct Allocated {
    pub(crate) blocks: Vec<AllocatedBlock>,
    /// The blocks that can run, in the order to lay them out: the entry first, cold ones last.
    pub(crate) order: Vec<usize>,
    pub(crate) pool: Vec<VectorBits>,
    pub(crate) frame: Frame,
}

pub(crate) fn allocate(code: MachFunction, isa: &dyn RegisterFile) -> Allocated {
    let lifetimes = Lifetimes::new(&code);
    let mut banned = Default::default();
    let mut passes = 0;
    loop {
        let scan = Scan::run(&code, &lifetimes, isa, &banned);
        passes += 1;
        if scan.evicted.is_empty() || passes == MAX_PASSES {
            let Scan { mut blocks, frame, .. } = scan;
            let order = lay_out(&mut blocks, code.blocks.len());
            return Allocated { blocks, order, pool: code.pool, frame };
        }
        let evicted = scan.evicted;
        banned.extend(evicted);
    }
}

/// Skips empty blocks and orders the rest. Those from `first_detour` on hold the moves of an edge.
fn lay_out(blocks: &mut [AllocatedBlock], first_detour: usize) -> Vec<usize> {
    let destination = |blocks: &[AllocatedBlock], mut block: usize| {
        while let AllocatedTerminator::Jump(next) = blocks[block].exit
            && blocks[block].insts.is_empty()
            && !blocks[block].starts_loop
        {
            block = next;
        }
        block
    };
    let mut is_reached = vec![false; blocks.len()];
    let mut pending = vec![0];
    while let Some(block) = pending.pop() {
        if std::mem::replace(&mut is_reached[block], true) {
            continue;
        }
        let mut exit = std::mem::take(&mut blocks[block].exit);
        // A loop that starts with its test repeats that at its end, which saves a jump.
        if let AllocatedTerminator::Jump(header) = exit
            && header < block
            && blocks[header].insts.is_empty()
            && let AllocatedTerminator::Branch(test, operands, [leave, stay]) = &blocks[header].exit
        {
            exit = AllocatedTerminator::Branch(*test, operands.clone(), [*leave, *stay]);
        }
        let targets = match &mut exit {
            AllocatedTerminator::Jump(target) => std::slice::from_mut(target),
            AllocatedTerminator::Branch(_, _, targets) => targets,
            AllocatedTerminator::Return(_) | AllocatedTerminator::Never => &mut [],
        };
        for target in targets {
            *target = destination(blocks, *target);
            pending.push(*target);
        }
        blocks[block].exit = exit;
    }
    let mut order: Vec<_> = (0..blocks.len()).filter(|&block| is_reached[block]).collect();
    order.sort_by_key(|&block| (blocks[block].cold, block >= first_detour));
    order
}
