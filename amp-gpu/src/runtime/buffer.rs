//! The buffers that hold arrays and views.

use std::{
    any::Any,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use amp_core::{
    ErrorKind, Result,
    device::{Buffer, Rows},
};
use wgpu::BufferUsages;

use super::{GpuContext, gl_lock::Owned};
use crate::shader::VECTOR_BYTES;

/// What amp itself does with a buffer.
pub(super) const USAGE: BufferUsages =
    BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);

/// The size of `words` words.
pub(super) fn bytes(words: usize) -> u64 {
    4 * words as u64
}

/// wgpu copies and binds only whole words. It saturates, so that a limit's check catches an absurd size.
fn whole_words(bytes: usize) -> u64 {
    (bytes as u64).checked_next_multiple_of(4).unwrap_or(u64::MAX)
}

pub(super) struct StorageBuffer {
    raw: Owned<wgpu::Buffer>,
    size: usize,
    /// Whether the buffer's bytes past `size` mean nothing.
    is_padded: bool,
    owner: Weak<GpuContext>,
    /// Whether the host may map it. Once the application has it, that could break its commands.
    is_mappable: AtomicBool,
}

impl Buffer for StorageBuffer {}

impl StorageBuffer {
    pub(super) fn new(context: &Arc<GpuContext>, size: usize, shared: bool) -> Result<Self> {
        let shared = shared && context.features.contains(wgpu::Features::MAPPABLE_PRIMARY_BUFFERS);
        let mut usage = USAGE | BufferUsages::VERTEX | BufferUsages::INDEX | BufferUsages::INDIRECT;
        usage.set(BufferUsages::MAP_READ, shared);
        // A binding has room for at least one of the shader's cells.
        let padded = if size == 0 { VECTOR_BYTES.into() } else { whole_words(size) };
        let (raw, owner) = (context.buffer("amp storage", padded, usage)?, Arc::downgrade(context));
        Ok(Self { raw, size, is_padded: true, owner, is_mappable: shared.into() })
    }

    pub(super) fn wrap(context: &Arc<GpuContext>, raw: wgpu::Buffer, size: usize) -> Result<Self> {
        let raw = context.own(raw);
        let refuse = |cause: String| {
            context
                .error(ErrorKind::InvalidArgument, format_args!("cannot use the buffer: {cause}"))
        };
        let missing: Vec<_> = (USAGE - raw.usage()).iter_names().map(|(name, _)| name).collect();
        if !missing.is_empty() {
            return Err(refuse(format!("it lacks the usage {}", missing.join(" | "))));
        }
        let needed = whole_words(size.max(1));
        if raw.size() < needed {
            return Err(refuse(format!("it has {} bytes, but {needed} are needed", raw.size())));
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
        let owner = Arc::downgrade(context);
        Ok(Self { raw, size, is_padded: false, owner, is_mappable: false.into() })
    }

    /// `buffer`, which must be one of this device's.
    #[inline]
    pub(super) fn of<'a>(context: &Arc<GpuContext>, buffer: &'a dyn Buffer) -> Result<&'a Self> {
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

    /// Whether a write that ends at `end` may go on to the end of its word.
    pub(super) fn has_padding_at(&self, end: usize) -> bool {
        self.is_padded && end == self.size
    }

    /// Fails unless `rows` lie inside. A bad range would cost a whole batch.
    pub(super) fn check(&self, context: &GpuContext, rows: Rows) -> Result<()> {
        let last = rows.count.saturating_sub(1).saturating_mul(rows.stride);
        let end = rows.offset.saturating_add(last).saturating_add(rows.length);
        if end <= self.size {
            return Ok(());
        }
        let cause =
            format!("cannot reach the bytes {:?} of a buffer of {}", rows.offset..end, self.size);
        Err(context.error(ErrorKind::InvalidArgument, cause))
    }
}

impl Drop for StorageBuffer {
    fn drop(&mut self) {
        if let Some(context) = self.owner.upgrade() {
            context.note_dropped(self.raw.size());
        }
    }
}
