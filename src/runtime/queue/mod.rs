//! Queues of commands for an accelerator.

mod context;
mod fault;
mod future;
mod print;
mod stats;

use std::{
    fmt,
    hash::{Hash, Hasher},
    sync::{Arc, Mutex},
};

use amp_core::device::Program;

pub(crate) use context::{DeviceContext, DeviceQueue, TrackedCommand};
pub(crate) use fault::{Awaited, Caller, Faults, ReturnedFault, Ticket};
pub use future::CompletionFuture;
pub(crate) use print::PrintBuffer;
pub use print::PrintStream;
use print::Printing;
use stats::Counters;
pub use stats::{KernelTiming, Stats};

use crate::{Accelerator, Result, runtime::sync::lock};

/// When a queue submits its commands to the device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueuingMode {
    /// Before the call that gives the command returns.
    Immediate,
    /// In batches: at a flush, when something waits for a result, or when a batch is full.
    #[default]
    Automatic,
}

/// A queue that runs launches and copies on one [`Accelerator`], in order.
///
/// It is a cheap handle: clones share the queue and are equal. A launch on a GPU returns before its
/// work ends, and a fault in it comes from the next call that waits for its results. On `cpu` and
/// `ref` every command ends before its call returns.
#[derive(Clone)]
pub struct AcceleratorView {
    accelerator: Accelerator,
    queue: Arc<Queue>,
    is_auto_selection: bool,
}

/// It does not point to its accelerator, which holds the default one.
#[derive(Default)]
pub(crate) struct Queue {
    mode: QueuingMode,
    counters: Counters,
    faults: Arc<Faults>,
    printing: Mutex<Printing>,
}

impl Queue {
    pub(crate) fn new(mode: QueuingMode) -> Arc<Self> {
        Arc::new(Self { mode, ..Self::default() })
    }
}

impl AcceleratorView {
    pub(crate) fn new(accelerator: Accelerator, queue: Arc<Queue>) -> Self {
        Self { accelerator, queue, is_auto_selection: false }
    }

    pub(crate) fn into_auto_selection(self) -> Self {
        Self { is_auto_selection: true, ..self }
    }

    /// The accelerator that runs its commands.
    pub fn accelerator(&self) -> Accelerator {
        self.accelerator.clone()
    }

    /// When it submits its commands.
    pub fn queuing_mode(&self) -> QueuingMode {
        self.queue.mode
    }

    /// Its accelerator's [version](Accelerator::version).
    pub fn version(&self) -> Option<u32> {
        self.accelerator.version()
    }

    /// Whether its accelerator runs with [extra checks](Accelerator::is_debug).
    pub fn is_debug(&self) -> bool {
        self.accelerator.is_debug()
    }

    /// Whether it came from [`Accelerator::get_auto_selection_view`].
    pub fn is_auto_selection(&self) -> bool {
        self.is_auto_selection
    }

    /// Submits the commands so far, without waiting for them.
    pub fn flush(&self) -> Result<()> {
        self.device_queue()?.map_or(Ok(()), |target| target.context.call(|device| device.flush()))
    }

    /// Waits for the commands so far, and fails with any fault in them that has not been reported.
    ///
    /// A fault of another thread's launch is still reported to that thread too.
    pub fn wait(&self) -> Result<()> {
        self.create_marker()?.wait()
    }

    /// Submits the commands so far, and gives a future that is ready when they have finished.
    pub fn create_marker(&self) -> Result<CompletionFuture> {
        let target = self.device_queue()?;
        CompletionFuture::after(
            target.iter().map(|target| &target.context),
            self.faults(),
            Awaited::Queue,
        )
    }

    /// Sends what later launches print to `sink`, instead of standard output and standard error.
    ///
    /// It gets one line at a time, with its line break, on a thread that launches or waits. The
    /// lines of a launch come in the order of their work-items.
    pub fn set_print_sink(&self, sink: impl Fn(PrintStream, &str) + Send + Sync + 'static) {
        lock(&self.queue.printing).sink = Arc::new(sink);
    }

    /// Sets how many messages one launch may print: 10,000 at first. If there are more, a last line
    /// on standard error says how many were dropped.
    pub fn set_print_limit(&self, messages: usize) {
        lock(&self.queue.printing).limit = messages;
    }

    /// [`AcceleratorView::accelerator`] without the clone.
    #[inline]
    pub(crate) fn owner(&self) -> &Accelerator {
        &self.accelerator
    }

    pub(crate) fn path(&self) -> &str {
        self.accelerator.device_path()
    }

    pub(crate) fn faults(&self) -> &Arc<Faults> {
        &self.queue.faults
    }

    /// Its device, or `None` if it works in the host's memory.
    pub(crate) fn device_queue(&self) -> Result<Option<DeviceQueue>> {
        super::reentry::check()?;
        Ok(self.accelerator.context()?.map(|context| DeviceQueue { queue: self.clone(), context }))
    }

    /// Where a launch of `program` prints, if it does.
    #[inline]
    pub(crate) fn print_buffer(&self, program: &Program) -> Option<Arc<PrintBuffer>> {
        program.prints().then(|| PrintBuffer::new(lock(&self.queue.printing).clone()))
    }
}

impl DeviceQueue {
    /// Ends a command, submitting it if the queue is immediate.
    pub(crate) fn end_command(&self) -> Result<()> {
        match self.queue.queuing_mode() {
            QueuingMode::Immediate => self.context.call(|device| device.flush()),
            QueuingMode::Automatic => Ok(()),
        }
    }
}

impl PartialEq for AcceleratorView {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.queue, &other.queue)
    }
}

impl Eq for AcceleratorView {}

impl Hash for AcceleratorView {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.queue).hash(state);
    }
}

impl fmt::Debug for AcceleratorView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AcceleratorView").field(&self.path()).field(&self.queue.mode).finish()
    }
}
