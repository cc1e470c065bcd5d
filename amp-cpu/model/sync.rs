//! Loom's counterparts of what `src/pool/sync.rs` has.

use std::{ops::Deref, sync::Arc};

use loom::sync::Condvar;
pub(crate) use loom::sync::{
    Mutex, MutexGuard,
    atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize, fence},
};

/// Each one more multiplies the executions.
pub(crate) const SLOTS: usize = 2;

pub(crate) fn spin_until<T>(mut poll: impl FnMut() -> Option<T>) -> Option<T> {
    poll()
}

pub(crate) struct CachePadded<T>(T);

impl<T> CachePadded<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(value)
    }
}

impl<T> Deref for CachePadded<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

pub(crate) struct Parker(Unparker);

#[derive(Clone)]
pub(crate) struct Unparker(Arc<(Mutex<bool>, Condvar)>);

impl Parker {
    pub(crate) fn new() -> Self {
        Self(Unparker(Arc::default()))
    }

    pub(crate) fn unparker(&self) -> &Unparker {
        &self.0
    }

    pub(crate) fn park(&self) {
        let (has_token, given) = &*self.0.0;
        let mut has_token = has_token.lock().unwrap();
        while !std::mem::take(&mut *has_token) {
            has_token = given.wait(has_token).unwrap();
        }
    }
}

impl Unparker {
    pub(crate) fn unpark(&self) {
        let (has_token, given) = &*self.0;
        *has_token.lock().unwrap() = true;
        given.notify_one();
    }
}
