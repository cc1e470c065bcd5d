//! Shares a launch among the threads.

use std::{
    ops::Range,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, Instant},
};

use amp_core::{
    Result,
    device::{HostMemory, Launch},
};

use super::{
    compiler::Compiler,
    contest::HEAT,
    plan::Plan,
    schedule::{Grid, Schedule},
    tally::Tally,
    worker::Worker,
};
use crate::{pool, reports::Reports};

/// A launch that cannot take longer, in nanoseconds, is not even timed.
const TRIVIAL: f32 = 3_000.0;

/// A shorter launch is over before other threads are of use.
const WORTH_SHARING: f32 = 12_000.0;

/// Strategies are only compared in launches that take longer.
const WORTH_TUNING: f32 = 1_000_000.0;

const CHUNK_NANOS: f32 = 20_000.0;
const MAX_CHUNKS_PER_THREAD: usize = 256;

/// A launch in progress. Only [`super::launch`] makes one, so its views are valid.
pub(super) struct Job<'a> {
    pub(super) launch: &'a Launch<'a, HostMemory>,
    pub(super) compiler: &'a Compiler,
    pub(super) tallies: &'a [Tally],
    /// One bit for each view of which every thread has a copy.
    pub(super) private_views: u64,
    pub(super) plan: &'a Plan,
    pub(super) grid: Grid<'a>,
    pub(super) items: f32,
    pub(super) reports: Reports<'a>,
}

// SAFETY: only the views' addresses keep it from being `Sync`. Machine code alone follows them, for
// which a race is no undefined behaviour, and the atomics that merge tallies.
unsafe impl Sync for Job<'_> {}

impl Job<'_> {
    pub(super) fn run(&self, threads: usize) -> Result<()> {
        let plan = self.plan;
        let expected = plan.pace() * self.items;
        if expected < TRIVIAL && !plan.profile.has_loop {
            let strategy = &plan.strategies[plan.champion()];
            return pool::run(0, &|_| Worker::new(self).run(strategy, &self.grid.whole()));
        }
        let chunks = (expected / CHUNK_NANOS) as usize;
        let chunks = chunks.clamp(2 * threads, MAX_CHUNKS_PER_THREAD * threads);
        let mut schedule = Schedule::new(&self.grid, plan, chunks, threads);
        if self.is_tuned()
            && plan
                .contest
                .try_lock()
                .is_ok_and(|contest| contest.is_due_within(expected / threads as f32))
        {
            schedule.scatter_in_batches(HEAT);
        }
        // Loops may take far longer than last time, so a launch that starts alone can get help.
        let is_done = AtomicBool::new(false);
        if expected < WORTH_SHARING {
            pool::run(0, &|_| is_done.store(self.lead(&schedule, 2.0 * WORTH_SHARING), Relaxed))?;
        }
        if is_done.into_inner() {
            return Ok(());
        }
        pool::run(threads.min(schedule.len()) - 1, &|thread| match thread {
            0 => _ = self.lead(&schedule, f32::INFINITY),
            _ => self.help(&schedule, thread),
        })
    }

    fn is_tuned(&self) -> bool {
        self.plan.strategies.len() > 1 && self.plan.pace() * self.items >= WORTH_TUNING
    }

    fn help(&self, schedule: &Schedule, thread: usize) {
        let mut worker = Worker::new(self);
        for number in schedule.claims(thread).flatten() {
            worker.run(&self.plan.strategies[self.plan.champion()], &schedule.chunk(number));
        }
    }

    /// Does the calling thread's chunks, and times them. It says whether it got to the end of them
    /// within `patience` nanoseconds.
    fn lead(&self, schedule: &Schedule, patience: f32) -> bool {
        let (plan, mut worker) = (self.plan, Worker::new(self));
        let items_per_cell = self.items / self.grid.whole().size() as f32;
        let mut contest = self.is_tuned().then(|| plan.contest.try_lock().ok()).flatten();
        let mut clock = Stopwatch::start(contest.is_some() && schedule.is_scattered());
        let (mut spent, mut done) = (0.0, 0.0);
        let is_done = schedule.claims(0).all(|batch: Range<usize>| {
            let due = contest
                .as_mut()
                .filter(|contest| batch.len() == HEAT && contest.is_due_within(0.0));
            let entrants = due.map(|contest| contest.entrants(plan));
            let mut paces = entrants.map(|_| [0.0; HEAT]);
            for (turn, number) in batch.enumerate() {
                let strategy = &plan.strategies[entrants.map_or(plan.champion(), |all| all[turn])];
                let (chunk, compiled) = (schedule.chunk(number), strategy.compiled_pieces());
                worker.run(strategy, &chunk);
                let (nanos, items) = (clock.lap(), chunk.size() as f32 * items_per_cell);
                if strategy.compiled_pieces() == compiled {
                    (spent, done) = (spent + nanos, done + items);
                    paces.iter_mut().for_each(|paces| paces[turn] = nanos / items);
                    contest.iter_mut().for_each(|contest| contest.note_work(nanos));
                } else {
                    paces = None;
                    contest.iter_mut().for_each(|contest| contest.note_compilation(nanos));
                }
            }
            if let Some((contest, paces)) = contest.as_mut().zip(paces) {
                contest.record(plan, paces);
            }
            spent < patience
        });
        if done > 0.0 {
            plan.set_pace(spent / done);
        }
        is_done
    }
}

enum Stopwatch {
    Wall(Instant),
    /// It takes longer to read, but stands still while the thread is kept from running.
    Thread(Duration),
}

impl Stopwatch {
    fn start(is_exact: bool) -> Self {
        is_exact
            .then(thread_time)
            .flatten()
            .map_or_else(|| Self::Wall(Instant::now()), Self::Thread)
    }

    /// The nanoseconds since the last lap.
    fn lap(&mut self) -> f32 {
        let elapsed = match self {
            Self::Wall(last) => {
                let start = std::mem::replace(last, Instant::now());
                *last - start
            }
            Self::Thread(last) => {
                let start = std::mem::replace(last, thread_time().unwrap_or(*last));
                last.saturating_sub(start)
            }
        };
        elapsed.as_nanos() as f32
    }
}

fn thread_time() -> Option<Duration> {
    #[cfg(any(target_os = "linux", target_os = "android", target_os = "macos"))]
    {
        let mut time = std::mem::MaybeUninit::uninit();
        // SAFETY: the call gets room for its result, and fills that if it succeeds.
        unsafe {
            if libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, time.as_mut_ptr()) == 0 {
                let time = time.assume_init();
                return Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32));
            }
        }
    }
    None
}
