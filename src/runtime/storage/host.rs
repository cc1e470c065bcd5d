//! A storage's words on the host.

use std::{ops::Range, ptr::NonNull, slice};

use memmap2::MmapMut;

use super::mapping;
use crate::{Error, ErrorKind, Result};

/// Owned memory starts on a cache line, which suits every element and vector.
const LINE_WORDS: usize = 16;

/// From this size on, huge pages make a kernel that streams through memory faster.
const MAPPED_WORDS: usize = 1 << 20;

pub(super) struct Host {
    /// Owned memory is allocated when it is first needed.
    start: Option<NonNull<u32>>,
    words: usize,
    /// Keeps owned memory alive. It is reached only through `start`.
    heap: Vec<u32>,
    /// Stands in for `heap` if the memory is large.
    mapping: Option<MmapMut>,
    /// Whether it may start with any values.
    is_reused: bool,
}

// SAFETY: `start` points to plain words, which this owns or borrows as a slice would.
unsafe impl Send for Host {}

impl Host {
    /// Zeros.
    pub(super) fn owned(words: usize) -> Self {
        Self { start: None, words, heap: Vec::new(), mapping: None, is_reused: false }
    }

    /// Unspecified words, which may be quicker to get.
    pub(super) fn reused(words: usize) -> Self {
        Self { start: None, words, heap: Vec::new(), mapping: None, is_reused: true }
    }

    /// # Safety
    ///
    /// See [`Storage::borrowed`](super::Storage::borrowed).
    pub(super) unsafe fn borrowed(start: NonNull<u32>, words: usize) -> Self {
        Self { start: Some(start), words, heap: Vec::new(), mapping: None, is_reused: false }
    }

    #[inline]
    pub(super) fn start(&mut self) -> Result<NonNull<u32>> {
        self.start.map_or_else(|| self.allocate(), Ok)
    }

    #[cold]
    fn allocate(&mut self) -> Result<NonNull<u32>> {
        let start = if self.words < MAPPED_WORDS { self.allocate_on_heap() } else { self.map() };
        Ok(*self.start.insert(start.ok_or_else(|| out_of_memory(self.words))?))
    }

    fn allocate_on_heap(&mut self) -> Option<NonNull<u32>> {
        self.heap = bytemuck::try_zeroed_vec(self.words + LINE_WORDS).ok()?;
        let misalignment = self.heap.as_ptr().addr() / size_of::<u32>() % LINE_WORDS;
        Some(NonNull::from(&mut self.heap[(LINE_WORDS - misalignment) % LINE_WORDS..]).cast())
    }

    fn map(&mut self) -> Option<NonNull<u32>> {
        let bytes = self.words.checked_mul(size_of::<u32>())?;
        let mapping = if self.is_reused { mapping::reused(bytes) } else { mapping::zeroed(bytes) };
        Some(NonNull::from(&mut **self.mapping.insert(mapping?)).cast())
    }

    /// The address of the words `run`.
    pub(super) fn locate(&mut self, run: Range<usize>) -> Result<NonNull<[u32]>> {
        assert!(run.start <= run.end && run.end <= self.words, "a view lies inside its storage");
        // SAFETY: the offset is inside the memory, as just checked.
        let first = unsafe { self.start()?.add(run.start) };
        Ok(NonNull::slice_from_raw_parts(first, run.len()))
    }

    /// # Safety
    ///
    /// No write guard may hold a word of `run`.
    pub(super) unsafe fn words(&mut self, run: Range<usize>) -> Result<&[u32]> {
        let words = self.locate(run)?;
        // SAFETY: the memory is live, and only guards reach it without `&mut self`.
        Ok(unsafe { slice::from_raw_parts(words.cast().as_ptr(), words.len()) })
    }

    /// Spreads `data` over `runs`.
    ///
    /// # Safety
    ///
    /// The memory must be writable, and nothing may refer to a word of `runs`.
    pub(super) unsafe fn scatter(
        &mut self,
        runs: impl Iterator<Item = Range<usize>>,
        mut data: &[u32],
    ) -> Result<()> {
        for run in runs {
            let (piece, rest) = data.split_at(run.len());
            // SAFETY: the memory is live, and the caller vouches for the rest.
            unsafe { self.locate(run)?.as_mut() }.copy_from_slice(piece);
            data = rest;
        }
        Ok(())
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        if let Some(mapping) = self.mapping.take().filter(|_| self.is_reused) {
            mapping::keep(mapping);
        }
    }
}

pub(super) fn out_of_memory(words: usize) -> Error {
    let bytes = words as u128 * size_of::<u32>() as u128;
    Error::new(ErrorKind::OutOfMemory, format!("the host is out of memory for {bytes} bytes"))
}
