//! The bytes that a kernel can reach.

use std::{
    cell::Cell,
    marker::PhantomData,
    ptr,
    sync::{
        Mutex,
        atomic::{AtomicU8, AtomicU16, AtomicU32, Ordering::Relaxed},
    },
};

use amp_core::device::{HostMemory, ViewArgument};

use crate::views::span;

/// Who else may access some memory.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sharing {
    /// Nobody writes it.
    ReadOnly,
    /// One thread has it.
    Private,
    /// All accesses are made of atomics of this many bytes: 1, 2 or 4. So a race in a kernel is not
    /// undefined behaviour, as one between atomics of different sizes would be.
    Shared(u8),
}

/// It is no slice, since a guard or another owner may hold the gaps between a view's rows.
#[derive(Clone, Copy)]
pub(super) struct Bytes<'a> {
    first: *mut u8,
    length: usize,
    sharing: Sharing,
    memory: PhantomData<&'a [u8]>,
}

/// The bytes of a view, which all threads have.
#[derive(Clone, Copy)]
pub(super) struct ViewBytes<'a>(Bytes<'a>);

// SAFETY: they are never `Private`, so they stand for a `&[u8]` or a slice of atomics.
unsafe impl Sync for ViewBytes<'_> {}

impl<'a> ViewBytes<'a> {
    /// From the first byte of `view` to its last. `unit` is as in [`Sharing::Shared`].
    ///
    /// # Safety
    ///
    /// Only the view's own bytes may be accessed, and they must stay valid for `'a`. With a `unit`
    /// they must be writable, and meanwhile be accessed only in that unit. Without one, nothing may
    /// write them.
    pub(super) unsafe fn new(view: &ViewArgument<'a, HostMemory>, unit: Option<u8>) -> Self {
        let sharing = unit.map_or(Sharing::ReadOnly, Sharing::Shared);
        Self(Bytes::new(view.memory.wrapping_add(view.offset), span(view), sharing))
    }

    pub(super) fn get(self) -> Bytes<'a> {
        self.0
    }
}

impl<'a> Bytes<'a> {
    pub(super) fn read_only(bytes: &'a [u8]) -> Self {
        Self::new(bytes.as_ptr().cast_mut(), bytes.len(), Sharing::ReadOnly)
    }

    pub(super) fn private(bytes: &'a [Cell<u8>]) -> Self {
        Self::new(bytes.as_ptr().cast_mut().cast(), bytes.len(), Sharing::Private)
    }

    fn new(first: *mut u8, length: usize, sharing: Sharing) -> Self {
        Self { first, length, sharing, memory: PhantomData }
    }

    fn locate(self, offset: usize, size: usize) -> *mut u8 {
        assert!(offset < self.length && size <= self.length - offset, "an address is checked");
        let start = self.first.wrapping_add(offset);
        if let Sharing::Shared(unit) = self.sharing {
            assert!((start.addr() | size) & usize::from(unit - 1) == 0, "a scalar is aligned");
        }
        start
    }

    /// The scalar of `size` bytes, extended with zeros.
    pub(super) fn load(self, offset: usize, size: usize) -> u64 {
        let (start, mut bytes) = (self.locate(offset, size), [0; 8]);
        let Sharing::Shared(unit) = self.sharing else {
            // SAFETY: the bytes are valid, and no other thread writes them.
            unsafe { ptr::copy_nonoverlapping(start, bytes[..size].as_mut_ptr(), size) };
            return u64::from_le_bytes(bytes);
        };
        (0..size).step_by(unit.into()).fold(0, |bits, byte| {
            let at = start.wrapping_add(byte);
            // SAFETY: the unit is valid, writable and aligned, and only accessed like this.
            let part: u64 = unsafe {
                match unit {
                    1 => AtomicU8::from_ptr(at).load(Relaxed).into(),
                    2 => u16::from_le(AtomicU16::from_ptr(at.cast()).load(Relaxed)).into(),
                    _ => u32::from_le(AtomicU32::from_ptr(at.cast()).load(Relaxed)).into(),
                }
            };
            bits | part << (8 * byte)
        })
    }

    /// Writes the low `size` bytes of `bits`.
    pub(super) fn store(self, offset: usize, size: usize, bits: u64) {
        let start = self.locate(offset, size);
        let Sharing::Shared(unit) = self.sharing else {
            assert!(self.sharing == Sharing::Private, "what a kernel writes is writable");
            // SAFETY: the bytes are cells of this thread.
            return unsafe { start.copy_from(bits.to_le_bytes()[..size].as_ptr(), size) };
        };
        for byte in (0..size).step_by(unit.into()) {
            let (at, part) = (start.wrapping_add(byte), bits >> (8 * byte));
            // SAFETY: as for a load.
            unsafe {
                match unit {
                    1 => AtomicU8::from_ptr(at).store(part as u8, Relaxed),
                    2 => AtomicU16::from_ptr(at.cast()).store((part as u16).to_le(), Relaxed),
                    _ => AtomicU32::from_ptr(at.cast()).store((part as u32).to_le(), Relaxed),
                }
            }
        }
    }

    /// Changes four bytes atomically, and gives what they held. If the unit is smaller, that takes
    /// `lock`, which all threads must share.
    pub(super) fn update(self, offset: usize, lock: &Mutex<()>, new: impl Fn(u32) -> u32) -> u32 {
        if self.sharing == Sharing::Shared(4) {
            // SAFETY: as for a load.
            let word = unsafe { AtomicU32::from_ptr(self.locate(offset, 4).cast()) };
            let old = word.update(Relaxed, Relaxed, |old| new(u32::from_le(old)).to_le());
            return u32::from_le(old);
        }
        let _locked = (self.sharing != Sharing::Private).then(|| lock.lock());
        let old = self.load(offset, 4) as u32;
        self.store(offset, 4, new(old).into());
        old
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn threads_share_a_counter_and_keep_their_own_bytes_in_every_unit() {
        for unit in [1, 2, 4] {
            let (mut words, lock) = ([0u32; 5], Mutex::new(()));
            let memory = words.as_mut_ptr().cast();
            let view =
                ViewArgument { memory, offset: 0, extent: &[20], strides: &[1], element_bytes: 1 };
            // SAFETY: the words outlive the threads, which alone use them.
            let (bytes, size) = (unsafe { ViewBytes::new(&view, Some(unit)) }, unit.into());
            thread::scope(|scope| {
                for own in (4..).step_by(size).take(4) {
                    let (bytes, lock) = (&bytes, &lock);
                    scope.spawn(move || {
                        for _ in 0..10_000 {
                            bytes.get().update(0, lock, |count| count + 1);
                            bytes.get().store(own, size, bytes.get().load(own, size) + 1);
                        }
                    });
                }
            });
            let own = 10_000u32.to_le_bytes()[..size].repeat(4);
            let expected = [&40_000u32.to_le_bytes()[..], &own, &vec![0; 16 - own.len()]].concat();
            assert_eq!(words.map(u32::to_ne_bytes).concat(), expected);
        }
    }
}
