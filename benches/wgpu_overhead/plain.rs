//! What a program that uses wgpu itself would do.

use amp::wgpu::{self, BufferUsages};

/// A hand-written kernel. Its buffers are bound in order, and then its arguments, if it has any.
pub(crate) struct Twin<'a> {
    pub(crate) wgsl: &'a str,
    pub(crate) buffers: &'a [wgpu::Buffer],
    pub(crate) arguments: &'a [u32],
    pub(crate) workgroups: [i32; 2],
}

pub(crate) struct Plain {
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
}

/// A compiled shader with its buffers bound.
pub(crate) struct Dispatch {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    buffers: Vec<wgpu::Buffer>,
    bind_group: wgpu::BindGroup,
    workgroups: [u32; 2],
}

impl Plain {
    fn buffer(&self, size: u64, usage: BufferUsages) -> wgpu::Buffer {
        let usage = usage | BufferUsages::COPY_DST;
        let descriptor =
            wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        self.device.create_buffer(&descriptor)
    }

    /// A buffer that a shader can use for data or for its arguments.
    pub(crate) fn buffer_of(&self, words: &[u32]) -> wgpu::Buffer {
        let usage = BufferUsages::STORAGE | BufferUsages::UNIFORM | BufferUsages::COPY_SRC;
        let buffer = self.buffer(4 * words.len() as u64, usage);
        self.upload(&buffer, words);
        buffer
    }

    pub(crate) fn staging_for(&self, buffer: &wgpu::Buffer) -> wgpu::Buffer {
        self.buffer(buffer.size(), BufferUsages::MAP_READ)
    }

    pub(crate) fn upload(&self, buffer: &wgpu::Buffer, words: &[u32]) {
        self.queue.write_buffer(buffer, 0, bytemuck::cast_slice(words));
        self.queue.submit([]);
        self.wait();
    }

    pub(crate) fn download(
        &self,
        buffer: &wgpu::Buffer,
        staging: &wgpu::Buffer,
        words: &mut [u32],
    ) {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(buffer, 0, staging, 0, buffer.size());
        self.queue.submit([encoder.finish()]);
        staging.map_async(wgpu::MapMode::Read, .., |result| result.unwrap());
        self.wait();
        words.copy_from_slice(bytemuck::cast_slice(&staging.get_mapped_range(..).unwrap()));
        staging.unmap();
    }

    pub(crate) fn compile(&self, twin: &Twin<'_>) -> Dispatch {
        let source = wgpu::ShaderSource::Wgsl(twin.wgsl.into());
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &self
                .device
                .create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        });
        // GL rounds a uniform block up to 16 bytes.
        let arguments = (!twin.arguments.is_empty())
            .then(|| self.buffer_of(&[twin.arguments, &[0; 3]].concat()));
        let buffers: Vec<_> = twin.buffers.iter().cloned().chain(arguments).collect();
        let layout = pipeline.get_bind_group_layout(0);
        let bind_group = self.bind_group(&layout, &buffers);
        let workgroups = twin.workgroups.map(i32::cast_unsigned);
        Dispatch { pipeline, layout, buffers, bind_group, workgroups }
    }

    fn bind_group(
        &self,
        layout: &wgpu::BindGroupLayout,
        buffers: &[wgpu::Buffer],
    ) -> wgpu::BindGroup {
        let entries = (0..).zip(buffers).map(|(binding, buffer)| wgpu::BindGroupEntry {
            binding,
            resource: buffer.as_entire_binding(),
        });
        let entries = &entries.collect::<Vec<_>>();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries })
    }

    /// Submits `dispatches` in one pass. With `rebind`, each gets a new bind group.
    pub(crate) fn submit<'a>(
        &self,
        dispatches: impl IntoIterator<Item = &'a Dispatch>,
        rebind: bool,
    ) {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for Dispatch { pipeline, layout, buffers, bind_group, workgroups: [x, y] } in dispatches {
            let new = rebind.then(|| self.bind_group(layout, buffers));
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, new.as_ref().unwrap_or(bind_group), &[]);
            pass.dispatch_workgroups(*x, *y, 1);
        }
        drop(pass);
        self.queue.submit([encoder.finish()]);
    }

    pub(crate) fn wait(&self) {
        self.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
    }
}
