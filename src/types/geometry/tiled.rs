use std::ops;

use super::{Extent, Index};

/// A launch's domain, cut into tiles of equal size. [`Extent::tile`] makes one.
///
/// It stands for its whole extent in `[k]`, [`size`](Self::size), [`contains`](Self::contains) and
/// wherever a parameter is an extent.
///
/// At a launch the tile must divide the extent, and have from 1 to 1,024 items.
///
/// ```
/// use amp::Extent;
///
/// let domain = Extent::new([100, 30]).tile::<16, 16>();
/// assert_eq!(domain.pad().extent(), Extent::new([112, 32]));
/// assert_eq!(domain.truncate().extent(), Extent::new([96, 16]));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TiledExtent<const N: usize> {
    pub(crate) extent: Extent<N>,
    pub(crate) tile: Extent<N>,
}

impl Extent<1> {
    /// Cuts it into tiles of `D0` items.
    pub fn tile<const D0: usize>(self) -> TiledExtent<1> {
        TiledExtent::new(self, [D0])
    }
}

impl Extent<2> {
    /// Cuts it into tiles of `D0` by `D1` items.
    pub fn tile<const D0: usize, const D1: usize>(self) -> TiledExtent<2> {
        TiledExtent::new(self, [D0, D1])
    }
}

impl Extent<3> {
    /// Cuts it into tiles of `D0` by `D1` by `D2` items.
    pub fn tile<const D0: usize, const D1: usize, const D2: usize>(self) -> TiledExtent<3> {
        TiledExtent::new(self, [D0, D1, D2])
    }
}

impl<const N: usize> TiledExtent<N> {
    fn new(extent: Extent<N>, tile: [usize; N]) -> Self {
        Self { extent, tile: Extent(tile.map(|part| part.try_into().unwrap_or(i32::MAX))) }
    }

    /// The whole domain.
    pub fn extent(&self) -> Extent<N> {
        self.extent
    }

    /// One tile.
    pub fn tile_extent(&self) -> Extent<N> {
        self.tile
    }

    /// [`Extent::size`] of the whole domain.
    pub fn size(&self) -> usize {
        self.extent.size()
    }

    /// Whether `index` is in the whole domain.
    pub fn contains(&self, index: impl Into<Index<N>>) -> bool {
        self.extent.contains(index)
    }

    /// Rounds the extent up to whole tiles. The added work-items do run, so the kernel must test
    /// its index. If the result does not fit an `i32`, the launch is an error.
    #[must_use]
    pub fn pad(self) -> Self {
        // `i32::MAX` is prime, so a part that saturates is one that its tile does not divide.
        self.round(|part, tile| part.saturating_add((tile - part % tile) % tile))
    }

    /// Rounds the extent down to whole tiles.
    #[must_use]
    pub fn truncate(self) -> Self {
        self.round(|part, tile| part - part % tile)
    }

    /// Leaves alone the parts that a launch would refuse anyway.
    fn round(mut self, round: impl Fn(i32, i32) -> i32) -> Self {
        for (part, tile) in self.extent.0.iter_mut().zip(self.tile.0) {
            if *part > 0 && tile > 0 {
                *part = round(*part, tile);
            }
        }
        self
    }
}

impl<const N: usize> From<TiledExtent<N>> for Extent<N> {
    fn from(domain: TiledExtent<N>) -> Self {
        domain.extent
    }
}

impl<const N: usize> ops::Index<usize> for TiledExtent<N> {
    type Output = i32;

    fn index(&self, axis: usize) -> &i32 {
        &self.extent[axis]
    }
}
