use super::{Coordinate, Index, Infer, OrI32};
use crate::types::sealed::Sealed;

/// What can name an element of a view of rank `N`: an [`Index<N>`], an `[i32; N]`, a
/// `[usize; N]`, and at rank 1 an `i32`, `u32` or `usize`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an index of rank {N}",
    note = "use an `Index<{N}>`, `[i32; {N}]` or `[usize; {N}]`, or at rank 1 an `i32`, `u32` or `usize`"
)]
pub trait IntoIndex<const N: usize>: Copy + Sealed {
    /// Wide enough that an index out of bounds stays so.
    #[doc(hidden)]
    fn coordinates(self) -> [i64; N];
}

impl<const N: usize> Sealed for Index<N> {}

impl<const N: usize> IntoIndex<N> for Index<N> {
    #[inline]
    fn coordinates(self) -> [i64; N] {
        self.0.coordinates()
    }
}

impl<C: Coordinate, const N: usize> Sealed for [C; N] {}

impl<C: Coordinate, const N: usize> IntoIndex<N> for [C; N]
where
    OrI32: Infer<C, Done = ()>,
{
    #[inline]
    fn coordinates(self) -> [i64; N] {
        self.map(C::widen)
    }
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl Sealed for $integer {}

        impl IntoIndex<1> for $integer {
            #[inline]
            fn coordinates(self) -> [i64; 1] {
                [self.try_into().unwrap_or(i64::MAX)]
            }
        }
    )*};
}

integers!(i32 u32 usize);
