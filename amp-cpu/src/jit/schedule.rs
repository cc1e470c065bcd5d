//! Cuts a launch into chunks, which threads claim.

use std::{
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use amp_core::device::{HostMemory, Launch};
use crossbeam_utils::CachePadded;

use super::plan::Plan;

/// Threads beyond this many share their queues.
const MAX_QUEUES: usize = 16;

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
        let mut grid = Self { domain, tile, row_axis, column_axis, planes: 1, rows: 1, columns: 1 };
        for axis in 0..domain.len() {
            match grid.length(axis) {
                length if axis == column_axis => grid.columns = length,
                length if Some(axis) == row_axis => grid.rows = length,
                length => grid.planes = grid.planes.saturating_mul(length),
            }
        }
        grid
    }

    fn length(&self, axis: usize) -> usize {
        self.tile.get(axis).map_or(self.domain[axis], |size| self.domain[axis] / size) as usize
    }

    pub(super) fn whole(&self) -> Chunk {
        Chunk { planes: 0..self.planes, rows: 0..self.rows, columns: 0..self.columns }
    }

    /// Where `plane` is along an axis that is neither that of the rows nor that of the columns.
    pub(super) fn plane_position(&self, plane: usize, axis: usize) -> usize {
        let inner = (axis + 1..self.domain.len())
            .filter(|&inner| inner != self.column_axis && Some(inner) != self.row_axis);
        inner.fold(plane, |plane, inner| plane / self.length(inner)) % self.length(axis)
    }
}

/// Each thread starts on a run of chunks of its own, which keeps its data in its cache from one
/// launch to the next, and then helps with the others' runs.
pub(super) struct Schedule {
    /// These go by planes, rows and columns.
    lengths: [usize; 3],
    chunk: [usize; 3],
    counts: [usize; 3],
    /// Whether chunks follow one another down the columns.
    by_panels: bool,
    /// How many chunks have been claimed from each run.
    queues: [CachePadded<AtomicUsize>; MAX_QUEUES],
    runs: usize,
}

impl Schedule {
    /// About `wanted` chunks, if whole gangs allow it.
    pub(super) fn new(grid: &Grid<'_>, plan: &Plan, wanted: usize, threads: usize) -> Self {
        let Grid { planes, rows, columns, .. } = *grid;
        let size = grid.whole().size().div_ceil(wanted);
        let gangs = || plan.strategies.iter().map(|strategy| strategy.gang);
        let first = plan.strategies[0].gang;
        let [high, wide] = match grid.tile {
            [] => {
                let all = gangs().fold([1, 1], |[high, wide], gang| {
                    [gang.rows.max(high), gang.width().max(wide)]
                });
                if all[0] * all[1] <= size { all } else { [first.rows, first.width()] }
            }
            _ => [1, 1],
        };
        let wide = match first.ragged && planes.saturating_mul(rows) < threads {
            true => wide.min(columns.div_ceil(threads)),
            false => wide,
        };
        // What all rows load stays in the cache while a thread goes down a narrow panel.
        let by_panels = grid.tile.is_empty() && plan.profile.shared_loads > 0.0;
        let width = if by_panels { wide } else { size.div_ceil(high).next_multiple_of(wide) };
        let width = width.min(columns);
        let height = (size / width).max(1).next_multiple_of(high).min(rows);
        let depth = if width == columns { (size / (width * height)).max(1) } else { 1 };
        let (lengths, chunk) = ([planes, rows, columns], [depth, height, width]);
        let counts = [0, 1, 2].map(|axis| lengths[axis].div_ceil(chunk[axis]));
        let runs = threads.min(MAX_QUEUES);
        Self { lengths, chunk, counts, by_panels, queues: Default::default(), runs }
    }

    pub(super) fn len(&self) -> usize {
        self.counts.iter().product()
    }

    /// The chunks that `thread` gets.
    pub(super) fn claims(&self, thread: usize) -> impl Iterator<Item = Chunk> {
        let run = move |turn: usize| {
            let run = (thread + turn) % self.runs;
            let [start, end] = [run, run + 1].map(|run| self.len() * run / self.runs);
            let claim = move || start + self.queues[run].fetch_add(1, Relaxed);
            std::iter::repeat_with(claim).take_while(move |&number| number < end)
        };
        (0..self.runs).flat_map(run).map(|number| self.chunk(number))
    }

    fn chunk(&self, mut number: usize) -> Chunk {
        let mut ranges = [0..0, 0..0, 0..0];
        for axis in if self.by_panels { [1, 2, 0] } else { [2, 1, 0] } {
            let start = number % self.counts[axis] * self.chunk[axis];
            ranges[axis] = start..(start + self.chunk[axis]).min(self.lengths[axis]);
            number /= self.counts[axis];
        }
        let [planes, rows, columns] = ranges;
        Chunk { planes, rows, columns }
    }
}
