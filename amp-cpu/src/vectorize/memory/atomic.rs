//! Atomics. On memory that only this thread touches they are plain loads and stores.

use amp_core::ir::{AtomicOp, Op, Type};

use super::{
    Accessor,
    address::{Regular, Scattered},
};
use crate::{
    mir::{Emitter, Join, Lane, MirBuilder, Opcode, Pointer, RegClass, Size, VReg},
    ssa::{Atomic, Node},
    vectorize::values::{GangValues, RowLayout},
};

/// The operation that combines the old value with the operand.
pub(crate) fn combining_op(op: AtomicOp) -> Option<Op> {
    Some(match op {
        AtomicOp::Add => Op::Add,
        AtomicOp::Sub => Op::Sub,
        AtomicOp::Min => Op::Min,
        AtomicOp::Max => Op::Max,
        AtomicOp::And => Op::And,
        AtomicOp::Or => Op::Or,
        AtomicOp::Xor => Op::Xor,
        AtomicOp::Swap | AtomicOp::CompareExchange { .. } => return None,
    })
}

/// The bits of the operand with which `op` changes nothing.
pub(crate) fn identity(op: Op, ty: Type) -> u32 {
    match (op, ty) {
        (Op::Add, Type::F32) => (-0f32).to_bits(),
        (Op::Min, Type::I32) => i32::MAX.cast_unsigned(),
        (Op::Max, Type::I32) => i32::MIN.cast_unsigned(),
        (Op::Min | Op::And, _) => u32::MAX,
        _ => 0,
    }
}

/// An operand, for a loop over lanes.
#[derive(Clone, Copy)]
enum PerLane {
    Same(VReg),
    Stashed(u32),
}

impl PerLane {
    fn new(values: &mut GangValues<'_>, node: Node) -> Self {
        if values.is_uniform(node) {
            return Self::Same(values.scalar(node, 0));
        }
        let vectors: Vec<_> =
            (0..values.gang.parts()).map(|part| values.part(node, part)[0]).collect();
        Self::Stashed(values.code.stash(&vectors))
    }

    fn read(self, code: &mut MirBuilder<'_>, lane: Lane) -> VReg {
        match self {
            Self::Same(scalar) => scalar,
            Self::Stashed(stash) => lane.read(code, stash),
        }
    }
}

/// One item's update, on the bits of its values.
#[derive(Clone, Copy)]
struct Update {
    op: AtomicOp,
    ty: Type,
    is_private: bool,
}

impl Update {
    fn next(
        self,
        code: &mut MirBuilder<'_>,
        old: VReg,
        operand: VReg,
        expected: Option<VReg>,
    ) -> VReg {
        match (combining_op(self.op), expected) {
            (Some(op), _) if self.ty.is_float() => {
                let vectors = [old, operand].map(|bits| code.splat(Size::Word, bits));
                let combined = code.lanewise(op, self.ty, &vectors);
                code.first_lane(Size::Word, combined)
            }
            (Some(op), _) => code.scalar(op, self.ty, old, operand),
            (None, Some(expected)) => {
                let is_expected = code.test(Op::Eq, Type::U32, old, expected);
                code.choose(is_expected, operand, old)
            }
            (None, None) => operand,
        }
    }

    /// Gives the old value.
    fn apply(
        self,
        code: &mut MirBuilder<'_>,
        pointer: Pointer,
        operand: VReg,
        expected: Option<VReg>,
    ) -> VReg {
        if self.is_private {
            let old = code.load(Size::Word, pointer);
            let next = self.next(code, old, operand, expected);
            code.store(Size::Word, pointer, next);
            return old;
        }
        if let Some(expected) = expected {
            return code.read(Opcode::CompareExchange, pointer, &[operand, expected]);
        }
        if self.is_sum() {
            let zero = code.constant(0);
            let change = self.next(code, zero, operand, None);
            return code.read(Opcode::FetchAdd, pointer, &[change]);
        }
        let (mut done, mut result) = (Join::default(), [code.load(Size::Word, pointer)]);
        let old = code.begin_loop(&result)[0];
        let next = self.next(code, old, operand, None);
        // An update that changes nothing need not take the cache line from the other cores.
        let changes = code.test(Op::Ne, Type::U32, next, old);
        code.jump_unless(changes, &mut done, &[old]);
        let found = code.read(Opcode::CompareExchange, pointer, &[next, old]);
        let was_overtaken = code.test(Op::Ne, Type::U32, found, old);
        code.jump_unless(was_overtaken, &mut done, &[old]);
        code.end_loop(&[found]);
        code.land(done, &mut result);
        result[0]
    }

    fn is_sum(self) -> bool {
        self.ty.is_integer() && matches!(self.op, AtomicOp::Add | AtomicOp::Sub)
    }
}

pub(in crate::vectorize) fn update(at: &mut Accessor<'_, '_>, atomic: &Atomic) {
    let update =
        Update { op: atomic.op, ty: at.values.ty(atomic.operand), is_private: at.is_private() };
    let is_scalar = at.values.gang.lanes == 1;
    let folding =
        combining_op(atomic.op).filter(|_| atomic.old.is_none() && at.code().can_permute());
    let regular = Regular::find(at).filter(|regular| match regular.step {
        Some(0) => at.is_uniform() && (is_scalar || update.is_sum() || folding.is_some()),
        Some(4) => update.is_private && combining_op(atomic.op).is_some(),
        _ => false,
    });
    let hot = |at: &mut Accessor<'_, '_>, regular: &Regular| {
        let pointer = regular.part_pointer(at.code(), 0, atomic.offset);
        match (regular.step, folding) {
            (Some(0), _) if is_scalar => update_once(at.values, update, pointer, atomic),
            (Some(0), Some(op)) => update_by_folding(at, update, op, pointer, atomic),
            (Some(0), None) => update_by_sum(at, update, pointer, atomic),
            _ => update_vectors(at, regular, atomic),
        }
    };
    let old = at.checked(regular.as_ref(), hot, |at| update_by_lane(at, update, atomic));
    at.values.unpack(atomic.old, &old);
}

/// Room for a word from each item, if the old values are wanted.
fn room_for_old(values: &mut GangValues<'_>, atomic: &Atomic) -> Option<u32> {
    let bytes = values.gang.parts() as u32 * values.code.vector_bytes();
    atomic.old.map(|_| values.code.frame().reserve(bytes))
}

fn unstash_all(values: &mut GangValues<'_>, stash: Option<u32>) -> Vec<VReg> {
    let Some(stash) = stash else { return Vec::new() };
    (0..values.gang.parts()).map(|part| values.code.unstash(stash, part)).collect()
}

fn update_once(
    values: &mut GangValues<'_>,
    update: Update,
    pointer: Pointer,
    atomic: &Atomic,
) -> Vec<VReg> {
    let operand = values.scalar(atomic.operand, 0);
    let expected = atomic.expected.map(|expected| values.scalar(expected, 0));
    let old = update.apply(&mut values.code, pointer, operand, expected);
    match atomic.old.map(|node| values.layout(node)) {
        Some(RowLayout::Splat) => vec![values.code.splat(Size::Word, old)],
        _ => vec![old],
    }
}

/// All lanes update one word and none wants the old value, so their operands are combined first.
fn update_by_folding(
    at: &mut Accessor<'_, '_>,
    update: Update,
    op: Op,
    pointer: Pointer,
    atomic: &Atomic,
) -> Vec<VReg> {
    let (op, ty) = (if op == Op::Sub { Op::Add } else { op }, update.ty);
    let (neutral, mut all) = (at.code().splat_bits(Size::Word, identity(op, ty).into()), None);
    for (part, mask) in at.busy_parts() {
        let ([operand, _], code) = (at.values.part(atomic.operand, part), at.code());
        let active = code.blend(Size::Word, mask, operand, neutral);
        all = Some(all.map_or(active, |all| code.lanewise(op, ty, &[all, active])));
    }
    let operand = at.code().reduce(op, ty, all.unwrap_or(neutral));
    update.apply(at.code(), pointer, operand, None);
    Vec::new()
}

/// All lanes add to one word, so one update does for all.
fn update_by_sum(
    at: &mut Accessor<'_, '_>,
    update: Update,
    pointer: Pointer,
    atomic: &Atomic,
) -> Vec<VReg> {
    let values = &mut *at.values;
    let (operand, room) = (PerLane::new(values, atomic.operand), room_for_old(values, atomic));
    let mut total = [values.code.constant(0)];
    values.code.for_each_lane(&at.mask, &mut total, |code, lane, total| {
        if let Some(room) = room {
            let slot = lane.of(code, room);
            code.store(Size::Word, slot, total[0]);
        }
        let operand = operand.read(code, lane);
        total[0] = update.next(code, total[0], operand, None);
    });
    let before =
        Update { op: AtomicOp::Add, ..update }.apply(&mut values.code, pointer, total[0], None);
    let before = values.code.splat(Size::Word, before);
    let earlier_lanes = unstash_all(values, room).into_iter();
    earlier_lanes.map(|sum| values.code.lanewise(Op::Add, update.ty, &[before, sum])).collect()
}

/// The lanes of a part are side by side, so none is another's word.
fn update_vectors(at: &mut Accessor<'_, '_>, regular: &Regular, atomic: &Atomic) -> Vec<VReg> {
    let (op, ty) = (combining_op(atomic.op), at.values.ty(atomic.operand));
    let op = op.expect("only these are done on vectors");
    let mut old = vec![at.code().undefined(RegClass::Vector); at.mask.len()];
    for (part, mask) in at.busy_parts() {
        let ([operand, _], code) = (at.values.part(atomic.operand, part), at.code());
        let pointer = regular.part_pointer(code, part, atomic.offset);
        old[part] = code.read(Opcode::LoadVector, pointer, &[]);
        let next = code.lanewise(op, ty, &[old[part], operand]);
        let next = code.blend(Size::Word, mask, next, old[part]);
        code.write(Opcode::StoreVector, pointer, &[next]);
    }
    if atomic.old.is_some() { old } else { Vec::new() }
}

fn update_by_lane(at: &mut Accessor<'_, '_>, update: Update, atomic: &Atomic) -> Vec<VReg> {
    let (scattered, values) = (Scattered::new(at), &mut *at.values);
    let lanes = scattered.lanes(&mut values.code, 0, atomic.offset);
    let offsets: Vec<_> = scattered.offsets.iter().copied().cycle().take(at.mask.len()).collect();
    let (offsets, operand) = (values.code.stash(&offsets), PerLane::new(values, atomic.operand));
    let expected = atomic.expected.map(|node| PerLane::new(values, node));
    let room = room_for_old(values, atomic);
    values.code.for_each_lane(&at.mask, &mut [], |code, lane, _| {
        let offset = lane.read(code, offsets);
        let (pointer, operand) = (lanes.at(code, offset), operand.read(code, lane));
        let expected = expected.map(|expected| expected.read(code, lane));
        let old = update.apply(code, pointer, operand, expected);
        if let Some(room) = room {
            let slot = lane.of(code, room);
            code.store(Size::Word, slot, old);
        }
    });
    unstash_all(values, room)
}
