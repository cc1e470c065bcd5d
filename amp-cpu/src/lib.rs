//! The CPU back end of amp.
//!
//! It compiles a kernel at its first launch: `ssa` optimises the code for one work-item, `vectorize`
//! turns that into `mir` for a gang of them, `regalloc` gives it registers, and
//! `isa` encodes it. `jit` chooses the gangs and runs them on the `pool`.

mod interpreter;
mod isa;
mod jit;
mod mir;
mod pool;
mod regalloc;
mod reports;
mod ssa;
mod vectorize;

pub use isa::InstructionSet;

use std::sync::OnceLock;

use amp_core::{
    Error, ErrorKind, Result,
    device::{HostMemory, Launch, Program},
    ir::{Kernel, Space},
};

/// The most tile memory that a kernel may have, in bytes.
pub const MAX_TILE_BYTES: u64 = 256 << 10;

/// What has been made of one program.
#[derive(Default)]
struct Compiled {
    interpreted: OnceLock<interpreter::Code>,
    native: jit::Compilers,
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
    if set == InstructionSet::Portable {
        check_support(set, program.kernel())?;
        // SAFETY: the caller's promise is the same.
        return unsafe { interpreter::launch(program, launch) };
    }
    // SAFETY: as above.
    unsafe { jit::launch(set, program, launch) }
}

/// Makes the next launch like one so far use the strategy of this number, and says whether there
/// are so many. Otherwise timing decides which ones run, and a test could not reach them all.
#[doc(hidden)]
pub fn prefer_strategy(program: &Program, strategy: usize) -> bool {
    program.compiled(Compiled::default).native.prefer_strategy(strategy)
}

/// Checks what depends on neither the domain nor the arguments.
pub fn check_support(set: InstructionSet, kernel: &Kernel) -> Result<()> {
    let tiles = kernel.memories.iter().filter(|memory| memory.space == Space::Tile);
    let bytes: u64 = tiles.map(|memory| u64::from(memory.words) * 4).sum();
    let message = if !set.is_available() {
        format!("this processor does not have {}", set.name())
    } else if bytes > MAX_TILE_BYTES {
        let name = &kernel.name;
        format!("`{name}` has {bytes} bytes of tile memory, but `cpu` allows {MAX_TILE_BYTES}")
    } else {
        return Ok(());
    };
    Err(Error::new(ErrorKind::Unsupported, message))
}
