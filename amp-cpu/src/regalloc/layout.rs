//! Skips empty blocks, and orders the rest: the entry first, cold ones last.

use super::{Allocated, AllocatedBlock, AllocatedTerminator};

/// The blocks from `first_detour` on hold the moves of an edge.
pub(crate) fn lay_out(code: &mut Allocated, first_detour: usize) {
    let blocks = &mut code.blocks;
    let destinations = destinations(blocks);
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
            && let AllocatedTerminator::Branch(..) = blocks[header].exit
        {
            exit = blocks[header].exit.clone();
        }
        let targets = match &mut exit {
            AllocatedTerminator::Jump(target) => std::slice::from_mut(target),
            AllocatedTerminator::Branch(_, _, targets) => targets,
            AllocatedTerminator::Return(_) | AllocatedTerminator::Never => &mut [],
        };
        for target in targets {
            *target = destinations[*target];
            pending.push(*target);
        }
        blocks[block].exit = exit;
    }
    code.order = (0..blocks.len()).filter(|&block| is_reached[block]).collect();
    code.order.sort_by_key(|&block| (blocks[block].cold, block >= first_detour));
}

/// For each block, the first from it on that does something. Only loops jump back, and a detour is
/// never empty, so each is known before those that lead to it.
fn destinations(blocks: &[AllocatedBlock]) -> Vec<usize> {
    let mut destinations = Vec::from_iter(0..blocks.len());
    for (index, block) in blocks.iter().enumerate().rev() {
        if let AllocatedTerminator::Jump(next) = block.exit
            && block.insts.is_empty()
            && !block.starts_loop
        {
            destinations[index] = destinations[next];
        }
    }
    destinations
}
