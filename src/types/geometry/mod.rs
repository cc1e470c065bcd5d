//! Points and sizes in a grid of any rank.

pub(crate) mod coordinate;
mod into_index;
mod operators;
mod tiled;

use std::{fmt, ops};

use coordinate::{Coordinate, Infer, OrI32};
pub use into_index::IntoIndex;
pub use tiled::TiledExtent;

use crate::{Result, invalid};

/// A point in a grid of rank `N`, with the most significant axis first.
///
/// Indices add and subtract, also with an `[i32; N]` on the right, and take `+ - * / %` with an `i32`
/// on either side. A `usize` that does not fit becomes `i32::MAX`, which is outside every extent.
///
/// ```
/// use amp::Index;
///
/// let i = Index::new([2, 3]) * 2 + Index::new([0, 1]);
/// assert_eq!((i[0], i[1]), (4, 7));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Index<const N: usize>(pub(crate) [i32; N]);

/// The size of a grid of rank `N`, with the most significant axis first.
///
/// It has the operators of an [`Index`]. Any parts make a value, but storage and launches need
/// positive ones. They refuse an extent that came from a `usize` over `i32::MAX`.
///
/// ```
/// let pixels = vec![0.0_f32; 6];
/// let width = 3_usize;
/// let image = amp::ArrayView::new([pixels.len() / width, width], &pixels)?;
/// assert_eq!(image.extent(), amp::Extent::new([2, 3]));
/// # Ok::<(), amp::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Extent<const N: usize>(pub(crate) [i32; N]);

macro_rules! components {
    ($($name:ident: $too_large:expr),*) => {$(
        impl<const N: usize> $name<N> {
            /// The number of axes.
            pub const RANK: usize = N;

            /// Takes one part for each axis.
            #[inline]
            pub const fn new(parts: [i32; N]) -> Self {
                Self(parts)
            }
        }

        impl<const N: usize> Default for $name<N> {
            fn default() -> Self {
                Self([0; N])
            }
        }

        /// From an `[i32; N]` or a `[usize; N]`.
        impl<C: Coordinate, const N: usize> From<[C; N]> for $name<N> where OrI32: Infer<C, Done = ()> {
            #[inline]
            fn from(parts: [C; N]) -> Self {
                Self(parts.map(|part| part.widen().try_into().unwrap_or($too_large)))
            }
        }

        impl<const N: usize> From<$name<N>> for [i32; N] {
            #[inline]
            fn from(value: $name<N>) -> Self {
                value.0
            }
        }

        impl<const N: usize> ops::Index<usize> for $name<N> {
            type Output = i32;

            #[inline]
            fn index(&self, axis: usize) -> &i32 {
                &self.0[axis]
            }
        }

        impl<const N: usize> ops::IndexMut<usize> for $name<N> {
            #[inline]
            fn index_mut(&mut self, axis: usize) -> &mut i32 {
                &mut self.0[axis]
            }
        }

        impl<const N: usize> fmt::Debug for $name<N> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.0).finish()
            }
        }

        /// Prints the parts, as in `[2, 3]`.
        impl<const N: usize> fmt::Display for $name<N> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&self.0, f)
            }
        }
    )*};
}

components!(Index: i32::MAX, Extent: TOO_LARGE);

/// Stands in an extent for a `usize` that does not fit. Storage and launches refuse it.
const TOO_LARGE: i32 = i32::MIN;

impl<const N: usize> Extent<N> {
    /// The number of points: 0 if any part is not positive, and at most `usize::MAX`.
    #[inline]
    pub fn size(&self) -> usize {
        size(&self.0)
    }

    /// Whether `0 <= index[k] < self[k]` along every axis.
    #[inline]
    pub fn contains(&self, index: impl Into<Index<N>>) -> bool {
        index.into().0.iter().zip(self.0).all(|(i, part)| (0..part).contains(i))
    }
}

/// [`Extent::size`] for any rank.
#[inline]
pub(crate) fn size(extent: &[i32]) -> usize {
    extent.iter().fold(1, |size, &part| size.saturating_mul(part.max(0) as usize))
}

pub(crate) fn check_positive(extent: &[i32]) -> Result<()> {
    if extent.iter().all(|&part| part > 0) {
        return Ok(());
    }
    check_fits(extent)?;
    Err(invalid(format!("invalid extent {extent:?}: values for each dimension must be > 0")))
}

/// Fails if a part came from a `usize` that does not fit.
pub(crate) fn check_fits(extent: &[i32]) -> Result<()> {
    let Some(axis) = extent.iter().position(|&part| part == TOO_LARGE) else { return Ok(()) };
    Err(invalid(format!(
        "invalid extent: its side along axis {axis} must be > 0 and at most {}",
        i32::MAX
    )))
}
