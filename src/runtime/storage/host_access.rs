//! Reads and writes on the host.

use std::{iter::once, ops::Range, ptr::NonNull};

use super::{
    Region, Segments, StorageState,
    host_buffer::{copy_rows, out_of_memory},
};
use crate::{Element, Result, types::geometry};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

impl Access {
    pub(super) fn conflicts_with(self, other: Self) -> bool {
        self == Self::Write || other == Self::Write
    }
}

impl StorageState {
    /// Fails if a guard stands in the way of this access to `bytes`.
    #[inline]
    pub(crate) fn check(&self, bytes: impl Segments, access: Access) -> Result<()> {
        self.guards.check(bytes, access)
    }

    /// All bytes on the host.
    #[inline]
    pub(crate) fn memory(&mut self) -> Result<NonNull<[u8]>> {
        Ok(NonNull::slice_from_raw_parts(self.host.start()?, self.bytes))
    }

    /// Whether some of `run` is valid only on a device.
    #[inline]
    pub(crate) fn is_missing(&self, run: Range<usize>) -> bool {
        self.missing.overlaps(once(run.into()))
    }

    /// The address of the newest bytes of `run`, which may be read until this is next used.
    pub(crate) fn read(&mut self, run: Range<usize>) -> Result<NonNull<[u8]>> {
        if !self.is_plain() {
            self.check(once(run.clone().into()), Access::Read)?;
            self.fetch_results(once(run.clone().into()))?;
        }
        self.host.locate(run)
    }

    /// The address of `run`, which belongs to a writable view. The caller writes all of it before
    /// this is next used.
    pub(crate) fn write(&mut self, run: Range<usize>) -> Result<NonNull<[u8]>> {
        if self.is_plain() {
            return self.host.locate(run);
        }
        self.check(once(run.clone().into()), Access::Write)?;
        let address = self.host.locate(run.clone())?;
        self.written_on_host(once(run.into()));
        Ok(address)
    }

    /// The newest value of the element at `offset` in a view of `T`.
    pub(crate) fn element<T: Element>(&mut self, offset: usize) -> Result<T> {
        let address = self.read(offset..offset + size_of::<T>())?;
        // SAFETY: the bytes may be read, and a view's elements are aligned and valid.
        Ok(unsafe { address.cast().read() })
    }

    /// Writes the element at `offset` in a writable view of `T`.
    pub(crate) fn set_element<T: Element>(&mut self, offset: usize, value: T) -> Result<()> {
        let address = self.write(offset..offset + size_of::<T>())?;
        // SAFETY: the bytes may be written, and a view's elements are aligned.
        unsafe { address.cast().write(value) };
        Ok(())
    }

    /// The newest elements of `region`, that of a view of `T`, in row-major order.
    pub(crate) fn elements<T: Element>(&mut self, region: Region<'_>) -> Result<Vec<T>> {
        let (length, mut elements) = (geometry::size(region.extent), Vec::<T>::new());
        elements.try_reserve_exact(length).map_err(|_| out_of_memory(region.bytes()))?;
        self.check(region.segments(), Access::Read)?;
        self.fetch_results(region.segments())?;
        let room = bytes_of(NonNull::from(elements.spare_capacity_mut()));
        let pairs = region.packed_rows();
        // SAFETY: no write guard holds the region, whose valid elements fill that much of the room.
        unsafe {
            copy_rows(self.memory()?, room, pairs);
            elements.set_len(length);
        }
        Ok(elements)
    }

    /// Spreads `elements` over `region`, that of a writable view of `T`.
    pub(super) fn set_elements<T>(&mut self, region: Region<'_>, elements: &[T]) -> Result<()> {
        self.check(region.segments(), Access::Write)?;
        let pairs = region.packed_rows().map(|(own, packed)| (packed, own));
        // SAFETY: no guard holds the region, so `elements` lies elsewhere, and the view is writable.
        unsafe { copy_rows(bytes_of(elements.into()), self.memory()?, pairs) };
        self.written_on_host(region.segments());
        Ok(())
    }
}

fn bytes_of<T>(elements: NonNull<[T]>) -> NonNull<[u8]> {
    NonNull::slice_from_raw_parts(elements.cast(), elements.len() * size_of::<T>())
}
