//! The few kernels that most tests of the runtime need.

use amp::prelude::*;

pub(super) type Grid<'a> = ArrayViewMut<'a, u32, 2>;

/// Overwrites every element with `value`.
#[kernel]
pub(super) fn fill(queue: &AcceleratorView, to: &Grid<'_>, value: u32) -> amp::Result<()> {
    queue.parallel_for_each(to.extent(), |i| to[i] = value)
}

/// Adds `amount` to every element.
#[kernel]
pub(super) fn increase(queue: &AcceleratorView, to: &Grid<'_>, amount: u32) -> amp::Result<()> {
    queue.parallel_for_each(to.extent(), |i| to[i] = to[i].wrapping_add(amount))
}

/// Adds `from` to `to`, element by element.
#[kernel]
pub(super) fn add(
    queue: &AcceleratorView,
    from: &ArrayView<'_, u32, 2>,
    to: &Grid<'_>,
) -> amp::Result<()> {
    queue.parallel_for_each(to.extent(), |i| to[i] = to[i].wrapping_add(from[i]))
}

/// Writes past the end of every row.
#[kernel]
pub(super) fn overrun(queue: &AcceleratorView, to: &Grid<'_>) -> amp::Result<()> {
    queue.parallel_for_each(to.extent() + Extent::new([0, 1]), |i| to[i] = 0)
}
