//! Numbers the positions that pass a test: a mask for each group of them, and a scan of the counts.

use super::{inclusive_scan_on, views::parts};
use crate::{AcceleratorView, ArrayViewMut, Kernel, Result, invalid, kernel};

/// The positions that one mask has bits for.
const GROUP: i32 = u32::BITS as i32;

pub(super) struct Selection<'a> {
    queue: &'a AcceleratorView,
    length: i32,
    masks: ArrayViewMut<'static, u32>,
    /// How many have passed up to the end of each group.
    ends: ArrayViewMut<'static, i32>,
    pub(super) count: i32,
}

#[kernel]
impl<'a> Selection<'a> {
    /// Tests each position below `length` once, and waits for the count.
    pub(super) fn new(
        queue: &'a AcceleratorView,
        length: i32,
        passes: impl Kernel<fn(i32) -> bool>,
    ) -> Result<Self> {
        let groups = parts(length, GROUP);
        let (masks, ends) =
            (ArrayViewMut::sourceless([groups])?, ArrayViewMut::sourceless([groups])?);
        queue.parallel_for_each([groups], |i| {
            let (start, mut mask) = (i[0] * GROUP, 0_u32);
            for k in 0..GROUP.min(length - start) {
                mask |= u32::from(passes(start + k)) << k;
            }
            (masks[i], ends[i]) = (mask, mask.count_ones() as i32);
        })?;
        let add = #[kernel]
        |a: i32, b: i32| a + b;
        inclusive_scan_on(queue, &ends, &ends, 0, add)?;
        let count = ends.section([groups - 1], [1])?.get(0)?;
        Ok(Self { queue, length, masks, ends, count })
    }

    /// Fails unless the destination of the algorithm `name` has `room` for all that passed.
    pub(super) fn check_room(&self, name: &str, room: i32) -> Result<()> {
        let count = self.count;
        if count <= room {
            return Ok(());
        }
        Err(invalid(format!("`{name}` keeps {count} elements, but the destination has {room}")))
    }

    /// Gives `visit` each position that passed, and how many did before it.
    pub(super) fn for_each(&self, visit: impl Kernel<fn(i32, i32)>) -> Result<()> {
        let Self { masks, ends, .. } = self;
        self.queue.parallel_for_each(masks.extent(), |i| {
            let mut mask = masks[i];
            for rank in ends[i] - mask.count_ones() as i32..ends[i] {
                visit(i[0] * GROUP + mask.trailing_zeros() as i32, rank);
                mask &= mask - 1;
            }
        })
    }

    /// Gives `visit` every position, and its place in an order that has those that passed first.
    pub(super) fn partition(&self, visit: impl Kernel<fn(i32, i32)>) -> Result<()> {
        let (Self { masks, ends, .. }, count) = (self, self.count);
        self.queue.parallel_for_each([self.length], |i| {
            let group = i[0] / GROUP;
            let rest = masks[group] >> (i[0] % GROUP);
            let before = ends[group] - rest.count_ones() as i32;
            visit(i[0], if rest & 1 == 1 { before } else { count + (i[0] - before) });
        })
    }
}
