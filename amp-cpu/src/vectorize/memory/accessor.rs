//! One access by a gang: its memory, its active lanes, and its bounds checks.

use amp_core::ir::{Op, Space, Type};

use super::{
    address::Regular,
    placement::{Home, Memories},
};
use crate::{
    mir::{Emitter, MAX_VECTOR_BYTES, MirBuilder, Pointer, Size, VReg},
    ssa::{Access, Index, Stride},
    vectorize::{
        interface::Argument, speculation::Speculations, trap_writer::Traps, values::GangValues,
    },
};

pub(in crate::vectorize) struct Accessor<'e, 'a> {
    pub(in crate::vectorize) values: &'e mut GangValues<'a>,
    pub(in crate::vectorize) speculations: &'e Speculations,
    pub(in crate::vectorize) memories: &'e Memories<'a>,
    pub(in crate::vectorize) traps: &'e mut Traps,
    pub(in crate::vectorize) access: &'a Access,
    /// The active lanes of each part.
    pub(in crate::vectorize) mask: Vec<VReg>,
}

impl<'a> Emitter<'a> for Accessor<'_, 'a> {
    fn code(&mut self) -> &mut MirBuilder<'a> {
        &mut self.values.code
    }
}

impl<'a> Accessor<'_, 'a> {
    pub(super) fn space(&self) -> &'a Space {
        &self.values.kernel.memories[self.access.memory.index()].space
    }

    /// The position of the memory among the launch's views.
    pub(super) fn view(&self) -> Option<usize> {
        self.values.view_argument(self.access.memory)
    }

    /// Whether no other thread can touch the memory.
    pub(super) fn is_private(&self) -> bool {
        self.view().is_none_or(|view| view < 64 && self.values.key.private_views >> view & 1 != 0)
    }

    /// How many words apart one item's words lie. The items' local arrays are interleaved, word by
    /// word, so that the same index in every lane is one vector.
    pub(super) fn spacing(&self) -> i64 {
        match self.space() {
            Space::Local => (self.values.gang.width() * self.values.gang.rows) as i64,
            _ => 1,
        }
    }

    /// How many rows of the access differ.
    pub(super) fn rows(&self) -> usize {
        let by_row =
            self.access.indices.iter().any(|index| self.values.divergence[index.node].by_row);
        if by_row || self.spacing() > 1 { self.values.gang.rows } else { 1 }
    }

    /// Whether all items have the same indices.
    pub(super) fn is_uniform(&self) -> bool {
        self.access.indices.iter().all(|index| self.values.is_uniform(index.node))
    }

    /// The active lanes of each part of the rows that differ. One row stands for all.
    pub(super) fn row_masks(&mut self) -> Vec<VReg> {
        let parts = self.rows() * self.values.gang.columns;
        let in_all_rows =
            |part| Vec::from_iter(self.mask.iter().skip(part).step_by(parts).copied());
        (0..parts).map(|part| self.values.code.union(&in_all_rows(part))).collect()
    }

    pub(super) fn is_full(&self) -> bool {
        self.mask.iter().all(|&mask| self.values.code.is_full(mask))
    }

    pub(super) fn is_idle(&self, mask: VReg) -> bool {
        self.values.code.known_mask(mask) == Some(false)
    }

    /// The parts that may have an active lane, with their masks.
    pub(super) fn busy_parts(&self) -> Vec<(usize, VReg)> {
        self.mask.iter().copied().enumerate().filter(|&(_, mask)| !self.is_idle(mask)).collect()
    }

    /// The first byte of the memory.
    pub(super) fn start(&mut self) -> Pointer {
        let (base, offset) = match (self.space(), self.memories.homes[self.access.memory.index()]) {
            (_, Home::Frame(offset)) => return self.code().in_frame(offset),
            (_, Home::Tile(offset)) => (self.values.argument(Argument::TileMemory), offset),
            (Space::View { argument, .. }, _) => {
                (self.values.argument(Argument::View(*argument)), 0)
            }
            (Space::Table(bytes), _) => (self.code().constant(bytes.as_ptr() as u64), 0),
            _ => unreachable!("each array that is used has a home"),
        };
        let start = self.code().at(base);
        self.code().displace(start, offset.into())
    }

    /// The address past the last byte that may be read, in any memory but a local array.
    pub(super) fn end(&mut self) -> VReg {
        let bytes = self.values.kernel.memories[self.access.memory.index()].bytes;
        let bytes = match self.space() {
            Space::View { argument, .. } => {
                return self.values.argument(Argument::ViewEnd(*argument));
            }
            Space::Tile => bytes.next_multiple_of(MAX_VECTOR_BYTES),
            _ => bytes,
        };
        let start = self.start();
        let end = self.code().displace(start, bytes.into());
        self.code().address_of(end)
    }

    /// Whether `bytes` from `first` on end within the memory.
    pub(super) fn has_room(&mut self, first: Pointer, bytes: u32) -> VReg {
        let past = self.code().displace(first, bytes.into());
        let (past, end) = (self.code().address_of(past), self.end());
        self.code().test(Op::Le, Type::U64, past, end)
    }

    /// In bytes.
    pub(super) fn stride(&mut self, index: &Index) -> VReg {
        match (index.stride, self.view()) {
            (Stride::Axis(axis), Some(view)) => self.values.argument(Argument::Stride(view, axis)),
            (Stride::Bytes(bytes), _) => {
                let bytes = u64::from(bytes) * self.spacing() as u64;
                self.code().constant(bytes)
            }
            (Stride::Axis(_), None) => unreachable!("only views have axes"),
        }
    }

    /// The address for scalar indices, each with its stride. What changes least is added first, so
    /// that it can leave loops.
    pub(super) fn pointer(&mut self, mut terms: Vec<(VReg, VReg)>) -> Pointer {
        terms.sort_by_key(|&(index, _)| self.values.code.depth(index));
        let start = self.start();
        terms
            .into_iter()
            .fold(start, |pointer, (index, bytes)| self.code().advance(pointer, index, bytes))
    }

    pub(in crate::vectorize) fn is_always_inside(&self, index: &Index) -> bool {
        let [range, bound] = [index.node, index.bound].map(|node| self.values.function[node].range);
        range.low >= 0 && range.high < bound.low
            || self.memories.proven.contains(&[index.node, index.bound])
    }

    /// Runs `hot` on regular rows that are in bounds and `cold` on others, and gives the registers
    /// of whichever ran. Before `cold`, the active lanes are checked.
    pub(super) fn checked(
        &mut self,
        regular: Option<&Regular>,
        hot: impl FnOnce(&mut Self, &Regular) -> Vec<VReg>,
        cold: impl FnOnce(&mut Self) -> Vec<VReg>,
    ) -> Vec<VReg> {
        let by_lane = |this: &mut Self| {
            this.check_lanes();
            cold(this)
        };
        let Some(regular) = regular else { return by_lane(self) };
        if self.is_uniform() || (regular.is_exact && self.is_full()) {
            self.require_inside(&regular.tests);
            return hot(self, regular);
        }
        if regular.tests.iter().any(|&test| self.values.code.number(test) == Some(0)) {
            return by_lane(self);
        }
        self.either(&regular.tests, |this| hot(this, regular), by_lane)
    }

    fn require_inside(&mut self, tests: &[VReg]) {
        self.require(tests, |this| {
            this.traps.stop_out_of_bounds(this.values, this.access, &this.mask)
        });
    }

    fn check_lanes(&mut self) {
        let (masks, mut tests, mut failing) = (self.row_masks(), Vec::new(), Vec::new());
        for index in &self.access.indices {
            if self.is_always_inside(index) {
                continue;
            }
            let values = &mut *self.values;
            let (ty, bound) =
                (Size::of(values.ty(index.node)).unsigned(), values.scalar(index.bound, 0));
            if values.is_uniform(index.node) {
                let scalar = values.scalar(index.node, 0);
                tests.push(values.code.test(Op::Lt, ty, scalar, bound));
                continue;
            }
            for (part, &mask) in masks.iter().enumerate() {
                let (ty, indices) = match values.index_words(index.node, part) {
                    Some(words) => (Type::U32, [words; 2]),
                    None => (ty, values.part(index.node, part)),
                };
                let bound = [values.code.splat(Size::of(ty), bound); 2];
                let [is_inside, _] = values.vector_op(Op::Lt, ty, &[indices, bound]);
                failing.push(values.code.mask_without(mask, is_inside));
            }
        }
        tests.push(self.code().no_lane(&failing));
        self.require_inside(&tests);
    }
}
