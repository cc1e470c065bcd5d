//! Indexing of everything but views. It gives plain references.

use std::{ops, slice::SliceIndex};

use amp_core::ir::out_of_bounds;

use super::At;
use crate::{
    Array, ArrayView, ArrayViewMut, ErrorKind, Extent, Index, TileStatic,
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

pub trait ReadArray<T> {
    fn __read<M>(&self, index: usize, at: &'static At, _: M) -> &T;
}

pub trait WriteArray<T> {
    fn __write<M>(&mut self, index: usize, at: &'static At, _: M) -> &mut T;
}

macro_rules! arrays {
    ($([$($generics:tt)*] $array:ty: $element:ty, $length:expr;)*) => {$(
        impl<$($generics)*> ReadArray<$element> for $array {
            #[inline(always)]
            fn __read<M>(&self, index: usize, at: &'static At, _: M) -> &$element {
                &self[checked(index, $length(&*self), at)]
            }
        }

        impl<$($generics)*> WriteArray<$element> for $array {
            #[inline(always)]
            fn __write<M>(&mut self, index: usize, at: &'static At, _: M) -> &mut $element {
                let index = checked(index, $length(&*self), at);
                &mut self[index]
            }
        }
    )*};
}

arrays! {
    [T] [T]: T, <[T]>::len;
    [T, const N: usize] [T; N]: T, <[T]>::len;
    [const N: usize] Index<N>: i32, |_| N;
    [const N: usize] Extent<N>: i32, |_| N;
}

pub trait Slice<T> {
    fn __slice<R: SliceIndex<[T], Output = [T]>>(&self, range: R) -> &[T];
    fn __slice_mut<R: SliceIndex<[T], Output = [T]>>(&mut self, range: R) -> &mut [T];
}

impl<T> Slice<T> for [T] {
    #[inline(always)]
    #[track_caller]
    fn __slice<R: SliceIndex<[T], Output = [T]>>(&self, range: R) -> &[T] {
        &self[range]
    }

    #[inline(always)]
    #[track_caller]
    fn __slice_mut<R: SliceIndex<[T], Output = [T]>>(&mut self, range: R) -> &mut [T] {
        &mut self[range]
    }
}

/// Nothing implements it. It only gives `view[a..b]` an error that says what to do.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot slice a view, or an array in one",
    note = "loop over the range and index the view, take a `section`, or copy the element to a variable"
)]
pub trait SliceOfView {
    fn never(self) -> !;
}

pub trait Unsliced<T> {
    fn __slice<R: SliceOfView>(&self, range: R) -> &[T] {
        range.never()
    }

    fn __slice_mut<R: SliceOfView>(&self, range: R) -> &mut [T] {
        range.never()
    }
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
    fn __write<M>(&self, index: usize, at: &'static At, _: M) -> &H;
}

impl<T, const N: usize> WriteThroughArray<T> for [T; N]
where
    T: Handle,
{
    fn __write<M>(&self, index: usize, at: &'static At, mode: M) -> &T {
        self.__read(index, at, mode)
    }
}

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

macro_rules! host_indexing {
    ($($view:ty),*) => {$(
        impl<T, const N: usize> Unsliced<T> for $view {}

        #[doc(hidden)]
        impl<T, I: InKernel, const N: usize> ops::Index<I> for $view {
            type Output = T;

            fn index(&self, index: I) -> &T {
                index.never()
            }
        }

        #[doc(hidden)]
        impl<T, I: InKernel, const N: usize> ops::IndexMut<I> for $view {
            fn index_mut(&mut self, index: I) -> &mut T {
                index.never()
            }
        }
    )*};
}

host_indexing!(ArrayView<'_, T, N>, ArrayViewMut<'_, T, N>, Array<T, N>, TileStatic<T, N>);
