//! Brings work and workers together, and wakes only as many as are wanted.

use std::{
    array,
    sync::atomic::Ordering::{Relaxed, SeqCst},
};

use super::{
    slot::{Help, Slot},
    sync::*,
};

/// Waking takes a system call, so each thread wakes only a few, who wake the next.
const WAKE_AT_ONCE: usize = 2;

/// Work that nobody waits for. It must not unwind.
pub(super) type Task = Box<dyn FnOnce() + Send>;

pub(super) struct Scheduler {
    slots: [CachePadded<Slot>; SLOTS],
    /// How many workers are awake and have no work.
    searching: CachePadded<AtomicUsize>,
    task: Mutex<Option<Task>>,
    /// It changes only while `task` is locked.
    has_task: AtomicBool,
    /// The worker with the number 1 comes first.
    sleepers: Vec<Sleeper>,
}

struct Sleeper {
    is_asleep: AtomicBool,
    /// Only its own worker locks it.
    parker: Mutex<Parker>,
    unparker: Unparker,
}

impl Scheduler {
    /// For workers with the numbers `1..=workers`, which need not all exist.
    pub(super) fn new(workers: usize) -> Self {
        let sleeper = |_| {
            let parker = Parker::new();
            let unparker = parker.unparker().clone();
            Sleeper { is_asleep: AtomicBool::new(false), parker: Mutex::new(parker), unparker }
        };
        Self {
            slots: array::from_fn(|_| CachePadded::new(Slot::new())),
            searching: CachePadded::new(AtomicUsize::new(0)),
            task: Mutex::new(None),
            has_task: AtomicBool::new(false),
            sleepers: (0..workers).map(sleeper).collect(),
        }
    }

    /// Runs `own` here, and `help` on up to `helpers` workers.
    pub(super) fn share(&self, helpers: usize, own: impl FnOnce(), help: Help<'_>) {
        let asked = u16::try_from(helpers).unwrap_or(u16::MAX);
        match self.slots.iter().find_map(|slot| slot.try_own()) {
            Some(owner) => owner.share(asked, help, || {
                self.wake();
                own();
            }),
            None => own(),
        }
    }

    /// Leaves `task` to a worker, and says so, unless another is still waiting for one.
    pub(super) fn try_defer(&self, task: Task) -> bool {
        {
            let Ok(mut waiting) = self.task.try_lock() else { return false };
            if waiting.is_some() {
                return false;
            }
            *waiting = Some(task);
            self.has_task.store(true, Relaxed);
        }
        self.wake();
        true
    }

    /// Looks for work for a short while, and says whether it has done any.
    pub(super) fn help(&self, worker: usize) -> bool {
        self.searching.fetch_add(1, Relaxed);
        spin_until(|| (self.demand() > 0).then_some(()));
        self.searching.fetch_sub(1, Relaxed);
        // The task goes first, as launches that follow each other closely would starve it.
        if let Some(task) = self.take_task() {
            self.wake();
            task();
            return true;
        }
        // Launches that run at once get different workers.
        (0..SLOTS).any(|k| self.slots[(worker + k) % SLOTS].try_help(worker, || self.wake()))
    }

    /// Blocks until there may be work.
    pub(super) fn sleep(&self, worker: usize) {
        let sleeper = &self.sleepers[worker - 1];
        sleeper.is_asleep.swap(true, Relaxed);
        // Whoever brings work then looks for sleepers, so one of the two sees the other.
        fence(SeqCst);
        if self.demand() == 0
            && let Ok(parker) = sleeper.parker.lock()
        {
            parker.park();
        }
        sleeper.is_asleep.swap(false, Relaxed);
    }

    fn take_task(&self) -> Option<Task> {
        let mut waiting = self.has_task.load(Relaxed).then(|| self.task.lock().ok())??;
        self.has_task.store(false, Relaxed);
        waiting.take()
    }

    /// How many more workers could be of use.
    fn demand(&self) -> usize {
        let vacancies: usize = self.slots.iter().map(|slot| slot.vacancies()).sum();
        vacancies + usize::from(self.has_task.load(Relaxed))
    }

    /// Called by whoever brings work, and by each worker that stops searching to do some, as
    /// others may have counted on it.
    fn wake(&self) {
        fence(SeqCst);
        let wanted = self.demand().saturating_sub(self.searching.load(Relaxed));
        (self.sleepers.iter())
            .filter(|sleeper| {
                sleeper.is_asleep.load(Relaxed) && sleeper.is_asleep.swap(false, Relaxed)
            })
            .take(wanted.min(WAKE_AT_ONCE))
            .for_each(|sleeper| sleeper.unparker.unpark());
    }
}
