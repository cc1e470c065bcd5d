use std::sync::Arc;

use amp_core::device::ViewArgument;
use smallvec::{SmallVec, smallvec};

use crate::{
    data::view::Window,
    runtime::storage::{RangeSet, Region, Storage},
};

/// A view or array that a kernel has captured. It is a handle to the storage, so whatever holds it
/// must not outlive the view's borrow.
#[derive(Clone)]
pub(crate) struct Capture {
    pub(crate) storage: Arc<Storage>,
    /// In words.
    pub(crate) offset: usize,
    pub(crate) extent: SmallVec<[i32; 4]>,
    /// In elements.
    pub(crate) strides: SmallVec<[i32; 4]>,
    pub(crate) element_words: u32,
    /// An array ties the launch to its accelerator.
    pub(crate) is_array: bool,
}

impl Capture {
    #[inline]
    pub(crate) fn new<const N: usize>(
        window: &Window<N>,
        element_words: u32,
        is_array: bool,
    ) -> Self {
        Self {
            storage: Arc::clone(&window.storage),
            offset: window.offset,
            extent: SmallVec::from_slice(&window.extent.0),
            strides: SmallVec::from_slice(&window.strides),
            element_words,
            is_array,
        }
    }

    /// A view of one element, which is `words`.
    pub(crate) fn constant(words: Vec<u32>) -> Self {
        Self {
            storage: Storage::constant(&words).expect("there is memory for a captured value"),
            offset: 0,
            extent: smallvec![1],
            strides: smallvec![1],
            element_words: words.len() as u32,
            is_array: false,
        }
    }

    /// Whether the two have a word in common.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.storage, &other.storage)
            && RangeSet::from_iter(self.region().runs()).overlaps(other.region().runs())
    }

    /// Whether each index names the same words in both.
    pub(crate) fn has_same_elements(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.storage, &other.storage)
            && (self.offset, self.element_words) == (other.offset, other.element_words)
            && (&self.extent, &self.strides) == (&other.extent, &other.strides)
    }

    /// As [`ArrayViewMut::discard_data`](crate::ArrayViewMut::discard_data).
    pub(crate) fn discard(&self) {
        self.storage.with(|state| state.discard(self.region().runs()));
    }

    #[inline]
    pub(super) fn region(&self) -> Region<'_> {
        let Self { offset, element_words, .. } = *self;
        Region { offset, extent: &self.extent, strides: &self.strides, element_words }
    }

    #[inline]
    pub(super) fn argument<M>(&self, memory: M) -> ViewArgument<'_, M> {
        let Region { offset, extent, strides, element_words } = self.region();
        ViewArgument {
            memory,
            offset: 4 * offset,
            extent,
            strides,
            element_bytes: 4 * element_words,
        }
    }
}
