//! Textures from and to `image` buffers.

use std::ops::Deref;

use image::{ImageBuffer, Luma, LumaA, Pixel, Rgba};

use crate::{
    AcceleratorView, Error, ErrorKind, Result,
    graphics::{Format, Texture, format::*},
    runtime::accelerator::default_queue,
};

/// A [`Format`] that `image` has a pixel for. It needs the feature `image`.
#[diagnostic::on_unimplemented(message = "`image` has no pixel like a texel of `{Self}`")]
pub trait ImageFormat: Format {
    /// The pixel with the same channels.
    type Pixel: PixelOf<Self>;
}

/// A pixel that is like a texel of `F`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the pixel of this texture's format",
    note = "no format has three channels; convert such an image with `to_rgba8()` or its kin"
)]
pub trait PixelOf<F: Format>: Pixel<Subpixel = F::Channel> {}

macro_rules! pixels {
    ($($Format:ty: $Pixel:ty),*) => {$(
        impl ImageFormat for $Format {
            type Pixel = $Pixel;
        }

        impl PixelOf<$Format> for $Pixel {}
    )*};
}

pixels! {
    R8Unorm: Luma<u8>, Rg8Unorm: LumaA<u8>, Rgba8Unorm: Rgba<u8>,
    R16Unorm: Luma<u16>, Rg16Unorm: LumaA<u16>, Rgba16Unorm: Rgba<u16>,
    R32Float: Luma<f32>, Rg32Float: LumaA<f32>, Rgba32Float: Rgba<f32>
}

/// With the feature `image`. The pixels `Luma`, `LumaA` and `Rgba` go with the formats `R`, `Rg` and
/// `Rgba`, and the channels `u8`, `u16` and `f32` with `8Unorm`, `16Unorm` and `32Float`.
impl<F: ImageFormat> Texture<F, 2> {
    /// A copy of `image` on the default accelerator. Its extent is `[height, width]`.
    pub fn from_image<P: PixelOf<F>>(
        image: &ImageBuffer<P, impl Deref<Target = [F::Channel]>>,
    ) -> Result<Self> {
        Self::from_image_on(default_queue()?, image)
    }

    /// [`from_image`](Self::from_image) on `queue`'s accelerator.
    pub fn from_image_on<P: PixelOf<F>>(
        queue: &AcceleratorView,
        image: &ImageBuffer<P, impl Deref<Target = [F::Channel]>>,
    ) -> Result<Self> {
        let (width, height) = image.dimensions();
        let (Ok(rows), Ok(columns)) = (i32::try_from(height), i32::try_from(width)) else {
            let message =
                format!("an image of {width} by {height} pixels is too large for a texture");
            return Err(Error::new(ErrorKind::Unsupported, message));
        };
        // The container may be longer than the image.
        let channels = &image.as_raw()[..width as usize * height as usize * F::CHANNELS];
        Self::new_on(queue, [rows, columns], channels)
    }

    /// A copy of the newest texels of the first level.
    pub fn to_image(&self) -> Result<ImageBuffer<F::Pixel, Vec<F::Channel>>> {
        let [height, width] = self.extent().0.map(i32::cast_unsigned);
        let image = ImageBuffer::from_raw(width, height, self.to_vec()?);
        Ok(image.expect("the pixel has the format's channels"))
    }
}
