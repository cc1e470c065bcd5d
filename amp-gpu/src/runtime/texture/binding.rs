//! Gives textures to a launch.

use std::{ptr, sync::Arc};

use amp_core::{
    ErrorKind, Result,
    device::{Buffer, Rows, ViewArgument},
    ir::Type,
};
use wgpu::{
    StorageTextureAccess, TextureFormatFeatureFlags as Flags, TextureSampleType,
    TextureViewDimension,
};

use super::{GpuTexture, block::TexelBox, features, layers::Layers};
use crate::{
    runtime::{BatchQueue, GpuContext, gl_lock::Owned, queue::Point},
    shader::{ShaderInterface, TextureBinding, texture_format},
};

/// Fails if the device cannot do with its textures what the kernel named `title` does.
pub(in crate::runtime) fn check_support(
    context: &GpuContext,
    interface: &ShaderInterface,
    title: &str,
) -> Result<()> {
    for TextureBinding { format, is_loaded, is_stored, is_filtered, .. } in interface.textures() {
        let flags = features(context, format)?.flags;
        let needs = [
            (is_filtered, Flags::FILTERABLE, "filter"),
            (is_stored, Flags::STORAGE_WRITE_ONLY, "write"),
            (is_stored && is_loaded, Flags::STORAGE_READ_WRITE, "both read and write"),
        ];
        if let Some((.., action)) =
            needs.iter().find(|(is_needed, flag, _)| *is_needed && !flags.contains(*flag))
        {
            let cause =
                format!("cannot {action} a texture of the format {format}, as {title} does");
            return Err(context.error(ErrorKind::Unsupported, cause));
        }
    }
    let limits = [
        (false, context.limits.max_sampled_textures_per_shader_stage, "read-only"),
        (true, context.limits.max_storage_textures_per_shader_stage, "writable"),
    ];
    limits.into_iter().try_for_each(|(is_stored, limit, kind)| {
        let count = interface.textures().filter(|binding| binding.is_stored == is_stored).count();
        context.within(count as u64, limit, format_args!("{kind} textures for {title}"))
    })
}

pub(in crate::runtime) fn binding_type(binding: TextureBinding) -> wgpu::BindingType {
    let view_dimension = match binding {
        TextureBinding { is_layered: true, .. } => TextureViewDimension::D2Array,
        TextureBinding { is_volume: true, .. } => TextureViewDimension::D3,
        _ => TextureViewDimension::D2,
    };
    if binding.is_stored {
        let access = if binding.is_loaded {
            StorageTextureAccess::ReadWrite
        } else {
            StorageTextureAccess::WriteOnly
        };
        return wgpu::BindingType::StorageTexture {
            access,
            format: texture_format(binding.format),
            view_dimension,
        };
    }
    let sample_type = match binding.format.channel_type() {
        Type::I32 => TextureSampleType::Sint,
        Type::U32 => TextureSampleType::Uint,
        _ => TextureSampleType::Float { filterable: binding.is_filtered },
    };
    wgpu::BindingType::Texture { sample_type, view_dimension, multisampled: false }
}

/// The one sampler of all kernels. They make the other address modes by moving the coordinates.
pub(in crate::runtime) fn sampler(context: &GpuContext) -> Result<Owned<wgpu::Sampler>> {
    let descriptor = wgpu::SamplerDescriptor {
        address_mode_u: wgpu::AddressMode::Repeat,
        address_mode_v: wgpu::AddressMode::Repeat,
        address_mode_w: wgpu::AddressMode::Repeat,
        mag_filter: wgpu::FilterMode::Linear,
        min_filter: wgpu::FilterMode::Linear,
        ..Default::default()
    };
    context.call("make a sampler", || context.own(context.device.create_sampler(&descriptor)))
}

/// What a launch binds for each of its interface's textures.
#[derive(Default)]
pub(in crate::runtime) struct Bound<'a> {
    views: Vec<&'a wgpu::TextureView>,
    /// The levels of volumes that it writes through their layers.
    layered: Vec<(&'a GpuTexture, &'a Layers)>,
}

impl<'a> Bound<'a> {
    #[inline]
    pub(in crate::runtime) fn new(
        queue: &Arc<BatchQueue>,
        interface: &ShaderInterface,
        arguments: &[ViewArgument<'a, &'a dyn Buffer>],
    ) -> Result<Self> {
        let (context, mut bound) = (&queue.context, Self::default());
        for binding in interface.textures() {
            let argument = &arguments[binding.view];
            let texture = GpuTexture::of(context, argument.memory).ok_or_else(|| {
                context.error(ErrorKind::InvalidArgument, "was given no texture of its own")
            })?;
            let size = argument.extent[0] as usize * argument.element_bytes as usize;
            let bytes = Rows::run(argument.offset..argument.offset + size);
            let words = argument.offset / 4..(argument.offset + size) / 4;
            let level = TexelBox::first_of(&texture.layout, words).level;
            let writes_it = |other: TextureBinding| {
                other.is_stored && ptr::addr_eq(arguments[other.view].memory, argument.memory)
            };
            bound.views.push(if binding.is_layered {
                let layers = texture.layers(context, level)?;
                layers.copy(queue, texture, false)?;
                bound.layered.push((texture, layers));
                &layers.view
            } else if binding.is_stored {
                &texture.levels[level as usize]
            } else if interface.textures().any(writes_it) {
                let twin = texture.twin(context)?;
                super::copy(queue, texture, twin, &[(bytes, bytes)])?;
                &twin.whole
            } else {
                &texture.whole
            });
        }
        Ok(bound)
    }

    pub(in crate::runtime) fn views(&self) -> &[&'a wgpu::TextureView] {
        &self.views
    }

    /// Ends the launch, and gives the point after that if it takes a command.
    #[inline]
    pub(in crate::runtime) fn write_back(&self, queue: &Arc<BatchQueue>) -> Result<Option<Point>> {
        let mut copies =
            self.layered.iter().map(|(texture, layers)| layers.copy(queue, texture, true));
        copies.try_fold(None, |_, end| end.map(Some))
    }
}
