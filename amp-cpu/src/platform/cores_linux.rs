//! The cores that threads may run on. On Linux each thread has its own, which new ones inherit.

use std::{array, ffi::c_ulong, thread};

/// The kernel refuses a mask that is shorter than its own, and is built for at most 8,192 cores.
const WORDS: usize = 8192 / c_ulong::BITS as usize;

const THIS_THREAD: libc::pid_t = 0;

fn main_thread() -> libc::pid_t {
    std::process::id().cast_signed()
}

/// Empty if the system does not tell.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Cores([c_ulong; WORDS]);

impl Cores {
    /// No set has more.
    pub(crate) fn most() -> usize {
        // SAFETY: it only reads a setting.
        let configured = unsafe { libc::sysconf(libc::_SC_NPROCESSORS_CONF) };
        // musl answers with the cores of the calling thread.
        let known = Self::of_main_thread().with_callers().0.map(c_ulong::count_ones);
        usize::try_from(configured).unwrap_or(1).max(known.iter().sum::<u32>() as usize)
    }

    pub(crate) fn of_main_thread() -> Self {
        Self::of(main_thread())
    }

    fn of(thread: libc::pid_t) -> Self {
        let mut mask = [0; WORDS];
        // SAFETY: the call writes at most the size that it is given.
        unsafe { libc::sched_getaffinity(thread, size_of_val(&mask), mask.as_mut_ptr().cast()) };
        Self(mask)
    }

    /// These and those of the calling thread.
    pub(crate) fn with_callers(self) -> Self {
        let callers = Self::of(THIS_THREAD);
        Self(array::from_fn(|word| self.0[word] | callers.0[word]))
    }

    /// How many threads can run on them at once, within a container's quota.
    pub(crate) fn parallelism(self) -> usize {
        // `std` knows the quotas, but answers for the thread that asks.
        let here = || thread::available_parallelism().map_or(1, usize::from);
        let there = move || {
            self.adopt();
            here()
        };
        let asker = (self != Self::of(THIS_THREAD)).then(|| thread::Builder::new().spawn(there));
        asker.and_then(|asker| asker.ok()?.join().ok()).unwrap_or_else(here)
    }

    /// Makes the calling thread run on them, under the main thread's scheduling policy in place of
    /// an inherited one such as real time. If the system refuses, it stays as it is.
    pub(crate) fn adopt(self) {
        // SAFETY: each call stays within the value that it is given, and all zeros is a
        // `sched_param`.
        unsafe {
            libc::sched_setaffinity(THIS_THREAD, size_of_val(&self.0), self.0.as_ptr().cast());
            let (policy, mut priority) =
                (libc::sched_getscheduler(main_thread()), std::mem::zeroed());
            if policy >= 0 && libc::sched_getparam(main_thread(), &raw mut priority) == 0 {
                libc::sched_setscheduler(THIS_THREAD, policy, &raw const priority);
            }
        }
    }
}
