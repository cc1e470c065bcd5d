//! Accesses whose lanes lie a few words apart, as the fields of small structs do. They move whole
//! vectors of memory and shuffle the words.

use amp_core::ir::{Op, Space, Type};

use super::{Accessor, address::Regular, hints::store_whole_vectors};
use crate::{
    mir::{Emitter, MirBuilder, Opcode, Pointer, RegClass, Size, VReg, WordPick},
    ssa::Field,
    vectorize::interface::Argument,
};

/// Up to this many bytes apart, shuffling beats a gather in vectors of `lanes` words.
pub(crate) fn max_shuffled_stride(lanes: usize) -> i64 {
    4 * lanes.min(8) as i64
}

/// The memory from the lowest byte that a part touches to the highest.
pub(super) struct Span {
    step: i64,
    /// Where it starts, counted from the first lane's element.
    start: i64,
    pub(super) bytes: usize,
}

impl Span {
    /// That of each part, if the lanes are near enough, and none reaches into the next.
    fn new(lanes: usize, regular: &Regular, fields: &[Field]) -> Option<Self> {
        let step = regular.step.filter(|step| step.abs() <= max_shuffled_stride(lanes))?;
        let first = i64::from(fields.iter().map(|field| field.offset).min()?);
        let width = i64::from(fields.iter().map(Field::end).max()?) - first;
        let reach = step * (lanes as i64 - 1);
        let (start, bytes) = (first + reach.min(0), (reach.abs() + width) as usize);
        (width <= step.abs()).then_some(Self { step, start, bytes })
    }

    /// If the words of `fields` are worth shuffling.
    pub(super) fn of_words(
        at: &Accessor<'_, '_>,
        regular: &Regular,
        fields: &[Field],
    ) -> Option<Self> {
        let suits = at.values.code.can_permute()
            && at.spacing() == 1
            && at.access.unit == 4
            && !fields.iter().all(|field| regular.is_contiguous(field.ty));
        Self::new(at.values.gang.lanes, regular, fields).filter(|_| suits)
    }

    /// If the bytes of `fields` can be shuffled.
    pub(super) fn of_bytes(
        at: &Accessor<'_, '_>,
        regular: &Regular,
        fields: &[Field],
    ) -> Option<Self> {
        let suits = at.values.code.supports(Opcode::PermuteBytes);
        Self::new(at.values.gang.lanes, regular, fields).filter(|_| suits)
    }

    /// Where the byte at `offset` of a lane's element is in it.
    pub(super) fn position(&self, lane: usize, offset: u32) -> usize {
        (self.step * lane as i64 + i64::from(offset) - self.start) as usize
    }

    pub(super) fn pointer(
        &self,
        code: &mut MirBuilder<'_>,
        regular: &Regular,
        part: usize,
    ) -> Pointer {
        let first = regular.part_pointer(code, part, 0);
        code.displace(first, self.start)
    }

    /// For each word of a part's value, its lane and which word of the span it is.
    fn words_of(&self, lanes: usize, field: &Field) -> Vec<(usize, usize)> {
        let offsets = (field.offset..field.end()).step_by(4);
        let words =
            |lane| offsets.clone().map(move |offset| (lane, self.position(lane, offset) / 4));
        (0..lanes).flat_map(words).collect()
    }
}

/// How many words `pointer` is past the start of a vector, if that is constant and the access is to
/// tile memory, which is padded to whole vectors.
fn tile_misalignment(at: &mut Accessor<'_, '_>, pointer: Pointer) -> Option<usize> {
    let is_constant = *at.space() == Space::Tile
        && pointer.base == at.values.argument(Argument::TileMemory)
        && pointer.mode.displacement % 4 == 0
        && at.code().number(pointer.index) == Some(0);
    is_constant.then(|| pointer.mode.displacement as usize / 4 % at.values.gang.lanes)
}

/// Loads at least a vector's worth of words, and gives for each the vector that holds it and its
/// place in that.
fn load_words(at: &mut Accessor<'_, '_>, first: Pointer, length: usize) -> Vec<WordPick> {
    let lanes = at.values.gang.lanes;
    // A load that straddles two recent stores waits for all stores to finish. Elsewhere, the last
    // vector is moved back so that it ends at the last word known to be there.
    let (before, last) = match tile_misalignment(at, first) {
        Some(before) => (before, usize::MAX),
        None => (0, length - lanes),
    };
    let load = |start: usize| {
        let start = start.min(last);
        let pointer = at.code().displace(first, (start as i64 - before as i64) * 4);
        (at.code().read(Opcode::LoadVector, pointer, &[]), start)
    };
    let vectors: Vec<_> = (0..before + length).step_by(lanes).map(load).collect();
    let find = |word: usize| {
        let (vector, start) = vectors[word / lanes];
        Some((vector, word - start))
    };
    (before..before + length).map(find).collect()
}

pub(super) fn load_vector(at: &mut Accessor<'_, '_>, pointer: Pointer) -> VReg {
    let straddles = tile_misalignment(at, pointer).is_some_and(|words| words > 0);
    if !straddles || !at.code().can_permute() {
        return at.code().read(Opcode::LoadVector, pointer, &[]);
    }
    let words = load_words(at, pointer, at.values.gang.lanes);
    at.code().shuffle(&words)
}

pub(super) fn load(
    at: &mut Accessor<'_, '_>,
    regular: &Regular,
    span: &Span,
    fields: &[Field],
    masks: &[VReg],
) -> Vec<VReg> {
    let (lanes, mut registers) = (at.values.gang.lanes, vec![Vec::new(); fields.len()]);
    for (part, &mask) in masks.iter().enumerate() {
        let lowest = span.pointer(at.code(), regular, part);
        let words = match at.is_idle(mask) {
            true => vec![None; span.bytes / 4],
            false => load_words(at, lowest, span.bytes / 4),
        };
        for (field, registers) in fields.iter().zip(&mut registers) {
            let picks: Vec<_> =
                span.words_of(lanes, field).iter().map(|&(_, word)| words[word]).collect();
            registers.extend(picks.chunks(lanes).map(|picks| at.code().shuffle(picks)));
        }
    }
    registers.concat()
}

/// Says whether it could. Gaps and idle lanes need a masked store that is fast.
pub(super) fn store(at: &mut Accessor<'_, '_>, regular: &Regular, fields: &[Field]) -> bool {
    let Some(span) = Span::of_words(at, regular, fields) else { return false };
    let lanes = at.values.gang.lanes;
    // For each word of the span: its field, which word of that field's part it is, its lane.
    let mut owners = vec![None; (span.bytes / 4).next_multiple_of(lanes)];
    for field in fields {
        for (position, (lane, word)) in span.words_of(lanes, field).into_iter().enumerate() {
            owners[word] = Some((field.node, position, lane));
        }
    }
    let is_dense = at.is_full() && owners.iter().all(Option::is_some);
    if !is_dense && at.code().mask_class() != RegClass::Mask {
        return false;
    }
    for (part, mask) in at.busy_parts() {
        let (lowest, mut whole) = (span.pointer(at.code(), regular, part), Vec::new());
        for (start, owners) in (0..).step_by(4 * lanes).zip(owners.chunks(lanes)) {
            let pick = |owner: &Option<(_, usize, _)>| {
                let (node, position, _) = (*owner)?;
                Some((at.values.part(node, part)[position / lanes], position % lanes))
            };
            let (picks, code) = (Vec::from_iter(owners.iter().map(pick)), at.code());
            let (pointer, vector) = (code.displace(lowest, start), code.shuffle(&picks));
            if is_dense {
                whole.push((pointer, vector));
            } else {
                let wanted = permute_mask(code, mask, |word| owners[word].map(|(_, _, lane)| lane));
                code.write(
                    |mode| Opcode::StoreMasked(Size::Word, mode),
                    pointer,
                    &[vector, wanted],
                );
            }
        }
        let is_aligned = regular.are_aligned(at.code(), &[lowest]);
        store_whole_vectors(at, is_aligned, &whole);
    }
    true
}

/// The mask in which each lane is that of `mask` at `source`, or clear.
fn permute_mask(
    code: &mut MirBuilder<'_>,
    mask: VReg,
    source: impl Fn(usize) -> Option<usize>,
) -> VReg {
    let present = code.mask_of(|lane| source(lane).is_some());
    if code.is_full(mask) {
        return present;
    }
    let (flags, one) = (code.mask_as_words(mask), code.splat_bits(Size::Word, 1));
    let moved = code.permute(flags, |lane| source(lane).unwrap_or(0) as u32);
    let is_set = code.compare(Op::Eq, Type::I32, moved, one);
    code.mask(Op::And, present, is_set)
}
