//! How a kernel is run on domains of about one size.

use std::sync::{
    Arc, Mutex, OnceLock,
    atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed},
};

use amp_core::Result;

use super::compiler::{Compiler, Variant};
use crate::{
    tune::{Autotuner, Candidates, Choice, CostModel, choose},
    vectorize::{Gang, Hints},
};

/// Longer axes are all treated alike.
const MAX_LENGTH_LOG: u32 = 15;

/// With more operations for each access, a kernel does not wait for memory.
const MAX_PREFETCHED_OPERATIONS: f32 = 60.0;

/// The specialisation key of a plan: what it depends on besides the kernel's key.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PlanKey {
    /// Four bits for each of the last axes: the logarithm of its length.
    lengths: u64,
    /// Whether an offset in a view, or an index past the domain, may not fit in a lane.
    is_huge: bool,
    private_views: u64,
    /// All that may be of use.
    hints: Hints,
}

fn length_log(length: i32) -> u32 {
    // A length just under a power of two is best served like that power.
    (length as u32 + length as u32 / 2).ilog2().min(MAX_LENGTH_LOG)
}

impl PlanKey {
    pub(super) fn new(domain: &[i32], is_huge: bool, private_views: u64, hints: Hints) -> Self {
        let lengths =
            domain.iter().fold(0, |all, &length| all << 4 | u64::from(length_log(length)));
        Self { lengths, is_huge, private_views, hints }
    }
}

pub(super) struct Plan {
    pub(super) cost: CostModel,
    pub(super) strategies: Vec<Strategy>,
    /// The strategy that is the fastest as far as is known.
    incumbent: AtomicUsize,
    pub(super) autotuner: Mutex<Autotuner>,
    /// The bits of an `f32`: the nanoseconds that an item took lately.
    pace: AtomicU32,
}

impl Plan {
    pub(super) fn new(
        compiler: &Compiler,
        domain: &[i32],
        plan_key: PlanKey,
        threads: usize,
    ) -> Self {
        let extents: Vec<_> = match &compiler.key.tile[..] {
            [] => domain.iter().map(|&length| 1 << length_log(length)).collect(),
            tile => tile.iter().map(|&length| length as usize).collect(),
        };
        let Choice { gangs, cost } = choose(
            &compiler.kernel,
            &compiler.function,
            &*compiler.isa(),
            &extents,
            plan_key.is_huge,
            threads,
        );
        let PlanKey { private_views, hints: Hints { prefetches, streamed_views }, .. } = plan_key;
        let mut hints = vec![Hints { prefetches: false, streamed_views }];
        hints.extend((streamed_views != 0).then_some(Hints::default()));
        if prefetches && cost.accesses * MAX_PREFETCHED_OPERATIONS > cost.operations {
            hints.extend(hints.clone().into_iter().map(|hints| Hints { prefetches, ..hints }));
        }
        let strategies = gangs.iter().flat_map(|&gang| {
            let suits = move |hints: &&Hints| gang.lanes > 1 || hints.streamed_views == 0;
            hints.iter().filter(suits).map(move |&hints| Strategy {
                gang,
                hints,
                private_views,
                variants: Default::default(),
            })
        });
        let mut strategies: Vec<_> = strategies.collect();
        if cost.has_loop {
            // They have their comparisons in this order, and in a loop the gang matters most.
            strategies.sort_by_key(|strategy| strategy.hints.prefetches);
        }
        let pace = match cost.has_loop || cost.has_slow_step {
            true => f32::INFINITY,
            false => (cost.operations / gangs[0].lanes as f32 + cost.gathers * 2.0) / 4.0,
        };
        Self {
            cost,
            strategies,
            incumbent: AtomicUsize::new(0),
            autotuner: Mutex::default(),
            pace: AtomicU32::new(pace.to_bits()),
        }
    }

    pub(super) fn pace(&self) -> f32 {
        f32::from_bits(self.pace.load(Relaxed))
    }

    pub(super) fn set_pace(&self, nanos_per_item: f32) {
        self.pace.store(nanos_per_item.to_bits(), Relaxed);
    }
}

impl Candidates for Plan {
    fn count(&self) -> usize {
        self.strategies.len()
    }

    fn are_neighbours(&self, a: usize, b: usize) -> bool {
        self.strategies[a].is_next_to(&self.strategies[b])
    }

    fn incumbent(&self) -> usize {
        self.incumbent.load(Relaxed)
    }

    fn set_incumbent(&self, strategy: usize) {
        let Strategy { gang, hints, .. } = self.strategies[strategy];
        log::debug!("the fastest so far is {gang:?} with {hints:?}");
        self.incumbent.store(strategy, Relaxed);
    }
}

/// A piece of a box.
#[derive(Clone, Copy)]
pub(super) enum Piece {
    /// What whole gangs cover.
    Bulk,
    /// The columns that are left over beside that.
    Side,
    /// The rows that are left over below both.
    Bottom,
}

/// A gang, with the smaller ones that do what it leaves over.
pub(super) struct Strategy {
    pub(super) gang: Gang,
    hints: Hints,
    private_views: u64,
    /// By [`Piece`].
    variants: [OnceLock<Result<Arc<Variant>>>; 3],
}

impl Strategy {
    /// Whether the two differ in either their gang or their hints. Scalar code never streams.
    fn is_next_to(&self, other: &Self) -> bool {
        (self.gang == other.gang) != (self.hints == other.hints)
            || (self.gang.lanes == 1) != (other.gang.lanes == 1)
                && self.hints.prefetches == other.hints.prefetches
    }

    pub(super) fn compiled_pieces(&self) -> usize {
        self.variants.iter().filter_map(OnceLock::get).count()
    }

    #[inline]
    pub(super) fn variant(&self, compiler: &Compiler, piece: Piece) -> Result<&Variant> {
        let variant = self.variants[piece as usize].get_or_init(|| {
            let edge = Gang { columns: 1, ragged: true, compacts: false, ..self.gang };
            let (gang, hints) = match piece {
                Piece::Bulk => (self.gang, self.hints),
                Piece::Side => (edge, Hints::default()),
                Piece::Bottom => (Gang { rows: 1, ..edge }, Hints::default()),
            };
            compiler.variant(gang, self.private_views, hints)
        });
        variant.as_deref().map_err(Clone::clone)
    }
}
