//! Scalar code for each lane in turn, on vectors that are stashed in the frame.

use amp_core::ir::{Op, Type};

use crate::mir::{Join, MirBuilder, Pointer, Size, VReg};

/// The lanes that one iteration of a loop over all of them does.
const UNROLLED_LANES: usize = 16;

/// One lane of the stashed vectors: `index + offset`.
#[derive(Clone, Copy)]
pub(crate) struct Lane {
    index: VReg,
    offset: usize,
}

impl Lane {
    pub(crate) fn of(self, code: &mut MirBuilder<'_>, stash: u32) -> Pointer {
        code.stashed_word(stash + self.offset as u32 * 4, self.index)
    }

    pub(crate) fn read(self, code: &mut MirBuilder<'_>, stash: u32) -> VReg {
        let pointer = self.of(code, stash);
        code.load(Size::Word, pointer)
    }
}

impl MirBuilder<'_> {
    /// Runs `body` for each lane that is set in `masks`, in order. It gets and updates `carried`.
    pub(crate) fn for_each_lane(
        &mut self,
        masks: &[VReg],
        carried: &mut [VReg],
        body: impl Fn(&mut MirBuilder<'_>, Lane, &mut [VReg]),
    ) {
        let (lanes, code) = (self.lanes(), self);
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
}
