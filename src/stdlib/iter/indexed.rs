//! Iterators that can give their item at any position, so that a loop over one is a single counter.

use std::slice;

use amp_macros::library;

use super::protocol::Body;
use crate::stdlib::primitives::{Any, Iter, erase, lesser, like, select};

/// The positions are unsigned integers of any width. Making an item has no effect.
pub(super) struct Indexed {
    front: Any,
    back: Any,
    item: fn(Any) -> Any,
    /// What `chunks_exact` leaves over.
    rest: Any,
}

library! {
    pub(crate) fn indexed_with_rest(count: Any, item: fn(Any) -> Any, rest: Any) -> Any {
        erase(Indexed { front: like(0, count), back: count, item, rest })
    }

    /// `count` items.
    pub(crate) fn indexed(count: Any, item: fn(Any) -> Any) -> Any { indexed_with_rest(count, item, erase(())) }

    pub(super) fn is_indexed(items: Iter) -> bool { intrinsic!(Implements(Method::Indexed), items) }

    /// How many items there are, and the one at each position among those.
    fn parts(items: Iter) -> (Any, fn(Any) -> Any) {
        let Indexed { front, back, item, .. } = intrinsic!(Dispatch(Method::Indexed), items);
        (back - front, erase(move |k: Any| item(front + like(k, front))))
    }

    /// `f` must have no effect.
    pub(super) fn map(items: Iter, f: fn(Any) -> Any) -> Any {
        let (count, item) = parts(items);
        indexed(count, erase(move |k| f(item(k))))
    }

    pub(super) fn enumerate(items: Iter) -> Any {
        let (count, item) = parts(items);
        indexed(count, erase(move |k| (like(k, 0usize), item(k))))
    }

    pub(super) fn zip(a: Iter, b: Iter) -> Any {
        let ((first_count, first), (second_count, second)) = (parts(a), parts(b));
        indexed(lesser(first_count, second_count), erase(move |k| (first(k), second(k))))
    }

    pub(super) fn rev(items: Iter) -> Any {
        let (count, item) = parts(items);
        indexed(count, erase(move |k| item(count - like(1, count) - k)))
    }

    pub(super) fn skip(items: Iter, n: usize) -> Any {
        let (count, item) = parts(items);
        let skipped = like(lesser(count, erase(n)), count);
        indexed(count - skipped, erase(move |k| item(skipped + k)))
    }

    pub(super) fn take(items: Iter, n: usize) -> Any {
        let (count, item) = parts(items);
        indexed(like(lesser(count, erase(n)), count), item)
    }

    pub(super) fn step_by(items: Iter, step: usize) -> Any {
        let (count, item) = parts(items);
        let (zero, one) = (like(0, count), like(1, count));
        // A step beyond the last item gives only the first.
        let step = like(lesser(!zero, erase(step.max(1))), count);
        indexed(select(count == zero, zero, (count - one) / step + one), erase(move |k: Any| item(k * step)))
    }

    #[dispatch]
    impl Indexed {
        fn indexed(self) -> Self { self }
        fn len(&self) -> usize { like(self.back - self.front, 0usize) }
        fn next(&mut self) -> Option<Any> {
            (self.front < self.back).then(|| {
                self.front = self.front + like(1, self.front);
                (self.item)(self.front - like(1, self.front))
            })
        }
        fn next_back(&mut self) -> Option<Any> {
            (self.front < self.back).then(|| {
                self.back = self.back - like(1, self.back);
                (self.item)(self.back)
            })
        }
        fn nth(&mut self, n: usize) -> Option<Any> {
            self.front = self.front + like(lesser(self.back - self.front, erase(n)), self.front);
            super::protocol::next(erase(self))
        }
        fn for_each(&mut self, body: Body) {
            let item = self.item;
            for k in erase::<_, std::ops::Range<u32>>(self.front..self.back) {
                self.front = erase::<_, Any>(k) + like(1, self.front);
                body(item(erase(k)));
            }
        }
    }

    impl<'a, T: 'a> ChunksExactMethods for slice::ChunksExact<'a, T> {
        fn remainder(&self) -> &'a [T] { erase(erase::<_, &Indexed>(self).rest) }
    }
}
