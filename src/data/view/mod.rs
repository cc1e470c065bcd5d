//! Handles to data that moves to wherever it is used.

mod guard;
mod read_write;
mod subview;
mod synchronize;
mod window;

use std::{fmt, marker::PhantomData, ptr::NonNull};

pub use guard::{ReadGuard, WriteGuard};
pub(crate) use window::{Window, check_length, contents, flat_extent};

use crate::{Element, Extent, Result, runtime::storage::Storage};

/// A read-only view of elements in a grid of rank `N`, which kernels can capture.
///
/// Its data moves to a device when a kernel there needs it, and is never copied back. A view is a
/// cheap handle: its clones, sections and projections all share the data.
///
/// ```
/// use amp::ArrayView;
///
/// let data = [1, 2, 3, 4, 5, 6];
/// let matrix = ArrayView::new([2, 3], &data)?;
/// assert_eq!(matrix.get([1, 0])?, 4);
/// assert_eq!(matrix.section([0, 1], [2, 2])?.to_vec()?, [2, 3, 5, 6]);
/// # Ok::<(), amp::Error>(())
/// ```
pub struct ArrayView<'a, T, const N: usize = 1> {
    window: Window<N>,
    data: PhantomData<&'a [T]>,
}

/// A writable view of elements in a grid of rank `N`, which kernels can capture.
///
/// What a kernel writes stays on its device until it is needed elsewhere. A view is a cheap handle:
/// its clones, sections and projections all share the data, and any of them can write it.
///
/// Dropping the last of them writes the data back to the slice that they came from. That panics if
/// it meets an error that no call has reported, so call [`synchronize`](Self::synchronize) first to
/// get an `Err` instead.
///
/// A kernel indexes it, `v[i]`, and has [atomics](crate::tiles#atomics) on its elements. The host has
/// [`get`](Self::get), [`set`](Self::set), [`read`](Self::read) and [`write`](Self::write) instead.
///
/// ```
/// use amp::ArrayViewMut;
///
/// let mut data = [0; 4];
/// let matrix = ArrayViewMut::new([2, 2], &mut data)?;
/// matrix.project(1)?.set(0, 7)?;
/// drop(matrix);
/// assert_eq!(data, [0, 0, 7, 0]);
/// # Ok::<(), amp::Error>(())
/// ```
///
/// The slice stays borrowed until then:
///
/// ```compile_fail,E0503
/// let mut data = [0; 4];
/// let view = amp::ArrayViewMut::from_slice(&mut data).unwrap();
/// let first = data[0];
/// ```
pub struct ArrayViewMut<'a, T, const N: usize = 1> {
    window: Window<N>,
    data: PhantomData<&'a mut [T]>,
}

impl<'a, T: Element, const N: usize> ArrayView<'a, T, N> {
    /// Views the first elements of `data` in row-major order. Nothing is copied.
    ///
    /// It fails if a part of `extent` is not positive, or `data` is too short.
    pub fn new(extent: impl Into<Extent<N>>, data: &'a [T]) -> Result<Self> {
        // SAFETY: every handle carries `'a`, and no writable view comes from a read-only one.
        unsafe { borrow(extent.into(), data.into(), false) }.map(Self::from_window)
    }
}

impl<'a, T: Element> ArrayView<'a, T> {
    /// Views all of `data`, which must not be empty.
    pub fn from_slice(data: &'a [T]) -> Result<Self> {
        Self::new(flat_extent(data.len())?, data)
    }
}

impl<'a, T: Element, const N: usize> ArrayViewMut<'a, T, N> {
    /// Views the first elements of `data` in row-major order. Nothing is copied.
    ///
    /// It fails if a part of `extent` is not positive, or `data` is too short.
    pub fn new(extent: impl Into<Extent<N>>, data: &'a mut [T]) -> Result<Self> {
        // SAFETY: every handle carries `'a`, for which `data` is borrowed exclusively.
        unsafe { borrow(extent.into(), data.into(), true) }.map(Self::from_window)
    }

    /// A view with no slice or array behind it, for results that pass from one kernel to the next.
    ///
    /// Its elements are unspecified until written, and it takes memory only where it is used.
    pub fn sourceless(extent: impl Into<Extent<N>>) -> Result<Self> {
        let extent = extent.into();
        let storage = Storage::sourceless(contents::<T, N>(extent)?);
        Ok(Self::from_window(Window::dense(storage, 0, extent)))
    }
}

impl<'a, T: Element> ArrayViewMut<'a, T> {
    /// Views all of `data`, which must not be empty.
    pub fn from_slice(data: &'a mut [T]) -> Result<Self> {
        Self::new(flat_extent(data.len())?, data)
    }
}

/// # Safety
///
/// As for [`Storage::borrowed`].
unsafe fn borrow<T: Element, const N: usize>(
    extent: Extent<N>,
    data: NonNull<[T]>,
    writable: bool,
) -> Result<Window<N>> {
    let bytes = contents::<T, N>(extent)?.bytes;
    check_length(extent, data.len())?;
    // SAFETY: `data` has that many bytes, without padding, and the caller vouches for the rest.
    let storage = unsafe { Storage::borrowed(data.cast(), bytes, writable) };
    Ok(Window::dense(storage, 0, extent))
}

macro_rules! handles {
    ($($View:ident)*) => {$(
        impl<T, const N: usize> $View<'_, T, N> {
            /// The caller picks a lifetime within that of the storage's borrow.
            pub(crate) fn from_window(window: Window<N>) -> Self {
                Self { window, data: PhantomData }
            }

            #[inline]
            pub(crate) fn window(&self) -> &Window<N> {
                &self.window
            }
        }

        /// Another handle to the same data.
        impl<T, const N: usize> Clone for $View<'_, T, N> {
            fn clone(&self) -> Self {
                Self::from_window(self.window.clone())
            }
        }

        /// Keeps the slice borrowed until here, since the last handle writes back to it.
        impl<T, const N: usize> Drop for $View<'_, T, N> {
            fn drop(&mut self) {}
        }

        impl<T, const N: usize> fmt::Debug for $View<'_, T, N> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let extent = &self.window.extent.0;
                f.debug_struct(stringify!($View)).field("extent", extent).finish_non_exhaustive()
            }
        }
    )*};
}

handles!(ArrayView ArrayViewMut);

impl<'a, T: Element, const N: usize> From<ArrayViewMut<'a, T, N>> for ArrayView<'a, T, N> {
    fn from(view: ArrayViewMut<'a, T, N>) -> Self {
        view.read_only()
    }
}
