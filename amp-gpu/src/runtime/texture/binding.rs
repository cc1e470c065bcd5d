//! Gives textures to a launch.

use std::{ptr, sync::Arc};

use amp_core::{
    ErrorKind, Result,
    device::{Buffer, ViewArgument},
    ir::Type,
};
use wgpu::{
    StorageTextureAccess, TextureFormatFeatureFlags as Flags, TextureSampleType,
    TextureViewDimension,
};

use super::{Texture, block::Block, features};
use crate::{
    runtime::{Context, Queue, gl_lock::Owned},
    shader::{Interface, TextureBinding, texture_format},
};

/// Fails if the device cannot do with its textures what the kernel named `title` does.
pub(in crate::runtime) fn check_support(
    context: &Context,
    interface: &Interface,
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
    let view_dimension =
        if binding.is_volume { TextureViewDimension::D3 } else { TextureViewDimension::D2 };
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
pub(in crate::runtime) fn sampler(context: &Context) -> Result<Owned<wgpu::Sampler>> {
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

/// What to bind for each of the interface's textures.
pub(in crate::runtime) fn views<'a>(
    queue: &Arc<Queue>,
    interface: &Interface,
    arguments: &[ViewArgument<'a, &'a dyn Buffer>],
) -> Result<Vec<&'a wgpu::TextureView>> {
    if interface.textures().next().is_none() {
        return Ok(Vec::new());
    }
    let context = &queue.context;
    let view = |binding: TextureBinding| {
        let argument = &arguments[binding.view];
        let Some(texture) = Texture::of(context, argument.memory) else {
            return Err(
                context.error(ErrorKind::InvalidArgument, "was given no texture of its own")
            );
        };
        let words = argument.offset / 4
            ..(argument.offset + argument.extent[0] as usize * argument.element_bytes as usize) / 4;
        if binding.is_stored {
            return Ok(&*texture.levels[Block::first_of(&texture.layout, words).level as usize]);
        }
        let writes_it = |other: TextureBinding| {
            other.is_stored && ptr::addr_eq(arguments[other.view].memory, argument.memory)
        };
        if !interface.textures().any(writes_it) {
            return Ok(&*texture.whole);
        }
        let twin = texture.twin(context)?;
        super::copy(queue, texture, twin, &[(words.clone(), words.start)])?;
        Ok(&*twin.whole)
    };
    interface.textures().map(view).collect()
}
