//! Recursion whose depth follows a kernel's nesting, on a thread with a small stack.

/// Runs `step` with at least 128 KiB of stack free, on a new segment if the thread has less.
///
/// Wrap each level of a recursion in it. On WebAssembly, which cannot switch stacks, it only calls
/// `step`.
#[inline]
pub fn ensure<T>(step: impl FnOnce() -> T) -> T {
    reserve(128 << 10, step)
}

/// Like [`ensure`] with `bytes` free, for a call into code that recurses without it.
#[inline]
pub fn reserve<T>(bytes: usize, step: impl FnOnce() -> T) -> T {
    #[cfg(not(target_family = "wasm"))]
    return stacker::maybe_grow(bytes, bytes.saturating_add(2 << 20), step);
    #[cfg(target_family = "wasm")]
    return (bytes, step()).1;
}
