//! The helpers of shading languages, and of C++ AMP's `direct3d` namespace, that Rust lacks.
//!
//! The others are methods in Rust: `abs`, `clamp`, `min` and `max` (AMP's `imin`, `umax` and so on),
//! `count_ones` (`countbits`) and `reverse_bits` (`reversebits`).
//!
//! ```
//! use amp::shader_math::{lerp, smoothstep};
//!
//! assert_eq!(lerp(10.0, 20.0, smoothstep(0.0, 4.0, 2.0)), 15.0);
//! ```

use crate::{Float, Number, restrict};

functions! {
    [T: Float]
    /// `x` radians in degrees.
    degrees(x: T) -> T = x.to_degrees();
    /// The point that is the fraction `t` of the way from `from` to `to`.
    lerp(from: T, to: T, t: T) -> T = (to - from).mad(t, from);
    /// `x` degrees in radians.
    radians(x: T) -> T = x.to_radians();
    /// `1 / x`.
    rcp(x: T) -> T = x.recip();
    /// The nearest value from 0 to 1. NaN gives 0.
    saturate(x: T) -> T = x.max(T::ZERO).min(T::ONE);
    /// 0 up to `low`, 1 from `high` on, and between them a cubic that starts and ends flat.
    smoothstep(low: T, high: T, x: T) -> T = {
        let t = saturate((x - low) / (high - low));
        t * t * t.mad(T::from_i32(-2), T::from_i32(3))
    };
}

functions! {
    [T: Number]
    /// `x * y + z`. For floats it is fused or not, whichever is quicker on the device.
    mad(x: T, y: T, z: T) -> T = x.mad(y, z);
    /// -1, 0 or 1. Unlike `signum`, it is 0 for a float that is zero or NaN.
    sign(x: T) -> T = T::from_i32(i32::from(x > T::ZERO) - i32::from(x < T::ZERO));
    /// 1 if `x >= edge`, else 0.
    step(edge: T, x: T) -> T = if x >= edge { T::ONE } else { T::ZERO };
}

functions! {
    []
    /// The position of the highest bit that differs from the sign bit, or -1 if none does.
    firstbithigh(x: i32) -> i32 = 31 - (x ^ (x >> 31)).leading_zeros() as i32;
    /// The position of the lowest bit that is set, or -1 if none is.
    firstbitlow(x: i32) -> i32 = if x == 0 { -1 } else { x.trailing_zeros() as i32 };
}

/// Perlin's gradient noise: smooth, from -1 to 1, and zero at the whole numbers.
#[inline]
#[restrict]
pub fn noise(x: f32) -> f32 {
    let slope = |cell: i32| {
        let mixed = (cell as u32).wrapping_add(1).wrapping_mul(0x9e37_79b9);
        let mixed = (mixed ^ (mixed >> 15)).wrapping_mul(0x9e37_79b9);
        (mixed as i32 >> 8) as f32 / (1 << 22) as f32
    };
    let (cell, t) = (x.floor() as i32, x - x.floor());
    let weight = t * t * t * t.mad(t.mad(6.0, -15.0), 10.0);
    lerp(slope(cell) * t, slope(cell.wrapping_add(1)) * (t - 1.0), weight)
}

/// Adds to `sums[k]` the distances between the four bytes of `reference` and the bytes `k..k + 4`
/// of `source`, lowest first. A byte of `reference` that is zero is left out. The sums wrap.
#[inline]
#[restrict]
pub fn msad4(reference: u32, source: [u32; 2], sums: [u32; 4]) -> [u32; 4] {
    [0, 1, 2, 3].map(|k: u32| {
        let window = (source[0] >> (8 * k)) | source[1].unbounded_shl(32 - 8 * k);
        let [a, b, c, d] = [0, 8, 16, 24].map(|shift: u32| match (reference >> shift) & 0xff {
            0 => 0,
            byte => byte.abs_diff((window >> shift) & 0xff),
        });
        sums[k as usize].wrapping_add(a + b + c + d)
    })
}
