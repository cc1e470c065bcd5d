//! Converts between a channel's *field*, the bits that are stored, and the bits of its *value*.

use std::fmt::Debug;

use amp_core::ir::Encoding;

use super::Format;
use crate::{Element, restrict, types::element::zeroed};

/// The fields of a texel, from the low bits of the first word on.
#[derive(Clone, Copy, Element)]
#[repr(transparent)]
pub struct Packed<const WORDS: usize>([u32; WORDS]);

impl<const WORDS: usize> AsMut<[u32]> for Packed<WORDS> {
    #[inline]
    fn as_mut(&mut self) -> &mut [u32] {
        &mut self.0
    }
}

/// A channel in the host's data.
pub trait Channel: Copy + Debug + Default + PartialEq + Send + Sync + 'static {
    fn to_field<F: Format>(self) -> u32;
    fn from_field<F: Format>(field: u32) -> Self;
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl Channel for $integer {
            #[inline]
            fn to_field<F: Format>(self) -> u32 {
                self as u32 & u32::MAX >> (32 - Self::BITS)
            }

            #[inline]
            fn from_field<F: Format>(field: u32) -> Self {
                field as Self
            }
        }
    )*};
}

integers!(u8 i8 u16 i16 u32 i32);

impl Channel for f32 {
    #[inline]
    fn to_field<F: Format>(self) -> u32 {
        encode::<F>(self.to_bits())
    }

    #[inline]
    fn from_field<F: Format>(field: u32) -> Self {
        Self::from_bits(decode::<F>(field))
    }
}

pub(super) fn pack_channels<F: Format>(channels: &[F::Channel]) -> F::Packed {
    let mut texel = zeroed::<F::Packed>();
    let words = texel.as_mut();
    for (bit, channel) in (0..).step_by(F::BITS as usize).zip(channels) {
        words[bit / 32] |= channel.to_field::<F>() << (bit % 32);
    }
    texel
}

pub(super) fn unpack_channels<F: Format>(mut texel: F::Packed) -> impl Iterator<Item = F::Channel> {
    (0..F::CHANNELS).map(move |channel| {
        let bit = channel * F::BITS as usize;
        Channel::from_field::<F>(texel.as_mut()[bit / 32] >> (bit % 32) & mask::<F>())
    })
}

/// The words of a texel with these values. Those of channels that it lacks must be zero.
#[restrict]
#[inline]
pub(super) fn pack<F: Format>(values: [u32; 4]) -> [u32; 4] {
    let [r, g, b, a] = values.map(|value| encode::<F>(value));
    if F::BITS == 8 {
        [r | g << 8 | b << 16 | a << 24, 0, 0, 0]
    } else if F::BITS == 16 {
        [r | g << 16, b | a << 16, 0, 0]
    } else {
        [r, g, b, a]
    }
}

/// The values in the words of a texel.
#[restrict]
#[inline]
pub(super) fn unpack<F: Format>(words: [u32; 4]) -> [u32; 4] {
    [0, F::BITS, 2 * F::BITS, 3 * F::BITS]
        .map(|bit| decode::<F>(words[(bit / 32) as usize] >> (bit % 32) & mask::<F>()))
}

#[restrict]
#[inline]
fn mask<F: Format>() -> u32 {
    u32::MAX >> (32 - F::BITS)
}

/// The field nearest to a value.
#[restrict]
#[inline]
pub(super) fn encode<F: Format>(value: u32) -> u32 {
    let (encoding, most) = (F::LAYOUT.encoding, (mask::<F>() >> 1) as i32);
    if F::BITS == 32 {
        value
    } else if encoding == Encoding::Uint {
        value.min(mask::<F>())
    } else if encoding == Encoding::Sint {
        (value as i32).clamp(-most - 1, most) as u32 & mask::<F>()
    } else if encoding == Encoding::Unorm {
        steps(f32::from_bits(value), 0.0, mask::<F>() as f32) as u32
    } else if encoding == Encoding::Snorm {
        steps(f32::from_bits(value), -1.0, most as f32) as u32 & mask::<F>()
    } else {
        to_half(value)
    }
}

#[restrict]
#[inline]
fn steps(value: f32, least: f32, steps_to_one: f32) -> i32 {
    let value = if value.is_nan() { 0.0 } else { value.clamp(least, 1.0) };
    (value * steps_to_one).round_ties_even() as i32
}

#[restrict]
#[inline]
pub(super) fn decode<F: Format>(field: u32) -> u32 {
    let (encoding, most) = (F::LAYOUT.encoding, mask::<F>() >> 1);
    let signed = (field << (32 - F::BITS)) as i32 >> (32 - F::BITS);
    if F::BITS == 32 || encoding == Encoding::Uint {
        field
    } else if encoding == Encoding::Sint {
        signed as u32
    } else if encoding == Encoding::Unorm {
        (field as i32 as f32 / mask::<F>() as f32).to_bits()
    } else if encoding == Encoding::Snorm {
        (signed.max(-(most as i32)) as f32 / most as f32).to_bits()
    } else {
        from_half(field)
    }
}

/// What an `f32` has more in its exponent than a 16-bit float of the same value.
const EXTRA_BIAS: u32 = 112 << 23;
const HALF_INFINITY: u32 = 0x7c00;
/// The least 16-bit float is the reciprocal of this.
const HALF_SUBNORMAL_STEPS: f32 = 16_777_216.0;

/// Rounds to the nearest, and ties to even.
#[restrict]
#[inline]
fn to_half(bits: u32) -> u32 {
    let magnitude = bits & 0x7fff_ffff;
    let half = if f32::from_bits(bits).is_nan() {
        HALF_INFINITY | 0x200
    } else if magnitude < EXTRA_BIAS + (1 << 23) {
        (f32::from_bits(magnitude) * HALF_SUBNORMAL_STEPS).round_ties_even() as i32 as u32
    } else {
        ((magnitude - EXTRA_BIAS + 0xfff + (magnitude >> 13 & 1)) >> 13).min(HALF_INFINITY)
    };
    bits >> 16 & 0x8000 | half
}

#[restrict]
#[inline]
fn from_half(half: u32) -> u32 {
    let magnitude = half & 0x7fff;
    let bits = if magnitude < 0x400 {
        (magnitude as i32 as f32 / HALF_SUBNORMAL_STEPS).to_bits()
    } else if magnitude < HALF_INFINITY {
        (magnitude << 13) + EXTRA_BIAS
    } else {
        magnitude << 13 | 0x7f80_0000
    };
    (half & 0x8000) << 16 | bits
}
