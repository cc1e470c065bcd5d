//! Elements that live on one accelerator.

use std::{fmt, sync::Arc};

use crate::{
    Accelerator, AcceleratorView, AccessType, ArrayView, ArrayViewMut, Element, Error, ErrorKind,
    Extent, IntoIndex, ReadGuard, Readable, Result, WriteGuard, copy,
    data::view::{Window, contents},
    runtime::{accelerator::default_queue, storage::Storage},
};

/// A dense grid of elements that owns its memory on one accelerator.
///
/// A kernel may capture it directly, and then runs there. A [view](Self::view) of it can go to any
/// accelerator, and has sections, projections and reshapes.
///
/// [`get`](Self::get), [`set`](Self::set), [`read`](Self::read) and [`write`](Self::write) need
/// [`cpu_access_type`](Self::cpu_access_type) to allow them, so they fail on a GPU that shares no
/// memory with the host. Those of its views work on every accelerator.
///
/// ```
/// use amp::Array;
///
/// let matrix = Array::new([2, 2], &[1.0, 2.0, 3.0, 4.0_f32])?;
/// matrix.view_mut().set([0, 1], 5.0)?;
/// assert_eq!(matrix.to_vec()?, [1.0, 5.0, 3.0, 4.0]);
/// # Ok::<(), amp::Error>(())
/// ```
pub struct Array<T: 'static, const N: usize = 1> {
    view: ArrayViewMut<'static, T, N>,
    access: AccessType,
    /// Only a staging array has one of its own.
    associated: Option<AcceleratorView>,
}

impl<T: Element, const N: usize> Array<T, N> {
    /// A copy of the first elements of `data`, in row-major order, on the default accelerator.
    pub fn new(extent: impl Into<Extent<N>>, data: &[T]) -> Result<Self> {
        Self::from_view(&ArrayView::new(extent, data)?)
    }

    /// A copy of the first elements of `data`, in row-major order, on `queue`'s accelerator.
    pub fn new_on(
        queue: &AcceleratorView,
        extent: impl Into<Extent<N>>,
        data: &[T],
    ) -> Result<Self> {
        Self::from_view_on(queue, &ArrayView::new(extent, data)?)
    }

    /// A copy of the elements of a view, or of another array, on the default accelerator.
    pub fn from_view(view: &impl Readable<T, N>) -> Result<Self> {
        Self::from_view_on(default_queue()?, view)
    }

    /// [`from_view`](Self::from_view) on `queue`'s accelerator.
    pub fn from_view_on(queue: &AcceleratorView, view: &impl Readable<T, N>) -> Result<Self> {
        let view = view.readable();
        let array = Self::zeros_on(queue, view.extent())?;
        copy(&view, &array)?;
        Ok(array)
    }

    /// Elements whose bits are all zero, on the default accelerator.
    pub fn zeros(extent: impl Into<Extent<N>>) -> Result<Self> {
        Self::zeros_on(default_queue()?, extent)
    }

    /// Elements whose bits are all zero, on `queue`'s accelerator.
    pub fn zeros_on(queue: &AcceleratorView, extent: impl Into<Extent<N>>) -> Result<Self> {
        Self::with_cpu_access_on(queue, extent, AccessType::Auto)
    }

    /// Zeros on `queue`'s accelerator, which the host may use directly as `access` says.
    pub fn with_cpu_access_on(
        queue: &AcceleratorView,
        extent: impl Into<Extent<N>>,
        access: AccessType,
    ) -> Result<Self> {
        let extent = extent.into();
        let contents = contents::<T, N>(extent)?;
        let access = queue.owner().resolve_access(access)?;
        let storage = Storage::array(queue, contents, access != AccessType::None)?;
        Ok(Self::from_storage(storage, extent, access))
    }

    /// Zeros on `cpu` that the host reads and writes in place, to [`copy`] to and from the
    /// accelerator of `associated`.
    pub fn staging(associated: &AcceleratorView, extent: impl Into<Extent<N>>) -> Result<Self> {
        let cpu = Accelerator::new("cpu")?.default_view()?;
        let array = Self::with_cpu_access_on(&cpu, extent, AccessType::ReadWrite)?;
        Ok(Self { associated: Some(associated.clone()), ..array })
    }

    /// An array on `queue`'s accelerator, all of which the caller overwrites.
    pub(crate) fn unspecified_on(queue: &AcceleratorView, extent: Extent<N>) -> Result<Self> {
        if queue.device_queue()?.is_some() {
            return Self::zeros_on(queue, extent);
        }
        let storage = Storage::unspecified_array(queue, contents::<T, N>(extent)?);
        Ok(Self::from_storage(storage, extent, queue.owner().resolve_access(AccessType::Auto)?))
    }

    pub(crate) fn from_storage(
        storage: Arc<Storage>,
        extent: Extent<N>,
        access: AccessType,
    ) -> Self {
        let view = ArrayViewMut::from_window(Window::dense(storage, 0, extent));
        Self { view, access, associated: None }
    }

    /// A deep copy on the same queue.
    pub fn try_clone(&self) -> Result<Self> {
        let array = Self::with_cpu_access_on(self.queue(), self.extent(), self.access)?;
        copy(self, &array)?;
        Ok(Self { associated: self.associated.clone(), ..array })
    }

    /// Its size along each axis.
    #[inline]
    pub fn extent(&self) -> Extent<N> {
        self.view.extent()
    }

    /// The queue that it was made on.
    pub fn accelerator_view(&self) -> AcceleratorView {
        self.queue().clone()
    }

    /// The queue that a [staging](Self::staging) array is for, or else its own.
    pub fn associated_accelerator_view(&self) -> AcceleratorView {
        self.associated.as_ref().unwrap_or(self.queue()).clone()
    }

    /// What the host may do to it directly. It is never [`AccessType::Auto`].
    pub fn cpu_access_type(&self) -> AccessType {
        self.access
    }

    /// A read-only view of it, which keeps the data alive.
    pub fn view(&self) -> ArrayView<'static, T, N> {
        self.view.read_only()
    }

    /// A writable view of it, which keeps the data alive.
    pub fn view_mut(&self) -> ArrayViewMut<'static, T, N> {
        self.view.clone()
    }

    /// A copy of the elements, in row-major order.
    pub fn to_vec(&self) -> Result<Vec<T>> {
        self.view.to_vec()
    }

    /// [`ArrayView::get`], if the [access type](Self::cpu_access_type) lets the host read.
    pub fn get(&self, index: impl IntoIndex<N>) -> Result<T> {
        self.direct(AccessType::Read)?.get(index)
    }

    /// [`ArrayViewMut::set`], if the [access type](Self::cpu_access_type) lets the host write.
    pub fn set(&self, index: impl IntoIndex<N>, value: T) -> Result<()> {
        self.direct(AccessType::Write)?.set(index, value)
    }

    /// [`ArrayView::read`], if the [access type](Self::cpu_access_type) lets the host read.
    pub fn read(&self) -> Result<ReadGuard<'static, T>> {
        self.direct(AccessType::Read)?.read()
    }

    /// [`ArrayViewMut::write`], if the [access type](Self::cpu_access_type) lets the host write.
    pub fn write(&self) -> Result<WriteGuard<'static, T>> {
        self.direct(AccessType::Write)?.write()
    }

    fn direct(&self, needed: AccessType) -> Result<&ArrayViewMut<'static, T, N>> {
        if self.access == needed || self.access == AccessType::ReadWrite {
            return Ok(self.as_view());
        }
        let message = format!(
            "the host has no {needed:?} access to this array on {}: go through `view()` or \
             `view_mut()`, which copy when they must",
            self.queue().path(),
        );
        Err(Error::new(ErrorKind::Unsupported, message))
    }
}

impl<T, const N: usize> Array<T, N> {
    #[inline]
    pub(crate) fn window(&self) -> &Window<N> {
        self.view.window()
    }

    #[inline]
    pub(crate) fn as_view(&self) -> &ArrayViewMut<'static, T, N> {
        &self.view
    }

    pub(crate) fn queue(&self) -> &AcceleratorView {
        self.window().storage.home().expect("an array's storage has a queue")
    }
}

/// A deep copy. It panics where [`Array::try_clone`] fails.
impl<T: Element, const N: usize> Clone for Array<T, N> {
    fn clone(&self) -> Self {
        self.try_clone().unwrap_or_else(|error| panic!("an array could not be cloned: {error}"))
    }
}

impl<T, const N: usize> fmt::Debug for Array<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Array")
            .field("extent", &self.window().extent.0)
            .field("accelerator", &self.queue().path())
            .finish_non_exhaustive()
    }
}
