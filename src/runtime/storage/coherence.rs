//! Keeps track of where each byte is valid.

use std::sync::Arc;

use amp_core::device::{Buffer, TextureLayout};

use super::{
    ByteSet, Guards, HostBuffer, OwnedRegion, Region, Segments, locks::Claims, transfer::Prefetch,
};
use crate::{
    AcceleratorView, CompletionFuture, Result,
    runtime::queue::{Awaited, Caller, DeviceContext, DeviceQueue, Faults, ReturnedFault, Ticket},
};

/// What a storage's lock protects.
pub(crate) struct StorageState {
    pub(super) host: HostBuffer,
    pub(super) bytes: usize,
    /// Whether some of them may be uninitialised, as those of a captured slice.
    pub(super) may_have_padding: bool,
    /// With this, its replicas are textures.
    pub(super) texture: Option<TextureLayout>,
    /// Valid only on devices. No guard holds any of these.
    pub(super) missing: ByteSet,
    /// Discarded or never written. These never move, and every place may read its own.
    pub(super) undefined: ByteSet,
    pub(super) replicas: Vec<Replica>,
    /// A replica and a region that is valid there alone, with no download under way. It spares
    /// repeated launches on a section all work on these sets.
    pub(super) exclusive: Option<(usize, OwnedRegion)>,
    /// Downloads under way, of missing bytes that no two of them share.
    pub(super) prefetches: Vec<Prefetch>,
    pub(super) guards: Guards,
    pub(super) claims: Claims,
    /// Of the launches that the data came from.
    pub(super) faults: Arc<Faults>,
    /// Of a launch on the host that the data came from. The next write forgets it.
    returned_fault: Option<Arc<ReturnedFault>>,
    /// Whether the user has been told that the newest data could not be downloaded.
    pub(super) download_failed: bool,
    /// The replica whose buffer the application holds too.
    pub(super) exported: Option<DeviceQueue>,
}

/// A storage's memory on one device.
pub(super) struct Replica {
    /// Its queue is the last to have written here, which downloads are counted against.
    pub(super) target: DeviceQueue,
    pub(super) buffer: Arc<dyn Buffer>,
    pub(super) valid: ByteSet,
    pub(super) last_write: Ticket,
}

/// What `ref` checks each access to a storage against. The user's own Rust may reach more than the
/// launch has captured, by a `Deref` that gives another view each time.
#[derive(Default)]
pub(crate) struct Hazards {
    /// Discarded or never written.
    pub(crate) undefined: ByteSet,
    /// Valid only on devices. The launch has captured none of these.
    pub(crate) missing: ByteSet,
    pub(crate) guards: Guards,
}

impl StorageState {
    pub(super) fn new(host: HostBuffer, bytes: usize) -> Self {
        Self {
            host,
            bytes,
            may_have_padding: false,
            texture: None,
            missing: ByteSet::default(),
            undefined: ByteSet::default(),
            replicas: Vec::new(),
            exclusive: None,
            prefetches: Vec::new(),
            guards: Guards::default(),
            claims: Claims::default(),
            faults: Arc::default(),
            returned_fault: None,
            download_failed: false,
            exported: None,
        }
    }

    /// Whether the host may use any byte with no checks and no change to this state.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        self.replicas.is_empty()
            && self.guards.is_empty()
            && self.undefined.is_empty()
            && self.returned_fault.is_none()
    }

    #[inline]
    pub(crate) fn has_guards(&self) -> bool {
        !self.guards.is_empty()
    }

    pub(crate) fn hazards(&self) -> Hazards {
        Hazards {
            undefined: self.undefined.clone(),
            missing: self.missing.clone(),
            guards: self.guards.clone(),
        }
    }

    pub(crate) fn faults(&self) -> &Arc<Faults> {
        &self.faults
    }

    pub(crate) fn returned_fault(&self) -> Option<&Arc<ReturnedFault>> {
        self.returned_fault.as_ref()
    }

    pub(crate) fn set_returned_fault(&mut self, fault: Option<&Arc<ReturnedFault>>) {
        self.faults.set_returned(fault);
        self.returned_fault = fault.cloned();
    }

    /// The buffer on `target`'s device, which the first call allocates.
    pub(crate) fn buffer(&mut self, target: &DeviceQueue) -> Result<Arc<dyn Buffer>> {
        let replica = self.replica(target)?;
        Ok(Arc::clone(&self.replicas[replica].buffer))
    }

    pub(super) fn replica(&mut self, target: &DeviceQueue) -> Result<usize> {
        if let Some(position) = self.position(target) {
            return Ok(position);
        }
        let buffer = target.context.call(|device| match self.texture {
            Some(layout) => device.allocate_texture(layout),
            None => device.allocate(self.bytes, false),
        })?;
        Ok(self.add_replica(target.clone(), buffer))
    }

    pub(super) fn position(&self, target: &DeviceQueue) -> Option<usize> {
        self.replicas
            .iter()
            .position(|replica| Arc::ptr_eq(&replica.target.context, &target.context))
    }

    fn add_replica(&mut self, target: DeviceQueue, buffer: Arc<dyn Buffer>) -> usize {
        let (valid, last_write) = Default::default();
        self.replicas.push(Replica { target, buffer, valid, last_write });
        self.replicas.len() - 1
    }

    /// Takes `buffer`, which holds the newest `bytes`.
    pub(super) fn adopt(
        &mut self,
        target: DeviceQueue,
        buffer: Arc<dyn Buffer>,
        bytes: impl Segments,
    ) {
        let replica = self.add_replica(target, buffer);
        self.keep_only(Some(replica), bytes);
    }

    /// The bytes of `bytes` that a replica would have to be sent.
    pub(super) fn stale(&self, replica: usize, bytes: impl Segments) -> ByteSet {
        let stale = self.replicas[replica].valid.absent(bytes);
        if self.undefined.is_empty() { stale } else { self.undefined.absent(stale.iter()) }
    }

    fn is_exclusive(&self, replica: usize, region: Region<'_>) -> bool {
        self.exclusive
            .as_ref()
            .is_some_and(|(holder, key)| *holder == replica && key.get() == region)
    }

    /// Whether `target`'s device can read `region` without a transfer.
    pub(crate) fn is_valid_on(&self, target: &DeviceQueue, region: Region<'_>) -> bool {
        self.position(target).is_some_and(|replica| {
            self.is_exclusive(replica, region)
                || self.replicas[replica].valid.covers(region.span())
                || self.stale(replica, region.segments()).is_empty()
        })
    }

    /// A device that has all of `region`, if the host does not.
    pub(crate) fn holder(&self, region: Region<'_>) -> Option<DeviceQueue> {
        let mut targets = self.replicas.iter().map(|replica| &replica.target);
        let holds =
            |target: &&DeviceQueue| !target.context.is_lost() && self.is_valid_on(target, region);
        self.missing.overlaps(region.segments()).then(|| targets.find(holds).cloned())?
    }

    /// Notes that the host writes `bytes`.
    #[inline]
    pub(crate) fn written_on_host(&mut self, bytes: impl Segments) {
        if !self.replicas.is_empty() || !self.undefined.is_empty() || self.returned_fault.is_some()
        {
            self.keep_only(None, bytes);
        }
    }

    /// Notes that the command with `ticket` writes `region` in [`StorageState::buffer`].
    pub(crate) fn written_on(&mut self, target: &DeviceQueue, region: Region<'_>, ticket: Ticket) {
        let position = self.position(target).expect("the command was given this replica's buffer");
        let replica = &mut self.replicas[position];
        replica.last_write = replica.last_write.max(ticket);
        if replica.target.queue != target.queue {
            replica.target = target.clone();
        }
        self.download_failed = false;
        if !self.is_exclusive(position, region) {
            self.keep_only(Some(position), region.segments());
            self.exclusive = Some((position, region.to_owned()));
        }
    }

    /// Forgets what `bytes` hold, where no guard shows them.
    pub(crate) fn discard(&mut self, bytes: impl Segments) {
        if !self.guards.is_empty() {
            return self.undefine(self.guards.unguarded(bytes).iter());
        }
        self.undefine(bytes);
    }

    fn undefine(&mut self, bytes: impl Segments) {
        self.keep_only(None, bytes.clone());
        self.undefined.add(bytes);
    }

    /// Forgets all copies of `bytes` but that on `home`, or else on the host, where no guard shows
    /// them.
    pub(super) fn refresh(&mut self, bytes: impl Segments, home: Option<&AcceleratorView>) {
        let home = home.map(AcceleratorView::owner);
        let is_home = |replica: &Replica| Some(replica.target.queue.owner()) == home;
        self.keep_only(
            self.replicas.iter().rposition(is_home),
            self.guards.unguarded(bytes).iter(),
        );
    }

    /// Leaves `bytes` valid in one replica alone, or else on the host alone.
    pub(super) fn keep_only(&mut self, keeper: Option<usize>, bytes: impl Segments) {
        self.exclusive = None;
        if self.returned_fault.is_some() {
            self.set_returned_fault(None);
        }
        self.prefetches.retain(|prefetch| !prefetch.bytes.overlaps(bytes.clone()));
        self.undefined.subtract(bytes.clone());
        for (position, replica) in self.replicas.iter_mut().enumerate() {
            match keeper == Some(position) {
                true => replica.valid.add(bytes.clone()),
                false => replica.valid.subtract(bytes.clone()),
            }
        }
        match keeper {
            Some(_) => self.missing.add(bytes),
            None => self.missing.subtract(bytes),
        }
    }

    /// Waits for the commands that write the storage, and reports their faults.
    pub(super) fn wait_for_writers(&self, awaited: Awaited) -> Result<()> {
        self.replicas.iter().for_each(|replica| replica.target.context.settle(replica.last_write));
        self.faults.report(Ticket::now(), &Caller::current(), awaited)
    }

    /// A future for all commands so far on the devices that have the storage.
    pub(crate) fn completion(&self) -> Result<CompletionFuture> {
        let contexts = self.replicas.iter().map(|replica| &replica.target.context);
        CompletionFuture::after(contexts, &self.faults, Awaited::Data)
    }

    pub(super) fn contexts_with_text(&self) -> impl Iterator<Item = Arc<DeviceContext>> {
        let contexts = self.replicas.iter().map(|replica| &replica.target.context);
        contexts.filter(|context| context.has_text()).cloned()
    }
}
