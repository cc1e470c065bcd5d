//! Shares a launch among the threads.

use std::{
    ops::Range,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use amp_core::{
    Result,
    device::{HostMemory, Launch},
};
use crossbeam_utils::atomic::AtomicCell;

use super::{
    compiler::Compiler,
    plan::{Plan, Strategy},
    reduction::Reduction,
    schedule::{Grid, Schedule},
    worker::Worker,
};
use crate::{
    platform::Stopwatch,
    pool,
    reports::Reports,
    tune::{Autotuner, Candidates, TRIALS_PER_SAMPLE},
};

/// A launch that cannot take longer, in nanoseconds, is not even timed.
const TRIVIAL: f32 = 3_000.0;

/// A shorter launch is over before other threads are of use.
const WORTH_SHARING: f32 = 12_000.0;

/// Strategies are only compared in launches that take longer.
const WORTH_TUNING: f32 = 30_000.0;

/// A longer launch has samples of its own, if it has the chunks for that.
const WORTH_SAMPLES: f32 = 1_000_000.0;

/// A poor challenger would make too long a pause of a longer launch.
const LONGEST_TRIAL: f32 = 3_000_000.0;

const CHUNK_NANOS: f32 = 20_000.0;
const MAX_CHUNKS_PER_THREAD: usize = 256;

/// A launch in progress. Only [`super::launch`] makes one, so its views are valid.
pub(super) struct Job<'a> {
    pub(super) launch: &'a Launch<'a, HostMemory>,
    pub(super) compiler: &'a Compiler,
    pub(super) reductions: &'a [Reduction],
    /// One bit for each view of which every thread has a copy.
    pub(super) private_views: u64,
    pub(super) plan: &'a Plan,
    pub(super) grid: Grid<'a>,
    pub(super) items: f32,
    pub(super) reports: Reports<'a>,
}

// SAFETY: only the views' addresses keep it from being `Sync`. Machine code alone follows them, for
// which a race is no undefined behaviour, and the atomics that merge reductions.
unsafe impl Sync for Job<'_> {}

impl Job<'_> {
    pub(super) fn run(&self, threads: usize) -> Result<()> {
        let plan = self.plan;
        let expected = plan.pace() * self.items;
        if expected < TRIVIAL && !plan.cost.has_loop {
            let strategy = self.strategy(None);
            return pool::run(0, &|_| Worker::new(self).run(strategy, &self.grid.whole()));
        }
        let chunks = (expected / CHUNK_NANOS) as usize;
        let chunks = chunks.clamp(2 * threads, MAX_CHUNKS_PER_THREAD * threads);
        let mut schedule = Schedule::new(&self.grid, plan, chunks, threads);
        let is_tuned = plan.strategies.len() > 1 && expected >= WORTH_TUNING;
        let Some(mut autotuner) = is_tuned.then(|| plan.autotuner.try_lock().ok()).flatten() else {
            return self.share(&schedule, threads, None, None);
        };
        let has_samples = expected >= WORTH_SAMPLES && schedule.can_scatter();
        if !has_samples && expected < LONGEST_TRIAL * threads as f32 {
            return self.take_trial(&schedule, threads, &mut autotuner);
        }
        autotuner.start_sample();
        if has_samples && autotuner.is_due_within(expected / threads as f32) {
            schedule.scatter_in_batches(TRIALS_PER_SAMPLE);
        }
        self.share(&schedule, threads, None, Some(&mut autotuner))
    }

    /// Runs the launch as one trial of the autotuner, if that wants it.
    fn take_trial(
        &self,
        schedule: &Schedule,
        threads: usize,
        autotuner: &mut Autotuner,
    ) -> Result<()> {
        let can_risk = autotuner.can_risk(self.plan.pace() * self.items / threads as f32);
        let candidate = can_risk.then(|| autotuner.candidate(self.plan)).flatten();
        let strategy = self.strategy(candidate);
        let (compiled, mut clock) = (strategy.compiled_pieces(), Stopwatch::start(false));
        self.share(schedule, threads, candidate, None)?;
        let has_compiled = strategy.compiled_pieces() != compiled;
        autotuner.note(self.plan, clock.lap(), has_compiled, candidate.map(|_| self.items));
        Ok(())
    }

    /// Runs all chunks with the `candidate` or else the incumbent, but for the samples of a `autotuner`.
    fn share(
        &self,
        schedule: &Schedule,
        threads: usize,
        candidate: Option<usize>,
        autotuner: Option<&mut Autotuner>,
    ) -> Result<()> {
        // Loops may take far longer than last time, so a launch that starts alone can get help.
        let is_done = AtomicBool::new(false);
        if self.plan.pace() * self.items < WORTH_SHARING {
            let lead = || self.lead(schedule, candidate, None, 2.0 * WORTH_SHARING);
            pool::run(0, &|_| is_done.store(lead(), Relaxed))?;
        }
        if is_done.into_inner() {
            return Ok(());
        }
        let autotuner = AtomicCell::new(autotuner);
        pool::run(threads.min(schedule.len()) - 1, &|thread| match thread {
            0 => _ = self.lead(schedule, candidate, autotuner.take(), f32::INFINITY),
            _ => self.help(schedule, candidate, thread),
        })
    }

    fn strategy(&self, candidate: Option<usize>) -> &Strategy {
        &self.plan.strategies[candidate.unwrap_or_else(|| self.plan.incumbent())]
    }

    fn help(&self, schedule: &Schedule, candidate: Option<usize>, thread: usize) {
        let mut worker = Worker::new(self);
        for number in schedule.claims(thread).flatten() {
            worker.run(self.strategy(candidate), &schedule.chunk(number));
        }
    }

    /// Does the calling thread's chunks, and times them. It says whether it got to the end of them
    /// within `patience` nanoseconds.
    fn lead(
        &self,
        schedule: &Schedule,
        candidate: Option<usize>,
        mut autotuner: Option<&mut Autotuner>,
        patience: f32,
    ) -> bool {
        let (plan, mut worker) = (self.plan, Worker::new(self));
        let items_per_cell = self.items / self.grid.whole().size() as f32;
        let mut clock = Stopwatch::start(schedule.is_scattered());
        let (mut spent, mut done) = (0.0, 0.0);
        let is_done = schedule.claims(0).all(|batch: Range<usize>| {
            let mut is_sample = batch.len() == TRIALS_PER_SAMPLE;
            for number in batch {
                let trial =
                    autotuner.as_mut().filter(|_| is_sample).and_then(|c| c.candidate(plan));
                let strategy = self.strategy(trial.or(candidate));
                let (chunk, compiled) = (schedule.chunk(number), strategy.compiled_pieces());
                worker.run(strategy, &chunk);
                let (nanos, items) = (clock.lap(), chunk.size() as f32 * items_per_cell);
                let has_compiled = strategy.compiled_pieces() != compiled;
                if !has_compiled {
                    (spent, done) = (spent + nanos, done + items);
                }
                is_sample &= trial.is_some() && !has_compiled;
                if let Some(autotuner) = &mut autotuner {
                    autotuner.note(plan, nanos, has_compiled, trial.map(|_| items));
                }
            }
            spent < patience
        });
        // The pace decides how the next launch is run, so a challenger's does not count.
        if done > 0.0 && candidate.is_none_or(|candidate| candidate == plan.incumbent()) {
            plan.set_pace(spent / done);
        }
        is_done
    }
}
