//! How a texture is sampled.

use glam::{Vec2, Vec3, Vec4};

use crate::{Element, restrict, types::sealed::Sealed};

/// How a sample is made of the texels around its point.
#[restrict]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Filter {
    /// It is the texel that the point is in, in the nearest mip level.
    Point,
    /// It is a blend of the texels whose centres are around the point, in the two nearest levels.
    #[default]
    Linear,
}

/// What lies outside a texture.
#[restrict]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AddressMode {
    /// The texels at the edge go on.
    #[default]
    Clamp,
    /// The texture repeats.
    Wrap,
    /// The texture repeats, and every other copy is flipped.
    Mirror,
    /// The sampler's border colour.
    Border,
}

/// The settings for [`TextureView::sample`](super::TextureView::sample). The default is linear and
/// clamped.
///
/// It is plain data that a kernel can capture or make. One that is a `const` or is made in the
/// kernel costs least, since only its own code is compiled.
#[restrict]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampler {
    pub(super) filter: Filter,
    pub(super) address_mode: AddressMode,
    pub(super) border: Vec4,
}

#[restrict]
impl Sampler {
    /// One whose border colour is zero.
    pub const fn new(filter: Filter, address_mode: AddressMode) -> Self {
        Self { filter, address_mode, border: Vec4::ZERO }
    }

    /// It with [`AddressMode::Border`] and this colour, of which a format uses as many channels as
    /// it has.
    #[must_use]
    pub const fn with_border(self, colour: Vec4) -> Self {
        Self { filter: self.filter, address_mode: AddressMode::Border, border: colour }
    }

    /// How it blends texels.
    pub const fn filter(&self) -> Filter {
        self.filter
    }

    /// What it finds outside a texture.
    pub const fn address_mode(&self) -> AddressMode {
        self.address_mode
    }

    /// The colour for [`AddressMode::Border`].
    pub const fn border(&self) -> Vec4 {
        self.border
    }
}

#[restrict]
impl Default for Sampler {
    fn default() -> Self {
        Self::new(Filter::Linear, AddressMode::Clamp)
    }
}

/// A point in a texture of rank `N`: an `f32`, a `Vec2` or a `Vec3`.
///
/// Each part runs from 0 at one edge to 1 at the other. They are x, y and z, the reverse of an
/// index's order: the centre of the texel `[row, column]` has `x = (column + 0.5) / width`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a point in a texture of rank {N}",
    note = "use an `f32` at rank 1, a `Vec2` at rank 2 and a `Vec3` at rank 3"
)]
pub trait Coordinates<const N: usize>: Element + Sealed {}

macro_rules! coordinates {
    ($($Point:ty: $rank:literal),*) => {$(
        impl Sealed for $Point {}
        impl Coordinates<$rank> for $Point {}
    )*};
}

coordinates!(f32: 1, Vec2: 2, Vec3: 3);
