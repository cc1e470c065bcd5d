//! Covers a domain with workgroups, and those with dispatches.

use std::{array, iter, ops::Range};

use amp_core::{Result, device::Launch};
use smallvec::SmallVec;

use crate::{runtime::GpuContext, shader::GROUP_BITS};

/// A domain that needs more would never finish.
const MAX_DISPATCHES: u64 = 1 << 16;

/// An untiled workgroup is first made this wide, as a power of two, and then grows along other axes.
const ROW_BITS: u32 = 5;

/// How workgroups cover one axis of a domain.
#[derive(Clone, Copy)]
pub(super) struct GridAxis {
    /// An untiled workgroup's extent, as a power of two.
    pub(super) group_bits: u32,
    pub(super) groups: u32,
}

/// The last two axes are x and y, and all others share z.
pub(super) struct WorkgroupGrid {
    pub(super) axes: SmallVec<[GridAxis; 4]>,
    pub(super) all: Groups,
}

/// A box of workgroups along x, y and z.
#[derive(Clone, Copy)]
pub(super) struct Groups {
    pub(super) first: [u32; 3],
    pub(super) size: [u32; 3],
}

impl WorkgroupGrid {
    /// With `is_in_order`, an untiled workgroup has neighbours in row-major order, and no block.
    #[inline]
    pub(super) fn new(
        context: &GpuContext,
        domain: &[i32],
        tile: &[i32],
        is_in_order: bool,
    ) -> Result<Self> {
        let mut axes = SmallVec::from_elem(GridAxis { group_bits: 0, groups: 0 }, domain.len());
        if tile.is_empty() {
            shape(&mut axes, domain, if is_in_order { GROUP_BITS } else { ROW_BITS });
        }
        let mut size = [1u64; 3];
        for (position, (axis, &extent)) in axes.iter_mut().zip(domain).enumerate() {
            axis.groups = match tile.get(position) {
                Some(&size) => (extent / size) as u32,
                None => ((extent as u32 - 1) >> axis.group_bits) + 1,
            };
            let along = &mut size[(domain.len() - 1 - position).min(2)];
            *along = along.saturating_mul(axis.groups.into());
        }
        context.within(size[2], u32::MAX, "workgroups along all but the last two axes")?;
        let most = u64::from(context.limits.max_compute_workgroups_per_dimension.max(1));
        if size.iter().any(|&size| size > most) {
            let count =
                size.iter().fold(1, |count, size| size.div_ceil(most).saturating_mul(count));
            context.within(count, MAX_DISPATCHES, "dispatches for one domain")?;
        }
        Ok(Self { axes, all: Groups { first: [0; 3], size: size.map(|size| size as u32) } })
    }

    /// A box around the items of `groups`.
    pub(super) fn items<M>(&self, launch: &Launch<'_, M>, groups: Groups) -> Vec<Range<i32>> {
        let mut inner_groups = 1;
        let mut items = Vec::new();
        for (position, axis) in self.axes.iter().enumerate().rev() {
            let dimension = items.len().min(2);
            let first = u64::from(groups.first[dimension]);
            let ends = [first, first + u64::from(groups.size[dimension]) - 1];
            let ([low, high], count) = (ends.map(|end| end / inner_groups), axis.groups.into());
            let own = match low / count == high / count {
                true => [low % count, high % count + 1],
                false => [0, count],
            };
            let side = launch.tile.get(position).map_or(1 << axis.group_bits, |&side| side as u64);
            let [start, end] = own.map(|end| (end * side).min(launch.domain[position] as u64));
            items.insert(0, start as i32..end as i32);
            if dimension == 2 {
                inner_groups *= count;
            }
        }
        items
    }
}

impl Groups {
    pub(super) fn count(self) -> u64 {
        self.size.iter().fold(1, |count, &size| u64::from(size).saturating_mul(count))
    }

    pub(super) fn halves(self, dimension: usize) -> Option<[Self; 2]> {
        let (half, mut low, mut high) = (self.size[dimension] / 2, self, self);
        low.size[dimension] = half;
        high.first[dimension] += half;
        high.size[dimension] -= half;
        (half > 0).then_some([low, high])
    }

    /// Boxes that make it up, each of at most `most` workgroups, and `longest` along a side.
    #[inline]
    pub(super) fn dispatches(self, mut most: u64, longest: u32) -> impl Iterator<Item = Self> {
        let mut step = self.size;
        for side in step.iter_mut().filter(|side| **side > 1) {
            *side = (*side).min(most.clamp(1, longest.max(1).into()) as u32);
            most /= u64::from(*side);
        }
        let next = move |previous: &[u32; 3]| {
            let mut done = *previous;
            let k = (0..3).find(|&k| self.size[k] - done[k] > step[k])?;
            done[..k].fill(0);
            done[k] += step[k];
            Some(done)
        };
        iter::successors(Some([0; 3]), next).map(move |done| Self {
            first: array::from_fn(|k| self.first[k] + done[k]),
            size: array::from_fn(|k| (self.size[k] - done[k]).min(step[k])),
        })
    }
}

/// Shares a workgroup's items among the axes, so that few fall outside a thin domain.
fn shape(axes: &mut [GridAxis], domain: &[i32], row_bits: u32) {
    let mut left = GROUP_BITS;
    for most in [row_bits, GROUP_BITS] {
        for (axis, &extent) in axes.iter_mut().zip(domain).rev() {
            let useful = (extent as u32).next_power_of_two().ilog2().min(most);
            let more = useful.saturating_sub(axis.group_bits).min(left);
            axis.group_bits += more;
            left -= more;
        }
    }
    // The shader gives the first axis whatever is left of the item's number.
    if let Some(first) = axes.first_mut() {
        first.group_bits += left;
    }
}
