//! Help for the caches, where the variant asks for it: prefetches, and stores that bypass them.

use amp_core::ir::{Op, Type};

use super::{Accessor, address::Regular, load::vectors_of_part};
use crate::{
    mir::{Emitter, MAX_VECTOR_BYTES, MirBuilder, Mode, Opcode, Pointer, Size, VReg},
    ssa::Field,
};

/// About this many cache lines of each access are on their way at a time.
const LINES_AHEAD: usize = 16;

/// The processor itself notices a run that is much longer.
const LINES_OF_A_RUN: usize = 2;

/// Takes it that the access will move on as it did since its last time.
pub(super) fn prefetch(at: &mut Accessor<'_, '_>, regular: &Regular) {
    if at.values.gang.lanes == 1 || !prefetches(at) {
        return;
    }
    let (rows, width, code) = (at.rows(), at.values.gang.width(), at.code());
    let places: Vec<_> = match regular.step {
        Some(step @ 1..=16) => {
            let lanes = (0..width).step_by(MAX_VECTOR_BYTES as usize / step as usize);
            (0..rows).flat_map(|row| lanes.clone().map(move |lane| [row, lane])).collect()
        }
        None if regular.rows_are_adjacent => (0..width).map(|lane| [0, lane]).collect(),
        _ => return,
    };
    let first = regular.lane_pointer(code, [0, 0], 0);
    let (now, slot) = (code.address_of(first), code.frame().reserve(8));
    let slot = code.in_frame(slot);
    let before = code.load(Size::Double, slot);
    code.store(Size::Double, slot, now);
    let step = code.scalar(Op::Sub, Type::U64, now, before);
    let iterations = LINES_AHEAD.div_ceil(places.len());
    let ahead = code.scalar_with(Op::Mul, Type::U64, step, iterations as i64);
    for place in places {
        let Pointer { base, index, mode } = regular.lane_pointer(code, place, 0);
        let bytes = code.scalar_with(Op::Mul, Type::U64, index, mode.scale.into());
        let index = code.scalar(Op::Add, Type::U64, bytes, ahead);
        code.write(Opcode::Prefetch, Pointer { base, index, mode: Mode { scale: 1, ..mode } }, &[]);
    }
}

/// Asks for what follows the run of memory that a scalar loop is about to go through. That is
/// likely to be the next items'.
pub(in crate::vectorize) fn prefetch_run(at: &mut Accessor<'_, '_>) {
    if prefetches(at)
        && let Some(regular) = Regular::find(at)
    {
        let first = regular.lane_pointer(at.code(), [0, 0], 0);
        for line in LINES_AHEAD..LINES_AHEAD + LINES_OF_A_RUN {
            let ahead = at.code().displace(first, line as i64 * i64::from(MAX_VECTOR_BYTES));
            at.code().write(Opcode::Prefetch, ahead, &[]);
        }
    }
}

fn prefetches(at: &mut Accessor<'_, '_>) -> bool {
    let is_wanted =
        at.values.key.hints.prefetches && at.code().supports(Opcode::Prefetch(Mode::ANY));
    is_wanted && !at.is_private() && !at.code().is_cold()
}

/// Whether the store should bypass the caches.
pub(super) fn is_streamed(at: &Accessor<'_, '_>) -> bool {
    let is_chosen = |view| view < 64 && at.values.key.hints.streamed_views >> view & 1 != 0;
    at.view().is_some_and(is_chosen)
        && at.is_full()
        && at.values.code.supports(Opcode::StreamVector(Mode::ANY))
}

pub(super) fn stream_contiguous(at: &mut Accessor<'_, '_>, regular: &Regular, field: &Field) {
    let (mut rows, mut stores) = (Vec::new(), Vec::new());
    for (part, mask) in at.busy_parts() {
        let places = vectors_of_part(at.code(), regular, field, (part, mask));
        rows.extend((part % regular.columns() == 0).then_some(places[0].0));
        let pointers = places.into_iter().map(|(pointer, _)| pointer);
        stores.extend(pointers.zip(at.values.part(field.node, part)));
    }
    let is_aligned = regular.are_aligned(at.code(), &rows);
    store_whole_vectors(at, is_aligned, &stores);
}

pub(super) fn store_whole_vectors(
    at: &mut Accessor<'_, '_>,
    is_aligned: VReg,
    stores: &[(Pointer, VReg)],
) {
    let store_by = |opcode: fn(Mode) -> Opcode| {
        move |code: &mut MirBuilder<'_>| {
            stores.iter().for_each(|&(pointer, vector)| code.write(opcode, pointer, &[vector]));
        }
    };
    let cached = store_by(Opcode::StoreVector);
    match is_streamed(at) {
        true => at.code().choose_path(&[is_aligned], store_by(Opcode::StreamVector), cached),
        false => cached(at.code()),
    }
}
