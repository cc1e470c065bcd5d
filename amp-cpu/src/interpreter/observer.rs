//! Lets a checker watch a launch.

use std::ops::Range;

use amp_core::{
    Result,
    ir::{AtomicOp, Fence, MemoryId, SiteId},
};

/// Sees a launch that one thread runs: tile by tile, and in a tile each item up to the next barrier.
pub trait Observer {
    /// The tile at `position` in the grid starts. Without tiles, each item is one.
    fn tile(&mut self, position: &[i32]);

    /// All items of the tile have reached a barrier.
    fn barrier(&mut self, fence: Fence);

    /// An item is about to access one scalar of a view or of tile memory, within its bounds. An
    /// error ends the launch.
    fn access(&mut self, access: &ObservedAccess<'_>) -> Result<()>;
}

/// What an [`Observer`] is told of an access.
pub struct ObservedAccess<'a> {
    /// The view or the tile memory.
    pub memory: MemoryId,
    /// They count from its first element.
    pub bytes: Range<usize>,
    /// What is done to them.
    pub kind: AccessKind,
    /// Where it stands in the source.
    pub site: SiteId,
    /// The global index of the item.
    pub item: &'a [i32],
}

/// What an access does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessKind {
    /// A load.
    Read,
    /// A store.
    Write,
    /// An atomic.
    Atomic(AtomicOp),
}
