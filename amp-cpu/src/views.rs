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
