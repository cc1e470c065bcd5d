//! The threads that help with launches.
//!
//! A caller asks for helpers and starts on its work at once. Idle workers join if any is left when
//! they get there. So nobody waits for a thread to wake, and no launch waits for another.

mod scheduler;
mod slot;
mod sync;
#[cfg(test)]
mod tests;
mod threads;

use std::{
    cell::Cell,
    env,
    panic::{self, AssertUnwindSafe},
    sync::OnceLock,
};

use amp_core::{Error, ErrorKind, Result};
use threads::Threads;

use crate::platform::PerProcess;

/// A thread looks at its cores again after launches of this many nanoseconds.
const BETWEEN_LOOKS: f32 = 500_000.0;

#[derive(Clone, Copy)]
pub(crate) struct Pool(&'static Threads);

impl Pool {
    /// That of this process. A bad `AMP_NUM_THREADS` is an error.
    #[inline]
    pub(crate) fn get() -> Result<Self> {
        static THREADS: PerProcess<Result<Threads>> = PerProcess::new();
        let create = || Threads::new(&env::var_os("AMP_NUM_THREADS").unwrap_or_default());
        THREADS.get(create).as_ref().map(Self).map_err(Clone::clone)
    }

    /// How many threads may work on one launch, its caller included.
    pub(crate) fn threads(self) -> usize {
        self.0.count()
    }

    /// Announces a launch of about `nanos`. Now and then the pool grows to the caller's cores.
    pub(crate) fn expect(self, nanos: f32) {
        thread_local!(static UNTIL_LOOK: Cell<f32> = const { Cell::new(0.0) });
        UNTIL_LOOK.set(UNTIL_LOOK.get() - nanos);
        if UNTIL_LOOK.get() < 0.0 {
            UNTIL_LOOK.set(BETWEEN_LOOKS);
            self.0.add_callers_cores();
        }
    }

    /// Runs `own` here, and `help(n)` on up to `helpers` workers that join in time. Each worker has
    /// the same `n` at every call, from 1 up. It returns when they have all left.
    ///
    /// No worker need join, and none joins once another has left. So `own` must go on until no work
    /// is left to claim. A panic is an error.
    pub(crate) fn run(
        self,
        helpers: usize,
        own: impl FnOnce(),
        help: &(dyn Fn(usize) + Sync),
    ) -> Result<()> {
        let first_panic = OnceLock::new();
        let note = |ran: Result<()>| _ = ran.map_err(|error| first_panic.set(error));
        let (own, help) = (|| note(catch(own)), |thread| note(catch(|| help(thread))));
        match (helpers > 0).then(|| self.0.workers()).flatten() {
            Some(workers) => workers.share(helpers.min(self.threads() - 1), own, &help),
            None => own(),
        }
        first_panic.into_inner().map_or(Ok(()), Err)
    }

    /// Has a worker run `task`, or runs it here if there is none. It says no, and drops the task,
    /// if another is still waiting for a worker.
    pub(crate) fn try_defer(self, task: impl FnOnce() + Send + 'static) -> bool {
        let task = || _ = catch(task);
        match self.0.workers() {
            Some(workers) => workers.try_defer(Box::new(task)),
            None => {
                task();
                true
            }
        }
    }
}

/// Makes a panic in `work` an error.
#[inline]
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let cause = (payload.downcast_ref::<&str>().copied())
            .or(payload.downcast_ref::<String>().map(String::as_str));
        let message = format!("a thread of `cpu` panicked: {}", cause.unwrap_or("no message"));
        if cause.is_none() {
            // Dropping a value of an unknown type might panic again.
            std::mem::forget(payload);
        }
        Error::new(ErrorKind::Internal, message)
    })
}
