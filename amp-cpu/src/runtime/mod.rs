//! Compiles kernels to machine code as launches need it, and runs that on the pool's threads.
//!
//! A kernel has a `Compiler` for each specialisation key, and that has a `Plan` for each rough size
//! of domain. A plan lists the strategies that may suit, and learns which is the fastest. A `Job`
//! cuts a launch into chunks, and on each thread a `Worker` runs some of them.

mod compiler;
mod forced;
mod job;
mod key;
mod plan;
mod plans;
mod reduction;
mod schedule;
mod strategy;
mod tuning;
mod worker;

use amp_core::{
    Result,
    device::{HostMemory, Launch},
    ir::Kernel,
};
pub use forced::Forced;
pub(crate) use plans::Plans;

use crate::{InstructionSet, pool::Pool, reports::Reports};
use job::Job;
use key::LaunchKey;
use schedule::Grid;

/// Says whether the kernel was new to this instruction set and tile.
///
/// # Safety
///
/// As for [`crate::launch`].
pub(crate) unsafe fn launch(
    plans: &Plans,
    set: InstructionSet,
    kernel: &Kernel,
    launch: &Launch<'_, HostMemory>,
) -> Result<bool> {
    let (pool, forced) = (Pool::get()?, Forced::current());
    let key = LaunchKey::new(set, launch, plans.uses, &plans.parameters, pool.threads(), forced);
    plans.with(kernel, launch, &key, |plan| {
        let (grid, reports) = (Grid::new(launch, plan), Reports::new(&**launch.printer));
        let job = Job { launch, plan, grid, items: key::items(launch) as f32, pool, reports };
        let ran = forced.map_or_else(|| job.run(), |forced| job.run_forced(forced));
        ran.and(job.reports.finish())
    })
}
