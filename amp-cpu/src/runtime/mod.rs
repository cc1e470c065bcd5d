//! Compiles kernels to machine code as launches need it, and runs that on the pool's threads.
//!
//! A kernel has a [`Compiler`] for each instruction set and tile, and a [`Plan`] for each rough
//! size of domain. A plan lists the gangs that may suit, and learns which is the fastest.

mod cache;
mod compiler;
mod job;
mod plan;
mod reduction;
mod schedule;
mod views;
mod worker;

use amp_core::{
    Result,
    device::{HostMemory, Launch, Program},
};

use crate::{InstructionSet, limits::check_support, pool, reports::Reports, tune::Candidates};
use cache::Cache;
use compiler::{Compiler, KernelKey};
use job::Job;
use plan::{Plan, PlanKey};
use reduction::Reduction;
use schedule::Grid;
use views::span;

/// No gang reaches farther than this past the end of a domain.
const MAX_OVERHANG: i32 = 1 << 12;

/// Indices below this leave room to be scaled and offset without overflow.
const USUAL_BOUND: i32 = 1 << 27;

/// What is kept with a program.
#[derive(Default)]
pub(crate) struct Compilers(Cache<KernelKey, Result<Prepared>>);

impl Compilers {
    pub(crate) fn prefer_strategy(&self, strategy: usize) -> bool {
        let plans = self.0.values().flatten().flat_map(|prepared| prepared.plans.values());
        let having = plans.filter(|plan| strategy < plan.strategies.len());
        let prefer = |plan: &&Plan| {
            plan.set_incumbent(strategy);
            // A launch that looks short holds no autotuner, and has few chunks.
            plan.set_pace(0.0);
        };
        having.inspect(prefer).count() > 0
    }
}

struct Prepared {
    compiler: Compiler,
    reductions: Vec<Reduction>,
    /// One bit for each view that the kernel only writes.
    outputs: u64,
    plans: Cache<PlanKey, Plan>,
}

/// Says whether the kernel was new to this instruction set and tile.
///
/// # Safety
///
/// As for [`crate::launch`].
pub(crate) unsafe fn launch(
    compilers: &Compilers,
    set: InstructionSet,
    program: &Program,
    launch: &Launch<'_, HostMemory>,
) -> Result<bool> {
    let longest = launch.domain.iter().copied().max().unwrap_or(1);
    let global_bound = if longest < USUAL_BOUND - MAX_OVERHANG { USUAL_BOUND } else { i32::MAX };
    let items =
        launch.domain.iter().fold(1, |all: usize, &length| all.saturating_mul(length as usize));
    let short_rows = views::short_rows(launch, items);
    let key = KernelKey { set, tile: launch.tile.into(), global_bound, short_rows };
    let (compilers, mut is_new) = (&compilers.0, false);
    let prepared = compilers.get(&key, || {
        let mut earlier = compilers.values().flatten().map(|prepared| &prepared.compiler.key);
        is_new = !earlier.any(|earlier| earlier.set == set && earlier.tile == key.tile);
        check_support(set, program.kernel())?;
        let compiler = Compiler::new(program.kernel(), key.clone())?;
        let reductions = Reduction::find(&compiler.kernel, &compiler.function);
        let outputs = views::outputs(&compiler.kernel, &compiler.function);
        Ok(Prepared { compiler, reductions, outputs, plans: Cache::default() })
    });
    let Prepared { compiler, reductions, outputs, plans } =
        prepared.as_ref().map_err(Clone::clone)?;

    let threads = pool::threads();
    let paying = reductions.iter().filter(|reduction| reduction.pays(launch, items / threads));
    let private_views = paying.map(|reduction| 1 << reduction.view).sum();
    let is_huge = longest > i32::MAX - MAX_OVERHANG
        || launch.views.iter().any(|view| span(view) > i32::MAX as usize);
    let plan_key =
        PlanKey::new(launch.domain, is_huge, private_views, views::hints(launch, *outputs));
    let plan = plans.get(&plan_key, || Plan::new(compiler, launch.domain, plan_key, threads));

    let reports = Reports::new(&**launch.printer);
    let grid = Grid::new(launch, plan);
    let job = Job {
        launch,
        compiler,
        reductions,
        private_views,
        plan,
        grid,
        items: items as f32,
        reports,
    };
    let ran = job.run(threads);
    ran.and(job.reports.finish()).map(|()| is_new)
}
