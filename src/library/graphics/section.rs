//! Moves texels to and from the host, and between textures.

use std::fmt;

use super::{
    Format,
    codec::{pack_channels, unpack_channels},
};
use crate::{ArrayViewMut, Extent, Index, Result, copy, data::view::Window, invalid};

/// A box of texels in one mip level, from [`Texture::section`](super::Texture::section).
///
/// It can stand at either end of a [`copy`](fn@copy). A kernel cannot capture it.
#[derive(Clone)]
pub struct TextureSection<F: Format, const N: usize = 2> {
    texels: ArrayViewMut<'static, F::Packed, N>,
    level: u32,
}

impl<F: Format, const N: usize> TextureSection<F, N> {
    pub(super) fn new(window: Window<N>, level: u32) -> Self {
        Self { texels: ArrayViewMut::from_window(window), level }
    }

    pub(super) fn section(&self, origin: Index<N>, extent: Extent<N>) -> Result<Self> {
        Ok(Self { texels: self.texels.section(origin, extent)?, level: self.level })
    }

    /// Its size along each axis.
    pub fn extent(&self) -> Extent<N> {
        self.texels.extent()
    }

    /// The channels of the newest texels, in row-major order.
    pub fn to_vec(&self) -> Result<Vec<F::Channel>> {
        let texels = self.texels.read()?;
        let mut channels = Vec::with_capacity(texels.len() * F::CHANNELS);
        texels.iter().for_each(|&texel| channels.extend(unpack_channels::<F>(texel)));
        Ok(channels)
    }

    /// Replaces the texels. `data` must have exactly their channels, in row-major order.
    pub fn copy_from_slice(&self, data: &[F::Channel]) -> Result<()> {
        check_length::<F, N>(self.extent(), data.len())?;
        let packed: Vec<_> = data.chunks_exact(F::CHANNELS).map(pack_channels::<F>).collect();
        copy(&packed, &self.texels)
    }

    pub(crate) fn window(&self) -> &Window<N> {
        self.texels.window()
    }
}

/// Data of another length most likely has another number of channels.
pub(super) fn check_length<F: Format, const N: usize>(
    extent: Extent<N>,
    length: usize,
) -> Result<()> {
    let (format, needed) = (F::LAYOUT, extent.size().saturating_mul(F::CHANNELS));
    if length == needed {
        return Ok(());
    }
    let message = format!(
        "{format} texels of the extent {extent} have {needed} channels, but the data has {length}"
    );
    Err(invalid(message))
}

impl<F: Format, const N: usize> fmt::Debug for TextureSection<F, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TextureSection")
            .field("format", &format_args!("{}", F::LAYOUT))
            .field("extent", &self.extent().0)
            .field("level", &self.level)
            .finish_non_exhaustive()
    }
}
