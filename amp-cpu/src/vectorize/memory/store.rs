//! Chooses how to store, and stores words that lie at one place or side by side.

use super::{
    Accessor,
    address::{Regular, Scattered},
    gather::{LaneAddresses, scatter},
    hints::{is_streamed, prefetch, stream_contiguous},
    interleave,
    load::{has_masked_form, vectors_of_part},
    short_array, subword, transpose,
};
use crate::{
    mir::{Emitter, Opcode, Pointer, RegClass, Size, VReg},
    ssa::Field,
    vectorize::values::GangValues,
};

pub(in crate::vectorize) fn store(at: &mut Accessor<'_, '_>, fields: &[Field]) {
    let is_narrow = fields.first().is_some_and(Field::is_narrow);
    let regular = Regular::find(at);
    let hot = |at: &mut Accessor<'_, '_>, regular: &Regular| {
        if !is_streamed(at) {
            prefetch(at, regular);
        }
        if is_narrow {
            subword::store_regular(at, regular, fields);
        } else if !interleave::store(at, regular, fields) {
            fields.iter().for_each(|field| store_regular(at, regular, field));
        }
        Vec::new()
    };
    at.checked(regular.as_ref(), hot, |at| {
        let overhanging = Regular::overhanging(at);
        if is_narrow {
            subword::store_irregular(at, overhanging.as_ref(), fields);
            return Vec::new();
        }
        for field in fields {
            match overhanging.as_ref().filter(|regular| has_masked_form(at, regular, field)) {
                Some(regular) => store_contiguous(at, regular, field, false),
                None => store_scattered(at, field),
            }
        }
        Vec::new()
    });
}

/// The offset of each word of the field, with its vector in a part.
fn words_of(values: &mut GangValues<'_>, field: &Field, part: usize) -> Vec<(u32, VReg)> {
    let value = values.part(field.node, part);
    match field.ty.words() {
        1 => vec![(field.offset, value[0])],
        _ => (field.offset..).step_by(4).zip(values.code.split_words(value)).collect(),
    }
}

/// Stores a scalar if all items have the same value for the same place, and says whether so.
pub(super) fn store_once(at: &mut Accessor<'_, '_>, regular: &Regular, field: &Field) -> bool {
    let is_one_value =
        regular.step == Some(0) && at.rows() == 1 && at.values.is_uniform(field.node);
    if is_one_value {
        let pointer = regular.part_pointer(at.code(), 0, field.offset);
        let value = at.values.scalar(field.node, 0);
        at.code().store_as(field.ty, pointer, value);
    }
    is_one_value
}

fn store_regular(at: &mut Accessor<'_, '_>, regular: &Regular, field: &Field) {
    if store_once(at, regular, field) {
        return;
    }
    if at.is_full() && transpose::suits(at, regular, field) {
        return transpose::store(at, regular, field);
    }
    if regular.is_contiguous(field.ty) {
        return match is_streamed(at) {
            true => stream_contiguous(at, regular, field),
            false => store_contiguous(at, regular, field, true),
        };
    }
    for (part, mask) in at.busy_parts() {
        for (offset, vector) in words_of(at.values, field, part) {
            if regular.step == Some(4) {
                let first = regular.part_pointer(at.code(), part, offset);
                store_vector(at, Size::Word, first, mask, vector);
            } else {
                let lanes = regular.lanes(at.code(), part, offset);
                scatter(at.values, lanes, mask, vector);
            }
        }
    }
}

fn store_contiguous(at: &mut Accessor<'_, '_>, regular: &Regular, field: &Field, is_inside: bool) {
    let size = Size::of(field.ty);
    for (part, mask) in at.busy_parts() {
        let value = at.values.part(field.node, part);
        let places = vectors_of_part(at.code(), regular, field, (part, mask));
        for ((pointer, mask), vector) in places.into_iter().zip(value) {
            match is_inside {
                true => store_vector(at, size, pointer, mask, vector),
                false => at.code().write(
                    |mode| Opcode::StoreMasked(size, mode),
                    pointer,
                    &[vector, mask],
                ),
            }
        }
    }
}

/// Writes the active lanes of a vector whose whole place is in bounds.
pub(super) fn store_vector(
    at: &mut Accessor<'_, '_>,
    size: Size,
    pointer: Pointer,
    mask: VReg,
    mut vector: VReg,
) {
    let (is_private, values) = (at.is_private(), &mut *at.values);
    if is_private && !values.code.is_full(mask) {
        // A load that follows soon cannot take its value from a masked store.
        let old = values.code.read(Opcode::LoadVector, pointer, &[]);
        vector = values.code.blend(size, mask, vector, old);
    }
    let whole =
        |values: &mut GangValues<'_>| values.code.write(Opcode::StoreVector, pointer, &[vector]);
    let masked = |values: &mut GangValues<'_>| {
        if values.code.supports(Opcode::StoreMasked(size, pointer.mode)) {
            values.code.write(|mode| Opcode::StoreMasked(size, mode), pointer, &[vector, mask]);
        } else {
            let lanes = LaneAddresses::even(&mut values.code, pointer, 4, 4);
            scatter(values, lanes, mask, vector);
        }
    };
    if is_private || values.code.is_full(mask) {
        whole(values);
    } else if values.code.mask_class() == RegClass::Mask {
        masked(values);
    } else {
        // Without mask registers a masked store is slow, even when all lanes are set.
        let all_active = values.code.every_lane(mask);
        values.choose_path(&[all_active], whole, masked);
    }
}

fn store_scattered(at: &mut Accessor<'_, '_>, field: &Field) {
    let scattered = Scattered::new(at);
    for (part, mask) in at.busy_parts() {
        for (offset, vector) in words_of(at.values, field, part) {
            if !short_array::store(at, part, offset, vector) {
                let lanes = scattered.lanes(at.code(), part, offset);
                scatter(at.values, lanes, mask, vector);
            }
        }
    }
}
