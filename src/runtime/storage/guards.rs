//! The guards that lend host memory to the user.

use std::{ops::Range, ptr::NonNull, sync::Arc};

use super::{Access, ByteSet, OwnedRegion, Region, Segments, Storage};
use crate::{Element, Error, ErrorKind, Result};

/// So many guards without gaps are kept in a list, which is quicker than sets while it is short.
const MAX_LISTED: usize = 8;

/// The bytes that the live guards of a storage hold. They stay valid on the host.
#[derive(Clone, Default)]
pub(crate) struct Guards {
    listed: Vec<(Range<usize>, Access)>,
    /// The other write guards, which never overlap.
    written: ByteSet,
    /// How many other read guards hold each byte, in binary: set `k` has the bytes whose count has bit
    /// `k`. The last set is not empty.
    read: Vec<ByteSet>,
}

impl Guards {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.listed.is_empty() && self.written.is_empty() && self.read.is_empty()
    }

    /// Fails if one stands in the way of this access to `bytes`.
    #[inline]
    pub(crate) fn check(&self, bytes: impl Segments, access: Access) -> Result<()> {
        if self.is_empty() { Ok(()) } else { self.check_each(bytes, access) }
    }

    fn check_each(&self, bytes: impl Segments, access: Access) -> Result<()> {
        let is_held = |by: Access, sets: &[ByteSet]| {
            let mut listed = self.listed.iter().filter(|(_, held)| *held == by);
            listed.any(|(run, _)| bytes.clone().any(|own| own.intersects(&run.clone().into())))
                || sets.iter().any(|set| set.overlaps(bytes.clone()))
        };
        let method = match access {
            _ if is_held(Access::Write, std::slice::from_ref(&self.written)) => "write",
            Access::Write if is_held(Access::Read, &self.read) => "read",
            _ => return Ok(()),
        };
        let message = format!("a guard from `{method}()` still holds this data: drop it first");
        Err(Error::new(ErrorKind::Conflict, message))
    }

    pub(super) fn unguarded(&self, bytes: impl Segments) -> ByteSet {
        let mut free = self.written.absent(bytes);
        free.subtract(self.listed.iter().map(|(run, _)| run.clone().into()));
        self.read.iter().fold(free, |free, bit| bit.absent(free.iter()))
    }

    fn add(&mut self, region: Region<'_>, access: Access) {
        if let Some(run) = region.contiguous().filter(|_| self.listed.len() < MAX_LISTED) {
            return self.listed.push((run, access));
        }
        let bytes = region.segments();
        if access == Access::Write {
            return self.written.add(bytes);
        }
        let mut carry = ByteSet::from_iter(bytes);
        for bit in &mut self.read {
            [_, carry] = toggle(bit, carry);
        }
        self.read.extend(Some(carry).filter(|carry| !carry.is_empty()));
    }

    fn remove(&mut self, region: Region<'_>, access: Access) {
        // Equal guards can stand in for each other.
        let wanted = region.contiguous().map(|run| (run, access));
        if let Some(position) = self.listed.iter().position(|it| Some(it) == wanted.as_ref()) {
            self.listed.swap_remove(position);
            return;
        }
        let bytes = region.segments();
        if access == Access::Write {
            return self.written.subtract(bytes);
        }
        let mut borrow = ByteSet::from_iter(bytes);
        for bit in &mut self.read {
            [borrow, _] = toggle(bit, borrow);
        }
        self.read.pop_if(|last| last.is_empty());
    }
}

/// Flips `bytes` in `set`, and gives those that it has gained and those that it has lost.
fn toggle(set: &mut ByteSet, mut bytes: ByteSet) -> [ByteSet; 2] {
    let gained = set.absent(bytes.iter());
    bytes.subtract(gained.iter());
    set.subtract(bytes.iter());
    set.add(gained.iter());
    [gained, bytes]
}

/// A guard's hold on a region, which it shows as a slice.
pub(crate) struct Lease<T: Element> {
    storage: Arc<Storage>,
    region: OwnedRegion,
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
        let mut lease = None;
        // The lease is made before any text is delivered, so that a sink's panic releases it.
        storage.with_span(region.span(), access, |state| {
            state.check(region.segments(), access)?;
            state.fetch_results(region.segments())?;
            let elements = match region.contiguous() {
                Some(run) => {
                    let length = run.len() / size_of::<T>();
                    let first = state.host.locate(run)?.cast();
                    Elements::InPlace(NonNull::slice_from_raw_parts(first, length))
                }
                None => Elements::Copied(state.elements(region)?),
            };
            if access == Access::Write {
                state.written_on_host(region.segments());
            }
            state.guards.add(region, access);
            let (storage, region) = (Arc::clone(storage), region.to_owned());
            lease = Some(Self { storage, region, access, elements });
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
        let region = self.region.get();
        // It waits for no launch, since those that run have been checked against this guard.
        self.storage.with_bookkeeping(|state| {
            state.guards.remove(region, self.access);
            if let (Access::Write, Elements::Copied(elements)) = (self.access, &self.elements) {
                let written = state.set_elements(region, elements);
                written.expect("the memory is allocated, and this guard had it to itself");
            }
        });
    }
}
