//! A map for a few entries, which threads read without a lock.

use std::sync::OnceLock;

/// It only grows.
pub(super) struct Cache<K, V>(OnceLock<Box<Entry<K, V>>>);

struct Entry<K, V> {
    key: K,
    value: OnceLock<V>,
    rest: Cache<K, V>,
}

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<K: Clone + PartialEq, V> Cache<K, V> {
    /// The value for `key`. Of the threads that find none, one runs `create` and the others wait.
    #[inline]
    pub(super) fn get(&self, key: &K, create: impl FnOnce() -> V) -> &V {
        let mut list = self;
        loop {
            let entry = list.0.get_or_init(|| {
                Box::new(Entry { key: key.clone(), value: OnceLock::new(), rest: Self::default() })
            });
            if entry.key == *key {
                return entry.value.get_or_init(create);
            }
            list = &entry.rest;
        }
    }

    pub(super) fn values(&self) -> impl Iterator<Item = &V> {
        let entries = std::iter::successors(self.0.get(), |entry| entry.rest.0.get());
        entries.filter_map(|entry| entry.value.get())
    }
}
