//! Large host memory, straight from the system.
//!
//! The first touch of a fresh page costs about as much as a simple kernel's pass over it. So memory
//! that need not start as zeros is kept when it is freed, up to a limit, for the next such need.

use std::{collections::VecDeque, sync::Mutex};

use memmap2::MmapMut;

use crate::runtime::sync::lock;

const MAX_KEPT_BYTES: usize = 256 << 20;

/// Sizes are rounded up to this, so that similar ones are equal.
const HUGE_PAGE_BYTES: usize = 2 << 20;

static KEPT: Mutex<Kept> = Mutex::new(Kept(VecDeque::new()));

pub(super) fn zeroed(bytes: usize) -> Option<MmapMut> {
    let mapping = MmapMut::map_anon(bytes).ok()?;
    // It is only a hint, which a system without huge pages refuses.
    #[cfg(target_os = "linux")]
    let _ = mapping.advise(memmap2::Advice::HugePage);
    Some(mapping)
}

/// At least `bytes`, of any values.
pub(super) fn reused(bytes: usize) -> Option<MmapMut> {
    let bytes = bytes.checked_next_multiple_of(HUGE_PAGE_BYTES)?;
    let kept = lock(&KEPT).take(bytes);
    kept.or_else(|| zeroed(bytes))
}

/// Takes back what [`reused`] gave.
pub(super) fn keep(mapping: MmapMut) {
    lock(&KEPT).add(mapping);
}

/// The newest first.
struct Kept(VecDeque<MmapMut>);

impl Kept {
    fn take(&mut self, bytes: usize) -> Option<MmapMut> {
        self.0.remove(self.0.iter().position(|mapping| mapping.len() == bytes)?)
    }

    fn add(&mut self, mapping: MmapMut) {
        if mapping.len() <= MAX_KEPT_BYTES {
            self.0.push_front(mapping);
        }
        while self.0.iter().map(|mapping| mapping.len()).sum::<usize>() > MAX_KEPT_BYTES {
            self.0.pop_back();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_mappings_are_kept_up_to_the_limit() {
        let (mut kept, half) = (Kept(VecDeque::new()), MAX_KEPT_BYTES / 2);
        for bytes in [HUGE_PAGE_BYTES, half, half, MAX_KEPT_BYTES + 1] {
            kept.add(zeroed(bytes).unwrap());
        }
        let found = [HUGE_PAGE_BYTES, half, half, half].map(|bytes| kept.take(bytes).is_some());
        assert_eq!((found, kept.0.len()), ([false, true, true, false], 0));
    }
}
