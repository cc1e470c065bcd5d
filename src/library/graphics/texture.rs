//! Texels that live on one accelerator.

use std::{array, fmt};

use amp_core::device::TextureLayout;

use super::{
    Format, TextureSection, TextureView, TextureViewMut, levels::Levels, section::check_length,
};
use crate::{
    AcceleratorView, Extent, Index, Result, copy,
    data::view::{Window, contents, flat_extent},
    invalid,
    runtime::{accelerator::default_queue, storage::Storage},
};

/// A grid of texels of the [`Format`] `F`, of rank 1 to 3, that owns its memory on one accelerator.
///
/// Kernels capture its [`view`](Self::view) to read and sample it, and its
/// [`view_mut`](Self::view_mut) to write it. Like those of an array, these can go to any accelerator.
///
/// ```
/// use amp::graphics::{Texture, format::Rg8Unorm};
///
/// let texture = Texture::<Rg8Unorm>::new([1, 2], &[0, 51, 102, 255])?;
/// assert_eq!(texture.view().load([0, 1]), amp::glam::vec2(0.4, 1.0));
/// # Ok::<(), amp::Error>(())
/// ```
pub struct Texture<F: Format, const N: usize = 2> {
    levels: Levels<F, N>,
}

impl<F: Format, const N: usize> Texture<F, N> {
    /// A copy of `data` on the default accelerator. That must be exactly the channels of the
    /// texels, in row-major order.
    pub fn new(extent: impl Into<Extent<N>>, data: &[F::Channel]) -> Result<Self> {
        Self::new_on(default_queue()?, extent, data)
    }

    /// [`new`](Self::new) on `queue`'s accelerator.
    pub fn new_on(
        queue: &AcceleratorView,
        extent: impl Into<Extent<N>>,
        data: &[F::Channel],
    ) -> Result<Self> {
        let extent = extent.into();
        contents::<F::Packed, N>(extent)?;
        check_length::<F, N>(extent, data.len())?;
        let texture = Self::zeros_on(queue, extent)?;
        texture.levels.top.copy_from_slice(data).map(|()| texture)
    }

    /// Zeros on the default accelerator.
    pub fn zeros(extent: impl Into<Extent<N>>) -> Result<Self> {
        Self::zeros_on(default_queue()?, extent)
    }

    /// Zeros on `queue`'s accelerator.
    pub fn zeros_on(queue: &AcceleratorView, extent: impl Into<Extent<N>>) -> Result<Self> {
        Self::with_mip_levels_on(queue, extent, 1)
    }

    /// [`with_mip_levels_on`](Self::with_mip_levels_on), with all levels down to a single texel.
    pub fn with_all_mip_levels_on(
        queue: &AcceleratorView,
        extent: impl Into<Extent<N>>,
    ) -> Result<Self> {
        let extent = extent.into();
        Self::with_mip_levels_on(queue, extent, most_levels(extent))
    }

    /// Zeros on `queue`'s accelerator, in `count` mip levels. The first has `extent`, and each
    /// later one has half the sides of the one before, rounded down but at least 1.
    ///
    /// It fails if the accelerator lacks the format, or allows no texture so large.
    pub fn with_mip_levels_on(
        queue: &AcceleratorView,
        extent: impl Into<Extent<N>>,
        count: i32,
    ) -> Result<Self> {
        const { assert!(1 <= N && N <= 3, "a texture has one, two or three axes") };
        let extent = extent.into();
        contents::<F::Packed, N>(extent)?;
        let most = most_levels(extent);
        if !(1..=most).contains(&count) {
            let message =
                format!("a texture of the extent {extent} has 1 to {most} mip levels, not {count}");
            return Err(invalid(message));
        }
        let size = array::from_fn(|axis| if axis < N { extent[N - 1 - axis] as u32 } else { 1 });
        let layout =
            TextureLayout { format: F::LAYOUT, size, is_volume: N == 3, levels: count as u32 };
        let texels = flat_extent(layout.texels_before(layout.levels))?;
        let window = Window::dense(Storage::texture(queue, layout)?, 0, texels);
        Ok(Self { levels: Levels::new(&window, layout, 0..layout.levels) })
    }

    /// A deep copy of all levels on the same queue.
    pub fn try_clone(&self) -> Result<Self> {
        let clone = Self::with_mip_levels_on(self.queue(), self.extent(), self.mip_levels())?;
        copy(&self.levels.texels, &clone.levels.texels).map(|()| clone)
    }

    /// The size of its first level along each axis.
    pub fn extent(&self) -> Extent<N> {
        Extent(self.levels.extent)
    }

    /// How many mip levels it has.
    pub fn mip_levels(&self) -> i32 {
        self.levels.count
    }

    /// The queue that it was made on.
    pub fn accelerator_view(&self) -> AcceleratorView {
        self.queue().clone()
    }

    /// A read-only view of all levels, which keeps the data alive.
    pub fn view(&self) -> TextureView<F, N> {
        TextureView { levels: self.levels.clone() }
    }

    /// A writable view of the first level, which keeps the data alive.
    pub fn view_mut(&self) -> TextureViewMut<F, N> {
        self.level_mut(0).expect("a texture has a level")
    }

    /// A read-only view of one level.
    pub fn level(&self, level: i32) -> Result<TextureView<F, N>> {
        self.level_mut(level).map(|view| view.read_only())
    }

    /// A writable view of one level.
    pub fn level_mut(&self, level: i32) -> Result<TextureViewMut<F, N>> {
        Ok(TextureViewMut { levels: self.levels.narrowed(level..level.saturating_add(1))? })
    }

    /// The box of `extent` at `origin` in one level, to copy from or to.
    pub fn section(
        &self,
        level: i32,
        origin: impl Into<Index<N>>,
        extent: impl Into<Extent<N>>,
    ) -> Result<TextureSection<F, N>> {
        self.level_mut(level)?.levels.top.section(origin.into(), extent.into())
    }

    /// The channels of the newest texels of the first level, in row-major order.
    pub fn to_vec(&self) -> Result<Vec<F::Channel>> {
        self.levels.top.to_vec()
    }

    pub(crate) fn storage(&self) -> &Storage {
        &self.levels.texels.window().storage
    }

    pub(crate) fn queue(&self) -> &AcceleratorView {
        self.storage().home().expect("a texture's storage has a queue")
    }
}

fn most_levels<const N: usize>(extent: Extent<N>) -> i32 {
    extent.0.into_iter().fold(1, i32::max).ilog2() as i32 + 1
}

/// A deep copy. It panics where [`Texture::try_clone`] fails.
impl<F: Format, const N: usize> Clone for Texture<F, N> {
    fn clone(&self) -> Self {
        self.try_clone().unwrap_or_else(|error| panic!("a texture could not be cloned: {error}"))
    }
}

impl<F: Format, const N: usize> fmt::Debug for Texture<F, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.levels.describe(f, "Texture")
    }
}
