//! The buffers that hold arrays and views.

use std::{
    any::Any,
    ops::Range,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use amp_core::{ErrorKind, Result, device::Buffer};
use wgpu::BufferUsages;

use super::{Context, gl_lock::Owned};

/// What amp itself does with a buffer.
pub(super) const USAGE: BufferUsages =
    BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);

/// The size of `words` words. It saturates, so that a limit's check catches an absurd one.
pub(super) fn bytes(words: usize) -> u64 {
    (words as u64).saturating_mul(4)
}

pub(super) struct Storage {
    raw: Owned<wgpu::Buffer>,
    words: usize,
    owner: Weak<Context>,
    /// Whether the host may map it. Once the application has it, that could break its commands.
    is_mappable: AtomicBool,
}

impl Buffer for Storage {}

impl Storage {
    pub(super) fn new(context: &Arc<Context>, words: usize, shared: bool) -> Result<Self> {
        let shared = shared && context.features.contains(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS);
        let mut usage = USAGE | BufferUsages::VERTEX | BufferUsages::INDEX | BufferUsages::INDIRECT;
        usage.set(BufferUsages::MAP_READ, shared);
        // An empty buffer cannot be bound.
        let raw = context.buffer("amp storage", bytes(words.max(1)), usage)?;
        Ok(Self { raw, words, owner: Arc::downgrade(context), is_mappable: shared.into() })
    }

    pub(super) fn wrap(context: &Arc<Context>, raw: wgpu::Buffer, words: usize) -> Result<Self> {
        let raw = context.own(raw);
        let refuse = |cause: String| {
            context
                .error(ErrorKind::InvalidArgument, format_args!("cannot use the buffer: {cause}"))
        };
        let missing: Vec<_> = (USAGE - raw.usage()).iter_names().map(|(name, _)| name).collect();
        if !missing.is_empty() {
            return Err(refuse(format!("it lacks the usage {}", missing.join(" | "))));
        }
        let (size, needed) = (raw.size(), bytes(words.max(1)));
        if size < needed {
            return Err(refuse(format!("it has {size} bytes, but {needed} are needed")));
        }
        // wgpu tells a buffer's device only by refusing a command, which is never submitted here.
        let probe = context.call("record a command on it", || {
            let mut encoder = context.device.create_command_encoder(&Default::default());
            encoder.clear_buffer(&raw, 0, Some(4));
            drop(encoder.finish());
        });
        probe.map_err(|error| match error.kind() {
            ErrorKind::Driver => refuse(format!("it is destroyed or on another device ({error})")),
            _ => error,
        })?;
        Ok(Self { raw, words, owner: Arc::downgrade(context), is_mappable: false.into() })
    }

    /// `buffer`, which must be one of this device's.
    pub(super) fn of<'a>(context: &Arc<Context>, buffer: &'a dyn Buffer) -> Result<&'a Self> {
        let storage = (buffer as &dyn Any).downcast_ref::<Self>();
        storage.filter(|storage| storage.owner.as_ptr() == Arc::as_ptr(context)).ok_or_else(|| {
            context.error(ErrorKind::InvalidArgument, "cannot use a buffer of another device")
        })
    }

    pub(super) fn raw(&self) -> &wgpu::Buffer {
        &self.raw
    }

    /// The buffer, for the application.
    pub(super) fn export(&self) -> &wgpu::Buffer {
        self.is_mappable.store(false, Relaxed);
        &self.raw
    }

    pub(super) fn is_mappable(&self) -> bool {
        self.is_mappable.load(Relaxed)
    }

    /// The bytes of `words`, which must lie inside. A bad range would cost a whole batch.
    pub(super) fn span(&self, context: &Context, words: Range<usize>) -> Result<Range<u64>> {
        if words.start <= words.end && words.end <= self.words {
            return Ok(bytes(words.start)..bytes(words.end));
        }
        let cause = format!("cannot reach the words {words:?} of a buffer of {}", self.words);
        Err(context.error(ErrorKind::InvalidArgument, cause))
    }
}
