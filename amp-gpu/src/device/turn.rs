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
    static HAS_TURN: Cell<bool> = const { Cell::new(false) };
}

/// The right to call a back end. A thread that holds it takes no other lock of this crate.
pub(crate) struct Turn(Option<MutexGuard<'static, ()>>);

impl Turn {
    pub(crate) fn take(backend: Backend) -> Self {
        Self((backend == Backend::Gl && !HAS_TURN.replace(true)).then(|| super::lock(&GL)))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        if self.0.is_some() {
            HAS_TURN.set(false);
        }
    }
}

/// A wgpu object that is dropped in turn, since freeing it calls the back end.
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
        let _turn = Turn::take(self.backend);
        self.object = None;
    }
}
