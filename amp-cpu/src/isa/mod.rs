//! The instruction sets: what each has, and how it is encoded.

mod aarch64;
mod encoding;
mod instruction_set;
mod listing;
mod x86;

pub use instruction_set::InstructionSet;
pub(crate) use listing::Listing;

use crate::regalloc::{Allocated, RegisterFile};

/// The words in the shortest vector of any processor.
pub(crate) const MIN_LANES: usize = 4;

/// All that the compiler knows of an instruction set, at one length of vector.
pub(crate) trait Backend: RegisterFile {
    /// The machine code, whose first byte is the entry, with its pool.
    fn assemble(&self, code: &Allocated) -> Assembled;
}

pub(crate) struct Assembled {
    pub(crate) bytes: Vec<u8>,
    /// The offset at which each gang starts: the first value for its `Header::Resume`.
    pub(crate) start: usize,
    /// The offset of the constants, which follow the instructions.
    pool: usize,
    pool_entry_bytes: usize,
}
