//! The data behind views and arrays, and where each word of it is up to date.
//!
//! A [`Storage`] is a run of 32-bit words. It has memory on the host, which `cpu` and `ref` share,
//! and a replica on each device that has used it. Each word is either undefined, or valid in at
//! least one of those places. A write leaves it valid in that place alone, and a read adds a place.
//!
//! Borrowed memory is touched only during a call on a handle that carries the borrow's lifetime, so
//! nothing else may keep an `Arc<Storage>`: not a queue, a future or another thread.

mod access;
mod coherence;
mod guards;
mod host;
mod locks;
mod mapping;
mod ranges;
mod region;
mod transfer;

use std::{
    iter::once,
    ptr::NonNull,
    sync::{Arc, Mutex, PoisonError},
    thread,
};

use amp_core::device::Buffer;

pub(crate) use access::Access;
pub(crate) use coherence::{Hazards, State};
pub(crate) use guards::{Guards, Lease};
use host::Host;
pub(crate) use locks::Locks;
pub(crate) use ranges::{RangeSet, Runs};
pub(crate) use region::Region;

use crate::{AcceleratorView, CompletionFuture, Result, runtime::queue::Place};

pub(crate) struct Storage {
    words: usize,
    source: Source,
    state: Mutex<State>,
}

/// Where a storage's data belongs.
pub(crate) enum Source {
    /// The user's slice.
    Borrowed { address: usize, writable: bool },
    /// An array on this queue.
    Array(AcceleratorView),
    /// Nowhere in particular.
    None,
}

impl Storage {
    /// # Safety
    ///
    /// Whenever a handle to the storage is used or dropped, `start` must point to `words`
    /// initialised words that nothing else writes. If `writable`, they must be writable and nothing
    /// else may read them; if not, no writable view may be made of the storage. Words that no view
    /// of it covers are exempt, since nothing touches them.
    pub(crate) unsafe fn borrowed(start: NonNull<u32>, words: usize, writable: bool) -> Arc<Self> {
        // SAFETY: the caller vouches for the memory.
        let host = unsafe { Host::borrowed(start, words) };
        Self::new(words, Source::Borrowed { address: start.addr().get(), writable }, host)
    }

    /// Undefined words that take memory only where they are used.
    pub(crate) fn sourceless(words: usize) -> Arc<Self> {
        let storage = Self::new(words, Source::None, Host::reused(words));
        storage.with(|state| state.discard(storage.all()));
        storage
    }

    /// A copy of `words`.
    pub(crate) fn constant(words: &[u32]) -> Result<Arc<Self>> {
        let storage = Self::new(words.len(), Source::None, Host::owned(words.len()));
        storage.with(|state| state.write(storage.all(), words))?;
        Ok(storage)
    }

    /// Zeros on `queue`'s accelerator.
    pub(crate) fn array(queue: &AcceleratorView, words: usize, shared: bool) -> Result<Arc<Self>> {
        let Some(place) = queue.place()? else {
            let mut host = Host::owned(words);
            host.start()?;
            return Ok(Self::new(words, Source::Array(queue.clone()), host));
        };
        let buffer = place.link.call(|device| device.allocate(words, shared))?;
        Ok(Self::on_device(place, buffer, words))
    }

    /// A texture of zeros on `queue`'s accelerator.
    #[cfg(feature = "glam")]
    pub(crate) fn texture(
        queue: &AcceleratorView,
        layout: amp_core::device::TextureLayout,
    ) -> Result<Arc<Self>> {
        let storage = match queue.place()? {
            None => Self::array(queue, layout.words(), false)?,
            Some(place) => {
                let texture = place.link.call(|device| device.allocate_texture(layout))?;
                Self::on_device(place, texture, layout.words())
            }
        };
        storage.with(|state| state.texture = Some(layout));
        Ok(storage)
    }

    /// Unspecified words on the accelerator of `queue`, which works in the host's memory.
    pub(crate) fn unspecified_array(queue: &AcceleratorView, words: usize) -> Arc<Self> {
        Self::new(words, Source::Array(queue.clone()), Host::reused(words))
    }

    /// An array of what `buffer` holds.
    pub(crate) fn on_device(place: Place, buffer: Arc<dyn Buffer>, words: usize) -> Arc<Self> {
        let storage = Self::new(words, Source::Array(place.queue.clone()), Host::owned(words));
        storage.with(|state| state.adopt(place, buffer, storage.all()));
        storage
    }

    fn new(words: usize, source: Source, host: Host) -> Arc<Self> {
        Arc::new(Self { words, source, state: Mutex::new(State::new(host, words)) })
    }

    /// Its size.
    pub(crate) fn words(&self) -> usize {
        self.words
    }

    pub(crate) fn all(&self) -> impl Runs + use<> {
        once(0..self.words())
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    /// The queue of the array that this is, if it is one.
    pub(crate) fn home(&self) -> Option<&AcceleratorView> {
        match &self.source {
            Source::Array(queue) => Some(queue),
            _ => None,
        }
    }

    /// Whether the word `offset` is at a multiple of `alignment` bytes in every place.
    pub(crate) fn is_aligned(&self, offset: usize, alignment: usize) -> bool {
        let start = match self.source {
            Source::Borrowed { address, .. } => address,
            _ => 0,
        };
        (start | (offset * size_of::<u32>())).is_multiple_of(alignment)
    }

    /// Brings `runs` up to date on `target`, or else at the source, and waits for what wrote them.
    pub(crate) fn synchronize(
        &self,
        runs: impl Runs,
        target: Option<&AcceleratorView>,
    ) -> Result<()> {
        let target = self.target(target)?;
        self.with(|state| {
            state.check(runs.clone(), Access::Read)?;
            match target {
                Target::Host => state.fetch(runs)?,
                Target::Device(place) => state.send(&place, runs)?,
                Target::Nowhere => {}
            }
            state.wait_for_writers()
        })
    }

    /// Starts what [`Storage::synchronize`] does.
    pub(crate) fn synchronize_async(
        &self,
        runs: impl Runs,
        target: Option<&AcceleratorView>,
    ) -> Result<CompletionFuture> {
        let target = self.target(target)?;
        self.with(|state| {
            state.check(runs.clone(), Access::Read)?;
            match target {
                Target::Host => state.prefetch(runs)?,
                Target::Device(place) => state.send(&place, runs)?,
                Target::Nowhere => {}
            }
            state.completion()
        })
    }

    fn target(&self, queue: Option<&AcceleratorView>) -> Result<Target> {
        Ok(match (queue.or(self.home()), &self.source) {
            (Some(queue), _) => queue.place()?.map_or(Target::Host, Target::Device),
            (None, Source::Borrowed { .. }) => Target::Host,
            (None, _) => Target::Nowhere,
        })
    }

    /// Declares that the source has the newest `runs`.
    pub(crate) fn refresh(&self, runs: impl Runs) {
        if !matches!(self.source, Source::None) {
            self.with(|state| state.refresh(runs, self.home()));
        }
    }
}

/// Where a synchronisation brings data.
enum Target {
    Host,
    Device(Place),
    Nowhere,
}

/// Writes back to memory that outlives the storage: the user's slice, or a buffer that the
/// application holds.
impl Drop for Storage {
    fn drop(&mut self) {
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        let result = match self.source {
            Source::Borrowed { writable: true, .. } => state.write_back_to_host(),
            Source::Array(_) => state.write_back_to_application(),
            _ => return,
        };
        state.links_with_text().for_each(|link| link.deliver());
        if let Err(error) = result {
            assert!(thread::panicking(), "a view's data could not be written back: {error}");
        }
    }
}
