//! The functions of indices, views, tile memory and barriers.

use amp_core::ir::Location;
use amp_macros::builtins;

use crate::{
    __private::element::Shared,
    Array, ArrayView, ArrayViewMut, Atomic, AtomicInteger, Element, Extent, Index, IntoIndex,
    Result, TileBarrier, TileStatic,
    kernel::reference::{self, Where},
};

pub(super) mod traits {
    pub use super::{
        ArrayAsSlice as _, ArrayMethods as _, Atomics as _, BarrierMethods as _,
        ExtentConversion as _, ExtentMethods as _, IndexConversion as _, IndexMethods as _,
        IntegerAtomics as _, Projection as _, TileMethods as _, Unwrap as _, ViewAsSlice as _,
        ViewMethods as _, ViewMutAsSlice as _, ViewMutMethods as _,
    };
}

/// What can give the parts of an index or an extent.
pub trait Parts<const N: usize> {}

impl<const N: usize> Parts<N> for [i32; N] {}
impl<const N: usize> Parts<N> for Index<N> {}
impl<const N: usize> Parts<N> for Extent<N> {}
impl<const N: usize> Parts<N> for crate::TiledIndex<N> {}

builtins! {
    impl<const N: usize> IndexMethods for Index<N> {
        fn new(parts: [i32; N]) -> Self;
        fn into(self) -> [i32; N] { self.0 }
    }

    impl<P: Parts<N> + Into<Index<N>>, const N: usize> IndexConversion for Index<N> {
        fn from(parts: P) -> Self { parts.into() }
    }

    impl<const N: usize> ExtentMethods for Extent<N> {
        fn new(parts: [i32; N]) -> Self;
        fn into(self) -> [i32; N] { self.0 }
        fn size(&self) -> usize;
        fn contains(&self, index: impl Parts<N> + Into<Index<N>>) -> bool;
    }

    impl<P: Parts<N> + Into<Extent<N>>, const N: usize> ExtentConversion for Extent<N> {
        fn from(parts: P) -> Self { parts.into() }
    }

    impl<T: Element, const N: usize> ArrayMethods for Array<T, N> {
        fn extent(&self) -> Extent<N>;
        fn view(&self) -> ArrayView<'static, T, N>;
        fn view_mut(&self) -> ArrayViewMut<'static, T, N>;
    }

    impl<T, const N: usize> TileMethods for TileStatic<T, N> {
        fn extent(&self) -> Extent<N>;
    }

    impl BarrierMethods for TileBarrier {
        fn wait(&self);
        fn wait_with_all_memory_fence(&self);
        fn wait_with_global_memory_fence(&self);
        fn wait_with_tile_static_memory_fence(&self);
        fn all_memory_fence(&self);
        fn global_memory_fence(&self);
        fn tile_static_memory_fence(&self);
    }

    impl<V> Unwrap for Result<V> {
        fn unwrap(self) -> V { unwrap(self) }
        fn expect(self, _why: &str) -> V { unwrap(self) }
    }

    impl<V: Projected> Projection for V {
        fn project(&self, i: i32) -> Result<V::Lower> { self.projected(i) }
    }

    impl<V: Shared<N, Element = T>, T: Atomic, const N: usize> Atomics for V {
        fn fetch_add(&self, index: impl IntoIndex<N>, value: T, name: &'static str) -> T { update(self, name, index, true, |old| old.atomic_sum(value)) }
        fn swap(&self, index: impl IntoIndex<N>, value: T, name: &'static str) -> T { update(self, name, index, false, |_| value) }
    }

    impl<V: Shared<N, Element = T>, T: Element, const N: usize> IntegerAtomics for V {
        fn fetch_sub(&self, index: impl IntoIndex<N>, value: T, name: &'static str) -> T where T: AtomicInteger {
            update(self, name, index, true, |old| !(!old).atomic_sum(value))
        }
        fn fetch_inc(&self, index: impl IntoIndex<N>, name: &'static str) -> T where T: AtomicInteger { update(self, name, index, true, |old| old.atomic_sum(T::ONE)) }
        fn fetch_dec(&self, index: impl IntoIndex<N>, name: &'static str) -> T where T: AtomicInteger { update(self, name, index, true, |old| old.atomic_sum(!T::ZERO)) }
        fn fetch_min(&self, index: impl IntoIndex<N>, value: T, name: &'static str) -> T where T: AtomicInteger { update(self, name, index, true, |old| old.min(value)) }
        fn fetch_max(&self, index: impl IntoIndex<N>, value: T, name: &'static str) -> T where T: AtomicInteger { update(self, name, index, true, |old| old.max(value)) }
        fn fetch_and(&self, index: impl IntoIndex<N>, value: T, name: &'static str) -> T where T: AtomicInteger { update(self, name, index, true, |old| old & value) }
        fn fetch_or(&self, index: impl IntoIndex<N>, value: T, name: &'static str) -> T where T: AtomicInteger { update(self, name, index, true, |old| old | value) }
        fn fetch_xor(&self, index: impl IntoIndex<N>, value: T, name: &'static str) -> T where T: AtomicInteger { update(self, name, index, true, |old| old ^ value) }
        fn compare_exchange(&self, index: impl IntoIndex<N>, expected: T, new: T, name: &'static str) -> T where T: AtomicInteger {
            update(self, name, index, true, |old| if old == expected { new } else { old })
        }
    }
}

/// Nothing implements it. It only gives a slice's methods on a view an error that says what to do.
#[diagnostic::on_unimplemented(
    message = "a view or an array is no slice, so a kernel cannot call this on it",
    note = "index it with `view[i]`. Its length is `view.extent()[0]`, and `view.extent().contains(i)` tests an index"
)]
pub trait IsSlice {
    fn never<T>(&self) -> T;
}

macro_rules! slice_methods {
    ($($name:ident for $View:ty),*) => {$(
        builtins! {
            impl<T: Element, const N: usize> $name for $View {
                fn len(&self) -> usize where Self: IsSlice { self.never() }
                fn iter(&self) -> std::slice::Iter<'_, T> where Self: IsSlice { self.never() }
                fn get(&self, _index: impl Sized) -> Option<&T> where Self: IsSlice { self.never() }
            }
        }
    )*};
}

slice_methods! {
    ArrayAsSlice for Array<T, N>, ViewAsSlice for ArrayView<'_, T, N>, ViewMutAsSlice for ArrayViewMut<'_, T, N>
}

/// A kernel keeps no `Result`: there, a section that does not fit is a fault.
#[track_caller]
fn unwrap<V>(view: Result<V>) -> V {
    let location = Location::caller();
    view.unwrap_or_else(|error| reference::fault(error.kind(), &error.to_string(), location))
}

/// An atomic. Unless it `needs_old`, the element need not have been written.
#[track_caller]
fn update<T: Element, const N: usize>(
    view: &impl Shared<N, Element = T>,
    name: &'static str,
    index: impl IntoIndex<N>,
    needs_old: bool,
    change: impl Fn(T) -> T,
) -> T {
    let place = view.__place(index.coordinates(), Where { name, location: Location::caller() });
    place.update(needs_old, change)
}

pub trait Projected {
    type Lower;

    fn projected(&self, i: i32) -> Result<Self::Lower>;
}

macro_rules! views {
    ($($name:ident for $View:ident),*) => {$(
        builtins! {
            impl<'a, T: Element, const N: usize> $name for $View<'a, T, N> {
                fn clone(&self) -> Self { Clone::clone(self) }
                fn extent(&self) -> Extent<N>;
                fn read_only(&self) -> ArrayView<'a, T, N>;
                fn section(&self, origin: impl Parts<N> + Into<Index<N>>, extent: impl Parts<N> + Into<Extent<N>>) -> Result<Self>;
                fn view_as<const K: usize>(&self, extent: impl Parts<K> + Into<Extent<K>>) -> Result<$View<'a, T, K>> where [i32; N]: Parts<1>;
            }
        }

        views!(@project $View: 2 1, 3 2, 4 3, 5 4, 6 5, 7 6, 8 7);
    )*};
    (@project $View:ident: $($rank:literal $lower:literal),*) => {$(
        impl<'a, T: Element> Projected for $View<'a, T, $rank> {
            type Lower = $View<'a, T, $lower>;

            fn projected(&self, i: i32) -> Result<Self::Lower> {
                self.project(i)
            }
        }
    )*};
}

views!(ViewMethods for ArrayView, ViewMutMethods for ArrayViewMut);
