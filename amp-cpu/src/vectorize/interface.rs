//! What the code and its caller agree on.

use super::trap::TrapRecord;

/// The status with which the code returns when it has done its box. Any other is one more than the
/// number of the [`TrapRecord`] that stopped it.
pub(crate) const DONE: u32 = 0;

/// What the caller puts in a frame. Views go by their position in the launch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Argument {
    Parameter(usize),
    /// The address of a view's first element.
    View(usize),
    /// The address past its last.
    ViewEnd(usize),
    Extent(usize, usize),
    /// In bytes.
    Stride(usize, usize),
    /// The address of the memory that the gangs of a tile share.
    TileMemory,
    /// The local index of the gang's first item.
    GangOrigin(usize),
    /// Where the box starts along an axis.
    Start(usize),
    /// Where it ends.
    End(usize),
}

/// What the caller of the code must know.
#[derive(Default)]
pub(crate) struct Interface {
    /// With their offsets in the frame.
    pub(crate) arguments: Vec<(Argument, u32)>,
    pub(crate) records: Vec<TrapRecord>,
    /// The size of the [`Argument::TileMemory`].
    pub(crate) tile_bytes: u32,
}
