//! Views over `ndarray` arrays.

use std::{array, ptr::NonNull};

use ndarray::{Dim, Dimension, Ix};

use crate::{
    ArrayView, ArrayViewMut, Element, Extent, Result,
    data::view::{Window, contents, flat_extent},
    invalid,
    runtime::storage::Storage,
    types::element::element_bytes,
};

/// With the feature `ndarray`.
impl<'a, T: Element, const N: usize> ArrayView<'a, T, N>
where
    Dim<[Ix; N]>: Dimension,
{
    /// Views the elements of `array` where they are. Nothing is copied.
    ///
    /// It fails unless they lie in row-major order, with neighbours along the last axis side by
    /// side. So a block or every other row of a standard array will do, but not one that is
    /// transposed, reversed, broadcast or empty.
    ///
    /// ```
    /// use ndarray::{array, s};
    ///
    /// let matrix = array![[1, 2, 3], [4, 5, 6]];
    /// let block = amp::ArrayView::from_ndarray(matrix.slice(s![.., 1..]))?;
    /// assert_eq!(block.to_vec()?, [2, 3, 5, 6]);
    /// assert!(amp::ArrayView::from_ndarray(matrix.t()).is_err());
    /// # Ok::<(), amp::Error>(())
    /// ```
    pub fn from_ndarray(array: ndarray::ArrayView<'a, T, Dim<[Ix; N]>>) -> Result<Self> {
        let first = array.as_ptr().cast_mut();
        // SAFETY: every handle carries `'a`, and no writable view comes from a read-only one.
        unsafe { borrow(first, array.shape(), array.strides(), false) }.map(Self::from_window)
    }
}

/// With the feature `ndarray`.
impl<'a, T: Element, const N: usize> ArrayViewMut<'a, T, N>
where
    Dim<[Ix; N]>: Dimension,
{
    /// The writable form of [`ArrayView::from_ndarray`].
    pub fn from_ndarray(mut array: ndarray::ArrayViewMut<'a, T, Dim<[Ix; N]>>) -> Result<Self> {
        let first = array.as_mut_ptr();
        // SAFETY: every handle carries `'a`, for which the elements are borrowed exclusively.
        unsafe { borrow(first, array.shape(), array.strides(), true) }.map(Self::from_window)
    }
}

/// # Safety
///
/// The elements of that shape and those strides must be as [`Storage::borrowed`] asks.
unsafe fn borrow<T: Element, const N: usize>(
    first: *mut T,
    shape: &[usize],
    strides: &[isize],
    writable: bool,
) -> Result<Window<N>> {
    shape.iter().try_for_each(|&length| flat_extent(length).map(drop))?;
    let extent = Extent(array::from_fn(|axis| shape[axis] as i32));
    contents::<T, N>(extent)?;
    // How many elements lie from the first to the last of what one step along an axis passes.
    let (mut span, mut steps) = (1, [0; N]);
    for axis in (0..N).rev() {
        let stride = if shape[axis] == 1 { span as isize } else { strides[axis] };
        if stride < span as isize || (axis == N - 1 && stride != 1) {
            let message = format!(
                "an ndarray of the shape {shape:?} and the strides {strides:?} cannot be viewed, since it is not \
                 in row-major order with its last axis contiguous: copy it with `as_standard_layout()`"
            );
            return Err(invalid(message));
        }
        span += (shape[axis] - 1) * stride as usize;
        flat_extent(span)?;
        steps[axis] = stride as i32;
    }
    let first = NonNull::new(first).expect("an array has an address").cast();
    // SAFETY: the caller vouches for the elements. The gaps between them may be another's, but as
    // with those of a section, nothing that comes of this window reaches them.
    let storage =
        unsafe { Storage::borrowed(first, span * element_bytes::<T>() as usize, writable) };
    Ok(Window { storage, offset: 0, extent, strides: steps })
}
