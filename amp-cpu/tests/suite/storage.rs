//! Memory for views, in which a stray access is a crash.

use memmap2::{MmapMut, MmapOptions};

/// A multiple of the page size on every system.
const PAGE: usize = 1 << 16;

pub(crate) struct Storage {
    map: MmapMut,
    start: usize,
    length: usize,
}

impl Storage {
    /// A copy of `data`, with zeros after it up to `least_bytes`. Its end, or else its start, touches
    /// a page that cannot be accessed.
    pub(crate) fn new(data: &[u8], least_bytes: usize, is_writable: bool, at_end: bool) -> Self {
        let (bytes, length) = (data.len().max(least_bytes), data.len());
        let room = bytes.max(1).next_multiple_of(PAGE);
        let mut map = MmapOptions::new().len(room + 2 * PAGE).no_reserve_swap().map_anon().unwrap();
        let start = PAGE + if at_end { room - bytes } else { 0 };
        map[start..][..length].copy_from_slice(data);
        protect(&mut map, room, is_writable);
        Self { map, start, length }
    }

    pub(crate) fn pointer(&self) -> *mut u8 {
        self.map.as_ptr().wrapping_add(self.start).cast_mut()
    }

    /// What has become of `data`.
    pub(crate) fn to_vec(&self) -> Vec<u8> {
        // SAFETY: these bytes are readable, and no launch is running.
        unsafe { std::slice::from_raw_parts(self.pointer(), self.length) }.to_vec()
    }
}

#[cfg(unix)]
fn protect(map: &mut MmapMut, room: usize, is_writable: bool) {
    let (start, length) = (map.as_mut_ptr(), room + 2 * PAGE);
    let access = libc::PROT_READ | if is_writable { libc::PROT_WRITE } else { 0 };
    // SAFETY: both ranges are whole pages of the map, and only the second is used from now on.
    unsafe {
        assert_eq!(libc::mprotect(start.cast(), length, libc::PROT_NONE), 0);
        assert_eq!(libc::mprotect(start.add(PAGE).cast(), room, access), 0);
    }
}

#[cfg(not(unix))]
fn protect(_: &mut MmapMut, _: usize, _: bool) {}
