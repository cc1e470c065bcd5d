//! What `cpu` refuses to run.

use amp_core::{
    Error, ErrorKind, Result,
    ir::{Kernel, Space},
};

use crate::InstructionSet;

/// The most tile memory that a kernel may have, in bytes.
pub const MAX_TILE_BYTES: u64 = 256 << 10;

/// Checks what depends on neither the domain nor the arguments.
pub fn check_support(set: InstructionSet, kernel: &Kernel) -> Result<()> {
    let tiles = kernel.memories.iter().filter(|memory| memory.space == Space::Tile);
    let bytes: u64 = tiles.map(|memory| u64::from(memory.bytes)).sum();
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
