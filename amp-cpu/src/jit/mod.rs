//! Compiles kernels to machine code as launches need it, and runs that on the pool's threads.
//!
//! A kernel has a [`Compiler`] for each instruction set and tile, and a [`Plan`] for each rough
//! size of domain. A plan lists the gangs that may suit, and learns which is the fastest.

mod cache;
mod choice;
mod compiler;
mod contest;
mod executable;
mod plan;
mod profile;
mod schedule;
mod tally;
mod views;
mod worker;

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Instant,
};

use amp_core::{
    Result,
    device::{HostMemory, Launch, Program},
};

use crate::{Compiled, InstructionSet, pool, reports::Reports};
use cache::Cache;
use compiler::{Compiler, Premises};
use plan::{Plan, Situation};
use schedule::{Grid, Schedule};
use tally::Tally;
use views::span;
use worker::Worker;

/// No gang reaches farther than this past the end of a domain.
const MAX_OVERHANG: i32 = 1 << 12;

/// Indices below this leave room to be scaled and offset without overflow.
const USUAL_BOUND: i32 = 1 << 27;

/// A launch that cannot take longer, in nanoseconds, is not even timed.
const TRIVIAL: f32 = 3_000.0;

/// A shorter launch is over before other threads are of use.
const WORTH_SHARING: f32 = 12_000.0;

/// Strategies are only compared in launches that take longer.
const WORTH_TUNING: f32 = 1_000_000.0;

const CHUNK_NANOS: f32 = 25_000.0;
const MAX_CHUNKS_PER_THREAD: usize = 128;

/// What is kept with a program.
#[derive(Default)]
pub(crate) struct Compilers(Cache<Premises, Result<Prepared>>);

impl Compilers {
    pub(crate) fn prefer_strategy(&self, strategy: usize) -> bool {
        let plans = self.0.values().flatten().flat_map(|prepared| prepared.plans.values());
        let having = plans.filter(|plan| strategy < plan.strategies.len());
        having.inspect(|plan| plan.set_champion(strategy)).count() > 0
    }
}

struct Prepared {
    compiler: Compiler,
    tallies: Vec<Tally>,
    /// One bit for each view that the kernel only writes.
    outputs: u64,
    plans: Cache<Situation, Plan>,
}

/// A launch in progress. Only [`launch`] makes one, so its views are valid.
struct Job<'a> {
    launch: &'a Launch<'a, HostMemory>,
    compiler: &'a Compiler,
    tallies: &'a [Tally],
    /// One bit for each view of which every thread has a copy.
    private_views: u64,
    plan: &'a Plan,
    grid: Grid<'a>,
    reports: Reports<'a>,
}

// SAFETY: only the views' addresses keep it from being `Sync`. Machine code alone follows them, for
// which a race is no undefined behaviour, and the atomics that merge tallies.
unsafe impl Sync for Job<'_> {}

/// Says whether the kernel was new to this instruction set and tile.
///
/// # Safety
///
/// As for [`crate::launch`].
pub(crate) unsafe fn launch(
    set: InstructionSet,
    program: &Program,
    launch: &Launch<'_, HostMemory>,
) -> Result<bool> {
    let longest = launch.domain.iter().copied().max().unwrap_or(1);
    let global_bound = if longest < USUAL_BOUND - MAX_OVERHANG { USUAL_BOUND } else { i32::MAX };
    let premises = Premises { set, tile: launch.tile.into(), global_bound };
    let mut is_new = false;
    let prepared = program.compiled(Compiled::default).native.0.get(&premises, || {
        is_new = true;
        crate::check_support(set, program.kernel())?;
        let compiler = Compiler::new(program.kernel(), premises.clone())?;
        let tallies = Tally::find(&compiler.kernel, &compiler.function);
        let outputs = views::outputs(&compiler.kernel, &compiler.function);
        Ok(Prepared { compiler, tallies, outputs, plans: Cache::default() })
    });
    let Prepared { compiler, tallies, outputs, plans } = prepared.as_ref().map_err(Clone::clone)?;

    let items =
        launch.domain.iter().fold(1, |all: usize, &length| all.saturating_mul(length as usize));
    let threads = pool::threads();
    let paying = tallies.iter().filter(|tally| tally.pays(launch, items / threads));
    let private_views = paying.map(|tally| 1 << tally.view).sum();
    let is_huge = longest > i32::MAX - MAX_OVERHANG
        || launch.views.iter().any(|view| span(view) > i32::MAX as usize);
    let situation =
        Situation::new(launch.domain, is_huge, private_views, views::hints(launch, *outputs));
    let plan = plans.get(&situation, || Plan::new(compiler, launch.domain, situation, threads));

    let reports = Reports::new(&**launch.printer);
    let grid = Grid::new(launch, plan);
    let job = Job { launch, compiler, tallies, private_views, plan, grid, reports };
    let ran = job.run(items as f32, threads);
    ran.and(job.reports.finish()).map(|()| is_new)
}

impl Job<'_> {
    fn run(&self, items: f32, threads: usize) -> Result<()> {
        let plan = self.plan;
        let expected = plan.pace() * items;
        if expected < TRIVIAL && !plan.profile.has_loop {
            let strategy = &plan.strategies[plan.champion()];
            return pool::run(0, &|_| Worker::new(self).run(strategy, &self.grid.whole()));
        }
        let chunks =
            ((expected / CHUNK_NANOS) as usize).clamp(2 * threads, MAX_CHUNKS_PER_THREAD * threads);
        let schedule = Schedule::new(&self.grid, plan, chunks, threads);
        // Loops may take far longer than last time, so a launch that starts alone can get help.
        let is_done = AtomicBool::new(false);
        if expected < WORTH_SHARING {
            pool::run(0, &|_| {
                is_done.store(self.lead(&schedule, items, 2.0 * WORTH_SHARING), Relaxed)
            })?;
        }
        if is_done.into_inner() {
            return Ok(());
        }
        pool::run(threads.min(schedule.len()) - 1, &|thread| match thread {
            0 => _ = self.lead(&schedule, items, f32::INFINITY),
            _ => self.help(&schedule, thread),
        })
    }

    fn help(&self, schedule: &Schedule, thread: usize) {
        let mut worker = Worker::new(self);
        for chunk in schedule.claims(thread) {
            worker.run(&self.plan.strategies[self.plan.champion()], &chunk);
        }
    }

    /// Does the calling thread's chunks, and times them. It says whether it got to the end of them
    /// within `patience` nanoseconds.
    fn lead(&self, schedule: &Schedule, items: f32, patience: f32) -> bool {
        let (plan, mut worker) = (self.plan, Worker::new(self));
        let items_per_cell = items / self.grid.whole().size() as f32;
        let is_tuned = plan.strategies.len() > 1 && plan.pace() * items >= WORTH_TUNING;
        let mut contest = is_tuned.then(|| plan.contest.try_lock().ok()).flatten();
        let (mut spent, mut done, mut clock) = (0.0, 0.0, Instant::now());
        let is_done = schedule.claims(0).all(|chunk| {
            let entrant = contest.as_mut().map_or(plan.champion(), |contest| contest.entrant(plan));
            let strategy = &plan.strategies[entrant];
            let compiled = strategy.compiled_pieces();
            worker.run(strategy, &chunk);
            let start = std::mem::replace(&mut clock, Instant::now());
            let nanos = (clock - start).as_nanos() as f32;
            let items = chunk.size() as f32 * items_per_cell;
            if strategy.compiled_pieces() == compiled {
                (spent, done) = (spent + nanos, done + items);
                contest.iter_mut().for_each(|contest| contest.record(plan, nanos, items));
            } else {
                contest.iter_mut().for_each(|contest| contest.record_compilation(nanos));
            }
            spent < patience
        });
        if done > 0.0 {
            plan.set_pace(spent / done);
        }
        is_done
    }
}
