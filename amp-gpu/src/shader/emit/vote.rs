//! Barriers and fences, and the votes by which a tile stops as a whole.

use amp_core::ir::{Fence, Op, SiteId};
use naga::{AtomicFunction, Barrier, Statement};

use super::{Emitter, function::Operand};

const FALSE: u32 = 1;
const TRUE: u32 = 2;
const FAULTED: u32 = 4;

impl Emitter<'_> {
    pub(super) fn barrier(&mut self, fence: Fence) {
        self.count_barrier();
        self.push(Statement::ControlBarrier(self.ordered(fence)));
    }

    /// Where the language has no fence, the accesses are atomic instead.
    pub(super) fn fence(&mut self, fence: Fence) {
        if self.driver.has_fences {
            self.push(Statement::MemoryBarrier(self.ordered(fence)));
        }
    }

    /// Ordering views is dear, and needless if the kernel cannot see the order.
    fn ordered(&self, fence: Fence) -> Barrier {
        let mut ordered = match fence {
            Fence::All | Fence::Views if self.usages.can_observe_order => match fence {
                Fence::Views => Barrier::STORAGE,
                _ => Barrier::STORAGE | Barrier::WORK_GROUP,
            },
            _ => Barrier::WORK_GROUP,
        };
        ordered.set(Barrier::TEXTURE, fence != Fence::Tile && self.textures.any_is_written());
        ordered
    }

    /// Whether any item of the tile has faulted.
    pub(super) fn vote_on_faults(&mut self) -> Operand {
        let none = self.constant(0u32);
        let votes = self.vote(none);
        self.apply_with(Op::Ne, votes, 0)
    }

    /// Whether the tile must stop, because an item has faulted or they disagree on `condition`.
    pub(super) fn vote_on_branch(&mut self, condition: Operand, barrier: SiteId) -> Operand {
        let [no, yes] = [FALSE, TRUE].map(|vote| self.constant(vote));
        let mine = self.select(condition, yes, no);
        let votes = self.vote(mine);
        let agreed = self.apply_with(Op::Ne, votes, (FALSE | TRUE).into());
        self.require(agreed, barrier, &[]);
        self.apply_with(Op::Gt, votes, TRUE.into())
    }

    /// The union of the tile's votes.
    fn vote(&mut self, mine: Operand) -> Operand {
        let faulted = self.has_faulted();
        let veto = self.constant(FAULTED);
        let mine = self.select(faulted, veto, mine);
        let ballot = self.ballot();
        let lane = self.lane();
        let is_first = self.apply_with(Op::Eq, lane, 0);
        self.when(is_first, |this| this.set(ballot, 0u32));
        self.push(Statement::ControlBarrier(Barrier::WORK_GROUP));
        self.native_atomic(ballot, AtomicFunction::InclusiveOr, mine);
        self.push(Statement::ControlBarrier(Barrier::WORK_GROUP));
        let votes = self.read(ballot);
        // The next vote clears the ballot.
        self.push(Statement::ControlBarrier(Barrier::WORK_GROUP));
        votes
    }
}
