//! Tells the runtime where a view's data should be, and what need not move.

use super::{ArrayView, ArrayViewMut};
use crate::{
    Accelerator, AcceleratorView, CompletionFuture, Element, Result, invalid,
    runtime::storage::{DataSource, Region},
};

macro_rules! synchronization {
    ($($View:ident)*) => {$(
        impl<T: Element, const N: usize> $View<'_, T, N> {
            /// Waits for the kernels that write the data, reports their faults, and brings the
            /// view's part of its slice or array up to date. Copies on devices stay valid.
            pub fn synchronize(&self) -> Result<()> {
                self.window.storage.synchronize(self.region(), None)
            }

            /// Starts a [`synchronize`](Self::synchronize). Once the future is ready, using the
            /// data at its source takes no more waiting.
            pub fn synchronize_async(&self) -> Result<CompletionFuture> {
                self.window.storage.synchronize_async(self.region(), None)
            }

            /// Like [`synchronize`](Self::synchronize), but brings the data to `queue`'s
            /// accelerator, ahead of a launch there.
            pub fn synchronize_to(&self, queue: &AcceleratorView) -> Result<()> {
                self.window.storage.synchronize(self.region(), Some(queue))
            }

            /// Starts a [`synchronize_to`](Self::synchronize_to). It blocks only for data that is
            /// on another GPU.
            pub fn synchronize_to_async(&self, queue: &AcceleratorView) -> Result<CompletionFuture> {
                self.window.storage.synchronize_async(self.region(), Some(queue))
            }

            /// Declares that the view's slice or array has the newest data. Copies elsewhere are
            /// forgotten, with any writes to them that have not been synchronised.
            ///
            /// It leaves alone a sourceless view, and elements that a guard holds.
            pub fn refresh(&self) {
                self.window.storage.refresh(self.region());
            }

            /// The queue of its array, or `cpu`'s default queue for a slice. It fails for a
            /// sourceless view.
            pub fn source_accelerator_view(&self) -> Result<AcceleratorView> {
                source_queue(self.window.storage.source())
            }

            fn region(&self) -> Region<'_> {
                self.window.region::<T>()
            }
        }
    )*};
}

synchronization!(ArrayView ArrayViewMut);

impl<T: Element, const N: usize> ArrayViewMut<'_, T, N> {
    /// Declares that its elements do not matter, so that they are neither sent to a device nor
    /// written back. Call it before a kernel that overwrites them all.
    ///
    /// They are unspecified until the next write. Elements that a guard holds are left alone.
    pub fn discard_data(&self) {
        self.window.storage.discard(self.region());
    }
}

fn source_queue(source: &DataSource) -> Result<AcceleratorView> {
    match source {
        DataSource::Borrowed { .. } => Accelerator::new("cpu")?.default_view(),
        DataSource::Array(queue) => Ok(queue.clone()),
        DataSource::None => Err(invalid("a sourceless view has no source".into())),
    }
}
