//! A view's elements, lent to the host as a slice.

use std::{
    fmt,
    marker::PhantomData,
    ops::{Deref, DerefMut},
};

use crate::{Element, runtime::storage::Lease};

/// A view's elements as a `&[T]`, in row-major order. See [`ArrayView::read`](crate::ArrayView::read).
#[must_use = "the elements are lent only while the guard lives"]
pub struct ReadGuard<'a, T: Element> {
    lease: Lease<T>,
    data: PhantomData<&'a [T]>,
}

/// A view's elements as a `&mut [T]`, in row-major order. See
/// [`ArrayViewMut::write`](crate::ArrayViewMut::write).
#[must_use = "the elements are lent only while the guard lives"]
pub struct WriteGuard<'a, T: Element> {
    lease: Lease<T>,
    data: PhantomData<&'a mut [T]>,
}

macro_rules! guards {
    ($($Guard:ident)*) => {$(
        impl<T: Element> $Guard<'_, T> {
            pub(super) fn new(lease: Lease<T>) -> Self {
                Self { lease, data: PhantomData }
            }
        }

        impl<T: Element> Deref for $Guard<'_, T> {
            type Target = [T];

            #[inline]
            fn deref(&self) -> &[T] {
                self.lease.as_slice()
            }
        }

        /// Keeps the view's slice borrowed until here, since a guard is a handle to it too.
        impl<T: Element> Drop for $Guard<'_, T> {
            fn drop(&mut self) {}
        }

        impl<T: Element + fmt::Debug> fmt::Debug for $Guard<'_, T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(&**self, f)
            }
        }
    )*};
}

guards!(ReadGuard WriteGuard);

impl<T: Element> DerefMut for WriteGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        self.lease.as_mut_slice()
    }
}
