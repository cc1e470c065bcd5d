//! Delays each load of a vector until its first use. A gang loads for all its parts before it
//! computes with any, which would take more registers than there are.

use crate::mir::{Block, MachFunction, MachInst, Opcode, Terminator};

/// Each instruction is compared with all that wait, so their number needs a bound.
const MAX_WAITING: usize = 256;

pub(crate) fn sink_loads(code: &mut MachFunction) {
    let blocks = &mut code.blocks;
    let mut entries = vec![0; blocks.len()];
    let mut has_cold_use = vec![false; code.registers.len()];
    for block in blocks.iter() {
        block.exit.edges().iter().for_each(|edge| entries[edge.target] += 1);
        if block.cold {
            let operands = block.insts.iter().flat_map(|inst| &inst.operands);
            let arguments = block.exit.edges().iter().flat_map(|edge| &edge.arguments);
            for reg in operands.chain(arguments).chain(block.exit.operands()) {
                has_cold_use[reg.index()] = true;
            }
        }
    }
    let mut delayed: Vec<Vec<MachInst>> = vec![Vec::new(); blocks.len()];
    for index in (0..blocks.len()).filter(|&index| !blocks[index].cold).collect::<Vec<_>>() {
        let (mut waiting, mut done) = (std::mem::take(&mut delayed[index]), Vec::new());
        for inst in std::mem::take(&mut blocks[index].insts) {
            let is_load = matches!(
                inst.opcode,
                Opcode::LoadVector(_)
                    | Opcode::LoadSplat(..)
                    | Opcode::LoadExtend(..)
                    | Opcode::LoadLow(..)
            );
            if is_load && inst.result.is_some_and(|result| !has_cold_use[result.index()]) {
                done.extend((waiting.len() == MAX_WAITING).then(|| waiting.remove(0)));
                waiting.push(inst);
                continue;
            }
            done.extend(waiting.extract_if(.., |load| {
                inst.opcode.has_effect()
                    || load.result.is_some_and(|result| inst.operands.contains(&result))
            }));
            done.push(inst);
        }
        match only_way_on(blocks, &blocks[index].exit).filter(|&next| entries[next] == 1) {
            Some(next) => delayed[next] = waiting,
            None => done.extend(waiting),
        }
        blocks[index].insts = done;
    }
}

/// The hot block that `exit` leads to, if any other way ends the code, and it needs no vector.
fn only_way_on(blocks: &[Block], exit: &Terminator) -> Option<usize> {
    let stops = |mut block: usize| loop {
        match &blocks[block].exit {
            Terminator::Jump(edge) if blocks[edge.target].cold && edge.target > block => {
                block = edge.target;
            }
            exit => return blocks[block].cold && matches!(exit, Terminator::Return(_)),
        }
    };
    let edge = match exit {
        Terminator::Jump(edge) => edge,
        Terminator::Branch(Opcode::Test(_), _, [taken, next]) if stops(taken.target) => next,
        _ => return None,
    };
    let passes_nothing = exit.edges().iter().all(|edge| edge.arguments.is_empty());
    let target = &blocks[edge.target];
    (passes_nothing && !target.cold && target.loop_end.is_none()).then_some(edge.target)
}
