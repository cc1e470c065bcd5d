//! The CPU back end of amp.

mod instruction_set;
mod interpreter;
mod pool;
mod reports;

pub use instruction_set::InstructionSet;

use std::sync::OnceLock;

use amp_core::{
    Result,
    device::{HostMemory, Launch, Program},
};

/// What has been made of one program.
#[derive(Default)]
struct Compiled {
    interpreted: OnceLock<interpreter::Code>,
}

/// Runs a launch to its end, and says whether it had to compile the kernel.
///
/// # Safety
///
/// The launch must match the program's parameters and views. Each view must lie in memory that
/// stays valid for the call, writable if the kernel writes it, and that nothing else writes, or
/// reads where the kernel writes.
pub unsafe fn launch(
    _set: InstructionSet,
    program: &Program,
    launch: &Launch<'_, HostMemory>,
) -> Result<bool> {
    // SAFETY: the caller's promise is the same.
    unsafe { interpreter::launch(program, launch) }
}
