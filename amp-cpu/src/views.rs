//! Where the views of a launch lie in memory.

use amp_core::device::{HostMemory, Launch, ViewArgument};

/// How many bytes lie from a view's first to its last.
#[inline]
pub(crate) fn span(view: &ViewArgument<'_, HostMemory>) -> usize {
    let mut elements = 1;
    for (&length, &stride) in view.extent.iter().zip(view.strides) {
        let Some(last) = (length as usize).checked_sub(1) else { return 0 };
        elements += last * stride as usize;
    }
    elements * view.element_bytes as usize
}

/// Whether no other view of the launch may overlap `view`.
pub(crate) fn is_alone(
    launch: &Launch<'_, HostMemory>,
    view: &ViewArgument<'_, HostMemory>,
) -> bool {
    launch.views.iter().filter(|other| other.memory == view.memory).count() == 1
}

/// Whether no view that has its bit in `written` overlaps another. For many views it does not look.
#[inline]
pub(crate) fn are_disjoint(launch: &Launch<'_, HostMemory>, written: u64) -> bool {
    const MAX_VIEWS: usize = 32;
    let bytes = |view: &ViewArgument<'_, HostMemory>| {
        let start = view.memory.addr().wrapping_add(view.offset);
        (start, start.wrapping_add(span(view)))
    };
    let views = || launch.views.iter().enumerate();
    launch.views.len() <= MAX_VIEWS
        && views().filter(|(own, _)| written >> own & 1 != 0).all(|(own, view)| {
            let (start, end) = bytes(view);
            let is_clear = |(other_start, other_end)| other_end <= start || end <= other_start;
            views().all(|(other, view)| other == own || is_clear(bytes(view)))
        })
}
