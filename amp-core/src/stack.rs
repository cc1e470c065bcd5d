//! Recursion whose depth follows a kernel's nesting, on a thread with a small stack.
//!
//! Stacks are switched on x86-64, and on AArch64 outside Windows. Elsewhere, WebAssembly included,
//! these functions only call their argument.

/// What one level of a recursion may take.
const STEP_BYTES: usize = 128 << 10;

/// Runs `step` with room on the stack. Wrap each level of a recursion in it.
///
/// The recursion moves to new segments once it has taken 64 KiB of the thread's own stack.
#[inline]
pub fn ensure<T>(step: impl FnOnce() -> T) -> T {
    reserve(STEP_BYTES, step)
}

/// Like [`ensure`] with `bytes` free, for a call into code that recurses without it.
#[inline]
pub fn reserve<T>(bytes: usize, step: impl FnOnce() -> T) -> T {
    segments::reserve(bytes.max(STEP_BYTES), step)
}

#[cfg(not(any(target_arch = "x86_64", all(target_arch = "aarch64", not(windows)))))]
mod segments {
    pub(super) fn reserve<T>(_: usize, step: impl FnOnce() -> T) -> T {
        step()
    }
}

#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", not(windows))))]
mod segments {
    use std::cell::Cell;

    use corosensei::stack::DefaultStack;

    use super::STEP_BYTES;

    /// The size of a thread's own stack is not known, so only this much is taken for granted.
    const OWN_BYTES: usize = STEP_BYTES + (64 << 10);

    const SEGMENT_BYTES: usize = 2 << 20;

    thread_local! {
        /// The lowest address that the current stack is known to have, or 0 outside any recursion.
        static LIMIT: Cell<usize> = const { Cell::new(0) };
        /// Kept until the recursion ends, as a loop may step over a segment's end many times.
        static SPARE: Cell<Option<DefaultStack>> = const { Cell::new(None) };
    }

    /// Restores the limit that it holds.
    struct Restore(usize);

    impl Restore {
        /// Notes that `bytes` are free from here.
        fn with_room(bytes: usize) -> Self {
            Self(LIMIT.replace(position().saturating_sub(bytes).max(1)))
        }
    }

    impl Drop for Restore {
        fn drop(&mut self) {
            LIMIT.set(self.0);
            if self.0 == 0 {
                _ = SPARE.try_with(Cell::take);
            }
        }
    }

    #[inline(always)]
    fn position() -> usize {
        let marker = 0_u8;
        (&raw const marker).addr()
    }

    #[inline]
    pub(super) fn reserve<T>(bytes: usize, step: impl FnOnce() -> T) -> T {
        let _outermost = (LIMIT.get() == 0).then(|| Restore::with_room(OWN_BYTES));
        if position().saturating_sub(LIMIT.get()) >= bytes { step() } else { switch(bytes, step) }
    }

    #[cold]
    #[inline(never)]
    fn switch<T>(bytes: usize, step: impl FnOnce() -> T) -> T {
        let is_usual = bytes == STEP_BYTES;
        let spare = SPARE.try_with(|spare| is_usual.then(|| spare.take())?).ok().flatten();
        let size = bytes.saturating_add(SEGMENT_BYTES);
        let Some(mut segment) = spare.or_else(|| DefaultStack::new(size).ok()) else {
            // As for any other allocation that fails.
            std::alloc::handle_alloc_error(std::alloc::Layout::new::<[u8; SEGMENT_BYTES]>())
        };
        let result = corosensei::on_stack(&mut segment, || {
            let _restore = Restore::with_room(size - (32 << 10));
            step()
        });
        _ = SPARE.try_with(|spare| spare.set(Some(segment)));
        result
    }
}
