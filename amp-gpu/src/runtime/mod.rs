//! Adapters, and an open wgpu device.

mod adapter;
mod buffer;
mod calls;
mod driver;
mod fork;
mod gl_lock;
mod launch;
mod queue;
mod staging;
mod texture;
mod transfer;

use std::{
    any::Any,
    fmt,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use amp_core::{
    Error, ErrorKind, Result,
    device::{
        Buffer, Device, Download, Fence, Floats, Launch, Launched, Program, Properties, Rows,
        TextureLayout,
    },
    legalize::Exact,
};

pub use adapter::{Adapter, adapters};
use buffer::StorageBuffer;
use calls::GpuContext;
use queue::BatchQueue;
use texture::GpuTexture;

/// A wgpu device and its queue, as a [`Device`].
///
/// It holds commands back to submit them in batches. Call [`Device::flush`] before submitting other
/// work that must follow them.
pub struct Gpu {
    context: Arc<GpuContext>,
    queue: Arc<BatchQueue>,
    pipelines: launch::Pipelines,
    rounds_to_nearest: OnceLock<bool>,
}

impl Gpu {
    /// Uses the application's own device, and leaves its error and loss handlers as they are.
    /// Kernels have the features and limits that it was opened with.
    pub fn from_wgpu(device: wgpu::Device, queue: wgpu::Queue) -> Result<(Arc<Self>, Properties)> {
        fork::watch();
        let properties = adapter::of_external_device(&device);
        Ok((Self::new(None, device, queue, &properties)?, properties))
    }

    /// The adapter is given if amp has opened the device.
    fn new(
        adapter: Option<&wgpu::Adapter>,
        device: wgpu::Device,
        queue: wgpu::Queue,
        properties: &Properties,
    ) -> Result<Arc<Self>> {
        let with = |driver| {
            let mut context = GpuContext::new(device.clone(), queue.clone(), properties, driver);
            let own_formats = wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES;
            context.adapter = adapter.filter(|_| context.features.contains(own_formats)).cloned();
            if adapter.is_some() {
                context.listen_for_loss();
            }
            let context = Arc::new(context);
            let queue = Arc::new(BatchQueue::new(&context)?);
            Ok(Self {
                context,
                queue,
                pipelines: Default::default(),
                rounds_to_nearest: OnceLock::new(),
            })
        };
        let mut driver = driver::declared(&device, properties.is_emulated);
        if !driver.is_llvmpipe && driver::may_be_llvmpipe(&device) {
            driver.is_llvmpipe = driver::caps_loops(&with(driver)?)?;
            driver.is_software |= driver.is_llvmpipe;
        }
        with(driver).map(Arc::new)
    }

    fn rounds_to_nearest(&self) -> Result<bool> {
        if let Some(&known) = self.rounds_to_nearest.get() {
            return Ok(known);
        }
        driver::rounds_to_nearest(self).map(|found| *self.rounds_to_nearest.get_or_init(|| found))
    }

    /// What `allocate` makes, after the device has freed what was dropped.
    fn allocating<T>(&self, allocate: impl Fn() -> Result<T>) -> Result<T> {
        self.queue.release(self.context.take_dropped())?;
        allocate().or_else(|error| match error.kind() {
            ErrorKind::OutOfMemory => self.queue.fence()?.wait().and_then(|()| allocate()),
            _ => Err(error),
        })
    }

    fn storage(&self, bytes: usize, shared: bool) -> Result<StorageBuffer> {
        self.allocating(|| StorageBuffer::new(&self.context, bytes, shared))
    }

    /// The wgpu device.
    pub fn device(&self) -> &wgpu::Device {
        &self.context.device
    }

    /// The wgpu queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.context.queue
    }

    /// Uses the first `bytes` bytes of `buffer`, which must belong to this device and have the
    /// usages `STORAGE`, `COPY_SRC` and `COPY_DST`.
    pub fn wrap_buffer(&self, buffer: wgpu::Buffer, bytes: usize) -> Result<Arc<dyn Buffer>> {
        Ok(Arc::new(StorageBuffer::wrap(&self.context, buffer, bytes)?))
    }

    /// The wgpu buffer behind `buffer`, if it is on a [`Gpu`]. One that amp has made can also hold
    /// vertices, indices and indirect arguments.
    pub fn raw_buffer(buffer: &dyn Buffer) -> Option<&wgpu::Buffer> {
        (buffer as &dyn Any).downcast_ref().map(StorageBuffer::export)
    }

    /// The wgpu texture behind `buffer`, if it is one.
    pub fn raw_texture(buffer: &dyn Buffer) -> Option<&wgpu::Texture> {
        (buffer as &dyn Any).downcast_ref().map(GpuTexture::raw)
    }
}

impl Device for Gpu {
    fn allocate(&self, bytes: usize, shared: bool) -> Result<Arc<dyn Buffer>> {
        Ok(Arc::new(self.storage(bytes, shared)?))
    }

    fn allocate_texture(&self, layout: TextureLayout) -> Result<Arc<dyn Buffer>> {
        Ok(Arc::new(self.allocating(|| GpuTexture::new(&self.context, layout))?))
    }

    fn upload(&self, buffer: &dyn Buffer, rows: &[Rows], data: &[u8]) -> Result<()> {
        match GpuTexture::of(&self.context, buffer) {
            Some(to) => texture::upload(&self.queue, to, rows, data),
            None => transfer::upload(self, StorageBuffer::of(&self.context, buffer)?, rows, data),
        }
    }

    fn download(&self, buffer: &dyn Buffer, rows: &[Rows]) -> Result<Box<dyn Download>> {
        match GpuTexture::of(&self.context, buffer) {
            Some(from) => texture::download(&self.queue, from, rows),
            None => transfer::download(self, StorageBuffer::of(&self.context, buffer)?, rows),
        }
    }

    fn download_now(&self, buffer: &dyn Buffer, rows: &[Rows]) -> Result<Box<dyn Download>> {
        match StorageBuffer::of(&self.context, buffer) {
            Ok(from) if from.is_mappable() => transfer::read_in_place(self, from, rows),
            _ => self.download(buffer, rows),
        }
    }

    fn copy(&self, from: &dyn Buffer, to: &dyn Buffer, pairs: &[(Rows, Rows)]) -> Result<()> {
        if let [Some(from), Some(to)] = [from, to].map(|end| GpuTexture::of(&self.context, end)) {
            return texture::copy(&self.queue, from, to, pairs);
        }
        let (from, to) =
            (StorageBuffer::of(&self.context, from)?, StorageBuffer::of(&self.context, to)?);
        transfer::copy(self, from, to, pairs)
    }

    fn launch(
        &self,
        program: &Program,
        launch: &Launch<'_, &dyn Buffer>,
        floats: Floats,
    ) -> Result<Launched> {
        let exact = match floats {
            Floats::Native => None,
            Floats::Exact { fuses } => {
                Some(Exact { fuses, trusts_normal_arithmetic: self.rounds_to_nearest()? })
            }
        };
        launch::launch(self, program, launch, exact)
    }

    fn fence(&self) -> Result<Arc<dyn Fence>> {
        Ok(Arc::new(self.queue.fence()?))
    }

    fn flush(&self) -> Result<()> {
        self.queue.flush()
    }

    fn lost(&self) -> Option<Error> {
        self.context.check().err()
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Gpu").field(&self.context.path).finish()
    }
}

/// Calls that may panic are caught inside the locks, so poison carries no news.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
