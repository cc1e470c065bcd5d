//! Fields of 8 and 16 bits. In registers each has a word, so a load extends and a store truncates.
//!
//! Neither touches a byte outside the memory, and a store writes no byte but its own.

use amp_core::ir::{Op, Type};

use super::{
    Accessor,
    address::{Regular, Scattered},
    gather::{LaneAddresses, load_by_lane, store_by_lane, unless_idle},
    hints::{prefetch, store_whole_vectors},
    interleave::Span,
    load::{load_active_rows, load_rows},
    lookup::TableLookup,
    store::store_once,
};
use crate::{
    mir::{BytePick, Emitter, MirBuilder, Mode, Opcode, Pointer, RegClass, Size, VReg},
    ssa::Field,
    vectorize::packed,
};

/// Defines a node that is packed in lanes of `bits`.
pub(super) fn load_packed(at: &mut Accessor<'_, '_>, field: &Field, bits: u32) {
    let (parts, range) = (32 / bits as usize, at.values.function[field.node].range);
    let directly = |at: &mut Accessor<'_, '_>, regular: &Regular| {
        let masks = at.row_masks();
        let suits = regular.is_contiguous(field.ty) && !masks.iter().any(|&mask| at.is_idle(mask));
        let load = |part| {
            let pointer = regular.part_pointer(at.code(), part, field.offset);
            match field.ty.bits() == bits {
                true => at.code().read(Opcode::LoadVector, pointer, &[]),
                false => at.code().read(
                    |mode| Opcode::LoadExtend(field.ty, Type::U16, mode),
                    pointer,
                    &[],
                ),
            }
        };
        suits.then(|| (0..masks.len()).step_by(parts).map(load).collect())
    };
    let pack = |code: &mut MirBuilder<'_>, words| code.truncate_all(words, 32, bits, Some(range));
    let vectors = load(at, std::slice::from_ref(field), directly, pack);
    for (row, vectors) in vectors.chunks(at.values.gang.columns / parts).enumerate() {
        at.values.define_packed(field.node, row, vectors.to_vec());
    }
}

/// The registers that `directly` gives for regular rows, or else those that `convert` makes of the
/// fields' words.
pub(super) fn load(
    at: &mut Accessor<'_, '_>,
    fields: &[Field],
    directly: impl FnOnce(&mut Accessor<'_, '_>, &Regular) -> Option<Vec<VReg>>,
    convert: impl Fn(&mut MirBuilder<'_>, Vec<VReg>) -> Vec<VReg>,
) -> Vec<VReg> {
    let (regular, masks) = (Regular::find(at), at.row_masks());
    let words_of = |at: &mut Accessor<'_, '_>, regular: &Regular| {
        if regular.step == Some(0) {
            return fields.iter().flat_map(|field| load_rows(at, regular, field, &masks)).collect();
        }
        let span = Span::of_bytes(at, regular, fields);
        by_field(&masks, fields.len(), |part, mask| match &span {
            _ if at.is_idle(mask) => vec![at.code().undefined(RegClass::Vector); fields.len()],
            _ if fields.iter().all(|field| regular.is_contiguous(field.ty)) => {
                let load = |field: &Field| {
                    let pointer = regular.part_pointer(at.code(), part, field.offset);
                    let opcode = |mode| Opcode::LoadExtend(field.ty, Type::U32, mode);
                    at.code().read(opcode, pointer, &[])
                };
                fields.iter().map(load).collect()
            }
            Some(span) => {
                let lowest = span.pointer(at.code(), regular, part);
                load_span(at.code(), lowest, span, fields)
            }
            None => {
                let (lanes, full) =
                    (regular.lanes(at.code(), part, 0), at.code().uniform_mask(true));
                gather(at, lanes, full, fields)
            }
        })
    };
    let irregular = |at: &mut Accessor<'_, '_>| {
        if let Some(rows) = Regular::overhanging(at).filter(|rows| rows.step == Some(0)) {
            return fields
                .iter()
                .flat_map(|field| load_active_rows(at, &rows, field, &masks))
                .collect();
        }
        let scattered = Scattered::new(at);
        by_field(&masks, fields.len(), |part, mask| {
            let lanes = scattered.lanes(at.code(), part, 0);
            gather(at, lanes, mask, fields)
        })
    };
    let lookup = TableLookup::new(at, fields).filter(|_| regular.is_none());
    let hot = |at: &mut Accessor<'_, '_>, regular: &Regular| {
        prefetch(at, regular);
        directly(at, regular).unwrap_or_else(|| {
            let words = words_of(at, regular);
            convert(at.code(), words)
        })
    };
    at.checked(regular.as_ref(), hot, |at| {
        let words = match lookup {
            Some(lookup) => lookup.load(at, fields, irregular),
            None => irregular(at),
        };
        convert(at.code(), words)
    })
}

/// All parts of the first field, then of the next, from what `load` gives for each part.
fn by_field(
    masks: &[VReg],
    fields: usize,
    mut load: impl FnMut(usize, VReg) -> Vec<VReg>,
) -> Vec<VReg> {
    let parts: Vec<_> = masks.iter().enumerate().map(|(part, &mask)| load(part, mask)).collect();
    (0..fields).flat_map(|field| parts.iter().map(move |part| part[field])).collect()
}

fn load_span(
    code: &mut MirBuilder<'_>,
    lowest: Pointer,
    span: &Span,
    fields: &[Field],
) -> Vec<VReg> {
    // The last piece is moved back so that it ends with the span.
    let piece = (1 << span.bytes.ilog2()).min(code.vector_bytes() as usize);
    let load = |start: usize| {
        let start = start.min(span.bytes - piece);
        let pointer = code.displace(lowest, start as i64);
        (code.load_low(piece, pointer), start)
    };
    let pieces: Vec<_> = (0..span.bytes).step_by(piece).map(load).collect();
    let extend = |field: &Field| {
        // A signed value goes to the top of its word, for a shift to bring down.
        let spare = 4 - field.ty.bytes();
        let first = if field.ty.is_signed() { spare } else { 0 };
        let pick = |position: usize| {
            let byte =
                (position as u32 % 4).checked_sub(first).filter(|&byte| byte < field.ty.bytes())?;
            let source = span.position(position / 4, field.offset + byte);
            let (vector, start) = pieces[source / piece];
            Some((vector, source - start))
        };
        let picks: Vec<_> = (0..code.vector_bytes() as usize).map(pick).collect();
        let words = code.spread_bytes(&picks);
        code.lanewise_with(Op::Shr, Type::I32, words, (8 * first).into())
    };
    fields.iter().map(extend).collect()
}

/// Each field of the lanes of `mask`.
fn gather(
    at: &mut Accessor<'_, '_>,
    lanes: LaneAddresses,
    mask: VReg,
    fields: &[Field],
) -> Vec<VReg> {
    if at.is_idle(mask) {
        return vec![at.code().splat_bits(Size::Word, 0); fields.len()];
    }
    let past = |code: &mut MirBuilder<'_>, offset: u32| LaneAddresses {
        start: code.displace(lanes.start, offset.into()),
        ..lanes
    };
    let by_lane = |at: &mut Accessor<'_, '_>| {
        let load = |field: &Field| {
            let lanes = past(at.code(), field.offset);
            let words = load_by_lane(at.code(), field.ty, lanes, mask);
            // The range of the type holds in idle lanes too.
            if at.values.code.is_full(mask) { words } else { at.code().extract(field.ty, words, 0) }
        };
        fields.iter().map(load).collect()
    };
    if !at.code().supports(Opcode::Gather(Mode::ANY)) {
        return by_lane(at);
    }
    let by_words = |at: &mut Accessor<'_, '_>| {
        let mut last = None;
        let load = |field: &Field| {
            let holds_field = |&(start, _): &(u32, _)| {
                start <= field.offset && field.offset + field.ty.bytes() <= start + 4
            };
            let (start, words) = last.filter(holds_field).unwrap_or_else(|| {
                let lanes = past(at.code(), field.offset);
                (field.offset, gather_clamped(at, lanes, mask))
            });
            last = Some((start, words));
            at.code().extract(field.ty, words, field.offset - start)
        };
        fields.iter().map(load).collect()
    };
    let start = at.start();
    let has_a_word = at.has_room(start, 4);
    at.either(&[has_a_word], by_words, by_lane)
}

/// The word that starts at each byte address, as far as it lies in the memory. Near the end of that,
/// a lane reads the memory's last word, and shifts it down.
fn gather_clamped(at: &mut Accessor<'_, '_>, lanes: LaneAddresses, mask: VReg) -> VReg {
    let (end, code) = (at.end(), at.code());
    let past_first = code.displace(lanes.start, 4);
    let past_first = code.address_of(past_first);
    let last = code.scalar(Op::Sub, Type::U64, end, past_first);
    let last = code.splat(Size::Word, last);
    let offsets = code.lanewise(Op::Min, Type::I32, &[lanes.offsets, last]);
    let excess = code.lanewise(Op::Sub, Type::U32, &[lanes.offsets, offsets]);
    let pointer = LaneAddresses { offsets, ..lanes }.pointer(code);
    let words = unless_idle(at.values, mask, &[offsets], |code| {
        vec![code.read(Opcode::Gather, pointer, &[mask])]
    });
    at.code().shift_down_by_bytes(words[0], excess)
}

pub(super) fn store_regular(at: &mut Accessor<'_, '_>, regular: &Regular, fields: &[Field]) {
    if fields.iter().all(|field| at.values.is_uniform(field.node))
        && fields.iter().all(|field| store_once(at, regular, field))
    {
        return;
    }
    match fields {
        [field]
            if regular.is_contiguous(field.ty)
                && regular.columns().is_multiple_of(4 / field.ty.bytes() as usize) =>
        {
            let tests: Vec<_> =
                at.mask.iter().map(|&mask| at.values.code.every_lane(mask)).collect();
            at.choose_path(
                &tests,
                |at| store_packed(at, regular, field),
                |at| store_parts(at, regular, fields),
            );
        }
        _ => store_parts(at, regular, fields),
    }
}

/// Whole vectors of a contiguous field. All lanes must be active.
fn store_packed(at: &mut Accessor<'_, '_>, regular: &Regular, field: &Field) {
    let (mut rows, mut stores) = (Vec::new(), Vec::new());
    for row in 0..at.values.gang.rows {
        let (vectors, code) =
            (packed::for_store(at.values, field.node, row, field.ty.bits()), at.code());
        let first = regular.part_pointer(code, row * regular.columns(), field.offset);
        let offsets = (0..).step_by(code.vector_bytes() as usize);
        stores.extend(offsets.map(|offset| code.displace(first, offset)).zip(vectors));
        rows.push(first);
    }
    let is_aligned = regular.are_aligned(at.code(), &rows);
    store_whole_vectors(at, is_aligned, &stores);
}

fn store_parts(at: &mut Accessor<'_, '_>, regular: &Regular, fields: &[Field]) {
    let span = Span::of_bytes(at, regular, fields);
    let is_dense = fields.iter().map(|field| i64::from(field.ty.bytes())).sum::<i64>()
        == regular.step.map_or(0, i64::abs);
    let can_mask = at.code().supports(Opcode::StoreBytesMasked(Mode::ANY));
    for (part, mask) in at.busy_parts() {
        let (stored, code) = (stored_in(at, fields, part), at.code());
        let by_lane = |code: &mut MirBuilder<'_>| {
            let lanes = regular.lanes(code, part, 0);
            store_by_lane(code, lanes, mask, &stored);
        };
        let whole = |code: &mut MirBuilder<'_>| match (&span, &stored[..]) {
            (Some(span), _) => {
                let lowest = span.pointer(code, regular, part);
                store_dense(code, lowest, span, &stored);
            }
            (None, &[(offset, ty, vector)]) => {
                let (pointer, packed) = (
                    regular.part_pointer(code, part, offset),
                    code.truncate_all(vec![vector], 32, ty.bits(), None)[0],
                );
                code.store_low(code.lanes() * ty.bytes() as usize, pointer, packed);
            }
            _ => unreachable!("only one contiguous field is stored without a span"),
        };
        let is_contiguous = matches!(fields, [field] if regular.is_contiguous(field.ty));
        match &span {
            Some(span) if can_mask && !(is_dense && code.is_full(mask)) => {
                let lowest = span.pointer(code, regular, part);
                store_masked(code, lowest, span, mask, &stored);
            }
            _ if is_contiguous || is_dense && span.is_some() => {
                let all_active = code.every_lane(mask);
                code.choose_path(&[all_active], whole, by_lane);
            }
            _ => by_lane(code),
        }
    }
}

/// For lanes that may be out of bounds if they are idle.
pub(super) fn store_irregular(
    at: &mut Accessor<'_, '_>,
    overhanging: Option<&Regular>,
    fields: &[Field],
) {
    let can_mask = at.code().supports(Opcode::StoreBytesMasked(Mode::ANY));
    let span = overhanging
        .filter(|_| can_mask)
        .and_then(|rows| Some((rows, Span::of_bytes(at, rows, fields)?)));
    let scattered = Scattered::new(at);
    for (part, mask) in at.busy_parts() {
        let (stored, code) = (stored_in(at, fields, part), at.code());
        if let Some((rows, span)) = &span {
            let lowest = span.pointer(code, rows, part);
            store_masked(code, lowest, span, mask, &stored);
        } else {
            let lanes = scattered.lanes(code, part, 0);
            store_by_lane(code, lanes, mask, &stored);
        }
    }
}

/// Each field's offset and type, with its vector in a part.
fn stored_in(at: &mut Accessor<'_, '_>, fields: &[Field], part: usize) -> Vec<(u32, Type, VReg)> {
    fields
        .iter()
        .map(|field| (field.offset, field.ty, at.values.part(field.node, part)[0]))
        .collect()
}

/// For each byte of the span, the byte of a vector that goes there, if any.
fn sources(lanes: usize, span: &Span, stored: &[(u32, Type, VReg)]) -> Vec<BytePick> {
    let mut picks = vec![None; span.bytes.next_multiple_of(4)];
    for &(offset, ty, vector) in stored {
        for (lane, byte) in
            (0..lanes).flat_map(|lane| (0..ty.bytes()).map(move |byte| (lane, byte)))
        {
            picks[span.position(lane, offset + byte)] = Some((vector, 4 * lane + byte as usize));
        }
    }
    picks
}

/// Writes all of a span, in pieces whose sizes are powers of two.
fn store_dense(
    code: &mut MirBuilder<'_>,
    lowest: Pointer,
    span: &Span,
    stored: &[(u32, Type, VReg)],
) {
    let words = code.collect_bytes(&sources(code.lanes(), span, stored));
    let mut start = 0;
    while start < words.len() {
        let count = (1 << (words.len() - start).ilog2()).min(code.lanes());
        let (pointer, piece) =
            (code.displace(lowest, 4 * start as i64), code.shuffle(&words[start..][..count]));
        code.store_low(4 * count, pointer, piece);
        start += count;
    }
}

/// Writes the fields of the lanes of `mask`, under a mask of bytes.
fn store_masked(
    code: &mut MirBuilder<'_>,
    lowest: Pointer,
    span: &Span,
    mask: VReg,
    stored: &[(u32, Type, VReg)],
) {
    let (lanes, [set, clear]) =
        (code.lanes(), [u64::MAX, 0].map(|bits| code.splat_bits(Size::Word, bits)));
    let (picks, active) = (sources(lanes, span, stored), code.blend(Size::Word, mask, set, clear));
    let flags: Vec<_> = picks.iter().map(|pick| pick.map(|(_, byte)| (active, byte))).collect();
    let (words, flags) = (code.collect_bytes(&picks), code.collect_bytes(&flags));
    for (piece, (words, flags)) in words.chunks(lanes).zip(flags.chunks(lanes)).enumerate() {
        let is_stored =
            |byte: usize| picks.get(4 * piece * lanes + byte).is_some_and(Option::is_some);
        let mut wanted = code.bytes_of(|byte| if is_stored(byte) { 0xff } else { 0 });
        if !code.is_full(mask) {
            let flags = code.shuffle(flags);
            wanted = code.lanewise(Op::And, Type::U32, &[flags, wanted]);
        }
        let (pointer, vector) =
            (code.displace(lowest, (4 * piece * lanes) as i64), code.shuffle(words));
        code.write(Opcode::StoreBytesMasked, pointer, &[vector, wanted]);
    }
}
