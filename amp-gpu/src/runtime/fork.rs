//! Notices a `fork`. The child has none of the driver's threads, so any call could hang.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static IS_CHILD: AtomicBool = AtomicBool::new(false);

pub(super) const CAUSE: &str = "this process was forked from one that had started wgpu, and a driver \
                                does not survive that. Use `cpu` here, or start a new program";

/// Call it before the first use of wgpu.
pub(super) fn watch() {
    #[cfg(unix)]
    {
        extern "C" fn in_child() {
            IS_CHILD.store(true, Relaxed);
        }
        static ONCE: std::sync::Once = std::sync::Once::new();
        // SAFETY: the handler only stores to an atomic, which is allowed after a fork.
        ONCE.call_once(|| _ = unsafe { libc::pthread_atfork(None, None, Some(in_child)) });
    }
}

/// Whether this process was forked after [`watch`].
#[inline]
pub(super) fn is_child() -> bool {
    IS_CHILD.load(Relaxed)
}
