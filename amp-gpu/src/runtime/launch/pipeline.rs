//! Compiles a kernel for a device, within its limits.

use std::{
    env,
    hash::{DefaultHasher, Hash, Hasher},
    num::NonZeroU64,
    path::Path,
    sync::atomic::{AtomicBool, AtomicU64},
    time::Instant,
};

use amp_core::{Result, ir::Kernel, stack};
use wgpu::{BufferBindingType, BufferUsages};

use crate::{
    runtime::{
        GpuContext,
        buffer::bytes,
        gl_lock::Owned,
        queue::{Binding, Speed},
        texture,
    },
    shader::{Bounds, COMPILER_STACK, Resource, Shader, ShaderInterface, ShaderVariant},
};

pub(in crate::runtime) struct Pipeline {
    pub(in crate::runtime) raw: Owned<wgpu::ComputePipeline>,
    pub(in crate::runtime) interface: ShaderInterface,
    /// Names the kernel in a sentence.
    pub(in crate::runtime) title: String,
    pub(in crate::runtime) rank: usize,
    /// How far apart its uniform blocks lie.
    pub(in crate::runtime) block_words: usize,
    layout: Owned<wgpu::BindGroupLayout>,
    sampler: Option<Owned<wgpu::Sampler>>,
    pub(super) tables: Option<Owned<wgpu::Buffer>>,
    /// The scratch memory of one workgroup.
    pub(super) scratch_bytes: u64,
    pub(super) variant: ShaderVariant,
    pub(in crate::runtime) speed: Speed,
    /// Whether a batch has had it.
    pub(in crate::runtime) has_run: AtomicBool,
    /// By the clock of its device's [`Pipelines`](super::Pipelines).
    pub(super) last_used: AtomicU64,
}

/// Names `kernel` in a sentence.
pub(super) fn title(kernel: &Kernel) -> String {
    format!("the kernel `{}` at {}", kernel.name, kernel.location)
}

impl Pipeline {
    pub(super) fn new(
        context: &GpuContext,
        kernel: &Kernel,
        bounds: &Bounds,
        variant: &ShaderVariant,
    ) -> Result<Self> {
        let (started, title) = (Instant::now(), title(kernel));
        let (interface, (layout, raw)) = stack::reserve(COMPILER_STACK, || {
            let shader = |driver| Shader::new(kernel, bounds, variant, driver);
            let Shader { module, interface, .. } = shader(context.driver)?;
            check_support(context, &interface, variant, &title)?;
            if let Some(directory) = env::var_os("AMP_DUMP").filter(|path| !path.is_empty()) {
                dump(directory.as_ref(), kernel, &shader(context.driver.for_wgsl())?.wgsl(kernel)?);
            }
            let compiled = context.call(format_args!("compile {title}"), || {
                let (layout, raw) = compile(context, &kernel.name, module, &interface);
                (context.own(layout), context.own(raw))
            });
            compiled.map(|compiled| (interface, compiled))
        })?;
        let tables = interface
            .resources
            .contains(&Resource::Tables)
            .then(|| upload_tables(context, &interface.tables));
        let tables = tables.transpose()?;
        let sampler = interface
            .resources
            .contains(&Resource::Sampler)
            .then(|| texture::sampler(context))
            .transpose()?;
        let alignment = context.limits.min_uniform_buffer_offset_alignment;
        let block_bytes = parameter_bytes(&interface).next_multiple_of(alignment.into());
        log::debug!("compiled {title} for {} in {:.1?}", context.path, started.elapsed());
        Ok(Self {
            raw,
            scratch_bytes: scratch_bytes(&interface, variant),
            interface,
            title,
            rank: kernel.rank,
            block_words: block_bytes as usize / 4,
            layout,
            sampler,
            tables,
            variant: variant.clone(),
            speed: Speed::default(),
            has_run: AtomicBool::new(false),
            last_used: AtomicU64::new(0),
        })
    }

    /// A bind group of `bindings`, with the textures and the shared buffers where it has none.
    pub(in crate::runtime) fn bind(
        &self,
        context: &GpuContext,
        bindings: &[Option<Binding<'_>>],
        textures: &[&wgpu::TextureView],
        parameters: &wgpu::Buffer,
        faults: &wgpu::Buffer,
    ) -> Result<wgpu::BindGroup> {
        let mut textures = textures.iter();
        let entries: Vec<_> = (0..)
            .zip(bindings.iter().zip(&self.interface.resources))
            .map(|(binding, (given, resource))| {
                let handle = match resource {
                    Resource::Texture(_) => {
                        textures.next().map(|view| wgpu::BindingResource::TextureView(view))
                    }
                    Resource::Sampler => {
                        self.sampler.as_deref().map(wgpu::BindingResource::Sampler)
                    }
                    _ => None,
                };
                if let Some(resource) = handle {
                    return wgpu::BindGroupEntry { binding, resource };
                }
                let (buffer, range) = given.clone().unwrap_or(match resource {
                    Resource::Parameters => (parameters, 0..parameter_bytes(&self.interface)),
                    _ => (faults, 0..faults.size()),
                });
                let size = NonZeroU64::new(range.end - range.start);
                let resource = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                    buffer,
                    offset: range.start,
                    size,
                });
                wgpu::BindGroupEntry { binding, resource }
            })
            .collect();
        let descriptor =
            wgpu::BindGroupDescriptor { label: None, layout: &self.layout, entries: &entries };
        context.call(format_args!("bind the views of {}", self.title), || {
            context.device.create_bind_group(&descriptor)
        })
    }
}

/// GL rounds a uniform block up to 16 bytes.
fn parameter_bytes(interface: &ShaderInterface) -> u64 {
    bytes(interface.parameters.len()).next_multiple_of(16)
}

/// The scratch memory of one workgroup.
fn scratch_bytes(interface: &ShaderInterface, variant: &ShaderVariant) -> u64 {
    4 * interface.scratch_words * u64::from(variant.group_size())
}

fn check_support(
    context: &GpuContext,
    interface: &ShaderInterface,
    variant: &ShaderVariant,
    title: &str,
) -> Result<()> {
    texture::check_support(context, interface, title)?;
    let limits = &context.limits;
    let items =
        limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x);
    let buffers =
        interface.resources.iter().filter(|resource| resource.is_storage_buffer()).count();
    let figures = [
        (variant.group_size().into(), items.into(), "work-items in a tile"),
        (
            interface.tile_bytes,
            limits.max_compute_workgroup_storage_size.into(),
            "bytes of tile memory",
        ),
        (buffers as u64, limits.max_storage_buffers_per_shader_stage.into(), "storage buffers"),
        (
            parameter_bytes(interface),
            limits.max_uniform_buffer_binding_size,
            "bytes of captured values",
        ),
        (interface.tables.len() as u64, context.binding_limit(), "bytes of constant tables"),
        (
            scratch_bytes(interface, variant),
            context.binding_limit(),
            "bytes of local arrays in a workgroup",
        ),
    ];
    figures.into_iter().try_for_each(|(needed, limit, what): (u64, u64, &str)| {
        context.within(needed, limit, format_args!("{what} for {title}"))
    })
}

fn compile(
    context: &GpuContext,
    name: &str,
    module: naga::Module,
    interface: &ShaderInterface,
) -> (wgpu::BindGroupLayout, wgpu::ComputePipeline) {
    let (device, label) = (&context.device, Some(name));
    let entry = |(binding, &resource): (u32, &Resource)| {
        let storage = BufferBindingType::Storage { read_only: !resource.is_writable() };
        let (ty, size) = match resource {
            Resource::Parameters => (BufferBindingType::Uniform, parameter_bytes(interface)),
            Resource::Storage { width, .. } => (storage, bytes(width as usize)),
            _ => (storage, 4),
        };
        let ty = match resource {
            Resource::Texture(texture) => texture::binding_type(texture),
            Resource::Sampler => wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering),
            _ => wgpu::BindingType::Buffer {
                ty,
                has_dynamic_offset: resource == Resource::Parameters,
                min_binding_size: NonZeroU64::new(size),
            },
        };
        wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty,
            count: None,
        }
    };
    let entries: Vec<_> = (0..).zip(&interface.resources).map(entry).collect();
    let bindings = device
        .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
    let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label,
        bind_group_layouts: &[Some(&bindings)],
        immediate_size: 0,
    });
    // WGSL text would have to be parsed again, and has no fences and a limit on nesting.
    let source = wgpu::ShaderSource::Naga(std::borrow::Cow::Owned(module));
    let checks = wgpu::ShaderRuntimeChecks {
        force_loop_bounding: interface.may_not_end && !context.driver.is_llvmpipe,
        bounds_checks: interface.may_stray || context.driver.is_software,
        ..wgpu::ShaderRuntimeChecks::checked()
    };
    // SAFETY: loops go unchecked only if each is known to end, or the driver ends it. Indices do only
    // if each is proven to be in bounds, in every launch that the variant serves.
    let module = unsafe {
        device.create_shader_module_trusted(wgpu::ShaderModuleDescriptor { label, source }, checks)
    };
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&layout),
        module: &module,
        entry_point: None,
        compilation_options: wgpu::PipelineCompilationOptions {
            constants: &[],
            // Any bits are a valid element, and on GL zeroing takes seconds to compile.
            zero_initialize_workgroup_memory: false,
        },
        cache: None,
    });
    (bindings, pipeline)
}

fn upload_tables(context: &GpuContext, data: &[u8]) -> Result<Owned<wgpu::Buffer>> {
    let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
    let buffer = context.buffer("amp tables", data.len().max(4) as u64, usage)?;
    context.call("upload constant tables", || context.queue.write_buffer(&buffer, 0, data))?;
    Ok(buffer)
}

/// The hash keeps apart the variants of a kernel, and its instances for different types.
fn dump(directory: &Path, kernel: &Kernel, wgsl: &str) {
    let mut hasher = DefaultHasher::new();
    wgsl.hash(&mut hasher);
    let name = kernel.name.replace(|character: char| !character.is_alphanumeric(), "_");
    let path = directory.join(format!(
        "{name}-{}-{:08x}.wgsl",
        kernel.location.line,
        hasher.finish() as u32
    ));
    let text = format!("// `{}` at {}\n\n{wgsl}", kernel.name, kernel.location);
    if let Err(error) =
        std::fs::create_dir_all(directory).and_then(|()| std::fs::write(&path, text))
    {
        log::warn!("AMP_DUMP: cannot write {}: {error}", path.display());
    }
}
