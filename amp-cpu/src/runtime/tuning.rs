//! Shows the autotuner a plan's strategies, and has a worker compile each challenger.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Instant,
};

use super::{plan::Plan, strategy::ChunkSizes};
use crate::{
    pool::Pool,
    tune::{Candidates, Readiness},
};

/// The strategies of a plan, for one launch.
pub(super) struct Strategies<'a> {
    pub(super) plan: &'a Arc<Plan>,
    pub(super) sizes: ChunkSizes,
    pub(super) pool: Pool,
}

impl Candidates for Strategies<'_> {
    fn count(&self) -> usize {
        self.plan.strategies.len()
    }

    fn are_neighbours(&self, a: usize, b: usize) -> bool {
        self.plan.strategies[a].is_next_to(&self.plan.strategies[b])
    }

    fn incumbent(&self) -> usize {
        self.plan.incumbent()
    }

    fn set_incumbent(&self, strategy: usize) {
        self.plan.set_incumbent(strategy);
    }

    fn prepare(&self, number: usize) -> Readiness {
        let (Self { plan, sizes, pool }, strategy) = (self, &self.plan.strategies[number]);
        if strategy.is_ready(sizes) {
            return Readiness::Ready;
        }
        if strategy.has_failed.swap(false, Relaxed) {
            return Readiness::Failed;
        }
        if !plan.is_compiling.swap(true, Relaxed) {
            let (shared, sizes, threads) = (Arc::clone(plan), *sizes, pool.threads());
            if !pool.try_defer(move || compile(&shared, number, &sizes, threads)) {
                plan.is_compiling.store(false, Relaxed);
            }
        }
        Readiness::Pending
    }

    fn take_compile_nanos(&self) -> f32 {
        self.plan.compile_nanos.take()
    }
}

fn compile(plan: &Plan, number: usize, sizes: &ChunkSizes, threads: usize) {
    let (strategy, start) = (&plan.strategies[number], Instant::now());
    let compiled =
        strategy.pieces(sizes).try_for_each(|piece| strategy.compile(&plan.compiler, piece));
    strategy.has_failed.store(compiled.is_err(), Relaxed);
    plan.compile_nanos.store(start.elapsed().as_nanos() as f32 / threads as f32);
    plan.is_compiling.store(false, Relaxed);
}
