//! Locks storages, and delivers what kernels have printed only after unlocking them, since a
//! user's sink may use the same views.

use std::{
    ptr,
    sync::{Arc, MutexGuard},
};

use smallvec::SmallVec;

use super::{State, Storage};
use crate::{lock, runtime::queue::Link};

impl Storage {
    /// Runs `act` with the lock held.
    pub(crate) fn with<T>(&self, act: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let value = act(&mut state);
        let links: Vec<_> = state.links_with_text().collect();
        drop(state);
        links.iter().for_each(|link| link.deliver());
        value
    }
}

/// The locks of several storages.
#[derive(Default)]
pub(crate) struct Locks<'a> {
    held: SmallVec<[(&'a Storage, MutexGuard<'a, State>); 16]>,
}

impl<'a> Locks<'a> {
    /// Runs `act` with each of `storages` locked once. Taking the locks in the order of their
    /// addresses rules out deadlock.
    #[inline]
    pub(crate) fn with<T>(
        storages: impl Iterator<Item = &'a Storage> + Clone,
        act: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let address = |storage: &&Storage| ptr::from_ref(*storage).addr();
        let mut locks = Self::default();
        let mut last = 0;
        while let Some(next) = storages.clone().filter(|s| address(s) > last).min_by_key(address) {
            locks.held.push((next, lock(&next.state)));
            last = address(&next);
        }
        let value = act(&mut locks);
        let mut links: Vec<Arc<Link>> = Vec::new();
        for (_, state) in locks.held.iter().filter(|(_, state)| !state.replicas.is_empty()) {
            links.extend(state.links_with_text());
        }
        locks.held.clear();
        links.iter().for_each(|link| link.deliver());
        value
    }

    #[inline]
    pub(crate) fn state(&mut self, storage: &Storage) -> &mut State {
        let held = self.held.iter_mut().find(|(held, _)| ptr::eq(*held, storage));
        &mut held.expect("the storage is one of those locked").1
    }
}
