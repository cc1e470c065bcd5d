//! Adapters, and an open wgpu device.

mod adapter;
mod buffer;
mod context;
mod gl_lock;
mod launch;
mod queue;
mod staging;
mod texture;
mod transfer;

use std::{
    any::Any,
    fmt,
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use amp_core::{
    Error, Result,
    device::{
        Buffer, Device, Download, Fence, Launch, Launched, Program, Properties, Rows, TextureLayout,
    },
};

pub use adapter::{Adapter, adapters};
use buffer::Storage;
use context::Context;
use queue::Queue;
use texture::Texture;

/// A wgpu device and its queue, as a [`Device`].
///
/// It holds commands back to submit them in batches. Call [`Device::flush`] before submitting other
/// work that must follow them.
pub struct Gpu {
    context: Arc<Context>,
    queue: Arc<Queue>,
    pipelines: launch::Pipelines,
}

impl Gpu {
    /// Uses the application's own device, and leaves its error and loss handlers as they are.
    /// Kernels have the features and limits that it was opened with.
    pub fn from_wgpu(device: wgpu::Device, queue: wgpu::Queue) -> Result<(Arc<Self>, Properties)> {
        let properties = adapter::of_external_device(&device);
        let gpu = Self::new(Context::new(device, queue, &properties))?;
        Ok((gpu, properties))
    }

    /// Uses a device that amp has opened.
    fn own(
        adapter: &wgpu::Adapter,
        device: wgpu::Device,
        queue: wgpu::Queue,
        properties: &Properties,
    ) -> Result<Arc<Self>> {
        let mut context = Context::new(device, queue, properties);
        let has_own_formats =
            context.features.contains(wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES);
        context.adapter = has_own_formats.then(|| adapter.clone());
        context.listen_for_loss();
        Self::new(context)
    }

    fn new(context: Context) -> Result<Arc<Self>> {
        let context = Arc::new(context);
        let queue = Arc::new(Queue::new(&context)?);
        Ok(Arc::new(Self { context, queue, pipelines: Default::default() }))
    }

    /// The words of each run.
    fn words(&self, rows: impl IntoIterator<Item = Rows>) -> Result<Vec<Range<usize>>> {
        let words = |run: Range<usize>| match (run.start | run.end).is_multiple_of(4) {
            true => Ok(run.start / 4..run.end / 4),
            false => {
                Err(self.context.error(amp_core::ErrorKind::Unsupported, "moves only whole words"))
            }
        };
        rows.into_iter().flat_map(Rows::runs).map(words).collect()
    }

    /// The wgpu device.
    pub fn device(&self) -> &wgpu::Device {
        &self.context.device
    }

    /// The wgpu queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.context.queue
    }

    /// Uses the first `bytes` of `buffer`, which must belong to this device and have the
    /// usages `STORAGE`, `COPY_SRC` and `COPY_DST`.
    pub fn wrap_buffer(&self, buffer: wgpu::Buffer, bytes: usize) -> Result<Arc<dyn Buffer>> {
        Ok(Arc::new(Storage::wrap(&self.context, buffer, bytes.div_ceil(4))?))
    }

    /// The wgpu buffer behind `buffer`, if it is on a [`Gpu`]. One that amp has made can also hold
    /// vertices, indices and indirect arguments.
    pub fn raw_buffer(buffer: &dyn Buffer) -> Option<&wgpu::Buffer> {
        (buffer as &dyn Any).downcast_ref().map(Storage::export)
    }

    /// The wgpu texture behind `buffer`, if it is one.
    pub fn raw_texture(buffer: &dyn Buffer) -> Option<&wgpu::Texture> {
        (buffer as &dyn Any).downcast_ref().map(Texture::raw)
    }
}

impl Device for Gpu {
    fn allocate(&self, bytes: usize, shared: bool) -> Result<Arc<dyn Buffer>> {
        Ok(Arc::new(Storage::new(&self.context, bytes.div_ceil(4), shared)?))
    }

    fn allocate_texture(&self, layout: TextureLayout) -> Result<Arc<dyn Buffer>> {
        Ok(Arc::new(Texture::new(&self.context, layout)?))
    }

    fn upload(&self, buffer: &dyn Buffer, rows: &[Rows], mut data: &[u8]) -> Result<()> {
        for run in self.words(rows.iter().copied())? {
            let bytes = data.split_off(..4 * run.len()).unwrap_or_default();
            let words = bytemuck::try_cast_slice(bytes).map_or_else(
                |_| bytes.as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect(),
                std::borrow::Cow::Borrowed,
            );
            match Texture::of(&self.context, buffer) {
                Some(to) => texture::upload(&self.queue, to, run.start, &words),
                None => {
                    let to = Storage::of(&self.context, buffer)?;
                    transfer::upload(&self.queue, to, run.start, &words)
                }
            }?;
        }
        Ok(())
    }

    fn download(&self, buffer: &dyn Buffer, rows: &[Rows]) -> Result<Box<dyn Download>> {
        let ranges = &self.words(rows.iter().copied())?;
        if let Some(from) = Texture::of(&self.context, buffer) {
            return texture::download(&self.queue, from, ranges);
        }
        transfer::download(&self.queue, Storage::of(&self.context, buffer)?, ranges)
    }

    fn download_now(&self, buffer: &dyn Buffer, rows: &[Rows]) -> Result<Box<dyn Download>> {
        match (Storage::of(&self.context, buffer), &self.words(rows.iter().copied())?[..]) {
            (Ok(from), [range]) if from.is_mappable() && !range.is_empty() => {
                transfer::read_in_place(&self.queue, from, range.clone())
            }
            _ => self.download(buffer, rows),
        }
    }

    fn copy(&self, from: &dyn Buffer, to: &dyn Buffer, pairs: &[(Rows, Rows)]) -> Result<()> {
        let sources = self.words(pairs.iter().map(|pair| pair.0))?;
        let targets = self.words(pairs.iter().map(|pair| pair.1))?;
        let runs = &Vec::from_iter(sources.into_iter().zip(targets.iter().map(|run| run.start)));
        if let [Some(from), Some(to)] = [from, to].map(|end| Texture::of(&self.context, end)) {
            return texture::copy(&self.queue, from, to, runs);
        }
        let (from, to) = (Storage::of(&self.context, from)?, Storage::of(&self.context, to)?);
        transfer::copy(&self.queue, from, to, runs)
    }

    fn launch(&self, program: &Program, launch: &Launch<'_, &dyn Buffer>) -> Result<Launched> {
        launch::launch(&self.queue, &self.pipelines, program, launch)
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
