//! x86-64, with SSE2, AVX2 or AVX-512.
//!
//! The code follows the System V convention on every system. `rbp` points to the frame. `rax`, the
//! last vector register and `k7` are spare, for use within one step.

mod encode;
mod flow;
mod memory;
mod scalar;
mod vector;

use amp_core::ir::{Op, Type};

use crate::{
    InstructionSet,
    allocate::{Allocated, Place, SPARE},
    machine::{Assembled, Class, Kind, Processor},
};
use encode::{Encoder, Operand};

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

impl Processor for X86 {
    fn lanes(&self) -> usize {
        self.lanes
    }

    fn supports(&self, kind: Kind) -> bool {
        use Type::*;
        match kind {
            Kind::Lanewise(Op::MulAdd, _) | Kind::NegatingMulAdd(..) => self.has_avx(),
            Kind::BlendLanes(_) => self.set == InstructionSet::Avx2,
            Kind::Lanewise(op, ty) => vector::opcode(*self, op, ty).is_some(),
            Kind::Shift(Op::Shr, I64, _)
            | Kind::Widen(U32, F64, _)
            | Kind::Narrow(F64, U32)
            | Kind::Rotate(..)
            | Kind::RotateBy(..)
            | Kind::Logic(_)
            | Kind::ShareBits(..)
            | Kind::PermuteTwo
            | Kind::Compress
            | Kind::Scatter(_) => self.has_avx512(),
            Kind::Compare(comparison) if comparison.ty.is_integer() && !self.has_avx512() => {
                let has_type = comparison.ty == I32 || (comparison.ty == I64 && self.has_avx());
                has_type && !comparison.negated && comparison.op != Op::Le
            }
            Kind::Blend(_)
            | Kind::Permute
            | Kind::LoadMasked(..)
            | Kind::StoreMasked(..)
            | Kind::Gather(_)
            | Kind::GatherPairs(_) => self.has_avx(),
            Kind::PermuteBytes => false,
            _ => true,
        }
    }

    fn registers(&self, class: Class) -> &'static [u8] {
        match (class, self.has_avx512()) {
            (Class::Scalar, _) => &[1, 2, 3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
            (Class::Vector, true) => &VECTORS,
            (Class::Vector, false) => &VECTORS[..15],
            (Class::Mask, true) => &[1, 2, 3, 4, 5, 6],
            (Class::Mask, false) => &[],
        }
    }

    fn frame_register(&self) -> u8 {
        RBP
    }

    fn accepts(&self, kind: Kind, position: usize, place: Place) -> bool {
        match (kind, place) {
            (Kind::Scalar(..) | Kind::Test(_) | Kind::Choose(_), _) => {
                scalar::accepts(kind, position, place)
            }
            // An address without an index.
            (_, Place::Immediate(bits)) => position == 1 && bits == 0,
            _ => vector::accepts_memory(*self, kind, position),
        }
    }

    fn needs_fresh_result(&self, kind: Kind) -> bool {
        matches!(kind, Kind::Gather(_) | Kind::GatherPairs(_))
    }

    fn assemble(&self, code: &Allocated) -> Assembled {
        Assembler { target: *self, encoder: Encoder::default() }.assemble(code)
    }
}

struct Assembler {
    target: X86,
    encoder: Encoder,
}

impl Assembler {
    fn spare(&self, class: Class) -> u8 {
        match class {
            Class::Scalar => RAX,
            Class::Vector => self.target.registers(class).len() as u8,
            Class::Mask => SPARE_MASK,
        }
    }

    fn copy(&mut self, class: Class, to: Place, from: Place) {
        let resolve = |place| {
            if place == Place::Register(SPARE) { Place::Register(self.spare(class)) } else { place }
        };
        let (to, from) = (resolve(to), resolve(from));
        match class {
            _ if to == from => {}
            Class::Scalar => self.copy_scalar(to, from),
            Class::Vector => self.copy_vector(to, from),
            Class::Mask => self.copy_mask(to, from),
        }
    }
}

/// The register of an operand that [`X86::accepts`] nowhere else.
fn register(place: Place) -> u8 {
    match place {
        Place::Register(register) => register,
        _ => unreachable!("{place:?} is not accepted here"),
    }
}

impl From<Place> for Operand {
    fn from(place: Place) -> Self {
        match place {
            Place::Frame(offset) => Self::at(RBP, offset as i32),
            Place::Pool(entry) => Self::Pool(entry),
            _ => Self::Register(register(place)),
        }
    }
}
