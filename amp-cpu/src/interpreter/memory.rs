//! The words that a kernel can reach.

use std::{
    slice,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use amp_core::{
    device::{HostMemory, ViewArgument},
    ir::Type,
};

#[derive(Clone, Copy)]
pub(super) enum Words<'a> {
    ReadOnly(&'a [u32]),
    /// Atomic, so that a race in a kernel is not undefined behaviour.
    Writable(&'a [AtomicU32]),
}

impl<'a> Words<'a> {
    /// From the first word of `view` to its last.
    ///
    /// # Safety
    ///
    /// They must stay valid for `'a`. If `is_written`, they must be writable and be accessed only
    /// atomically meanwhile. If not, nothing may write them.
    pub(super) unsafe fn of(view: &ViewArgument<'a, HostMemory>, is_written: bool) -> Self {
        let reach = |(&extent, &stride): (&i32, &i32)| (extent - 1) as usize * stride as usize;
        let elements = view.extent.iter().zip(view.strides).map(reach).sum::<usize>() + 1;
        let words = elements * view.element_words as usize;
        // SAFETY: the caller vouches for these words, and `AtomicU32` is laid out like `u32`.
        unsafe {
            let first = view.memory.add(view.offset);
            match is_written {
                _ if words == 0 => Self::ReadOnly(&[]),
                true => Self::Writable(slice::from_raw_parts(first.cast(), words)),
                false => Self::ReadOnly(slice::from_raw_parts(first, words)),
            }
        }
    }

    pub(super) fn load(self, offset: usize, ty: Type) -> u64 {
        let word = |k: usize| match self {
            Self::ReadOnly(words) => u64::from(words[offset + k]),
            Self::Writable(words) => u64::from(words[offset + k].load(Relaxed)),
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
        match self {
            Self::Writable(words) => &words[offset],
            Self::ReadOnly(_) => unreachable!("what a kernel writes is writable"),
        }
    }
}
