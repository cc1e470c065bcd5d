//! The bytes of a storage that a view covers.

use std::{iter::once_with, ops::Range};

use amp_core::device::Rows;
use smallvec::SmallVec;

use super::{Segment, Segments};
use crate::types::geometry;

/// A view's bytes, whatever its rank and element type.
#[derive(Clone, Copy)]
pub(crate) struct Region<'a> {
    /// In bytes.
    pub(crate) offset: usize,
    /// Positive along each axis, but for that of an empty slice.
    pub(crate) extent: &'a [i32],
    /// In elements.
    pub(crate) strides: &'a [i32],
    pub(crate) element_bytes: u32,
}

/// A [`Region`] that borrows nothing.
pub(crate) struct OwnedRegion {
    offset: usize,
    extent: SmallVec<[i32; 4]>,
    strides: SmallVec<[i32; 4]>,
    element_bytes: u32,
}

impl OwnedRegion {
    /// A whole storage that has the elements of `region` in row-major order.
    pub(crate) fn dense_like(region: Region<'_>) -> Self {
        let strides = (1..=region.extent.len()).map(|axis| region.extent[axis..].iter().product());
        Self { offset: 0, strides: strides.collect(), ..region.to_owned() }
    }

    pub(crate) fn get(&self) -> Region<'_> {
        let Self { offset, element_bytes, .. } = *self;
        Region { offset, extent: &self.extent, strides: &self.strides, element_bytes }
    }
}

impl PartialEq for Region<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.offset, self.element_bytes) == (other.offset, other.element_bytes)
            && self.extent.iter().eq(other.extent)
            && self.strides.iter().eq(other.strides)
    }
}

/// Which axis the rows of a transfer go along.
#[derive(Clone, Copy)]
pub(crate) enum RowAxis {
    /// That keeps the order of memory, which suits the host's caches.
    Innermost,
    /// That gives the fewest [`Rows`], which suits a device.
    Longest,
}

/// How many runs lie along it, and their stride in bytes in each of two regions.
type Axis = (usize, [usize; 2]);

impl<'a> Region<'a> {
    pub(super) fn to_owned(self) -> OwnedRegion {
        let Self { offset, extent, strides, element_bytes } = self;
        OwnedRegion {
            offset,
            extent: SmallVec::from_slice(extent),
            strides: SmallVec::from_slice(strides),
            element_bytes,
        }
    }

    pub(crate) fn bytes(self) -> usize {
        geometry::size(self.extent) * self.element_bytes as usize
    }

    /// From its first byte to its last, with the gaps.
    #[inline]
    pub(crate) fn span(self) -> Range<usize> {
        let steps = self.extent.iter().zip(self.strides);
        let last: isize = steps.map(|(&part, &stride)| (part as isize - 1) * stride as isize).sum();
        self.offset..self.offset + (last + 1) as usize * self.element_bytes as usize
    }

    /// Its bytes, if there is no gap among them.
    pub(crate) fn contiguous(self) -> Option<Range<usize>> {
        Some(self.span()).filter(|span| span.len() == self.bytes())
    }

    /// Its bytes as a set, which is worked out only if it is looked at.
    pub(crate) fn segments(self) -> impl Segments + use<'a> {
        once_with(move || {
            if let Some(run) = self.contiguous() {
                return run.into();
            }
            let (length, axes) = self.axes(self);
            let axes: SmallVec<[_; 4]> =
                axes.iter().map(|&(count, [stride, _])| (count, stride)).collect();
            Segment::strided(self.offset, length, &axes)
        })
    }

    /// Its bytes, and those of the same elements of `other`, which has its extent and element size.
    #[inline]
    pub(crate) fn paired_rows(
        self,
        other: Region<'_>,
        along: RowAxis,
    ) -> impl Iterator<Item = (Rows, Rows)> + use<> {
        let (length, mut axes) = self.axes(other);
        let position = match along {
            RowAxis::Innermost => (0..axes.len()).next(),
            RowAxis::Longest => (0..axes.len()).rev().max_by_key(|&axis| axes[axis].0),
        };
        let (count, strides) = position.map_or((1, [length; 2]), |axis| axes.remove(axis));
        let origins = [self.offset, other.offset];
        (0..axes.iter().map(|(count, _)| count).product()).map(move |mut number: usize| {
            let [mut own, mut others] = [0, 1].map(|side| Rows {
                offset: origins[side],
                length,
                count,
                stride: strides[side],
            });
            for &(count, strides) in &axes {
                own.offset += number % count * strides[0];
                others.offset += number % count * strides[1];
                number /= count;
            }
            (own, others)
        })
    }

    /// Its bytes in row-major order, and where they are once they lie end to end.
    pub(super) fn packed_rows(self) -> impl Iterator<Item = (Rows, Rows)> + use<> {
        let own = self.paired_rows(self, RowAxis::Innermost).map(|(own, _)| own);
        own.enumerate().map(|(number, own)| (own, own.packed_at(number * own.bytes())))
    }

    /// The size of the longest runs that have no gap in either region, and as few axes as place
    /// them, from the innermost.
    #[inline]
    fn axes(self, other: Region<'_>) -> (usize, SmallVec<[Axis; 4]>) {
        let element = self.element_bytes as usize;
        let (mut length, mut axes) = (element, SmallVec::<[Axis; 4]>::new());
        for (axis, &count) in self.extent.iter().enumerate().rev().filter(|(_, part)| **part != 1) {
            let strides = [self, other].map(|region| region.strides[axis] as usize * element);
            match axes.last_mut() {
                None if strides == [length; 2] => length *= count as usize,
                Some((inner, steps)) if steps.map(|step| step * *inner) == strides => {
                    *inner *= count as usize;
                }
                _ => axes.push((count as usize, strides)),
            }
        }
        (length, axes)
    }
}
