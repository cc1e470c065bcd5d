//! `Index` and `Extent`.

use amp_macros::library;

use super::primitives::unroll;
use crate::{Extent, Index};

library! {
    /// The parts of an index or an extent of any form.
    pub(super) fn components<A, const N: usize>(position: A) -> [i32; N] { intrinsic!(Components, position) }

    impl<const N: usize> IndexMethods for Index<N> {
        fn new(parts: [i32; N]) -> Self { Index(parts) }
    }

    impl<const N: usize> ExtentMethods for Extent<N> {
        fn new(parts: [i32; N]) -> Self { Extent(parts) }
        fn size(&self) -> usize {
            let mut size = 1;
            unroll(N, |axis| size *= self[axis].max(0) as usize);
            size
        }
        fn contains(&self, index: impl Into<Index<N>>) -> bool {
            let (parts, mut is_inside) = (components::<_, N>(index), true);
            unroll(N, |axis| is_inside &= (parts[axis] >= 0) & (parts[axis] < self[axis]));
            is_inside
        }
    }
}
