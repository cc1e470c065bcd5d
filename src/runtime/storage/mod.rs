//! The data behind views and arrays, and where each byte of it is up to date.
//!
//! A [`Storage`] is a run of bytes. It has memory on the host, which `cpu` and `ref` share, and a
//! replica on each device that has used it. Each byte is either undefined, or valid in at least one
//! of those places. A write leaves it valid in that place alone, and a read adds a place.
//!
//! Borrowed memory is touched only during a call on a handle that carries the borrow's lifetime, so
//! nothing else may keep an `Arc<Storage>`: not a queue, a future or another thread.

mod byte_set;
mod coherence;
mod guards;
mod host_access;
mod host_buffer;
mod locks;
mod mapping;
mod region;
mod transfer;
mod upload;

use std::{
    iter::once,
    ptr::NonNull,
    sync::{Arc, PoisonError},
    thread,
};

use amp_core::device::Buffer;

pub(crate) use byte_set::{ByteSet, Segment, Segments};
pub(crate) use coherence::{Hazards, StorageState};
pub(crate) use guards::{Guards, Lease};
pub(crate) use host_access::Access;
use host_buffer::HostBuffer;
pub(crate) use host_buffer::copy_rows;
pub(crate) use locks::{Locks, StorageUse};
pub(crate) use region::{OwnedRegion, Region, RowAxis};

use super::{
    queue::{Awaited, DeviceQueue},
    reentry,
    sync::{Condvar, Mutex},
};
use crate::{AcceleratorView, CompletionFuture, Result};

pub(crate) struct Storage {
    bytes: usize,
    /// What the address of its first byte on the host is sure to be a multiple of.
    alignment: usize,
    source: DataSource,
    state: Mutex<StorageState>,
    claim_ended: Condvar,
}

/// Where a storage's data belongs.
pub(crate) enum DataSource {
    /// The user's slice.
    Borrowed { writable: bool },
    /// An array on this queue.
    Array(AcceleratorView),
    /// Nowhere in particular.
    None,
}

/// What new memory is for.
#[derive(Clone, Copy)]
pub(crate) struct Contents {
    pub(crate) bytes: usize,
    pub(crate) alignment: usize,
    /// Whether any bits are valid for its elements, so that it may start as another left it.
    pub(crate) takes_any_bits: bool,
}

impl Contents {
    /// Numbers of any type.
    pub(crate) fn numbers(bytes: usize) -> Self {
        Self { bytes, alignment: align_of::<u128>(), takes_any_bits: true }
    }

    fn zeros(self) -> HostBuffer {
        HostBuffer::owned(self.bytes, self.alignment, false)
    }

    fn unspecified(self) -> HostBuffer {
        HostBuffer::owned(self.bytes, self.alignment, self.takes_any_bits)
    }
}

impl Storage {
    /// # Safety
    ///
    /// Whenever a handle to the storage is used or dropped, `start` must point to so many
    /// initialised `bytes`, which nothing else writes. If `writable`, they must be writable and
    /// nothing else may read them; if not, no writable view may be made of the storage. Bytes that
    /// no view of it covers are exempt, since nothing touches them.
    pub(crate) unsafe fn borrowed(start: NonNull<u8>, bytes: usize, writable: bool) -> Arc<Self> {
        // SAFETY: the caller vouches for the memory.
        Self::new(bytes, DataSource::Borrowed { writable }, unsafe {
            HostBuffer::borrowed(start, bytes)
        })
    }

    /// # Safety
    ///
    /// As for [`Storage::borrowed`], but the bytes may be uninitialised, and no typed view of the
    /// storage may be made.
    pub(crate) unsafe fn padded(start: NonNull<u8>, bytes: usize, writable: bool) -> Arc<Self> {
        // SAFETY: with the flag, nothing takes the bytes to be initialised.
        let storage = unsafe { Self::borrowed(start, bytes, writable) };
        storage.with_bookkeeping(|state| state.may_have_padding = true);
        storage
    }

    /// Undefined bytes that take memory only where they are used.
    pub(crate) fn sourceless(contents: Contents) -> Arc<Self> {
        let storage = Self::new(contents.bytes, DataSource::None, contents.unspecified());
        storage.with_bookkeeping(|state| state.discard(storage.all()));
        storage
    }

    /// Zeros on `queue`'s accelerator.
    pub(crate) fn array(
        queue: &AcceleratorView,
        contents: Contents,
        shared: bool,
    ) -> Result<Arc<Self>> {
        let Some(target) = queue.device_queue()? else {
            let mut host = contents.zeros();
            host.start()?;
            return Ok(Self::new(contents.bytes, DataSource::Array(queue.clone()), host));
        };
        let buffer = target.context.call(|device| device.allocate(contents.bytes, shared))?;
        Ok(Self::on_device(target, buffer, contents))
    }

    /// A texture of zeros on `queue`'s accelerator.
    #[cfg(feature = "glam")]
    pub(crate) fn texture(
        queue: &AcceleratorView,
        layout: amp_core::device::TextureLayout,
    ) -> Result<Arc<Self>> {
        let contents = Contents::numbers(layout.words() * size_of::<u32>());
        let storage = match queue.device_queue()? {
            None => Self::array(queue, contents, false)?,
            Some(target) => {
                let texture = target.context.call(|device| device.allocate_texture(layout))?;
                Self::on_device(target, texture, contents)
            }
        };
        storage.with_bookkeeping(|state| state.texture = Some(layout));
        Ok(storage)
    }

    /// Unspecified elements on the accelerator of `queue`, which works in the host's memory.
    pub(crate) fn unspecified_array(queue: &AcceleratorView, contents: Contents) -> Arc<Self> {
        Self::new(contents.bytes, DataSource::Array(queue.clone()), contents.unspecified())
    }

    /// An array of what `buffer` holds.
    pub(crate) fn on_device(
        target: DeviceQueue,
        buffer: Arc<dyn Buffer>,
        contents: Contents,
    ) -> Arc<Self> {
        let source = DataSource::Array(target.queue.clone());
        let storage = Self::new(contents.bytes, source, contents.zeros());
        storage.with_bookkeeping(|state| state.adopt(target, buffer, storage.all()));
        storage
    }

    fn new(bytes: usize, source: DataSource, host: HostBuffer) -> Arc<Self> {
        let alignment = host.alignment();
        let state = Mutex::new(StorageState::new(host, bytes));
        Arc::new(Self { bytes, alignment, source, state, claim_ended: Condvar::new() })
    }

    /// Its size.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(crate) fn all(&self) -> impl Segments + use<> {
        once((0..self.bytes).into())
    }

    pub(crate) fn source(&self) -> &DataSource {
        &self.source
    }

    /// The queue of the array that this is, if it is one.
    pub(crate) fn home(&self) -> Option<&AcceleratorView> {
        match &self.source {
            DataSource::Array(queue) => Some(queue),
            _ => None,
        }
    }

    /// Whether the byte `offset` is at a multiple of `alignment` in every place.
    pub(crate) fn is_aligned(&self, offset: usize, alignment: usize) -> bool {
        (self.alignment | offset).is_multiple_of(alignment)
    }

    /// Brings `region` up to date on `target`, or else at the source, and waits for what wrote them.
    pub(crate) fn synchronize(
        &self,
        region: Region<'_>,
        target: Option<&AcceleratorView>,
    ) -> Result<()> {
        let target = self.target(target)?;
        self.with_span(region.span(), Access::Read, |state| {
            state.check(region.segments(), Access::Read)?;
            match target {
                SyncTarget::Host => state.fetch(region.segments())?,
                SyncTarget::Device(target) => state.send(&target, region.segments())?,
                SyncTarget::Nowhere => {}
            }
            state.wait_for_writers(Awaited::Data)
        })
    }

    /// Starts what [`Storage::synchronize`] does.
    pub(crate) fn synchronize_async(
        &self,
        region: Region<'_>,
        target: Option<&AcceleratorView>,
    ) -> Result<CompletionFuture> {
        let target = self.target(target)?;
        self.with_span(region.span(), Access::Read, |state| {
            state.check(region.segments(), Access::Read)?;
            match target {
                SyncTarget::Host => state.prefetch(region.segments())?,
                SyncTarget::Device(target) => state.send(&target, region.segments())?,
                SyncTarget::Nowhere => {}
            }
            state.completion()
        })
    }

    fn target(&self, queue: Option<&AcceleratorView>) -> Result<SyncTarget> {
        Ok(match (queue.or(self.home()), &self.source) {
            (Some(queue), _) => queue.device_queue()?.map_or(SyncTarget::Host, SyncTarget::Device),
            (None, DataSource::Borrowed { .. }) => SyncTarget::Host,
            (None, _) => SyncTarget::Nowhere,
        })
    }

    /// Forgets what `region` holds, where no guard shows it.
    pub(crate) fn discard(&self, region: Region<'_>) {
        self.forget(region, |state| state.discard(region.segments()));
    }

    /// Declares that the source has the newest `region`.
    pub(crate) fn refresh(&self, region: Region<'_>) {
        if !matches!(self.source, DataSource::None) {
            self.forget(region, |state| state.refresh(region.segments(), self.home()));
        }
    }

    fn forget(&self, region: Region<'_>, change: impl FnOnce(&mut StorageState)) {
        // It fails only in confined code that is unwinding, where keeping the data does no harm.
        _ = self.with_span(region.span(), Access::Write, |state| {
            change(state);
            Ok(())
        });
    }
}

/// Where a synchronisation brings data.
enum SyncTarget {
    Host,
    Device(DeviceQueue),
    Nowhere,
}

/// Writes back to memory that outlives the storage: the user's slice, or a buffer that the
/// application holds.
impl Drop for Storage {
    fn drop(&mut self) {
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        if !state.replicas.is_empty()
            && let Err(error) = reentry::check()
        {
            return log::error!("a view's data could not be written back: {error}");
        }
        let result = match self.source {
            DataSource::Borrowed { writable: true } => state.write_back_to_host(),
            DataSource::Array(_) => state.write_back_to_application(),
            _ => return,
        };
        state.contexts_with_text().for_each(|context| context.deliver());
        if let Err(error) = result {
            assert!(thread::panicking(), "a view's data could not be written back: {error}");
        }
    }
}
