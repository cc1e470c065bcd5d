//! One level of a reduction or a scan, which works on runs of neighbouring elements.
//!
//! An operator need not commute, so a run cannot be spread over a tile as in the usual reduction.
//! Yet a work-item that walks a whole run reads far from its neighbours, which suits neither SIMD
//! nor a GPU. So whole blocks go in two steps of four elements, which neighbours do load together,
//! with tile memory between the steps. What is left over takes the plain way.

use super::views::parts;
use crate::{
    AcceleratorView, ArrayView, ArrayViewMut, Element, Kernel, Result, kernel, tile_static,
};

/// The elements of a run. Only the last may have fewer.
pub(super) const RUN: i32 = 16;

/// The runs of a block, and the work-items of a tile.
const TILE: usize = 64;

/// Unused elements at the start of tile memory: a whole vector, which keeps the rest aligned.
const MARGIN: usize = 16;

/// Four larger elements would not stay in registers.
const MAX_BLOCKED_BYTES: usize = 16;

/// How many runs of a line of `T` lie in whole blocks.
fn blocked_runs<T: Element>(length: i32, run: i32) -> i32 {
    if size_of::<T>() > MAX_BLOCKED_BYTES { 0 } else { length / run / TILE as i32 * TILE as i32 }
}

/// The total of each run of `source`, or of each four, which leaves less to write and read again.
#[kernel]
pub(super) fn totals<T: Element, const BY_FOURS: bool>(
    queue: &AcceleratorView,
    source: &ArrayView<T>,
    op: &impl Kernel<fn(T, T) -> T>,
) -> Result<ArrayViewMut<'static, T>> {
    let (length, run) = (source.extent()[0], if BY_FOURS { 4 * RUN } else { RUN });
    let (runs, blocked) = (parts(length, run), blocked_runs::<T>(length, run));
    let totals = ArrayViewMut::sourceless([runs])?;
    if blocked > 0 {
        // A processor reads two streams quicker than one, so a tile has a row in each half.
        const WIDTH: usize = TILE / 2;
        let halves = totals.view_as([2, blocked / 2])?;
        let quads = source.section([0], [blocked * run])?.chunks::<4>()?;
        let quads = quads.view_as([2, quads.extent()[0] / 2])?;
        queue.parallel_for_each(halves.extent().tile::<2, WIDTH>(), |t| {
            let (shared, row, column) = (tile_static![T; 2, 4 * WIDTH], t.local[0], t.local[1]);
            let (of_runs, passes) = (tile_static![T; 2, 4 * WIDTH], if BY_FOURS { 4 } else { 1 });
            for pass in 0..passes {
                let start = 4 * (passes * t.tile_origin[1] + pass * WIDTH as i32);
                for round in 0..4 {
                    let k = round * WIDTH as i32 + column;
                    let [a, b, c, d] = quads[[row, start + k]];
                    shared[[row, k]] = op(op(a, b), op(c, d));
                }
                t.barrier.wait_with_tile_static_memory_fence();
                let quad = |k: i32| shared[[row, 4 * column + k]];
                let total = op(op(quad(0), quad(1)), op(quad(2), quad(3)));
                if BY_FOURS {
                    of_runs[[row, pass * WIDTH as i32 + column]] = total;
                    t.barrier.wait_with_tile_static_memory_fence();
                } else {
                    halves[t.global] = total;
                }
            }
            if BY_FOURS {
                let run = |k: i32| of_runs[[row, 4 * column + k]];
                halves[t.global] = op(op(run(0), run(1)), op(run(2), run(3)));
            }
        })?;
    }
    if runs > blocked {
        queue.parallel_for_each([runs - blocked], |i| {
            let start = (blocked + i[0]) * run;
            let mut total = source[start];
            for k in 1..run.min(length - start) {
                total = op(total, source[start + k]);
            }
            totals[blocked + i[0]] = total;
        })?;
    }
    Ok(totals)
}

/// Scans each run of `source` into `destination`, going on from its element of `carries`. The two
/// lines are the same or apart.
#[kernel]
pub(super) fn scan<T: Element, const IS_INCLUSIVE: bool>(
    queue: &AcceleratorView,
    source: &ArrayView<T>,
    destination: &ArrayViewMut<T>,
    carries: &ArrayView<T>,
    op: &impl Kernel<fn(T, T) -> T>,
) -> Result<()> {
    let length = source.extent()[0];
    let (runs, blocked) = (parts(length, RUN), blocked_runs::<T>(length, RUN));
    if blocked > 0 {
        let quads = source.section([0], [blocked * RUN])?.chunks::<4>()?;
        let results = destination.section([0], [blocked * RUN])?.chunks::<4>()?;
        queue.parallel_for_each(quads.extent().tile::<TILE>(), |t| {
            // The margin keeps idle lanes in bounds too, which makes for quicker loads.
            let (shared, own) = (tile_static![T; MARGIN + TILE], MARGIN as i32 + t.local[0]);
            let [a, b, c, d] = quads[t.global];
            shared[own] = op(op(a, b), op(c, d));
            t.barrier.wait_with_tile_static_memory_fence();
            let mut carry = carries[t.global[0] >> 2];
            for back in [3, 2, 1] {
                if t.local[0] & 3 >= back {
                    carry = op(carry, shared[own - back]);
                }
            }
            let a = op(carry, a);
            let b = op(a, b);
            let c = op(b, c);
            results[t.global] = if IS_INCLUSIVE { [a, b, c, op(c, d)] } else { [carry, a, b, c] };
        })?;
    }
    if runs > blocked {
        queue.parallel_for_each([runs - blocked], |i| {
            let run = blocked + i[0];
            let (start, mut carry) = (run * RUN, carries[run]);
            let last = start + (RUN - 1).min(length - 1 - start);
            for k in start..last {
                let next = op(carry, source[k]);
                destination[k] = if IS_INCLUSIVE { next } else { carry };
                carry = next;
            }
            destination[last] = if IS_INCLUSIVE { op(carry, source[last]) } else { carry };
        })?;
    }
    Ok(())
}
