//! What the typed copy of a body writes in place of `?`, `for` and some receivers.

use std::{
    convert::Infallible,
    marker::PhantomData,
    ops::{Deref, DerefMut},
    slice,
};

use super::{
    Slot, diverge,
    impls::{Operands, method},
    indexing::SliceView,
};
use crate::{Array, ArrayView, ArrayViewMut, Element, TileStatic};

#[diagnostic::on_unimplemented(message = "in a kernel, `?` takes an `Option` or a `Result`")]
pub trait Try {
    type Output;
    type Residual;
}

impl<T> Try for Option<T> {
    type Output = T;
    type Residual = Option<Infallible>;
}

impl<T, E> Try for Result<T, E> {
    type Output = T;
    type Residual = Result<Infallible, E>;
}

#[diagnostic::on_unimplemented(
    message = "`?` can only be used where the same kind of `Option` or `Result` is returned",
    note = "in a kernel itself, write `let Some(x) = .. else {{ return }}`, or `.unwrap()` to make the launch an `Err`"
)]
pub trait FromResidual<R> {
    /// The `From` that converts the error.
    type Conversion;
}

impl<T> FromResidual<Option<Infallible>> for Option<T> {
    type Conversion = Operands<method::From, (), ()>;
}

impl<T, E, F: From<E>> FromResidual<Result<Infallible, E>> for Result<T, F> {
    type Conversion = Operands<method::From, F, E>;
}

pub fn branch<T: Try>(_: T) -> Result<T::Output, T::Residual> {
    diverge()
}

pub fn from_residual<T: FromResidual<R>, R>(_: Slot<T::Conversion>, _: R) -> T {
    diverge()
}

/// What a kernel's `for` can loop over.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an iterator",
    label = "a `for` cannot loop over this"
)]
pub trait Iterable {
    type Items: IntoIterator;

    fn items(self) -> Self::Items;
}

#[diagnostic::do_not_recommend]
impl<I: IntoIterator> Iterable for I {
    type Items = I;

    #[inline(always)]
    fn items(self) -> I {
        self
    }
}

macro_rules! views {
    ($($view:ty),*) => {$(
        impl<'a, T: Element> Iterable for &'a $view {
            type Items = slice::Iter<'a, T>;

            #[track_caller]
            fn items(self) -> Self::Items {
                self.__elements().iter()
            }
        }
    )*};
}

views!(ArrayView<'_, T>, ArrayViewMut<'_, T>, Array<T>, TileStatic<T>);

#[inline(always)]
#[track_caller]
pub fn items<I: Iterable>(source: I) -> I::Items {
    source.items()
}

/// Comes before a `T` in method lookup, so that the shims of a number's own methods win over those of
/// the user's traits.
pub struct Receiver<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> Deref for Receiver<T> {
    type Target = T;

    fn deref(&self) -> &T {
        diverge()
    }
}

impl<T: ?Sized> DerefMut for Receiver<T> {
    fn deref_mut(&mut self) -> &mut T {
        diverge()
    }
}

pub fn receiver<T: ?Sized>(_: &T) -> &mut Receiver<T> {
    diverge()
}

/// Stands for any iterator over `T`. The lowering knows each by its value.
pub struct AnyIterator<T>(PhantomData<T>);

impl<T> Clone for AnyIterator<T> {
    fn clone(&self) -> Self {
        Self(PhantomData)
    }
}

impl<T> Iterator for AnyIterator<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        diverge()
    }
}

impl<T> DoubleEndedIterator for AnyIterator<T> {
    fn next_back(&mut self) -> Option<T> {
        diverge()
    }
}

impl<T> ExactSizeIterator for AnyIterator<T> {}
