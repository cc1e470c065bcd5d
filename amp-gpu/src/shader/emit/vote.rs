//! Barriers and fences, and the votes by which a tile stops as a whole.

use amp_core::ir::{Fence, Op, SiteId, Type};
use naga::{AtomicFunction, Barrier, Expression, Statement};

use super::{
    ShaderEmitter,
    function::{ScalarPointer, ShaderValue},
};

const FALSE: u32 = 1;
const TRUE: u32 = 2;
const FAULTED: u32 = 4;

impl ShaderEmitter<'_> {
    pub(super) fn barrier(&mut self, fence: Fence) {
        self.count_barrier();
        self.push(Statement::ControlBarrier(self.ordered(fence)));
    }

    /// Where the language has no fence, the accesses are atomic instead, and the index of each
    /// depends on the results of those before the fence. So it cannot start until they have ended.
    pub(super) fn fence(&mut self, fence: Fence) {
        if self.driver.has_fences {
            return self.push(Statement::MemoryBarrier(self.ordered(fence)));
        }
        let [finished, fenced] = self.fence_order();
        let zero = self.read(finished);
        self.write(fenced, zero);
    }

    /// Two zeros, which depend on all accesses so far, and on those before the last fence.
    pub(super) fn fence_order(&mut self) -> [ScalarPointer; 2] {
        let order = self.flow.fence_order;
        let order =
            order.unwrap_or_else(|| ["finished", "fenced"].map(|name| self.local(name, Type::U32)));
        *self.flow.fence_order.insert(order)
    }

    /// Ordering views is dear, and needless if the kernel cannot see the order.
    fn ordered(&self, fence: Fence) -> Barrier {
        let mut ordered = match fence {
            Fence::All | Fence::Views if self.usages.synchronizes_views => match fence {
                Fence::Views => Barrier::STORAGE,
                _ => Barrier::STORAGE | Barrier::WORK_GROUP,
            },
            _ => Barrier::WORK_GROUP,
        };
        ordered.set(Barrier::TEXTURE, fence != Fence::Tile && self.textures.any_is_written());
        ordered
    }

    /// Whether any item of the tile has faulted.
    pub(super) fn vote_on_faults(&mut self) -> ShaderValue {
        let no = self.constant(FALSE);
        let votes = self.vote(no);
        self.apply_with(Op::Ne, votes, FALSE.into())
    }

    /// Whether the tile must stop, because an item has faulted or they disagree on `condition`.
    /// Then `condition` again, in a form that a shader compiler can see is uniform.
    pub(super) fn vote_on_branch(
        &mut self,
        condition: ShaderValue,
        barrier: SiteId,
    ) -> (ShaderValue, ShaderValue) {
        let [no, yes] = [FALSE, TRUE].map(|vote| self.constant(vote));
        let mine = self.select(condition, yes, no);
        let votes = self.vote(mine);
        let agreed = self.apply_with(Op::Ne, votes, (FALSE | TRUE).into());
        self.require(agreed, barrier, &[]);
        // llvmpipe pads a tile with lanes that load zeros, and they must stop too.
        let [holds, fails] = [TRUE, FALSE].map(|vote| self.apply_with(Op::Eq, votes, vote.into()));
        let goes_on = self.apply(Op::Or, &[holds, fails]);
        (self.apply(Op::Not, &[goes_on]), holds)
    }

    /// The union of the tile's votes.
    fn vote(&mut self, mine: ShaderValue) -> ShaderValue {
        let faulted = self.has_faulted();
        let veto = self.constant(FAULTED);
        let mine = self.select(faulted, veto, mine);
        let ballot = self.ballot();
        let lane = self.lane();
        let is_first = self.apply_with(Op::Eq, lane, 0);
        self.when(is_first, |this| this.set(ballot, 0u32));
        self.push(Statement::ControlBarrier(Barrier::WORK_GROUP));
        self.native_atomic(ballot, AtomicFunction::InclusiveOr, mine);
        // It has a barrier on each side, so the next vote may clear the ballot.
        let ty = self.scalar_type(Type::U32);
        let result = self.node(Expression::WorkGroupUniformLoadResult { ty });
        self.push(Statement::WorkGroupUniformLoad { pointer: ballot.pointer, result });
        ShaderValue::new(result, Type::U32)
    }
}
