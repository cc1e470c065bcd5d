//! Privatised reductions: views that a kernel only adds to, such as the bins of a histogram. Each
//! thread counts in a copy of its own, with no locked instruction, and adds that in at its end.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use amp_core::{
    device::{HostMemory, ViewArgument},
    ir::{Constant, Kernel, Op, Space, Type},
};

use crate::{
    ssa::{Function, Inst},
    vectorize::{combining_op, identity},
};

/// Larger copies would miss the cache more than they save.
const MAX_BYTES: usize = 1 << 20;

/// Whether a copy of `bytes` is worth its cost to a thread that runs `items`.
pub(super) fn pays(bytes: usize, items: usize) -> bool {
    (1..=MAX_BYTES.min(items)).contains(&bytes)
}

/// A view whose accesses are all one commutative atomic, with its result unused.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Reduction {
    pub(super) view: usize,
    op: Op,
    ty: Type,
}

impl Reduction {
    pub(super) fn find(kernel: &Kernel, function: &Function) -> Vec<Self> {
        let mut uses = vec![Vec::new(); kernel.memories.len()];
        function.body.walk(0, &mut |step, _| {
            let Some(memory) = step.access().map(|access| access.memory.index()) else { return };
            uses[memory].push(match (step, &kernel.memories[memory].space) {
                (Inst::Atomic(_, atomic), &Space::View { argument: view, .. })
                    if atomic.old.is_none() && view < 64 =>
                {
                    let op =
                        combining_op(atomic.op).map(|op| if op == Op::Sub { Op::Add } else { op });
                    op.map(|op| Self { view, op, ty: function[atomic.operand].ty })
                }
                _ => None,
            });
        });
        let agreed = |uses: Vec<Option<Self>>| {
            uses.first().copied()?.filter(|first| uses.iter().all(|other| *other == Some(*first)))
        };
        uses.into_iter().filter_map(agreed).collect()
    }

    /// What a copy starts with.
    pub(super) fn identity(self) -> u32 {
        identity(self.op, self.ty)
    }

    /// Combines a thread's copy into the view.
    ///
    /// # Safety
    ///
    /// `view` must be writable, and all other accesses to its elements atomic.
    pub(super) unsafe fn merge(self, copy: &[u32], view: &ViewArgument<'_, HostMemory>) {
        let identity = self.identity();
        for (position, &word) in copy.iter().enumerate().filter(|&(_, &word)| word != identity) {
            // SAFETY: the kernel has changed this word of the copy, so it is one of the view's.
            let target =
                unsafe { AtomicU32::from_ptr(view.memory.add(view.offset + 4 * position).cast()) };
            target.update(Relaxed, Relaxed, |old| {
                let operands = [old, word].map(|bits| Constant::new(self.ty, bits.into()));
                self.op.evaluate(&operands).bits() as u32
            });
        }
    }
}
