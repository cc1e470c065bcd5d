//! Lets one thread at a time into GL.
//!
//! All GL devices of an adapter share one context, and wgpu panics in a thread that has waited a few
//! seconds for it. A long kernel holds it longer, so threads wait here instead.

use std::{
    cell::Cell,
    ops::Deref,
    sync::{Mutex, MutexGuard},
};

use wgpu::Backend;

static GL: Mutex<()> = Mutex::new(());

thread_local! {
    static IS_HELD: Cell<bool> = const { Cell::new(false) };
}

/// The right to call a back end. A thread that holds it takes no other lock of this crate.
pub(super) struct GlLock(Option<MutexGuard<'static, ()>>);

impl GlLock {
    pub(super) fn take(backend: Backend) -> Self {
        Self((backend == Backend::Gl && !IS_HELD.replace(true)).then(|| super::lock(&GL)))
    }
}

impl Drop for GlLock {
    fn drop(&mut self) {
        if self.0.is_some() {
            IS_HELD.set(false);
        }
    }
}

/// A wgpu object that is dropped under the lock, since freeing it calls the back end.
pub(super) struct Owned<T> {
    object: Option<T>,
    backend: Backend,
}

impl<T> Owned<T> {
    pub(super) fn new(backend: Backend, object: T) -> Self {
        Self { object: Some(object), backend }
    }
}

impl<T> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.object.as_ref().expect("only `drop` takes it")
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        if super::fork::is_child() {
            return std::mem::forget(self.object.take());
        }
        let _gl = GlLock::take(self.backend);
        self.object = None;
    }
}
