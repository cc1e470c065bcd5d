//! Textures, which the runtime addresses as runs of words like any other [`Buffer`].

mod binding;
mod block;
mod layers;
mod transfer;

use std::{
    any::Any,
    sync::{Arc, OnceLock, Weak},
};

use amp_core::{
    ErrorKind, Result,
    device::{Buffer, TextureLayout},
    ir::{Encoding, TextureFormat},
};
use wgpu::{TextureFormatFeatures, TextureUsages};

use super::{GpuContext, gl_lock::Owned};
use crate::shader::texture_format;
pub(super) use binding::{Bound, binding_type, check_support, sampler};
use layers::Layers;
pub(super) use transfer::{copy, download, upload};

const USAGE: TextureUsages =
    TextureUsages::TEXTURE_BINDING.union(TextureUsages::COPY_SRC).union(TextureUsages::COPY_DST);

pub(super) struct GpuTexture {
    /// Of all levels, to read. GL cannot read one texture through two different ranges of levels.
    whole: Owned<wgpu::TextureView>,
    /// Of each level, to write.
    levels: Vec<Owned<wgpu::TextureView>>,
    raw: Owned<wgpu::Texture>,
    layout: TextureLayout,
    /// What a launch reads in its place while it writes another level.
    twin: OnceLock<Box<GpuTexture>>,
    /// By level.
    layers: Vec<OnceLock<Layers>>,
    owner: Weak<GpuContext>,
}

impl Buffer for GpuTexture {}

/// What the device can do with textures of `format`.
fn features(context: &GpuContext, format: TextureFormat) -> Result<TextureFormatFeatures> {
    let raw = texture_format(format);
    let features = match &context.adapter {
        Some(adapter) => {
            context.call("look up a format", || adapter.get_texture_format_features(raw))?
        }
        None => raw.guaranteed_format_features(context.features),
    };
    // GL reads negative channels back as zero.
    let is_sound = context.backend != wgpu::Backend::Gl || format.encoding != Encoding::Snorm;
    if is_sound
        && context.features.contains(raw.required_features())
        && features.allowed_usages.contains(USAGE)
    {
        return Ok(features);
    }
    Err(context
        .error(ErrorKind::Unsupported, format_args!("has no textures of the format {format}")))
}

impl GpuTexture {
    pub(super) fn new(context: &Arc<GpuContext>, layout: TextureLayout) -> Result<Self> {
        let limits = &context.limits;
        let (dimension, limit, extra) = match layout.is_volume {
            true => (
                wgpu::TextureDimension::D3,
                limits.max_texture_dimension_3d,
                TextureUsages::empty(),
            ),
            false => (
                wgpu::TextureDimension::D2,
                limits.max_texture_dimension_2d,
                TextureUsages::RENDER_ATTACHMENT,
            ),
        };
        for side in layout.size {
            context.within(side.into(), limit, "texels along a side of a texture")?;
        }
        let allowed = features(context, layout.format)?.allowed_usages;
        let descriptor = wgpu::TextureDescriptor {
            label: Some("amp texture"),
            size: block::extent(layout.size),
            mip_level_count: layout.levels,
            sample_count: 1,
            dimension,
            format: texture_format(layout.format),
            usage: USAGE | allowed & (TextureUsages::STORAGE_BINDING | extra),
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        context.call(format_args!("allocate a texture of the size {:?}", layout.size), || {
            let raw = context.own(context.device.create_texture(&descriptor));
            let view = |base_mip_level, mip_level_count| {
                let levels = wgpu::TextureViewDescriptor {
                    base_mip_level,
                    mip_level_count,
                    ..Default::default()
                };
                context.own(raw.create_view(&levels))
            };
            let (whole, levels) =
                (view(0, None), (0..layout.levels).map(|level| view(level, Some(1))).collect());
            Self {
                whole,
                levels,
                raw,
                layout,
                twin: OnceLock::new(),
                layers: (0..layout.levels).map(|_| OnceLock::new()).collect(),
                owner: Arc::downgrade(context),
            }
        })
    }

    /// `buffer`, if it is a texture of this device.
    pub(super) fn of<'a>(context: &Arc<GpuContext>, buffer: &'a dyn Buffer) -> Option<&'a Self> {
        let texture = (buffer as &dyn Any).downcast_ref::<Self>();
        texture.filter(|texture| texture.owner.as_ptr() == Arc::as_ptr(context))
    }

    pub(super) fn raw(&self) -> &wgpu::Texture {
        &self.raw
    }

    fn twin(&self, context: &Arc<GpuContext>) -> Result<&Self> {
        if let Some(twin) = self.twin.get() {
            return Ok(twin);
        }
        let twin = Box::new(Self::new(context, self.layout)?);
        Ok(self.twin.get_or_init(|| twin))
    }

    fn layers(&self, context: &GpuContext, level: u32) -> Result<&Layers> {
        let kept = &self.layers[level as usize];
        if let Some(layers) = kept.get() {
            return Ok(layers);
        }
        let layers = Layers::new(context, &self.layout, level)?;
        Ok(kept.get_or_init(|| layers))
    }
}

impl Drop for GpuTexture {
    fn drop(&mut self) {
        if let Some(context) = self.owner.upgrade() {
            let texels = self.layout.texels_before(self.layout.levels);
            context.note_dropped((texels * self.layout.format.bytes()) as u64);
        }
    }
}
