//! Where the lanes of an access point, and whether that is in bounds.
//!
//! Most rows are *regular*: their lanes lie evenly apart and all are in bounds, active or not. One
//! scalar test for each index shows that, and the row then needs no mask to be read. Other rows are
//! checked lane by lane, and gathered or scattered.

use amp_core::ir::{Constant, Op, Space, Type};

use super::{Argument, Lanes, divergence::MAX_STRIDE, speculate::Speculation};
use crate::{
    mir::{Pointer, Size, VReg},
    ssa::{Access, Index, Stride},
};

/// Rows whose lanes lie evenly apart.
pub(super) struct Regular {
    /// The first lane of each row.
    rows: Vec<Pointer>,
    /// From one lane to the next, if that is constant.
    pub(super) words: Option<i64>,
    /// The same as a 64-bit scalar. If it is not constant, it is positive.
    step: VReg,
    /// Whether the rows lie evenly apart too.
    rows_are_even: bool,
    /// Whether each row starts one word after the last.
    pub(super) rows_are_adjacent: bool,
    /// Whether the lanes always lie so, and the tests are only for the bounds.
    pub(super) is_exact: bool,
    /// If these hold, every lane is there and in bounds.
    pub(super) tests: Vec<VReg>,
}

/// Rows whose lanes lie anywhere. Only those of active lanes mean anything.
pub(super) struct Scattered {
    pub(super) start: Pointer,
    /// For each part, in words.
    pub(super) offsets: Vec<VReg>,
}

impl Lanes<'_> {
    pub(super) fn space(&self, access: &Access) -> &Space {
        &self.kernel.memories[access.memory.index()].space
    }

    /// Whether no other thread can touch the memory.
    pub(super) fn is_private(&self, access: &Access) -> bool {
        self.view_argument(access.memory)
            .is_none_or(|view| view < 64 && self.key.private_views >> view & 1 != 0)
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
        let by_row = access.indices.iter().any(|index| self.divergence[index.node].by_row);
        if by_row || self.word_spacing(access) > 1 { self.gang.rows } else { 1 }
    }

    /// The active lanes of each part of the first `rows` rows. One row stands for all.
    pub(super) fn mask_for_rows(&mut self, rows: usize) -> Vec<VReg> {
        let (mask, parts) = (self.mask(), rows * self.gang.columns);
        let in_all_rows = |part| mask.iter().skip(part).step_by(parts).copied().collect::<Vec<_>>();
        (0..parts).map(|part| self.code.union(&in_all_rows(part))).collect()
    }

    pub(super) fn start(&mut self, access: &Access) -> Pointer {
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
    fn stride(&mut self, access: &Access, index: &Index) -> VReg {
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
    fn pointer(&mut self, access: &Access, mut terms: Vec<(VReg, VReg)>) -> Pointer {
        terms.sort_by_key(|&(index, _)| self.code.depth(index));
        let start = self.start(access);
        terms.into_iter().fold(start, |pointer, (index, words)| {
            let bytes = self.code.scalar_with(Op::Mul, Type::U64, words, 4);
            self.code.advance(pointer, index, bytes)
        })
    }

    pub(super) fn is_always_inside(&self, index: &Index) -> bool {
        let range = self.function[index.node].range;
        range.min >= 0 && range.max < self.function[index.bound].range.min
            || self.proven.contains(&[index.node, index.bound])
    }

    /// Whether `first` plus each of `offsets` is below the index's bound.
    fn bounds_test(&mut self, index: &Index, first: VReg, offsets: [i64; 2]) -> VReg {
        if self.is_always_inside(index) {
            return self.code.constant(1);
        }
        let (ty, [low, high]) = (Size::of(self.ty(index.node)).unsigned(), offsets);
        let least = self.code.scalar_with(Op::Add, ty, first, low);
        let mut limit = self.scalar(index.bound, 0);
        if low != high {
            limit = self.code.scalar_with(Op::Add, Type::I64, limit, low - high);
            limit = self.code.scalar_with(Op::Max, Type::I64, limit, 0);
        }
        self.code.test(Op::Lt, ty, least, limit)
    }

    /// How far each row of `speculations` is from the first, if those are small constants.
    fn row_offsets(&mut self, ty: Type, speculations: &[Speculation]) -> Option<Vec<i64>> {
        let [rest, start] = self.code.split_constant(ty, speculations[0].first);
        let offset = |speculation: &Speculation| {
            let [other, constant] = self.code.split_constant(ty, speculation.first);
            let difference = self.code.scalar(Op::Sub, ty, constant, start);
            let difference = Constant::new(Size::of(ty).signed(), self.code.number(difference)?);
            let difference = difference.integer() as i64;
            (other == rest && (-MAX_STRIDE..MAX_STRIDE).contains(&difference)).then_some(difference)
        };
        speculations.iter().map(offset).collect()
    }

    /// The access as regular rows, if it may be that. With `overhangs`, the first lane may be before
    /// the start of the memory, and the tests do not count.
    pub(super) fn regular(&mut self, access: &Access, overhangs: bool) -> Option<Regular> {
        let (rows, lanes) = (self.rows_of_access(access), self.gang.lanes as i64);
        // Parts that are known to be idle are left out, here and by whatever uses this.
        let is_busy = |this: &Self, mask| this.code.known_mask(mask) != Some(false);
        let busy: Vec<_> = (self.mask_for_rows(rows).chunks(self.gang.columns))
            .map(|masks| {
                let first = masks.iter().position(|&mask| is_busy(self, mask))?;
                let last = masks.iter().rposition(|&mask| is_busy(self, mask))?;
                Some([first as i64 * lanes, (last as i64 + 1) * lanes - 1])
            })
            .collect();
        let rows_are_alike = !overhangs && busy.iter().all(|lanes| *lanes == busy[0]);
        let own_word = i64::from(self.word_spacing(access) > 1);
        let (mut step, mut tests) = (self.code.constant(own_word as u64), Vec::new());
        let (mut terms, mut row_step) = (vec![Vec::new(); rows], Some(self.code.constant(0)));
        for index in &access.indices {
            let speculations = (0..rows).map(|row| self.speculation(index.node, row));
            let speculations: Vec<_> = speculations.collect::<Option<_>>()?;
            let (ty, lane_stride) = (self.ty(index.node), speculations[0].stride);
            let stride = self.stride(access, index);
            if speculations.iter().any(|speculation| speculation.stride != lane_stride) {
                return None;
            }
            step = self.add_multiple(step, lane_stride, stride);
            if lane_stride < 0 && self.code.number(stride).is_none() {
                return None;
            }
            // One test and one product do for all rows that differ only by constants.
            let offsets = self.row_offsets(ty, &speculations).filter(|_| rows_are_alike);
            let even = offsets.as_ref().and_then(|offsets| {
                let step = offsets.get(1).copied().unwrap_or(0);
                (0..).zip(offsets).all(|(row, &offset)| offset == row * step).then_some(step)
            });
            row_step = row_step.zip(even).map(|(all, step)| self.add_multiple(all, step, stride));
            for (row, speculation) in speculations.iter().enumerate() {
                let (first, reach) = match &offsets {
                    Some(offsets) => {
                        terms[row].push((self.code.constant(offsets[row] as u64), stride));
                        (speculations[0].first, ends(offsets))
                    }
                    None => (speculation.first, [0, 0]),
                };
                if let Some(busy) = busy[row] {
                    let [low, high] = ends(&busy.map(|lane| lane * lane_stride));
                    tests.extend(&speculation.tests);
                    tests.push(self.bounds_test(index, first, [low + reach[0], high + reach[1]]));
                }
                let may_be_negative = overhangs || busy[row].is_some_and(|[first, _]| first > 0);
                let first = match may_be_negative {
                    true => self.code.cast_scalar(first, Size::of(ty).signed(), Type::I64),
                    false => first,
                };
                terms[row].push((first, stride));
            }
        }
        let words = self.code.number(step).map(u64::cast_signed);
        // Lanes that go down one axis and back along another may run either way.
        if words.is_none() && self.code.split_constant(Type::U64, step)[0] != step {
            return None;
        }
        let row_bytes = own_word * self.gang.width() as i64 * 4;
        let pointer = |(row, terms)| {
            let pointer = self.pointer(access, terms);
            self.code.displace(pointer, row * row_bytes)
        };
        let rows = (0..).zip(terms).map(pointer).collect();
        tests.sort_unstable();
        tests.dedup();
        Some(Regular {
            rows,
            words,
            step,
            rows_are_even: row_step.is_some(),
            rows_are_adjacent: own_word == 0 && row_step == Some(self.code.constant(1)),
            is_exact: access
                .indices
                .iter()
                .all(|index| self.divergence[index.node].stride.is_some()),
            tests,
        })
    }

    /// `sum + factor * scalar` in 64 bits.
    fn add_multiple(&mut self, sum: VReg, factor: i64, scalar: VReg) -> VReg {
        let product = self.code.scalar_with(Op::Mul, Type::U64, scalar, factor);
        self.code.scalar(Op::Add, Type::U64, sum, product)
    }

    /// The address of `word` in a lane of a row.
    pub(super) fn lane_pointer(
        &mut self,
        access: &Access,
        regular: &Regular,
        [row, lane]: [usize; 2],
        word: u32,
    ) -> Pointer {
        let mut pointer = regular.rows[row % regular.rows.len()];
        let mut words = i64::from(word) * self.word_spacing(access);
        match regular.words {
            Some(step) => words += lane as i64 * step,
            None => pointer.base = self.add_multiple(pointer.base, lane as i64 * 4, regular.step),
        }
        self.code.displace(pointer, words * 4)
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
        self.lane_pointer(access, regular, [row, column * self.gang.lanes], word)
    }

    /// For a part whose first lane is at `first`: the lowest address, and the offsets from that.
    pub(super) fn part_offsets(&mut self, regular: &Regular, first: Pointer) -> (Pointer, VReg) {
        let Some(words) = regular.words else {
            let factors =
                [self.even_offsets(first, 1).1, self.code.splat(Size::Word, regular.step)];
            return (first, self.code.lanewise(Op::Mul, Type::U32, &factors));
        };
        self.even_offsets(first, words)
    }

    /// Whether each of `pointers`, which lie as the rows or lanes of `regular` do, is at the start
    /// of a vector's worth of memory.
    pub(super) fn are_aligned(&mut self, regular: &Regular, pointers: &[Pointer]) -> VReg {
        let telling = if regular.rows_are_even { 2 } else { pointers.len() };
        let mut bits = self.code.constant(0);
        for &pointer in pointers.iter().take(telling) {
            let address = self.code.address_of(pointer);
            bits = self.code.scalar(Op::Or, Type::U64, bits, address);
        }
        let low_bits = self.code.constant(u64::from(self.code.vector_bytes() - 1));
        self.is_disjoint(Type::U64, bits, low_bits)
    }

    /// Runs `usual` on regular rows that are in bounds and `cold` on others, and gives the
    /// registers of whichever ran. Before `cold`, the active lanes are checked.
    pub(super) fn access(
        &mut self,
        access: &Access,
        regular: Option<&Regular>,
        usual: impl FnOnce(&mut Self, &Regular) -> Vec<VReg>,
        cold: impl FnOnce(&mut Self) -> Vec<VReg>,
    ) -> Vec<VReg> {
        let checked = |this: &mut Self| {
            this.check_lanes(access);
            cold(this)
        };
        let Some(regular) = regular else { return checked(self) };
        let is_uniform =
            access.indices.iter().all(|index| self.divergence[index.node].is_uniform());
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
            if self.divergence[index.node].is_uniform() {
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
            if self.divergence[index.node].is_uniform() {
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

/// The least and the greatest.
fn ends(numbers: &[i64]) -> [i64; 2] {
    numbers
        .iter()
        .fold([i64::MAX, i64::MIN], |[low, high], &number| [low.min(number), high.max(number)])
}
