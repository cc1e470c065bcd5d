//! Buffers through which the host reads the device's memory.

use std::{
    fmt::Display,
    ops::Range,
    sync::{Mutex, mpsc},
    time::Duration,
};

use amp_core::{Error, ErrorKind, Result};
use wgpu::BufferUsages;

use super::{GpuContext, gl_lock::Owned, lock};

/// How many idle buffers are kept, and how many bytes in all. Fresh memory is slow to touch.
const KEPT_BUFFERS: usize = 16;
const KEPT_BYTES: u64 = 128 << 20;

const SMALLEST: u64 = 4096;

/// A buffer whose first `size` bytes are to be read.
pub(super) struct Staging {
    pub(super) buffer: Owned<wgpu::Buffer>,
    pub(super) size: u64,
}

/// The idle buffers, the oldest first.
#[derive(Default)]
pub(super) struct StagingPool(Mutex<Vec<Owned<wgpu::Buffer>>>);

impl StagingPool {
    pub(super) fn take(&self, context: &GpuContext, size: u64) -> Result<Staging> {
        let rounded = size.max(SMALLEST);
        let mut idle = lock(&self.0);
        let fitting = idle.iter().rposition(|buffer| (size..=2 * rounded).contains(&buffer.size()));
        let reused = fitting.map(|position| idle.remove(position));
        drop(idle);
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let buffer = reused.map_or_else(|| context.buffer("amp staging", rounded, usage), Ok)?;
        Ok(Staging { buffer, size })
    }

    /// Lends `receive` the bytes of `staging`, whose commands must have finished, and keeps it.
    pub(super) fn read<T>(
        &self,
        context: &GpuContext,
        staging: Staging,
        receive: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        if staging.size == 0 {
            return Ok(receive(&[]));
        }
        let view = map(context, &staging.buffer, 0..staging.size)?;
        let result = receive(&view);
        drop(view);
        // The data is whole, whatever becomes of the device now.
        if context.call("unmap a buffer", || staging.buffer.unmap()).is_ok() {
            self.keep(staging.buffer);
        }
        Ok(result)
    }

    fn keep(&self, buffer: Owned<wgpu::Buffer>) {
        let mut idle = lock(&self.0);
        idle.push(buffer);
        while idle.len() > KEPT_BUFFERS
            || idle.iter().map(|buffer| buffer.size()).sum::<u64>() > KEPT_BYTES
        {
            idle.remove(0);
        }
    }
}

const ACTION: &str = "read a buffer";

/// A request to let the host read a buffer, once the commands that use it have finished.
pub(super) struct Mapping(mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>);

impl Mapping {
    /// Call it within [`GpuContext::call`].
    pub(super) fn start(buffer: &wgpu::Buffer, bytes: Range<u64>) -> Self {
        let (sender, receiver) = mpsc::sync_channel(1);
        buffer.map_async(wgpu::MapMode::Read, bytes, move |result| _ = sender.send(result));
        Self(receiver)
    }

    pub(super) fn wait(self, context: &GpuContext) -> Result<()> {
        let mut timeout = Duration::ZERO;
        loop {
            match self.0.recv_timeout(timeout) {
                Ok(result) => return result.map_err(|error| failed(context, error)),
                Err(mpsc::RecvTimeoutError::Timeout) => context.poll_callbacks()?,
                Err(error) => return Err(failed(context, error)),
            }
            // Another thread's poll may have taken the callback, and not have run it yet.
            timeout = Duration::from_millis(1);
        }
    }
}

fn failed(context: &GpuContext, cause: impl Display) -> Error {
    let refused = || context.error(ErrorKind::Driver, format_args!("failed to {ACTION}: {cause}"));
    context.check().err().unwrap_or_else(refused)
}

/// Lets the host read `bytes`, once the commands that use `buffer` have finished.
pub(super) fn map(
    context: &GpuContext,
    buffer: &wgpu::Buffer,
    bytes: Range<u64>,
) -> Result<wgpu::BufferView> {
    context.call(ACTION, || Mapping::start(buffer, bytes.clone()))?.wait(context)?;
    let view = context.call(ACTION, || buffer.get_mapped_range(bytes))?;
    view.map_err(|error| failed(context, error))
}
