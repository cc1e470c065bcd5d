//! What the size and use of a launch's views mean for its code.

use amp_core::{
    device::{HostMemory, Launch, ViewArgument},
    ir::{Kernel, Space},
};
use smallvec::SmallVec;

use crate::{
    ssa::{Function, Inst},
    vectorize::Hints,
};

/// Fewer words in all stay in a core's own cache, and need no prefetch.
const OWN_CACHE_WORDS: usize = 1 << 18;

/// With more words in all, results leave the shared cache before anything reads them.
const SHARED_CACHE_WORDS: usize = 10 << 20;

const MAX_SHORT_ROW: i64 = 8;

/// Smaller launches are not worth code of their own for each length of row.
const MIN_SPECIALISED_ITEMS: usize = 256;

/// How many words lie from a view's first to its last.
pub(super) fn span(view: &ViewArgument<'_, HostMemory>) -> usize {
    let axes = view.extent.iter().zip(view.strides);
    let last: usize = axes.map(|(&length, &stride)| (length as usize - 1) * stride as usize).sum();
    (last + 1) * view.element_bytes as usize / 4
}

/// Whether no other view of the launch may overlap `view`.
pub(super) fn is_alone(
    launch: &Launch<'_, HostMemory>,
    view: &ViewArgument<'_, HostMemory>,
) -> bool {
    launch.views.iter().filter(|other| other.memory == view.memory).count() == 1
}

/// One bit for each view that is written and never read.
pub(super) fn outputs(kernel: &Kernel, function: &Function) -> u64 {
    let (mut written, mut read) = (0, 0);
    function.body.walk(0, &mut |step, _| {
        if let Some(access) = step.access()
            && let Space::View { argument: view @ 0..64, .. } =
                kernel.memories[access.memory.index()].space
        {
            *if matches!(step, Inst::Store(..)) { &mut written } else { &mut read } |= 1 << view;
        }
    });
    written & !read
}

/// All the hints that are worth trying.
pub(super) fn hints(launch: &Launch<'_, HostMemory>, outputs: u64) -> Hints {
    let words: usize = launch.views.iter().map(span).sum();
    let mut hints = Hints { prefetches: words > OWN_CACHE_WORDS, streamed_views: 0 };
    if words > SHARED_CACHE_WORDS {
        for (position, view) in launch.views.iter().enumerate().take(64) {
            let is_large = span(view) > SHARED_CACHE_WORDS / 4;
            hints.streamed_views |=
                outputs & u64::from(is_large && is_alone(launch, view)) << position;
        }
    }
    hints
}

/// For each view, the words from one of its rows to the next if those are so few that shuffles can
/// do for gathers, and otherwise 0 or nothing.
#[inline]
pub(super) fn short_rows(launch: &Launch<'_, HostMemory>, items: usize) -> SmallVec<[u8; 16]> {
    let words = |view: &ViewArgument<'_, HostMemory>| match *view.strides {
        [.., stride, _]
            if i64::from(stride) * i64::from(view.element_bytes / 4) <= MAX_SHORT_ROW =>
        {
            stride as u8 * (view.element_bytes / 4) as u8
        }
        _ => 0,
    };
    let views = &launch.views[..launch.views.len().min(16)];
    match items >= MIN_SPECIALISED_ITEMS && views.iter().any(|view| words(view) != 0) {
        true => views.iter().map(words).collect(),
        false => SmallVec::new(),
    }
}
