//! What can stand at either end of a copy.

use std::ptr::NonNull;

use crate::{
    Array, ArrayView, ArrayViewMut, Element,
    data::view::Window,
    runtime::storage::{Region, Storage},
};

/// What [`copy`](super::copy) can read: a view, an [`Array`], a slice, a `Vec`, a Rust array, or a
/// texture's view or section.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a view, an array or a slice of `{T}` to copy from"
)]
pub trait CopySource<T: Element>: Source<T> {}

impl<T: Element, S: Source<T> + ?Sized> CopySource<T> for S {}

/// What [`copy`](super::copy) can write from an `S`: `&` an [`ArrayViewMut`] or an [`Array`], `&mut`
/// a slice, a `Vec` or a Rust array, or `&` a texture's writable view or section.
///
/// If both ends have a rank, it is the same. Textures go only to textures of the same format.
#[diagnostic::on_unimplemented(
    message = "a copy cannot write elements of `{T}` to `{Self}`",
    note = "give it `&` an `ArrayViewMut` or an `Array`, or `&mut` a slice or a `Vec`, of the same element type"
)]
pub trait CopyDestination<T: Element, S: ?Sized>: Destination<T> + Takes<T, S> {}

impl<T: Element, S: ?Sized, D: Destination<T> + Takes<T, S>> CopyDestination<T, S> for D {}

pub(crate) mod sealed {
    use super::Endpoint;

    /// One end of a copy, borrowed for as long as that takes.
    pub struct End<'a, T>(pub(in crate::data::copy) Endpoint<'a, T>);

    pub trait Source<T> {
        type Shape;

        fn end(&self) -> End<'_, T>;
    }

    pub trait Destination<T> {
        type Shape;

        fn end(&mut self) -> End<'_, T>;
    }

    /// The shape of a slice, which takes the extent of the other end.
    pub struct Flat;

    pub struct Rank<const N: usize>;

    #[diagnostic::on_unimplemented(
        message = "both ends of a copy must have the same rank",
        note = "a texture can be copied only to one of the same format"
    )]
    pub trait Fits<Other> {}

    impl<Other> Fits<Other> for Flat {}
    impl<const N: usize> Fits<Flat> for Rank<N> {}
    impl<const N: usize> Fits<Rank<N>> for Rank<N> {}

    pub trait Takes<T, S: ?Sized> {}

    impl<T, S: Source<T, Shape: Fits<D::Shape>> + ?Sized, D: Destination<T>> Takes<T, S> for D {}
}

use sealed::{Destination, End, Flat, Rank, Source, Takes};

pub(super) enum Endpoint<'a, T> {
    View(&'a Storage, Region<'a>),
    /// It is writable if it is a destination.
    Slice(NonNull<[T]>),
}

impl<'a, T: Element> End<'a, T> {
    pub(crate) fn of_window<const N: usize>(window: &'a Window<N>) -> Self {
        Self(Endpoint::View(&window.storage, window.region::<T>()))
    }
}

macro_rules! views {
    ($($View:ty),*; writable: $($Writable:ty),*) => {
        $(impl<T: Element, const N: usize> Source<T> for $View {
            type Shape = Rank<N>;

            fn end(&self) -> End<'_, T> {
                End::of_window(self.window())
            }
        })*

        $(impl<T: Element, const N: usize> Destination<T> for $Writable {
            type Shape = Rank<N>;

            fn end(&mut self) -> End<'_, T> {
                Source::end(&**self)
            }
        })*
    };
}

views! {
    ArrayView<'_, T, N>, ArrayViewMut<'_, T, N>, Array<T, N>;
    writable: &ArrayViewMut<'_, T, N>, &mut ArrayViewMut<'_, T, N>, &&ArrayViewMut<'_, T, N>,
        &Array<T, N>, &mut Array<T, N>, &&Array<T, N>
}

macro_rules! slices {
    ($($Slice:ty $(where const $length:ident)?),*) => {$(
        impl<T: Element $(, const $length: usize)?> Source<T> for $Slice {
            type Shape = Flat;

            fn end(&self) -> End<'_, T> {
                End(Endpoint::Slice(NonNull::from(&self[..])))
            }
        }

        impl<T: Element $(, const $length: usize)?> Destination<T> for &mut $Slice {
            type Shape = Flat;

            fn end(&mut self) -> End<'_, T> {
                End(Endpoint::Slice(NonNull::from(&mut self[..])))
            }
        }
    )*};
}

slices!([T], Vec<T>, Box<[T]>, [T; L] where const L);

// So that `copy(&src, &dst)` also works where `src` and `dst` are references already.
macro_rules! references {
    ($($Reference:ty),*) => {$(
        impl<T, S: Source<T> + ?Sized> Source<T> for $Reference {
            type Shape = S::Shape;

            fn end(&self) -> End<'_, T> {
                S::end(self)
            }
        }
    )*};
}

references!(&S, &mut S);

impl<T: Element> Destination<T> for &mut &mut [T] {
    type Shape = Flat;

    fn end(&mut self) -> End<'_, T> {
        Destination::end(&mut **self)
    }
}
