//! Finds the plan for a launch, and bounds what is kept of a kernel.

use std::{
    cell::Cell,
    sync::{
        Arc,
        atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
};

use amp_core::{
    Result,
    device::{HostMemory, Launch},
    ir::{Kernel, Space, Statement},
};
use smallvec::SmallVec;

use super::{
    compiler::Compiler,
    key::{self, LaunchKey, PlanKey, SmallParameters, ViewUses},
    plan::Plan,
};
use crate::{cache::Cache, limits::check_support, pipeline::KernelKey};

/// For each kernel.
const MAX_SPECIALISATIONS: usize = 64;
/// For each specialisation.
const MAX_PLANS: usize = 128;

/// A kernel that has this many specialisations gets another for short rows only after launches with
/// those rows have had [`EARNING_ITEMS`], which take about as long as compiling.
const FREE_SPECIALISATIONS: usize = 8;
const EARNING_ITEMS: usize = 1 << 20;
const MAX_EARNERS: usize = 256;

/// How many plans each thread finds again without a lock or a shared counter.
const RECENT: usize = 32;

/// All that is kept of one kernel.
pub(crate) struct Plans {
    /// No other has had it.
    id: u64,
    pub(super) uses: ViewUses,
    pub(super) parameters: SmallParameters,
    specialisations: Cache<KernelKey, Specialised, MAX_SPECIALISATIONS>,
    /// The items so far, by the short rows that they had no code for.
    earned: Cache<SmallVec<[u8; 16]>, AtomicUsize, MAX_EARNERS>,
}

struct Specialised {
    compiler: Arc<Compiler>,
    plans: Cache<PlanKey, Plan, MAX_PLANS>,
}

struct Recent {
    id: u64,
    key: LaunchKey,
    plan: Arc<Plan>,
}

thread_local! {
    static RECENT_PLANS: [Cell<Option<Box<Recent>>>; RECENT] =
        const { [const { Cell::new(None) }; RECENT] };
}

impl Plans {
    pub(crate) fn new(kernel: &Kernel) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        Self {
            id: COUNT.fetch_add(1, Relaxed),
            uses: view_uses(kernel),
            parameters: SmallParameters::new(kernel),
            specialisations: Cache::default(),
            earned: Cache::default(),
        }
    }

    /// Calls `run` with the plan. It says whether the kernel was new to the set and the tile.
    #[inline]
    pub(super) fn with(
        &self,
        kernel: &Kernel,
        launch: &Launch<'_, HostMemory>,
        key: &LaunchKey,
        run: impl FnOnce(&Arc<Plan>) -> Result<()>,
    ) -> Result<bool> {
        // Kernels that are launched together have neighbouring ids, and so do not collide.
        let spread = key.plan.lengths.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        let slot = self.id.wrapping_add(spread) as usize % RECENT;
        // It is taken out, as a kernel's `Display` may launch another.
        let mut recent = RECENT_PLANS.try_with(|all| all[slot].take()).ok().flatten();
        let result = match &recent {
            Some(hit) if hit.id == self.id && hit.key == *key => run(&hit.plan).map(|()| false),
            _ => self.find(kernel, launch, key).and_then(|(plan, is_new)| {
                run(&plan)?;
                if plan.compiler.key == key.kernel {
                    let found = Recent { id: self.id, key: key.clone(), plan };
                    match &mut recent {
                        Some(old) => **old = found,
                        None => recent = Some(found.into()),
                    }
                }
                Ok(is_new)
            }),
        };
        _ = RECENT_PLANS.try_with(|all| all[slot].set(recent));
        result
    }

    #[inline(never)]
    fn find(
        &self,
        kernel: &Kernel,
        launch: &Launch<'_, HostMemory>,
        key: &LaunchKey,
    ) -> Result<(Arc<Plan>, bool)> {
        let (mut wanted, mut is_new) = (key.kernel.clone(), false);
        if !self.has_earned(&wanted, key::items(launch))? {
            wanted.facts.short_rows.clear();
        }
        let specialised = self.specialisations.get(&wanted, || {
            is_new = !self.specialisations.values().iter().any(|earlier| {
                earlier.compiler.key.set == wanted.set
                    && earlier.compiler.key.facts.tile == wanted.facts.tile
            });
            check_support(wanted.set, kernel)?;
            let compiler = Compiler::new(kernel, wanted.clone())?.into();
            Ok(Specialised { compiler, plans: Cache::default() })
        })?;
        let plan = || Ok(Plan::new(specialised.compiler.clone(), launch.domain, key.plan));
        Ok((specialised.plans.get(&key.plan, plan)?, is_new))
    }

    /// Whether a launch of `items` should have code for the short rows in `key`.
    fn has_earned(&self, key: &KernelKey, items: usize) -> Result<bool> {
        if key.facts.short_rows.is_empty()
            || items >= EARNING_ITEMS
            || self.specialisations.has_or_is_below(key, FREE_SPECIALISATIONS)
        {
            return Ok(true);
        }
        let earned = self.earned.get(&key.facts.short_rows, || Ok(0.into()))?;
        // It starts again, so code that is evicted has to be earned anew.
        let before = earned.update(Relaxed, Relaxed, |so_far| (so_far + items) % EARNING_ITEMS);
        Ok(before + items >= EARNING_ITEMS)
    }
}

fn view_uses(kernel: &Kernel) -> ViewUses {
    let (mut stored, mut loaded, mut atomic) = (0, 0, 0);
    Statement::walk(&kernel.body, &mut |statement| {
        let space =
            statement.address().map(|address| &kernel.memories[address.memory.index()].space);
        if let Some(&Space::View { argument: view @ 0..64, .. }) = space {
            *match statement {
                Statement::Store { .. } => &mut stored,
                Statement::Atomic { .. } => &mut atomic,
                _ => &mut loaded,
            } |= 1u64 << view;
        }
    });
    ViewUses { outputs: stored & !loaded & !atomic, atomic, written: stored | atomic }
}
