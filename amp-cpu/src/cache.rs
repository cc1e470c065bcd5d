//! Values that are costly to make, kept for later launches.

use std::{
    hash::Hash,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use amp_core::{ErrorKind, Result};
use rustc_hash::FxHashMap;

use crate::pool;

/// A value that one thread makes while others that need it wait.
pub(crate) struct Lazy<T> {
    result: OnceLock<Result<T>>,
    making: Mutex<()>,
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self { result: OnceLock::new(), making: Mutex::new(()) }
    }
}

impl<T> Lazy<T> {
    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        self.result.get()?.as_ref().ok()
    }

    /// Only a refusal is kept as an error. A shortage of memory may pass, and so may a panic, which
    /// is how a stack fails to grow.
    pub(crate) fn get_or_make(&self, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        if self.result.get().is_none() {
            let _making = self.making.lock();
            if self.result.get().is_none() {
                match pool::catch(|| amp_core::stack::ensure(make))? {
                    Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
                    result => _ = self.result.set(result),
                }
            }
        }
        self.result.get().expect("it is set").as_ref().map_err(Clone::clone)
    }
}

/// A map that keeps the `BUDGET` values that were used last.
pub(crate) struct Cache<K, V, const BUDGET: usize>(Mutex<Entries<K, V>>);

struct Entries<K, V> {
    map: FxHashMap<K, Entry<V>>,
    uses: u64,
}

struct Entry<V> {
    value: Arc<Lazy<Arc<V>>>,
    last_use: u64,
}

impl<K, V, const BUDGET: usize> Default for Cache<K, V, BUDGET> {
    fn default() -> Self {
        Self(Mutex::new(Entries { map: FxHashMap::default(), uses: 0 }))
    }
}

impl<K: Clone + Eq + Hash, V, const BUDGET: usize> Cache<K, V, BUDGET> {
    /// The value for `key`. While `make` runs, only threads that want the same value wait.
    pub(crate) fn get(&self, key: &K, make: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let mut entries = self.lock();
        entries.uses += 1;
        let (last_use, map, mut evicted) = (entries.uses, &mut entries.map, None);
        if map.len() >= BUDGET && !map.contains_key(key) {
            let oldest = map.iter().min_by_key(|(_, entry)| entry.last_use);
            evicted = oldest.map(|(key, _)| key.clone()).and_then(|key| map.remove(&key));
        }
        let new = || Entry { value: Arc::default(), last_use };
        let entry = map.entry(key.clone()).or_insert_with(new);
        entry.last_use = last_use;
        let value = entry.value.clone();
        drop(entries);
        drop(evicted);
        value.get_or_make(|| make().map(Arc::new)).cloned()
    }

    /// Whether there is a value for `key`, or fewer than `count` for others.
    pub(crate) fn has_or_is_below(&self, key: &K, count: usize) -> bool {
        let entries = self.lock();
        entries.map.len() < count || entries.map.contains_key(key)
    }

    pub(crate) fn values(&self) -> Vec<Arc<V>> {
        self.lock().map.values().filter_map(|entry| entry.value.get().cloned()).collect()
    }

    fn lock(&self) -> MutexGuard<'_, Entries<K, V>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use amp_core::Error;

    use super::*;

    #[test]
    fn the_value_that_was_used_longest_ago_goes() {
        let (cache, mut made) = (Cache::<u32, u32, 3>::default(), Vec::new());
        for key in [1, 2, 3, 1, 4, 1, 3, 2, 1] {
            assert_eq!(cache.get(&key, || Ok(*made.push_mut(key))), Ok(key.into()));
        }
        assert_eq!((made, cache.values().len()), (vec![1, 2, 3, 4, 2], 3));
    }

    #[test]
    fn only_a_refusal_lasts() {
        let after = |first: &dyn Fn() -> Result<u32>| {
            let lazy = Lazy::default();
            assert!(lazy.get_or_make(first).is_err());
            lazy.get_or_make(|| Ok(7)).ok().copied()
        };
        assert_eq!(after(&|| Err(Error::new(ErrorKind::OutOfMemory, ""))), Some(7));
        assert_eq!(after(&|| panic!()), Some(7));
        assert_eq!(after(&|| Err(Error::new(ErrorKind::Unsupported, ""))), None);
    }
}
