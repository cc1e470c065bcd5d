//! Views, arrays, tile memory and barriers.

use std::slice::{self, SliceIndex};

use amp_core::ir::Location;
use amp_macros::library;

use super::primitives::erase;
use crate::{
    Array, ArrayView, ArrayViewMut, Atomic, AtomicInteger, Element, Extent, Index, IntoIndex,
    Result, TileBarrier, TileStatic,
    kernel::{
        reference,
        support::{element::Shared, indexing::SliceView},
    },
};

pub(super) mod methods {
    pub use super::{
        ArrayMethods as _, AsSlice as _, AtomicMethods as _, Atomics as _, BarrierMethods as _,
        GetOfArray as _, GetOfTile as _, GetOfView as _, GetOfViewMut as _, Projection as _,
        SliceViewMethods as _, TileMethods as _, ViewMethods as _, ViewMutMethods as _,
    };
}

/// A view that has a `project`.
pub trait Projected {
    type Lower;
}

macro_rules! views {
    ($($name:ident for $View:ident),*) => {$(
        library! {
            impl<'a, T: Element, const N: usize> $name for $View<'a, T, N> {
                fn extent(&self) -> Extent<N> { intrinsic!(Extent, self) }
                fn read_only(&self) -> ArrayView<'a, T, N> { erase(*self) }
                fn section(&self, origin: impl Into<Index<N>>, extent: impl Into<Extent<N>>) -> Result<Self> {
                    intrinsic!(Section, self, origin, extent)
                }
                fn view_as<const K: usize>(&self, extent: impl Into<Extent<K>>) -> Result<$View<'a, T, K>> {
                    intrinsic!(Reshape, self, extent)
                }
            }
        }

        views!(@project $View: 2 1, 3 2, 4 3, 5 4, 6 5, 7 6, 8 7);
    )*};
    (@project $View:ident: $($rank:literal $lower:literal),*) => {$(
        impl<'a, T: Element> Projected for $View<'a, T, $rank> {
            type Lower = $View<'a, T, $lower>;
        }
    )*};
}

views!(ViewMethods for ArrayView, ViewMutMethods for ArrayViewMut);

library! {
    impl<V: Projected> Projection for V {
        fn project(&self, first: i32) -> Result<V::Lower> { intrinsic!(Project, self, first) }
    }

    impl<T: Element, const N: usize> ArrayMethods for Array<T, N> {
        fn extent(&self) -> Extent<N> { intrinsic!(Extent, self) }
        fn view(&self) -> ArrayView<'static, T, N> { erase(*self) }
        fn view_mut(&self) -> ArrayViewMut<'static, T, N> { erase(*self) }
    }

    impl<T, const N: usize> TileMethods for TileStatic<T, N> {
        fn extent(&self) -> Extent<N> { intrinsic!(Extent, self) }
    }

    impl BarrierMethods for TileBarrier {
        fn wait(&self) { intrinsic!(Barrier(Fence::All)) }
        fn wait_with_all_memory_fence(&self) { self.wait() }
        fn wait_with_global_memory_fence(&self) { intrinsic!(Barrier(Fence::Views)) }
        fn wait_with_tile_static_memory_fence(&self) { intrinsic!(Barrier(Fence::Tile)) }
        fn all_memory_fence(&self) { intrinsic!(Fence(Fence::All)) }
        fn global_memory_fence(&self) { intrinsic!(Fence(Fence::Views)) }
        fn tile_static_memory_fence(&self) { intrinsic!(Fence(Fence::Tile)) }
    }
}

/// The atomics, each with its primitive and with what `ref` does.
macro_rules! atomics {
    ($($name:ident($($value:ident),*) where $Bound:ident: $primitive:expr, ($($operand:expr),*), $needs_old:literal, |$old:pat_param| $new:expr;)*) => {
        /// Only kernels have these.
        pub trait Atomics<T: Element, const N: usize>: Shared<N, Element = T> {$(
            #[track_caller]
            fn $name(&self, index: impl IntoIndex<N>, $($value: T),*) -> T
            where
                T: $Bound,
            {
                let at = reference::atomic_at(Location::caller());
                self.__place(index.coordinates(), at).update($needs_old, |$old: T| $new)
            }
        )*}

        impl<V: Shared<N, Element = T>, T: Element, const N: usize> Atomics<T, N> for V {}

        library! {
            impl<V: Shared<N, Element = T>, T: Element, const N: usize> AtomicMethods for V {$(
                fn $name(&self, index: impl IntoIndex<N>, $($value: T),*) -> T where T: $Bound {
                    intrinsic!($primitive, self, index, $($operand),*)
                }
            )*}
        }
    };
}

atomics! {
    fetch_add(value) where Atomic: Atomic(AtomicOp::Add), (value), true, |old| old.atomic_sum(value);
    swap(value) where Atomic: Atomic(AtomicOp::Swap), (value), false, |_| value;
    fetch_sub(value) where AtomicInteger: Atomic(AtomicOp::Sub), (value), true, |old| !(!old).atomic_sum(value);
    fetch_inc() where AtomicInteger: Atomic(AtomicOp::Add), (T::ONE), true, |old| old.atomic_sum(T::ONE);
    fetch_dec() where AtomicInteger: Atomic(AtomicOp::Sub), (T::ONE), true, |old| old.atomic_sum(!T::ZERO);
    fetch_min(value) where AtomicInteger: Atomic(AtomicOp::Min), (value), true, |old| old.min(value);
    fetch_max(value) where AtomicInteger: Atomic(AtomicOp::Max), (value), true, |old| old.max(value);
    fetch_and(value) where AtomicInteger: Atomic(AtomicOp::And), (value), true, |old| old & value;
    fetch_or(value) where AtomicInteger: Atomic(AtomicOp::Or), (value), true, |old| old | value;
    fetch_xor(value) where AtomicInteger: Atomic(AtomicOp::Xor), (value), true, |old| old ^ value;
    compare_exchange(expected, new) where AtomicInteger: CompareExchange, (expected, new), true, |old| if old == expected { new } else { old };
}

/// A view of rank 1.
pub trait Line<T>: SliceView<T> {
    fn __extent(&self) -> Extent<1>;
}

macro_rules! lines {
    ($($name:ident [$($lifetime:lifetime)?] for $view:ty),*) => {$(
        impl<$($lifetime,)? T: Element> Line<T> for $view {
            fn __extent(&self) -> Extent<1> {
                self.extent()
            }
        }

        // The host's `get` is another method.
        library! {
            impl<$($lifetime,)? T: Element> $name for $view {
                #[host(self.__elements().get(index))]
                fn get<I: SliceIndex<[T]>>(&self, index: I) -> Option<&I::Output> { erase::<_, &[T]>(self).get(index) }
            }
        }
    )*};
}

lines!(GetOfView ['a] for ArrayView<'a, T>, GetOfViewMut ['a] for ArrayViewMut<'a, T>, GetOfArray [] for Array<T>, GetOfTile [] for TileStatic<T>);

/// The methods of slices that a view of rank 1 has in a kernel. `&view[..]` has the rest.
macro_rules! slice_methods {
    ($($name:ident($($parameter:ident: $ty:ty),*) -> $output:ty $(where T: $Bound:ident)?;)*) => {
        pub trait AsSlice<T: Element>: Line<T> {
            fn len(&self) -> usize {
                self.__extent().size()
            }

            fn is_empty(&self) -> bool {
                self.len() == 0
            }

            $(
                #[track_caller]
                fn $name(&self, $($parameter: $ty),*) -> $output $(where T: $Bound)? {
                    self.__elements().$name($($parameter),*)
                }
            )*
        }

        impl<V: Line<T>, T: Element> AsSlice<T> for V {}

        library! {
            impl<V: Line<T>, T: Element> SliceViewMethods for V {
                fn len(&self) -> usize {
                    let extent: Extent<1> = intrinsic!(Extent, self);
                    extent[0] as usize
                }
                fn is_empty(&self) -> bool { false }
                $(fn $name(&self, $($parameter: $ty),*) -> $output $(where T: $Bound)? { erase::<_, &[T]>(self).$name($($parameter),*) })*
            }
        }
    };
}

slice_methods! {
    iter() -> slice::Iter<'_, T>;
    first() -> Option<&T>;
    last() -> Option<&T>;
    split_at(middle: usize) -> (&[T], &[T]);
    chunks(size: usize) -> slice::Chunks<'_, T>;
    chunks_exact(size: usize) -> slice::ChunksExact<'_, T>;
    windows(size: usize) -> slice::Windows<'_, T>;
    contains(value: &T) -> bool where T: PartialEq;
    binary_search(value: &T) -> std::result::Result<usize, usize> where T: Ord;
    partition_point(holds: impl FnMut(&T) -> bool) -> usize;
}
