//! Starts the workers, and wakes as many as there are seats for.

use std::{
    array,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    thread,
};

use crossbeam_utils::{
    CachePadded,
    sync::{Parker, Unparker},
};

use super::{Job, spin_until, table::Table};

/// With more launches than this at once, the cores are busy anyway, and the rest get no help.
const TABLES: usize = 8;

/// Waking takes a system call, so each thread wakes only a few, who wake the next.
const WAKE_AT_ONCE: usize = 2;

pub(super) struct Pool {
    tables: [CachePadded<Table>; TABLES],
    /// How many workers are awake and have no job.
    searching: CachePadded<AtomicUsize>,
    workers: Vec<Worker>,
}

struct Worker {
    is_asleep: AtomicBool,
    unparker: Unparker,
}

impl Pool {
    /// Starts `count` workers, or as many as the system allows. They live as long as the process.
    pub(super) fn start(count: usize, builder: impl Fn() -> thread::Builder) -> &'static Self {
        let parkers: Vec<_> = (0..count).map(|_| Parker::new()).collect();
        let worker = |parker: &Parker| Worker {
            is_asleep: false.into(),
            unparker: parker.unparker().clone(),
        };
        let pool: &Self = Box::leak(Box::new(Self {
            tables: array::from_fn(|_| Table::new().into()),
            searching: CachePadded::default(),
            workers: parkers.iter().map(worker).collect(),
        }));
        for (started, (worker, parker)) in pool.workers.iter().zip(parkers).enumerate() {
            let builder = builder().name(format!("amp-cpu-{}", started + 1));
            if let Err(error) = builder.spawn(move || pool.serve(worker, &parker)) {
                log::warn!("`cpu` could start only {started} of its {count} workers: {error}");
                break;
            }
        }
        pool
    }

    /// Runs `job` here and on up to `helpers` workers.
    pub(super) fn share(&self, helpers: usize, job: &Job<'_>) {
        let seats = u16::try_from(helpers).unwrap_or(u16::MAX);
        if !self.tables.iter().any(|table| table.try_host(seats, job, || self.wake(helpers))) {
            job.run(0);
        }
    }

    fn free_seats(&self) -> usize {
        self.tables.iter().map(|table| table.free_seats()).sum()
    }

    fn wake(&self, seats: usize) {
        let wanted = seats.saturating_sub(self.searching.load(SeqCst)).min(WAKE_AT_ONCE);
        (self.workers.iter())
            .filter(|worker| worker.is_asleep.load(SeqCst) && worker.is_asleep.swap(false, SeqCst))
            .take(wanted)
            .for_each(|worker| worker.unparker.unpark());
    }

    fn serve(&self, worker: &Worker, parker: &Parker) -> ! {
        loop {
            self.searching.fetch_add(1, SeqCst);
            let found = spin_until(|| self.tables.iter().find(|table| table.free_seats() > 0));
            self.searching.fetch_sub(1, SeqCst);
            if let Some(table) = found {
                table.try_join(|| self.wake(self.free_seats()));
                continue;
            }
            // A host offers seats and then looks for sleepers, so one of the two sees the other.
            worker.is_asleep.store(true, SeqCst);
            if self.free_seats() == 0 {
                parker.park();
            }
            worker.is_asleep.store(false, SeqCst);
        }
    }
}
