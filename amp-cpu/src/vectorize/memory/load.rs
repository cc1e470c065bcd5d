//! Chooses how to load, and loads words that lie at one place or side by side.

use amp_core::ir::{Op, Type};

use super::{
    Accessor,
    address::{Regular, Scattered},
    gather::{gather, gather_nearby, gather_pairs},
    hints::prefetch,
    interleave::{self, Span, load_vector, max_shuffled_stride},
    lookup::TableLookup,
    short_array, subword, transpose,
};
use crate::{
    mir::{Emitter, MirBuilder, Mode, Opcode, Pointer, RegClass, Size, VReg},
    ssa::{Field, Node, Stride},
    vectorize::values::{GangValues, RowLayout},
};

pub(in crate::vectorize) fn load(at: &mut Accessor<'_, '_>, fields: &[Field]) {
    if let [field] = fields
        && let Some(packed) = at.values.packing.get(field.node)
    {
        return subword::load_packed(at, field, packed.bits);
    }
    let registers = match fields.first().is_some_and(Field::is_narrow) {
        true => subword::load(at, fields, |_, _| None, |_, words| words),
        false => load_words(at, fields),
    };
    at.values.unpack(fields.iter().map(|field| field.node), &registers);
}

fn load_words(at: &mut Accessor<'_, '_>, fields: &[Field]) -> Vec<VReg> {
    let (mut regular, masks) = (Regular::find(at), at.row_masks());
    let is_near = match &regular {
        Some(regular) => matches!(regular.step, Some(0 | 4)),
        None => rises_slowly(at),
    };
    let is_far = !is_near && regular.as_ref().is_none_or(|regular| is_far(at, regular, fields));
    let buffer = at.memories.lane_buffers.iter().find(|buffer| buffer.serves(at.access));
    if let Some(buffer) = buffer.filter(|_| is_far) {
        at.checked(regular.as_ref(), |_, _| Vec::new(), |_| Vec::new());
        return buffer.load(at, fields, &masks);
    }
    let lookup = TableLookup::new(at, fields);
    let by_pairs = is_far
        && at.spacing() == 1
        && at.code().supports(Opcode::GatherPairs(Mode::ANY))
        && (0..fields.len()).any(|first| pair(&fields[first..]).is_some());
    regular.take_if(|_| by_pairs);
    let hot = |at: &mut Accessor<'_, '_>, regular: &Regular| {
        prefetch(at, regular);
        match Span::of_words(at, regular, fields) {
            Some(span) => interleave::load(at, regular, &span, fields, &masks),
            None => {
                fields.iter().flat_map(|field| load_regular(at, regular, field, &masks)).collect()
            }
        }
    };
    let irregular = |at: &mut Accessor<'_, '_>| {
        if by_pairs {
            return load_pairs(at, fields, &masks);
        }
        let overhanging = Regular::overhanging(at);
        let load = |field| match &overhanging {
            Some(regular) if regular.step == Some(0) => {
                load_active_rows(at, regular, field, &masks)
            }
            Some(regular) if has_masked_form(at, regular, field) => {
                load_masked(at.code(), regular, field, &masks)
            }
            _ => load_scattered(at, field, &masks, is_near),
        };
        fields.iter().flat_map(load).collect()
    };
    at.checked(regular.as_ref(), hot, |at| match lookup.filter(|_| regular.is_none()) {
        Some(lookup) => lookup.load(at, fields, irregular),
        None => irregular(at),
    })
}

/// Whether the lanes lie so that only a gather reaches them.
fn is_far(at: &Accessor<'_, '_>, regular: &Regular, fields: &[Field]) -> bool {
    regular.step.is_none_or(|step| step.abs() > max_shuffled_stride(at.values.gang.lanes))
        && !fields.iter().any(|field| transpose::suits(at, regular, field))
}

/// How many of the first `fields` make up two words side by side, if any do.
fn pair(fields: &[Field]) -> Option<usize> {
    match fields {
        [first, ..] if first.ty.words() == 2 => Some(1),
        [first, second, ..] if second.ty.words() == 1 => {
            (second.offset == first.offset + 4).then_some(2)
        }
        _ => None,
    }
}

/// A gather takes as long for each lane whether that has one word or two.
fn load_pairs(at: &mut Accessor<'_, '_>, mut fields: &[Field], masks: &[VReg]) -> Vec<VReg> {
    let (scattered, values, mut registers) = (Scattered::new(at), &mut *at.values, Vec::new());
    while let [first, ..] = fields {
        let (count, mut seconds) = (pair(fields), Vec::new());
        for (part, &mask) in masks.iter().enumerate() {
            let lanes = scattered.lanes(&mut values.code, part, first.offset);
            match count {
                None => registers.push(gather(values, lanes, mask)),
                Some(1) => registers.extend(gather_pairs(values, lanes, mask)),
                Some(_) => {
                    let pairs = gather_pairs(values, lanes, mask);
                    let [first, second] = values.code.split_words(pairs);
                    registers.push(first);
                    seconds.push(second);
                }
            }
        }
        registers.extend(seconds);
        fields = &fields[count.unwrap_or(1)..];
    }
    registers
}

pub(super) fn has_masked_form(at: &Accessor<'_, '_>, regular: &Regular, field: &Field) -> bool {
    regular.is_contiguous(field.ty)
        && at.values.code.supports(Opcode::LoadMasked(Size::Word, Mode::ANY))
}

/// The address and the mask of each vector of a contiguous part.
pub(super) fn vectors_of_part(
    code: &mut MirBuilder<'_>,
    regular: &Regular,
    field: &Field,
    (part, mask): (usize, VReg),
) -> Vec<(Pointer, VReg)> {
    let first = regular.part_pointer(code, part, field.offset);
    if field.ty.words() == 1 {
        return vec![(first, mask)];
    }
    let second = code.displace(first, code.vector_bytes().into());
    vec![(first, code.mask_half(mask, 0)), (second, code.mask_half(mask, 1))]
}

/// The registers of a part of the field, from a vector for the word at each of its offsets.
pub(super) fn combine_words<'a, E: Emitter<'a>>(
    emitter: &mut E,
    field: &Field,
    mut load: impl FnMut(&mut E, u32) -> VReg,
) -> Vec<VReg> {
    let low = load(emitter, field.offset);
    if field.ty.words() == 1 {
        return vec![low];
    }
    let high = load(emitter, field.offset + 4);
    emitter.code().join_words([low, high]).to_vec()
}

/// One scalar of type `ty` for a whole row, in the layout of `node`.
pub(in crate::vectorize) fn load_shared(
    values: &mut GangValues<'_>,
    node: Node,
    ty: Type,
    pointer: Pointer,
) -> Vec<VReg> {
    let count = match values.layout(node) {
        RowLayout::Scalar => return vec![values.code.load_as(ty, pointer)],
        RowLayout::Splat => 1,
        RowLayout::Parts(count) => count * values.gang.columns,
    };
    vec![values.code.load_splat(ty, pointer); count]
}

/// One scalar for each row.
pub(super) fn load_rows(
    at: &mut Accessor<'_, '_>,
    regular: &Regular,
    field: &Field,
    masks: &[VReg],
) -> Vec<VReg> {
    if masks.iter().any(|&mask| at.is_idle(mask)) {
        return load_active_rows(at, regular, field, masks);
    }
    let load = |part| {
        let pointer = regular.part_pointer(&mut at.values.code, part, field.offset);
        load_shared(at.values, field.node, field.ty, pointer)
    };
    (0..masks.len()).step_by(regular.columns()).flat_map(load).collect()
}

/// A row that has no active lane may point anywhere, so it reads the frame instead.
pub(super) fn load_active_rows(
    at: &mut Accessor<'_, '_>,
    regular: &Regular,
    field: &Field,
    masks: &[VReg],
) -> Vec<VReg> {
    let (columns, frame) = (regular.columns(), at.code().in_frame(0));
    let load = |(row, masks)| {
        let code = at.code();
        let pointer = regular.part_pointer(code, row * columns, field.offset);
        let (address, is_active) = (code.address_of(pointer), code.any_lane(masks));
        let frame = code.address_of(frame);
        let safe = code.choose(is_active, address, frame);
        let safe = code.at(safe);
        load_shared(at.values, field.node, field.ty, safe)
    };
    masks.chunks(columns).enumerate().flat_map(load).collect()
}

fn load_regular(
    at: &mut Accessor<'_, '_>,
    regular: &Regular,
    field: &Field,
    masks: &[VReg],
) -> Vec<VReg> {
    if regular.step == Some(0) {
        return load_rows(at, regular, field, masks);
    }
    if !masks.iter().any(|&mask| at.is_idle(mask)) && transpose::suits(at, regular, field) {
        return transpose::load(at, regular, field);
    }
    let mut registers = Vec::new();
    for (part, &mask) in masks.iter().enumerate() {
        if at.is_idle(mask) {
            registers
                .extend(vec![at.code().undefined(RegClass::Vector); field.ty.words() as usize]);
        } else if regular.is_contiguous(field.ty) {
            for (pointer, _) in vectors_of_part(at.code(), regular, field, (part, mask)) {
                registers.push(load_vector(at, pointer));
            }
        } else {
            registers.extend(combine_words(at.values, field, |values, offset| {
                let code = &mut values.code;
                if regular.step == Some(4) {
                    let first = regular.part_pointer(code, part, offset);
                    return code.read(Opcode::LoadVector, first, &[]);
                }
                let (lanes, full) = (regular.lanes(code, part, offset), code.uniform_mask(true));
                gather(values, lanes, full)
            }));
        }
    }
    registers
}

fn load_masked(
    code: &mut MirBuilder<'_>,
    regular: &Regular,
    field: &Field,
    masks: &[VReg],
) -> Vec<VReg> {
    let (size, mut registers) = (Size::of(field.ty), Vec::new());
    for part in masks.iter().copied().enumerate() {
        for (pointer, mask) in vectors_of_part(code, regular, field, part) {
            registers.push(code.read(|mode| Opcode::LoadMasked(size, mode), pointer, &[mask]));
        }
    }
    registers
}

/// Whether only the last index varies along a row, as a quotient of the position.
fn rises_slowly(at: &Accessor<'_, '_>) -> bool {
    let Some((last, others)) = at.access.indices.split_last() else { return false };
    let stride = |node| at.values.divergence[node].stride;
    let is_quotient = matches!(
        at.values.function[last.node].applied(),
        Some((Op::Div | Op::Shr, &[a, b])) if stride(a) == Some(1) && stride(b) == Some(0)
    );
    is_quotient
        && last.stride == Stride::Bytes(4)
        && others.iter().all(|index| stride(index.node) == Some(0))
}

/// With `is_near`, the lanes of a part are mostly within one vector's worth of memory.
fn load_scattered(
    at: &mut Accessor<'_, '_>,
    field: &Field,
    masks: &[VReg],
    is_near: bool,
) -> Vec<VReg> {
    let scattered = Scattered::new(at);
    let is_near = is_near
        && at.view().is_some()
        && at.access.unit == 4
        && at.code().supports(Opcode::Permute);
    let load = |(part, &mask)| {
        combine_words(at, field, |at, offset| {
            short_array::load(at, part, offset).unwrap_or_else(|| {
                let lanes = scattered.lanes(at.code(), part, offset);
                if is_near {
                    gather_nearby(at, lanes, mask)
                } else {
                    gather(at.values, lanes, mask)
                }
            })
        })
    };
    masks.iter().enumerate().flat_map(load).collect()
}
