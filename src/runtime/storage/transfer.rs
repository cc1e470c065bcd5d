//! Moves words between the host and devices. Data passes from one device to another by the host.

use std::{ops::Range, sync::Arc};

use amp_core::device::Download;

use super::{RangeSet, Region, Runs, State, coherence::Replica};
use crate::{
    Result,
    runtime::queue::{Link, Place, Ticket},
};

/// A download that has been started. Only a later call on a live handle writes it to the host.
pub(super) struct Prefetch {
    pub(super) ranges: RangeSet,
    link: Arc<Link>,
    last_write: Ticket,
    download: Box<dyn Download>,
}

impl State {
    /// Makes `runs` valid on the host. If that takes a wait, it reports the faults behind the data.
    pub(crate) fn fetch(&mut self, runs: impl Runs) -> Result<()> {
        if !self.missing.overlaps(runs.clone()) {
            return Ok(());
        }
        let result = self.download(runs);
        self.download_failed |= result.is_err();
        result.and_then(|()| self.faults.report(Ticket::now()))
    }

    /// Lends `receive` the words of `region`, end to end, straight from a device that has them all.
    /// The host keeps no copy. It says whether there is such a device, and no download under way.
    pub(crate) fn stream(
        &self,
        region: Region<'_>,
        receive: &mut dyn FnMut(&[u32]),
    ) -> Result<bool> {
        let holder = self.holder(region).filter(|_| self.prefetches.is_empty());
        let Some(position) = holder.and_then(|place| self.position(&place)) else {
            return Ok(false);
        };
        let (replica, runs) = (&self.replicas[position], Vec::from_iter(region.runs()));
        let Place { link, queue } = &replica.place;
        let download = link.call(|device| device.download_now(&*replica.buffer, &runs))?;
        queue.count_download(region.words());
        link.settle(replica.last_write);
        self.faults.report(Ticket::now())?;
        link.call(|_| download.wait(receive)).map(|()| true)
    }

    /// Starts the downloads that the host needs for `runs`.
    pub(super) fn prefetch(&mut self, runs: impl Runs) -> Result<()> {
        self.start_downloads(runs, false)
    }

    /// With `is_awaited`, they must be finished or dropped before the storage is unlocked.
    fn start_downloads(&mut self, runs: impl Runs, is_awaited: bool) -> Result<()> {
        self.exclusive = None;
        let mut wanted = self.missing.present(runs);
        self.prefetches.iter().for_each(|prefetch| wanted.subtract(prefetch.ranges.iter()));
        let mut replicas: Vec<_> = self.replicas.iter().collect();
        replicas.sort_by_cached_key(|replica| replica.place.link.is_lost());
        for replica in replicas {
            let ranges = replica.valid.present(wanted.iter());
            if ranges.is_empty() {
                continue;
            }
            wanted.subtract(ranges.iter());
            let (link, list) = (Arc::clone(&replica.place.link), Vec::from_iter(ranges.iter()));
            let download = link.call(|device| match is_awaited && self.replicas.len() == 1 {
                true => device.download_now(&*replica.buffer, &list),
                // A failure on another device would leave this download waiting.
                false => device.download(&*replica.buffer, &list),
            });
            let download = download.inspect_err(|_| self.download_failed = true)?;
            replica.place.queue.count_download(ranges.words());
            self.prefetches.push(Prefetch {
                ranges,
                link,
                last_write: replica.last_write,
                download,
            });
        }
        Ok(())
    }

    /// Writes to the host only if every download succeeds.
    fn download(&mut self, runs: impl Runs) -> Result<()> {
        self.host.start()?;
        self.start_downloads(runs.clone(), true)?;
        let is_needed = |prefetch: &mut Prefetch| prefetch.ranges.overlaps(runs.clone());
        let mut needed: Vec<_> = self.prefetches.extract_if(.., is_needed).collect();
        let mut held = Vec::new();
        while let Some(Prefetch { ranges, link, last_write, download }) = needed.pop() {
            let mut result = Ok(());
            let mut receive = |words: &[u32]| match needed.is_empty() {
                true => result = self.receive(&ranges, words),
                false => held.push((ranges.clone(), words.to_vec())),
            };
            link.call(|_| download.wait(&mut receive))?;
            link.settle(last_write);
            result?;
        }
        held.iter().try_for_each(|(ranges, words)| self.receive(ranges, words))
    }

    fn receive(&mut self, ranges: &RangeSet, words: &[u32]) -> Result<()> {
        // SAFETY: no guard holds a missing word. Only a write through a writable view makes a word
        // missing, so the memory is writable.
        unsafe { self.host.scatter(ranges.iter(), words) }?;
        self.missing.subtract(ranges.iter());
        Ok(())
    }

    /// Makes `runs` valid on `place`'s device.
    pub(crate) fn bring(&mut self, place: &Place, runs: impl Runs) -> Result<()> {
        let replica = self.replica(place)?;
        let stale = self.stale(replica, runs);
        if stale.is_empty() {
            return Ok(());
        }
        let buffer = Arc::clone(&self.replicas[replica].buffer);
        self.read(stale.iter(), |run: Range<usize>, words| {
            place.link.call(|device| device.upload(&*buffer, run.start, words))
        })?;
        place.queue.count_upload(stale.words());
        self.replicas[replica].valid.add(stale.iter());
        Ok(())
    }

    /// Like [`State::bring`], and submits the commands.
    pub(super) fn send(&mut self, place: &Place, runs: impl Runs) -> Result<()> {
        self.bring(place, runs)?;
        place.link.call(|device| device.flush())
    }

    /// Hands `runs` to the application, which may read and write the buffer on `place`'s device.
    #[cfg(feature = "gpu")]
    pub(crate) fn export(&mut self, place: &Place, runs: impl Runs) -> Result<()> {
        self.check(runs.clone(), super::Access::Write)?;
        self.send(place, runs.clone())?;
        self.keep_only(self.position(place), runs);
        self.exported = Some(place.clone());
        Ok(())
    }

    /// Fails only with an error that the user has not seen.
    pub(super) fn write_back_to_host(&mut self) -> Result<()> {
        if self.replicas.is_empty() {
            return Ok(());
        }
        let is_known = self.failure_is_known();
        let result = self.download(self.missing.clone().iter());
        self.wait_for_writers().and(if is_known { Ok(()) } else { result })
    }

    /// Fails only with an error that the user has not seen.
    pub(super) fn write_back_to_application(&mut self) -> Result<()> {
        let Some(place) = self.exported.take().filter(|place| !place.link.is_lost()) else {
            return Ok(());
        };
        let is_known = self.failure_is_known();
        let result = self.send(&place, std::iter::once(0..self.words));
        if is_known { Ok(()) } else { result }
    }

    fn failure_is_known(&self) -> bool {
        let is_known_lost = |replica: &Replica| {
            replica.place.link.loss_is_seen() && replica.valid.overlaps(self.missing.iter())
        };
        self.download_failed || self.replicas.iter().any(is_known_lost)
    }
}
