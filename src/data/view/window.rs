//! The shape of a view within its storage. Nothing here takes the storage's lock.

use std::{array, ops::Range, sync::Arc};

use crate::{
    Element, Error, ErrorKind, Extent, Index, Result, invalid,
    runtime::storage::{Region, Storage},
    types::{element::element_words, geometry::check_positive},
};

/// Element `i` starts `offset + dot(i, strides) * element_words` words into the storage.
#[derive(Clone)]
pub(crate) struct Window<const N: usize> {
    pub(crate) storage: Arc<Storage>,
    /// In words.
    pub(crate) offset: usize,
    /// Positive along each axis.
    pub(crate) extent: Extent<N>,
    /// In elements. The last is 1.
    pub(crate) strides: [i32; N],
}

/// The size of a dense storage of `T`, if `extent` suits one.
pub(crate) fn storage_words<T: Element, const N: usize>(extent: Extent<N>) -> Result<usize> {
    const { assert!(N > 0, "a view or array has at least one axis") };
    check_positive(&extent.0)?;
    let words = extent.size().checked_mul(element_words::<T>() as usize);
    words.filter(|_| extent.size() <= i32::MAX as usize).ok_or_else(|| too_many(extent))
}

/// The extent of a slice.
pub(crate) fn flat_extent(length: usize) -> Result<Extent<1>> {
    Ok(Extent([length.try_into().map_err(|_| too_many(length))?]))
}

/// Fails unless `length` elements fill `extent`.
pub(crate) fn check_length<const N: usize>(extent: Extent<N>, length: usize) -> Result<()> {
    let needed = extent.size();
    if length >= needed {
        return Ok(());
    }
    Err(invalid(format!("the extent {extent} needs {needed} elements, but the data has {length}")))
}

fn too_many(size: impl std::fmt::Display) -> Error {
    let message = format!("a view or array holds at most {} elements, not {size}", i32::MAX);
    Error::new(ErrorKind::Unsupported, message)
}

impl<const N: usize> Window<N> {
    /// Row-major from `offset`, with an extent that has passed [`storage_words`].
    pub(crate) fn dense(storage: Arc<Storage>, offset: usize, extent: Extent<N>) -> Self {
        let strides = array::from_fn(|axis| extent.0[axis + 1..].iter().product());
        Self { storage, offset, extent, strides }
    }

    pub(crate) fn region<T: Element>(&self) -> Region<'_> {
        let (offset, element_words) = (self.offset, element_words::<T>());
        Region { offset, extent: &self.extent.0, strides: &self.strides, element_words }
    }

    /// The words of one element.
    pub(super) fn element<T: Element>(&self, index: [i64; N]) -> Result<Range<usize>> {
        let extent = self.extent;
        if !index.iter().zip(extent.0).all(|(i, part)| (0..part.into()).contains(i)) {
            let message = format!("index out of bounds: {index:?} is outside the extent {extent}");
            return Err(Error::new(ErrorKind::OutOfBounds, message));
        }
        let start = self.start_of::<T>(&index.map(|i| i as i32));
        Ok(start..start + element_words::<T>() as usize)
    }

    /// Where the element with these first coordinates, and zeros after them, starts.
    pub(crate) fn start_of<T: Element>(&self, index: &[i32]) -> usize {
        let steps = index.iter().zip(self.strides).map(|(&i, stride)| i as usize * stride as usize);
        self.offset + steps.sum::<usize>() * element_words::<T>() as usize
    }

    pub(super) fn section<T: Element>(&self, origin: Index<N>, extent: Extent<N>) -> Result<Self> {
        check_positive(&extent.0)?;
        if !(0..N).all(|axis| (0..=self.extent[axis] - extent[axis]).contains(&origin[axis])) {
            return Err(invalid(format!(
                "a section of extent {extent} at {origin} does not fit in the extent {}",
                self.extent
            )));
        }
        Ok(Self { offset: self.start_of::<T>(&origin.0), extent, ..self.clone() })
    }

    /// `K` is `N - 1`.
    pub(super) fn project<T: Element, const K: usize>(&self, i: i32) -> Result<Window<K>> {
        if !(0..self.extent[0]).contains(&i) {
            let extent = self.extent;
            let message = format!("index out of bounds: the extent {extent} has no projection {i}");
            return Err(Error::new(ErrorKind::OutOfBounds, message));
        }
        Ok(Window {
            storage: Arc::clone(&self.storage),
            offset: self.start_of::<T>(&[i]),
            extent: Extent(array::from_fn(|axis| self.extent[axis + 1])),
            strides: array::from_fn(|axis| self.strides[axis + 1]),
        })
    }

    pub(super) fn view_as<T: Element, const K: usize>(
        &self,
        extent: Extent<K>,
    ) -> Result<Window<K>> {
        self.contiguous::<T>("view_as")?;
        storage_words::<T, K>(extent)?;
        check_length(extent, self.extent.size())?;
        Ok(Window::dense(Arc::clone(&self.storage), self.offset, extent))
    }

    pub(super) fn reinterpret_as<T: Element, U: Element>(&self) -> Result<Window<1>> {
        let words = self.contiguous::<T>("reinterpret_as")?.len();
        let (name, size) = (std::any::type_name::<U>(), element_words::<U>() as usize);
        if !words.is_multiple_of(size) {
            let [bytes, size] = [words, size].map(|words| words * size_of::<u32>());
            return Err(invalid(format!(
                "{bytes} bytes are no whole number of `{name}`, of {size}"
            )));
        }
        let alignment = align_of::<U>();
        if !self.storage.is_aligned(self.offset, alignment) {
            return Err(invalid(format!(
                "the view is not aligned to {alignment} bytes for `{name}`"
            )));
        }
        Ok(Window::dense(Arc::clone(&self.storage), self.offset, flat_extent(words / size)?))
    }

    fn contiguous<T: Element>(&self, method: &str) -> Result<Range<usize>> {
        self.region::<T>().contiguous().ok_or_else(|| {
            invalid(format!("`{method}` needs a contiguous view, but this section has gaps"))
        })
    }
}
