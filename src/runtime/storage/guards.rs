//! The guards that lend host memory to the user.

use std::{ptr::NonNull, sync::Arc};

use super::{Access, RangeSet, Region, Runs, Storage};
use crate::{Element, Error, ErrorKind, Result, types::element::as_words};

/// The words that the live guards of a storage hold. They stay valid on the host.
#[derive(Clone, Default)]
pub(crate) struct Guards(Vec<Guarded>);

#[derive(Clone)]
struct Guarded {
    ranges: Arc<RangeSet>,
    access: Access,
}

impl Guards {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Fails if one stands in the way of this access to `runs`.
    pub(crate) fn check(&self, runs: impl Runs, access: Access) -> Result<()> {
        let conflicts = |guard: &&Guarded| {
            (guard.access, access) != (Access::Read, Access::Read)
                && guard.ranges.overlaps(runs.clone())
        };
        let Some(guard) = self.0.iter().find(conflicts) else {
            return Ok(());
        };
        let method = if guard.access == Access::Read { "read" } else { "write" };
        let message = format!("a guard from `{method}()` still holds this data: drop it first");
        Err(Error::new(ErrorKind::Conflict, message))
    }

    pub(super) fn unguarded(&self, runs: impl Runs) -> RangeSet {
        let mut free: RangeSet = runs.collect();
        self.0.iter().for_each(|guard| free.subtract(guard.ranges.iter()));
        free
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
            state.guards.0.push(Guarded { ranges: Arc::clone(&ranges), access });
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
            state.guards.0.retain(|guard| !Arc::ptr_eq(&guard.ranges, &self.ranges));
            if let (Access::Write, Elements::Copied(elements)) = (self.access, &self.elements) {
                let written = state.write(self.ranges.iter(), as_words(elements));
                written.expect("the memory is allocated, and this guard had it to itself");
            }
        });
    }
}
