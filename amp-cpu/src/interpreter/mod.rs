//! Runs a kernel on any processor, one item at a time on each thread.
//!
//! It is also what compiled kernels are tested against, so it shares no stage with the compiler and
//! leaves each operation to [`Op::evaluate`](amp_core::ir::Op::evaluate). An untiled domain is
//! taken as tiles of one item.

mod code;
mod item;
mod memory;
mod observer;
mod tile;

use std::sync::{
    Mutex,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use amp_core::{
    Error, ErrorKind, Result,
    device::{HostMemory, Launch, Program, ViewArgument},
};
pub(crate) use code::Code;
use memory::ViewBytes;
pub use observer::{AccessKind, ObservedAccess, Observer};
use smallvec::SmallVec;
use tile::Tile;

use crate::{cache::Lazy, pool::Pool, reports::Reports};

/// Enough that a thread with slow items does not keep the others waiting.
const CHUNKS_PER_THREAD: usize = 32;

/// Roughly.
const NANOS_PER_ITEM: f32 = 100.0;

type Position = SmallVec<[i32; 4]>;

struct View<'a> {
    bytes: ViewBytes<'a>,
    extent: &'a [i32],
    strides: &'a [i32],
    element_bytes: u32,
}

/// What the threads of a launch share.
struct Run<'a> {
    code: &'a Code,
    /// How many tiles there are along each axis.
    grid: Position,
    tile: Position,
    scalars: &'a [u64],
    views: Vec<View<'a>>,
    /// Held for an atomic on memory that is also accessed in smaller units.
    updating: Mutex<()>,
    reports: Reports<'a>,
}

/// Like [`crate::launch`], or with an observer like [`crate::interpret`].
///
/// # Safety
///
/// As for that.
pub(crate) unsafe fn launch(
    code: &Lazy<Code>,
    program: &Program,
    launch: &Launch<'_, HostMemory>,
    observer: Option<&mut dyn Observer>,
) -> Result<bool> {
    let mut is_new = false;
    let code = code.get_or_make(|| {
        is_new = true;
        Ok(Code::new(program.kernel()))
    })?;
    let view = |view: &_| {
        let &ViewArgument { memory, extent, strides, element_bytes, .. } = view;
        let aliases =
            || (0..launch.views.len()).filter(|&other| launch.views[other].memory == memory);
        let is_written = aliases().any(|alias| program.written_views()[alias]);
        let unit = aliases().map(|alias| code.units[alias]).min().filter(|_| is_written);
        // SAFETY: the caller lends the view for the call, and each index is checked against its
        // extent. Views that may overlap have the same `memory`, and so the same unit.
        View { bytes: unsafe { ViewBytes::new(view, unit) }, extent, strides, element_bytes }
    };
    let tile: Position =
        (0..launch.domain.len()).map(|axis| *launch.tile.get(axis).unwrap_or(&1)).collect();
    let run = Run {
        code,
        grid: launch.domain.iter().zip(&tile).map(|(domain, tile)| domain / tile).collect(),
        tile,
        scalars: launch.scalars,
        views: launch.views.iter().map(view).collect(),
        updating: Mutex::new(()),
        reports: Reports::new(&**launch.printer),
    };
    observer
        .map_or_else(|| run.share(), |observer| run.observe(observer))
        .unwrap_or_else(|error| run.reports.stop(error));
    run.reports.finish().map(|()| is_new)
}

impl Run<'_> {
    fn observe(&self, observer: &mut dyn Observer) -> Result<()> {
        let (mut tile, mut position) = (Tile::new(self, Some(observer))?, self.position(0));
        loop {
            tile.run(&position)?;
            if self.reports.is_stopped() || !advance(&mut position, &self.grid) {
                return Ok(());
            }
        }
    }

    fn share(&self) -> Result<()> {
        let tiles = self.grid.iter().try_fold(1u64, |all, &along| all.checked_mul(along as u64));
        let tiles = tiles.ok_or_else(|| {
            Error::new(ErrorKind::InvalidDomain, "a domain must have fewer than 2^64 work-items")
        })?;
        let pool = Pool::get()?;
        pool.expect(tiles as f32 * NANOS_PER_ITEM);
        let chunk = tiles.div_ceil((pool.threads() * CHUNKS_PER_THREAD) as u64);
        let (chunks, next_chunk) = (tiles.div_ceil(chunk) as usize, AtomicUsize::new(0));
        let work = |mut tile: Tile<'_>| {
            while let claimed = next_chunk.fetch_add(1, Relaxed)
                && claimed < chunks
            {
                let first = claimed as u64 * chunk;
                let mut position = self.position(first);
                for _ in (0..chunk.min(tiles - first)).take_while(|_| !self.reports.is_stopped()) {
                    tile.run(&position).unwrap_or_else(|error| self.reports.stop(error));
                    advance(&mut position, &self.grid);
                }
            }
        };
        // A helper that is short of memory leaves the work to the others.
        let tile = Tile::new(self, None)?;
        pool.run(chunks - 1, || work(tile), &|_| _ = Tile::new(self, None).map(work))
    }

    /// Where the tile with this number is in the grid.
    fn position(&self, mut number: u64) -> Position {
        let mut position = self.grid.clone();
        for along in position.iter_mut().rev() {
            (*along, number) = ((number % *along as u64) as i32, number / *along as u64);
        }
        position
    }
}

/// Steps to the next position within `extent`, and says whether there is one.
fn advance(position: &mut [i32], extent: &[i32]) -> bool {
    position.iter_mut().zip(extent).rev().any(|(along, &end)| {
        *along = if *along + 1 < end { *along + 1 } else { 0 };
        *along != 0
    })
}
