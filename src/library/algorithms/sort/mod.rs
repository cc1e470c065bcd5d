//! Radix sorts.

mod buckets;
mod pass;

use super::views::{capture, check_extents, home, with_line};
use crate::{
    AcceleratorView, ArrayViewMut, Element, Kernel, Number, Result, Writable, invalid, kernel,
    runtime::accelerator::Backend,
};
use pass::Sorter;

/// What [`sort`] orders by: `u32`, `i32`, or `f32` as by [`f32::total_cmp`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a key to sort by",
    note = "keys are `u32`, `i32` and `f32`; `sort_by_key` moves other elements with them"
)]
pub trait SortKey: Number {
    /// The bits to flip for the order of `u32`.
    #[doc(hidden)]
    const FLIPPED: u32 = 1 << 31;
    #[doc(hidden)]
    const FLIPPED_IF_NEGATIVE: u32 = 0;
}

impl SortKey for u32 {
    const FLIPPED: u32 = 0;
}

impl SortKey for i32 {}

impl SortKey for f32 {
    const FLIPPED_IF_NEGATIVE: u32 = u32::MAX;
}

/// Sorts the elements in place, so that they rise in row-major order.
///
/// ```
/// use amp::{algorithms::sort, prelude::*};
///
/// let numbers = Array::new([4], &[3.0, -1.0, f32::INFINITY, 0.5])?;
/// sort(&numbers)?;
/// assert_eq!(numbers.to_vec()?, [-1.0, 0.5, 3.0, f32::INFINITY]);
/// # Ok::<(), amp::Error>(())
/// ```
pub fn sort<K: SortKey, const N: usize>(keys: &impl Writable<K, N>) -> Result<()> {
    sort_on(&home(&[capture(keys)], &[])?, keys)
}

/// [`sort`] on this queue.
pub fn sort_on<K: SortKey, const N: usize>(
    queue: &AcceleratorView,
    keys: &impl Writable<K, N>,
) -> Result<()> {
    with_line(queue, &keys.writable(), true, |keys| sort_line(queue, keys, [stay(), stay()]))
}

/// [Sorts](sort) `keys`, and moves each of `values` with its key. Equal keys keep their order.
///
/// The two have the same extent, and must not overlap.
pub fn sort_by_key<K: SortKey, V: Element, const N: usize>(
    keys: &impl Writable<K, N>,
    values: &impl Writable<V, N>,
) -> Result<()> {
    sort_by_key_on(&home(&[capture(keys), capture(values)], &[])?, keys, values)
}

/// [`sort_by_key`] on this queue.
pub fn sort_by_key_on<K: SortKey, V: Element, const N: usize>(
    queue: &AcceleratorView,
    keys: &impl Writable<K, N>,
    values: &impl Writable<V, N>,
) -> Result<()> {
    let (keys, values) = (keys.writable(), values.writable());
    check_extents("sort_by_key", keys.extent(), values.extent())?;
    if capture(&keys).overlaps(&capture(&values)) {
        return Err(invalid("the keys and the values of `sort_by_key` overlap".into()));
    }
    with_line(queue, &keys, true, |keys| {
        with_line(queue, &values, true, |values| {
            let spare = ArrayViewMut::sourceless(values.extent())?;
            let followers = [carry(values, &spare), carry(&spare, values)];
            sort_line(queue, keys, followers)
        })
    })
}

/// What follows the move of a key that has no value.
#[kernel]
fn stay() -> impl Kernel<fn(i32, i32)> {
    #[kernel]
    |_: i32, _: i32| {}
}

/// Moves a value as its key has moved.
#[kernel]
fn carry<V: Element>(from: &ArrayViewMut<V>, to: &ArrayViewMut<V>) -> impl Kernel<fn(i32, i32)> {
    #[kernel]
    move |old: i32, new: i32| to[new] = from[old]
}

fn sort_line<K: SortKey>(
    queue: &AcceleratorView,
    keys: &ArrayViewMut<K>,
    followers: [impl Kernel<fn(i32, i32)>; 2],
) -> Result<()> {
    let sorter = Sorter::new(queue, keys, followers)?;
    match queue.owner().backend() {
        Backend::Cpu(_) | Backend::Reference => sorter.sort_by_buckets(),
        Backend::Device(_) => sorter.sort_by_digits(),
    }
}
