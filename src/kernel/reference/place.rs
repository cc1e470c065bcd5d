//! Reads and writes of elements, in a launch on `ref` or from the host.

use std::{ptr::NonNull, sync::Arc};

use amp_core::ir::Location;

use super::{fault, machine::Machine, only_in_kernels, shadow::ItemAccess};
use crate::{
    __private::At,
    Element, ErrorKind,
    runtime::storage::{self, Storage},
};

/// An access in the user's source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Where {
    /// Of what is indexed.
    pub(crate) name: &'static str,
    pub(crate) location: Location,
}

impl From<&'static At> for Where {
    fn from(at: &'static At) -> Self {
        Self { name: at.name(), location: at.location() }
    }
}

#[derive(Clone)]
pub(crate) enum Memory {
    Storage(Arc<Storage>),
    /// By its number in the running launch.
    Tile(usize),
}

/// Where an element or a part of one starts. It must not outlive the data that its view borrows.
#[derive(Clone)]
pub struct Place {
    pub(crate) memory: Memory,
    /// In bytes.
    pub(crate) offset: usize,
    pub(crate) at: Where,
}

/// Gets the address of an access's bytes, which hold a valid value unless it only writes them.
type Touch<'a> = &'a mut dyn FnMut(NonNull<u8>);

/// Each method takes `T` to be the type of what lies there.
impl Place {
    pub(crate) fn read<T: Element>(&self) -> T {
        let mut value = None;
        // SAFETY: a `T` lies there, and may be read.
        let read = |at: NonNull<u8>| unsafe { at.cast().read_unaligned() };
        self.access(size_of::<T>(), ItemAccess::Read, &mut |at| value = Some(read(at)));
        value.expect("an access that fails does not return")
    }

    pub(crate) fn write<T: Element>(&self, value: &T) {
        // SAFETY: a `T` lies there, and may be written.
        self.access(size_of::<T>(), ItemAccess::Write, &mut |at| unsafe {
            at.cast().write_unaligned(*value)
        });
    }

    /// An atomic, which gives the old value.
    pub(crate) fn update<T: Element>(&self, needs_old: bool, change: impl Fn(T) -> T) -> T {
        let mut old = None;
        // SAFETY: a `T` lies there, and may be read and written.
        self.access(size_of::<T>(), ItemAccess::Atomic { needs_old }, &mut |at| unsafe {
            at.cast().write_unaligned(change(*old.insert(at.cast().read_unaligned())));
        });
        old.expect("an access that fails does not return")
    }

    fn access(&self, length: usize, access: ItemAccess, touch: Touch<'_>) {
        let location = self.at.location;
        match (
            Machine::current(|machine| machine.access(self, length, access, &mut *touch)),
            &self.memory,
        ) {
            (Some(Some(Ok(()))), _) => {}
            (Some(Some(Err((kind, cause)))), _) => fault(kind, &cause, location),
            // The launch holds locks, so waiting for another could deadlock.
            (Some(None), _) => fault(
                ErrorKind::Unsupported,
                "a kernel can use only the views that it captures",
                location,
            ),
            (None, Memory::Tile(_)) => only_in_kernels("tile memory", location),
            (None, Memory::Storage(storage)) => {
                if let Err(error) =
                    on_host(storage, self.offset..self.offset + length, access, touch)
                {
                    fault(error.kind(), &error.to_string(), location);
                }
            }
        }
    }
}

fn on_host(
    storage: &Storage,
    range: std::ops::Range<usize>,
    access: ItemAccess,
    touch: Touch<'_>,
) -> crate::Result<()> {
    storage.with_span(range.clone(), access.into(), |state| {
        let mut address = None;
        if access != ItemAccess::Write {
            address = Some(state.read(range.clone())?);
        }
        if access != ItemAccess::Read {
            address = Some(state.write(range)?);
        }
        touch(address.expect("it reads or writes").cast());
        Ok(())
    })
}

impl From<ItemAccess> for storage::Access {
    fn from(access: ItemAccess) -> Self {
        if access == ItemAccess::Read { Self::Read } else { Self::Write }
    }
}
