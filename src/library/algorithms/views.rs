//! Gets the user's views into the form that the kernels take: one line, with no aliases.

use crate::{
    AcceleratorView, ArrayView, ArrayViewMut, Element, Extent, Kernel, Readable, Result,
    data::operand::choose_queue, invalid, kernel, runtime::launch::Capture,
};

pub(super) fn capture<T: Element, const N: usize>(view: &impl Readable<T, N>) -> Capture {
    view.readable().window().capture::<T>(false)
}

/// Where a call runs, given its own views and those that its closure captures.
pub(super) fn home(views: &[Capture], captured: &[Capture]) -> Result<AcceleratorView> {
    // An array in a closure cannot move.
    let fixed = captured.iter().filter(|view| view.is_array);
    choose_queue(None, fixed.chain(views))
}

pub(super) fn check_extents<const N: usize>(name: &str, a: Extent<N>, b: Extent<N>) -> Result<()> {
    if a == b {
        Ok(())
    } else {
        Err(invalid(format!("`{name}` needs equal extents, not {a} and {b}")))
    }
}

/// Spares the upload of an `output` that is about to be overwritten, unless it is also read.
pub(super) fn discard_unless_read(output: &Capture, input: Capture, captured: &[Capture]) {
    if !captured.iter().chain([&input]).any(|read| read.overlaps(output)) {
        output.discard();
    }
}

/// How many parts of this size cover `length`.
pub(super) fn parts(length: i32, size: i32) -> i32 {
    (length - 1) / size + 1
}

#[kernel]
pub(super) fn assign<T: Element, const N: usize>(
    queue: &AcceleratorView,
    from: &ArrayView<T, N>,
    to: &ArrayViewMut<T, N>,
) -> Result<()> {
    queue.parallel_for_each(to.extent(), |i| to[i] = from[i])
}

/// A view of one element, made without a transfer.
pub(super) fn single<T: Element>(
    queue: &AcceleratorView,
    value: T,
) -> Result<ArrayViewMut<'static, T>> {
    let view = ArrayViewMut::sourceless([1])?;
    super::fill_on(queue, &view, value).map(|()| view)
}

/// A copy of `view` without gaps.
pub(super) fn copied<T: Element, const N: usize>(
    queue: &AcceleratorView,
    view: &ArrayView<T, N>,
) -> Result<ArrayViewMut<'static, T, N>> {
    let copy = ArrayViewMut::sourceless(view.extent())?;
    assign(queue, view, &copy)?;
    Ok(copy)
}

/// `source`, or a copy if a work-item that writes its element of `output` could change another's.
pub(super) fn unaliased<'a, T: Element, const N: usize>(
    queue: &AcceleratorView,
    source: ArrayView<'a, T, N>,
    output: &Capture,
) -> Result<ArrayView<'a, T, N>> {
    let input = capture(&source);
    if input.overlaps(output) && !input.has_same_elements(output) {
        return Ok(copied(queue, &source)?.into());
    }
    Ok(source)
}

/// `source`, or a copy if it overlaps `output`.
pub(super) fn separate<'a, T: Element, const N: usize>(
    queue: &AcceleratorView,
    source: ArrayView<'a, T, N>,
    output: &Capture,
) -> Result<ArrayView<'a, T, N>> {
    if capture(&source).overlaps(output) { Ok(copied(queue, &source)?.into()) } else { Ok(source) }
}

/// Fails if the two outputs that `what` names overlap.
pub(super) fn check_apart(what: &str, a: &Capture, b: &Capture) -> Result<()> {
    if a.overlaps(b) { Err(invalid(format!("{what} overlap"))) } else { Ok(()) }
}

fn flat<const N: usize>(extent: Extent<N>) -> [i32; 1] {
    [extent.0.iter().product()]
}

/// The elements in row-major order. Only a section with gaps is copied for that.
pub(super) fn line<'a, T: Element, const N: usize>(
    queue: &AcceleratorView,
    view: &ArrayView<'a, T, N>,
) -> Result<ArrayView<'a, T>> {
    let length = flat(view.extent());
    view.view_as(length).or_else(|_| copied(queue, view)?.read_only().view_as(length))
}

/// Lends `write` the elements in row-major order. Their values are there only if it `reads` them.
pub(super) fn with_line<T: Element, const N: usize>(
    queue: &AcceleratorView,
    view: &ArrayViewMut<T, N>,
    reads: bool,
    write: impl FnOnce(&ArrayViewMut<T>) -> Result<()>,
) -> Result<()> {
    let length = flat(view.extent());
    if let Ok(line) = view.view_as(length) {
        return write(&line);
    }
    let dense = match reads {
        true => copied(queue, &view.read_only())?,
        false => ArrayViewMut::sourceless(view.extent())?,
    };
    write(&dense.view_as(length)?)?;
    assign(queue, &dense.into(), view)
}

/// Copies the element at one position to another.
#[kernel]
pub(super) fn mover<T: Element>(
    from: &ArrayView<T>,
    to: &ArrayViewMut<T>,
) -> impl Kernel<fn(i32, i32)> {
    #[kernel]
    move |old: i32, new: i32| to[new] = from[old]
}
