//! Covers a domain with workgroups, in as many dispatches as the device's limit makes necessary.

use amp_core::Result;
use smallvec::SmallVec;

use crate::{device::Context, shader::GROUP_BITS};

/// Each dispatch takes a uniform block, so there must be an end to them.
const MAX_DISPATCHES: u64 = 1 << 16;

/// An untiled workgroup is first made this wide, as a power of two, and then grows along other axes.
const ROW_BITS: u32 = 5;

pub(super) struct Grid {
    /// An untiled workgroup's extent, as powers of two.
    pub(super) group_bits: SmallVec<[u32; 4]>,
    /// How many workgroups cover each axis.
    pub(super) groups: SmallVec<[u32; 4]>,
    /// How many there are along x, y and z.
    size: [u32; 3],
    /// The most that one dispatch has along each of these.
    step: [u32; 3],
    /// How many dispatches cover each.
    parts: [u32; 3],
}

impl Grid {
    /// No dispatch has more than `most_groups` workgroups in all.
    pub(super) fn new(
        context: &Context,
        domain: &[i32],
        tile: &[i32],
        mut most_groups: u64,
    ) -> Result<Self> {
        let group_bits = if tile.is_empty() { shape(domain) } else { SmallVec::new() };
        let along = |axis: usize| match tile.get(axis) {
            Some(&size) => (domain[axis] / size) as u32,
            None => ((domain[axis] as u32 - 1) >> group_bits[axis]) + 1,
        };
        let groups: SmallVec<[u32; 4]> = (0..domain.len()).map(along).collect();
        let mut inwards = groups.iter().rev().copied();
        let [x, y] = [(); 2].map(|()| inwards.next().unwrap_or(1));
        let z = inwards.fold(1u64, |product, count| product.saturating_mul(count.into()));
        context.within(z, u32::MAX, "workgroups along all but the last two axes")?;
        let size = [x, y, z as u32];
        let step = size.map(|size| {
            let step = size.min(context.limits.max_compute_workgroups_per_dimension);
            let step = u64::from(step).min(most_groups).max(1);
            most_groups /= step;
            step as u32
        });
        let parts = [0, 1, 2].map(|k| size[k].div_ceil(step[k]));
        let grid = Self { group_bits, groups, size, step, parts };
        context.within(grid.dispatch_count(), MAX_DISPATCHES, "dispatches for one domain")?;
        Ok(grid)
    }

    pub(super) fn dispatch_count(&self) -> u64 {
        self.parts.into_iter().fold(1, |count, parts| count.saturating_mul(parts.into()))
    }

    /// The first workgroup of each dispatch, and how many it has.
    pub(super) fn dispatches(&self) -> impl Iterator<Item = ([u32; 3], [u32; 3])> {
        (0..self.dispatch_count() as u32).map(|mut number| {
            let first = [0, 1, 2].map(|k| {
                let part = number % self.parts[k];
                number /= self.parts[k];
                part * self.step[k]
            });
            (first, [0, 1, 2].map(|k| (self.size[k] - first[k]).min(self.step[k])))
        })
    }
}

/// Shares a workgroup's items among the axes, so that few fall outside a thin domain.
fn shape(domain: &[i32]) -> SmallVec<[u32; 4]> {
    let mut bits = SmallVec::from_elem(0, domain.len());
    let mut left = GROUP_BITS;
    for most in [ROW_BITS, GROUP_BITS] {
        for (bits, &extent) in bits.iter_mut().zip(domain).rev() {
            let useful = (extent as u32).next_power_of_two().ilog2().min(most);
            let more = useful.saturating_sub(*bits).min(left);
            *bits += more;
            left -= more;
        }
    }
    // The shader gives the first axis whatever is left of the item's number.
    if let Some(first) = bits.first_mut() {
        *first += left;
    }
    bits
}
