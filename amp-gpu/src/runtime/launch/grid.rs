//! Covers a domain with workgroups, in as many dispatches as the device's limit makes necessary.

use std::{array, iter};

use amp_core::Result;
use smallvec::SmallVec;

use crate::{runtime::Context, shader::GROUP_BITS};

/// Each dispatch takes a uniform block, so there must be an end to them.
const MAX_DISPATCHES: u64 = 1 << 16;

/// An untiled workgroup is first made this wide, as a power of two, and then grows along other axes.
const ROW_BITS: u32 = 5;

/// How workgroups cover one axis of a domain.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    /// An untiled workgroup's extent, as a power of two.
    pub(super) group_bits: u32,
    pub(super) groups: u32,
}

pub(super) struct Grid {
    pub(super) axes: SmallVec<[Axis; 4]>,
    /// How many workgroups there are along x, y and z.
    size: [u32; 3],
    /// The most that one dispatch has along each of these.
    step: [u32; 3],
    pub(super) dispatch_count: u64,
}

impl Grid {
    /// No dispatch has more than `most_groups` workgroups in all.
    #[inline]
    pub(super) fn new(
        context: &Context,
        domain: &[i32],
        tile: &[i32],
        mut most_groups: u64,
    ) -> Result<Self> {
        let mut axes = SmallVec::from_elem(Axis { group_bits: 0, groups: 0 }, domain.len());
        if tile.is_empty() {
            shape(&mut axes, domain);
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
        let size = size.map(|size| size as u32);
        let (mut step, mut dispatch_count) = (size, 1u64);
        for step in step.iter_mut().filter(|size| **size > 1) {
            let most = most_groups.min(context.limits.max_compute_workgroups_per_dimension.into());
            let size = std::mem::replace(step, (*step).min(most.max(1) as u32));
            most_groups /= u64::from(*step);
            dispatch_count = dispatch_count.saturating_mul(size.div_ceil(*step).into());
        }
        context.within(dispatch_count, MAX_DISPATCHES, "dispatches for one domain")?;
        Ok(Self { axes, size, step, dispatch_count })
    }

    /// The first workgroup of each dispatch, and how many it has.
    #[inline]
    pub(super) fn dispatches(&self) -> impl Iterator<Item = ([u32; 3], [u32; 3])> {
        let next = |previous: &[u32; 3]| {
            let mut first = *previous;
            let k = (0..3).find(|&k| self.size[k] - first[k] > self.step[k])?;
            first[..k].fill(0);
            first[k] += self.step[k];
            Some(first)
        };
        iter::successors(Some([0; 3]), next)
            .map(|first| (first, array::from_fn(|k| (self.size[k] - first[k]).min(self.step[k]))))
    }
}

/// Shares a workgroup's items among the axes, so that few fall outside a thin domain.
fn shape(axes: &mut [Axis], domain: &[i32]) {
    let mut left = GROUP_BITS;
    for most in [ROW_BITS, GROUP_BITS] {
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
