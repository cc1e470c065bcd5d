//! Radix sorts.

mod buckets;
mod key;
mod pass;

use super::views::{capture, check_apart, check_extents, copied, home, mover, with_line};
use crate::{
    AcceleratorView, ArrayViewMut, Element, Kernel, Readable, Result, Writable, kernel,
    runtime::accelerator::Backend,
};
pub use key::SortKey;
pub(super) use key::ordered;
use pass::Sorter;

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
    check_apart("the keys and the values of `sort_by_key`", &capture(&keys), &capture(&values))?;
    with_line(queue, &keys, true, |keys| {
        with_line(queue, &values, true, |values| {
            let spare = ArrayViewMut::sourceless(values.extent())?;
            let sides = [values.read_only(), spare.read_only()];
            let followers = [mover(&sides[0], &spare), mover(&sides[1], values)];
            sort_line(queue, keys, followers)
        })
    })
}

/// Sets `order`, which has the extent of `keys`, to the row-major positions of the keys from the
/// least to the greatest. Equal keys keep their order. The two may overlap.
///
/// ```
/// use amp::{algorithms::argsort, prelude::*};
///
/// let order = Array::zeros([3])?;
/// argsort(&ArrayView::from_slice(&[2.5, -1.0, 0.0_f32])?, &order)?;
/// assert_eq!(order.to_vec()?, [1, 2, 0]);
/// # Ok::<(), amp::Error>(())
/// ```
pub fn argsort<K: SortKey, const N: usize>(
    keys: &impl Readable<K, N>,
    order: &impl Writable<u32, N>,
) -> Result<()> {
    argsort_on(&home(&[capture(keys), capture(order)], &[])?, keys, order)
}

/// [`argsort`] on this queue.
#[kernel]
pub fn argsort_on<K: SortKey, const N: usize>(
    queue: &AcceleratorView,
    keys: &impl Readable<K, N>,
    order: &impl Writable<u32, N>,
) -> Result<()> {
    let (keys, order) = (keys.readable(), order.writable());
    check_extents("argsort", keys.extent(), order.extent())?;
    let keys = copied(queue, &keys)?;
    order.discard_data();
    with_line(queue, &order, false, |order| {
        queue.parallel_for_each(order.extent(), |i| order[i] = i[0] as u32)?;
        sort_by_key_on(queue, &keys.view_as(order.extent())?, order)
    })
}

/// What follows the move of a key that has no value.
#[kernel]
fn stay() -> impl Kernel<fn(i32, i32)> {
    #[kernel]
    |_: i32, _: i32| {}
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
