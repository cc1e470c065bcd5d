//! Executable memory on macOS, which wants `MAP_JIT`. Each thread then sees such memory as either
//! writable or executable.

use std::{ffi::c_void, io, ptr};

unsafe extern "C" {
    fn sys_icache_invalidate(start: *mut c_void, bytes: usize);
}

pub(super) struct Pages {
    start: *mut c_void,
    bytes: usize,
}

// SAFETY: it owns the pages, and nothing writes them after `new`.
unsafe impl Send for Pages {}
// SAFETY: as above.
unsafe impl Sync for Pages {}

impl Pages {
    pub(super) fn new(code: &[u8]) -> io::Result<Self> {
        let (access, bytes) = (libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC, code.len());
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_JIT;
        // SAFETY: this maps new memory.
        let start = unsafe { libc::mmap(ptr::null_mut(), bytes, access, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: the new pages hold `bytes`, and this thread runs no such memory while it writes.
        unsafe {
            libc::pthread_jit_write_protect_np(0);
            ptr::copy_nonoverlapping(code.as_ptr(), start.cast(), bytes);
            libc::pthread_jit_write_protect_np(1);
            sys_icache_invalidate(start, bytes);
        }
        Ok(Self { start, bytes })
    }

    pub(super) fn start(&self) -> *const u8 {
        self.start.cast()
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: the pages are this value's own.
        unsafe { libc::munmap(self.start, self.bytes) };
    }
}
