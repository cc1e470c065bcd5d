//! Shares devices and buffers with an application that uses wgpu itself.

use std::{any::Any, sync::Arc};

use amp_core::device::{Buffer, Device};
use amp_gpu::{Gpu, wgpu};

use crate::{
    Accelerator, AcceleratorView, AccessType, Array, Element, Error, ErrorKind, Extent, Result,
    data::view::contents,
    runtime::{
        accelerator::{Backend, Connection},
        queue::DeviceQueue,
        storage::Storage,
    },
};

impl AcceleratorView {
    /// The default queue of a new accelerator that runs on the application's own device.
    ///
    /// Kernels have the features and limits that `device` was opened with. amp holds commands back,
    /// so [`flush`](Self::flush) before submitting work that must follow them. If the device is
    /// lost, so is the accelerator.
    pub fn from_wgpu(device: wgpu::Device, queue: wgpu::Queue) -> Result<Self> {
        let (gpu, properties) = Gpu::from_wgpu(device, queue)?;
        let connection =
            Connection::new(move || gpu.lost().map_or_else(|| Ok(Arc::clone(&gpu) as _), Err));
        Accelerator::with_backend(properties, Backend::Device(connection)).default_view()
    }

    /// The wgpu device behind it. It fails on `cpu` and `ref`.
    pub fn wgpu_device(&self) -> Result<wgpu::Device> {
        with_gpu(&device_queue(self)?, |gpu| Ok(gpu.device().clone()))
    }

    /// The wgpu queue behind it. It fails on `cpu` and `ref`.
    pub fn wgpu_queue(&self) -> Result<wgpu::Queue> {
        with_gpu(&device_queue(self)?, |gpu| Ok(gpu.queue().clone()))
    }
}

impl<T: Element, const N: usize> Array<T, N> {
    /// An array in the first bytes of `buffer`, which must belong to `queue`'s device and have the
    /// usages `STORAGE`, `COPY_SRC` and `COPY_DST`. Nothing is copied.
    ///
    /// The buffer is then shared as by [`Array::wgpu_buffer`].
    pub fn from_wgpu_buffer(
        queue: &AcceleratorView,
        extent: impl Into<Extent<N>>,
        buffer: wgpu::Buffer,
    ) -> Result<Self> {
        let (extent, target) = (extent.into(), device_queue(queue)?);
        let contents = contents::<T, N>(extent)?;
        let buffer = with_gpu(&target, |gpu| gpu.wrap_buffer(buffer, contents.bytes))?;
        let storage = Storage::on_device(target.clone(), buffer, contents);
        storage.with(|state| state.export(&target, storage.all()))?;
        Ok(Self::from_storage(storage, extent, AccessType::None))
    }

    /// Its buffer, in which work submitted from now on sees the newest elements. It fails on `cpu`
    /// and `ref`.
    ///
    /// Each call hands the data over: the application may write the buffer until amp next uses the
    /// array. After writing it at another time, [`refresh`](crate::ArrayView::refresh) a view of
    /// the array. Dropping the array and its views leaves the newest elements in the buffer.
    pub fn wgpu_buffer(&self) -> Result<wgpu::Buffer> {
        let buffer = export(self.queue(), &self.window().storage)?;
        Gpu::raw_buffer(&*buffer).cloned().ok_or_else(|| not_wgpu(self.queue()))
    }
}

#[cfg(feature = "glam")]
impl<F: crate::graphics::Format, const N: usize> crate::graphics::Texture<F, N> {
    /// Its wgpu texture, which is shared as the buffer of [`Array::wgpu_buffer`] is. It fails on
    /// `cpu` and `ref`.
    ///
    /// One of rank 1 is a 2D texture of height 1. It can be sampled and copied, and where the
    /// format allows also stored to and, below rank 3, rendered to.
    pub fn wgpu_texture(&self) -> Result<wgpu::Texture> {
        let texture = export(self.queue(), self.storage())?;
        Gpu::raw_texture(&*texture).cloned().ok_or_else(|| not_wgpu(self.queue()))
    }
}

/// Hands the newest data over to the application.
fn export(queue: &AcceleratorView, storage: &Storage) -> Result<Arc<dyn Buffer>> {
    let target = device_queue(queue)?;
    storage.with(|state| {
        state.export(&target, storage.all())?;
        state.buffer(&target)
    })
}

fn device_queue(queue: &AcceleratorView) -> Result<DeviceQueue> {
    queue.device_queue()?.ok_or_else(|| not_wgpu(queue))
}

fn with_gpu<T>(target: &DeviceQueue, act: impl FnOnce(&Gpu) -> Result<T>) -> Result<T> {
    let queue = &target.queue;
    target
        .context
        .call(|device| act((device as &dyn Any).downcast_ref().ok_or_else(|| not_wgpu(queue))?))
}

fn not_wgpu(queue: &AcceleratorView) -> Error {
    Error::new(ErrorKind::Unsupported, format!("{} is not a wgpu accelerator", queue.path()))
}
