//! Views of other views.

use super::{ArrayView, ArrayViewMut};
use crate::{Element, Extent, Index, Result};

macro_rules! shapes {
    ($($View:ident: $is_writable:literal),*) => {$(
        impl<'a, T: Element, const N: usize> $View<'a, T, N> {
            /// Its size along each axis.
            #[inline]
            pub fn extent(&self) -> Extent<N> {
                self.window.extent
            }

            /// The block of this `extent` whose first element is at `origin`. It must fit.
            pub fn section(
                &self,
                origin: impl Into<Index<N>>,
                extent: impl Into<Extent<N>>,
            ) -> Result<Self> {
                self.window.section::<T>(origin.into(), extent.into()).map(Self::from_window)
            }

            /// Its first elements in another shape. The view must be contiguous, as any of rank 1
            /// is, and have at least as many elements as `extent`.
            pub fn view_as<const K: usize>(
                &self,
                extent: impl Into<Extent<K>>,
            ) -> Result<$View<'a, T, K>> {
                self.window.view_as::<T, K>(extent.into()).map($View::from_window)
            }

            /// Its bits as elements of another type. The view must be contiguous, aligned for `U`,
            /// and a whole number of them long.
            ///
            /// Any bits must be valid for `U`, which rules out `bool` and `char`. If the view is
            /// writable, the same goes for `T`.
            pub fn reinterpret_as<U: Element>(&self) -> Result<$View<'a, U, 1>> {
                self.window.reinterpret_as::<T, U>($is_writable).map($View::from_window)
            }

            /// Its elements in groups of `K`. The view must be contiguous, and a whole number of
            /// groups long.
            pub(crate) fn chunks<const K: usize>(&self) -> Result<$View<'a, [T; K], 1>> {
                self.window.chunks::<T, K>().map($View::from_window)
            }

            /// A view of the same data that cannot write it. It sees what other views write.
            pub fn read_only(&self) -> ArrayView<'a, T, N> {
                ArrayView::from_window(self.window.clone())
            }
        }

        shapes!(@project $View: 2 1, 3 2, 4 3, 5 4, 6 5, 7 6, 8 7);
    )*};
    (@project $View:ident: $($rank:literal $lower:literal),*) => {$(
        impl<'a, T: Element> $View<'a, T, $rank> {
            /// The elements whose first coordinate is `i`, such as one row of a matrix.
            pub fn project(&self, i: i32) -> Result<$View<'a, T, $lower>> {
                self.window.project::<T, $lower>(i).map($View::from_window)
            }
        }
    )*};
}

shapes!(ArrayView: false, ArrayViewMut: true);
