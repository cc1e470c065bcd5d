//! Uploads, downloads and copies of texels. One of under four bytes has a whole word on the host.

use std::{borrow::Cow, ops::Range, sync::Arc};

use amp_core::{
    ErrorKind, Result,
    device::{Download, TextureLayout},
};

use super::{
    Texture,
    block::{Block, append, extent},
};
use crate::runtime::{
    Queue,
    transfer::{Reading, UPLOAD_WORDS},
};

/// `words`, which must be whole texels of `texture`. A bad range would cost a whole batch.
fn checked(queue: &Queue, texture: &Texture, words: Range<usize>) -> Result<Range<usize>> {
    let (size, texel) = (texture.layout.words(), texture.layout.format.words());
    if words.end <= size && (words.start | words.end).is_multiple_of(texel) {
        return Ok(words);
    }
    let cause = format!("cannot reach the words {words:?} of a texture of {size}");
    Err(queue.context.error(ErrorKind::InvalidArgument, cause))
}

pub(in crate::runtime) fn upload(
    queue: &Arc<Queue>,
    to: &Texture,
    offset: usize,
    data: &[u32],
) -> Result<()> {
    let (layout, texel) = (&to.layout, to.layout.format.bytes());
    checked(queue, to, offset..offset.saturating_add(data.len()))?;
    for (start, mut piece) in (offset..).step_by(UPLOAD_WORDS).zip(data.chunks(UPLOAD_WORDS)) {
        for block in Block::all_of(layout, start..start + piece.len()) {
            let words =
                piece.split_off(..block.words(layout)).expect("the blocks make up the piece");
            let bytes: Cow<'_, [u8]> = match texel {
                4.. => bytemuck::cast_slice(words).into(),
                _ => words
                    .iter()
                    .flat_map(|word| word.to_le_bytes().into_iter().take(texel))
                    .collect(),
            };
            let source = block.in_buffer(0, block.size[0] as usize * texel);
            queue.record(|recorder| {
                recorder.write_texels(block.of(&to.raw), &bytes, source, extent(block.size))
            })?;
        }
    }
    Ok(())
}

/// How many bytes apart the rows of `block` lie in a staging buffer.
fn pitch(layout: &TextureLayout, block: Block) -> usize {
    (block.size[0] as usize * layout.format.bytes())
        .next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT as usize)
}

pub(in crate::runtime) fn download(
    queue: &Arc<Queue>,
    from: &Texture,
    ranges: &[Range<usize>],
) -> Result<Box<dyn Download>> {
    let (layout, mut wanted) = (from.layout, Vec::new());
    for range in ranges {
        Block::all_of(&layout, checked(queue, from, range.clone())?)
            .for_each(|block| append(&mut wanted, [block]));
    }
    let (mut fetched, mut blocks, mut size) = (Vec::new(), Vec::new(), 0);
    for [block] in wanted {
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
    Ok(Box::new(Texels { reading: Box::new(Reading { point, staging }), layout, blocks }))
}

/// A download, with each block and the byte at which it starts.
struct Texels {
    reading: Box<Reading>,
    layout: TextureLayout,
    blocks: Vec<(Block, usize)>,
}

impl Download for Texels {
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
    queue: &Arc<Queue>,
    from: &Texture,
    to: &Texture,
    runs: &[(Range<usize>, usize)],
) -> Result<()> {
    let mut pairs: Vec<[Block; 2]> = Vec::new();
    for (source, offset) in runs {
        let mut length = checked(queue, from, source.clone())?.len();
        let ends = [
            (from, source.end),
            (to, checked(queue, to, *offset..offset.saturating_add(length))?.end),
        ];
        while length > 0 {
            let first = |most: usize| {
                ends.map(|(texture, end)| {
                    Block::first_of(&texture.layout, end - length..end - length + most)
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
