mod queue;
#[path = "../../../src/runtime/reentry.rs"]
mod reentry;
mod storage;

/// Loom's counterparts of what `src/runtime/sync.rs` has.
mod sync {
    pub(crate) use loom::{
        sync::{Condvar, Mutex, MutexGuard, atomic::AtomicUsize},
        thread_local,
    };

    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        mutex.lock().unwrap()
    }

    pub(crate) fn wait<'a, T>(condition: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        condition.wait(guard).unwrap()
    }
}
