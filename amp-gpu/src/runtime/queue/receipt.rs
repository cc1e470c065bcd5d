//! Proves that a batch has run. wgpu reports one that the system has killed as done, and so it does
//! every batch of a removed Direct3D 12 device.
//!
//! A batch ends by copying a stamp, which its receipt did not hold before, to where the host reads it.

use std::sync::{Arc, Mutex};

use amp_core::Result;
use wgpu::BufferUsages;

use crate::runtime::{GpuContext, buffer::USAGE, gl_lock::Owned, lock, staging::Mapping};

/// The number of passes that have ended, and the two stamps.
const SOURCE: [u32; 3] = [0, 1, 2];

const COUNT_PASS: &str = "
    @group(0) @binding(0) var<storage, read_write> passes: u32;
    @compute @workgroup_size(1) fn main() { passes += 1; }";

/// How many idle receipts are kept.
const KEPT: usize = 16;

/// A buffer that the host can read, with the stamp that it holds.
type Slip = (Owned<wgpu::Buffer>, u32);

pub(super) struct Receipts {
    source: Owned<wgpu::Buffer>,
    /// Metal kills each pass by itself, so there each counts its own end.
    counter: Option<Owned<(wgpu::ComputePipeline, wgpu::BindGroup)>>,
    passes: u32,
    idle: Arc<Mutex<Vec<Slip>>>,
}

pub(super) struct Receipt {
    slip: Slip,
    passes: u32,
    mapping: Option<Mapping>,
    idle: Arc<Mutex<Vec<Slip>>>,
}

impl Receipts {
    pub(super) fn new(context: &GpuContext, counts_passes: bool) -> Result<Self> {
        let source = context.buffer("amp stamps", size_of_val(&SOURCE) as u64, USAGE)?;
        let counter = context.call("prepare to check batches", || {
            context.queue.write_buffer(&source, 0, bytemuck::cast_slice(&SOURCE));
            counts_passes.then(|| context.own(counter(&context.device, &source)))
        })?;
        Ok(Self { source, counter, passes: 0, idle: Arc::default() })
    }

    pub(super) fn take(&self, context: &GpuContext) -> Result<Receipt> {
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let idle = lock(&self.idle).pop();
        let new = || context.buffer("amp receipt", 8, usage).map(|buffer| (buffer, 0));
        let (buffer, stamp) = idle.map_or_else(new, Ok)?;
        let (slip, idle) = ((buffer, stamp % 2 + 1), Arc::clone(&self.idle));
        Ok(Receipt { slip, passes: 0, mapping: None, idle })
    }

    pub(super) fn end_pass(&mut self, pass: &mut wgpu::ComputePass<'_>) {
        if let Some((pipeline, bind_group)) = self.counter.as_deref() {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, bind_group, &[]);
            pass.dispatch_workgroups(1, 1, 1);
            self.passes = self.passes.wrapping_add(1);
        }
    }

    pub(super) fn end_batch(&self, encoder: &mut wgpu::CommandEncoder, receipt: &mut Receipt) {
        let (buffer, stamp) = &receipt.slip;
        encoder.copy_buffer_to_buffer(&self.source, 4 * u64::from(*stamp), buffer, 0, 4);
        if self.counter.is_some() {
            encoder.copy_buffer_to_buffer(&self.source, 0, buffer, 4, 4);
            receipt.passes = self.passes;
        }
    }
}

impl Receipt {
    /// Call it after the batch is submitted, so that the wait for the batch maps it too.
    pub(super) fn request(&mut self) {
        self.mapping = Some(Mapping::start(&self.slip.0, 0..8));
    }

    /// Gives the device up unless the batch, which has ended, has run.
    pub(super) fn check(self, context: &GpuContext) -> Result<()> {
        let (buffer, stamp) = &self.slip;
        self.mapping.map_or(Ok(()), |mapping| mapping.wait(context))?;
        let has_run = context.call("check a batch", || {
            let expected = [*stamp, self.passes];
            let view = buffer.get_mapped_range(..);
            let has_run = view.is_ok_and(|view| *view == *bytemuck::cast_slice::<_, u8>(&expected));
            buffer.unmap();
            has_run
        })?;
        if !has_run {
            return Err(context.lose(
                "the system ended a batch of its commands unfinished, as it does when a kernel runs too long",
            ));
        }
        let mut idle = lock(&self.idle);
        if idle.len() < KEPT {
            idle.push(self.slip);
        }
        Ok(())
    }
}

fn counter(
    device: &wgpu::Device,
    source: &wgpu::Buffer,
) -> (wgpu::ComputePipeline, wgpu::BindGroup) {
    let (label, text) = (Some("amp pass counter"), wgpu::ShaderSource::Wgsl(COUNT_PASS.into()));
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: None,
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source: text }),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let bind_group = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &[wgpu::BindGroupEntry { binding: 0, resource: source.as_entire_binding() }],
    });
    (pipeline, bind_group)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use amp_core::ErrorKind;

    use super::*;

    /// Checks a batch of one pass, of which the device gets only some parts.
    fn check(context: &GpuContext, receipts: &mut Receipts, runs: [bool; 2]) -> Result<()> {
        let mut receipt = receipts.take(context)?;
        let submission = context.call("submit", || {
            let [mut pass, mut end] =
                [(); 2].map(|()| context.device.create_command_encoder(&Default::default()));
            receipts.end_pass(&mut pass.begin_compute_pass(&Default::default()));
            receipts.end_batch(&mut end, &mut receipt);
            let parts = [pass, end].into_iter().zip(runs).filter(|&(_, runs)| runs);
            let submission = context.submit(parts.map(|(encoder, _)| encoder.finish()));
            receipt.request();
            submission
        })?;
        assert!(context.poll(submission.unwrap(), Duration::from_secs(60))?);
        receipt.check(context)
    }

    #[test]
    fn a_batch_or_a_pass_that_did_not_run_loses_the_device() {
        for adapter in crate::adapters() {
            for runs in [[false, false], [false, true]] {
                let gpu = adapter.open().unwrap();
                let mut receipts = Receipts::new(&gpu.context, true).unwrap();
                (0..3).for_each(|_| check(&gpu.context, &mut receipts, [true; 2]).unwrap());
                let error = check(&gpu.context, &mut receipts, runs).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::DeviceLost);
            }
        }
    }
}
