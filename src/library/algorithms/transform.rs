//! The algorithms that treat each element alone.

use super::views::{capture, check_extents, discard_unless_read, home, unaliased};
use crate::{
    AcceleratorView, Element, Kernel, Readable, Result, Writable, kernel, kernel::captured_views,
};

/// Sets every element to `value`.
pub fn fill<T: Element, const N: usize>(destination: &impl Writable<T, N>, value: T) -> Result<()> {
    fill_on(&home(&[capture(destination)], &[])?, destination, value)
}

/// [`fill`] on this queue.
#[kernel]
pub fn fill_on<T: Element, const N: usize>(
    queue: &AcceleratorView,
    destination: &impl Writable<T, N>,
    value: T,
) -> Result<()> {
    let destination = destination.writable();
    destination.discard_data();
    queue.parallel_for_each(destination.extent(), |i| destination[i] = value)
}

/// Sets each element of `destination` to `f` of that of `source`, which has the same extent.
pub fn transform<T: Element, U: Element, const N: usize>(
    source: &impl Readable<T, N>,
    destination: &impl Writable<U, N>,
    f: impl Kernel<fn(T) -> U>,
) -> Result<()> {
    let queue = home(&[capture(source), capture(destination)], &captured_views(&f))?;
    transform_on(&queue, source, destination, f)
}

/// [`transform`] on this queue.
#[kernel]
pub fn transform_on<T: Element, U: Element, const N: usize>(
    queue: &AcceleratorView,
    source: &impl Readable<T, N>,
    destination: &impl Writable<U, N>,
    f: impl Kernel<fn(T) -> U>,
) -> Result<()> {
    let (source, destination) = (source.readable(), destination.writable());
    check_extents("transform", source.extent(), destination.extent())?;
    let output = capture(&destination);
    let source = unaliased(queue, source, &output)?;
    discard_unless_read(&output, capture(&source), &captured_views(&f));
    queue.parallel_for_each(source.extent(), |i| destination[i] = f(source[i]))
}
