//! What the assemblers share: each has a trait to implement for each group of instructions.

use amp_core::ir::{Op, Type};

use crate::{
    mir::{Comparison, Header, Mode, Opcode, RegClass},
    regalloc::{AllocatedInst, Allocation},
};

pub(super) trait EncodeScalar {
    fn arithmetic(&mut self, op: Op, ty: Type, result: u8, operands: &[Allocation]);

    /// A `Test` or an `AnyLane`, as a scalar.
    fn materialise(&mut self, test: Opcode, result: u8, operands: &[Allocation]);

    fn choose(&mut self, comparison: Comparison, result: u8, operands: &[Allocation]);
}

pub(super) trait EncodeVector {
    fn vector(&mut self, opcode: Opcode, result: u8, operands: &[Allocation]);
}

pub(super) trait EncodeAccess {
    fn access(&mut self, opcode: Opcode, mode: Mode, result: u8, operands: &[Allocation]);
}

pub(super) trait Encode: EncodeScalar + EncodeVector + EncodeAccess {
    fn copy(&mut self, class: RegClass, to: Allocation, from: Allocation);

    fn call(&mut self, number: u32);

    fn yield_to_next_gang(&mut self);

    fn encode(&mut self, inst: &AllocatedInst) {
        match *inst {
            AllocatedInst::Move { class, to, from } => self.copy(class, to, from),
            AllocatedInst::Do { opcode, result, ref operands } => match (opcode, opcode.mode()) {
                (Opcode::Call(number), _) => self.call(number),
                (Opcode::Yield, _) => self.yield_to_next_gang(),
                (Opcode::Scalar(op, ty), _) => self.arithmetic(op, ty, result, operands),
                (Opcode::Test(_) | Opcode::AnyLane(_), _) => {
                    self.materialise(opcode, result, operands)
                }
                (Opcode::Choose(comparison), _) => self.choose(comparison, result, operands),
                (_, Some(mode)) => self.access(opcode, mode, result, operands),
                (_, None) => self.vector(opcode, result, operands),
            },
        }
    }
}

pub(super) fn header(slot: Header) -> Allocation {
    Allocation::Frame(slot.offset())
}

/// The register of an operand that the target accepts nowhere else.
pub(super) fn register(place: Allocation) -> u8 {
    match place {
        Allocation::Register(register) => register,
        _ => unreachable!("{place:?} is not accepted here"),
    }
}
