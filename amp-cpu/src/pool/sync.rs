//! What the scheduler is built from. The model check in `amp-cpu/model` puts loom's in its place.

pub(super) use std::sync::{
    Mutex, MutexGuard,
    atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize, fence},
};
use std::{
    hint, thread,
    time::{Duration, Instant},
};

pub(super) use crossbeam_utils::{
    CachePadded,
    sync::{Parker, Unparker},
};

/// With more launches than this at once, the cores are busy anyway, and the rest get no help.
pub(super) const SLOTS: usize = 8;

/// Polls for about as long as it would take to sleep and wake a few times.
pub(super) fn spin_until<T>(mut poll: impl FnMut() -> Option<T>) -> Option<T> {
    const BEFORE_YIELDING: Duration = Duration::from_micros(20);
    const IN_ALL: Duration = Duration::from_micros(200);
    let mut start = None;
    loop {
        for _ in 0..32 {
            if let Some(found) = poll() {
                return Some(found);
            }
            hint::spin_loop();
        }
        match start.get_or_insert_with(Instant::now).elapsed() {
            spent if spent > IN_ALL => return None,
            spent if spent > BEFORE_YIELDING => thread::yield_now(),
            _ => {}
        }
    }
}
