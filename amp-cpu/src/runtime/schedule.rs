//! Cuts a launch into chunks, which threads claim.

use std::{
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use amp_core::device::{HostMemory, Launch};
use crossbeam_utils::CachePadded;
use smallvec::SmallVec;

use super::{plan::Plan, strategy::ChunkSizes};
use crate::vectorize::BATCH;

/// Threads beyond this many share their runs.
const MAX_RUNS: usize = 128;

/// How many claims each run has had. A thread writes another's only once its own is exhausted.
pub(super) type Claims = SmallVec<[CachePadded<AtomicUsize>; MAX_RUNS]>;

/// Chunks grow to suit the largest gang only if this many are left.
const MIN_CHUNKS_PER_THREAD: usize = 16;

/// The items across a panel of tiles.
const PANEL_WIDTH: usize = 256;

/// Shorter rows would lose more at their ends than alignment gains.
const MIN_ALIGNED_COLUMNS: usize = 1025;
const MIN_ALIGNED_COLUMNS_OF_MANY_ROWS: usize = 1000;
const MAX_ALIGNED_OPERATIONS: f32 = 100.0;

/// The items of a launch, or its tiles, as a stack of planes. The code loops over a box of one.
#[derive(Clone, Copy)]
pub(super) struct Grid<'a> {
    domain: &'a [i32],
    tile: &'a [i32],
    pub(super) row_axis: Option<usize>,
    pub(super) column_axis: usize,
    planes: usize,
    rows: usize,
    columns: usize,
    /// The first column from which whole vectors lie within cache lines.
    pub(super) skew: usize,
}

/// The same box of some planes.
#[derive(Clone)]
pub(super) struct Chunk {
    pub(super) planes: Range<usize>,
    pub(super) rows: Range<usize>,
    pub(super) columns: Range<usize>,
}

impl Chunk {
    pub(super) fn size(&self) -> usize {
        self.planes.len().saturating_mul(self.rows.len() * self.columns.len())
    }
}

impl<'a> Grid<'a> {
    pub(super) fn new(launch: &Launch<'a, HostMemory>, plan: &Plan) -> Self {
        let Launch { domain, tile, .. } = *launch;
        let (row_axis, column_axis) = plan.strategies[0].gang.loop_axes(tile.len());
        let mut grid =
            Self { domain, tile, row_axis, column_axis, planes: 1, rows: 1, columns: 1, skew: 0 };
        for axis in 0..domain.len() {
            match grid.length(axis) {
                length if axis == column_axis => grid.columns = length,
                length if Some(axis) == row_axis => grid.rows = length,
                length => grid.planes = grid.planes.saturating_mul(length),
            }
        }
        let least =
            if grid.rows > 1 { MIN_ALIGNED_COLUMNS_OF_MANY_ROWS } else { MIN_ALIGNED_COLUMNS };
        if tile.is_empty() && grid.columns >= least {
            grid.skew = skew(launch, plan, grid.columns).unwrap_or(0);
        }
        grid
    }

    fn length(&self, axis: usize) -> usize {
        self.tile.get(axis).map_or(self.domain[axis], |size| self.domain[axis] / size) as usize
    }

    pub(super) fn whole(&self) -> Chunk {
        Chunk { planes: 0..self.planes, rows: 0..self.rows, columns: 0..self.columns }
    }

    /// Those of the whole, as one chunk.
    pub(super) fn sizes(&self) -> ChunkSizes {
        let Self { rows, columns, skew, tile, .. } = *self;
        ChunkSizes {
            heights: [rows; 2],
            widths: [columns - skew; 2],
            skew,
            is_tiled: !tile.is_empty(),
        }
    }

    /// Where `plane` is along an axis that is neither that of the rows nor that of the columns.
    pub(super) fn plane_position(&self, plane: usize, axis: usize) -> usize {
        let inner = (axis + 1..self.domain.len())
            .filter(|&inner| inner != self.column_axis && Some(inner) != self.row_axis);
        inner.fold(plane, |plane, inner| plane / self.length(inner)) % self.length(axis)
    }
}

/// The items before the first whose element of the plan's anchor starts an aligned vector.
fn skew(launch: &Launch<'_, HostMemory>, plan: &Plan, columns: usize) -> Option<usize> {
    let (cost, lanes) = (&plan.cost, plan.strategies[0].gang.lanes);
    let view = &launch.views[cost.anchor?];
    let bytes = view.element_bytes as usize;
    // A lane of narrower elements is still one of them.
    let vector = lanes * bytes.clamp(1, 4);
    let outer_strides = &view.strides[..view.strides.len() - 1];
    let rows_are_alike =
        outer_strides.iter().all(|&stride| (stride as usize * bytes).is_multiple_of(vector));
    let pays = cost.operations
        <= MAX_ALIGNED_OPERATIONS * (columns / MIN_ALIGNED_COLUMNS_OF_MANY_ROWS) as f32
        && cost.shared_loads == 0.0
        && !cost.transposes;
    let first = view.memory.addr().wrapping_add(view.offset);
    (first.wrapping_neg() % vector).checked_div(bytes).filter(|_| rows_are_alike && pays)
}

/// Each thread starts on a run of chunks of its own, which keeps its data in its cache from one
/// launch to the next, and then helps with the others' runs.
pub(super) struct Schedule {
    /// These go by planes, rows and columns.
    lengths: [usize; 3],
    chunk: [usize; 3],
    counts: [usize; 3],
    /// The columns that the first chunk of each row has in addition.
    skew: usize,
    /// Whether chunks follow one another down the columns.
    by_panels: bool,
    threads: usize,
    /// The chunks in one claim.
    batch: usize,
    /// The batches from one claim of a run to the next, modulo their count.
    leap: usize,
}

impl Schedule {
    /// About `wanted` chunks, if whole gangs allow it.
    pub(super) fn new(grid: &Grid<'_>, plan: &Plan, wanted: usize, threads: usize) -> Self {
        let Grid { planes, rows, columns, skew, .. } = *grid;
        let columns = columns - skew;
        let size = grid.whole().size().div_ceil(wanted);
        let gangs = || plan.strategies.iter().map(|strategy| strategy.gang);
        let first = plan.strategies[0].gang;
        let [high, wide] = match grid.tile {
            [] => {
                let all = gangs().fold([1, 1], |[high, wide], gang| {
                    [gang.rows.max(high), gang.width().max(wide)]
                });
                match grid.whole().size() / (all[0] * threads * MIN_CHUNKS_PER_THREAD) {
                    room if room < all[1] => [first.rows, first.width()],
                    room if gangs().any(|gang| gang.compacts) => {
                        [all[0], all[1].max(1 << room.min(BATCH).ilog2())]
                    }
                    _ => all,
                }
            }
            _ => [1, 1],
        };
        // Short rows in memory are columns here, and one thread should have all of each.
        let high = if grid.row_axis > Some(grid.column_axis) { rows } else { high };
        let wide = match first.ragged && planes.saturating_mul(rows) < threads {
            true => wide.min(columns.div_ceil(threads)),
            false => wide,
        };
        // What all rows load stays in the cache while a thread goes down a narrow panel.
        let cost = &plan.cost;
        let by_panels = rows > high
            && (cost.shared_loads > 0.0 || cost.transposes || cost.has_loop && cost.has_barrier);
        let width = match grid.tile {
            _ if !by_panels => size.div_ceil(high).next_multiple_of(wide),
            [] if !cost.transposes => wide,
            [] => PANEL_WIDTH.next_multiple_of(wide),
            tile => PANEL_WIDTH.div_ceil(tile[grid.column_axis] as usize),
        };
        let width = width.min(columns);
        let height = (size / width).max(1).next_multiple_of(high).min(rows);
        let depth = if width == columns { (size / (width * height)).max(1) } else { 1 };
        let (lengths, chunk) = ([planes, rows, columns], [depth, height, width]);
        let counts = [0, 1, 2].map(|axis| lengths[axis].div_ceil(chunk[axis]));
        Self { lengths, chunk, counts, skew, by_panels, threads, batch: 1, leap: 1 }
    }

    /// How many can get a chunk.
    pub(super) fn threads(&self) -> usize {
        self.threads.min(self.len())
    }

    pub(super) fn sizes(&self, grid: &Grid<'_>) -> ChunkSizes {
        let along = |axis: usize| {
            [self.chunk[axis], self.lengths[axis] - (self.counts[axis] - 1) * self.chunk[axis]]
        };
        ChunkSizes { heights: along(1), widths: along(2), ..grid.sizes() }
    }

    fn len(&self) -> usize {
        self.counts.iter().product()
    }

    pub(super) fn can_scatter(&self) -> bool {
        self.len() >= self.threads * MIN_CHUNKS_PER_THREAD
    }

    /// Makes each claim `batch` chunks, and any few claims a fair sample of the whole.
    pub(super) fn scatter_in_batches(&mut self, batch: usize) {
        let count = self.len().div_ceil(batch);
        let is_coprime = |&leap: &usize| {
            let (mut a, mut b) = (leap, count);
            while b != 0 {
                (a, b) = (b, a % b);
            }
            a == 1
        };
        // Multiples of the golden ratio spread the most evenly.
        (self.batch, self.leap) = (batch, (count * 5 / 13..).find(is_coprime).unwrap_or(1));
    }

    pub(super) fn is_scattered(&self) -> bool {
        self.batch > 1
    }

    /// It works in place, as the counters are large.
    pub(super) fn reset(&self, claims: &mut Claims) {
        claims.clear();
        claims.resize_with(self.threads().min(MAX_RUNS), CachePadded::default);
    }

    /// The numbers of the chunks that `thread` gets.
    pub(super) fn claims(
        &self,
        claims: &Claims,
        thread: usize,
    ) -> impl Iterator<Item = Range<usize>> {
        let (count, runs) = (self.len().div_ceil(self.batch), claims.len());
        let run = move |visited: usize| {
            let run = (thread + visited) % runs;
            let [start, end] = [run, run + 1].map(|run| count * run / runs);
            // At the end all threads look at all runs, and should then only read.
            let is_open = move || visited == 0 || start + claims[run].load(Relaxed) < end;
            let claim = move || is_open().then(|| start + claims[run].fetch_add(1, Relaxed));
            std::iter::from_fn(claim).take_while(move |&claim| claim < end)
        };
        (0..runs).flat_map(run).map(move |claim| {
            let first = claim * self.leap % count * self.batch;
            first..(first + self.batch).min(self.len())
        })
    }

    pub(super) fn chunk(&self, mut number: usize) -> Chunk {
        let mut ranges = [0..0, 0..0, 0..0];
        for axis in if self.by_panels { [1, 2, 0] } else { [2, 1, 0] } {
            let start = number % self.counts[axis] * self.chunk[axis];
            ranges[axis] = start..(start + self.chunk[axis]).min(self.lengths[axis]);
            number /= self.counts[axis];
        }
        let [planes, rows, columns] = ranges;
        let start = if columns.start == 0 { 0 } else { columns.start + self.skew };
        Chunk { planes, rows, columns: start..columns.end + self.skew }
    }
}
