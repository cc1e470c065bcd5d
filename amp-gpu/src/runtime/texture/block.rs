//! Turns runs of a texture's words into boxes of texels, which are what wgpu copies.

use std::ops::Range;

use amp_core::device::TextureLayout;

/// A box in one level. Its axes are x, y and z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TexelBox {
    pub(super) level: u32,
    origin: [u32; 3],
    pub(super) size: [u32; 3],
}

pub(super) fn extent([width, height, depth_or_array_layers]: [u32; 3]) -> wgpu::Extent3d {
    wgpu::Extent3d { width, height, depth_or_array_layers }
}

impl TexelBox {
    /// The largest that is a start of `words`, which must be whole texels inside the texture.
    pub(super) fn first_of(layout: &TextureLayout, words: Range<usize>) -> Self {
        let [first, count] = [words.start, words.len()].map(|words| words / layout.format.words());
        let later = (1..layout.levels).take_while(|&level| layout.texels_before(level) <= first);
        let level = later.last().unwrap_or(0);
        let [width, height, depth] = layout.level_size(level).map(|side| side as usize);
        let number = first - layout.texels_before(level);
        let origin @ [x, y, z] = [number % width, number / width % height, number / width / height];
        let size = if x > 0 || count < width {
            [count.min(width - x), 1, 1]
        } else if y > 0 || count < width * height {
            [width, (count / width).min(height - y), 1]
        } else {
            [width, height, (count / width / height).min(depth - z)]
        };
        Self { level, origin: origin.map(|part| part as u32), size: size.map(|side| side as u32) }
    }

    /// Those that make up `words`, in order.
    pub(super) fn all_of(
        layout: &TextureLayout,
        mut words: Range<usize>,
    ) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let block = (!words.is_empty()).then(|| Self::first_of(layout, words.clone()))?;
            words.start += block.words(layout);
            Some(block)
        })
    }

    pub(super) fn rows(self) -> usize {
        self.size[1] as usize * self.size[2] as usize
    }

    pub(super) fn words(self, layout: &TextureLayout) -> usize {
        self.size[0] as usize * self.rows() * layout.format.words()
    }

    /// It with `next`, if that has the rows or the slices which follow its own.
    fn joined(self, next: Self) -> Option<Self> {
        [1, 2].into_iter().filter(|&axis| axis == 2 || self.size[2] == 1).find_map(|axis| {
            let (mut following, mut both) = (self, self);
            following.origin[axis] += self.size[axis];
            following.size[axis] = next.size[axis];
            both.size[axis] += next.size[axis];
            (following == next).then_some(both)
        })
    }

    /// It with the slices in front of it.
    pub(super) fn extended_to_front(self) -> Self {
        let ([x, y, z], [width, height, depth]) = (self.origin, self.size);
        Self { origin: [x, y, 0], size: [width, height, z + depth], ..self }
    }

    pub(super) fn of(self, texture: &wgpu::Texture) -> wgpu::TexelCopyTextureInfo<'_> {
        let [x, y, z] = self.origin;
        let (origin, aspect) = (wgpu::Origin3d { x, y, z }, wgpu::TextureAspect::All);
        wgpu::TexelCopyTextureInfo { texture, mip_level: self.level, origin, aspect }
    }

    /// Where it lies in a buffer.
    pub(super) fn in_buffer(self, offset: usize, row_bytes: usize) -> wgpu::TexelCopyBufferLayout {
        wgpu::TexelCopyBufferLayout {
            offset: offset as u64,
            bytes_per_row: Some(row_bytes as u32),
            rows_per_image: Some(self.size[1]),
        }
    }
}

/// Adds `next`, which has a block for each end of a copy, and joins what can be copied at once.
pub(super) fn append<const ENDS: usize>(
    blocks: &mut Vec<[TexelBox; ENDS]>,
    mut next: [TexelBox; ENDS],
) {
    while let Some(last) = blocks.last() {
        let joined: [_; ENDS] = std::array::from_fn(|end| last[end].joined(next[end]));
        if joined.contains(&None) {
            break;
        }
        next = joined.map(|block| block.expect("none is missing"));
        blocks.pop();
    }
    blocks.push(next);
}
