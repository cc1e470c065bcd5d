//! Reads and writes on the host.

use std::{iter::once, ops::Range, ptr::NonNull};

use super::{Region, Runs, State, host::out_of_memory};
use crate::{Element, Result, types::element::as_elements};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

impl State {
    /// Fails if a guard stands in the way of this access to `runs`.
    pub(crate) fn check(&self, runs: impl Runs, access: Access) -> Result<()> {
        self.guards.check(runs, access)
    }

    /// The first word on the host.
    #[inline]
    pub(crate) fn memory(&mut self) -> Result<*mut u32> {
        self.host.start().map(NonNull::as_ptr)
    }

    /// Whether some of `runs` are valid only on a device.
    pub(crate) fn is_missing(&self, runs: impl Runs) -> bool {
        self.missing.overlaps(runs)
    }

    /// Lends `visit` the newest words of each run in turn.
    pub(crate) fn read(
        &mut self,
        mut runs: impl Runs,
        mut visit: impl FnMut(Range<usize>, &[u32]) -> Result<()>,
    ) -> Result<()> {
        self.check(runs.clone(), Access::Read)?;
        self.fetch(runs.clone())?;
        // SAFETY: no write guard holds these words, as just checked.
        runs.try_for_each(|run| visit(run.clone(), unsafe { self.host.words(run) }?))
    }

    /// The newest value of the element in `words`.
    pub(crate) fn element<T: Element>(&mut self, words: Range<usize>) -> Result<T> {
        let mut element = None;
        self.read(once(words), |_, words| {
            element = as_elements(words).first().copied();
            Ok(())
        })?;
        Ok(element.expect("the words are those of one element"))
    }

    /// The newest elements of `region`, in row-major order.
    pub(crate) fn elements<T: Element>(&mut self, region: Region<'_>) -> Result<Vec<T>> {
        let length = region.words() / region.element_words as usize;
        let mut elements = Vec::new();
        elements.try_reserve_exact(length).map_err(|_| out_of_memory(region.words()))?;
        self.read(region.runs(), |_, words| {
            elements.extend_from_slice(as_elements(words));
            Ok(())
        })?;
        Ok(elements)
    }

    /// Spreads `words` over `runs`, which belong to a writable view.
    pub(crate) fn write(&mut self, runs: impl Runs, words: &[u32]) -> Result<()> {
        self.check(runs.clone(), Access::Write)?;
        // SAFETY: no guard holds these words, as just checked, and the view is writable.
        unsafe { self.host.scatter(runs.clone(), words) }?;
        self.written_on_host(runs);
        Ok(())
    }
}
