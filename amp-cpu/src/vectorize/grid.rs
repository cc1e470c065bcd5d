//! The loops over a box of the grid, which is the domain, or the tiles if there are any.
//!
//! Each gang of a tile has a frame of its own and yields to the next at a barrier.

use amp_core::ir::Id;

use super::{
    compaction::{self, Compaction},
    control::Vectorizer,
    interface::{Argument, DONE},
    masks::Masks,
};
use crate::{mir::Emitter, ssa::ROOT};

pub(super) fn run_box<'a>(gang: &mut Vectorizer<'a>, compaction: Option<&'a Compaction>) {
    let (outer, inner) = gang.values.gang.loop_axes(gang.values.key.tile.len());
    let run_row = |gang: &mut Vectorizer<'a>| match compaction {
        Some(compaction) => compaction::run_row(gang, compaction),
        None => loop_over(gang, inner, run_gang),
    };
    match outer {
        Some(outer) => loop_over(gang, outer, run_row),
        None => run_row(gang),
    }
    // The first gang returns for all, once it has seen that the others got here too.
    gang.barrier();
    gang.code().stop(DONE);
}

/// A box is never empty, and is a whole number of steps unless the gang is ragged.
fn loop_over<'a>(gang: &mut Vectorizer<'a>, axis: usize, body: impl FnOnce(&mut Vectorizer<'a>)) {
    let (span, step) = (gang.values.span(axis), gang.values.key.step(axis));
    gang.count_up(span, step, |gang, position| {
        gang.values.position[axis] = position;
        body(gang);
    });
}

fn run_gang(gang: &mut Vectorizer<'_>) {
    let (axis, values) = (gang.values.gang.lane_axis, &mut gang.values);
    let active = if values.gang.ragged {
        let (first, end) = match values.key.tile.get(axis) {
            Some(&size) => (values.id(Id::Local, axis, 0), values.code.constant(size as u64)),
            None => (values.position[axis], values.argument(Argument::End(axis))),
        };
        values.lanes_before(end, first)
    } else {
        values.all_lanes()
    };
    gang.masks = Masks::new(active);
    gang.block(ROOT, &gang.values.function.body, &[]);
    // No gang may start on the next tile while another still uses this one's memory.
    gang.barrier();
}
