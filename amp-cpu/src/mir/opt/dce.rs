//! Removes unreachable blocks' contents, and instructions whose results nothing needs.

use crate::mir::{Block, MachFunction, VReg};

pub(crate) fn eliminate_dead_code(code: &mut MachFunction) {
    for block in code.blocks.iter_mut().filter(|block| !block.reachable) {
        *block = Block::default();
    }
    let live = live_registers(code);
    let is_live = |reg: &VReg| live[reg.index()];
    let kept: Vec<Vec<bool>> =
        code.blocks.iter().map(|block| block.parameters.iter().map(is_live).collect()).collect();
    for block in &mut code.blocks {
        block.parameters.retain(is_live);
        block
            .insts
            .retain(|inst| inst.opcode.has_effect() || inst.result.as_ref().is_some_and(is_live));
        for edge in block.exit.edges_mut() {
            let mut kept = kept[edge.target].iter();
            edge.arguments.retain(|_| kept.next() == Some(&true));
        }
    }
}

fn live_registers(code: &MachFunction) -> Vec<bool> {
    let mut sources = vec![crate::mir::Operands::new(); code.registers.len()];
    let mut needed = Vec::new();
    for block in &code.blocks {
        for inst in &block.insts {
            match inst.result {
                Some(result) if !inst.opcode.has_effect() => {
                    sources[result.index()].clone_from(&inst.operands);
                }
                _ => needed.extend_from_slice(&inst.operands),
            }
        }
        needed.extend_from_slice(block.exit.operands());
        for edge in block.exit.edges() {
            for (parameter, &argument) in
                code.blocks[edge.target].parameters.iter().zip(&edge.arguments)
            {
                sources[parameter.index()].push(argument);
            }
        }
    }
    let mut live = vec![false; code.registers.len()];
    while let Some(reg) = needed.pop() {
        if !std::mem::replace(&mut live[reg.index()], true) {
            needed.extend_from_slice(&sources[reg.index()]);
        }
    }
    live
}
