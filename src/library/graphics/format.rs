//! The formats of textures. They have the names that wgpu gives them.
//!
//! `R`, `Rg` and `Rgba` have one, two and four channels, each of so many bits.
//!
//! | Ending | A channel in a kernel | On the host |
//! | --- | --- | --- |
//! | `Unorm` | an `f32` from 0 to 1, in even steps | `u8`, `u16` |
//! | `Snorm` | an `f32` from -1 to 1, in even steps | `i8`, `i16` |
//! | `Uint` | a `u32` | `u8`, `u16`, `u32` |
//! | `Sint` | an `i32` | `i8`, `i16`, `i32` |
//! | `Float` | an `f32` | `f32`, which 16 bits round |

use std::fmt::Debug;

use amp_core::ir::{Encoding, TextureFormat};
use glam::{IVec2, IVec4, UVec2, UVec4, Vec2, Vec4};

use super::codec::{Channel, Packed};
use crate::{Element, types::sealed::Sealed};

/// How a [`Texture`](super::Texture) stores its texels. The types in [this module](self) have it.
pub trait Format: Sealed + Copy + Debug + Send + Sync + 'static {
    /// A texel in a kernel: a number, or a vector of two or four.
    type Texel: Element + Debug + PartialEq;
    /// One channel of a texel in the host's data.
    type Channel: Channel;
    /// How many channels a texel has.
    const CHANNELS: usize = Self::LAYOUT.channels as usize;
    /// How many bits a channel has.
    const BITS: u32 = Self::LAYOUT.bits;

    #[doc(hidden)]
    type Packed: Element + AsMut<[u32]>;
    #[doc(hidden)]
    const LAYOUT: TextureFormat;
    #[doc(hidden)]
    const HAS_INFINITY: bool = matches!(Self::LAYOUT.encoding, Encoding::Float);
}

/// A [`Format`] whose channels are floats in a kernel, so that it can be sampled.
#[diagnostic::on_unimplemented(
    message = "a texture of `{Self}` cannot be sampled",
    note = "only `Unorm`, `Snorm` and `Float` formats can; `load` the texels of the others"
)]
pub trait FloatFormat: Format {}

macro_rules! formats {
    ($($texels:tt $marks:tt { $($bits:literal $encoding:ident $Channel:ty: $one:ident $two:ident $four:ident,)* })*) => {
        $($(formats!(@three $texels $marks $bits $encoding $Channel: $one $two $four);)*)*
    };
    (@three [$One:ty, $Two:ty, $Four:ty] $marks:tt $bits:literal $encoding:ident $Channel:ty: $one:ident $two:ident $four:ident) => {
        formats!(@one $one $marks 1 $bits $encoding $Channel, $One, "One channel");
        formats!(@one $two $marks 2 $bits $encoding $Channel, $Two, "Two channels");
        formats!(@one $four $marks 4 $bits $encoding $Channel, $Four, "Four channels");
    };
    (@one $name:ident [$($Mark:ident)?] $channels:literal $bits:literal $encoding:ident $Channel:ty, $Texel:ty, $doc:literal) => {
        #[doc = concat!($doc, " of ", $bits, " bits. A kernel sees a texel as `", stringify!($Texel), "`.")]
        #[derive(Clone, Copy, Debug)]
        pub enum $name {}

        impl Sealed for $name {}
        $(impl $Mark for $name {})?

        impl Format for $name {
            type Texel = $Texel;
            type Channel = $Channel;
            type Packed = Packed<{ usize::div_ceil($channels * $bits, 32) }>;
            const LAYOUT: TextureFormat =
                TextureFormat { channels: $channels, bits: $bits, encoding: Encoding::$encoding };
        }
    };
}

formats! {
    [f32, Vec2, Vec4] [FloatFormat] {
        8 Unorm u8: R8Unorm Rg8Unorm Rgba8Unorm,
        8 Snorm i8: R8Snorm Rg8Snorm Rgba8Snorm,
        16 Unorm u16: R16Unorm Rg16Unorm Rgba16Unorm,
        16 Snorm i16: R16Snorm Rg16Snorm Rgba16Snorm,
        16 Float f32: R16Float Rg16Float Rgba16Float,
        32 Float f32: R32Float Rg32Float Rgba32Float,
    }
    [u32, UVec2, UVec4] [] {
        8 Uint u8: R8Uint Rg8Uint Rgba8Uint,
        16 Uint u16: R16Uint Rg16Uint Rgba16Uint,
        32 Uint u32: R32Uint Rg32Uint Rgba32Uint,
    }
    [i32, IVec2, IVec4] [] {
        8 Sint i8: R8Sint Rg8Sint Rgba8Sint,
        16 Sint i16: R16Sint Rg16Sint Rgba16Sint,
        32 Sint i32: R32Sint Rg32Sint Rgba32Sint,
    }
}
