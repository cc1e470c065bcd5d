//! Gives each value a register or a place in the frame.
//!
//! One pass goes through the blocks in order with the contents of the registers in hand, and evicts
//! the value whose next use is farthest. Where paths meet, the others are made to match the last
//! hot one, so cold code may evict what it likes and pays for that alone. A value that a loop
//! evicts is kept out of registers at that loop's start in the next pass.

mod checker;
mod edges;
mod layout;
mod lifetimes;
mod moves;
mod print;
mod scan;

use smallvec::SmallVec;

use crate::mir::{Frame, MachFunction, Opcode, RegClass, TargetIsa, VectorBits};
pub(crate) use checker::check;
pub(crate) use layout::lay_out;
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
    fn accepts(&self, opcode: Opcode, position: usize, place: Allocation) -> bool;

    /// Whether the result must not share a register with an operand.
    fn needs_fresh_result(&self, opcode: Opcode) -> bool;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Allocation {
    Register(u8),
    /// An offset in the frame. A scalar or mask has 8 bytes there.
    Frame(u32),
    /// An entry of the pool.
    Pool(u32),
    Immediate(u64),
}

pub(crate) type Allocations = SmallVec<[Allocation; 4]>;

/// The register number that stands for the processor's own spare one, in an [`AllocatedInst::Move`].
pub(crate) const SPARE: u8 = u8::MAX;

#[derive(Clone, Debug)]
pub(crate) enum AllocatedInst {
    /// Never from memory to memory.
    Move { class: RegClass, to: Allocation, from: Allocation },
    /// Without a result, `result` is meaningless.
    Do { opcode: Opcode, result: u8, operands: Allocations },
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
    /// The blocks that can run, in the order to lay them out.
    pub(crate) order: Vec<usize>,
    pub(crate) pool: Vec<VectorBits>,
    pub(crate) frame: Frame,
    mask_class: RegClass,
}

pub(crate) fn allocate(code: &MachFunction, isa: &dyn RegisterFile) -> Allocated {
    let lifetimes = Lifetimes::new(code);
    let mut banned = Default::default();
    let mut passes = 0;
    loop {
        let scan = Scan::run(code, &lifetimes, isa, &banned);
        passes += 1;
        if scan.evicted.is_empty() || passes == MAX_PASSES {
            let Scan { blocks, frame, .. } = scan;
            let is_live =
                |&block: &usize| code.blocks.get(block).is_none_or(|block| block.reachable);
            let (order, pool) = ((0..blocks.len()).filter(is_live).collect(), code.pool.clone());
            return Allocated { blocks, order, pool, frame, mask_class: code.mask_class };
        }
        let evicted = scan.evicted;
        banned.extend(evicted);
    }
}
