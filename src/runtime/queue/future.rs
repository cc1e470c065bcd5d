//! The end of work that a device does in the background.

use std::{
    fmt, mem,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    sync::{Arc, Condvar, Mutex, OnceLock, PoisonError},
    task::{Context, Poll, Waker},
    thread,
    time::Duration,
};

use amp_core::device::Fence;

use super::{Awaited, Caller, DeviceContext, Faults, Ticket};
use crate::{
    Result,
    runtime::{reentry, sync::lock},
};

/// The end of a copy, a synchronisation or a queue's commands.
///
/// Block on it with [`wait`](Self::wait), give it a callback with [`then`](Self::then), or `.await`
/// it on any executor. Clones share the result. The work goes on if all of them are dropped, and a
/// fault in it then comes from the next call that waits for its results.
#[derive(Clone)]
pub struct CompletionFuture(Arc<Completion>);

#[derive(Default)]
struct Completion {
    fences: Vec<(Arc<DeviceContext>, Arc<dyn Fence>)>,
    /// The last command whose faults it reports.
    ticket: Ticket,
    faults: Arc<Faults>,
    awaited: Awaited,
    /// Who made it. Whatever thread takes its result does so for that one.
    caller: Caller,
    result: OnceLock<Result<()>>,
    watch: Mutex<Listeners>,
    finished: Condvar,
}

/// Those whom a thread tells when the work has finished. A device calls nobody by itself.
#[derive(Default)]
struct Listeners {
    is_started: bool,
    is_finished: bool,
    wakers: Vec<Waker>,
    callbacks: Vec<Box<dyn FnOnce() + Send>>,
}

impl CompletionFuture {
    pub(crate) fn ready() -> Self {
        Self(Arc::default())
    }

    /// Submits the commands so far on `contexts`, and follows them. It reports what is in `faults`.
    pub(crate) fn after<'a>(
        contexts: impl Iterator<Item = &'a Arc<DeviceContext>>,
        faults: &Arc<Faults>,
        awaited: Awaited,
    ) -> Result<Self> {
        let ticket = Ticket::now();
        let mut fences = Vec::new();
        for context in contexts {
            if context.is_lost() {
                context.settle(ticket);
                continue;
            }
            let fence =
                context.call(|device| device.fence().and_then(|f| device.flush().map(|()| f)))?;
            fences.push((Arc::clone(context), fence));
        }
        Ok(Self(Arc::new(Completion {
            fences,
            ticket,
            faults: Arc::clone(faults),
            awaited,
            caller: Caller::current(),
            ..Completion::default()
        })))
    }

    /// Whether the work has finished, well or not.
    pub fn is_ready(&self) -> bool {
        self.0.fences.iter().all(|(_, fence)| fence.is_reached())
    }

    /// Blocks until the work has finished, and gives its result.
    pub fn wait(&self) -> Result<()> {
        reentry::check()?;
        let shared = &*self.0;
        shared.finish();
        let result = shared.result.get_or_init(|| {
            let mut fences = shared.fences.iter();
            let fault = shared.faults.report(shared.ticket, &shared.caller, shared.awaited);
            fault.and(fences.try_for_each(|(context, fence)| context.call(|_| fence.wait())))
        });
        result.clone()
    }

    /// Blocks for at most `timeout`, and gives the result if the work has finished by then.
    pub fn wait_for(&self, timeout: Duration) -> Option<Result<()>> {
        if !self.is_ready() {
            self.start_watching();
            let (watch, finished) = (lock(&self.0.watch), &self.0.finished);
            let waited = finished.wait_timeout_while(watch, timeout, |watch| !watch.is_finished);
            if waited.unwrap_or_else(PoisonError::into_inner).1.timed_out() {
                return None;
            }
        }
        Some(self.wait())
    }

    /// Calls `callback` once the work has finished, well or not: at once if it has, and else on
    /// another thread. To learn the result, let it [`wait`](Self::wait) on a clone.
    pub fn then(&self, callback: impl FnOnce() + Send + 'static) {
        if !self.is_ready() {
            let mut watch = lock(&self.0.watch);
            if !watch.is_finished {
                watch.callbacks.push(Box::new(callback));
                drop(watch);
                return self.start_watching();
            }
        }
        self.0.finish();
        callback();
    }

    fn start_watching(&self) {
        if mem::replace(&mut lock(&self.0.watch).is_started, true) {
            return;
        }
        let shared = Arc::clone(&self.0);
        let builder = thread::Builder::new().name("amp future".to_owned());
        if builder.spawn(move || shared.watch()).is_err() {
            self.0.watch();
        }
    }
}

impl Completion {
    /// Waits and delivers the printed text, but reports nothing.
    fn finish(&self) {
        for (context, fence) in &self.fences {
            _ = fence.wait();
            context.settle(self.ticket);
            context.deliver();
        }
    }

    /// A panic in a sink or a callback has been printed, and must not strand the other listeners.
    fn watch(&self) {
        _ = catch_unwind(AssertUnwindSafe(|| self.finish()));
        let finished = Listeners { is_started: true, is_finished: true, ..Listeners::default() };
        let Listeners { wakers, callbacks, .. } = mem::replace(&mut *lock(&self.watch), finished);
        self.finished.notify_all();
        wakers.into_iter().for_each(Waker::wake);
        for callback in callbacks {
            _ = catch_unwind(AssertUnwindSafe(callback));
        }
    }
}

impl Future for CompletionFuture {
    type Output = Result<()>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        if !self.is_ready() {
            let mut watch = lock(&self.0.watch);
            if !watch.is_finished {
                if !watch.wakers.iter().any(|waker| waker.will_wake(context.waker())) {
                    watch.wakers.push(context.waker().clone());
                }
                drop(watch);
                self.start_watching();
                return Poll::Pending;
            }
        }
        Poll::Ready(self.wait())
    }
}

impl fmt::Debug for CompletionFuture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CompletionFuture").field("is_ready", &self.is_ready()).finish()
    }
}
