//! The shape of a view within its storage. Nothing here takes the storage's lock.

use std::{
    any::{TypeId, type_name},
    array,
    ops::Range,
    sync::Arc,
};

use crate::{
    Element, Error, ErrorKind, Extent, Index, Result, invalid,
    runtime::{
        launch::Capture,
        storage::{Contents, Region, Storage},
    },
    types::{element::element_bytes, geometry::check_positive},
};

/// Element `i` starts `offset + dot(i, strides) * element_bytes` bytes into the storage.
#[derive(Clone)]
pub(crate) struct Window<const N: usize> {
    pub(crate) storage: Arc<Storage>,
    /// In bytes.
    pub(crate) offset: usize,
    /// Positive along each axis.
    pub(crate) extent: Extent<N>,
    /// In elements. The last is 1.
    pub(crate) strides: [i32; N],
}

/// A dense storage of `T`, if `extent` suits one.
pub(crate) fn contents<T: Element, const N: usize>(extent: Extent<N>) -> Result<Contents> {
    const { assert!(N > 0, "a view or array has at least one axis") };
    check_positive(&extent.0)?;
    let bytes = extent.size().checked_mul(element_bytes::<T>() as usize);
    let bytes =
        bytes.filter(|_| extent.size() <= i32::MAX as usize).ok_or_else(|| too_many(extent))?;
    Ok(Contents { bytes, alignment: align_of::<T>(), takes_any_bits: T::__ANY_BITS_VALID })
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
    /// Row-major from `offset`, with an extent that has passed [`contents`].
    pub(crate) fn dense(storage: Arc<Storage>, offset: usize, extent: Extent<N>) -> Self {
        let strides = array::from_fn(|axis| extent.0[axis + 1..].iter().product());
        Self { storage, offset, extent, strides }
    }

    pub(crate) fn region<T: Element>(&self) -> Region<'_> {
        let (offset, element_bytes) = (self.offset, element_bytes::<T>());
        Region { offset, extent: &self.extent.0, strides: &self.strides, element_bytes }
    }

    /// What a kernel that captures it as a view of `T`, or as an array, hands to its launch.
    #[inline]
    pub(crate) fn capture<T: Element>(&self, is_array: bool) -> Capture {
        Capture::new(Arc::clone(&self.storage), self.region::<T>(), is_array)
    }

    /// The bytes of one element.
    pub(super) fn element<T: Element>(&self, index: [i64; N]) -> Result<Range<usize>> {
        let extent = self.extent;
        if !index.iter().zip(extent.0).all(|(i, part)| (0..part.into()).contains(i)) {
            let message = format!("index out of bounds: {index:?} is outside the extent {extent}");
            return Err(Error::new(ErrorKind::OutOfBounds, message));
        }
        let start = self.start_of::<T>(&index.map(|i| i as i32));
        Ok(start..start + element_bytes::<T>() as usize)
    }

    /// Where the element with these first coordinates, and zeros after them, starts.
    pub(crate) fn start_of<T: Element>(&self, index: &[i32]) -> usize {
        let steps = index.iter().zip(self.strides).map(|(&i, stride)| i as usize * stride as usize);
        self.offset + steps.sum::<usize>() * element_bytes::<T>() as usize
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
        contents::<T, K>(extent)?;
        check_length(extent, self.extent.size())?;
        Ok(Window::dense(Arc::clone(&self.storage), self.offset, extent))
    }

    /// Through a view that `is_writable`, the bits of a `U` become those of a `T` too.
    pub(super) fn reinterpret_as<T: Element, U: Element>(
        &self,
        is_writable: bool,
    ) -> Result<Window<1>> {
        let (from, to) = (type_name::<T>(), type_name::<U>());
        let is_same = TypeId::of::<T>() == TypeId::of::<U>();
        if !U::__ANY_BITS_VALID && !is_same {
            return Err(invalid(format!(
                "`{from}` cannot be reinterpreted as `{to}`, for which not all bits are valid"
            )));
        }
        if is_writable && !T::__ANY_BITS_VALID && !is_same {
            return Err(invalid(format!(
                "a writable view of `{from}`, for which not all bits are valid, cannot be \
                 reinterpreted as `{to}`: take its `read_only()` first"
            )));
        }
        self.regrouped::<T, U>()
    }

    /// Its bytes as elements of `U`, which the caller knows them to be.
    fn regrouped<T: Element, U: Element>(&self) -> Result<Window<1>> {
        let bytes = self.contiguous::<T>("reinterpret_as")?.len();
        let (name, size) = (type_name::<U>(), element_bytes::<U>() as usize);
        if !bytes.is_multiple_of(size) {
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
        Ok(Window::dense(Arc::clone(&self.storage), self.offset, flat_extent(bytes / size)?))
    }

    /// Its elements of `T` as arrays of `K`.
    pub(crate) fn chunks<T: Element, const K: usize>(&self) -> Result<Window<1>> {
        self.regrouped::<T, [T; K]>()
    }

    fn contiguous<T: Element>(&self, method: &str) -> Result<Range<usize>> {
        self.region::<T>().contiguous().ok_or_else(|| {
            invalid(format!("`{method}` needs a contiguous view, but this section has gaps"))
        })
    }
}
