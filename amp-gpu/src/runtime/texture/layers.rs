//! On GL, wgpu binds only the first plane of a volume for writing. So a kernel writes an array of
//! layers, which is copied from the volume before and back after.

use std::sync::Arc;

use amp_core::{Result, device::TextureLayout};

use super::{GpuTexture, USAGE, block::extent};
use crate::{
    runtime::{BatchQueue, GpuContext, gl_lock::Owned, queue::Point},
    shader::texture_format,
};

/// Stands in for one level of a volume.
pub(super) struct Layers {
    pub(super) view: Owned<wgpu::TextureView>,
    raw: Owned<wgpu::Texture>,
    level: u32,
}

impl Layers {
    pub(super) fn new(context: &GpuContext, layout: &TextureLayout, level: u32) -> Result<Self> {
        let (size, dimension) =
            (layout.level_size(level), Some(wgpu::TextureViewDimension::D2Array));
        let most = context.limits.max_texture_array_layers;
        context.within(size[2].into(), most, "planes in a texture that a kernel writes")?;
        let descriptor = wgpu::TextureDescriptor {
            label: Some("amp layers"),
            size: extent(size),
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: texture_format(layout.format),
            usage: USAGE | wgpu::TextureUsages::STORAGE_BINDING,
            view_formats: &[],
            texture_binding_view_dimension: dimension,
        };
        context.call(format_args!("allocate a texture of the size {size:?}"), || {
            let raw = context.own(context.device.create_texture(&descriptor));
            let view =
                raw.create_view(&wgpu::TextureViewDescriptor { dimension, ..Default::default() });
            Self { view: context.own(view), raw, level }
        })
    }

    pub(super) fn copy(
        &self,
        queue: &Arc<BatchQueue>,
        volume: &GpuTexture,
        is_back: bool,
    ) -> Result<Point> {
        let (volume, layers, mip_level) = (volume.raw.clone(), self.raw.clone(), self.level);
        let recorded = queue.record(|recorder| {
            recorder.copy_texels(move |encoder| {
                // wgpu mixes planes and layers up in a copy of several.
                let plane = wgpu::Extent3d { depth_or_array_layers: 1, ..layers.size() };
                for z in 0..layers.depth_or_array_layers() {
                    let origin = wgpu::Origin3d { x: 0, y: 0, z };
                    let level =
                        wgpu::TexelCopyTextureInfo { mip_level, origin, ..volume.as_image_copy() };
                    let own = wgpu::TexelCopyTextureInfo { origin, ..layers.as_image_copy() };
                    let (from, to) = if is_back { (own, level) } else { (level, own) };
                    encoder.copy_texture_to_texture(from, to, plane);
                }
            });
            Ok(())
        });
        recorded.map(|((), end)| end)
    }
}
