//! The names that wgpu and naga have for the formats of textures.

use amp_core::ir::{Encoding, TextureFormat};

macro_rules! formats {
    ($($bits:literal $encoding:ident: $one:ident $two:ident $four:ident,)*) => {
        fn names(format: TextureFormat) -> (wgpu::TextureFormat, naga::StorageFormat) {
            match (format.bits, format.encoding, format.channels) {
                $(
                    ($bits, Encoding::$encoding, 1) => (wgpu::TextureFormat::$one, naga::StorageFormat::$one),
                    ($bits, Encoding::$encoding, 2) => (wgpu::TextureFormat::$two, naga::StorageFormat::$two),
                    ($bits, Encoding::$encoding, 4) => (wgpu::TextureFormat::$four, naga::StorageFormat::$four),
                )*
                _ => unreachable!("{format:?} is none of amp's formats"),
            }
        }
    };
}

formats! {
    8 Unorm: R8Unorm Rg8Unorm Rgba8Unorm,
    8 Snorm: R8Snorm Rg8Snorm Rgba8Snorm,
    8 Uint: R8Uint Rg8Uint Rgba8Uint,
    8 Sint: R8Sint Rg8Sint Rgba8Sint,
    16 Unorm: R16Unorm Rg16Unorm Rgba16Unorm,
    16 Snorm: R16Snorm Rg16Snorm Rgba16Snorm,
    16 Uint: R16Uint Rg16Uint Rgba16Uint,
    16 Sint: R16Sint Rg16Sint Rgba16Sint,
    16 Float: R16Float Rg16Float Rgba16Float,
    32 Uint: R32Uint Rg32Uint Rgba32Uint,
    32 Sint: R32Sint Rg32Sint Rgba32Sint,
    32 Float: R32Float Rg32Float Rgba32Float,
}

pub(crate) fn texture_format(format: TextureFormat) -> wgpu::TextureFormat {
    names(format).0
}

pub(super) fn storage_format(format: TextureFormat) -> naga::StorageFormat {
    names(format).1
}
