//! Machine code in memory, which is never writable and executable at once.

#[cfg_attr(all(target_os = "macos", target_arch = "aarch64"), path = "macos.rs")]
mod pages;

use amp_core::{Error, ErrorKind, Result};

use pages::Pages;

/// Gives `$item` the calling convention that the assemblers follow.
macro_rules! native {
    ([$($before:tt)*] $($after:tt)*) => {
        #[cfg(target_arch = "x86_64")]
        $($before)* extern "sysv64" $($after)*
        #[cfg(not(target_arch = "x86_64"))]
        $($before)* extern "C" $($after)*
    };
}
pub(crate) use native;

native!([type Entry = unsafe] fn(frame: *mut u32) -> u32;);

pub(crate) struct Executable {
    pages: Pages,
    start: usize,
}

impl Executable {
    /// The entry is the first byte of `code`, and each gang starts `start` bytes in.
    pub(crate) fn new(code: &[u8], start: usize) -> Result<Self> {
        let pages = Pages::new(code).map_err(|cause| {
            let message = format!(
                "`cpu` got no executable memory ({cause}); `cpu:portable` runs without any"
            );
            Error::new(ErrorKind::OutOfMemory, message)
        })?;
        Ok(Self { pages, start })
    }

    /// Where each gang starts.
    pub(crate) fn start(&self) -> u64 {
        self.pages.start().wrapping_add(self.start) as u64
    }

    /// Runs the code from the gang with this frame on, and gives its status.
    ///
    /// # Safety
    ///
    /// The processor must have the code's instructions, and the frames all that it expects.
    pub(crate) unsafe fn run(&self, frame: *mut u32) -> u32 {
        #[cfg(target_arch = "aarch64")]
        // SAFETY: it only drops what this core fetched before another had written the code.
        unsafe {
            std::arch::asm!("isb", options(nostack, preserves_flags));
        }
        // SAFETY: the first byte is the entry, and the caller vouches for the rest.
        unsafe { std::mem::transmute::<*const u8, Entry>(self.pages.start())(frame) }
    }
}
