//! A storage's bytes on the host. They may include padding, so they move by raw copies alone.

use std::{ops::Range, ptr::NonNull};

use amp_core::device::Rows;
use memmap2::MmapMut;

use super::mapping;
use crate::{Error, ErrorKind, Result};

/// Owned memory starts on a cache line, which suits every vector.
const LINE_BYTES: usize = 64;

/// From this size on, huge pages make a kernel that streams through memory faster.
const MAPPED_BYTES: usize = 4 << 20;

/// A mapping starts on a page, which has at least this size.
const PAGE_BYTES: usize = 4096;

pub(super) struct HostBuffer {
    /// Owned memory is allocated when it is first needed.
    start: Option<NonNull<u8>>,
    bytes: usize,
    alignment: usize,
    /// Keeps owned memory alive. It is reached only through `start`.
    heap: Vec<u8>,
    /// Stands in for `heap` if the memory is large.
    mapping: Option<MmapMut>,
    /// Whether it may start with any values.
    is_reused: bool,
}

// SAFETY: `start` points to plain bytes, which this owns or borrows as a slice would.
unsafe impl Send for HostBuffer {}

impl HostBuffer {
    /// Zeros, or with `is_reused` unspecified bytes, which may be quicker to get.
    pub(super) fn owned(bytes: usize, alignment: usize, is_reused: bool) -> Self {
        let alignment = alignment.max(LINE_BYTES);
        Self { start: None, bytes, alignment, heap: Vec::new(), mapping: None, is_reused }
    }

    /// # Safety
    ///
    /// See [`Storage::borrowed`](super::Storage::borrowed).
    pub(super) unsafe fn borrowed(start: NonNull<u8>, bytes: usize) -> Self {
        let alignment = 1 << start.addr().trailing_zeros();
        let (heap, mapping) = (Vec::new(), None);
        Self { start: Some(start), bytes, alignment, heap, mapping, is_reused: false }
    }

    /// What the address of the first byte is sure to be a multiple of.
    pub(super) fn alignment(&self) -> usize {
        self.alignment
    }

    #[inline]
    pub(super) fn start(&mut self) -> Result<NonNull<u8>> {
        self.start.map_or_else(|| self.allocate(), Ok)
    }

    #[cold]
    fn allocate(&mut self) -> Result<NonNull<u8>> {
        let is_mapped = self.bytes >= MAPPED_BYTES && self.alignment <= PAGE_BYTES;
        let start = if is_mapped { self.map() } else { self.allocate_on_heap() };
        Ok(*self.start.insert(start.ok_or_else(|| out_of_memory(self.bytes))?))
    }

    fn allocate_on_heap(&mut self) -> Option<NonNull<u8>> {
        self.heap = bytemuck::try_zeroed_vec(self.bytes.checked_add(self.alignment)?).ok()?;
        let skipped = self.heap.as_ptr().addr().wrapping_neg() % self.alignment;
        Some(NonNull::from(&mut self.heap[skipped..]).cast())
    }

    fn map(&mut self) -> Option<NonNull<u8>> {
        let bytes = self.bytes;
        let mapping = if self.is_reused { mapping::reused(bytes) } else { mapping::zeroed(bytes) };
        Some(NonNull::from(&mut **self.mapping.insert(mapping?)).cast())
    }

    /// The address of the bytes `run`.
    pub(super) fn locate(&mut self, run: Range<usize>) -> Result<NonNull<[u8]>> {
        assert!(run.start <= run.end && run.end <= self.bytes, "a view lies inside its storage");
        // SAFETY: the offset is inside the memory, as just checked.
        let first = unsafe { self.start()?.add(run.start) };
        Ok(NonNull::slice_from_raw_parts(first, run.len()))
    }
}

impl Drop for HostBuffer {
    fn drop(&mut self) {
        if let Some(mapping) = self.mapping.take().filter(|_| self.is_reused) {
            mapping::keep(mapping);
        }
    }
}

/// Copies the first rows of each pair, in `from`, to the second, in `to`.
///
/// # Safety
///
/// The former must be readable and the latter writable, and no byte may be in both.
pub(crate) unsafe fn copy_rows(
    from: NonNull<[u8]>,
    to: NonNull<[u8]>,
    pairs: impl IntoIterator<Item = (Rows, Rows)>,
) {
    for (source, target) in pairs {
        assert!((source.length, source.count) == (target.length, target.count));
        assert!(source.span().end <= from.len() && target.span().end <= to.len());
        let copy = |length: usize| {
            for row in 0..source.count {
                // SAFETY: both runs are in bounds, as just checked, and the caller vouches for the rest.
                unsafe {
                    let from = from.cast::<u8>().add(source.offset + row * source.stride);
                    from.copy_to_nonoverlapping(
                        to.cast().add(target.offset + row * target.stride),
                        length,
                    );
                }
            }
        };
        // A constant length makes a row of a column one move, in place of a call.
        match source.length {
            1 => copy(1),
            2 => copy(2),
            4 => copy(4),
            8 => copy(8),
            length => copy(length),
        }
    }
}

pub(super) fn out_of_memory(bytes: usize) -> Error {
    Error::new(ErrorKind::OutOfMemory, format!("the host is out of memory for {bytes} bytes"))
}
