//! Runs the items of a tile as coroutines, which take turns at each barrier.

use std::{ops::RangeInclusive, ptr::NonNull};

use amp_core::ir::{Fence, Location};
use corosensei::{Coroutine, CoroutineResult, Yielder, stack::DefaultStack};

use super::{machine::Machine, only_in_kernels, panics::Ending};
use crate::{ErrorKind, Result};

type Barrier = (Fence, Location);
type Item<'a> = Coroutine<(), Barrier, Result<Ending>, &'a mut DefaultStack>;

/// The way out of the running coroutine. The machine holds one only while that runs.
#[derive(Clone, Copy)]
pub(super) struct Suspender(NonNull<Yielder<(), Barrier>>);

pub(crate) fn wait(fence: Fence, location: Location) {
    let Some(suspender) = Machine::current(|machine| machine.suspender.take()).flatten() else {
        only_in_kernels("barriers", location)
    };
    // SAFETY: the machine held it, so this code is running in that coroutine, whose yielder is alive.
    unsafe { suspender.0.as_ref() }.suspend((fence, location));
    Machine::current(|machine| machine.suspender = Some(suspender));
}

/// Runs one tile, with a stack for each of its `items`.
pub(super) fn run(
    items: RangeInclusive<u32>,
    stacks: &mut [DefaultStack],
    item: &dyn Fn(u32) -> Result<Ending>,
) -> Result<()> {
    let start = |(number, stack)| {
        let body = move |yielder: &Yielder<(), Barrier>, ()| {
            Machine::current(|machine| machine.suspender = Some(Suspender(yielder.into())));
            let ending = item(number);
            Machine::current(|machine| machine.suspender = None);
            ending
        };
        // SAFETY: the coroutines are dropped before this function returns, so `item` outlives them.
        (number, unsafe { Coroutine::with_stack_unchecked(stack, body) })
    };
    let mut coroutines: Vec<_> = items.zip(stacks).map(start).collect();
    let result = take_turns(&mut coroutines);
    Machine::current(|machine| machine.is_dropping_coroutines = true);
    drop(coroutines);
    Machine::current(|machine| machine.is_dropping_coroutines = false);
    result
}

fn take_turns(coroutines: &mut [(u32, Item<'_>)]) -> Result<()> {
    loop {
        let mut first = None;
        let mut has_panicked = false;
        for (number, coroutine) in &mut *coroutines {
            Machine::current(|machine| machine.item = *number);
            let reached = match coroutine.resume(()) {
                CoroutineResult::Yield(barrier) => Some(barrier),
                CoroutineResult::Return(Ok(Ending::Finished)) => None,
                CoroutineResult::Return(Ok(Ending::Panicked)) => {
                    has_panicked = true;
                    continue;
                }
                CoroutineResult::Return(Err(error)) => return Err(error),
            };
            let expected = *first.get_or_insert(reached);
            if let Some((_, location)) = expected.or(reached).filter(|_| reached != expected) {
                let cause = "only some work-items of a tile reach the barrier";
                return Machine::current(|machine| {
                    Err(machine.error(ErrorKind::DivergentBarrier, cause, location))
                })
                .unwrap_or(Ok(()));
            }
        }
        let Some((fence, _)) = first.flatten().filter(|_| !has_panicked) else { return Ok(()) };
        Machine::current(|machine| machine.phases.pass(fence));
    }
}
