//! Indexing that gives plain references: that of everything but a view's elements.
//!
//! Each method also takes a slot, whose type tells the lowering which `Index` is meant.

use std::{
    marker::PhantomData,
    ops::{self, Bound, RangeBounds},
    slice::SliceIndex,
};

use amp_core::{front::Fact, ir::out_of_bounds};

use super::{At, Builtin, Implements, Slot, UserType, impls::method};
use crate::{
    Array, ArrayView, ArrayViewMut, Element, ErrorKind, Extent, Index, TileStatic,
    kernel::reference::{self, Where},
};

#[inline]
pub(super) fn check_bounds<const N: usize>(
    at: impl Into<Where>,
    index: [i128; N],
    extent: [i128; N],
) {
    if !index.iter().zip(extent).all(|(part, size)| (0..size).contains(part)) {
        let Where { name, location } = at.into();
        reference::fault(ErrorKind::OutOfBounds, &out_of_bounds(name, &index, &extent), location);
    }
}

#[inline(always)]
fn checked(index: usize, length: usize, at: &'static At) -> usize {
    if index >= length {
        check_bounds(at, [index as i128], [length as i128]);
    }
    index
}

/// A position or a range in a slice.
#[diagnostic::on_unimplemented(
    message = "the type `[{T}]` cannot be indexed by `{Self}`",
    label = "slice indices are of type `usize` or ranges of `usize`"
)]
pub trait Key<T>: SliceIndex<[T]> {
    /// Faults unless it is inside `length`.
    fn check(&self, length: usize, at: &'static At);
}

impl<T> Key<T> for usize {
    #[inline(always)]
    fn check(&self, length: usize, at: &'static At) {
        checked(*self, length, at);
    }
}

#[inline]
fn check_range(range: &impl RangeBounds<usize>, length: usize, at: &'static At) {
    let start = if let Bound::Included(&start) = range.start_bound() { start } else { 0 };
    let end = match range.end_bound() {
        Bound::Included(&last) => last as u128 + 1,
        Bound::Excluded(&end) => end as u128,
        Bound::Unbounded => length as u128,
    };
    if start as u128 > end || end > length as u128 {
        let cause =
            format!("the range {start}..{end} is outside the length {length} of `{}`", at.name());
        reference::fault(ErrorKind::OutOfBounds, &cause, at.location());
    }
}

macro_rules! ranges {
    ($($range:ty),*) => {$(
        impl<T> Key<T> for $range {
            #[inline(always)]
            fn check(&self, length: usize, at: &'static At) {
                check_range(self, length, at);
            }
        }
    )*};
}

ranges!(
    ops::Range<usize>,
    ops::RangeInclusive<usize>,
    ops::RangeFrom<usize>,
    ops::RangeTo<usize>,
    ops::RangeToInclusive<usize>,
    ops::RangeFull
);

pub trait ReadSlice<T> {
    fn __read<K: Key<T>, M>(&self, key: K, at: &'static At, _: M, _: Slot<()>) -> &K::Output;

    #[inline(always)]
    fn __slice<K: Key<T>, M>(
        &self,
        key: K,
        at: &'static At,
        mode: M,
        slot: Slot<()>,
    ) -> &K::Output {
        self.__read(key, at, mode, slot)
    }
}

impl<T> ReadSlice<T> for [T] {
    #[inline(always)]
    fn __read<K: Key<T>, M>(&self, key: K, at: &'static At, _: M, _: Slot<()>) -> &K::Output {
        key.check(self.len(), at);
        &self[key]
    }
}

pub trait WriteSlice<T> {
    fn __write<K: Key<T>, M>(
        &mut self,
        key: K,
        at: &'static At,
        _: M,
        _: Slot<()>,
    ) -> &mut K::Output;

    #[inline(always)]
    fn __slice_mut<K: Key<T>, M>(
        &mut self,
        key: K,
        at: &'static At,
        mode: M,
        slot: Slot<()>,
    ) -> &mut K::Output {
        self.__write(key, at, mode, slot)
    }
}

impl<T> WriteSlice<T> for [T] {
    #[inline(always)]
    fn __write<K: Key<T>, M>(
        &mut self,
        key: K,
        at: &'static At,
        _: M,
        _: Slot<()>,
    ) -> &mut K::Output {
        key.check(self.len(), at);
        &mut self[key]
    }
}

/// An index, an extent or a short vector.
pub trait Components: ops::IndexMut<usize, Output: Sized> {
    const COUNT: usize;
}

impl<const N: usize> Components for Index<N> {
    const COUNT: usize = N;
}

impl<const N: usize> Components for Extent<N> {
    const COUNT: usize = N;
}

pub trait ReadArray: Components {
    #[inline(always)]
    fn __read<M>(&self, index: usize, at: &'static At, _: M, _: Slot<()>) -> &Self::Output {
        &self[checked(index, Self::COUNT, at)]
    }
}

pub trait WriteArray: Components {
    #[inline(always)]
    fn __write<M>(
        &mut self,
        index: usize,
        at: &'static At,
        _: M,
        _: Slot<()>,
    ) -> &mut Self::Output {
        &mut self[checked(index, Self::COUNT, at)]
    }
}

impl<V: Components> ReadArray for V {}
impl<V: Components> WriteArray for V {}

/// A type whose `Index<K>` has `#[restrict]`.
pub trait MarkedIndex<K>: ops::Index<K> {}

/// The user's `Index<K>` of a `T`.
pub struct Indexed<T: ?Sized, K>(PhantomData<(K, T)>);

pub trait ReadMarked<K>: MarkedIndex<K> {
    #[inline(always)]
    #[track_caller]
    fn __read<M>(&self, key: K, _: &'static At, _: M, _: Slot<Indexed<Self, K>>) -> &Self::Output {
        &self[key]
    }

    #[inline(always)]
    #[track_caller]
    fn __slice<M>(&self, key: K, _: &'static At, _: M, _: Slot<Indexed<Self, K>>) -> &Self::Output {
        &self[key]
    }
}

pub trait WriteMarked<K>:
    MarkedIndex<K> + ops::IndexMut<K> + Implements<method::IndexMut, K>
{
    #[inline(always)]
    #[track_caller]
    fn __write<M>(
        &mut self,
        key: K,
        _: &'static At,
        _: M,
        _: Slot<Indexed<Self, K>>,
    ) -> &mut Self::Output {
        &mut self[key]
    }

    #[inline(always)]
    #[track_caller]
    fn __slice_mut<M>(
        &mut self,
        key: K,
        _: &'static At,
        _: M,
        _: Slot<Indexed<Self, K>>,
    ) -> &mut Self::Output {
        &mut self[key]
    }
}

impl<T: MarkedIndex<K>, K> ReadMarked<K> for T {}
impl<T: MarkedIndex<K> + ops::IndexMut<K> + Implements<method::IndexMut, K>, K> WriteMarked<K>
    for T
{
}

/// The fact of an indexing.
pub trait Indexing: Sized {
    fn __indexing(self) -> Fact {
        Fact::None
    }
}

fn index_fact<T: Implements<method::Index, K>, K>(write: Option<super::Define>) -> Fact {
    T::DEFINE.map_or(Fact::None, |read| Fact::Index(read, write))
}

impl<T: Implements<method::Index, K> + Implements<method::IndexMut, K>, K> Indexing
    for &&Slot<Indexed<T, K>>
{
    fn __indexing(self) -> Fact {
        index_fact::<T, K>(<T as Implements<method::IndexMut, K>>::DEFINE)
    }
}

impl<T: Implements<method::Index, K>, K> Indexing for &&&Slot<Indexed<T, K>> {
    fn __indexing(self) -> Fact {
        index_fact::<T, K>(None)
    }
}

impl<C> Indexing for &Slot<C> {}

/// A view of rank 1 as a slice. A reference cannot be watched, and must not alias a write. So `ref`
/// runs these only for a view that the kernel does not write, and interprets any other kernel.
pub trait SliceView<T> {
    #[track_caller]
    fn __elements(&self) -> &[T];

    #[track_caller]
    fn __slice<K: Key<T>, M>(&self, key: K, at: &'static At, mode: M, slot: Slot<()>) -> &K::Output
    where
        T: 'static,
    {
        self.__elements().__read(key, at, mode, slot)
    }

    #[track_caller]
    fn __slice_mut<K: Key<T>, M>(&self, _: K, _: &'static At, _: M, _: Slot<()>) -> &mut K::Output
    where
        Self: super::element::Shared<1>,
    {
        no_slice()
    }
}

#[track_caller]
fn no_slice() -> ! {
    let cause = "only a launched kernel can use a view as a slice; on the host, borrow it with `read` or `write`";
    reference::fault(ErrorKind::Unsupported, cause, amp_core::ir::Location::caller())
}

macro_rules! slice_views {
    ($($view:ty),*) => {$(
        impl<T: Element> SliceView<T> for $view {
            fn __elements(&self) -> &[T] {
                let Some(elements) = reference::slice(self.window(), 0..self.extent().size()) else { no_slice() };
                // SAFETY: the running launch holds these and does not write them. A reference that
                // the kernel makes cannot leave it.
                unsafe { &*elements }
            }
        }
    )*};
}

slice_views!(ArrayView<'_, T>, ArrayViewMut<'_, T>, Array<T>);

impl<T: Element> SliceView<T> for TileStatic<T> {
    fn __elements(&self) -> &[T] {
        no_slice()
    }
}

/// Nothing implements it. It only gives `view[i][a..b]` an error that says what to do.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot slice an array in a view",
    note = "copy the element to a variable"
)]
pub trait SliceOfElement {
    fn never(self) -> !;
}

/// What is written through without being changed.
pub trait Handle {}

impl<T, const N: usize> Handle for ArrayView<'_, T, N> {}
impl<T, const N: usize> Handle for ArrayViewMut<'_, T, N> {}
impl<T, const N: usize> Handle for Array<T, N> {}
impl<T, const N: usize> Handle for TileStatic<T, N> {}
impl<H: Handle> Handle for &H {}
impl<H: Handle, const N: usize> Handle for [H; N] {}

/// `views[k][i] = x` needs no `mut` on `views`. Method lookup tries `&` before `&mut`.
pub trait WriteThroughArray<H> {
    fn __write<M>(&self, index: usize, at: &'static At, _: M, _: Slot<()>) -> &H;
}

impl<T: Handle, const N: usize> WriteThroughArray<T> for [T; N] {
    fn __write<M>(&self, index: usize, at: &'static At, mode: M, slot: Slot<()>) -> &T {
        self.__read(index, at, mode, slot)
    }
}

/// Borrows what a kernel writes the elements of. A view needs no `mut`.
pub trait LendHandle {
    #[inline(always)]
    fn __lend(&self) -> &Self {
        self
    }
}

impl<H: Handle> LendHandle for H {}

pub trait LendOwn {
    #[inline(always)]
    fn __lend(&mut self) -> &mut Self {
        self
    }
}

impl<T> LendOwn for [T] {}
impl<T, const N: usize> LendOwn for [T; N] {}
impl<T: UserType> LendOwn for T {}

#[diagnostic::on_unimplemented(
    message = "a kernel cannot change a captured `{Self}`: every work-item has the same copy",
    note = "write to a slice or an `ArrayViewMut`, or copy it with `let mut`"
)]
pub trait Changeable {}

pub trait LendNumber {
    fn __lend(&self) -> &Self
    where
        Self: Changeable,
    {
        self
    }
}

impl<T: Builtin> LendNumber for T {}

pub trait Part<'a, T: 'a> {
    fn __part<U>(self, field: impl FnOnce(&'a T) -> &'a U) -> &'a U;
}

impl<'a, T> Part<'a, T> for &'a T {
    #[inline(always)]
    fn __part<U>(self, field: impl FnOnce(&'a T) -> &'a U) -> &'a U {
        field(self)
    }
}

pub trait PartMut<'a, T: 'a> {
    fn __part_mut<U>(self, field: impl FnOnce(&'a mut T) -> &'a mut U) -> &'a mut U;
}

impl<'a, T> PartMut<'a, T> for &'a mut T {
    #[inline(always)]
    fn __part_mut<U>(self, field: impl FnOnce(&'a mut T) -> &'a mut U) -> &'a mut U {
        field(self)
    }
}

/// Nothing implements it. It only gives `view[i]` on the host an error that says what to do.
#[diagnostic::on_unimplemented(
    message = "only a kernel or a `#[restrict]` function can index a view or an array",
    note = "if this is a kernel, put `#[kernel]` on the function around it; on the host, use `get`, `set`, `read` or `write`"
)]
pub trait InKernel: crate::types::sealed::Sealed {
    fn never(self) -> !;
}

/// Nothing implements it, so that no indexing in a kernel borrows a captured view mutably.
#[diagnostic::on_unimplemented(
    message = "only a kernel or a `#[restrict]` function can index a view or an array",
    note = "if this is a kernel, put `#[kernel]` on the function around it; on the host, use `get`, `set`, `read` or `write`"
)]
pub trait Unborrowed {}

macro_rules! host_indexing {
    ($($view:ty),*) => {$(
        #[doc(hidden)]
        impl<T, I: InKernel, const N: usize> ops::Index<I> for $view {
            type Output = T;

            fn index(&self, index: I) -> &T {
                index.never()
            }
        }

        #[doc(hidden)]
        impl<T, I: InKernel + Unborrowed, const N: usize> ops::IndexMut<I> for $view {
            fn index_mut(&mut self, index: I) -> &mut T {
                index.never()
            }
        }
    )*};
}

host_indexing!(ArrayView<'_, T, N>, ArrayViewMut<'_, T, N>, Array<T, N>, TileStatic<T, N>);
