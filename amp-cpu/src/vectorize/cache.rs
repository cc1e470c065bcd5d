//! Help for the caches, where the form asks for it: prefetches, and stores that bypass them.

use amp_core::ir::{Op, Type};

use super::{Lanes, address::Regular};
use crate::{
    mir::{MAX_VECTOR_BYTES, Mode, Opcode, Pointer, Size, VReg},
    ssa::{Access, Field},
};

/// About this many cache lines of each access are on their way at a time.
const LINES_AHEAD: usize = 16;

/// The processor itself notices a run that is much longer.
const LINES_OF_A_RUN: usize = 2;

impl Lanes<'_> {
    /// Guesses that the access will move on as it did since its last time.
    pub(super) fn prefetch(&mut self, access: &Access, regular: &Regular) {
        if self.gang.lanes == 1 || !self.prefetches(access) {
            return;
        }
        let (rows, width) = (self.rows_of_access(access), self.gang.width());
        let places: Vec<_> = match regular.words {
            Some(words @ 1..=4) => {
                let lanes = (0..width).step_by((MAX_VECTOR_BYTES / 4) as usize / words as usize);
                (0..rows).flat_map(|row| lanes.clone().map(move |lane| [row, lane])).collect()
            }
            None if regular.rows_are_adjacent => (0..width).map(|lane| [0, lane]).collect(),
            _ => return,
        };
        let first = self.lane_pointer(access, regular, [0, 0], 0);
        let (now, slot) = (self.code.address_of(first), self.code.frame().reserve(8));
        let slot = self.code.in_frame(slot);
        let before = self.code.load(Size::Double, slot);
        self.code.store(Size::Double, slot, now);
        let step = self.code.scalar(Op::Sub, Type::U64, now, before);
        let iterations = LINES_AHEAD.div_ceil(places.len());
        let ahead = self.code.scalar_with(Op::Mul, Type::U64, step, iterations as i64);
        for place in places {
            let Pointer { base, index, mode } = self.lane_pointer(access, regular, place, 0);
            let bytes = self.code.scalar_with(Op::Mul, Type::U64, index, mode.scale.into());
            let index = self.code.scalar(Op::Add, Type::U64, bytes, ahead);
            self.code.write(
                Opcode::Prefetch,
                Pointer { base, index, mode: Mode { scale: 1, ..mode } },
                &[],
            );
        }
    }

    /// Asks for what follows the run of memory that a scalar loop is about to go through. That is
    /// likely to be the next items'.
    pub(super) fn prefetch_run(&mut self, access: &Access) {
        if self.prefetches(access)
            && let Some(regular) = self.regular(access, false)
        {
            let first = self.lane_pointer(access, &regular, [0, 0], 0);
            for line in LINES_AHEAD..LINES_AHEAD + LINES_OF_A_RUN {
                let ahead = self.code.displace(first, line as i64 * i64::from(MAX_VECTOR_BYTES));
                self.code.write(Opcode::Prefetch, ahead, &[]);
            }
        }
    }

    fn prefetches(&mut self, access: &Access) -> bool {
        let is_wanted =
            self.key.hints.prefetches && self.code.supports(Opcode::Prefetch(Mode::ANY));
        is_wanted && !self.is_private(access) && !self.code.is_cold()
    }

    /// Whether the store should bypass the caches.
    pub(super) fn is_streamed(&self, access: &Access) -> bool {
        let is_chosen = |view| view < 64 && self.key.hints.streamed_views >> view & 1 != 0;
        self.view_argument(access.memory).is_some_and(is_chosen)
            && self.is_full()
            && self.code.supports(Opcode::StreamVector(Mode::ANY))
    }

    pub(super) fn stream_contiguous(&mut self, access: &Access, regular: &Regular, field: &Field) {
        let (ty, columns, full) = (self.ty(field.node), self.gang.columns, self.mask()[0]);
        let (mut rows, mut stores) = (Vec::new(), Vec::new());
        for part in 0..self.gang.parts() {
            let first = self.part_pointer(access, regular, part, field.word);
            rows.extend((part % columns == 0).then_some(first));
            let pointers =
                self.vectors_of_part(first, ty, full).into_iter().map(|(pointer, _)| pointer);
            stores.extend(pointers.zip(self.row(field.node, part / columns)[part % columns]));
        }
        let is_aligned = self.are_aligned(regular, &rows);
        self.store_whole_vectors(access, is_aligned, &stores);
    }

    pub(super) fn store_whole_vectors(
        &mut self,
        access: &Access,
        is_aligned: VReg,
        stores: &[(Pointer, VReg)],
    ) {
        let store_by = |kind: fn(Mode) -> Opcode| {
            move |this: &mut Self| {
                stores
                    .iter()
                    .for_each(|&(pointer, vector)| this.code.write(kind, pointer, &[vector]));
                Vec::new()
            }
        };
        match self.is_streamed(access) {
            true => self.either(
                &[is_aligned],
                store_by(Opcode::StreamVector),
                store_by(Opcode::StoreVector),
            ),
            false => store_by(Opcode::StoreVector)(self),
        };
    }
}
