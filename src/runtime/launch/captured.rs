//! The memory that a kernel captures.

use std::{ptr::NonNull, sync::Arc};

use amp_core::device::ViewArgument;
use smallvec::{SmallVec, smallvec};

use crate::{
    AcceleratorView, Error, ErrorKind, Result,
    runtime::storage::{ByteSet, Contents, DataSource, Region, Storage},
};

/// A view, array or slice that a kernel has captured. It is a handle to the memory, so whatever
/// holds it must not outlive the borrow of that.
#[derive(Clone)]
pub(crate) struct Capture {
    pub(crate) backing: Backing,
    /// In bytes.
    pub(crate) offset: usize,
    pub(crate) extent: SmallVec<[i32; 4]>,
    /// In elements.
    pub(crate) strides: SmallVec<[i32; 4]>,
    pub(crate) element_bytes: u32,
    /// An array ties the launch to its accelerator.
    pub(crate) is_array: bool,
}

#[derive(Clone)]
pub(crate) enum Backing {
    Storage(Arc<Storage>),
    /// One of Rust's own slices, which the borrow checker guards.
    Slice {
        first: SliceStart,
        writable: bool,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct SliceStart(pub(crate) NonNull<u8>);

// SAFETY: only a launch reaches the slice, on the terms of `Capture::slice`.
unsafe impl Send for SliceStart {}
// SAFETY: as for `Send`.
unsafe impl Sync for SliceStart {}

impl Capture {
    #[inline]
    pub(crate) fn new(storage: Arc<Storage>, region: Region<'_>, is_array: bool) -> Self {
        Self {
            backing: Backing::Storage(storage),
            offset: region.offset,
            extent: SmallVec::from_slice(region.extent),
            strides: SmallVec::from_slice(region.strides),
            element_bytes: region.element_bytes,
            is_array,
        }
    }

    /// The `len` elements from `first`, which may be none. `cpu` and `ref` use them in place. A
    /// device gets a copy for one launch, which returns only once what it wrote is back.
    ///
    /// # Safety
    ///
    /// During each launch with it, the elements must be as those of a `&[T]`, or with `writable`
    /// of a `&mut [T]`. They may have padding.
    #[inline]
    pub(crate) unsafe fn slice(
        first: *mut u8,
        len: usize,
        element_bytes: u32,
        writable: bool,
    ) -> Result<Self> {
        let length = i32::try_from(len).map_err(|_| too_long(len))?;
        let first = SliceStart(NonNull::new(first).expect("a slice has an address"));
        Ok(Self::line(Backing::Slice { first, writable }, length, element_bytes))
    }

    #[inline]
    fn line(backing: Backing, length: i32, element_bytes: u32) -> Self {
        let (extent, strides) = (smallvec![length], smallvec![1]);
        Self { backing, offset: 0, extent, strides, element_bytes, is_array: false }
    }

    /// A slice has none.
    #[inline]
    pub(crate) fn storage(&self) -> Option<&Arc<Storage>> {
        match &self.backing {
            Backing::Storage(storage) => Some(storage),
            Backing::Slice { .. } => None,
        }
    }

    /// The queue of the array that it is or shows, if there is one.
    #[inline]
    pub(crate) fn home(&self) -> Option<&AcceleratorView> {
        self.storage()?.home()
    }

    /// Keeps kernels from writing it, if it is a slice.
    #[inline]
    pub(crate) fn freeze_slice(&mut self) {
        if let Backing::Slice { writable, .. } = &mut self.backing {
            *writable = false;
        }
    }

    #[inline]
    pub(crate) fn is_read_only(&self) -> bool {
        match &self.backing {
            Backing::Storage(storage) => {
                matches!(storage.source(), DataSource::Borrowed { writable: false })
            }
            Backing::Slice { writable, .. } => !writable,
        }
    }

    /// The same, but for a slice a storage of its own, which a device needs.
    pub(super) fn with_storage(&self) -> Self {
        let Backing::Slice { first, writable } = self.backing else { return self.clone() };
        let storage = match self.region().bytes() {
            // A device has no empty buffer, and may read an element at an index that faults.
            0 => Storage::sourceless(Contents::numbers(self.element_bytes.max(1) as usize)),
            // SAFETY: the launch that calls this drops the storage before it returns.
            bytes => unsafe { Storage::padded(first.0, bytes, writable) },
        };
        Self { backing: Backing::Storage(storage), ..self.clone() }
    }

    pub(crate) fn shares_storage(&self, other: &Self) -> bool {
        self.storage().zip(other.storage()).is_some_and(|(own, other)| Arc::ptr_eq(own, other))
    }

    /// Whether the two have a byte of one storage in common.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.shares_storage(other)
            && ByteSet::from_iter(self.region().segments()).overlaps(other.region().segments())
    }

    /// Whether each index names the same bytes in both.
    pub(crate) fn has_same_elements(&self, other: &Self) -> bool {
        self.shares_storage(other) && self.region() == other.region()
    }

    /// As [`ArrayViewMut::discard_data`](crate::ArrayViewMut::discard_data).
    pub(crate) fn discard(&self) {
        self.storage().inspect(|storage| storage.discard(self.region()));
    }

    #[inline]
    pub(crate) fn region(&self) -> Region<'_> {
        let Self { offset, element_bytes, .. } = *self;
        Region { offset, extent: &self.extent, strides: &self.strides, element_bytes }
    }

    #[inline]
    pub(super) fn argument<M>(&self, memory: M) -> ViewArgument<'_, M> {
        let Region { offset, extent, strides, element_bytes } = self.region();
        ViewArgument { memory, offset, extent, strides, element_bytes }
    }
}

#[cold]
fn too_long(len: usize) -> Error {
    let message = format!(
        "a kernel cannot capture a slice of {len} elements, over the limit of {}: launch it on \
         each of the slice's `chunks`",
        i32::MAX
    );
    Error::new(ErrorKind::Unsupported, message)
}

#[cfg(test)]
mod tests {
    use amp_core::{
        device::Program,
        ir::{Builder, Id, Location, Op, Type},
    };

    use super::*;
    use crate::{
        Accelerator, QueuingMode,
        runtime::launch::{Request, run},
    };

    /// Adds the first `items` of `from` to those of `to`.
    fn add(queue: &AcceleratorView, items: i32, from: &[u32], to: &mut [u32]) -> Result<()> {
        let at = Location::caller();
        let mut builder = Builder::new("add", at, 1, false);
        let views = ["from", "to"].map(|name| builder.view(name, 1, 4));
        let item = [builder.id(Id::Global, 0)];
        let addresses = views.map(|view| builder.address(view, &item, &[], at));
        let terms = addresses.each_ref().map(|address| builder.load(address, &[(0, Type::U32)])[0]);
        let sum = builder.apply(Op::Add, &terms);
        builder.store(&addresses[1], &[(0, sum)]);
        let program = Arc::new(Program::new(builder.finish())?);
        // SAFETY: both slices stay borrowed until the launch has returned.
        let views = unsafe {
            [
                Capture::slice(from.as_ptr().cast_mut().cast(), from.len(), 4, false)?,
                Capture::slice(to.as_mut_ptr().cast(), to.len(), 4, true)?,
            ]
        };
        let (domain, program) = (&[items], &|_| Ok(Arc::clone(&program)));
        let request = Request {
            name: "add",
            domain,
            tile: &[],
            scalars: &[],
            views: &views,
            program,
            reference: None,
        };
        run(Some(queue), &request)
    }

    #[test]
    fn a_launch_on_slices_returns_with_their_results_or_its_fault() -> Result<()> {
        for accelerator in Accelerator::all() {
            let (queue, mut to) = (accelerator.create_view(QueuingMode::Automatic)?, [10; 5]);
            add(&queue, 3, &[1, 2, 3], &mut to[1..4])?;
            assert_eq!(to, [10, 11, 12, 13, 10], "on {accelerator}");
            assert!(queue.stats().bytes_downloaded <= 12);
            let fault = add(&queue, 3, &[1, 2, 3], &mut to[1..3]).unwrap_err();
            assert_eq!((fault.kind(), to[3]), (ErrorKind::OutOfBounds, 13), "on {accelerator}");
            queue.wait()?;
        }
        Ok(())
    }

    #[test]
    fn a_slice_too_long_for_an_extent_is_refused() {
        // SAFETY: there is no launch.
        let refused = unsafe { Capture::slice(NonNull::dangling().as_ptr(), 1 << 31, 1, false) };
        assert!(refused.is_err_and(|error| error.to_string().contains("2147483648 elements")));
    }
}
