//! Reads and writes of elements, in a launch on `ref` or from the host.

use std::{iter::once, sync::Arc};

use amp_core::ir::Location;

use super::{
    fault,
    machine::{Machine, Words},
    only_in_kernels,
    shadow::Access,
};
use crate::{__private::At, ErrorKind, runtime::storage::Storage};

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
    pub(crate) word: usize,
    pub(crate) at: Where,
}

impl Place {
    pub(crate) fn read(&self, into: &mut [u32]) {
        self.access(into.len(), Access::Read, &mut |words| match words {
            Words::Shared(words) => into.copy_from_slice(words),
            Words::Exclusive(words) => into.copy_from_slice(words),
        });
    }

    pub(crate) fn write(&self, value: &[u32]) {
        self.change(value.len(), Access::Write, &mut |words| words.copy_from_slice(value));
    }

    /// An atomic on one word.
    pub(crate) fn update(&self, needs_old: bool, mut change: impl FnMut(u32) -> u32) {
        self.change(1, Access::Atomic { needs_old }, &mut |words| words[0] = change(words[0]));
    }

    fn change(&self, length: usize, access: Access, change: &mut dyn FnMut(&mut [u32])) {
        self.access(length, access, &mut |words| match words {
            Words::Exclusive(words) => change(words),
            Words::Shared(_) => unreachable!("only a read gets shared words"),
        });
    }

    fn access(&self, length: usize, access: Access, touch: &mut dyn FnMut(Words<'_>)) {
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
                if let Err(error) = on_host(storage, self.word..self.word + length, access, touch) {
                    fault(error.kind(), &error.to_string(), location);
                }
            }
        }
    }
}

fn on_host(
    storage: &Storage,
    range: std::ops::Range<usize>,
    access: Access,
    touch: &mut dyn FnMut(Words<'_>),
) -> crate::Result<()> {
    let mut copy: smallvec::SmallVec<[u32; 16]> = smallvec::smallvec![0; range.len()];
    storage.with(|state| {
        if access != Access::Write {
            state.read(once(range.clone()), |_, words| {
                copy.copy_from_slice(words);
                Ok(())
            })?;
        }
        touch(Words::Exclusive(&mut copy));
        if access == Access::Read { Ok(()) } else { state.write(once(range), &copy) }
    })
}
