use std::ops::Range;

use smallvec::SmallVec;

use super::Runs;
use crate::types::geometry;

/// The words of a storage that a view covers, whatever its rank and element type.
#[derive(Clone, Copy)]
pub(crate) struct Region<'a> {
    /// In words.
    pub(crate) offset: usize,
    /// Positive along each axis.
    pub(crate) extent: &'a [i32],
    /// In elements.
    pub(crate) strides: &'a [i32],
    pub(crate) element_words: u32,
}

/// Recognises a [`Region`], and borrows nothing.
pub(super) struct RegionKey(usize, u32, [SmallVec<[i32; 4]>; 2]);

impl RegionKey {
    pub(super) fn is_of(&self, region: Region<'_>) -> bool {
        let Self(offset, element_words, [extent, strides]) = self;
        (*offset, *element_words) == (region.offset, region.element_words)
            && extent.iter().eq(region.extent)
            && strides.iter().eq(region.strides)
    }
}

impl<'a> Region<'a> {
    pub(super) fn key(self) -> RegionKey {
        RegionKey(self.offset, self.element_words, [self.extent.into(), self.strides.into()])
    }

    pub(crate) fn words(self) -> usize {
        geometry::size(self.extent) * self.element_words as usize
    }

    /// Its words, if there is no gap among them.
    pub(crate) fn contiguous(self) -> Option<Range<usize>> {
        let (_, length) = self.split();
        (length == self.words()).then_some(self.offset..self.offset + length)
    }

    /// Its words in row-major order, in as few ranges as can be.
    pub(crate) fn runs(self) -> impl Runs + use<'a> {
        let (outer, length) = self.split();
        (0..geometry::size(&self.extent[..outer])).map(move |mut number| {
            let mut element = 0;
            for axis in (0..outer).rev() {
                element += number % self.extent[axis] as usize * self.strides[axis] as usize;
                number /= self.extent[axis] as usize;
            }
            let start = self.offset + element * self.element_words as usize;
            start..start + length
        })
    }

    /// How many axes lie outside a run, and how many words a run has.
    fn split(self) -> (usize, usize) {
        let (mut outer, mut elements) = (self.extent.len(), 1);
        while let Some(axis) = outer.checked_sub(1)
            && (self.strides[axis] as usize == elements || self.extent[axis] == 1)
        {
            elements *= self.extent[axis] as usize;
            outer = axis;
        }
        (outer, elements * self.element_words as usize)
    }
}
