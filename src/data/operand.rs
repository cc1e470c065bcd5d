//! What expressions and algorithms read and write, and where they run.

use crate::{
    AcceleratorView, Array, ArrayView, ArrayViewMut, Element, Result,
    runtime::{accelerator::default_queue, launch::Capture},
};

mod sealed {
    pub trait IsReadable<T, const N: usize> {}
    pub trait IsWritable<T, const N: usize> {}
}

/// What an [algorithm](crate::algorithms) or [`Array::from_view`] can read: a view of either kind,
/// or an [`Array`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a view or an array of `{T}` with rank {N}",
    note = "for a `Vec` or a slice, make a view of it with `ArrayView::from_slice`"
)]
pub trait Readable<T: Element, const N: usize>: sealed::IsReadable<T, N> {
    #[doc(hidden)]
    fn readable(&self) -> ArrayView<'_, T, N>;
}

/// What an [algorithm](crate::algorithms) or an [expression](crate::expr) can write: an
/// [`ArrayViewMut`] or an [`Array`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a writable view or an array of `{T}` with rank {N}",
    note = "for a `Vec` or a slice, make a view of it with `ArrayViewMut::from_slice`"
)]
pub trait Writable<T: Element, const N: usize>: Readable<T, N> + sealed::IsWritable<T, N> {
    #[doc(hidden)]
    fn writable(&self) -> ArrayViewMut<'_, T, N>;
}

macro_rules! operands {
    ($($Readable:ty),*; writable: $($Writable:ty),*) => {
        $(impl<T, const N: usize> sealed::IsReadable<T, N> for $Readable {}

        impl<T: Element, const N: usize> Readable<T, N> for $Readable {
            fn readable(&self) -> ArrayView<'_, T, N> {
                ArrayView::from_window(self.window().clone())
            }
        })*

        $(impl<T, const N: usize> sealed::IsWritable<T, N> for $Writable {}

        impl<T: Element, const N: usize> Writable<T, N> for $Writable {
            fn writable(&self) -> ArrayViewMut<'_, T, N> {
                ArrayViewMut::from_window(self.window().clone())
            }
        })*
    };
}

// The references let `&view` work where `view` is a reference already.
operands! {
    ArrayView<'_, T, N>, ArrayViewMut<'_, T, N>, Array<T, N>,
        &ArrayView<'_, T, N>, &ArrayViewMut<'_, T, N>, &Array<T, N>;
    writable: ArrayViewMut<'_, T, N>, Array<T, N>, &ArrayViewMut<'_, T, N>, &Array<T, N>
}

/// `given` if it names an accelerator, else the queue of the first array, else the default.
pub(crate) fn choose_queue<'a>(
    given: Option<&AcceleratorView>,
    views: impl IntoIterator<Item = &'a Capture>,
) -> Result<AcceleratorView> {
    let given = given.filter(|queue| !queue.is_auto_selection());
    match given.or_else(|| views.into_iter().find_map(Capture::home)) {
        Some(queue) => Ok(queue.clone()),
        None => default_queue().cloned(),
    }
}
