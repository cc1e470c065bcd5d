//! AArch64 with NEON.
//!
//! The code follows the standard calling convention, and keeps a frame record. It never touches
//! `x18`, which belongs to the platform on macOS and Windows. Two registers point to the gang's frame
//! and to the pool, and a few are spare, for use within one instruction.

mod flow;
mod memory;
mod scalar;
mod vector;

use crate::{
    isa::{Assembled, Backend, encoding::register},
    mir::{Opcode, RegClass, TargetIsa},
    regalloc::{Allocated, Allocation, RegisterFile},
};

/// Spare, for values.
const TEMPORARY: [u8; 3] = [16, 15, 30];
/// Spare, for addresses.
const ADDRESS: u8 = 17;
const FRAME: u8 = 19;
const POOL: u8 = 20;
/// Reads as 0 in most instructions. As a base, or beside an immediate, it is the stack pointer.
const ZERO: u8 = 31;
const SPARE_VECTORS: [u8; 2] = [31, 30];

const LANES: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Neon {
    /// Whether atomics are single instructions, as they are from Armv8.1 on.
    has_lse: bool,
}

impl Neon {
    pub(crate) fn detect() -> Self {
        #[cfg(target_arch = "aarch64")]
        let has_lse = std::arch::is_aarch64_feature_detected!("lse");
        #[cfg(not(target_arch = "aarch64"))]
        let has_lse = false;
        Self { has_lse }
    }
}

impl TargetIsa for Neon {
    fn lanes(&self) -> usize {
        LANES
    }

    fn supports(&self, opcode: Opcode) -> bool {
        use Opcode::*;
        match opcode {
            Lanewise(op, ty) => vector::has_lanewise(op, ty),
            Compare(comparison) => !comparison.negated,
            Shift(..) | Widen(..) | Narrow(..) | PermuteBytes | Blend(_) => true,
            LoadMasked(..) | StoreMasked(..) | Gather(_) | Scatter(_) => true,
            Saturating(..) | Average(_) | MultiplyHigh(_) | MultiplyAddPairs
            | CompareInPlace(..) | Pack(_) => true,
            Rotate(..) | NegatingMulAdd(_, [true, false]) | Prefetch(_) => true,
            _ => false,
        }
    }

    fn has_mask_registers(&self) -> bool {
        false
    }
}

impl RegisterFile for Neon {
    #[rustfmt::skip]
    fn registers(&self, class: RegClass) -> &'static [u8] {
        match class {
            RegClass::Scalar => &[
                0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 21, 22, 23, 24, 25, 26, 27, 28,
            ],
            RegClass::Vector => &[
                0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22,
                23, 24, 25, 26, 27, 28, 29,
            ],
            RegClass::Mask => &[],
        }
    }

    fn frame_register(&self) -> u8 {
        FRAME
    }

    fn accepts(&self, opcode: Opcode, position: usize, place: Allocation) -> bool {
        match (place, position) {
            // An address without an index.
            (Allocation::Immediate(bits), 1) if opcode.mode().is_some() => bits == 0,
            (Allocation::Immediate(bits), 1) => scalar::accepts_immediate(opcode, bits),
            _ => false,
        }
    }

    fn needs_fresh_result(&self, opcode: Opcode) -> bool {
        matches!(opcode, Opcode::Gather(_) | Opcode::LoadMasked(..) | Opcode::Rotate(..))
    }
}

impl Backend for Neon {
    fn assemble(&self, code: &Allocated) -> Assembled {
        let assembler = |is_far| Assembler { has_lse: self.has_lse, is_far, words: Vec::new() };
        let assembled =
            [false, true].into_iter().find_map(|is_far| assembler(is_far).assemble(code));
        assembled.expect("a kernel's code is under 128 MiB")
    }
}

struct Assembler {
    has_lse: bool,
    /// Whether the code is too long for a conditional branch to span.
    is_far: bool,
    words: Vec<u32>,
}

impl Assembler {
    /// An instruction with up to three registers, in their usual fields.
    fn emit<const N: usize>(&mut self, opcode: u32, registers: [u8; N]) {
        let fields = registers.into_iter().zip([0, 5, 16]);
        self.words
            .push(fields.fold(opcode, |word, (register, at)| word | u32::from(register) << at));
    }
}
