//! The handles through which kernels use textures.

use std::{fmt, ops::Range};

use amp_core::front::Ty;
use glam::Vec2;

use super::{Coordinates, FloatFormat, Format, Sampler, levels::Levels};
use crate::{__private::Sink, Capturable, Extent, IntoIndex, Result, data::view::Window, restrict};

/// A read-only view of some mip levels of a [`Texture`](super::Texture), which kernels can capture.
///
/// It is a cheap handle, and counts the levels from its own first. The host too can call the
/// methods that are for kernels, slowly, and they panic there where a launch would give an error.
#[derive(Clone)]
pub struct TextureView<F: Format, const N: usize = 2> {
    pub(super) levels: Levels<F, N>,
}

/// A writable view of one mip level of a [`Texture`](super::Texture), which kernels can capture.
///
/// It is a cheap handle. A kernel that captures it can capture no other view of that level.
#[derive(Clone)]
pub struct TextureViewMut<F: Format, const N: usize = 2> {
    pub(super) levels: Levels<F, N>,
}

#[restrict]
impl<F: Format, const N: usize> TextureView<F, N> {
    /// How many mip levels it has.
    pub fn mip_levels(&self) -> i32 {
        self.levels.count
    }

    /// The size of a level along each axis. A level that it lacks is a fault.
    #[track_caller]
    pub fn level_extent(&self, level: i32) -> Extent<N> {
        Extent::new(self.levels.extent_of(level))
    }

    /// A texel of a level. A level that it lacks is a fault, and so is an index outside the level.
    #[track_caller]
    pub fn load_level(&self, index: impl IntoIndex<N>, level: i32) -> F::Texel {
        self.levels.load(index, level)
    }
}

#[restrict]
impl<F: FloatFormat, const N: usize> TextureView<F, N> {
    /// The colour at `point` in the first level.
    #[track_caller]
    pub fn sample(&self, sampler: Sampler, point: impl Coordinates<N>) -> F::Texel {
        self.levels.sample(sampler, point, 0.0)
    }

    /// The colour at `point` in `level`, which may lie between two and is clamped to those there are.
    #[track_caller]
    pub fn sample_level(
        &self,
        sampler: Sampler,
        point: impl Coordinates<N>,
        level: f32,
    ) -> F::Texel {
        self.levels.sample(sampler, point, level)
    }
}

#[restrict]
impl<F: FloatFormat> TextureView<F, 2> {
    /// The four texels that a linear sample at `point` would blend. With the first row at the top,
    /// they are the lower left, the lower right, the upper right and the upper left.
    #[track_caller]
    pub fn gather(&self, sampler: Sampler, point: Vec2) -> [F::Texel; 4] {
        self.levels.gather(sampler, point)
    }
}

impl<F: Format, const N: usize> TextureView<F, N> {
    /// A view of some of its levels.
    pub fn levels(&self, range: Range<i32>) -> Result<Self> {
        Ok(Self { levels: self.levels.narrowed(range)? })
    }
}

#[restrict]
impl<F: Format, const N: usize> TextureViewMut<F, N> {
    /// Writes the texel nearest to `texel` that the format has. In a `Unorm` or `Snorm` format NaN
    /// becomes 0. An index outside the extent is a fault.
    #[track_caller]
    pub fn store(&self, index: impl IntoIndex<N>, texel: F::Texel) {
        self.levels.store(index, texel);
    }
}

impl<F: Format, const N: usize> TextureViewMut<F, N> {
    /// A read-only view of the same level.
    pub fn read_only(&self) -> TextureView<F, N> {
        TextureView { levels: self.levels.clone() }
    }

    /// Replaces the texels. `data` must have exactly their channels, in row-major order.
    pub fn copy_from_slice(&self, data: &[F::Channel]) -> Result<()> {
        self.levels.top.copy_from_slice(data)
    }
}

macro_rules! views {
    ($($View:ident: $is_writable:literal),*) => {$(
        #[restrict]
        impl<F: Format, const N: usize> $View<F, N> {
            /// The size of its first level along each axis.
            pub fn extent(&self) -> Extent<N> {
                Extent::new(self.levels.extent)
            }

            /// A texel of its first level. An index outside the extent is a fault.
            #[track_caller]
            pub fn load(&self, index: impl IntoIndex<N>) -> F::Texel {
                self.levels.load(index, 0)
            }
        }

        impl<F: Format, const N: usize> $View<F, N> {
            /// The channels of the newest texels of its first level, in row-major order.
            pub fn to_vec(&self) -> Result<Vec<F::Channel>> {
                self.levels.top.to_vec()
            }

            pub(crate) fn window(&self) -> &Window<N> {
                self.levels.top.window()
            }
        }

        // SAFETY: `Levels` declares the fields that it hands over, in that order.
        unsafe impl<F: Format, const N: usize> Capturable for $View<F, N> {
            const __SCALARS: Option<usize> = None;

            fn __ty() -> Ty {
                Levels::<F, N>::ty::<Self>()
            }

            fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
                Levels::collect(value.map(|own| &own.levels), sink, $is_writable);
            }
        }

        impl<F: Format, const N: usize> fmt::Debug for $View<F, N> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.levels.describe(f, stringify!($View))
            }
        }
    )*};
}

views!(TextureView: false, TextureViewMut: true);

impl<F: Format, const N: usize> From<TextureViewMut<F, N>> for TextureView<F, N> {
    fn from(view: TextureViewMut<F, N>) -> Self {
        Self { levels: view.levels }
    }
}
