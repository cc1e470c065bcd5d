//! Words at a different address in each lane, and loops over the lanes.

use amp_core::ir::{Op, Type};

use super::{Argument, Lanes};
use crate::mir::{Join, MirBuilder, Mode, Opcode, Part, Pointer, Size, VReg};

/// The lanes that one iteration of a loop over all of them does.
const UNROLLED_LANES: usize = 16;

/// One lane of the stashed vectors: `index + offset`.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    index: VReg,
    offset: usize,
}

impl Lane {
    pub(super) fn of(self, code: &mut MirBuilder<'_>, stash: u32) -> Pointer {
        code.stashed_word(stash + self.offset as u32 * 4, self.index)
    }

    pub(super) fn read(self, code: &mut MirBuilder<'_>, stash: u32) -> VReg {
        let pointer = self.of(code, stash);
        code.load(Size::Word, pointer)
    }

    /// The word past `start` at this lane's stashed offset.
    pub(super) fn target(self, code: &mut MirBuilder<'_>, start: Pointer, offsets: u32) -> Pointer {
        let (offset, bytes) = (self.read(code, offsets), code.constant(4));
        code.advance(start, offset, bytes)
    }
}

impl Lanes<'_> {
    /// Runs `body` for each lane that is set in `masks`, in order. It gets and updates `carried`.
    pub(super) fn for_each_lane(
        &mut self,
        masks: &[VReg],
        carried: &mut [VReg],
        body: impl Fn(&mut MirBuilder<'_>, Lane, &mut [VReg]),
    ) {
        let (code, lanes) = (&mut self.code, self.gang.lanes);
        let (count, zero) = (masks.len() * lanes, code.constant(0));
        if !masks.iter().all(|&mask| code.is_full(mask)) {
            for (offset, masks) in (0..).step_by(64).zip(masks.chunks(64 / lanes)) {
                let bits = code.mask_bits(masks);
                code.for_each_bit(bits, carried, |code, index, carried| {
                    body(code, Lane { index, offset }, carried)
                });
            }
        } else if count <= UNROLLED_LANES {
            (0..count).for_each(|offset| body(code, Lane { index: zero, offset }, carried));
        } else {
            let (mut done, mut state) =
                (Join::default(), code.begin_loop(&[&[zero], &*carried].concat()));
            let index = state[0];
            (0..lanes).for_each(|offset| body(code, Lane { index, offset }, &mut state[1..]));
            state[0] = code.scalar_with(Op::Add, Type::U64, index, lanes as i64);
            let end = code.constant(count as u64);
            let goes_on = code.test(Op::Lt, Type::U64, state[0], end);
            code.jump_unless(goes_on, &mut done, &state[1..]);
            code.end_loop(&state);
            code.land(done, carried);
        }
    }

    fn with_offsets(&mut self, start: Pointer, offsets: VReg) -> Pointer {
        let Pointer { base, mode, .. } = self.code.without_index(start);
        Pointer { base, index: offsets, mode: Mode { scale: 4, ..mode } }
    }

    /// The registers of `access`, or `otherwise` if `mask` is empty. A gather or a scatter takes as
    /// long without lanes, and only the gang as a whole is sure to have some.
    fn unless_idle(
        &mut self,
        mask: VReg,
        otherwise: &[VReg],
        access: impl FnOnce(&mut MirBuilder<'_>) -> Vec<VReg>,
    ) -> Vec<VReg> {
        if self.gang.parts() == 1 || self.code.is_full(mask) {
            return access(&mut self.code);
        }
        let (any, mut done) = (self.code.any_lane(&[mask]), Join::default());
        self.code.jump_unless(any, &mut done, otherwise);
        self.code.open_scope();
        let mut registers = access(&mut self.code);
        self.code.close_scope();
        self.code.land(done, &mut registers);
        registers
    }

    /// The words at `offsets`, which are not negative, past `start`.
    pub(super) fn gather(&mut self, start: Pointer, offsets: VReg, mask: VReg) -> VReg {
        if self.code.known_mask(mask) == Some(false) {
            return offsets;
        }
        if self.code.supports(Opcode::Gather(start.mode)) {
            let pointer = self.with_offsets(start, offsets);
            let gather =
                |code: &mut MirBuilder<'_>| vec![code.read(Opcode::Gather, pointer, &[mask])];
            return self.unless_idle(mask, &[offsets], gather)[0];
        }
        let stash = self.code.stash(&[offsets]);
        self.for_each_lane(&[mask], &mut [], |code, lane, _| {
            let (source, slot) = (lane.target(code, start, stash), lane.of(code, stash));
            let word = code.load(Size::Word, source);
            code.store(Size::Word, slot, word);
        });
        self.code.unstash(stash, 0)
    }

    /// Two words at each offset, as a part of 64-bit values. The processor must have that.
    pub(super) fn gather_pairs(&mut self, start: Pointer, offsets: VReg, mask: VReg) -> Part {
        let wide = self.code.cast(Op::Cast(Type::U64), Type::U32, [offsets; 2]);
        let pointers = wide.map(|offsets| self.with_offsets(start, offsets));
        let halves = self.unless_idle(mask, &wide, |code| {
            let gather = |(half, pointer)| {
                let mask = code.mask_half(mask, half);
                code.read(Opcode::GatherPairs, pointer, &[mask])
            };
            pointers.into_iter().enumerate().map(gather).collect()
        });
        [halves[0], halves[1]]
    }

    /// A gather from a view that first tries the one vector that starts at the first lane's word.
    pub(super) fn gather_nearby(
        &mut self,
        view: usize,
        start: Pointer,
        offsets: VReg,
        mask: VReg,
    ) -> VReg {
        let (first, bytes) = (self.code.first_lane(Size::Word, offsets), self.code.constant(4));
        let pointer = self.code.advance(start, first, bytes);
        let past = self.code.displace(pointer, self.code.vector_bytes().into());
        let (past, end) = (self.code.address_of(past), self.argument(Argument::ViewEnd(view)));
        let fits = self.code.test(Op::Le, Type::U64, past, end);

        let firsts = self.code.permute(offsets, |_| 0);
        let positions = self.code.lanewise(Op::Sub, Type::U32, &[offsets, firsts]);
        let lanes = self.code.splat_bits(Size::Word, self.gang.lanes as u64);
        let inside = self.code.compare(Op::Lt, Type::U32, positions, lanes);
        let outside = self.code.mask_without(mask, inside);
        let any_outside = self.code.any_lane(&[outside]);
        let tests = [fits, self.code.not(any_outside)];
        let permute = |this: &mut Self| {
            let vector = this.code.read(Opcode::LoadVector, pointer, &[]);
            vec![this.code.permute_by(vector, positions)]
        };
        self.either(&tests, permute, |this| vec![this.gather(start, offsets, mask)])[0]
    }

    pub(super) fn scatter(&mut self, start: Pointer, offsets: VReg, mask: VReg, words: VReg) {
        if self.code.supports(Opcode::Scatter(start.mode)) {
            let pointer = self.with_offsets(start, offsets);
            self.unless_idle(mask, &[], |code| {
                code.write(Opcode::Scatter, pointer, &[words, mask]);
                Vec::new()
            });
            return;
        }
        let [offsets, words] = [offsets, words].map(|vector| self.code.stash(&[vector]));
        self.for_each_lane(&[mask], &mut [], |code, lane, _| {
            let (target, word) = (lane.target(code, start, offsets), lane.read(code, words));
            code.store(Size::Word, target, word);
        });
    }

    /// For lanes `stride` words apart from `first` on: the lowest address, and their offsets from it.
    pub(super) fn even_offsets(&mut self, first: Pointer, stride: i64) -> (Pointer, VReg) {
        let lowest = (stride * (self.gang.lanes as i64 - 1)).min(0);
        let offsets = self.code.vector_of(|lane| (stride * lane as i64 - lowest) as u32);
        (self.code.displace(first, lowest * 4), offsets)
    }
}
