//! Folds a bitwise instruction into the only one that uses its result.

use amp_core::ir::Op;
use rustc_hash::FxHashMap;

use crate::mir::{Comparison, MachFunction, MachInst, Opcode, Operands, Origin, Size, VReg};

/// The truth table of each operand of [`Opcode::Logic`].
pub(crate) const LOGIC_OPERANDS: [u8; 3] = [0xf0, 0xcc, 0xaa];

/// `table` applied to the bits of three other tables.
pub(crate) fn apply_table(table: u8, [a, b, c]: [u8; 3]) -> u8 {
    let row = |bit: u8| (a >> bit & 1) << 2 | (b >> bit & 1) << 1 | c >> bit & 1;
    (0..8).map(|bit| (table >> row(bit) & 1) << bit).sum()
}

/// For a processor with `Logic` and `ShareBits`. The instructions that it makes needless are left as dead code.
pub(crate) fn fuse_logic(code: &mut MachFunction) {
    let mut uses = vec![0_u32; code.registers.len()];
    for block in &code.blocks {
        let operands = block.insts.iter().flat_map(|inst| &inst.operands);
        let arguments = block.exit.edges().iter().flat_map(|edge| &edge.arguments);
        operands
            .chain(arguments)
            .chain(block.exit.operands())
            .for_each(|reg| uses[reg.index()] += 1);
    }
    let is_zero = |reg: VReg| match code.registers[reg.index()].1 {
        Origin::Pool(entry) => code.pool[entry as usize].iter().all(|&word| word == 0),
        _ => false,
    };
    for block in &mut code.blocks {
        let mut foldable = FxHashMap::default();
        for inst in &mut block.insts {
            let fused = bit_test(inst, &foldable, is_zero).or_else(|| logic(inst, &foldable));
            if let Some((opcode, operands)) = fused {
                (inst.opcode, inst.operands) = (opcode, operands);
            }
            match inst.result {
                Some(result) if uses[result.index()] == 1 && table(inst.opcode).is_some() => {
                    foldable.insert(result, inst.clone());
                }
                // A value that has to be spilled is better finished.
                _ if inst.opcode.clobbers_registers() => foldable.clear(),
                _ => {}
            }
        }
    }
}

type Foldable = FxHashMap<VReg, MachInst>;

fn table(opcode: Opcode) -> Option<u8> {
    let [a, b, _] = LOGIC_OPERANDS;
    match opcode {
        Opcode::Lanewise(Op::And, _) => Some(a & b),
        Opcode::Lanewise(Op::Or, _) => Some(a | b),
        Opcode::Lanewise(Op::Xor, _) => Some(a ^ b),
        _ => None,
    }
}

/// `(a ^ b) & c` and its kin.
fn logic(outer: &MachInst, foldable: &Foldable) -> Option<(Opcode, Operands)> {
    let (outer_table, [a, b, c]) = (table(outer.opcode)?, LOGIC_OPERANDS);
    let position = outer.operands.iter().position(|operand| foldable.contains_key(operand))?;
    let inner = &foldable[&outer.operands[position]];
    let table = apply_table(outer_table, [apply_table(table(inner.opcode)?, [a, b, 0]), c, 0]);
    let operands = [inner.operands[0], inner.operands[1], outer.operands[1 - position]];
    Some((Opcode::Logic(table), operands[..].into()))
}

/// `a & b == 0` or its opposite.
fn bit_test(
    outer: &MachInst,
    foldable: &Foldable,
    is_zero: impl Fn(VReg) -> bool,
) -> Option<(Opcode, Operands)> {
    let Opcode::Compare(Comparison { op: Op::Eq, ty, negated }) = outer.opcode else { return None };
    let inner = foldable.get(&outer.operands[0])?;
    let is_test = ty.is_integer()
        && matches!(inner.opcode, Opcode::Lanewise(Op::And, _))
        && is_zero(outer.operands[1]);
    let operands = inner.operands.iter().chain(&outer.operands[2..]).copied().collect();
    is_test.then_some((Opcode::ShareBits(Size::of(ty), negated), operands))
}
