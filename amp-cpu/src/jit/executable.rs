//! Machine code in memory, which is never writable and executable at once.

use amp_core::{Error, ErrorKind, Result};
use memmap2::{Mmap, MmapMut};

use crate::machine::Assembled;

/// Gives `$item` the calling convention that the assemblers follow.
macro_rules! native {
    ([$($before:tt)*] $($after:tt)*) => {
        #[cfg(target_arch = "x86_64")]
        $($before)* extern "sysv64" $($after)*
        #[cfg(not(target_arch = "x86_64"))]
        $($before)* extern "C" $($after)*
    };
}
pub(super) use native;

native!([type Entry = unsafe] fn(frame: *mut u32) -> u32;);

pub(super) struct Executable {
    memory: Mmap,
    start: usize,
}

impl Executable {
    pub(super) fn new(code: &Assembled) -> Result<Self> {
        let memory = MmapMut::map_anon(code.bytes.len()).and_then(|mut memory| {
            memory[..code.bytes.len()].copy_from_slice(&code.bytes);
            memory.make_exec()
        });
        let memory = memory.map_err(|cause| {
            let message = format!(
                "`cpu` got no executable memory ({cause}); `cpu:portable` runs without any"
            );
            Error::new(ErrorKind::OutOfMemory, message)
        })?;
        Ok(Self { memory, start: code.start })
    }

    /// Where each gang starts.
    pub(super) fn start(&self) -> u64 {
        self.memory[self.start..].as_ptr() as u64
    }

    /// Runs the code from the gang with this frame on, and gives its status.
    ///
    /// # Safety
    ///
    /// The processor must have the code's instructions, and the frames all that it expects.
    pub(super) unsafe fn run(&self, frame: *mut u32) -> u32 {
        // SAFETY: the first byte is the entry, and the caller vouches for the rest.
        unsafe { std::mem::transmute::<*const u8, Entry>(self.memory.as_ptr())(frame) }
    }
}
