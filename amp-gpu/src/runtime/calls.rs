//! Calls wgpu so that its errors, its panics and the loss of the device all become an [`Error`].

use std::{
    any::Any,
    fmt::Display,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use amp_core::{Error, ErrorKind, Result, device::Properties};
use wgpu::{Backend, BufferUsages, ErrorFilter, PollError, wgt::PollType};

use super::{
    fork,
    gl_lock::{GlLock, Owned},
};
use crate::shader::Driver;

pub(super) struct GpuContext {
    pub(super) queue: Owned<wgpu::Queue>,
    pub(super) device: Owned<wgpu::Device>,
    /// What tells the abilities of formats, if the device may use more than the standard ones.
    pub(super) adapter: Option<wgpu::Adapter>,
    pub(super) path: String,
    pub(super) limits: wgpu::Limits,
    pub(super) features: wgpu::Features,
    pub(super) driver: Driver,
    pub(super) backend: Backend,
    /// Why the device is lost.
    loss: Arc<OnceLock<String>>,
    /// The bytes that have been dropped since the queue last asked, and that commands may still hold.
    dropped: AtomicU64,
}

impl GpuContext {
    pub(super) fn new(
        device: wgpu::Device,
        queue: wgpu::Queue,
        properties: &Properties,
        driver: Driver,
    ) -> Self {
        let backend = device.adapter_info().backend;
        Self {
            adapter: None,
            path: properties.path.clone(),
            limits: device.limits(),
            features: device.features(),
            driver,
            backend,
            loss: Arc::default(),
            dropped: AtomicU64::new(0),
            queue: Owned::new(backend, queue),
            device: Owned::new(backend, device),
        }
    }

    pub(super) fn note_dropped(&self, bytes: u64) {
        self.dropped.fetch_add(bytes, Relaxed);
    }

    pub(super) fn take_dropped(&self) -> u64 {
        self.dropped.swap(0, Relaxed)
    }

    /// Learns the driver's reason for a loss. The loss itself is noticed without this.
    pub(super) fn listen_for_loss(&self) {
        let loss = Arc::clone(&self.loss);
        self.device.set_device_lost_callback(move |reason, message| {
            loss.get_or_init(|| match reason {
                wgpu::DeviceLostReason::Destroyed => "it was destroyed".to_owned(),
                wgpu::DeviceLostReason::Unknown => message,
            });
        });
    }

    /// An error that names the device. `predicate` goes on from there.
    pub(super) fn error(&self, kind: ErrorKind, predicate: impl Display) -> Error {
        Error::new(kind, format!("{} {predicate}", self.path))
    }

    /// Fails if `needed` is over `limit`. Both count `what`.
    pub(super) fn within(
        &self,
        needed: u64,
        limit: impl Into<u64>,
        what: impl Display,
    ) -> Result<()> {
        let limit = limit.into();
        if needed <= limit {
            return Ok(());
        }
        Err(self.error(
            ErrorKind::Unsupported,
            format_args!("allows {limit} {what}, but {needed} are needed"),
        ))
    }

    /// Gives the device up. The first cause stands.
    pub(super) fn lose(&self, cause: impl Display) -> Error {
        let cause = self.loss.get_or_init(|| cause.to_string());
        self.error(ErrorKind::DeviceLost, format_args!("is lost: {cause}"))
    }

    /// Fails if the device is lost.
    pub(super) fn check(&self) -> Result<()> {
        if fork::is_child() {
            return Err(self.error(ErrorKind::DeviceLost, format_args!("is lost: {}", fork::CAUSE)));
        }
        let is_valid = self.device.as_core().is_none_or(|core| core.is_valid());
        match is_valid && self.loss.get().is_none() {
            true => Ok(()),
            false => Err(self.lose("it was destroyed, reset or removed")),
        }
    }

    pub(super) fn own<T>(&self, object: T) -> Owned<T> {
        Owned::new(self.backend, object)
    }

    /// Runs `call`, which uses wgpu to do `action`.
    pub(super) fn call<T>(&self, action: impl Display, call: impl FnOnce() -> T) -> Result<T> {
        self.check()?;
        let _gl = GlLock::take(self.backend);
        let filters = [ErrorFilter::Internal, ErrorFilter::Validation, ErrorFilter::OutOfMemory];
        let scopes = filters.map(|filter| self.device.push_error_scope(filter));
        let result = catch_unwind(AssertUnwindSafe(call));
        // Exhausted memory comes first, since it makes the calls after it invalid.
        let errors = scopes.into_iter().rev().map(|scope| pollster::block_on(scope.pop()));
        let error = errors.fold(None, Option::or);
        self.check()?;
        let (kind, cause) = match (error, result) {
            (None, Ok(value)) => return Ok(value),
            (Some(wgpu::Error::OutOfMemory { .. }), _) => {
                (ErrorKind::OutOfMemory, "out of memory".to_owned())
            }
            (Some(error), _) => (ErrorKind::Driver, error.to_string()),
            (None, Err(panic)) => (ErrorKind::Driver, panic_text(&*panic).to_owned()),
        };
        Err(self.error(kind, format_args!("failed to {action}: {}", cause.trim_end())))
    }

    /// Gives the submission's number, which wgpu's own interface keeps to itself.
    pub(super) fn submit(
        &self,
        commands: impl Iterator<Item = wgpu::CommandBuffer>,
    ) -> Option<u64> {
        let commands = commands.map(|commands| commands.as_core()).collect::<Option<Vec<_>>>()?;
        self.queue.as_core()?.submit(&commands)
    }

    /// Whether `submission` has finished within `timeout`.
    pub(super) fn poll(&self, submission: u64, timeout: Duration) -> Result<bool> {
        self.poll_core(PollType::Wait {
            submission_index: Some(submission),
            timeout: Some(timeout),
        })
    }

    /// Runs the callbacks that are due.
    pub(super) fn poll_callbacks(&self) -> Result<()> {
        self.poll_core(PollType::Poll).map(drop)
    }

    /// wgpu's own `poll` panics if the device is lost meanwhile.
    fn poll_core(&self, poll: PollType<u64>) -> Result<bool> {
        self.check()?;
        let core =
            self.device.as_core().ok_or_else(|| self.lose("it is no device of wgpu-core"))?;
        let _gl = GlLock::take(self.backend);
        let status = catch_unwind(AssertUnwindSafe(|| core.poll(poll)));
        let status = status.map_err(|panic| self.lose(panic_text(&*panic)))?;
        self.check()?;
        match status {
            Ok(_) => Ok(true),
            Err(error) if matches!(error.to_poll_error(), Some(PollError::Timeout)) => Ok(false),
            Err(error) => Err(self.lose(error)),
        }
    }

    /// A buffer of zeros.
    pub(super) fn buffer(
        &self,
        label: &str,
        size: u64,
        usage: BufferUsages,
    ) -> Result<Owned<wgpu::Buffer>> {
        self.within(size, self.limits.max_buffer_size, "bytes in a buffer")?;
        let descriptor =
            wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        self.call(format_args!("allocate {size} bytes"), || {
            self.own(self.device.create_buffer(&descriptor))
        })
    }

    /// The most that a shader can reach of one buffer, in bytes.
    pub(super) fn binding_limit(&self) -> u64 {
        self.limits.max_storage_buffer_binding_size.min(u32::MAX.into())
    }
}

pub(super) fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref().copied()).unwrap_or("a panic")
}
