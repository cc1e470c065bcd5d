//! What lets one generic function serve both `f32` and `f64`.

use crate::{Float, restrict};

/// The coefficients for `f32`, then those for `f64`.
pub(super) type Polynomial<const S: usize, const D: usize> = ([f64; S], [f64; D]);

/// A kernel keeps only the arm that this chooses, so `f32` needs no `f64` on the device.
#[inline]
#[restrict]
pub(super) fn is_single<T: Float>() -> bool {
    T::MANTISSA_DIGITS == f32::MANTISSA_DIGITS
}

#[inline]
#[restrict]
pub(super) fn polynomial<T: Float, const S: usize, const D: usize>(
    x: T,
    coefficients: &Polynomial<S, D>,
) -> T {
    if is_single::<T>() { x.horner(coefficients.0) } else { x.horner(coefficients.1) }
}
