//! Finds races and reads of unwritten data, from the last write and one read of each byte.
//!
//! Tiles run one after another, and between two barriers so do a tile's items. An access comes
//! before a later one if the same item made both, or the same tile with a barrier between. A read is
//! replaced only by one that it comes before, so whatever races with a read races with the one kept.

use std::{
    iter::{once, repeat_n},
    ops::Range,
};

use amp_core::ir::{Fence, Location};

use super::order::{Clock, ItemOrder};
use crate::{ErrorKind, runtime::storage::ByteSet};

const PAGE_BYTES: usize = 4096;

/// The most bytes that share a [`History`].
const MAX_CELL_BYTES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ItemAccess {
    Read,
    Write,
    /// It races only with plain writes.
    Atomic {
        needs_old: bool,
    },
}

/// An access in the user's source.
#[derive(Clone, Copy)]
pub(super) struct AccessSite<Name> {
    /// Of what is indexed.
    pub(super) name: Name,
    pub(super) location: Location,
    pub(super) access: ItemAccess,
}

/// How many barriers have ordered the accesses to each kind of memory.
#[derive(Default)]
pub(super) struct Phases {
    pub(super) views: u32,
    pub(super) tile: u32,
}

impl Phases {
    pub(super) fn pass(&mut self, fence: Fence) {
        self.views = self.views.wrapping_add((fence != Fence::Tile).into());
        self.tile = self.tile.wrapping_add((fence != Fence::Views).into());
    }
}

#[derive(Clone, Copy, Default)]
struct Stamp {
    item: u32,
    phase: u32,
    /// One more than its position in [`Shadow::sources`], or 0 if there was no access.
    source: u32,
}

#[derive(Clone, Copy, Default)]
struct History {
    write: Stamp,
    /// A read or an atomic.
    read: Stamp,
    /// Whether a write or an atomic has given the bytes a value.
    is_set: bool,
}

/// The histories of [`PAGE_BYTES`]. Bytes that have always been accessed together share one, so a page
/// starts with large cells, and splits them all when an access cuts through one.
#[derive(Clone, Default)]
struct Page {
    cells: Vec<History>,
    /// The logarithm of a cell's size.
    shift: u32,
}

impl Page {
    /// Those of `bytes`, and the size of each.
    #[inline]
    fn cells(&mut self, bytes: Range<usize>) -> (&mut [History], usize) {
        let shift = (bytes.start | bytes.end | MAX_CELL_BYTES).trailing_zeros();
        if self.cells.is_empty() {
            *self = Self { cells: vec![History::default(); PAGE_BYTES >> shift], shift };
        } else if shift < self.shift {
            let parts = 1 << (self.shift - shift);
            let cells = self.cells.iter().flat_map(|&cell| repeat_n(cell, parts)).collect();
            *self = Self { cells, shift };
        }
        (&mut self.cells[bytes.start >> self.shift..bytes.end >> self.shift], 1 << self.shift)
    }
}

/// The bytes that have no value at first.
enum Undefined {
    Bytes(ByteSet),
    /// All, in each tile anew.
    InEachTile,
}

pub(super) struct Shadow {
    /// Nothing races in storage that the launch only reads.
    is_written: bool,
    undefined: Undefined,
    /// Made at their first access, so that a small section of a large storage costs little.
    pages: Vec<Page>,
    sources: Vec<AccessSite<String>>,
}

pub(super) enum Finding {
    Race { item: u32, earlier: AccessSite<String> },
    Unwritten,
}

impl Shadow {
    pub(super) fn of_storage(is_written: bool, undefined: ByteSet) -> Self {
        Self {
            is_written,
            undefined: Undefined::Bytes(undefined),
            pages: Vec::new(),
            sources: Vec::new(),
        }
    }

    pub(super) fn of_tile() -> Self {
        Self { undefined: Undefined::InEachTile, ..Self::of_storage(true, ByteSet::default()) }
    }

    #[inline]
    pub(super) fn record(
        &mut self,
        bytes: Range<usize>,
        now: Clock,
        origin: AccessSite<&str>,
    ) -> Result<(), Finding> {
        let access = origin.access;
        let needs_value =
            matches!(access, ItemAccess::Read | ItemAccess::Atomic { needs_old: true })
                && self.undefined.overlaps(bytes.clone());
        if !self.is_written {
            return if needs_value { Err(Finding::Unwritten) } else { Ok(()) };
        }
        let stamp = Stamp { item: now.item, phase: now.phase, source: self.source(origin) };
        let is_per_tile = matches!(self.undefined, Undefined::InEachTile);
        let pages = bytes.start / PAGE_BYTES..bytes.end.div_ceil(PAGE_BYTES);
        if self.pages.len() < pages.end {
            self.pages.resize(pages.end, Page::default());
        }
        let mut is_unwritten = false;
        for page in pages {
            let first = page * PAGE_BYTES;
            let part = bytes.start.max(first)..bytes.end.min(first + PAGE_BYTES);
            let (cells, cell_bytes) = self.pages[page].cells(part.start - first..part.end - first);
            for (number, history) in cells.iter_mut().enumerate() {
                let start = part.start + number * cell_bytes;
                if is_per_tile && history.write.item.max(history.read.item) < now.first_in_tile {
                    *history = History::default();
                }
                is_unwritten |= needs_value
                    && !history.is_set
                    && self.undefined.overlaps(start..start + cell_bytes);
                history.record(access, now, stamp).map_err(|rival| Finding::Race {
                    item: rival.item,
                    earlier: self.sources[rival.source as usize - 1].clone(),
                })?;
            }
        }
        if is_unwritten { Err(Finding::Unwritten) } else { Ok(()) }
    }

    fn source(&mut self, AccessSite { name, location, access }: AccessSite<&str>) -> u32 {
        let is_it = |other: &AccessSite<String>| {
            (other.location.line, other.location.column, other.access)
                == (location.line, location.column, access)
                && (other.location, &*other.name) == (location, name)
        };
        let position = self.sources.iter().position(is_it).unwrap_or_else(|| {
            self.sources.push(AccessSite { name: name.to_owned(), location, access });
            self.sources.len() - 1
        });
        position as u32 + 1
    }
}

impl History {
    /// Fails with an earlier access that this one races with.
    fn record(&mut self, access: ItemAccess, now: Clock, stamp: Stamp) -> Result<(), Stamp> {
        let is_before = |earlier: Stamp| {
            earlier.source == 0
                || earlier.item == now.item
                || (earlier.item >= now.first_in_tile && earlier.phase != now.phase)
        };
        let rivals = [Some(self.write), (access == ItemAccess::Write).then_some(self.read)];
        if let Some(rival) = rivals.into_iter().flatten().find(|&rival| !is_before(rival)) {
            return Err(rival);
        }
        self.is_set |= access != ItemAccess::Read;
        match access {
            ItemAccess::Write => self.write = stamp,
            _ if is_before(self.read) => self.read = stamp,
            _ => {}
        }
        Ok(())
    }
}

impl Undefined {
    #[inline]
    fn overlaps(&self, bytes: Range<usize>) -> bool {
        match self {
            Self::Bytes(set) => set.overlaps(once(bytes.into())),
            Self::InEachTile => true,
        }
    }
}

impl Finding {
    /// The kind and the cause of an error, which the place of the `later` access follows.
    pub(super) fn describe(
        &self,
        later: AccessSite<&str>,
        order: &ItemOrder,
    ) -> (ErrorKind, String) {
        let Self::Race { item, earlier } = self else {
            let cause = format!(
                "uninitialized read: nothing has written this element of `{}`, which is read",
                later.name
            );
            return (ErrorKind::Uninitialized, cause);
        };
        let verb = |access| match access {
            ItemAccess::Read => "read",
            ItemAccess::Write => "write",
            ItemAccess::Atomic { .. } => "atomic update",
        };
        let cause = format!(
            "data race: nothing orders the {} of `{}` at {}, in work-item {:?}, and the {} of the same element of `{}`",
            verb(earlier.access),
            earlier.name,
            earlier.location,
            order.global(*item),
            verb(later.access),
            later.name,
        );
        (ErrorKind::Race, cause)
    }
}
