#![doc = include_str!("../../../docs/graphics.md")]

mod codec;
mod copy;
pub mod format;
mod intrinsics;
mod levels;
mod norm;
mod sampler;
mod sampling;
mod section;
mod texture;
mod view;

pub use format::{FloatFormat, Format};
pub use norm::{Norm, Unorm};
pub use sampler::{AddressMode, Coordinates, Filter, Sampler};
pub use section::TextureSection;
pub use texture::Texture;
pub use view::{TextureView, TextureViewMut};

#[cfg(feature = "image")]
pub use crate::library::ecosystem::image::ImageFormat;
