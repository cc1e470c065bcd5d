//! Reads and writes views on the host.

use super::{ArrayView, ArrayViewMut, ReadGuard, WriteGuard};
use crate::{
    Element, IntoIndex, Result,
    runtime::storage::{Access, Lease},
};

macro_rules! reads {
    ($($View:ident)*) => {$(
        impl<'a, T: Element, const N: usize> $View<'a, T, N> {
            /// A copy of the newest elements, in row-major order.
            pub fn to_vec(&self) -> Result<Vec<T>> {
                let region = self.window.region::<T>();
                self.window.storage.with_span(region.span(), Access::Read, |state| state.elements(region))
            }

            /// The newest value of one element. If that is on a device, the whole view comes to the
            /// host with it. For many elements [`read`](Self::read) is much faster.
            pub fn get(&self, index: impl IntoIndex<N>) -> Result<T> {
                let run = self.window.element::<T>(index.coordinates())?;
                self.window.storage.with_span(run.clone(), Access::Read, |state| {
                    if state.is_missing(run.clone()) {
                        state.fetch(self.window.region::<T>().segments())?;
                    }
                    state.element(run.start)
                })
            }

            /// Lends the newest elements as a slice, in row-major order. Only a section with gaps
            /// is copied for that. While the guard lives, a call that would write them fails.
            pub fn read(&self) -> Result<ReadGuard<'a, T>> {
                let region = self.window.region::<T>();
                Lease::new(&self.window.storage, region, Access::Read).map(ReadGuard::new)
            }
        }
    )*};
}

reads!(ArrayView ArrayViewMut);

impl<'a, T: Element, const N: usize> ArrayViewMut<'a, T, N> {
    /// Writes one element on the host. For many elements [`write`](Self::write) is much faster.
    pub fn set(&self, index: impl IntoIndex<N>, value: T) -> Result<()> {
        let run = self.window.element::<T>(index.coordinates())?;
        self.window
            .storage
            .with_span(run.clone(), Access::Write, |state| state.set_element(run.start, value))
    }

    /// Lends the newest elements as a mutable slice, in row-major order. Only a section with gaps
    /// is copied for that. While the guard lives, any other call that needs them fails.
    pub fn write(&self) -> Result<WriteGuard<'a, T>> {
        let region = self.window.region::<T>();
        Lease::new(&self.window.storage, region, Access::Write).map(WriteGuard::new)
    }
}
