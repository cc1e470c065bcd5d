//! The words that a kernel can reach.

use std::{
    marker::PhantomData,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use amp_core::{
    device::{HostMemory, ViewArgument},
    ir::Type,
};

/// It is no slice, since a guard or another owner may hold the gaps between a view's rows.
#[derive(Clone, Copy)]
pub(super) struct Words<'a> {
    first: *mut u32,
    length: usize,
    /// Then every access is atomic, so that a race in a kernel is not undefined behaviour.
    is_writable: bool,
    memory: PhantomData<&'a [u32]>,
}

// SAFETY: it stands for a `&[u32]` or a `&[AtomicU32]`.
unsafe impl Sync for Words<'_> {}

impl<'a> Words<'a> {
    pub(super) fn read_only(bytes: &'a [u8]) -> Self {
        Self::new(bytes.as_ptr().cast_mut().cast(), bytes.len() / 4, false)
    }

    pub(super) fn writable(words: &'a [AtomicU32]) -> Self {
        Self::new(words.as_ptr().cast_mut().cast(), words.len(), true)
    }

    /// From the first word of `view` to its last.
    ///
    /// # Safety
    ///
    /// Only the view's own words may be accessed, and they must stay valid for `'a`. If
    /// `is_written`, they must be writable and be accessed only atomically meanwhile. If not,
    /// nothing may write them.
    pub(super) unsafe fn of(view: &ViewArgument<'a, HostMemory>, is_written: bool) -> Self {
        let reach = |(&extent, &stride): (&i32, &i32)| (extent - 1) as usize * stride as usize;
        let elements = view.extent.iter().zip(view.strides).map(reach).sum::<usize>() + 1;
        let length = elements * view.element_bytes as usize / 4;
        Self::new(view.memory.wrapping_add(view.offset).cast(), length, is_written)
    }

    fn new(first: *mut u32, length: usize, is_writable: bool) -> Self {
        Self { first, length, is_writable, memory: PhantomData }
    }

    fn locate(self, offset: usize) -> *mut u32 {
        assert!(offset < self.length, "an address has been checked");
        self.first.wrapping_add(offset)
    }

    pub(super) fn load(self, offset: usize, ty: Type) -> u64 {
        let word = |k: usize| match self.is_writable {
            true => u64::from(self.atomic(offset + k).load(Relaxed)),
            // SAFETY: the word is valid, and nothing writes it.
            false => u64::from(unsafe { self.locate(offset + k).read_unaligned() }),
        };
        if ty.words() == 1 { word(0) } else { word(0) | word(1) << 32 }
    }

    pub(super) fn store(self, offset: usize, ty: Type, bits: u64) {
        let store = |k: usize, bits: u64| self.atomic(offset + k).store(bits as u32, Relaxed);
        if ty.words() == 1 {
            return store(0, bits);
        }
        store(0, bits);
        store(1, bits >> 32);
    }

    pub(super) fn atomic(self, offset: usize) -> &'a AtomicU32 {
        assert!(self.is_writable, "what a kernel writes is writable");
        // SAFETY: the word is valid and writable for `'a`, and all accesses to it are atomic.
        unsafe { AtomicU32::from_ptr(self.locate(offset)) }
    }
}
