//! Lends work on one thread's stack to other threads.

use std::{ptr, sync::atomic::Ordering::*};

use super::sync::{AtomicPtr, AtomicU32, Mutex, MutexGuard, Parker, Unparker, spin_until};

/// It takes the number of the thread, and must not unwind.
pub(super) type Help<'a> = &'a (dyn Fn(usize) + Sync);

const VACANCIES: u32 = 0xffff;
const HELPER: u32 = 1 << 16;

/// Where one owner at a time asks for help with its work.
pub(super) struct Slot {
    /// How many more helpers may join, and above that how many are at work.
    state: AtomicU32,
    /// It points to a [`Help`] while `state` is not 0.
    help: AtomicPtr<()>,
    /// Whoever holds it is the owner.
    owner: Mutex<Parker>,
    wake_owner: Unparker,
}

impl Slot {
    pub(super) fn new() -> Self {
        let owner = Parker::new();
        let wake_owner = owner.unparker().clone();
        let (state, help) = (AtomicU32::new(0), AtomicPtr::new(ptr::null_mut()));
        Self { state, help, owner: Mutex::new(owner), wake_owner }
    }

    pub(super) fn vacancies(&self) -> usize {
        (self.state.load(Relaxed) & VACANCIES) as usize
    }

    /// Unless it has an owner already.
    pub(super) fn try_own(&self) -> Option<Owner<'_>> {
        Some(Owner { slot: self, parker: self.owner.try_lock().ok()? })
    }

    /// If there is a vacancy, takes it, calls `wake` and helps as `thread`.
    pub(super) fn try_help(&self, thread: usize, wake: impl FnOnce()) -> bool {
        let join = |state| (state & VACANCIES != 0).then(|| state - 1 + HELPER);
        if self.state.fetch_update(Acquire, Relaxed, join).is_err() {
            return false;
        }
        wake();
        // SAFETY: the owner stored the pointer before it asked for help, and stays in
        // `Owner::share`, which holds the closure, until this helper has left. That is `Sync`.
        let help = unsafe { *self.help.load(Relaxed).cast::<Help<'_>>() };
        help(thread);
        // Nothing is left to claim, so nobody else need come.
        let leave = |state| Some((state & !VACANCIES) - HELPER);
        if self.state.fetch_update(Release, Relaxed, leave).is_ok_and(|state| state < 2 * HELPER) {
            self.wake_owner.unpark();
        }
        true
    }
}

/// When dropped, it takes away the vacancies and waits for the helpers to leave.
pub(super) struct Owner<'a> {
    slot: &'a Slot,
    parker: MutexGuard<'a, Parker>,
}

impl Owner<'_> {
    /// Lets up to `helpers` run `help` while `own` runs here.
    pub(super) fn share(self, helpers: u16, help: Help<'_>, own: impl FnOnce()) {
        // Even in a panic, a local is dropped while the parameters are still there.
        let owner = self;
        owner.slot.help.store(ptr::from_ref(&help).cast_mut().cast(), Relaxed);
        owner.slot.state.swap(helpers.into(), Release);
        own();
    }
}

impl Drop for Owner<'_> {
    fn drop(&mut self) {
        self.slot.state.fetch_and(!VACANCIES, Relaxed);
        let is_empty = || self.slot.state.load(Acquire) == 0;
        spin_until(|| is_empty().then_some(()));
        while !is_empty() {
            self.parker.park();
        }
    }
}
