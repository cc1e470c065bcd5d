//! Instructions on the general registers.

use amp_core::ir::{Op, Type};

use super::{
    Assembler, RAX, RCX, RDX, RSP,
    encode::{OpcodeBytes, Prefix, RegMem},
    register,
};
use crate::{
    isa::encoding::EncodeScalar,
    mir::{Comparison, Opcode},
    regalloc::Allocation,
};

/// The operations that share one pattern of opcodes, by their number in it.
#[derive(Clone, Copy)]
enum Alu {
    Add = 0,
    Or = 1,
    And = 4,
    Sub = 5,
    Xor = 6,
    Compare = 7,
}

/// Condition codes. Flipping the low bit gives the opposite.
pub(super) const ZERO: u8 = 0x4;
const BELOW: u8 = 0x2;
const BELOW_OR_EQUAL: u8 = 0x6;
const LESS: u8 = 0xc;
const LESS_OR_EQUAL: u8 = 0xe;

pub(super) fn accepts(opcode: Opcode, position: usize, place: Allocation) -> bool {
    let is_short = |ty: Type| match place {
        Allocation::Immediate(bits) => ty.bits() < 64 || i32::try_from(bits as i64).is_ok(),
        _ => true,
    };
    let is_immediate = matches!(place, Allocation::Immediate(_));
    match (opcode, position) {
        (Opcode::Scalar(Op::Cast(_) | Op::TrailingZeros, _), _) | (Opcode::Choose(_), 2) => {
            !is_immediate
        }
        (Opcode::Scalar(..), 0) | (Opcode::Choose(_), 3) => true,
        (Opcode::Scalar(Op::Div | Op::Rem, _), _) => false,
        (Opcode::Scalar(_, ty), _) => is_short(ty),
        (Opcode::Test(comparison) | Opcode::Choose(comparison), 1) => is_short(comparison.ty),
        _ => !is_immediate,
    }
}

impl Assembler {
    /// Leaves the flags as they are.
    pub(super) fn copy_scalar(&mut self, to: Allocation, from: Allocation) {
        match (to, from) {
            _ if to == from => {}
            (Allocation::Register(to), Allocation::Immediate(bits)) => {
                let is_wide = bits >> 32 != 0;
                self.short_form(0xb8, to, is_wide);
                self.encoder.raw(&bits.to_le_bytes()[..if is_wide { 8 } else { 4 }]);
            }
            (Allocation::Register(to), _) => {
                self.encoder.legacy(OpcodeBytes::plain(0x8b).wide(true), to, from.into())
            }
            _ => {
                self.encoder.legacy(OpcodeBytes::plain(0x89).wide(true), register(from), to.into())
            }
        }
    }

    /// An instruction whose opcode holds its register.
    fn short_form(&mut self, opcode: u8, register: u8, wide: bool) {
        let rex = u8::from(wide) << 3 | register >> 3;
        if rex != 0 {
            self.encoder.raw(&[0x40 | rex]);
        }
        self.encoder.raw(&[opcode | register & 7]);
    }

    pub(super) fn push(&mut self, register: u8) {
        self.short_form(0x50, register, false);
    }

    pub(super) fn pop(&mut self, register: u8) {
        self.short_form(0x58, register, false);
    }

    fn alu(&mut self, alu: Alu, wide: bool, target: RegMem, source: Allocation) {
        let opcode = |code: u8| OpcodeBytes::plain(code.into()).wide(wide);
        match (target, source) {
            (_, Allocation::Immediate(bits)) if i8::try_from(bits as i32).is_ok() => {
                self.encoder.legacy(opcode(0x83).with(bits as u8), alu as u8, target);
            }
            (_, Allocation::Immediate(bits)) => {
                self.encoder.legacy(opcode(0x81), alu as u8, target);
                self.encoder.raw(&(bits as u32).to_le_bytes());
            }
            (RegMem::Register(target), _) => {
                self.encoder.legacy(opcode(alu as u8 * 8 + 3), target, source.into())
            }
            _ => self.encoder.legacy(opcode(alu as u8 * 8 + 1), register(source), target),
        }
    }

    fn combine(&mut self, op: Op, wide: bool, result: u8, a: Allocation, b: Allocation) {
        if let (Op::Add, Allocation::Register(base)) = (op, a)
            && base != result
        {
            let sum = match b {
                Allocation::Immediate(bits) => Some(RegMem::at(base, bits as i32)),
                Allocation::Register(index) => {
                    Some(RegMem::Memory { base, index: Some((index, 1)), displacement: 0 })
                }
                _ => None,
            };
            if let Some(sum) = sum {
                return self.encoder.legacy(OpcodeBytes::plain(0x8d).wide(wide), result, sum); // lea
            }
        }
        let target = if b == Allocation::Register(result) && a != b { RAX } else { result };
        self.copy_scalar(Allocation::Register(target), a);
        let operand = RegMem::Register(target);
        match (op, b) {
            (Op::Mul, Allocation::Immediate(bits)) => {
                self.encoder.legacy(OpcodeBytes::plain(0x69).wide(wide), target, operand); // imul
                self.encoder.raw(&(bits as u32).to_le_bytes());
            }
            (Op::Mul, _) => {
                self.encoder.legacy(OpcodeBytes::plain(0x0faf).wide(wide), target, b.into())
            } // imul
            (Op::Add, _) => self.alu(Alu::Add, wide, operand, b),
            (Op::Sub, _) => self.alu(Alu::Sub, wide, operand, b),
            (Op::And, _) => self.alu(Alu::And, wide, operand, b),
            (Op::Or, _) => self.alu(Alu::Or, wide, operand, b),
            _ => self.alu(Alu::Xor, wide, operand, b),
        }
        self.copy_scalar(Allocation::Register(result), Allocation::Register(target));
    }

    fn shift(&mut self, op: Op, ty: Type, result: u8, a: Allocation, count: Allocation) {
        let variant = match op {
            Op::Shl => 4,
            _ if ty.is_signed() => 7,
            _ => 5,
        };
        let wide = ty.bits() == 64;
        if let Allocation::Immediate(count) = count {
            self.copy_scalar(Allocation::Register(result), a);
            let opcode = OpcodeBytes::plain(0xc1).wide(wide).with(count as u8);
            return self.encoder.legacy(opcode, variant, RegMem::Register(result));
        }
        self.copy_scalar(Allocation::Register(RAX), a);
        self.push(RCX);
        self.copy_scalar(Allocation::Register(RCX), count);
        self.encoder.legacy(OpcodeBytes::plain(0xd3).wide(wide), variant, RegMem::Register(RAX));
        self.pop(RCX);
        self.copy_scalar(Allocation::Register(result), Allocation::Register(RAX));
    }

    /// Jumps over what `body` emits, which is short, if `condition` holds.
    fn skip_if(&mut self, condition: u8, body: impl FnOnce(&mut Self)) {
        self.encoder.raw(&[0x70 | condition, 0]);
        let start = self.encoder.bytes.len();
        body(self);
        self.encoder.bytes[start - 1] = (self.encoder.bytes.len() - start) as u8;
    }

    /// It skips the instruction for a divisor that could trap.
    fn divide(&mut self, op: Op, ty: Type, result: u8, a: Allocation, b: u8) {
        let (wide, rax, rdx) = (ty.bits() == 64, RegMem::Register(RAX), RegMem::Register(RDX));
        let divisor = if b == RDX { RegMem::at(RSP, 0) } else { RegMem::Register(b) };
        let opcode = OpcodeBytes::plain(0xf7).wide(wide);
        self.copy_scalar(Allocation::Register(RAX), a);
        self.push(RDX);
        self.alu(Alu::Xor, false, rdx, Allocation::Register(RDX));
        self.alu(Alu::Compare, wide, divisor, Allocation::Immediate(0));
        self.skip_if(ZERO, |this| {
            if !ty.is_signed() {
                return this.encoder.legacy(opcode, 6, divisor); // div
            }
            this.encoder.legacy(opcode, 3, rax); // neg
            this.alu(Alu::Compare, wide, divisor, Allocation::Immediate(u64::MAX));
            this.skip_if(ZERO, |this| {
                this.encoder.legacy(opcode, 3, rax); // neg
                this.encoder.raw(if wide { &[0x48, 0x99] } else { &[0x99] }); // cqo, cdq
                this.encoder.legacy(opcode, 7, divisor); // idiv
            });
        });
        if op == Op::Rem {
            self.copy_scalar(Allocation::Register(RAX), Allocation::Register(RDX));
        }
        self.pop(RDX);
        self.copy_scalar(Allocation::Register(result), Allocation::Register(RAX));
    }

    /// Does a `Test` or an `AnyLane`, and gives the condition code for its holding.
    pub(super) fn set_flags(&mut self, test: Opcode, operands: &[Allocation]) -> u8 {
        let Opcode::Test(Comparison { op, ty, negated }) = test else {
            self.test_mask(register(operands[0]));
            return ZERO ^ u8::from(test == Opcode::AnyLane(true));
        };
        self.alu(Alu::Compare, ty.bits() == 64, operands[0].into(), operands[1]);
        let condition = match (op, ty.is_signed()) {
            (Op::Lt, true) => LESS,
            (Op::Le, true) => LESS_OR_EQUAL,
            (Op::Lt, false) => BELOW,
            (Op::Le, false) => BELOW_OR_EQUAL,
            _ => ZERO,
        };
        condition ^ u8::from(negated)
    }
}

impl EncodeScalar for Assembler {
    fn arithmetic(&mut self, op: Op, ty: Type, result: u8, operands: &[Allocation]) {
        let (wide, a) = (ty.bits() == 64, operands[0]);
        let opcode = match op {
            Op::Cast(Type::I64) => OpcodeBytes::plain(0x63).wide(true), // movsxd
            Op::Cast(_) => OpcodeBytes::plain(0x8b),                    // mov
            Op::TrailingZeros => OpcodeBytes::new(Prefix::Xf3, 0x0fbc).wide(wide), // tzcnt, or bsf
            Op::Div | Op::Rem => return self.divide(op, ty, result, a, register(operands[1])),
            Op::Shl | Op::Shr => return self.shift(op, ty, result, a, operands[1]),
            _ if op != Op::Sub && operands[1] == Allocation::Register(result) => {
                return self.combine(op, wide, result, operands[1], a);
            }
            _ => return self.combine(op, wide, result, a, operands[1]),
        };
        self.encoder.legacy(opcode, result, a.into());
    }

    fn materialise(&mut self, test: Opcode, result: u8, operands: &[Allocation]) {
        let (condition, rax) = (self.set_flags(test, operands), RegMem::Register(RAX));
        self.encoder.legacy(OpcodeBytes::plain(0x0f90 | u32::from(condition)), 0, rax); // setcc
        self.encoder.legacy(OpcodeBytes::plain(0x0fb6), result, rax); // movzx
    }

    fn choose(&mut self, comparison: Comparison, result: u8, operands: &[Allocation]) {
        let condition = self.set_flags(Opcode::Test(comparison), operands);
        let target = if operands[2] == Allocation::Register(result) { RAX } else { result };
        self.copy_scalar(Allocation::Register(target), operands[3]);
        let cmov = OpcodeBytes::plain(0x0f40 | u32::from(condition)).wide(true);
        self.encoder.legacy(cmov, target, operands[2].into());
        self.copy_scalar(Allocation::Register(result), Allocation::Register(target));
    }
}
