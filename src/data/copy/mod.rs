//! Copies among slices, views and arrays.

pub(crate) mod ends;
mod route;

use std::{ptr::NonNull, sync::Arc};

use ends::Endpoint;
pub use ends::{CopyDestination, CopySource};
use route::Side;

use crate::{
    CompletionFuture, Element, Result,
    data::view::flat_extent,
    invalid,
    runtime::storage::{Access, OwnedRegion, Region, Storage},
    types::{element::element_bytes, geometry},
};

/// Copies the elements of `source` to `destination` in row-major order, on whatever accelerators
/// they are.
///
/// Two views or arrays must have the same extent and must not overlap. A slice must have at least
/// as many elements as the other end, and only that many are copied.
///
/// A copy within or to a GPU is queued like a launch, and whatever comes later sees its result.
///
/// ```
/// use amp::{Array, copy};
///
/// let matrix = Array::<i32, 2>::zeros([2, 3])?;
/// copy(&[7, 8], &matrix.view_mut().section([0, 2], [2, 1])?)?;
/// let mut result = vec![0; 6];
/// copy(&matrix, &mut result)?;
/// assert_eq!(result, [0, 0, 7, 0, 0, 8]);
/// # Ok::<(), amp::Error>(())
/// ```
pub fn copy<T: Element, S: CopySource<T> + ?Sized>(
    source: &S,
    mut destination: impl CopyDestination<T, S>,
) -> Result<()> {
    start(source.end().0, destination.end().0).map(drop)
}

/// Like [`copy`], but gives a future that is ready when the copy has ended.
///
/// It borrows nothing: a slice has been read or written by the time that this returns.
pub fn copy_async<T: Element, S: CopySource<T> + ?Sized>(
    source: &S,
    mut destination: impl CopyDestination<T, S>,
) -> Result<CompletionFuture> {
    match start(source.end().0, destination.end().0)? {
        Some(storage) => storage.with_span(0..0, Access::Read, |state| state.completion()),
        None => Ok(CompletionFuture::ready()),
    }
}

/// Gives the destination's storage if a device is still to write it.
fn start<'a, T: Element>(
    from: Endpoint<'_, T>,
    to: Endpoint<'a, T>,
) -> Result<Option<&'a Storage>> {
    match (from, to) {
        (Endpoint::View(storage, region), Endpoint::View(target, target_region)) => {
            if region.extent != target_region.extent {
                let (from, to) = (region.extent, target_region.extent);
                return Err(invalid(format!(
                    "a copy needs equal extents, not {from:?} and {to:?}"
                )));
            }
            let to = Side { storage: target, region: target_region };
            Ok(route::copy(Side { storage, region }, to, false)?.then_some(target))
        }
        (Endpoint::Slice(data), Endpoint::View(storage, region)) => {
            let from = BorrowedSlice::new(data, region, false)?;
            Ok(route::copy(from.side(), Side { storage, region }, false)?.then_some(storage))
        }
        (Endpoint::View(storage, region), Endpoint::Slice(data)) => {
            let to = BorrowedSlice::new(data, region, true)?;
            route::copy(Side { storage, region }, to.side(), true).map(|_| None)
        }
        (Endpoint::Slice(from), Endpoint::Slice(_)) if from.is_empty() => Ok(None),
        (Endpoint::Slice(from), Endpoint::Slice(to)) => {
            let (extent, element_bytes) = (&flat_extent(from.len())?.0, element_bytes::<T>());
            let region = Region { offset: 0, extent, strides: &[1], element_bytes };
            let (from, to) =
                (BorrowedSlice::new(from, region, false)?, BorrowedSlice::new(to, region, true)?);
            route::copy(from.side(), to.side(), true).map(|_| None)
        }
    }
}

/// The first elements of a slice, as a storage for the length of one copy.
struct BorrowedSlice {
    storage: Arc<Storage>,
    region: OwnedRegion,
}

impl BorrowedSlice {
    /// It takes the extent of `other`.
    fn new<T: Element>(data: NonNull<[T]>, other: Region<'_>, writable: bool) -> Result<Self> {
        let length = geometry::size(other.extent);
        if data.len() < length {
            let found = data.len();
            return Err(invalid(format!(
                "the copy has {length} elements, but the slice has {found}"
            )));
        }
        // SAFETY: the slice is long enough, and stays borrowed until the copy has dropped this. A
        // destination is borrowed mutably.
        let storage = unsafe { Storage::borrowed(data.cast(), other.bytes(), writable) };
        Ok(Self { storage, region: OwnedRegion::dense_like(other) })
    }

    fn side(&self) -> Side<'_> {
        Side { storage: &self.storage, region: self.region.get() }
    }
}
