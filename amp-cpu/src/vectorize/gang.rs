//! The shape of a gang, and the other choices that go into one variant of a kernel's code.

use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Gang {
    /// The items in one vector. With 1 the code is scalar.
    pub(crate) lanes: usize,
    pub(crate) columns: usize,
    pub(crate) rows: usize,
    /// The axis along a row.
    pub(crate) lane_axis: usize,
    /// The axis from row to row.
    pub(crate) row_axis: Option<usize>,
    /// Whether a row may reach past the end of the box or tile.
    pub(crate) ragged: bool,
    /// Whether the items that are still in the heaviest loop form new gangs. It has one whole row.
    pub(crate) compacts: bool,
    /// For a scalar gang: how many iterations of an innermost loop go in one vector, or else 0.
    pub(crate) loop_lanes: usize,
}

impl Gang {
    pub(crate) const SCALAR: Self = Self {
        lanes: 1,
        columns: 1,
        rows: 1,
        lane_axis: 0,
        row_axis: None,
        ragged: false,
        compacts: false,
        loop_lanes: 0,
    };

    /// The words in the vectors of its code, at least.
    pub(crate) fn vector_lanes(self) -> usize {
        self.lanes.max(self.loop_lanes)
    }

    /// The items in a row.
    pub(crate) fn width(self) -> usize {
        self.lanes * self.columns
    }

    pub(crate) fn parts(self) -> usize {
        self.rows * self.columns
    }

    /// How many items it covers along `axis`.
    pub(crate) fn extent(self, axis: usize) -> usize {
        match axis {
            _ if axis == self.lane_axis => self.width(),
            _ if Some(axis) == self.row_axis => self.rows,
            _ => 1,
        }
    }

    /// The axes of the grid that the code loops over: the outer, if any, and the inner.
    pub(crate) fn loop_axes(self, tile_rank: usize) -> (Option<usize>, usize) {
        match tile_rank {
            0 => (self.row_axis, self.lane_axis),
            rank => (rank.checked_sub(2), rank - 1),
        }
    }
}

/// One way to run a kernel.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct VariantKey {
    pub(crate) gang: Gang,
    pub(crate) tile: SmallVec<[i32; 3]>,
    /// One bit for each view of which the thread has a copy of its own.
    pub(crate) private_views: u64,
    pub(crate) hints: Hints,
}

/// What the code tells the caches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Hints {
    pub(crate) prefetches: bool,
    /// One bit for each view that is written past the caches.
    pub(crate) streamed_views: u64,
}

impl VariantKey {
    /// How many gangs a tile has along `axis`.
    pub(crate) fn gangs_along(&self, axis: usize) -> usize {
        self.tile.get(axis).map_or(1, |&size| (size as usize).div_ceil(self.gang.extent(axis)))
    }

    /// For each axis of the tile, the lanes that its gangs have along that.
    pub(crate) fn local_bounds(&self) -> impl Iterator<Item = i32> {
        (0..self.tile.len()).map(|axis| (self.gangs_along(axis) * self.gang.extent(axis)) as i32)
    }

    pub(crate) fn gangs(&self) -> usize {
        (0..self.tile.len()).map(|axis| self.gangs_along(axis)).product()
    }

    /// The local index along `axis` of the first item of a tile's `gang`th gang.
    pub(crate) fn gang_origin(&self, gang: usize, axis: usize) -> usize {
        let inner: usize = (axis + 1..self.tile.len()).map(|axis| self.gangs_along(axis)).product();
        gang / inner % self.gangs_along(axis) * self.gang.extent(axis)
    }

    /// How far one iteration of the loops over the grid goes along `axis`.
    pub(crate) fn step(&self, axis: usize) -> usize {
        if self.tile.is_empty() { self.gang.extent(axis) } else { 1 }
    }
}
