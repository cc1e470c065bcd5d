//! How a kernel is run on domains of about one size.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

use crossbeam_utils::{CachePadded, atomic::AtomicCell};

use super::{
    compiler::Compiler,
    key::{PlanKey, length_log},
    reduction::Reduction,
    strategy::Strategy,
};
use crate::pipeline::Optimized;
use crate::{
    tune::{Autotuner, Choice, CostModel, Pace, choose},
    vectorize::Hints,
};

/// With more operations for each access, a kernel does not wait for memory.
const MAX_PREFETCHED_OPERATIONS: f32 = 60.0;

pub(super) struct Plan {
    pub(super) compiler: Arc<Compiler>,
    pub(super) cost: CostModel,
    /// Those of which each thread has a copy.
    pub(super) reductions: Vec<Reduction>,
    pub(super) strategies: Vec<Strategy>,
    /// The strategy that is the fastest as far as is known.
    incumbent: AtomicUsize,
    /// Whether a challenger is being compiled.
    pub(super) is_compiling: AtomicBool,
    /// What compiling last cost the launches, until the autotuner has taken note.
    pub(super) compile_nanos: AtomicCell<f32>,
    /// The launching thread writes these two, while all threads read the rest.
    pub(super) autotuner: CachePadded<Mutex<Autotuner>>,
    pub(super) pace: CachePadded<Pace>,
}

impl Plan {
    pub(super) fn new(compiler: Arc<Compiler>, domain: &[i32], key: PlanKey) -> Self {
        let Optimized { kernel, function, .. } = &compiler.optimized;
        let extents: Vec<_> = match &compiler.key.facts.tile[..] {
            [] => domain.iter().map(|&length| 1 << length_log(length)).collect(),
            tile => tile.iter().map(|&length| length as usize).collect(),
        };
        let is_huge = key.offset_unit > function.offset_unit();
        let Choice { gangs, cost } = choose(
            kernel,
            function,
            &compiler.key.facts,
            &*compiler.isa(),
            &extents,
            is_huge,
            key.threads,
        );
        let mut reductions = Reduction::find(kernel, function);
        reductions.retain(|reduction| key.private_views >> reduction.view & 1 != 0);
        let private_views = reductions.iter().map(|reduction| 1 << reduction.view).sum();

        let Hints { prefetches, streamed_views } = key.hints;
        let mut hints = vec![Hints { prefetches: false, streamed_views }];
        hints.extend((streamed_views != 0).then_some(Hints::default()));
        if prefetches && cost.accesses * MAX_PREFETCHED_OPERATIONS > cost.operations {
            hints.extend(hints.clone().into_iter().map(|hints| Hints { prefetches, ..hints }));
        }
        let strategies = gangs.iter().flat_map(|&gang| {
            let suits = move |hints: &&Hints| gang.lanes > 1 || hints.streamed_views == 0;
            hints.iter().filter(suits).map(move |&hints| Strategy::new(gang, hints, private_views))
        });
        let mut strategies: Vec<_> = strategies.collect();
        if cost.has_loop {
            // They are compared in this order, and in a loop the gang matters most.
            strategies.sort_by_key(|strategy| strategy.hints.prefetches);
        }
        Self {
            pace: Pace::new(cost.nanos_per_item(gangs[0].lanes)).into(),
            compiler,
            cost,
            reductions,
            strategies,
            incumbent: AtomicUsize::new(0),
            is_compiling: AtomicBool::new(false),
            compile_nanos: AtomicCell::default(),
            autotuner: CachePadded::default(),
        }
    }

    pub(super) fn incumbent(&self) -> usize {
        self.incumbent.load(Relaxed)
    }

    pub(super) fn set_incumbent(&self, strategy: usize) {
        let Strategy { gang, hints, .. } = self.strategies[strategy];
        log::debug!("the fastest so far is {gang:?} with {hints:?}");
        self.incumbent.store(strategy, Relaxed);
    }
}
