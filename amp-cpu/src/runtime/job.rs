//! Shares a launch among the threads.

use std::sync::Arc;

use amp_core::{
    Result,
    device::{HostMemory, Launch},
};

use super::{
    forced::Forced,
    plan::Plan,
    schedule::{Claims, Grid, Schedule},
    strategy::{ChunkSizes, Strategy},
    tuning::Strategies,
    worker::{Work, Worker},
};
use crate::{
    platform::Stopwatch,
    pool::{self, Pool},
    reports::Reports,
    tune::{Autotuner, TRIALS_PER_SAMPLE},
};

/// A launch that cannot take longer, in nanoseconds, is not even timed.
const TRIVIAL: f32 = 3_000.0;

/// A shorter launch is over before other threads are of use.
const WORTH_SHARING: f32 = 12_000.0;

/// A thread that would get less work costs more to gather than it saves.
const WORTH_A_THREAD: f32 = 3_000.0;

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
    pub(super) plan: &'a Arc<Plan>,
    pub(super) grid: Grid<'a>,
    pub(super) items: f32,
    pub(super) pool: Pool,
    pub(super) reports: Reports<'a>,
}

impl Job<'_> {
    pub(super) fn run(&self) -> Result<()> {
        let plan = self.plan;
        let expected = plan.pace.expect(self.items);
        if expected < TRIVIAL && !plan.cost.has_loop {
            let work = self.work(self.grid.sizes(), plan.incumbent(), 0)?;
            let mut worker = Worker::new(&work)?;
            return pool::catch(move || worker.run_fallback(&self.grid.whole()));
        }
        self.run_in_chunks(expected)
    }

    #[inline(never)]
    fn run_in_chunks(&self, expected: f32) -> Result<()> {
        let plan = self.plan;
        self.pool.expect(expected);
        // Only loops can take far longer than last time.
        let threads = match plan.cost.has_loop {
            true => self.pool.threads(),
            false => ((expected / WORTH_A_THREAD) as usize).max(2).min(self.pool.threads()),
        };
        let chunks = (expected / CHUNK_NANOS) as usize;
        let chunks = chunks.clamp(2 * threads, MAX_CHUNKS_PER_THREAD * threads);
        let mut schedule = Schedule::new(&self.grid, plan, chunks, threads);
        let helpers = if expected < WORTH_SHARING { 0 } else { schedule.threads() - 1 };
        let work = self.work(schedule.sizes(&self.grid), plan.incumbent(), helpers)?;

        let is_tuned = plan.strategies.len() > 1 && expected >= WORTH_TUNING;
        let Some(mut autotuner) = is_tuned.then(|| plan.autotuner.try_lock().ok()).flatten() else {
            return self.share(&work, &schedule, None, None);
        };
        let has_samples = expected >= WORTH_SAMPLES && schedule.can_scatter();
        if !has_samples && expected < LONGEST_TRIAL * threads as f32 {
            // The whole launch is one trial, if the autotuner wants that.
            let strategies = self.strategies(&work);
            let is_trial =
                autotuner.can_risk(expected / threads as f32) && autotuner.is_ready(&strategies);
            let candidate = is_trial.then(|| autotuner.candidate(&strategies));
            let mut clock = Stopwatch::start(false);
            self.share(&work, &schedule, candidate, None)?;
            autotuner.note(&strategies, clock.lap(), is_trial.then_some(self.items));
            return Ok(());
        }
        autotuner.start_sample();
        if has_samples && autotuner.is_due_within(expected / threads as f32) {
            schedule.scatter_in_batches(TRIALS_PER_SAMPLE);
        }
        self.share(&work, &schedule, None, Some(&mut autotuner))
    }

    pub(super) fn run_forced(&self, forced: Forced) -> Result<()> {
        let (number, threads) = (forced.pick(self.plan.strategies.len()), self.pool.threads());
        let chunks = if forced.is_large { MAX_CHUNKS_PER_THREAD * threads } else { 1 };
        let schedule = Schedule::new(&self.grid, self.plan, chunks, threads);
        let work = self.work(schedule.sizes(&self.grid), number, 0)?;
        let mut claims = Claims::new();
        schedule.reset(&mut claims);
        let run = |mut worker: Worker<'_>, thread| {
            for chunk in schedule.claims(&claims, thread).flatten() {
                worker.run_fallback(&schedule.chunk(chunk));
            }
        };
        let worker = Worker::new(&work)?;
        let help = |thread| _ = Worker::new(&work).map(|worker| run(worker, thread));
        self.pool.run(schedule.threads() - 1, || run(worker, 0), &help)
    }

    /// Compiles all that the launch needs before any item runs, so that a shortage of memory cannot
    /// leave it half done. If `wanted` cannot be compiled, any strategy that has been will do.
    #[inline]
    fn work(&self, sizes: ChunkSizes, wanted: usize, helpers: usize) -> Result<Work<'_>> {
        let Self { launch, plan, grid, reports, .. } = self;
        let mut fallback = &plan.strategies[wanted];
        if !fallback.is_ready(&sizes)
            && let Err(error) = self.compile(fallback, &sizes, helpers)
        {
            fallback = plan.strategies.iter().find(|other| other.is_ready(&sizes)).ok_or(error)?;
        }
        Ok(Work { launch, plan, grid, sizes, fallback, reports })
    }

    #[cold]
    fn compile(&self, strategy: &Strategy, sizes: &ChunkSizes, helpers: usize) -> Result<()> {
        let (compiler, mut compiled) = (&*self.plan.compiler, Ok(()));
        let mut clock = Stopwatch::start(false);
        let compile = |piece| strategy.compile(compiler, piece);
        let missing = || strategy.pieces(sizes).filter(|&piece| strategy.variant(piece).is_none());
        self.pool.run(
            helpers.min(missing().count().saturating_sub(1)).min(1),
            || compiled = missing().try_for_each(compile),
            &|_| _ = missing().rev().try_for_each(compile),
        )?;
        // It makes the autotuner wait, so that a kernel that runs once compiles once.
        self.plan.compile_nanos.store(clock.lap());
        compiled
    }

    fn strategies(&self, work: &Work<'_>) -> Strategies<'_> {
        Strategies { plan: self.plan, sizes: work.sizes, pool: self.pool }
    }

    /// Runs all chunks with the `candidate` or else the incumbent, but for the samples that an
    /// `autotuner` takes.
    fn share(
        &self,
        work: &Work<'_>,
        schedule: &Schedule,
        candidate: Option<usize>,
        autotuner: Option<&mut Autotuner>,
    ) -> Result<()> {
        let mut claims = Claims::new();
        schedule.reset(&mut claims);
        let (claims, worker) = (&claims, Worker::new(work)?);
        let mut leader = Leader { job: self, work, schedule, claims, worker, candidate, autotuner };
        // Loops may take far longer than last time, so a launch that starts alone can get help.
        if self.plan.pace.expect(self.items) < WORTH_SHARING
            && pool::catch(|| leader.run(2.0 * WORTH_SHARING))?
        {
            return Ok(());
        }
        let help = |thread| {
            // A helper that is short of memory leaves the work to the others.
            let Ok(mut worker) = Worker::new(work) else { return };
            for chunk in schedule.claims(claims, thread).flatten() {
                worker.run(strategy(work.plan, candidate), &schedule.chunk(chunk));
            }
        };
        self.pool.run(schedule.threads() - 1, move || _ = { leader }.run(f32::INFINITY), &help)
    }
}

fn strategy(plan: &Plan, candidate: Option<usize>) -> &Strategy {
    &plan.strategies[candidate.unwrap_or_else(|| plan.incumbent())]
}

/// The launching thread, which times its chunks.
struct Leader<'a> {
    job: &'a Job<'a>,
    work: &'a Work<'a>,
    schedule: &'a Schedule,
    claims: &'a Claims,
    worker: Worker<'a>,
    candidate: Option<usize>,
    autotuner: Option<&'a mut Autotuner>,
}

impl Leader<'_> {
    /// Says whether it got to the end of the chunks within `patience` nanoseconds.
    fn run(&mut self, patience: f32) -> bool {
        let Self { job, work, schedule, claims, candidate, .. } = *self;
        let strategies = job.strategies(work);
        let items_per_cell = job.items / job.grid.whole().size() as f32;
        let mut clock = Stopwatch::start(schedule.is_scattered());
        let (mut spent, mut done) = (0.0, 0.0);
        let is_done = schedule.claims(claims, 0).all(|batch| {
            let mut is_sample = false;
            if let Some(autotuner) = &mut self.autotuner
                && batch.len() == TRIALS_PER_SAMPLE
            {
                is_sample = autotuner.is_ready(&strategies);
                // Without workers, that may have compiled a challenger.
                clock.lap();
            }
            for number in batch {
                let sampler = self.autotuner.as_ref().filter(|_| is_sample);
                let trial = sampler.map(|autotuner| autotuner.candidate(&strategies));
                let chunk = schedule.chunk(number);
                self.worker.run(strategy(work.plan, trial.or(candidate)), &chunk);
                let (nanos, items) = (clock.lap(), chunk.size() as f32 * items_per_cell);
                (spent, done) = (spent + nanos, done + items);
                if let Some(autotuner) = &mut self.autotuner {
                    autotuner.note(&strategies, nanos, is_sample.then_some(items));
                }
            }
            spent < patience
        });
        // The pace decides how the next launch is run, so a challenger's does not count.
        if done > 0.0 && candidate.is_none_or(|candidate| candidate == work.plan.incumbent()) {
            work.plan.pace.note(spent, done);
        }
        is_done
    }
}
