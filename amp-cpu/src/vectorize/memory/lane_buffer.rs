//! Loads by which each lane goes along a run of memory of its own, as in a matrix times a vector.
//!
//! Rather than gather in each iteration, the code now and then loads a vector from each run, and
//! transposes those into a buffer for the next iterations.

use amp_core::ir::{Kernel, Op, Space, Type};

use super::{
    Accessor,
    address::Scattered,
    gather::{LaneAddresses, gather},
    load::combine_words,
};
use crate::{
    mir::{Emitter, MirBuilder, Opcode, Pointer, Size, VReg},
    ssa::{Access, Body, Count, Field, Inst, Node, Stride},
    vectorize::{Divergence, values::GangValues},
};

/// For fewer iterations, gathers are quicker.
const MIN_ITERATIONS: u64 = 4;

/// More buffers would not stay in the nearest cache.
const MAX_BUFFERS: usize = 64;

/// The loads of a loop that could be buffered in vectors of `lanes`, with the words that each moves
/// on by.
pub(crate) fn bufferable_loads<'a>(
    kernel: &Kernel,
    divergence: &Divergence,
    (count, body): (&Count<'_>, &'a Body),
    lanes: usize,
) -> Vec<(&'a Access, u32)> {
    let is_view = |access: &Access| {
        matches!(kernel.memories[access.memory.index()].space, Space::View { .. })
    };
    let candidate = |inst: &'a Inst| {
        let Inst::Load(access, fields) = inst else { return None };
        let Stride::Bytes(step) = count.rising_index(access)?.stride else { return None };
        let width = fields.iter().map(Field::end).max()? - first_offset(fields);
        let is_short = step.is_power_of_two() && step as usize <= 2 * lanes;
        (is_view(access) && access.unit == 4 && is_short && width <= step)
            .then_some((access, step / 4))
    };
    let mut loads: Vec<_> = body.insts.iter().filter_map(candidate).take(MAX_BUFFERS).collect();
    let sees_writes = |inst: &Inst| match inst {
        Inst::Store(access, _) | Inst::Atomic(access, _) => is_view(access),
        _ => matches!(inst, Inst::Barrier),
    };
    let is_in_step =
        divergence[count.counter.node].is_uniform() && divergence[count.end].is_uniform();
    if !loads.is_empty() && (!is_in_step || body.any(&sees_writes)) {
        loads.clear();
    }
    loads
}

fn first_offset(fields: &[Field]) -> u32 {
    fields.iter().map(|field| field.offset).min().unwrap_or(0)
}

/// Goes in front of a loop.
pub(in crate::vectorize) fn start_lane_buffers<'a>(
    values: &mut GangValues<'_>,
    count: &Count<'_>,
    body: &'a Body,
) -> Vec<LaneBuffer<'a>> {
    let (lanes, code) = (values.gang.lanes, &mut values.code);
    let start = |(access, words)| {
        let (used, all) = (code.frame().reserve(8), code.constant(lanes as u64));
        let slot = code.in_frame(used);
        code.store(Size::Word, slot, all);
        LaneBuffer { access, words, counter: count.counter.node, end: count.end, used }
    };
    let loads = bufferable_loads(values.kernel, values.divergence, (count, body), lanes);
    loads.into_iter().map(start).collect()
}

#[derive(Clone, Copy)]
pub(in crate::vectorize) struct LaneBuffer<'a> {
    access: &'a Access,
    /// How far it goes in an iteration.
    words: u32,
    counter: Node,
    end: Node,
    /// Where the frame holds how many words of the buffered runs have been used.
    used: u32,
}

impl LaneBuffer<'_> {
    pub(super) fn serves(self, access: &Access) -> bool {
        std::ptr::eq(self.access, access)
    }

    /// The registers of `fields`. The active lanes must be in bounds.
    pub(super) fn load(
        self,
        at: &mut Accessor<'_, '_>,
        fields: &[Field],
        masks: &[VReg],
    ) -> Vec<VReg> {
        let code = at.code();
        let (lanes, bytes) = (code.lanes() as u32, code.vector_bytes());
        let buffer = code.frame().reserve(masks.len() as u32 * lanes * bytes);
        let (slot, all) = (code.in_frame(self.used), code.constant(lanes.into()));
        let used = code.load(Size::Word, slot);
        let has_more = code.test(Op::Lt, Type::U32, used, all);
        let used =
            at.either(&[has_more], |_| vec![used], |at| self.refill(at, fields, masks, buffer))[0];
        let code = at.code();
        let next = code.scalar_with(Op::Add, Type::U32, used, self.words.into());
        code.store(Size::Word, slot, next);

        let (start, scale) = (code.in_frame(buffer), code.constant(bytes.into()));
        let (start, mut registers) = (code.advance(start, used, scale), Vec::new());
        for field in fields {
            for part in 0..masks.len() as u32 {
                registers.extend(combine_words(code, field, |code, offset| {
                    let vector = part * lanes + (offset - first_offset(fields)) / 4;
                    let pointer = code.displace(start, (vector * bytes).into());
                    code.read(Opcode::LoadVector, pointer, &[])
                }));
            }
        }
        registers
    }

    /// Gives how much of the buffer counts as used. Near the end of the loop or of the view, it is
    /// filled for one iteration alone.
    fn refill(
        self,
        at: &mut Accessor<'_, '_>,
        fields: &[Field],
        masks: &[VReg],
        buffer: u32,
    ) -> Vec<VReg> {
        let (scattered, code) = (Scattered::new(at), at.code());
        let (lanes, bytes) = (code.lanes() as u32, code.vector_bytes());
        let start = scattered.lanes(code, 0, first_offset(fields)).start;
        let zeros = code.splat_bits(Size::Word, 0);
        let offsets = scattered.offsets.iter().zip(masks);
        let offsets: Vec<_> =
            offsets.map(|(&offsets, &mask)| code.blend(Size::Word, mask, offsets, zeros)).collect();
        let tests = [runs_have_room(at, start, &offsets), self.goes_on_long(at.values)];
        let whole = |values: &mut GangValues<'_>| {
            transpose_runs(&mut values.code, start, &offsets, buffer);
            vec![values.code.constant(0)]
        };
        let one_iteration = |values: &mut GangValues<'_>| {
            let used = lanes - self.words;
            for ((part, &offsets), &mask) in (0..).zip(&offsets).zip(masks) {
                for offset in fields.iter().flat_map(|field| (field.offset..field.end()).step_by(4))
                {
                    let word = (offset - first_offset(fields)) / 4;
                    let start = values.code.displace(start, i64::from(word) * 4);
                    let vector = gather(values, LaneAddresses { start, offsets, unit: 4 }, mask);
                    let place = values.code.in_frame(buffer + (part * lanes + used + word) * bytes);
                    values.code.write(Opcode::StoreVector, place, &[vector]);
                }
            }
            vec![values.code.constant(used.into())]
        };
        at.values.either(&tests, whole, one_iteration)
    }

    fn goes_on_long(self, values: &mut GangValues<'_>) -> VReg {
        let [counter, end] = [self.counter, self.end].map(|node| values.scalar(node, 0));
        let (ty, code) = (Size::of(values.ty(self.counter)).unsigned(), &mut values.code);
        let (left, least) = (code.scalar(Op::Sub, ty, end, counter), code.constant(MIN_ITERATIONS));
        code.test(Op::Le, ty, least, left)
    }
}

/// Whether a whole vector at each of `offsets` past `start` ends within the view.
fn runs_have_room(at: &mut Accessor<'_, '_>, start: Pointer, offsets: &[VReg]) -> VReg {
    let (end, code) = (at.end(), at.code());
    let past = code.displace(start, code.vector_bytes().into());
    let past = code.address_of(past);
    let spare_bytes = code.scalar(Op::Sub, Type::I64, end, past);
    let spare = code.scalar_with(Op::Shr, Type::I64, spare_bytes, 2);
    let spare = code.cast_scalar(spare, Type::I64, Type::I32);
    let spare = code.splat(Size::Word, spare);
    let beyond: Vec<_> =
        offsets.iter().map(|&offsets| code.compare(Op::Lt, Type::I32, spare, offsets)).collect();
    code.no_lane(&beyond)
}

fn transpose_runs(code: &mut MirBuilder<'_>, start: Pointer, offsets: &[VReg], buffer: u32) {
    let (lanes, bytes, stash) = (code.lanes() as u32, code.vector_bytes(), code.stash(offsets));
    let span = [0, offsets.len() as u32 * lanes].map(|lane| code.constant(lane.into()));
    code.count_up(span, lanes as usize, |code, first_lane| {
        let load = |lane| {
            let (offset, scale) =
                (code.stashed_word(stash + lane * 4, first_lane), code.constant(4));
            let offset = code.load(Size::Word, offset);
            let run = code.advance(start, offset, scale);
            code.read(Opcode::LoadVector, run, &[])
        };
        let runs = (0..lanes).map(load).collect();
        let (first, scale) = (code.in_frame(buffer), code.constant(bytes.into()));
        let first = code.advance(first, first_lane, scale);
        for (word, vector) in (0..).zip(code.transpose(runs)) {
            let place = code.displace(first, word * i64::from(bytes));
            code.write(Opcode::StoreVector, place, &[vector]);
        }
    });
}
