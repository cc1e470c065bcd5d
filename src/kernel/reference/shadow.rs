//! Finds races and reads of unwritten data, from the last write and one read of each word.
//!
//! Tiles run one after another, and between two barriers so do a tile's items. An access comes
//! before a later one if the same item made both, or the same tile with a barrier between. A read is
//! replaced only by one that it comes before, so whatever races with a read races with the one kept.

use std::ops::Range;

use super::{Where, machine::Grid};
use crate::ErrorKind;

const PAGE_WORDS: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Write,
    /// It races only with plain writes.
    Atomic {
        needs_old: bool,
    },
}

/// When an access happens.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub(super) item: u32,
    pub(super) first_in_tile: u32,
    pub(super) phase: u32,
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
    /// Whether a write or an atomic has given the word a value.
    is_set: bool,
}

/// The words that have no value at first.
enum Undefined {
    /// In order.
    Ranges(Vec<Range<usize>>),
    /// All, in each tile anew.
    InEachTile,
}

pub(super) struct Shadow {
    /// Nothing races in storage that the launch only reads.
    is_written: bool,
    undefined: Undefined,
    /// Made at their first access, so that a small section of a large storage costs little.
    pages: Vec<Option<Box<[History]>>>,
    sources: Vec<(Where, Access)>,
}

pub(super) enum Finding {
    Race { item: u32, earlier: (Where, Access), later: (Where, Access) },
    Unwritten(Where),
}

impl Shadow {
    pub(super) fn of_storage(is_written: bool, mut undefined: Vec<Range<usize>>) -> Self {
        undefined.sort_by_key(|range| range.start);
        Self {
            is_written,
            undefined: Undefined::Ranges(undefined),
            pages: Vec::new(),
            sources: Vec::new(),
        }
    }

    pub(super) fn of_tile() -> Self {
        Self { undefined: Undefined::InEachTile, ..Self::of_storage(true, Vec::new()) }
    }

    pub(super) fn record(
        &mut self,
        word: usize,
        access: Access,
        now: Clock,
        at: Where,
    ) -> Result<(), Finding> {
        let needs_value = matches!(access, Access::Read | Access::Atomic { needs_old: true })
            && self.starts_undefined(word);
        if !self.is_written {
            return if needs_value { Err(Finding::Unwritten(at)) } else { Ok(()) };
        }
        let stamp = Stamp { item: now.item, phase: now.phase, source: self.source(at, access) };
        let is_per_tile = matches!(self.undefined, Undefined::InEachTile);
        if self.pages.len() <= word / PAGE_WORDS {
            self.pages.resize(word / PAGE_WORDS + 1, None);
        }
        let page = self.pages[word / PAGE_WORDS]
            .get_or_insert_with(|| vec![History::default(); PAGE_WORDS].into());
        let history = &mut page[word % PAGE_WORDS];
        if is_per_tile && history.write.item.max(history.read.item) < now.first_in_tile {
            *history = History::default();
        }
        let is_before = |earlier: Stamp| {
            earlier.source == 0
                || earlier.item == now.item
                || (earlier.item >= now.first_in_tile && earlier.phase != now.phase)
        };
        let rivals = [Some(history.write), (access == Access::Write).then_some(history.read)];
        if let Some(rival) = rivals.into_iter().flatten().find(|&rival| !is_before(rival)) {
            return Err(Finding::Race {
                item: rival.item,
                earlier: self.sources[rival.source as usize - 1],
                later: (at, access),
            });
        }
        let is_unwritten = needs_value && !history.is_set;
        history.is_set |= access != Access::Read;
        match access {
            Access::Write => history.write = stamp,
            _ if is_before(history.read) => history.read = stamp,
            _ => {}
        }
        if is_unwritten { Err(Finding::Unwritten(at)) } else { Ok(()) }
    }

    fn starts_undefined(&self, word: usize) -> bool {
        let Undefined::Ranges(ranges) = &self.undefined else { return true };
        ranges
            .get(ranges.partition_point(|range| range.end <= word))
            .is_some_and(|range| range.contains(&word))
    }

    fn source(&mut self, at: Where, access: Access) -> u32 {
        let is_it = |(other, how): &(Where, Access)| {
            (other.location.line, other.location.column, *how)
                == (at.location.line, at.location.column, access)
                && *other == at
        };
        let position = self.sources.iter().position(is_it).unwrap_or_else(|| {
            self.sources.push((at, access));
            self.sources.len() - 1
        });
        position as u32 + 1
    }
}

impl Finding {
    /// The kind and the cause of an error, which the place of the later access follows.
    pub(super) fn describe(&self, grid: &Grid) -> (ErrorKind, String) {
        let verb = |access| match access {
            Access::Read => "read",
            Access::Write => "write",
            Access::Atomic { .. } => "atomic update",
        };
        let cause = match *self {
            Self::Race { item, earlier: (first, how), later: (second, then) } => format!(
                "data race: nothing orders the {} of `{}` at {}, in work-item {:?}, and the {} of the same element of `{}`",
                verb(how),
                first.name,
                first.location,
                grid.global(item),
                verb(then),
                second.name,
            ),
            Self::Unwritten(at) => format!(
                "uninitialized read: nothing has written this element of `{}`, which is read",
                at.name
            ),
        };
        (
            if matches!(self, Self::Race { .. }) {
                ErrorKind::Race
            } else {
                ErrorKind::Uninitialized
            },
            cause,
        )
    }
}
