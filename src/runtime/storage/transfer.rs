//! Moves bytes between the host and devices. Data passes from one device to another by the host.

use std::{ptr::NonNull, sync::Arc};

use amp_core::device::{Download, Rows};

use super::{
    Access, ByteSet, OwnedRegion, Region, RowAxis, Segments, StorageState, coherence::Replica,
    host_buffer::copy_rows,
};
use crate::{
    Result,
    runtime::queue::{Awaited, DeviceContext, DeviceQueue, Ticket},
};

/// Every write and fetch looks through the downloads under way, so there are no more than this.
const MAX_PREFETCHES: usize = 64;

/// A download that has been started. Only a later call on a live handle writes it to the host.
pub(super) struct Prefetch {
    pub(super) bytes: ByteSet,
    context: Arc<DeviceContext>,
    last_write: Ticket,
    download: Box<dyn Download>,
}

impl StorageState {
    /// Makes `bytes` valid on the host. If that takes a wait, it reports the faults behind the data.
    pub(crate) fn fetch(&mut self, bytes: impl Segments) -> Result<()> {
        if !self.missing.overlaps(bytes.clone()) {
            return Ok(());
        }
        let result = self.download(bytes);
        self.download_failed |= result.is_err();
        result.and_then(|()| self.faults.report_data())
    }

    /// [`StorageState::fetch`] for a call that hands the data to the user.
    #[inline]
    pub(crate) fn fetch_results(&mut self, bytes: impl Segments) -> Result<()> {
        if self.replicas.is_empty() && self.returned_fault().is_none() {
            return Ok(());
        }
        self.fetch(bytes)?;
        // Another thread may have brought the data here, and left a fault for this one.
        self.faults.report_data()
    }

    /// Copies `region` to `slice` in row-major order, straight from a device that has all of it. The
    /// host keeps no copy. It says whether there is such a device, and no download under way.
    ///
    /// # Safety
    ///
    /// `slice` must be writable.
    pub(crate) unsafe fn stream(&self, region: Region<'_>, slice: NonNull<[u8]>) -> Result<bool> {
        let holder = self.holder(region).filter(|_| self.prefetches.is_empty());
        let Some(position) = holder.and_then(|target| self.position(&target)) else {
            return Ok(false);
        };
        let replica = &self.replicas[position];
        let (rows, in_slice): (Vec<_>, Vec<_>) =
            region.paired_rows(OwnedRegion::dense_like(region).get(), RowAxis::Longest).unzip();
        let DeviceQueue { context, queue } = &replica.target;
        let download = context.call(|device| device.download_now(&*replica.buffer, &rows))?;
        queue.count_download(region.bytes());
        context.settle(replica.last_write);
        self.faults.report_data()?;
        // SAFETY: the caller vouches for the slice.
        let mut receive = |data: &[u8]| unsafe { scatter(data, slice, &in_slice) };
        context.call(|_| download.wait(&mut receive)).map(|()| true)
    }

    /// Starts the downloads that the host needs for `bytes`.
    pub(super) fn prefetch(&mut self, bytes: impl Segments) -> Result<()> {
        if self.prefetches.len() >= MAX_PREFETCHES {
            let oldest = self.prefetches[0].bytes.clone();
            // If it fails, its bytes stay missing, and the call that needs them will say why.
            _ = self.download(oldest.iter());
        }
        self.start_downloads(bytes, false)
    }

    /// With `is_awaited`, they must be finished or dropped before the storage is unlocked.
    fn start_downloads(&mut self, bytes: impl Segments, is_awaited: bool) -> Result<()> {
        self.exclusive = None;
        let mut wanted = self.missing.present(bytes);
        self.prefetches.iter().for_each(|prefetch| wanted.subtract(prefetch.bytes.iter()));
        let mut replicas: Vec<_> = self.replicas.iter().collect();
        replicas.sort_by_cached_key(|replica| replica.target.context.is_lost());
        for replica in replicas {
            let bytes = replica.valid.present(wanted.iter());
            if bytes.is_empty() {
                continue;
            }
            wanted.subtract(bytes.iter());
            let (context, rows) = (Arc::clone(&replica.target.context), bytes.rows());
            let download = context.call(|device| match is_awaited && self.replicas.len() == 1 {
                true => device.download_now(&*replica.buffer, &rows),
                // A failure on another device would leave this download waiting.
                false => device.download(&*replica.buffer, &rows),
            });
            let download = download.inspect_err(|_| self.download_failed = true)?;
            replica.target.queue.count_download(rows.into_iter().map(Rows::bytes).sum());
            self.prefetches.push(Prefetch {
                bytes,
                context,
                last_write: replica.last_write,
                download,
            });
        }
        Ok(())
    }

    /// Writes to the host only if every download succeeds.
    fn download(&mut self, bytes: impl Segments) -> Result<()> {
        let memory = self.memory()?;
        self.start_downloads(bytes.clone(), true)?;
        let is_needed = |prefetch: &mut Prefetch| prefetch.bytes.overlaps(bytes.clone());
        let mut needed: Vec<_> = self.prefetches.extract_if(.., is_needed).collect();
        let mut held = Vec::new();
        while let Some(Prefetch { bytes, context, last_write, download }) = needed.pop() {
            let mut receive = |data: &[u8]| match needed.is_empty() {
                true => self.receive(memory, &bytes, data),
                false => held.push((bytes.clone(), data.to_vec())),
            };
            context.call(|_| download.wait(&mut receive))?;
            context.settle(last_write);
        }
        held.iter().for_each(|(bytes, data)| self.receive(memory, bytes, data));
        Ok(())
    }

    /// Writes the missing `bytes` to `memory`, the host's.
    fn receive(&mut self, memory: NonNull<[u8]>, bytes: &ByteSet, data: &[u8]) {
        // SAFETY: no guard or running launch uses a missing byte. Only a write through a writable
        // view makes a byte missing, so the memory is writable.
        unsafe { scatter(data, memory, &bytes.rows()) };
        self.missing.subtract(bytes.iter());
    }

    /// Makes `bytes` valid on `target`'s device.
    pub(crate) fn bring(&mut self, target: &DeviceQueue, bytes: impl Segments) -> Result<()> {
        let replica = self.replica(target)?;
        let stale = self.stale(replica, bytes);
        if stale.is_empty() {
            return Ok(());
        }
        let buffer = Arc::clone(&self.replicas[replica].buffer);
        self.check(stale.iter(), Access::Read)?;
        self.fetch(stale.iter())?;
        // SAFETY: no write guard holds these bytes, as just checked, and it is the caller's turn.
        unsafe {
            self.upload(target, &*buffer, stale.rows().into_iter().map(|rows| (rows, rows)))
        }?;
        self.replicas[replica].valid.add(stale.iter());
        Ok(())
    }

    /// Like [`StorageState::bring`], and submits the commands.
    pub(super) fn send(&mut self, target: &DeviceQueue, bytes: impl Segments) -> Result<()> {
        self.bring(target, bytes)?;
        target.context.call(|device| device.flush())
    }

    /// Hands `bytes` to the application, which may read and write the buffer on `target`'s device.
    #[cfg(feature = "gpu")]
    pub(crate) fn export(&mut self, target: &DeviceQueue, bytes: impl Segments) -> Result<()> {
        self.check(bytes.clone(), Access::Write)?;
        self.send(target, bytes.clone())?;
        self.keep_only(self.position(target), bytes);
        self.exported = Some(target.clone());
        Ok(())
    }

    /// Fails only with an error that the user has not seen.
    pub(super) fn write_back_to_host(&mut self) -> Result<()> {
        if self.replicas.is_empty() {
            return Ok(());
        }
        let is_known = self.failure_is_known();
        let result = self.download(self.missing.clone().iter());
        self.wait_for_writers(Awaited::WriteBack).and(if is_known { Ok(()) } else { result })
    }

    /// Fails only with an error that the user has not seen.
    pub(super) fn write_back_to_application(&mut self) -> Result<()> {
        let Some(target) = self.exported.take().filter(|target| !target.context.is_lost()) else {
            return Ok(());
        };
        let is_known = self.failure_is_known();
        let result = self.send(&target, std::iter::once((0..self.bytes).into()));
        if is_known { Ok(()) } else { result }
    }

    fn failure_is_known(&self) -> bool {
        let is_known_lost = |replica: &Replica| {
            replica.target.context.loss_is_seen() && replica.valid.overlaps(self.missing.iter())
        };
        self.download_failed || self.replicas.iter().any(is_known_lost)
    }
}

/// Spreads `data` over the `rows` of `to`.
///
/// # Safety
///
/// Those must be writable.
unsafe fn scatter(data: &[u8], to: NonNull<[u8]>, rows: &[Rows]) {
    let mut end = 0;
    let pairs = rows.iter().map(|&rows| {
        end += rows.bytes();
        (rows.packed_at(end - rows.bytes()), rows)
    });
    // SAFETY: the caller vouches for the rows, so `data`, which is shared, lies elsewhere.
    unsafe { copy_rows(data.into(), to, pairs) }
}
