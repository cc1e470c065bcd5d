//! Takes turns at storages.
//!
//! A storage's mutex is held only for short work. A launch on the host that may be long lets go of
//! it, and leaves a [`Claim`] on the bytes that it uses. Another call waits only for the claims that
//! it conflicts with, and meanwhile has a claim too, so that later calls cannot starve it. A call
//! makes all its claims while it holds all its mutexes. So claims come in one order on every storage,
//! a call waits only for earlier ones, and there is no deadlock.
//!
//! What kernels have printed is delivered only at the end, since a user's sink may use the same views.

use std::{ops::Range, ptr, sync::Arc};

use smallvec::SmallVec;

use super::{Access, Storage, StorageState};
use crate::{
    Result,
    runtime::{
        queue::DeviceContext,
        reentry,
        sync::{self, MutexGuard, lock},
    },
};

/// What a call does to one storage.
pub(crate) struct StorageUse<'a> {
    pub(crate) storage: &'a Storage,
    pub(crate) span: Range<usize>,
    pub(crate) access: Access,
}

/// The [`StorageUse`] of a call that does not hold the mutex.
struct Claim {
    /// The address of its [`Locks`].
    owner: usize,
    span: Range<usize>,
    access: Access,
}

#[derive(Default)]
pub(super) struct Claims {
    /// The oldest first.
    queue: SmallVec<[Claim; 2]>,
    sleepers: usize,
}

impl Claims {
    #[inline]
    fn remove(&mut self, owner: usize) {
        match self.queue.len() {
            1 => self.queue.clear(),
            _ => self.queue.retain(|claim| claim.owner != owner),
        }
    }

    /// Whether a claim that is older than any of `owner` is in the way of `wanted`.
    #[inline]
    fn block(&self, owner: usize, wanted: &StorageUse<'_>) -> bool {
        self.queue.iter().take_while(|claim| claim.owner != owner).any(|claim| {
            claim.access.conflicts_with(wanted.access)
                && claim.span.start.max(wanted.span.start) < claim.span.end.min(wanted.span.end)
        })
    }
}

impl Storage {
    /// Runs `act`, which may change any byte, with the lock held.
    #[cfg(feature = "gpu")]
    pub(crate) fn with<T>(&self, act: impl FnOnce(&mut StorageState) -> Result<T>) -> Result<T> {
        self.with_span(0..self.bytes(), Access::Write, act)
    }

    /// Runs `act`, which touches no byte that a running launch could, with the lock held. Confined
    /// code that is unwinding skips it if the lock is taken, since its own launch may be the holder.
    pub(crate) fn with_bookkeeping(&self, act: impl FnOnce(&mut StorageState)) {
        if reentry::check().is_ok() || self.state.try_lock().is_ok() {
            finish(lock(&self.state), act);
        }
    }

    /// Runs `act`, which makes only this access to `span`, with the lock held.
    pub(crate) fn with_span<T>(
        &self,
        span: Range<usize>,
        access: Access,
        act: impl FnOnce(&mut StorageState) -> Result<T>,
    ) -> Result<T> {
        reentry::check()?;
        let state = lock(&self.state);
        if state.claims.queue.is_empty() {
            return finish(state, act);
        }
        drop(state);
        let uses =
            std::iter::once_with(|| StorageUse { storage: self, span: span.clone(), access });
        Locks::with(uses, |locks| act(locks.state(self)))
    }
}

/// Runs `act`, unlocks, and delivers text.
#[inline]
fn finish<T>(
    mut state: MutexGuard<'_, StorageState>,
    act: impl FnOnce(&mut StorageState) -> T,
) -> T {
    let value = act(&mut state);
    if state.replicas.is_empty() {
        return value;
    }
    let contexts: Vec<_> = state.contexts_with_text().collect();
    drop(state);
    contexts.iter().for_each(|context| context.deliver());
    value
}

type Entry<'a> = (&'a Storage, Option<MutexGuard<'a, StorageState>>);

/// The turn of one call at several storages.
#[derive(Default)]
pub(crate) struct Locks<'a> {
    /// In the order of their addresses. A mutex is not held while the call waits or its kernel runs.
    storages: SmallVec<[Entry<'a>; 16]>,
    has_claims: bool,
    with_text: Vec<Arc<DeviceContext>>,
}

impl<'a> Locks<'a> {
    /// Runs `act` with each storage locked, once no earlier call is in the way of `uses`.
    #[inline]
    pub(crate) fn with<T>(
        uses: impl Iterator<Item = StorageUse<'a>> + Clone,
        act: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        reentry::check()?;
        let mut locks = Self::default();
        for StorageUse { storage, .. } in uses.clone() {
            let address = |storage: &Storage| ptr::from_ref(storage).addr();
            match locks.storages.iter().position(|(other, _)| address(other) >= address(storage)) {
                None => locks.storages.push((storage, None)),
                Some(position) if ptr::eq(locks.storages[position].0, storage) => {}
                Some(position) => locks.storages.insert(position, (storage, None)),
            }
        }
        let owner = locks.owner();
        if locks.lock_all()
            && uses.clone().any(|wanted| locks.state(wanted.storage).claims.block(owner, &wanted))
        {
            locks.wait(uses);
        }
        let value = act(&mut locks);
        locks.release();
        locks.with_text.iter().for_each(|context| context.deliver());
        value
    }

    #[inline]
    pub(crate) fn state(&mut self, storage: &Storage) -> &mut StorageState {
        let held = self.storages.iter_mut().find(|(held, _)| ptr::eq(*held, storage));
        held.and_then(|(_, state)| state.as_deref_mut()).expect("the storage is locked")
    }

    /// Lets go of the mutexes, but keeps other calls from what conflicts with `uses`, which are
    /// those of [`Locks::with`], until that returns.
    #[inline]
    pub(crate) fn downgrade(&mut self, uses: impl Iterator<Item = StorageUse<'a>>) {
        if !self.has_claims {
            let owner = self.owner();
            for StorageUse { storage, span, access } in uses {
                self.state(storage).claims.queue.push(Claim { owner, span, access });
            }
            self.has_claims = true;
        }
        self.storages.iter_mut().for_each(|(_, state)| *state = None);
    }

    fn owner(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Says whether any storage has a claim.
    #[inline]
    fn lock_all(&mut self) -> bool {
        self.storages.iter_mut().fold(false, |is_claimed, (storage, state)| {
            is_claimed | !state.insert(lock(&storage.state)).claims.queue.is_empty()
        })
    }

    #[cold]
    fn wait(&mut self, uses: impl Iterator<Item = StorageUse<'a>> + Clone) {
        self.downgrade(uses.clone());
        for wanted in uses {
            let mut state = lock(&wanted.storage.state);
            state.claims.sleepers += 1;
            while state.claims.block(self.owner(), &wanted) {
                state = sync::wait(&wanted.storage.claim_ended, state);
            }
            state.claims.sleepers -= 1;
        }
        self.lock_all();
    }

    #[inline]
    fn release(&mut self) {
        let owner = self.owner();
        while let Some((storage, state)) = self.storages.pop() {
            let Some(mut state) = state.or_else(|| self.has_claims.then(|| lock(&storage.state)))
            else {
                continue;
            };
            if self.has_claims {
                state.claims.remove(owner);
                if state.claims.sleepers > 0 {
                    storage.claim_ended.notify_all();
                }
            }
            if !state.replicas.is_empty() {
                self.with_text.extend(state.contexts_with_text());
            }
        }
    }
}

/// A panic ends the turn too.
impl Drop for Locks<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.storages.is_empty() {
            self.release();
        }
    }
}
