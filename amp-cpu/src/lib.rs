//! The CPU back end of amp.
//!
//! It compiles a kernel at its first launch: `ssa` optimises the code for one work-item, `vectorize`
//! turns that into `mir` for a gang of them, `regalloc` gives it registers, and
//! `isa` encodes it. `tune` chooses the gangs, and `runtime` runs them on the `pool`.

mod interpreter;
mod isa;
mod limits;
mod mir;
mod platform;
mod pool;
mod regalloc;
mod reports;
mod runtime;
mod ssa;
mod tune;
mod vectorize;

pub use isa::InstructionSet;
pub use limits::{MAX_TILE_BYTES, check_support};

use std::sync::OnceLock;

use amp_core::{
    Result,
    device::{HostMemory, Launch, Program},
};

/// What has been made of one program.
#[derive(Default)]
struct Compiled {
    interpreted: OnceLock<interpreter::Code>,
    native: runtime::Compilers,
}

/// Runs a launch to its end, and says whether it had to compile the kernel.
///
/// # Safety
///
/// The launch must match the program's parameters and views. Each view must lie in memory that
/// stays valid for the call, writable if the kernel writes it, and that nothing else writes, or
/// reads where the kernel writes.
pub unsafe fn launch(
    set: InstructionSet,
    program: &Program,
    launch: &Launch<'_, HostMemory>,
) -> Result<bool> {
    let compiled = program.compiled(Compiled::default);
    if set == InstructionSet::Portable {
        check_support(set, program.kernel())?;
        // SAFETY: the caller's promise is the same.
        return unsafe { interpreter::launch(&compiled.interpreted, program, launch) };
    }
    // SAFETY: as above.
    unsafe { runtime::launch(&compiled.native, set, program, launch) }
}

/// Makes the next launch like one so far use the strategy of this number, and says whether there
/// are so many. Otherwise timing decides which ones run, and a test could not reach them all.
#[doc(hidden)]
pub fn prefer_strategy(program: &Program, strategy: usize) -> bool {
    program.compiled(Compiled::default).native.prefer_strategy(strategy)
}
