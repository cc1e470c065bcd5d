//! What a tiled kernel has: its position, its barrier and its tile's memory.

use std::{array, fmt, marker::PhantomData};

use amp_core::ir::{Fence, Location};

use crate::{Extent, Index, IntoIndex, kernel::reference, types::sealed::Sealed};

/// Where a work-item of a tiled kernel is. As an index, it stands for `global`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TiledIndex<const N: usize> {
    /// In the whole domain.
    pub global: Index<N>,
    /// In its tile.
    pub local: Index<N>,
    /// Which tile it is in.
    pub tile: Index<N>,
    /// The global index of the tile's first item.
    pub tile_origin: Index<N>,
    /// The size of a tile.
    pub tile_extent: Extent<N>,
    /// Makes the items of the tile wait for each other.
    pub barrier: TileBarrier,
}

impl<const N: usize> TiledIndex<N> {
    pub(crate) fn at(global: Index<N>, tile_extent: Extent<N>) -> Self {
        let local = Index(array::from_fn(|axis| global[axis] % tile_extent[axis]));
        let tile = Index(array::from_fn(|axis| global[axis] / tile_extent[axis]));
        Self {
            global,
            local,
            tile,
            tile_origin: global - local,
            tile_extent,
            barrier: TileBarrier(()),
        }
    }
}

impl<const N: usize> From<TiledIndex<N>> for Index<N> {
    fn from(position: TiledIndex<N>) -> Self {
        position.global
    }
}

impl<const N: usize> Sealed for TiledIndex<N> {}

impl<const N: usize> IntoIndex<N> for TiledIndex<N> {
    fn coordinates(self) -> [i64; N] {
        self.global.coordinates()
    }
}

/// The barrier of a tile.
///
/// Either all items of a tile reach a `wait` or none does. So each condition around one, and each
/// `return`, `break` or `continue` before it, must depend only on constants, captures, `tile`,
/// `tile_origin`, and what all items load from one place.
#[derive(Clone, Copy, Debug)]
pub struct TileBarrier(());

impl TileBarrier {
    /// Waits for all items of the tile. Each then sees what the others wrote before, to tile memory
    /// and to views.
    #[track_caller]
    pub fn wait(&self) {
        reference::wait(Fence::All, Location::caller());
    }

    /// The same as [`wait`](Self::wait).
    #[track_caller]
    pub fn wait_with_all_memory_fence(&self) {
        self.wait();
    }

    /// Waits for all items of the tile, but orders only their accesses to views.
    #[track_caller]
    pub fn wait_with_global_memory_fence(&self) {
        reference::wait(Fence::Views, Location::caller());
    }

    /// Waits for all items of the tile, but orders only their accesses to tile memory.
    #[track_caller]
    pub fn wait_with_tile_static_memory_fence(&self) {
        reference::wait(Fence::Tile, Location::caller());
    }

    /// Keeps this item's accesses in order as the tile sees them. It does not wait, so any one item
    /// may call it.
    pub fn all_memory_fence(&self) {}

    /// [`all_memory_fence`](Self::all_memory_fence) for views alone.
    pub fn global_memory_fence(&self) {}

    /// [`all_memory_fence`](Self::all_memory_fence) for tile memory alone.
    pub fn tile_static_memory_fence(&self) {}
}

/// Memory that the items of one tile share, from [`tile_static!`](crate::tile_static).
///
/// It is a handle that kernels index like a writable view, with the same atomics and `extent()`.
pub struct TileStatic<T, const N: usize = 1> {
    /// Among those of the running launch.
    pub(crate) memory: usize,
    pub(crate) extent: Extent<N>,
    pub(crate) element: PhantomData<fn(T) -> T>,
}

impl<T, const N: usize> TileStatic<T, N> {
    /// The sizes that it was declared with.
    pub fn extent(&self) -> Extent<N> {
        self.extent
    }
}

impl<T, const N: usize> Copy for TileStatic<T, N> {}

impl<T, const N: usize> Clone for TileStatic<T, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, const N: usize> fmt::Debug for TileStatic<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TileStatic").field("extent", &self.extent.0).finish_non_exhaustive()
    }
}

/// Declares memory that the items of a tile share: `tile_static![f32; 16, 16]`.
///
/// It takes an [`Element`](trait@crate::Element) and a constant `usize` for each axis, and gives a
/// [`TileStatic`]. The values are unspecified until an item writes them. Each tile has one memory
/// for each declaration, however often that runs.
///
/// ```
/// use amp::prelude::*;
///
/// #[kernel]
/// fn main() -> amp::Result<()> {
///     let data = Array::new([8], &[0, 1, 2, 3, 4, 5, 6, 7])?;
///     parallel_for_each(data.extent().tile::<4>(), |t| {
///         let shared = tile_static![i32; 4];
///         shared[t.local] = data[t.global];
///         t.barrier.wait();
///         data[t.global] = shared[3 - t.local[0]];
///     })?;
///     assert_eq!(data.to_vec()?, [3, 2, 1, 0, 7, 6, 5, 4]);
///     Ok(())
/// }
/// ```
#[macro_export]
macro_rules! tile_static {
    (@in_kernel $slot:expr, $element:ty, $extent:expr, $at:expr) => {
        $crate::__private::tile_memory::<$element, _>($slot, $extent, $at)
    };
    ($($declaration:tt)*) => {
        ::core::compile_error!("`tile_static!` works only in a kernel or a `#[restrict]` function; is `#[kernel]` missing from this function?")
    };
}
