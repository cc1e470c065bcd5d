//! The CPU back end of amp.

mod instruction_set;
mod pool;

pub use instruction_set::InstructionSet;

use amp_core::{
    Error, ErrorKind, Result,
    device::{HostMemory, Launch, Program},
};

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
    _launch: &Launch<'_, HostMemory>,
) -> Result<bool> {
    let name = &program.kernel().name;
    Err(Error::new(ErrorKind::Unsupported, format!("`cpu` cannot run `{name}` yet")))
}
