//! Checks the rules that register allocation relies on.

use super::{MachFunction, Opcode, Origin, RegClass, Terminator, VReg};
use crate::stages::Verdict;

/// Which blocks lie on every path to which.
struct Dominators {
    /// By block: its position in a walk of the tree, and the number of blocks below it there.
    subtrees: Vec<(usize, usize)>,
}

impl Dominators {
    /// Only loops jump back, and to blocks that dominate them, so one pass in order will do.
    fn new(code: &MachFunction) -> Self {
        let mut parents = vec![None; code.blocks.len()];
        for (index, block) in code.blocks.iter().enumerate() {
            for edge in block.exit.edges().iter().filter(|edge| edge.target > index) {
                let (mut a, mut b) = (index, parents[edge.target].unwrap_or(index));
                while a != b {
                    (a, b) = (a.min(b), parents[a.max(b)].unwrap_or(0));
                }
                parents[edge.target] = Some(a);
            }
        }
        let mut subtrees = vec![(0, 1); parents.len()];
        for (block, parent) in parents.iter().enumerate().rev() {
            parent.iter().for_each(|&parent| subtrees[parent].1 += subtrees[block].1);
        }
        let mut used = vec![1; parents.len()];
        for (block, parent) in parents.iter().enumerate() {
            if let &Some(parent) = parent {
                subtrees[block].0 = subtrees[parent].0 + used[parent];
                used[parent] += subtrees[block].1;
            }
        }
        Self { subtrees }
    }

    fn dominates(&self, a: usize, b: usize) -> bool {
        let (first, count) = self.subtrees[a];
        (first..first + count).contains(&self.subtrees[b].0)
    }
}

impl MachFunction {
    /// Names the first rule that is broken, and its block.
    pub(crate) fn verify(&self) -> Verdict {
        let mut verifier = MirVerifier {
            code: self,
            dominators: Dominators::new(self),
            homes: vec![None; self.registers.len()],
        };
        let mut blocks = (0..self.blocks.len()).filter(|&block| self.blocks[block].reachable);
        blocks.try_for_each(|block| {
            verifier.block(block).map_err(|rule| format!("{rule}, in b{block}"))
        })
    }
}

struct MirVerifier<'a> {
    code: &'a MachFunction,
    dominators: Dominators,
    /// By register: the block that has defined it.
    homes: Vec<Option<usize>>,
}

impl MirVerifier<'_> {
    fn class(&self, reg: VReg) -> RegClass {
        self.code.registers[reg.index()].0
    }

    fn define(&mut self, reg: VReg, block: usize) -> Verdict {
        self.homes[reg.index()]
            .replace(block)
            .map_or(Ok(()), |_| Err("a register is defined twice".into()))
    }

    fn uses(&self, registers: &[VReg], block: usize) -> Verdict {
        let is_there = |reg: &VReg| match self.code.registers[reg.index()].1 {
            Origin::Pure(..) | Origin::Other => {
                self.homes[reg.index()].is_some_and(|home| self.dominators.dominates(home, block))
            }
            _ => true,
        };
        registers
            .iter()
            .all(is_there)
            .then_some(())
            .ok_or("a use is not dominated by its definition".into())
    }

    fn classes(&self, opcode: Opcode, result: Option<RegClass>, operands: &[VReg]) -> Verdict {
        let found = Vec::from_iter(
            [result].into_iter().chain(operands.iter().map(|&reg| Some(self.class(reg)))),
        );
        let mut wanted = Vec::from_iter(opcode.classes());
        if matches!(opcode, Opcode::Compare(_) | Opcode::ShareBits(..)) {
            wanted.truncate(found.len().max(3));
        }
        wanted
            .iter_mut()
            .flatten()
            .filter(|class| **class == RegClass::Mask)
            .for_each(|class| *class = self.code.mask_class);
        (found == wanted)
            .then_some(())
            .ok_or_else(|| format!("`{opcode}` has registers of the wrong classes"))
    }

    fn block(&mut self, index: usize) -> Verdict {
        let block = &self.code.blocks[index];
        block.parameters.iter().try_for_each(|&parameter| self.define(parameter, index))?;
        for inst in &block.insts {
            self.uses(&inst.operands, index)?;
            self.classes(
                inst.opcode,
                inst.result.map(|result| self.class(result)),
                &inst.operands,
            )?;
            inst.result.into_iter().try_for_each(|result| self.define(result, index))?;
        }
        if let Terminator::Branch(test, operands, _) = &block.exit {
            self.uses(operands, index)?;
            self.classes(*test, Some(RegClass::Scalar), operands)?;
        }
        for edge in block.exit.edges() {
            let target = &self.code.blocks[edge.target];
            let classes =
                |registers: &[VReg]| Vec::from_iter(registers.iter().map(|&reg| self.class(reg)));
            self.uses(&edge.arguments, index)?;
            if !target.reachable || classes(&edge.arguments) != classes(&target.parameters) {
                return Err("a jump does not match its block".into());
            }
            if edge.target <= index && target.loop_end != Some(index) {
                return Err("a jump goes back, and does not end a loop".into());
            }
        }
        Ok(())
    }
}
