//! x86-64, with SSE2, AVX2 or AVX-512.
//!
//! The code follows the System V convention on every system. `rbp` points to the frame. `rax`, the
//! last vector register and `k7` are spare, for use within one instruction.

mod encode;
mod flow;
mod memory;
mod scalar;
mod vector;

use amp_core::ir::{Op, Type};

use crate::{
    isa::{Assembled, Backend, InstructionSet, encoding::register},
    mir::{Opcode, RegClass, TargetIsa},
    regalloc::{Allocated, Allocation, RegisterFile},
};
use encode::{Encoder, RegMem};

const RAX: u8 = 0;
const RCX: u8 = 1;
const RDX: u8 = 2;
const RSP: u8 = 4;
const RBP: u8 = 5;
const RSI: u8 = 6;
const RDI: u8 = 7;
const SPARE_MASK: u8 = 7;

const VECTORS: [u8; 31] = {
    let (mut registers, mut next) = ([0; 31], 0);
    while next < registers.len() {
        registers[next] = next as u8;
        next += 1;
    }
    registers
};

#[derive(Clone, Copy)]
pub(crate) struct X86 {
    pub(crate) set: InstructionSet,
    pub(crate) lanes: usize,
}

impl X86 {
    fn has_avx(self) -> bool {
        self.set != InstructionSet::Sse2
    }

    fn has_avx512(self) -> bool {
        self.set == InstructionSet::Avx512
    }

    /// The first processors with AVX-512 cannot.
    fn counts_ones(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        return self.has_avx512() && is_x86_feature_detected!("avx512vpopcntdq");
        #[cfg(not(target_arch = "x86_64"))]
        false
    }
}

impl TargetIsa for X86 {
    fn lanes(&self) -> usize {
        self.lanes
    }

    fn supports(&self, opcode: Opcode) -> bool {
        use Type::*;
        match opcode {
            Opcode::Lanewise(Op::MulAdd, _) | Opcode::NegatingMulAdd(..) => self.has_avx(),
            Opcode::BlendLanes(_) => self.set == InstructionSet::Avx2,
            Opcode::Shift(_, I8 | U8, _) => false,
            Opcode::Lanewise(op, ty) => vector::lanewise_opcode(*self, op, ty).is_some(),
            Opcode::Shift(Op::Shr, I64, _)
            | Opcode::Widen(U32, F64, _)
            | Opcode::Narrow(F64, U32)
            | Opcode::Rotate(..)
            | Opcode::RotateBy(..)
            | Opcode::Logic(_)
            | Opcode::ShareBits(..)
            | Opcode::PermuteTwo
            | Opcode::Compress
            | Opcode::StoreBytesMasked(_)
            | Opcode::Scatter(_) => self.has_avx512(),
            Opcode::Compare(comparison) if comparison.ty.is_integer() && !self.has_avx512() => {
                let has_type = comparison.ty == I32 || (comparison.ty == I64 && self.has_avx());
                has_type && !comparison.negated && comparison.op != Op::Le
            }
            Opcode::Blend(_)
            | Opcode::Permute
            | Opcode::PermuteBytes
            | Opcode::LoadMasked(..)
            | Opcode::StoreMasked(..)
            | Opcode::Gather(_)
            | Opcode::GatherPairs(_) => self.has_avx(),
            _ => true,
        }
    }

    fn has_mask_registers(&self) -> bool {
        self.has_avx512()
    }
}

impl RegisterFile for X86 {
    fn registers(&self, class: RegClass) -> &'static [u8] {
        match (class, self.has_avx512()) {
            (RegClass::Scalar, _) => &[1, 2, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
            (RegClass::Vector, true) => &VECTORS,
            (RegClass::Vector, false) => &VECTORS[..15],
            (RegClass::Mask, true) => &[1, 2, 3, 4, 5, 6],
            (RegClass::Mask, false) => &[],
        }
    }

    fn frame_register(&self) -> u8 {
        RBP
    }

    fn accepts(&self, opcode: Opcode, position: usize, place: Allocation) -> bool {
        match (opcode, place) {
            (Opcode::Scalar(..) | Opcode::Test(_) | Opcode::Choose(_), _) => {
                scalar::accepts(opcode, position, place)
            }
            // An address without an index.
            (_, Allocation::Immediate(bits)) => position == 1 && bits == 0,
            _ => vector::accepts_memory(*self, opcode, position),
        }
    }

    fn needs_fresh_result(&self, opcode: Opcode) -> bool {
        matches!(opcode, Opcode::Gather(_) | Opcode::GatherPairs(_))
    }
}

impl Backend for X86 {
    fn assemble(&self, code: &Allocated) -> Assembled {
        Assembler { target: *self, encoder: Encoder::default() }.assemble(code)
    }
}

struct Assembler {
    target: X86,
    encoder: Encoder,
}

impl Assembler {
    fn spare(&self, class: RegClass) -> u8 {
        match class {
            RegClass::Scalar => RAX,
            RegClass::Vector => self.target.registers(class).len() as u8,
            RegClass::Mask => SPARE_MASK,
        }
    }
}

impl From<Allocation> for RegMem {
    fn from(place: Allocation) -> Self {
        match place {
            Allocation::Frame(offset) => Self::at(RBP, offset as i32),
            Allocation::Pool(entry) => Self::Pool(entry),
            _ => Self::Register(register(place)),
        }
    }
}
