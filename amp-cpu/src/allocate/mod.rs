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

use crate::machine::{Class, Code, Frame, Kind, Processor, VectorBits};
use lifetimes::Lifetimes;
use scan::Scan;

const MAX_PASSES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Register(u8),
    /// An offset in the frame. A scalar or mask has 8 bytes there.
    Frame(u32),
    /// An entry of the pool.
    Pool(u32),
    Immediate(u64),
}

pub(crate) type Places = SmallVec<[Place; 4]>;

/// The register number that stands for the processor's own spare one, in a [`Step::Move`].
pub(crate) const SPARE: u8 = u8::MAX;

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Never from memory to memory.
    Move { class: Class, to: Place, from: Place },
    /// Without a result, `result` is meaningless.
    Do { kind: Kind, result: u8, operands: Places },
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Exit {
    Jump(usize),
    /// Goes to the first block if the test holds.
    Branch(Kind, Places, [usize; 2]),
    Return(u32),
    #[default]
    Never,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    pub(crate) steps: Vec<Step>,
    pub(crate) exit: Exit,
    pub(crate) cold: bool,
    pub(crate) starts_loop: bool,
}

pub(crate) struct Allocated {
    pub(crate) blocks: Vec<Block>,
    /// The blocks that can run, in the order to lay them out: the entry first, cold ones last.
    pub(crate) order: Vec<usize>,
    pub(crate) pool: Vec<VectorBits>,
    pub(crate) frame: Frame,
}

pub(crate) fn allocate(code: Code, processor: &dyn Processor) -> Allocated {
    let lifetimes = Lifetimes::new(&code);
    let mut banned = Default::default();
    let mut passes = 0;
    loop {
        let scan = Scan::run(&code, &lifetimes, processor, &banned);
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
fn lay_out(blocks: &mut [Block], first_detour: usize) -> Vec<usize> {
    let destination = |blocks: &[Block], mut block: usize| {
        while let Exit::Jump(next) = blocks[block].exit
            && blocks[block].steps.is_empty()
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
        if let Exit::Jump(header) = exit
            && header < block
            && blocks[header].steps.is_empty()
            && let Exit::Branch(test, operands, [leave, stay]) = &blocks[header].exit
        {
            exit = Exit::Branch(*test, operands.clone(), [*leave, *stay]);
        }
        let targets = match &mut exit {
            Exit::Jump(target) => std::slice::from_mut(target),
            Exit::Branch(_, _, targets) => targets,
            Exit::Return(_) | Exit::Never => &mut [],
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
