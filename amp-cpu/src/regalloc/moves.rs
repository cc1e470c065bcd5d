//! Orders moves that are meant to happen at once.

use rustc_hash::FxHashMap;

use super::{AllocatedInst, Allocation, SPARE};
use crate::mir::RegClass;

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub(super) class: RegClass,
    pub(super) to: Allocation,
    pub(super) from: Allocation,
}

/// `set_aside` gives a slot in which to break a cycle. The spare register will not do, as the moves
/// in the cycle may need it.
pub(super) fn sequence(
    moves: &[Move],
    mut set_aside: impl FnMut() -> Allocation,
) -> Vec<AllocatedInst> {
    let mut insts = Vec::new();
    let mut emit = |Move { class, to, mut from }| {
        if ![to, from].iter().any(|place| matches!(place, Allocation::Register(_))) {
            insts.push(AllocatedInst::Move { class, to: Allocation::Register(SPARE), from });
            from = Allocation::Register(SPARE);
        }
        insts.push(AllocatedInst::Move { class, to, from });
    };
    let mut readers = FxHashMap::<_, usize>::default();
    moves.iter().for_each(|step| *readers.entry((step.class, step.from)).or_default() += 1);
    let mut waiting: FxHashMap<_, _> =
        moves.iter().map(|&step| ((step.class, step.to), step)).collect();
    // A move is made once nothing needs what it overwrites, and that may free the one into its source.
    for first in moves {
        let mut target = (first.class, first.to);
        while readers.get(&target).is_none_or(|&count| count == 0)
            && let Some(step) = waiting.remove(&target)
        {
            emit(step);
            target = (step.class, step.from);
            readers.entry(target).and_modify(|count| *count -= 1);
        }
    }
    // Only cycles are left.
    for &Move { class, to: start, .. } in moves {
        if waiting.contains_key(&(class, start)) {
            let (aside, mut target) = (set_aside(), start);
            emit(Move { class, to: aside, from: start });
            while let Some(step) = waiting.remove(&(class, target)) {
                emit(Move { from: if step.from == start { aside } else { step.from }, ..step });
                target = step.from;
            }
        }
    }
    insts
}
