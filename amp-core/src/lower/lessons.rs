//! What a variable must have room for, where only later code shows it.
//!
//! `let mut best = None` names no type, and `let mut source = &first` not the other views that it
//! will hold. So the lowering notes what is assigned, and starts again until it learns nothing new.

use std::{
    collections::{BTreeSet, HashMap},
    hash::{DefaultHasher, Hash, Hasher},
};

use crate::syntax::Shape;

/// Names the same thing in each attempt.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Key(u64);

impl Key {
    pub(super) fn with(self, part: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        (self.0, part).hash(&mut hasher);
        Self(hasher.finish())
    }
}

#[derive(Default)]
pub(super) struct Lessons {
    payloads: HashMap<Key, Shape>,
    /// By their positions in [`Lowering::views`](super::Lowering::views).
    views: HashMap<Key, BTreeSet<usize>>,
    has_new_payload: bool,
    has_new_view: bool,
}

impl Lessons {
    pub(super) fn payload(&self, key: Key) -> Option<&Shape> {
        self.payloads.get(&key)
    }

    pub(super) fn learn_payload(&mut self, key: Key, shape: Shape) {
        self.has_new_payload = true;
        self.payloads.entry(key).or_insert(shape);
    }

    pub(super) fn views(&self, key: Key) -> impl Iterator<Item = usize> {
        self.views.get(&key).into_iter().flatten().copied()
    }

    pub(super) fn learn_view(&mut self, key: Key, position: usize) {
        self.has_new_view |= self.views.entry(key).or_default().insert(position);
    }

    /// Whether the latest attempt has learnt something.
    pub(super) fn take_news(&mut self) -> bool {
        if self.has_new_payload {
            // More code can now be reached, which may declare tile memory and so move the positions.
            self.views.clear();
        }
        std::mem::take(&mut self.has_new_payload) | std::mem::take(&mut self.has_new_view)
    }
}
