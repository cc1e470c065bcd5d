//! The textures of a GPU. On the host a texture is an ordinary view, and no kernel has these.

use std::fmt;

use super::{MemoryId, Type, Value};

/// What the bits of a channel stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Even steps from 0 to 1.
    Unorm,
    /// Even steps from -1 to 1.
    Snorm,
    /// An unsigned integer.
    Uint,
    /// A signed integer.
    Sint,
    /// An IEEE float.
    Float,
}

/// How a texel is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TextureFormat {
    /// 1, 2 or 4.
    pub channels: u32,
    /// Of each channel: 8, 16 or 32.
    pub bits: u32,
    /// Of each channel.
    pub encoding: Encoding,
}

impl TextureFormat {
    /// What a channel is in a kernel.
    pub fn channel_type(self) -> Type {
        match self.encoding {
            Encoding::Uint => Type::U32,
            Encoding::Sint => Type::I32,
            _ => Type::F32,
        }
    }

    /// The size of a texel on a GPU.
    pub fn bytes(self) -> usize {
        (self.channels * self.bits / 8) as usize
    }

    /// The size of a texel on the host, where no two share a word.
    pub fn words(self) -> usize {
        self.bytes().div_ceil(4)
    }
}

impl fmt::Display for TextureFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{:?}", &"Rgba"[..self.channels as usize], self.bits, self.encoding)
    }
}

/// What a [`TextureAccess`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextureOp {
    /// Reads the texel at `I32` coordinates.
    Load,
    /// Writes the texel at `I32` coordinates, in the level at which the view starts.
    Store,
    /// Blends the texels around `F32` coordinates, which run from 0 to 1 and then wrap.
    Filter,
}

/// An access to a texture. It checks nothing: outside the texture, it has an unspecified result.
#[derive(Clone, Debug)]
pub struct TextureAccess {
    /// What it does.
    pub op: TextureOp,
    /// A view for which the launch passes a texture, and which no other kind of statement uses.
    pub memory: MemoryId,
    /// That of the texture.
    pub format: TextureFormat,
    /// x and y, and z if the texture is a volume.
    pub coordinates: Vec<Value>,
    /// Among all of the texture, as an `I32`.
    pub level: Value,
    /// A store takes these, and the others define them.
    pub channels: [Value; 4],
}

impl TextureAccess {
    /// The values that it defines.
    pub fn results(&self) -> &[Value] {
        if self.op == TextureOp::Store { &[] } else { &self.channels }
    }
}
