//! Atomics. On memory that only this thread touches they are plain loads and stores.

use amp_core::ir::{AtomicOp, Op, Type};

use super::{Lanes, address::Regular, gather::Lane, values::Layout};
use crate::{
    mir::{Join, MirBuilder, Opcode, Pointer, RegClass, Size, VReg},
    ssa::{Access, Atomic, Node},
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

impl Lanes<'_> {
    pub(super) fn atomic(&mut self, access: &Access, atomic: &Atomic) {
        let update = Update {
            op: atomic.op,
            ty: self.ty(atomic.operand),
            is_private: self.is_private(access),
        };
        let is_uniform =
            access.indices.iter().all(|index| self.divergence[index.node].is_uniform());
        let folding =
            combining_op(atomic.op).filter(|_| atomic.old.is_none() && self.code.can_permute());
        let regular = self.regular(access, false).filter(|regular| match regular.words {
            Some(0) => is_uniform && (self.gang.lanes == 1 || update.is_sum() || folding.is_some()),
            Some(1) => update.is_private && combining_op(atomic.op).is_some(),
            _ => false,
        });
        let old = self.access(
            access,
            regular.as_ref(),
            |this, regular| {
                let pointer = this.part_pointer(access, regular, 0, atomic.word);
                match (regular.words, folding) {
                    (Some(0), _) if this.gang.lanes == 1 => {
                        this.update_once(update, pointer, atomic)
                    }
                    (Some(0), Some(op)) => this.update_by_folding(update, op, pointer, atomic),
                    (Some(0), None) => this.update_by_sum(update, pointer, atomic),
                    _ => this.update_vectors(access, regular, atomic),
                }
            },
            |this| this.update_by_lane(update, access, atomic),
        );
        self.unpack(atomic.old, &old);
    }

    fn per_lane(&mut self, node: Node) -> PerLane {
        if self.divergence[node].is_uniform() {
            return PerLane::Same(self.scalar(node, 0));
        }
        let vectors: Vec<_> =
            (0..self.gang.rows).flat_map(|row| self.row(node, row)).map(|part| part[0]).collect();
        PerLane::Stashed(self.code.stash(&vectors))
    }

    /// Room for a word from each item, if the old values are wanted.
    fn room_for_old(&mut self, atomic: &Atomic) -> Option<u32> {
        let bytes = self.gang.parts() as u32 * self.code.vector_bytes();
        atomic.old.map(|_| self.code.frame().reserve(bytes))
    }

    fn unstash_all(&mut self, stash: Option<u32>) -> Vec<VReg> {
        let parts = stash
            .into_iter()
            .flat_map(|stash| (0..self.gang.parts()).map(move |part| (stash, part)));
        parts
            .collect::<Vec<_>>()
            .into_iter()
            .map(|(stash, part)| self.code.unstash(stash, part))
            .collect()
    }

    fn update_once(&mut self, update: Update, pointer: Pointer, atomic: &Atomic) -> Vec<VReg> {
        let operand = self.scalar(atomic.operand, 0);
        let expected = atomic.expected.map(|expected| self.scalar(expected, 0));
        let old = update.apply(&mut self.code, pointer, operand, expected);
        match atomic.old.map(|node| self.layout(node)) {
            Some(Layout::Splat) => vec![self.code.splat(Size::Word, old)],
            _ => vec![old],
        }
    }

    /// All lanes update one word and none wants the old value, so their operands are combined first.
    fn update_by_folding(
        &mut self,
        update: Update,
        op: Op,
        pointer: Pointer,
        atomic: &Atomic,
    ) -> Vec<VReg> {
        let (op, ty) = (if op == Op::Sub { Op::Add } else { op }, update.ty);
        let neutral = self.code.splat_bits(Size::Word, identity(op, ty).into());
        let mut all = None;
        for (part, mask) in self.busy_parts() {
            let [operand, _] =
                self.row(atomic.operand, part / self.gang.columns)[part % self.gang.columns];
            let active = self.code.blend(Size::Word, mask, operand, neutral);
            all = Some(all.map_or(active, |all| self.code.lanewise(op, ty, &[all, active])));
        }
        let all = (0..self.gang.lanes.ilog2()).fold(all.unwrap_or(neutral), |all, level| {
            let swapped = self.code.permute(all, |lane| lane as u32 ^ 1 << level);
            self.code.lanewise(op, ty, &[all, swapped])
        });
        let operand = self.code.first_lane(Size::Word, all);
        update.apply(&mut self.code, pointer, operand, None);
        Vec::new()
    }

    /// All lanes add to one word, so one update does for all.
    fn update_by_sum(&mut self, update: Update, pointer: Pointer, atomic: &Atomic) -> Vec<VReg> {
        let (operand, room) = (self.per_lane(atomic.operand), self.room_for_old(atomic));
        let mut total = [self.code.constant(0)];
        self.for_each_lane(&self.mask(), &mut total, |code, lane, total| {
            if let Some(room) = room {
                let slot = lane.of(code, room);
                code.store(Size::Word, slot, total[0]);
            }
            let operand = operand.read(code, lane);
            total[0] = update.next(code, total[0], operand, None);
        });
        let before =
            Update { op: AtomicOp::Add, ..update }.apply(&mut self.code, pointer, total[0], None);
        let before = self.code.splat(Size::Word, before);
        let earlier_lanes = self.unstash_all(room).into_iter();
        earlier_lanes.map(|sum| self.code.lanewise(Op::Add, update.ty, &[before, sum])).collect()
    }

    /// The lanes of a part are side by side, so none is another's word.
    fn update_vectors(&mut self, access: &Access, regular: &Regular, atomic: &Atomic) -> Vec<VReg> {
        let op = combining_op(atomic.op).expect("only these are done on vectors");
        let mut old = vec![self.code.undefined(RegClass::Vector); self.gang.parts()];
        for (part, mask) in self.busy_parts() {
            let [operand, _] =
                self.row(atomic.operand, part / self.gang.columns)[part % self.gang.columns];
            let pointer = self.part_pointer(access, regular, part, atomic.word);
            old[part] = self.code.read(Opcode::LoadVector, pointer, &[]);
            let next = self.code.lanewise(op, self.ty(atomic.operand), &[old[part], operand]);
            let next = self.code.blend(Size::Word, mask, next, old[part]);
            self.code.write(Opcode::StoreVector, pointer, &[next]);
        }
        if atomic.old.is_some() { old } else { Vec::new() }
    }

    fn update_by_lane(&mut self, update: Update, access: &Access, atomic: &Atomic) -> Vec<VReg> {
        let scattered = self.scattered(access);
        let start = self.word_pointer(access, &scattered, atomic.word);
        let offsets: Vec<_> =
            scattered.offsets.iter().copied().cycle().take(self.gang.parts()).collect();
        let offsets = self.code.stash(&offsets);
        let (operand, expected) =
            (self.per_lane(atomic.operand), atomic.expected.map(|node| self.per_lane(node)));
        let room = self.room_for_old(atomic);
        self.for_each_lane(&self.mask(), &mut [], |code, lane, _| {
            let (pointer, operand) = (lane.target(code, start, offsets), operand.read(code, lane));
            let expected = expected.map(|expected| expected.read(code, lane));
            let old = update.apply(code, pointer, operand, expected);
            if let Some(room) = room {
                let slot = lane.of(code, room);
                code.store(Size::Word, slot, old);
            }
        });
        self.unstash_all(room)
    }
}
