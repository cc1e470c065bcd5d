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
    contest::{Contest, HEAT},
    plan::{Plan, Strategy},
    schedule::{Grid, Schedule},
    stopwatch::Stopwatch,
    tally::Tally,
    worker::Worker,
};
use crate::{pool, reports::Reports};

/// A launch that cannot take longer, in nanoseconds, is not even timed.
const TRIVIAL: f32 = 3_000.0;

/// A shorter launch is over before other threads are of use.
const WORTH_SHARING: f32 = 12_000.0;

/// Strategies are only compared in launches that take longer.
const WORTH_TUNING: f32 = 30_000.0;

/// A longer launch has heats of its own, if it has the chunks for that.
const WORTH_HEATS: f32 = 1_000_000.0;

/// A poor challenger would make too long a pause of a longer launch.
const LONGEST_TURN: f32 = 3_000_000.0;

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
            let strategy = self.strategy(None);
            return pool::run(0, &|_| Worker::new(self).run(strategy, &self.grid.whole()));
        }
        let chunks = (expected / CHUNK_NANOS) as usize;
        let chunks = chunks.clamp(2 * threads, MAX_CHUNKS_PER_THREAD * threads);
        let mut schedule = Schedule::new(&self.grid, plan, chunks, threads);
        let is_tuned = plan.strategies.len() > 1 && expected >= WORTH_TUNING;
        let Some(mut contest) = is_tuned.then(|| plan.contest.try_lock().ok()).flatten() else {
            return self.share(&schedule, threads, None, None);
        };
        let has_heats = expected >= WORTH_HEATS && schedule.can_scatter();
        if !has_heats && expected < LONGEST_TURN * threads as f32 {
            return self.take_turn(&schedule, threads, &mut contest);
        }
        contest.start_heat();
        if has_heats && contest.is_due_within(expected / threads as f32) {
            schedule.scatter_in_batches(HEAT);
        }
        self.share(&schedule, threads, None, Some(&mut contest))
    }

    /// Runs the launch as one turn of the contest, if that wants it.
    fn take_turn(&self, schedule: &Schedule, threads: usize, contest: &mut Contest) -> Result<()> {
        let can_risk = contest.can_risk(self.plan.pace() * self.items / threads as f32);
        let entrant = can_risk.then(|| contest.entrant(self.plan)).flatten();
        let strategy = self.strategy(entrant);
        let (compiled, mut clock) = (strategy.compiled_pieces(), Stopwatch::start(false));
        self.share(schedule, threads, entrant, None)?;
        let has_compiled = strategy.compiled_pieces() != compiled;
        contest.note(self.plan, clock.lap(), has_compiled, entrant.map(|_| self.items));
        Ok(())
    }

    /// Runs all chunks with the `entrant` or else the champion, but for the heats of a `contest`.
    fn share(
        &self,
        schedule: &Schedule,
        threads: usize,
        entrant: Option<usize>,
        contest: Option<&mut Contest>,
    ) -> Result<()> {
        // Loops may take far longer than last time, so a launch that starts alone can get help.
        let is_done = AtomicBool::new(false);
        if self.plan.pace() * self.items < WORTH_SHARING {
            let lead = || self.lead(schedule, entrant, None, 2.0 * WORTH_SHARING);
            pool::run(0, &|_| is_done.store(lead(), Relaxed))?;
        }
        if is_done.into_inner() {
            return Ok(());
        }
        let contest = AtomicCell::new(contest);
        pool::run(threads.min(schedule.len()) - 1, &|thread| match thread {
            0 => _ = self.lead(schedule, entrant, contest.take(), f32::INFINITY),
            _ => self.help(schedule, entrant, thread),
        })
    }

    fn strategy(&self, entrant: Option<usize>) -> &Strategy {
        &self.plan.strategies[entrant.unwrap_or_else(|| self.plan.champion())]
    }

    fn help(&self, schedule: &Schedule, entrant: Option<usize>, thread: usize) {
        let mut worker = Worker::new(self);
        for number in schedule.claims(thread).flatten() {
            worker.run(self.strategy(entrant), &schedule.chunk(number));
        }
    }

    /// Does the calling thread's chunks, and times them. It says whether it got to the end of them
    /// within `patience` nanoseconds.
    fn lead(
        &self,
        schedule: &Schedule,
        entrant: Option<usize>,
        mut contest: Option<&mut Contest>,
        patience: f32,
    ) -> bool {
        let (plan, mut worker) = (self.plan, Worker::new(self));
        let items_per_cell = self.items / self.grid.whole().size() as f32;
        let mut clock = Stopwatch::start(schedule.is_scattered());
        let (mut spent, mut done) = (0.0, 0.0);
        let is_done = schedule.claims(0).all(|batch: Range<usize>| {
            let mut is_heat = batch.len() == HEAT;
            for number in batch {
                let turn = contest.as_mut().filter(|_| is_heat).and_then(|c| c.entrant(plan));
                let strategy = self.strategy(turn.or(entrant));
                let (chunk, compiled) = (schedule.chunk(number), strategy.compiled_pieces());
                worker.run(strategy, &chunk);
                let (nanos, items) = (clock.lap(), chunk.size() as f32 * items_per_cell);
                let has_compiled = strategy.compiled_pieces() != compiled;
                if !has_compiled {
                    (spent, done) = (spent + nanos, done + items);
                }
                is_heat &= turn.is_some() && !has_compiled;
                if let Some(contest) = &mut contest {
                    contest.note(plan, nanos, has_compiled, turn.map(|_| items));
                }
            }
            spent < patience
        });
        // The pace decides how the next launch is run, so a challenger's does not count.
        if done > 0.0 && entrant.is_none_or(|entrant| entrant == plan.champion()) {
            plan.set_pace(spent / done);
        }
        is_done
    }
}
