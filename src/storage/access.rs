//! Reads and writes on the host, and the guards that lend host memory to the user.

use std::{iter::once, ops::Range, ptr::NonNull, sync::Arc};

use amp_core::device::HostMemory;

use super::{RangeSet, Region, Runs, State, Storage, host::out_of_memory};
use crate::{
    Element, Error, ErrorKind, Result,
    element::{as_elements, as_words},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

/// The words that a live guard holds. They stay valid on the host.
pub(super) struct Guarded {
    ranges: Arc<RangeSet>,
    access: Access,
}

impl State {
    /// Fails if a guard stands in the way of this access to `runs`.
    pub(crate) fn check(&self, runs: impl Runs, access: Access) -> Result<()> {
        let conflicts = |guard: &&Guarded| {
            (guard.access, access) != (Access::Read, Access::Read)
                && guard.ranges.overlaps(runs.clone())
        };
        let Some(guard) = self.guards.iter().find(conflicts) else {
            return Ok(());
        };
        let method = if guard.access == Access::Read { "read" } else { "write" };
        let message = format!("a guard from `{method}()` still holds this data: drop it first");
        Err(Error::new(ErrorKind::Conflict, message))
    }

    pub(super) fn unguarded(&self, runs: impl Runs) -> RangeSet {
        let mut free: RangeSet = runs.collect();
        self.guards.iter().for_each(|guard| free.subtract(guard.ranges.iter()));
        free
    }

    /// The first word on the host.
    #[inline]
    pub(crate) fn memory(&mut self) -> Result<HostMemory> {
        self.host.start().map(NonNull::as_ptr)
    }

    /// Whether some of `runs` are valid only on a device.
    pub(crate) fn is_missing(&self, runs: impl Runs) -> bool {
        self.missing.overlaps(runs)
    }

    /// Lends `visit` the newest words of each run in turn.
    pub(crate) fn read(
        &mut self,
        mut runs: impl Runs,
        mut visit: impl FnMut(Range<usize>, &[u32]) -> Result<()>,
    ) -> Result<()> {
        self.check(runs.clone(), Access::Read)?;
        self.fetch(runs.clone())?;
        // SAFETY: no write guard holds these words, as just checked.
        runs.try_for_each(|run| visit(run.clone(), unsafe { self.host.words(run) }?))
    }

    /// The newest value of the element in `words`.
    pub(crate) fn element<T: Element>(&mut self, words: Range<usize>) -> Result<T> {
        let mut element = None;
        self.read(once(words), |_, words| {
            element = as_elements(words).first().copied();
            Ok(())
        })?;
        Ok(element.expect("the words are those of one element"))
    }

    /// The newest elements of `region`, in row-major order.
    pub(crate) fn elements<T: Element>(&mut self, region: Region<'_>) -> Result<Vec<T>> {
        let length = region.words() / region.element_words as usize;
        let mut elements = Vec::new();
        elements.try_reserve_exact(length).map_err(|_| out_of_memory(region.words()))?;
        self.read(region.runs(), |_, words| {
            elements.extend_from_slice(as_elements(words));
            Ok(())
        })?;
        Ok(elements)
    }

    /// Spreads `words` over `runs`, which belong to a writable view.
    pub(crate) fn write(&mut self, runs: impl Runs, words: &[u32]) -> Result<()> {
        self.check(runs.clone(), Access::Write)?;
        // SAFETY: no guard holds these words, as just checked, and the view is writable.
        unsafe { self.host.scatter(runs.clone(), words) }?;
        self.written_on_host(runs);
        Ok(())
    }
}

/// A guard's hold on a region, which it shows as a slice.
pub(crate) struct Lease<T: Element> {
    storage: Arc<Storage>,
    ranges: Arc<RangeSet>,
    access: Access,
    elements: Elements<T>,
}

enum Elements<T> {
    InPlace(NonNull<[T]>),
    /// A region with gaps is shown as a copy.
    Copied(Vec<T>),
}

// SAFETY: the pointer stands for a `&[T]` or `&mut [T]`, and every element is `Send` and `Sync`.
unsafe impl<T: Element> Send for Lease<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Element> Sync for Lease<T> {}

impl<T: Element> Lease<T> {
    /// `region` must be that of a view of `T`, and of a writable one for [`Access::Write`].
    pub(crate) fn new(storage: &Arc<Storage>, region: Region<'_>, access: Access) -> Result<Self> {
        let ranges = Arc::new(region.runs().collect());
        let mut lease = None;
        // The lease is made before any text is delivered, so that a sink's panic releases it.
        storage.with(|state| {
            state.check(region.runs(), access)?;
            state.fetch(region.runs())?;
            let elements = match region.contiguous() {
                Some(run) => {
                    let length = run.len() / region.element_words as usize;
                    let first = state.host.locate(run)?.cast();
                    Elements::InPlace(NonNull::slice_from_raw_parts(first, length))
                }
                None => Elements::Copied(state.elements(region)?),
            };
            if access == Access::Write {
                state.written_on_host(region.runs());
            }
            state.guards.push(Guarded { ranges: Arc::clone(&ranges), access });
            lease = Some(Self { storage: Arc::clone(storage), ranges, access, elements });
            Ok(())
        })?;
        Ok(lease.expect("it was just made"))
    }

    pub(crate) fn as_slice(&self) -> &[T] {
        match &self.elements {
            // SAFETY: the memory lives as long as the storage, and every other write checks for
            // this guard first.
            Elements::InPlace(elements) => unsafe { elements.as_ref() },
            Elements::Copied(elements) => elements,
        }
    }

    pub(crate) fn as_mut_slice(&mut self) -> &mut [T] {
        assert!(self.access == Access::Write, "only a write guard lends its elements mutably");
        match &mut self.elements {
            // SAFETY: the memory is writable and lives as long as the storage, and every other
            // access checks for this guard first.
            Elements::InPlace(elements) => unsafe { elements.as_mut() },
            Elements::Copied(elements) => elements,
        }
    }
}

impl<T: Element> Drop for Lease<T> {
    fn drop(&mut self) {
        self.storage.with(|state| {
            state.guards.retain(|guard| !Arc::ptr_eq(&guard.ranges, &self.ranges));
            if let (Access::Write, Elements::Copied(elements)) = (self.access, &self.elements) {
                let written = state.write(self.ranges.iter(), as_words(elements));
                written.expect("the memory is allocated, and this guard had it to itself");
            }
        });
    }
}
