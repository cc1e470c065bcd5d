//! Uploads, downloads and copies of texels. One of under four bytes has a whole word on the host.

use std::{borrow::Cow, ops::Range, sync::Arc};

use amp_core::{
    ErrorKind, Result,
    device::{Download, Rows, TextureLayout},
};

use super::{
    GpuTexture,
    block::{TexelBox, append, extent},
};
use crate::runtime::{
    BatchQueue,
    transfer::{PART_BYTES, Reading},
};

/// The words of `bytes`, which must be whole texels of `texture`. A bad range would cost a whole batch.
fn checked(queue: &BatchQueue, texture: &GpuTexture, bytes: Range<usize>) -> Result<Range<usize>> {
    let (size, texel) = (4 * texture.layout.words(), 4 * texture.layout.format.words());
    if bytes.end <= size && (bytes.start | bytes.end).is_multiple_of(texel) {
        return Ok(bytes.start / 4..bytes.end / 4);
    }
    let cause = format!("cannot reach the bytes {bytes:?} of a texture of {size}");
    Err(queue.context.error(ErrorKind::InvalidArgument, cause))
}

/// The blocks that make up `all`, in order. None is much larger than [`PART_BYTES`].
fn blocks(queue: &BatchQueue, texture: &GpuTexture, all: &[Rows]) -> Result<Vec<TexelBox>> {
    let (mut done, mut open, mut size) = (Vec::new(), Vec::new(), 0);
    for run in all.iter().flat_map(|rows| rows.runs()) {
        let words = checked(queue, texture, run)?;
        for start in words.clone().step_by(PART_BYTES / 4) {
            let part = start..words.end.min(start + PART_BYTES / 4);
            size += 4 * part.len();
            TexelBox::all_of(&texture.layout, part).for_each(|block| append(&mut open, [block]));
            if size >= PART_BYTES {
                size = 0;
                done.append(&mut open);
            }
        }
    }
    Ok(done.into_iter().chain(open).flatten().collect())
}

pub(in crate::runtime) fn upload(
    queue: &Arc<BatchQueue>,
    to: &GpuTexture,
    all: &[Rows],
    mut data: &[u8],
) -> Result<()> {
    let (layout, texel) = (&to.layout, to.layout.format.bytes());
    for block in blocks(queue, to, all)? {
        let own = data.split_off(..4 * block.words(layout)).expect("the data fills the rows");
        let bytes: Cow<'_, [u8]> = match texel {
            4.. => own.into(),
            _ => own.chunks(4).flat_map(|word| &word[..texel]).copied().collect(),
        };
        let source = block.in_buffer(0, block.size[0] as usize * texel);
        queue.record(|recorder| {
            recorder.write_texels(block.of(&to.raw), &bytes, source, extent(block.size))
        })?;
    }
    Ok(())
}

/// How many bytes apart the rows of `block` lie in a staging buffer.
fn pitch(layout: &TextureLayout, block: TexelBox) -> usize {
    (block.size[0] as usize * layout.format.bytes())
        .next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize)
}

pub(in crate::runtime) fn download(
    queue: &Arc<BatchQueue>,
    from: &GpuTexture,
    all: &[Rows],
) -> Result<Box<dyn Download>> {
    let (layout, wanted) = (from.layout, blocks(queue, from, all)?);
    let (mut fetched, mut blocks, mut size) = (Vec::new(), Vec::new(), 0);
    for block in wanted {
        // On GL, wgpu reads nothing unless it starts at the first slice.
        let whole = if queue.context.backend == wgpu::Backend::Gl {
            block.extended_to_front()
        } else {
            block
        };
        fetched.push((whole, size));
        size += pitch(&layout, block) * whole.rows();
        blocks.push((block, size - pitch(&layout, block) * block.rows()));
    }
    let staging = queue.staging.take(&queue.context, size as u64)?;
    let ((), point) = queue.record(|recorder| {
        let (texture, buffer) = (from.raw.clone(), staging.buffer.clone());
        recorder.copy_texels(move |encoder| {
            for &(block, offset) in &fetched {
                let layout = block.in_buffer(offset, pitch(&layout, block));
                let to = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
                encoder.copy_texture_to_buffer(block.of(&texture), to, extent(block.size));
            }
        });
        Ok(())
    })?;
    let reading = Box::new(Reading { point, staging, wanted: vec![Rows::run(0..size)] });
    Ok(Box::new(TexelDownload { reading, layout, blocks }))
}

/// A download, with each block and the byte at which it starts.
struct TexelDownload {
    reading: Box<Reading>,
    layout: TextureLayout,
    blocks: Vec<(TexelBox, usize)>,
}

impl Download for TexelDownload {
    fn wait(self: Box<Self>, receive: &mut dyn FnMut(&[u8])) -> Result<()> {
        let Self { reading, layout, blocks } = *self;
        let (texel, mut words) = (layout.format.bytes(), Vec::new());
        reading.wait(&mut |staged| {
            for &(block, offset) in &blocks {
                let bytes = &staged[offset..];
                for row in bytes.chunks(pitch(&layout, block)).take(block.rows()) {
                    let row = &row[..block.size[0] as usize * texel];
                    match texel {
                        1 => words.extend(row.iter().map(|&byte| u32::from(byte))),
                        2 => words.extend(
                            bytemuck::cast_slice::<_, u16>(row).iter().map(|&half| u32::from(half)),
                        ),
                        _ => words.extend_from_slice(bytemuck::cast_slice(row)),
                    }
                }
            }
        })?;
        receive(bytemuck::cast_slice(&words));
        Ok(())
    }
}

/// Within one texture, the runs must go from one level to another.
pub(in crate::runtime) fn copy(
    queue: &Arc<BatchQueue>,
    from: &GpuTexture,
    to: &GpuTexture,
    all: &[(Rows, Rows)],
) -> Result<()> {
    let mut pairs: Vec<[TexelBox; 2]> = Vec::new();
    for (source, target) in all.iter().flat_map(|(source, target)| source.runs().zip(target.runs()))
    {
        let (source, target) = (checked(queue, from, source)?, checked(queue, to, target)?);
        let (mut length, ends) = (source.len(), [(from, source.end), (to, target.end)]);
        while length > 0 {
            let first = |most: usize| {
                ends.map(|(texture, end)| {
                    TexelBox::first_of(&texture.layout, end - length..end - length + most)
                })
            };
            let mut pair = first(length);
            if pair[0].size != pair[1].size {
                pair = first(
                    pair[0].size[0].min(pair[1].size[0]) as usize * from.layout.format.words(),
                );
            }
            length -= pair[0].words(&from.layout);
            append(&mut pairs, pair);
        }
    }
    queue.record(|recorder| {
        let (from, to) = (from.raw.clone(), to.raw.clone());
        recorder.copy_texels(move |encoder| {
            for [source, target] in &pairs {
                encoder.copy_texture_to_texture(
                    source.of(&from),
                    target.of(&to),
                    extent(source.size),
                );
            }
        });
        Ok(())
    })?;
    Ok(())
}
