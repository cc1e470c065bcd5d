//! Keeps track of where each word is valid.

use std::{ops::Range, sync::Arc};

use amp_core::device::{Buffer, TextureLayout};

use super::{Guards, Host, RangeSet, Region, Runs, region::RegionKey, transfer::Prefetch};
use crate::{
    AcceleratorView, CompletionFuture, Result,
    runtime::queue::{Faults, Link, Place, Ticket},
};

/// What a storage's lock protects.
pub(crate) struct State {
    pub(super) host: Host,
    pub(super) words: usize,
    /// With this, its replicas are textures.
    pub(super) texture: Option<TextureLayout>,
    /// Valid only on devices. No guard holds any of these.
    pub(super) missing: RangeSet,
    /// Discarded or never written. These never move, and every place may read its own.
    pub(super) undefined: RangeSet,
    pub(super) replicas: Vec<Replica>,
    /// A replica and a region that is valid there alone, with no download under way. It spares
    /// repeated launches on a section a walk over its rows.
    pub(super) exclusive: Option<(usize, RegionKey)>,
    /// Downloads under way, of missing words that no two of them share.
    pub(super) prefetches: Vec<Prefetch>,
    pub(super) guards: Guards,
    /// Of the launches that the data came from.
    pub(super) faults: Arc<Faults>,
    /// Whether the user has been told that the newest data could not be downloaded.
    pub(super) download_failed: bool,
    /// The replica whose buffer the application holds too.
    pub(super) exported: Option<Place>,
}

/// A storage's memory on one device.
pub(super) struct Replica {
    /// Its queue is the last to have written here, which downloads are counted against.
    pub(super) place: Place,
    pub(super) buffer: Arc<dyn Buffer>,
    pub(super) valid: RangeSet,
    pub(super) last_write: Ticket,
}

/// What `ref` checks each access to a storage against. The user's own Rust may reach more than the
/// launch has captured, by a `Deref` that gives another view each time.
pub(crate) struct Hazards {
    /// Discarded or never written.
    pub(crate) undefined: Vec<Range<usize>>,
    pub(crate) guards: Guards,
}

impl State {
    pub(super) fn new(host: Host, words: usize) -> Self {
        Self {
            host,
            words,
            texture: None,
            missing: RangeSet::default(),
            undefined: RangeSet::default(),
            replicas: Vec::new(),
            exclusive: None,
            prefetches: Vec::new(),
            guards: Guards::default(),
            faults: Arc::default(),
            download_failed: false,
            exported: None,
        }
    }

    /// Whether the host may use any word with no checks and no change to this state.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        self.replicas.is_empty() && self.guards.is_empty() && self.undefined.is_empty()
    }

    #[inline]
    pub(crate) fn has_guards(&self) -> bool {
        !self.guards.is_empty()
    }

    pub(crate) fn hazards(&self) -> Hazards {
        Hazards { undefined: self.undefined.iter().collect(), guards: self.guards.clone() }
    }

    pub(crate) fn faults(&self) -> &Arc<Faults> {
        &self.faults
    }

    /// The buffer on `place`'s device, which the first call allocates.
    pub(crate) fn buffer(&mut self, place: &Place) -> Result<Arc<dyn Buffer>> {
        let replica = self.replica(place)?;
        Ok(Arc::clone(&self.replicas[replica].buffer))
    }

    pub(super) fn replica(&mut self, place: &Place) -> Result<usize> {
        if let Some(position) = self.position(place) {
            return Ok(position);
        }
        let buffer = place.link.call(|device| match self.texture {
            Some(layout) => device.allocate_texture(layout),
            None => device.allocate(self.words, false),
        })?;
        Ok(self.add_replica(place.clone(), buffer))
    }

    pub(super) fn position(&self, place: &Place) -> Option<usize> {
        self.replicas.iter().position(|replica| Arc::ptr_eq(&replica.place.link, &place.link))
    }

    fn add_replica(&mut self, place: Place, buffer: Arc<dyn Buffer>) -> usize {
        let (valid, last_write) = Default::default();
        self.replicas.push(Replica { place, buffer, valid, last_write });
        self.replicas.len() - 1
    }

    /// Takes `buffer`, which holds the newest `runs`.
    pub(super) fn adopt(&mut self, place: Place, buffer: Arc<dyn Buffer>, runs: impl Runs) {
        let replica = self.add_replica(place, buffer);
        self.keep_only(Some(replica), runs);
    }

    /// The words of `runs` that a replica would have to be sent.
    pub(super) fn stale(&self, replica: usize, runs: impl Runs) -> RangeSet {
        let stale = self.replicas[replica].valid.absent(runs);
        if self.undefined.is_empty() { stale } else { self.undefined.absent(stale.iter()) }
    }

    fn is_exclusive(&self, replica: usize, region: Region<'_>) -> bool {
        self.exclusive.as_ref().is_some_and(|(holder, key)| *holder == replica && key.is_of(region))
    }

    /// Whether `place`'s device can read `region` without a transfer.
    pub(crate) fn is_valid_on(&self, place: &Place, region: Region<'_>) -> bool {
        self.position(place).is_some_and(|replica| {
            self.is_exclusive(replica, region)
                || self.replicas[replica].valid.covers(&(0..self.words))
                || self.stale(replica, region.runs()).is_empty()
        })
    }

    /// A device that has all of `region`, if the host does not.
    pub(crate) fn holder(&self, region: Region<'_>) -> Option<Place> {
        let mut places = self.replicas.iter().map(|replica| &replica.place);
        let holds = |place: &&Place| !place.link.is_lost() && self.is_valid_on(place, region);
        self.missing.overlaps(region.runs()).then(|| places.find(holds).cloned())?
    }

    /// Notes that the host writes `runs`.
    pub(crate) fn written_on_host(&mut self, runs: impl Runs) {
        self.keep_only(None, runs);
    }

    /// Notes that the command with `ticket` writes `region` in [`State::buffer`].
    pub(crate) fn written_on(&mut self, place: &Place, region: Region<'_>, ticket: Ticket) {
        let position = self.position(place).expect("the command was given this replica's buffer");
        let replica = &mut self.replicas[position];
        replica.last_write = replica.last_write.max(ticket);
        if replica.place.queue != place.queue {
            replica.place = place.clone();
        }
        self.download_failed = false;
        if !self.is_exclusive(position, region) {
            self.keep_only(Some(position), region.runs());
            self.exclusive = Some((position, region.key()));
        }
    }

    /// Forgets what `runs` hold, where no guard shows them.
    pub(crate) fn discard(&mut self, runs: impl Runs) {
        if !self.guards.is_empty() {
            return self.undefine(self.guards.unguarded(runs).iter());
        }
        self.undefine(runs);
    }

    fn undefine(&mut self, runs: impl Runs) {
        self.keep_only(None, runs.clone());
        self.undefined.add(runs);
    }

    /// Forgets all copies of `runs` but that on `home`, or else on the host, where no guard shows
    /// them.
    pub(super) fn refresh(&mut self, runs: impl Runs, home: Option<&AcceleratorView>) {
        let home = home.map(AcceleratorView::owner);
        let is_home = |replica: &Replica| Some(replica.place.queue.owner()) == home;
        self.keep_only(self.replicas.iter().rposition(is_home), self.guards.unguarded(runs).iter());
    }

    /// Leaves `runs` valid in one replica alone, or else on the host alone.
    pub(super) fn keep_only(&mut self, keeper: Option<usize>, runs: impl Runs) {
        self.exclusive = None;
        self.prefetches.retain(|prefetch| !prefetch.ranges.overlaps(runs.clone()));
        self.undefined.subtract(runs.clone());
        for (position, replica) in self.replicas.iter_mut().enumerate() {
            match keeper == Some(position) {
                true => replica.valid.add(runs.clone()),
                false => replica.valid.subtract(runs.clone()),
            }
        }
        match keeper {
            Some(_) => self.missing.add(runs),
            None => self.missing.subtract(runs),
        }
    }

    /// Waits for the commands that write the storage, and reports their faults.
    pub(super) fn wait_for_writers(&self) -> Result<()> {
        self.replicas.iter().for_each(|replica| replica.place.link.settle(replica.last_write));
        self.faults.report(Ticket::now())
    }

    /// A future for all commands so far on the devices that have the storage.
    pub(crate) fn completion(&self) -> Result<CompletionFuture> {
        let links = self.replicas.iter().map(|replica| &replica.place.link);
        CompletionFuture::after(links, &self.faults)
    }

    pub(super) fn links_with_text(&self) -> impl Iterator<Item = Arc<Link>> {
        let links = self.replicas.iter().map(|replica| &replica.place.link);
        links.filter(|link| link.has_text()).cloned()
    }
}
