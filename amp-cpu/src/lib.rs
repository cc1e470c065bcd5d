//! The CPU back end of amp.
//!
//! It compiles a kernel at its first launch, by the passes in `pipeline`: `ssa` optimises the code
//! for one work-item, `vectorize` turns that into `mir` for a gang of them, `regalloc` gives it
//! registers, and `isa` encodes it.
//! `tune` chooses the gangs, and `runtime` runs them on the `pool`.

mod cache;
mod interpreter;
mod isa;
mod limits;
mod mir;
mod optimization;
mod pipeline;
mod platform;
mod pool;
mod regalloc;
mod reports;
mod runtime;
mod ssa;
mod stages;
mod text;
mod tune;
mod vectorize;
mod views;

pub use interpreter::{AccessKind, ObservedAccess, Observer};
pub use isa::InstructionSet;
pub use limits::{MAX_TILE_BYTES, check_support};
pub use platform::RustFloatMode;
#[doc(hidden)]
pub use runtime::Forced;

use amp_core::{
    Result,
    device::{HostMemory, Launch, Program},
};

use platform::PerProcess;

/// What has been made of one program.
struct Compiled {
    interpreted: cache::Lazy<interpreter::Code>,
    native: runtime::Plans,
}

impl Compiled {
    #[inline]
    fn of(program: &Program) -> &Self {
        program.compiled(PerProcess::new).get(|| Self {
            interpreted: cache::Lazy::default(),
            native: runtime::Plans::new(program.kernel()),
        })
    }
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
    let (_float_mode, compiled) = (RustFloatMode::enter(), Compiled::of(program));
    if set == InstructionSet::Portable {
        check_support(set, program.kernel())?;
        // SAFETY: the caller's promise is the same.
        return unsafe { interpreter::launch(&compiled.interpreted, program, launch, None) };
    }
    // SAFETY: as above.
    unsafe { runtime::launch(&compiled.native, set, program.kernel(), launch) }
}

/// Runs a launch on this thread, one item at a time, and shows `observer` each access.
///
/// # Safety
///
/// As for [`launch`].
pub unsafe fn interpret(
    program: &Program,
    launch: &Launch<'_, HostMemory>,
    observer: &mut dyn Observer,
) -> Result<()> {
    let (_float_mode, compiled) = (RustFloatMode::enter(), Compiled::of(program));
    check_support(InstructionSet::Portable, program.kernel())?;
    // SAFETY: the caller's promise is the same.
    unsafe { interpreter::launch(&compiled.interpreted, program, launch, Some(observer)) }.map(drop)
}
