//! State that a forked child must not inherit.

use std::{
    marker::PhantomData,
    ptr,
    sync::atomic::{AtomicPtr, AtomicUsize, Ordering::*},
};

/// How many forks lie between the first process and this one.
static FORKS: AtomicUsize = AtomicUsize::new(0);

/// A value that each process makes for itself, at its first use.
///
/// A child has none of its parent's other threads, so it would wait for ever for a lock that one
/// of them held. It leaks the parent's value, and nothing here blocks.
pub(crate) struct PerProcess<T> {
    current: AtomicPtr<Stamped<T>>,
    owned: PhantomData<std::sync::OnceLock<T>>,
}

struct Stamped<T> {
    forks: usize,
    value: T,
}

impl<T> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self { current: AtomicPtr::new(ptr::null_mut()), owned: PhantomData }
    }

    /// Threads that race may each call `create`, and all get the same result.
    #[inline]
    pub(crate) fn get(&self, create: impl FnOnce() -> T) -> &T {
        let current = self.current.load(Acquire);
        // SAFETY: a published value is freed only when `self` is dropped.
        match unsafe { current.as_ref() } {
            Some(stamped) if stamped.forks == FORKS.load(Relaxed) => &stamped.value,
            _ => self.replace(current, create()),
        }
    }

    #[cold]
    fn replace(&self, stale: *mut Stamped<T>, value: T) -> &T {
        count_forks();
        let new = Box::into_raw(Box::new(Stamped { forks: FORKS.load(Relaxed), value }));
        let published = self.current.compare_exchange(stale, new, AcqRel, Acquire);
        // SAFETY: `new` is either published or still this thread's own, and what another thread
        // has published lives as long as `self`.
        unsafe {
            let winner = published.map(|_| new).unwrap_or_else(|winner| {
                drop(Box::from_raw(new));
                winner
            });
            &(*winner).value
        }
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        let current = *self.current.get_mut();
        // SAFETY: it is null or comes from a box, which nothing borrows any longer.
        unsafe {
            if current.as_ref().is_some_and(|stamped| stamped.forks == FORKS.load(Relaxed)) {
                drop(Box::from_raw(current));
            }
        }
    }
}

#[cfg(all(unix, not(target_os = "emscripten")))]
fn count_forks() {
    use std::sync::atomic::AtomicBool;

    extern "C" fn in_child() {
        FORKS.fetch_add(1, Relaxed);
    }
    // A `Once` could block in a child. Threads that race only make a fork count twice.
    static IS_COUNTING: AtomicBool = AtomicBool::new(false);
    if !IS_COUNTING.load(Acquire) {
        // SAFETY: the handler only changes an atomic, which a child may do.
        let status = unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
        IS_COUNTING.store(status == 0, Release);
    }
}

#[cfg(not(all(unix, not(target_os = "emscripten"))))]
fn count_forks() {}
