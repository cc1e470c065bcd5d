use crate::ir::TextureFormat;

/// The shape of a texture. As words, its levels lie end to end from the largest, each row by row.
#[derive(Clone, Copy, Debug)]
pub struct TextureLayout {
    /// How a texel is stored.
    pub format: TextureFormat,
    /// The width, height and depth of the largest level.
    pub size: [u32; 3],
    /// Whether it has three axes. One with a single axis has a height of 1.
    pub is_volume: bool,
    /// How many levels it has.
    pub levels: u32,
}

impl TextureLayout {
    /// The width, height and depth of a level.
    pub fn level_size(&self, level: u32) -> [u32; 3] {
        self.size.map(|side| (side >> level).max(1))
    }

    /// How many texels the levels before `level` have.
    pub fn texels_before(&self, level: u32) -> usize {
        let texels =
            |level| self.level_size(level).map(|side| side as usize).iter().product::<usize>();
        (0..level).map(texels).sum()
    }

    /// The size of all levels.
    pub fn words(&self) -> usize {
        self.texels_before(self.levels) * self.format.words()
    }
}
