//! Lends a job on one thread's stack to other threads.

use std::{
    ptr,
    sync::{
        Mutex,
        atomic::{AtomicPtr, AtomicU32, Ordering::*},
    },
};

use crossbeam_utils::sync::{Parker, Unparker};

use super::{Job, spin_until};

const FREE_SEATS: u32 = 0xffff;
const GUEST: u32 = 1 << 16;

/// Where one host at a time offers seats at its job.
pub(super) struct Table {
    /// The free seats, and above them how many guests are seated.
    state: AtomicU32,
    /// Valid while `state` is not 0.
    job: AtomicPtr<()>,
    /// Whoever holds it is the host.
    host: Mutex<Parker>,
    wake_host: Unparker,
}

impl Table {
    pub(super) fn new() -> Self {
        let host = Parker::new();
        let wake_host = host.unparker().clone();
        Self { state: 0.into(), job: AtomicPtr::default(), host: host.into(), wake_host }
    }

    pub(super) fn free_seats(&self) -> usize {
        (self.state.load(SeqCst) & FREE_SEATS) as usize
    }

    /// Offers `seats`, calls `invite` and runs `job`, unless the table has a host already.
    pub(super) fn try_host(&self, seats: u16, job: &Job<'_>, invite: impl FnOnce()) -> bool {
        let Ok(parker) = self.host.try_lock() else { return false };
        self.job.store(ptr::from_ref(job).cast_mut().cast(), Relaxed);
        self.state.store(seats.into(), SeqCst);
        let _closing = Closing { state: &self.state, parker: &parker };
        invite();
        job.run(0);
        true
    }

    /// Takes a seat if one is free, calls `invite` and runs the job.
    pub(super) fn try_join(&self, invite: impl FnOnce()) -> bool {
        let sit = |state| (state & FREE_SEATS != 0).then(|| state - 1 + GUEST);
        let Ok(before) = self.state.fetch_update(SeqCst, SeqCst, sit) else { return false };
        invite();
        // SAFETY: the host stored the pointer before it offered the seat, and `Closing` keeps it
        // in `try_host`, which borrows the job, until this guest has left. A `Job` is `Sync`.
        let job = unsafe { &*self.job.load(Relaxed).cast::<Job<'_>>() };
        job.run((before & FREE_SEATS) as usize);
        let leave = |state| (state & !FREE_SEATS) - GUEST;
        if self.state.update(Release, Relaxed, leave) < 2 * GUEST {
            self.wake_host.unpark();
        }
        true
    }
}

/// When dropped, takes away the free seats and waits for the guests to leave.
struct Closing<'a> {
    state: &'a AtomicU32,
    parker: &'a Parker,
}

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.state.fetch_and(!FREE_SEATS, Relaxed);
        let is_empty = || self.state.load(Acquire) == 0;
        spin_until(|| is_empty().then_some(()));
        while !is_empty() {
            self.parker.park();
        }
    }
}
