//! Executable memory on most systems: it is written first, and then made executable instead.

use std::io;

use memmap2::{Mmap, MmapMut};

pub(super) struct Pages(Mmap);

impl Pages {
    pub(super) fn new(code: &[u8]) -> io::Result<Self> {
        let mut pages = MmapMut::map_anon(code.len())?;
        pages[..code.len()].copy_from_slice(code);
        let pages = pages.make_exec()?;
        publish(&pages);
        Ok(Self(pages))
    }

    pub(super) fn start(&self) -> *const u8 {
        self.0.as_ptr()
    }
}

/// Makes every core's instruction cache see `code`.
#[cfg(windows)]
fn publish(code: &[u8]) {
    use std::ffi::c_void;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn GetCurrentProcess() -> *mut c_void;
        fn FlushInstructionCache(process: *mut c_void, start: *const c_void, bytes: usize) -> i32;
    }
    // SAFETY: the range is mapped in this process.
    unsafe { FlushInstructionCache(GetCurrentProcess(), code.as_ptr().cast(), code.len()) };
}

/// Makes every core's instruction cache see `code`.
#[cfg(all(target_arch = "aarch64", not(windows)))]
fn publish(code: &[u8]) {
    use std::arch::asm;
    let cache_type: u64;
    // SAFETY: it only reads a register. Where cores differ, the system gives the shortest lines.
    unsafe { asm!("mrs {}, ctr_el0", out(reg) cache_type, options(nomem, nostack)) };
    // Some processors trap each step. The code starts a page, and so a line.
    let lines = |field: u32| code.chunks(4 << (cache_type >> field & 15)).map(<[u8]>::as_ptr);
    let (data_lines, instruction_lines) = (lines(16), lines(0));
    // SAFETY: the lines are readable, and these instructions change no data.
    unsafe {
        data_lines.for_each(|line| asm!("dc cvau, {}", in(reg) line, options(nostack)));
        asm!("dsb ish", options(nostack));
        instruction_lines.for_each(|line| asm!("ic ivau, {}", in(reg) line, options(nostack)));
        asm!("dsb ish", options(nostack));
    }
}

/// The processor keeps its instruction cache up to date.
#[cfg(not(any(target_arch = "aarch64", windows)))]
fn publish(_: &[u8]) {}
