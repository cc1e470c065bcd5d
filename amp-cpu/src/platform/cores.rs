//! The cores that threads may run on, where a new thread does not inherit a narrower choice.

use std::thread;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Cores;

impl Cores {
    /// No set has more.
    pub(crate) fn most() -> usize {
        Self.parallelism()
    }

    pub(crate) fn of_main_thread() -> Self {
        Self
    }

    /// These and those of the calling thread.
    pub(crate) fn with_callers(self) -> Self {
        self
    }

    /// How many threads can run on them at once.
    pub(crate) fn parallelism(self) -> usize {
        thread::available_parallelism().map_or(1, usize::from)
    }

    /// Makes the calling thread run on them.
    pub(crate) fn adopt(self) {}
}
