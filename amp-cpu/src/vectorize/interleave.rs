//! Accesses whose lanes lie a few words apart, as the fields of small structs do. They move whole
//! vectors of memory and shuffle the words.

use amp_core::ir::{Op, Space, Type};

use super::{Argument, Lanes, address::Regular};
use crate::{
    mir::{Opcode, Pointer, RegClass, Size, VReg},
    ssa::{Access, Field},
};

/// Up to this many words apart, shuffling beats a gather in vectors of `lanes` words.
pub(crate) fn max_shuffled_stride(lanes: usize) -> i64 {
    lanes.min(8) as i64
}

/// The words of memory from the lowest that a part touches to the highest.
pub(super) struct Stretch {
    stride: i64,
    /// Where it starts, counted from the first lane's element.
    start: i64,
    length: usize,
}

impl Stretch {
    fn position(&self, lane: usize, word: u32) -> usize {
        (self.stride * lane as i64 + i64::from(word) - self.start) as usize
    }
}

impl Lanes<'_> {
    /// The stretch of each part, if the access is worth shuffling.
    pub(super) fn stretch(
        &self,
        access: &Access,
        regular: &Regular,
        fields: &[Field],
    ) -> Option<Stretch> {
        let (stride, lanes) = (regular.words?, self.gang.lanes);
        let is_suitable = (1..=max_shuffled_stride(lanes)).contains(&stride.abs())
            && self.code.can_permute()
            && self.word_spacing(access) == 1
            && !fields.iter().all(|field| self.is_contiguous(access, regular, field));
        let first = i64::from(fields.iter().map(|field| field.word).min()?);
        let end =
            i64::from(fields.iter().map(|field| field.word + self.ty(field.node).words()).max()?);
        let reach = stride * (lanes as i64 - 1);
        let length = (reach.abs() + end - first) as usize;
        (is_suitable && end - first <= stride.abs()).then_some(Stretch {
            stride,
            start: first + reach.min(0),
            length,
        })
    }

    fn stretch_pointer(
        &mut self,
        access: &Access,
        regular: &Regular,
        stretch: &Stretch,
        part: usize,
    ) -> Pointer {
        let first = self.part_pointer(access, regular, part, 0);
        self.code.displace(first, stretch.start * 4)
    }

    /// For each word of a part's value, the lane and the word of the element that it is.
    fn origins(&self, field: &Field) -> Vec<(usize, u32)> {
        let words = field.word..field.word + self.ty(field.node).words();
        (0..self.gang.lanes).flat_map(|lane| words.clone().map(move |word| (lane, word))).collect()
    }

    /// How many words `pointer` is past the start of a vector, if that is constant and the access is
    /// to tile memory, which is padded to whole vectors.
    fn tile_misalignment(&mut self, access: &Access, pointer: Pointer) -> Option<usize> {
        let is_tile = self.kernel.memories[access.memory.index()].space == Space::Tile;
        let is_constant = is_tile
            && pointer.base == self.argument(Argument::TileMemory)
            && self.code.number(pointer.index) == Some(0);
        is_constant.then(|| pointer.mode.displacement as usize / 4 % self.gang.lanes)
    }

    /// Loads at least a vector's worth of words, and gives for each the vector that holds it and
    /// its place in that.
    fn load_words(
        &mut self,
        access: &Access,
        first: Pointer,
        length: usize,
    ) -> Vec<Option<(VReg, usize)>> {
        let lanes = self.gang.lanes;
        // A load that straddles two recent stores waits for all stores to finish. Elsewhere, the
        // last vector is moved back so that it ends at the last word known to be there.
        let (before, last) = match self.tile_misalignment(access, first) {
            Some(before) => (before, usize::MAX),
            None => (0, length - lanes),
        };
        let load = |start: usize| {
            let start = start.min(last);
            let pointer = self.code.displace(first, (start as i64 - before as i64) * 4);
            (self.code.read(Opcode::LoadVector, pointer, &[]), start)
        };
        let vectors: Vec<_> = (0..before + length).step_by(lanes).map(load).collect();
        let find = |word: usize| {
            let (vector, start) = vectors[word / lanes];
            Some((vector, word - start))
        };
        (before..before + length).map(find).collect()
    }

    pub(super) fn load_vector(&mut self, access: &Access, pointer: Pointer) -> VReg {
        let straddles = self.tile_misalignment(access, pointer).is_some_and(|words| words > 0);
        if !straddles || !self.code.can_permute() {
            return self.code.read(Opcode::LoadVector, pointer, &[]);
        }
        let words = self.load_words(access, pointer, self.gang.lanes);
        self.code.shuffle(&words)
    }

    pub(super) fn load_interleaved(
        &mut self,
        access: &Access,
        (regular, stretch): (&Regular, &Stretch),
        fields: &[Field],
        masks: &[VReg],
    ) -> Vec<VReg> {
        let (lanes, mut registers) = (self.gang.lanes, vec![Vec::new(); fields.len()]);
        for (part, &mask) in masks.iter().enumerate() {
            let lowest = self.stretch_pointer(access, regular, stretch, part);
            let words = match self.code.known_mask(mask) {
                Some(false) => vec![None; stretch.length],
                _ => self.load_words(access, lowest, stretch.length),
            };
            for (field, registers) in fields.iter().zip(&mut registers) {
                let pick = |(lane, word)| words[stretch.position(lane, word)];
                let picks: Vec<_> = self.origins(field).into_iter().map(pick).collect();
                registers.extend(picks.chunks(lanes).map(|picks| self.code.shuffle(picks)));
            }
        }
        registers.concat()
    }

    /// Says whether it could. Gaps and idle lanes need a masked store that is fast.
    pub(super) fn store_interleaved(
        &mut self,
        access: &Access,
        regular: &Regular,
        fields: &[Field],
    ) -> bool {
        let Some(stretch) = self.stretch(access, regular, fields) else { return false };
        let lanes = self.gang.lanes;
        // For each word of the stretch: its field, which word of that field's part it is, its lane.
        let mut owners = vec![None; stretch.length.next_multiple_of(lanes)];
        for field in fields {
            for (position, (lane, word)) in self.origins(field).into_iter().enumerate() {
                owners[stretch.position(lane, word)] = Some((field.node, position, lane));
            }
        }
        let is_dense = self.is_full() && owners.iter().all(Option::is_some);
        if !is_dense && self.code.mask_class() != RegClass::Mask {
            return false;
        }
        for (part, mask) in self.busy_parts() {
            let (row, column) = (part / self.gang.columns, part % self.gang.columns);
            let (lowest, mut whole) =
                (self.stretch_pointer(access, regular, &stretch, part), Vec::new());
            for (start, owners) in (0..).step_by(lanes).zip(owners.chunks(lanes)) {
                let pick = |owner: &Option<(_, usize, _)>| {
                    let (node, position, _) = (*owner)?;
                    Some((self.row(node, row)[column][position / lanes], position % lanes))
                };
                let picks: Vec<_> = owners.iter().map(pick).collect();
                let (pointer, vector) =
                    (self.code.displace(lowest, start * 4), self.code.shuffle(&picks));
                if is_dense {
                    whole.push((pointer, vector));
                } else {
                    let wanted =
                        self.permute_mask(mask, |word| owners[word].map(|(_, _, lane)| lane));
                    self.code.write(
                        |mode| Opcode::StoreMasked(Size::Word, mode),
                        pointer,
                        &[vector, wanted],
                    );
                }
            }
            let is_aligned = self.are_aligned(regular, &[lowest]);
            self.store_whole_vectors(access, is_aligned, &whole);
        }
        true
    }

    /// The mask in which each lane is that of `mask` at `source`, or clear.
    fn permute_mask(&mut self, mask: VReg, source: impl Fn(usize) -> Option<usize>) -> VReg {
        let present = self.code.mask_of(|lane| source(lane).is_some());
        if self.code.is_full(mask) {
            return present;
        }
        let (flags, one) = (self.code.mask_as_words(mask), self.code.splat_bits(Size::Word, 1));
        let moved = self.code.permute(flags, |lane| source(lane).unwrap_or(0) as u32);
        let is_set = self.code.compare(Op::Eq, Type::I32, moved, one);
        self.code.mask(Op::And, present, is_set)
    }
}
