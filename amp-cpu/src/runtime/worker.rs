//! One thread's part of a launch: it fills the gangs' frames and runs the code on them.

use std::{cell::Cell, ops::Range, ptr, slice};

use amp_core::{
    Error, ErrorKind, Result,
    device::{HostMemory, Launch},
};

use super::{
    compiler::Variant,
    plan::Plan,
    reduction::Reduction,
    schedule::{Chunk, Grid},
    strategy::{ChunkSizes, Piece, Strategy},
};
use crate::{
    mir::{Header, MAX_VECTOR_BYTES},
    platform::native,
    reports::Reports,
    vectorize::{Argument, DONE, Purpose, TrapRecord, TrappedItems},
    views::span,
};

/// A thread frees more than this after a launch.
const MAX_KEPT_BYTES: usize = 4 << 20;

const LINE_BYTES: usize = MAX_VECTOR_BYTES as usize;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([u8; LINE_BYTES]);

const EMPTY_LINE: Line = Line([0; LINE_BYTES]);

#[derive(Default)]
struct Scratch {
    /// The frames, then the tile memory.
    lines: Vec<Line>,
    /// The copies of the work's reductions, end to end.
    reductions: Vec<u32>,
}

thread_local! {
    static SCRATCH: Cell<Scratch> = Cell::default();
}

/// What [`Header::Context`] points to.
struct Context<'a> {
    variant: &'a Variant,
    work: &'a Work<'a>,
}

native!([unsafe] fn callback(frame: *mut u32, record: u32) {
    // SAFETY: the code passes a frame of `Worker::run_box`, and leaves it alone during the call.
    let (context, frame) = unsafe {
        let context = &*frame.byte_add(Header::Context.offset() as usize).cast::<*const Context>().read();
        (context, slice::from_raw_parts_mut(frame, context.variant.frame_bytes / 4))
    };
    match context.variant.interface.records[record as usize] {
        TrapRecord::Items(ref items) => send(context.work, items, frame),
        TrapRecord::Evaluate { op, ty, stash, words } => TrapRecord::evaluate(frame, op, ty, stash, words),
    }
});

fn send(work: &Work<'_>, items: &TrappedItems, frame: &[u32]) {
    let site = &work.plan.compiler.optimized.kernel.sites[items.site.index()];
    let wanted = if items.purpose == Purpose::Print { usize::MAX } else { 1 };
    for (item, arguments) in items.read(frame).take(wanted) {
        work.reports.send(site, &arguments, &item);
    }
}

/// What the threads of a launch share. Its views are valid.
pub(super) struct Work<'a> {
    pub(super) launch: &'a Launch<'a, HostMemory>,
    pub(super) plan: &'a Plan,
    pub(super) grid: &'a Grid<'a>,
    pub(super) sizes: ChunkSizes,
    /// It has code for every chunk.
    pub(super) fallback: &'a Strategy,
    pub(super) reports: &'a Reports<'a>,
}

// SAFETY: only the views' addresses keep it from being `Sync`. Machine code alone follows them, for
// which a race is no undefined behaviour, and the atomics that merge reductions.
unsafe impl Sync for Work<'_> {}

pub(super) struct Worker<'a> {
    work: &'a Work<'a>,
    scratch: Scratch,
    /// The variant whose arguments the frames hold.
    loaded: Option<&'a Variant>,
}

impl<'a> Worker<'a> {
    /// It takes all the memory that it needs to run the fallback.
    #[inline]
    pub(super) fn new(work: &'a Work<'a>) -> Result<Self> {
        let mut scratch = SCRATCH.try_with(Cell::take).unwrap_or_default();
        let bytes = work.fallback.scratch_bytes(&work.sizes).expect("the fallback has its code");
        scratch.reductions.clear();
        let has_room = grow(&mut scratch.lines, bytes.div_ceil(LINE_BYTES), EMPTY_LINE)
            && copies(work).all(|(reduction, words)| {
                grow(&mut scratch.reductions, words.end, reduction.identity())
            });
        if !has_room {
            let name = &work.plan.compiler.optimized.kernel.name;
            let bytes = bytes + copies(work).last().map_or(0, |(_, words)| 4 * words.end);
            let message =
                format!("no room for the {bytes} bytes that `{name}` needs on each thread");
            return Err(Error::new(ErrorKind::OutOfMemory, message));
        }
        Ok(Self { work, scratch, loaded: None })
    }

    /// Runs `chunk` with `strategy`, or with the fallback if code or memory is lacking for that.
    pub(super) fn run(&mut self, strategy: &'a Strategy, chunk: &Chunk) {
        let can_run = ptr::eq(strategy, self.work.fallback)
            || strategy.scratch_bytes(&self.work.sizes).is_some_and(|bytes| self.reserve(bytes));
        self.run_pieces(if can_run { strategy } else { self.work.fallback }, chunk);
    }

    pub(super) fn run_fallback(&mut self, chunk: &Chunk) {
        self.run_pieces(self.work.fallback, chunk);
    }

    fn run_pieces(&mut self, strategy: &'a Strategy, chunk: &Chunk) {
        let Chunk { planes, rows, columns } = chunk;
        let [high, wide] = strategy.granule(self.work.sizes.is_tiled);
        let bottom = rows.end - (rows.len() & (high - 1));
        let start = if wide > 1 { columns.start.max(self.work.grid.skew) } else { columns.start };
        let side = columns.end - ((columns.end - start) & (wide - 1));
        let pieces = [
            (Piece::Bulk, rows.start..bottom, start..side),
            (Piece::Side, rows.start..bottom, columns.start..start),
            (Piece::Side, rows.start..bottom, side..columns.end),
            (Piece::Bottom, bottom..rows.end, columns.clone()),
        ];
        for (piece, rows, columns) in pieces {
            if !rows.is_empty() && !columns.is_empty() {
                let chunk = Chunk { planes: planes.clone(), rows, columns };
                let variant = strategy.variant(piece).expect("each piece has its code");
                if let Err(error) = self.run_piece(variant, chunk) {
                    return self.work.reports.stop(error);
                }
            }
        }
    }

    fn run_piece(&mut self, variant: &'a Variant, chunk: Chunk) -> Result<()> {
        if !self.loaded.is_some_and(|loaded| ptr::eq(loaded, variant)) {
            self.load(variant);
        }
        for plane in chunk.planes {
            // After a tile that fails come the rest of its row, and then the rows below.
            let (mut row, mut column) = (chunk.rows.start, chunk.columns.start);
            while row < chunk.rows.end && !self.work.reports.is_stopped() {
                let end = if column == chunk.columns.start { chunk.rows.end } else { row + 1 };
                let failed = self.run_box(variant, plane, row..end, column..chunk.columns.end)?;
                (row, column) = match failed {
                    Some((row, column)) if column + 1 < chunk.columns.end => (row, column + 1),
                    Some((row, _)) => (row + 1, chunk.columns.start),
                    None => (end, chunk.columns.start),
                };
            }
        }
        Ok(())
    }

    /// Fills the frames with what stays the same throughout the launch.
    fn load(&mut self, variant: &'a Variant) {
        let (gangs, launch) = (variant.gangs, self.work.launch);
        self.loaded = Some(variant);
        let frames = self.frames(variant);
        assert!(gangs * frames.stride + variant.interface.tile_bytes as usize <= frames.bytes);
        let reductions = self.scratch.reductions.as_mut_ptr();
        for gang in 0..gangs {
            let next = if gang + 1 == gangs { 0 } else { gang + 1 };
            frames.set(gang, Header::NextFrame.offset(), frames.address(next) as u64);
            frames.set(gang, Header::Callback.offset(), callback as *const () as u64);
            for &(argument, offset) in &variant.interface.arguments {
                let value = match argument {
                    Argument::Parameter(index) => launch.scalars[index],
                    Argument::View(view) => match copies(self.work)
                        .find(|(reduction, _)| reduction.view == view)
                    {
                        Some((_, words)) => reductions.wrapping_add(words.start) as u64,
                        None => {
                            launch.views[view].memory.wrapping_add(launch.views[view].offset) as u64
                        }
                    },
                    Argument::ViewEnd(view) => {
                        let view = &launch.views[view];
                        view.memory.wrapping_add(view.offset + span(view)) as u64
                    }
                    Argument::Extent(view, axis) => launch.views[view].extent[axis] as u64,
                    Argument::Stride(view, axis) => {
                        let view = &launch.views[view];
                        view.strides[axis] as u64 * u64::from(view.element_bytes)
                    }
                    Argument::TileMemory => frames.address(gangs) as u64,
                    Argument::GangOrigin(axis) => variant.form.gang_origin(gang, axis) as u64,
                    Argument::Start(_) | Argument::End(_) => continue,
                };
                frames.set(gang, offset, value);
            }
        }
    }

    fn reserve(&mut self, bytes: usize) -> bool {
        let count = bytes.div_ceil(LINE_BYTES);
        if self.scratch.lines.len() < count {
            // The frames hold their own addresses.
            self.loaded = None;
        }
        grow(&mut self.scratch.lines, count, EMPTY_LINE)
    }

    fn frames(&mut self, variant: &Variant) -> Frames {
        let lines = &mut self.scratch.lines;
        let (first, bytes) = (lines.as_mut_ptr().cast(), lines.len() * LINE_BYTES);
        Frames { first, stride: variant.frame_bytes, bytes }
    }

    /// Gives the row and column of the tile whose failure cut it short, if one did.
    fn run_box(
        &mut self,
        variant: &Variant,
        plane: usize,
        rows: Range<usize>,
        columns: Range<usize>,
    ) -> Result<Option<(usize, usize)>> {
        let Work { grid, reports, launch, .. } = self.work;
        let compiler = &self.work.plan.compiler;
        let (frames, context) = (self.frames(variant), Context { variant, work: self.work });
        for &(argument, offset) in &variant.interface.arguments {
            let value = match argument {
                Argument::Start(axis) if axis == grid.column_axis => columns.start,
                Argument::Start(axis) if Some(axis) == grid.row_axis => rows.start,
                Argument::Start(axis) => grid.plane_position(plane, axis),
                Argument::End(axis) if axis == grid.column_axis => columns.end,
                Argument::End(_) => rows.end,
                _ => continue,
            };
            (0..variant.gangs).for_each(|gang| frames.set(gang, offset, value as u64));
        }
        for gang in 0..variant.gangs {
            frames.set(gang, Header::Resume.offset(), variant.code.start());
            frames.set(gang, Header::Stopped.offset(), 0);
            frames.set(gang, Header::Context.offset(), &raw const context as u64);
        }
        // SAFETY: the frames are filled as the interface asks, with views that the work vouches for,
        // and a compiler is only made for instructions that the processor has.
        let status = unsafe { variant.code.run(frames.address(0)) };
        if status == DONE {
            let resume = |gang| frames.get(gang, Header::Resume.offset());
            if (1..variant.gangs).all(|gang| resume(gang) == resume(0)) {
                return Ok(None);
            }
            let location = compiler.optimized.kernel.location;
            let message = format!(
                "the work-items of a tile reach different barriers in the kernel at {location}"
            );
            return Err(Error::new(ErrorKind::DivergentBarrier, message));
        }
        let TrapRecord::Items(items) = &variant.interface.records[status as usize - 1] else {
            unreachable!("only items stop the code");
        };
        let stopped =
            (0..variant.gangs).find(|&gang| frames.get(gang, Header::Stopped.offset()) != 0);
        let frame = frames.address(stopped.expect("a gang has stopped"));
        // SAFETY: the frame lies in the scratch memory, which nothing else uses now.
        let frame = unsafe { slice::from_raw_parts(frame, variant.frame_bytes / 4) };
        let site = &compiler.optimized.kernel.sites[items.site.index()];
        let (item, arguments) = items.read(frame).next().expect("an item has faulted");
        if items.purpose != Purpose::FailTile {
            return Err(site.fault(&arguments, &item));
        }
        reports.send(site, &arguments, &item);
        let tile = |axis: usize| (item[axis] / launch.tile[axis]) as usize;
        Ok(Some((grid.row_axis.map_or(0, tile), tile(grid.column_axis))))
    }
}

impl Drop for Worker<'_> {
    #[inline]
    fn drop(&mut self) {
        for (reduction, words) in copies(self.work) {
            // SAFETY: the work vouches for the view, and other threads only merge into it too.
            unsafe {
                reduction
                    .merge(&self.scratch.reductions[words], &self.work.launch.views[reduction.view])
            };
        }
        let Scratch { lines, reductions } = &self.scratch;
        if lines.capacity() * LINE_BYTES + reductions.capacity() * 4 <= MAX_KEPT_BYTES {
            _ = SCRATCH.try_with(|kept| kept.set(std::mem::take(&mut self.scratch)));
        }
    }
}

/// Makes `vector` at least `length` long, and says whether there was room.
#[inline]
fn grow<T: Copy>(vector: &mut Vec<T>, length: usize, filler: T) -> bool {
    if vector.len() < length && vector.try_reserve_exact(length - vector.len()).is_ok() {
        vector.resize(length, filler);
    }
    vector.len() >= length
}

/// The reductions that each thread has a copy of, with the words that this has among the copies.
fn copies<'a>(work: &'a Work<'a>) -> impl Iterator<Item = (Reduction, Range<usize>)> + 'a {
    work.plan.reductions.iter().scan(0, |end, &reduction| {
        let words = span(&work.launch.views[reduction.view]).div_ceil(4);
        let start = std::mem::replace(end, *end + words);
        Some((reduction, start..*end))
    })
}

/// The frames in a worker's scratch memory. It must not outlive a change to that.
#[derive(Clone, Copy)]
struct Frames {
    first: *mut u32,
    stride: usize,
    bytes: usize,
}

impl Frames {
    fn address(self, gang: usize) -> *mut u32 {
        self.first.wrapping_byte_add(gang * self.stride)
    }

    fn slot(self, gang: usize, offset: u32) -> *mut u64 {
        let position = gang * self.stride + offset as usize;
        assert!(position + 8 <= self.bytes);
        self.first.wrapping_byte_add(position).cast()
    }

    fn set(self, gang: usize, offset: u32, value: u64) {
        // SAFETY: the slot is in the scratch memory, and the compiler aligns each.
        unsafe { self.slot(gang, offset).write(value) }
    }

    fn get(self, gang: usize, offset: u32) -> u64 {
        // SAFETY: as for `set`.
        unsafe { self.slot(gang, offset).read() }
    }
}
