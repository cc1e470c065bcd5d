//! Where the lanes of an access point, and whether that is in bounds.
//!
//! Most rows are *regular*: their lanes lie evenly apart and all are in bounds, active or not. One
//! scalar test for each index shows that, and the row then needs no mask to be read. Other rows are
//! checked lane by lane, and gathered or scattered.

use amp_core::ir::{Op, Space, Type};

use super::{Argument, Lanes, guess::Guess};
use crate::{
    machine::{Pointer, Reg, Size},
    ssa::{Access, Index, Stride},
};

/// Rows whose lanes lie evenly apart.
pub(super) struct Regular {
    /// The first lane of each row.
    rows: Vec<Pointer>,
    /// From one lane to the next.
    pub(super) words: i64,
    /// Whether the lanes always lie so, and the tests are only for the bounds.
    pub(super) is_exact: bool,
    /// If these hold, every lane is there and in bounds.
    pub(super) tests: Vec<Reg>,
}

/// Rows whose lanes lie anywhere. Only those of active lanes mean anything.
pub(super) struct Scattered {
    pub(super) start: Pointer,
    /// For each part, in words.
    pub(super) offsets: Vec<Reg>,
}

impl Lanes<'_> {
    fn space(&self, access: &Access) -> &Space {
        &self.kernel.memories[access.memory.index()].space
    }

    /// Whether no other thread can touch the memory.
    pub(super) fn is_private(&self, access: &Access) -> bool {
        self.view_argument(access.memory)
            .is_none_or(|view| view < 64 && self.form.private_views >> view & 1 != 0)
    }

    /// How far apart one item's words lie. The items' local arrays are interleaved, word by word,
    /// so that the same index in every lane is one vector.
    pub(super) fn word_spacing(&self, access: &Access) -> i64 {
        match self.space(access) {
            Space::Local => (self.gang.width() * self.gang.rows) as i64,
            _ => 1,
        }
    }

    /// How many rows of the access differ.
    pub(super) fn rows_of_access(&self, access: &Access) -> usize {
        let by_row = access.indices.iter().any(|index| self.shapes[index.node].by_row);
        if by_row || self.word_spacing(access) > 1 { self.gang.rows } else { 1 }
    }

    /// The active lanes of each part of the first `rows` rows. One row stands for all.
    pub(super) fn mask_for_rows(&mut self, rows: usize) -> Vec<Reg> {
        let (mask, parts) = (self.mask(), rows * self.gang.columns);
        let in_all_rows = |part| mask.iter().skip(part).step_by(parts).copied().collect::<Vec<_>>();
        (0..parts).map(|part| self.code.union(&in_all_rows(part))).collect()
    }

    fn start(&mut self, access: &Access) -> Pointer {
        let offset = self.memory_offsets[access.memory.index()];
        let base = match &self.kernel.memories[access.memory.index()].space {
            Space::View { argument, .. } => self.argument(Argument::View(*argument)),
            Space::Tile => self.argument(Argument::TileMemory),
            Space::Table(words) => self.code.constant(words.as_ptr() as u64),
            Space::Local => return self.code.in_frame(offset),
        };
        let start = self.code.at(base);
        self.code.displace(start, offset.into())
    }

    /// In words.
    fn stride(&mut self, access: &Access, index: &Index) -> Reg {
        match (index.stride, self.view_argument(access.memory)) {
            (Stride::Axis(axis), Some(view)) => self.argument(Argument::Stride(view, axis)),
            (Stride::Words(words), _) => {
                self.code.constant(u64::from(words) * self.word_spacing(access) as u64)
            }
            (Stride::Axis(_), None) => unreachable!("only views have axes"),
        }
    }

    /// The address for scalar indices, each with its stride in words. What changes least is added
    /// first, so that it can leave loops.
    fn pointer(&mut self, access: &Access, mut terms: Vec<(Reg, Reg)>) -> Pointer {
        terms.sort_by_key(|&(index, _)| self.code.depth(index));
        let start = self.start(access);
        terms.into_iter().fold(start, |pointer, (index, words)| {
            let bytes = self.code.scalar_with(Op::Mul, Type::U64, words, 4);
            self.code.advance(pointer, index, bytes)
        })
    }

    fn is_always_inside(&self, index: &Index) -> bool {
        let range = self.function[index.node].range;
        range.min >= 0 && range.max < self.function[index.bound].range.min
    }

    /// Whether the lanes of `guess` in `lanes` are all below the index's bound.
    fn bounds_test(&mut self, index: &Index, guess: &Guess, lanes: &std::ops::Range<usize>) -> Reg {
        if self.is_always_inside(index) {
            return self.code.constant(1);
        }
        let ty = Size::of(self.ty(index.node)).unsigned();
        let [first, last] = [lanes.start, lanes.end - 1].map(|lane| guess.stride * lane as i64);
        let least = self.code.scalar_with(Op::Add, ty, guess.first, first.min(last));
        let mut limit = self.scalar(index.bound, 0);
        if first != last {
            limit = self.code.scalar_with(Op::Add, Type::I64, limit, -(last - first).abs());
            limit = self.code.scalar_with(Op::Max, Type::I64, limit, 0);
        }
        self.code.test(Op::Lt, ty, least, limit)
    }

    /// The access as regular rows, if it may be that. With `overhangs`, the first lane may be before
    /// the start of the memory, and the tests do not count.
    pub(super) fn regular(&mut self, access: &Access, overhangs: bool) -> Option<Regular> {
        let (rows, width, lanes) =
            (self.rows_of_access(access), self.gang.width(), self.gang.lanes);
        let is_interleaved = self.word_spacing(access) > 1;
        let masks = self.mask_for_rows(rows);
        let mut regular = Regular { rows: Vec::new(), words: 0, is_exact: true, tests: Vec::new() };
        for (row, masks) in masks.chunks(self.gang.columns).enumerate() {
            // Parts that are known to be idle are left out, here and by whatever uses this.
            let is_busy = |&mask: &Reg| self.code.known_mask(mask) != Some(false);
            let busy = masks.iter().position(is_busy).zip(masks.iter().rposition(is_busy));
            let busy = busy.map(|(first, last)| first * lanes..(last + 1) * lanes);
            let (mut terms, mut words) = (Vec::new(), i64::from(is_interleaved));
            for index in &access.indices {
                let (guess, stride) = (self.guess(index.node, row)?, self.stride(access, index));
                if guess.stride != 0 {
                    words += guess.stride * self.code.number(stride)? as i64;
                }
                regular.is_exact &= self.shapes[index.node].stride.is_some();
                if let Some(busy) = &busy {
                    regular.tests.extend(&guess.tests);
                    regular.tests.push(self.bounds_test(index, &guess, busy));
                }
                let may_be_negative = overhangs || busy.as_ref().is_some_and(|busy| busy.start > 0);
                let first = match may_be_negative {
                    true => self.code.cast_scalar(
                        guess.first,
                        Size::of(self.ty(index.node)).signed(),
                        Type::I64,
                    ),
                    false => guess.first,
                };
                terms.push((first, stride));
            }
            if row > 0 && words != regular.words {
                return None;
            }
            regular.words = words;
            let pointer = self.pointer(access, terms);
            regular.rows.push(
                self.code.displace(pointer, (usize::from(is_interleaved) * row * width * 4) as i64),
            );
        }
        Some(regular)
    }

    /// The address of `word` in the first lane of a part.
    pub(super) fn part_pointer(
        &mut self,
        access: &Access,
        regular: &Regular,
        part: usize,
        word: u32,
    ) -> Pointer {
        let (row, column) = (part / self.gang.columns, part % self.gang.columns);
        let words = (column * self.gang.lanes) as i64 * regular.words
            + i64::from(word) * self.word_spacing(access);
        self.code.displace(regular.rows[row % regular.rows.len()], words * 4)
    }

    /// Runs `usual` on regular rows that are in bounds and `seldom` on others, and gives the
    /// registers of whichever ran. Before `seldom`, the active lanes are checked.
    pub(super) fn access(
        &mut self,
        access: &Access,
        regular: Option<&Regular>,
        usual: impl FnOnce(&mut Self, &Regular) -> Vec<Reg>,
        seldom: impl FnOnce(&mut Self) -> Vec<Reg>,
    ) -> Vec<Reg> {
        let checked = |this: &mut Self| {
            this.check_lanes(access);
            seldom(this)
        };
        let Some(regular) = regular else { return checked(self) };
        let is_uniform = access.indices.iter().all(|index| self.shapes[index.node].is_uniform());
        if is_uniform || (regular.is_exact && self.is_full()) {
            self.require(&regular.tests, |this| this.stop_out_of_bounds(access));
            return usual(self, regular);
        }
        if regular.tests.iter().any(|&test| self.code.number(test) == Some(0)) {
            return checked(self);
        }
        self.either(&regular.tests, |this| usual(this, regular), checked)
    }

    fn check_lanes(&mut self, access: &Access) {
        let masks = self.mask_for_rows(self.rows_of_access(access));
        let (mut tests, mut failing) = (Vec::new(), Vec::new());
        for index in
            access.indices.iter().filter(|index| !self.is_always_inside(index)).collect::<Vec<_>>()
        {
            let (ty, bound) =
                (Size::of(self.ty(index.node)).unsigned(), self.scalar(index.bound, 0));
            if self.shapes[index.node].is_uniform() {
                let scalar = self.scalar(index.node, 0);
                tests.push(self.code.test(Op::Lt, ty, scalar, bound));
                continue;
            }
            let bound = [self.code.splat(Size::of(ty), bound); 2];
            for (part, &mask) in masks.iter().enumerate() {
                let indices =
                    self.row(index.node, part / self.gang.columns)[part % self.gang.columns];
                let [is_inside, _] = self.vector_op(Op::Lt, ty, &[indices, bound]);
                failing.push(self.code.mask_without(mask, is_inside));
            }
        }
        let any_fails = self.code.any_lane(&failing);
        tests.push(self.code.not(any_fails));
        self.require(&tests, |this| this.stop_out_of_bounds(access));
    }

    /// The access lane by lane. The launch has seen to it that offsets fit in 32 bits.
    pub(super) fn scattered(&mut self, access: &Access) -> Scattered {
        let (lanes, columns) = (self.gang.lanes, self.gang.columns);
        let own_lane = u32::from(self.word_spacing(access) > 1);
        let parts = 0..self.rows_of_access(access) * columns;
        let mut offsets: Vec<_> = parts
            .map(|part| self.code.vector_of(|lane| own_lane * (part * lanes + lane) as u32))
            .collect();
        let mut terms = Vec::new();
        for index in &access.indices {
            let stride = self.stride(access, index);
            if self.shapes[index.node].is_uniform() {
                terms.push((self.scalar(index.node, 0), stride));
                continue;
            }
            let stride = self.code.splat(Size::Word, stride);
            for (part, offset) in offsets.iter_mut().enumerate() {
                let indices = self.row(index.node, part / columns)[part % columns];
                let [indices, _] =
                    self.code.cast(Op::Cast(Type::U32), self.ty(index.node), indices);
                let words = self.code.lanewise(Op::Mul, Type::U32, &[indices, stride]);
                *offset = self.code.lanewise(Op::Add, Type::U32, &[words, *offset]);
            }
        }
        let start = self.pointer(access, terms);
        Scattered { start: self.code.without_index(start), offsets }
    }

    /// The address from which the offsets of `word` count.
    pub(super) fn word_pointer(
        &mut self,
        access: &Access,
        scattered: &Scattered,
        word: u32,
    ) -> Pointer {
        self.code.displace(scattered.start, i64::from(word) * self.word_spacing(access) * 4)
    }
}
