//! The iterators that wrap others, and take their items in turn.

use std::iter;

use amp_macros::library;

use super::protocol::{Body, for_each, for_each_back, into_iter, len, next, next_back, nth};
use crate::stdlib::primitives::{Any, Iter, erase, select};

pub(super) struct Map {
    pub(super) inner: Iter,
    pub(super) f: fn(Any) -> Any,
}

pub(super) struct FilterMap {
    pub(super) inner: Iter,
    pub(super) f: fn(Any) -> Option<Any>,
}

pub(super) struct MapWhile {
    pub(super) inner: Iter,
    pub(super) f: fn(Any) -> Option<Any>,
}

pub(super) struct Enumerate {
    pub(super) inner: Iter,
    pub(super) count: usize,
}

pub(super) struct Zip {
    pub(super) a: Iter,
    pub(super) b: Iter,
}

/// Each is `None` once it has ended.
pub(super) struct Chain {
    pub(super) a: Option<Iter>,
    pub(super) b: Option<Iter>,
}

/// It is `None` once it has ended.
pub(super) struct Fuse {
    pub(super) inner: Option<Iter>,
}

pub(super) struct Rev {
    pub(super) inner: Iter,
}

pub(super) struct Skip {
    pub(super) inner: Iter,
    pub(super) n: usize,
}

pub(super) struct Take {
    pub(super) inner: Iter,
    pub(super) n: usize,
}

pub(super) struct StepBy {
    pub(super) inner: Iter,
    pub(super) step: usize,
    /// How many items come before the next one.
    pub(super) gap: usize,
}

pub(super) struct Flatten {
    pub(super) outer: Iter,
    pub(super) front: Option<Iter>,
    pub(super) back: Option<Iter>,
}

pub(super) struct Peekable {
    pub(super) inner: Iter,
    pub(super) peeked: Option<Option<Any>>,
}

library! {
    #[dispatch]
    impl Map {
        fn len(&self) -> usize { len(&self.inner) }
        fn next(&mut self) -> Option<Any> { next(&mut self.inner).map(|item| (self.f)(item)) }
        fn next_back(&mut self) -> Option<Any> { next_back(&mut self.inner).map(|item| (self.f)(item)) }
        fn for_each(&mut self, body: Body) { for_each(&mut self.inner, erase(|item| body((self.f)(item)))) }
        fn for_each_back(&mut self, body: Body) { for_each_back(&mut self.inner, erase(|item| body((self.f)(item)))) }
    }

    #[dispatch]
    impl FilterMap {
        fn next(&mut self) -> Option<Any> { self.inner.find_map(|item| (self.f)(item)) }
        fn next_back(&mut self) -> Option<Any> { (&mut self.inner).rev().find_map(|item| (self.f)(item)) }
        fn for_each(&mut self, body: Body) {
            for_each(&mut self.inner, erase(|item| if let Some(kept) = (self.f)(item) { body(kept) }))
        }
        fn for_each_back(&mut self, body: Body) {
            for_each_back(&mut self.inner, erase(|item| if let Some(kept) = (self.f)(item) { body(kept) }))
        }
    }

    #[dispatch]
    impl MapWhile {
        fn next(&mut self) -> Option<Any> { (self.f)(next(&mut self.inner)?) }
        fn for_each(&mut self, body: Body) {
            for item in &mut self.inner {
                let Some(mapped) = (self.f)(item) else { break };
                body(mapped);
            }
        }
    }

    fn counted(own: &mut Enumerate, item: Any) -> Any {
        own.count += 1;
        erase((own.count - 1, item))
    }

    #[dispatch]
    impl Enumerate {
        fn len(&self) -> usize { len(&self.inner) }
        fn next(&mut self) -> Option<Any> { next(&mut self.inner).map(|item| counted(self, item)) }
        fn next_back(&mut self) -> Option<Any> { next_back(&mut self.inner).map(|item| erase((self.count + len(&self.inner), item))) }
        fn for_each(&mut self, body: Body) { for_each(&mut self.inner, erase(|item| body(counted(self, item)))) }
    }

    /// Drops items from the back of `items` until it has no more than `count`.
    fn shorten(items: &mut Iter, count: usize) {
        for _ in count..len(items) {
            next_back(items);
        }
    }

    #[dispatch]
    impl Zip {
        fn len(&self) -> usize { len(&self.a).min(len(&self.b)) }
        fn next(&mut self) -> Option<Any> { Some(erase((next(&mut self.a)?, next(&mut self.b)?))) }
        fn next_back(&mut self) -> Option<Any> {
            let count = len(erase(self));
            shorten(&mut self.a, count);
            shorten(&mut self.b, count);
            erase(next_back(&mut self.a).zip(next_back(&mut self.b)))
        }
        fn for_each(&mut self, body: Body) {
            for first in &mut self.a {
                let Some(second) = next(&mut self.b) else { break };
                body(erase((first, second)));
            }
        }
    }

    /// What `step` gives of `items`, which is dropped once it ends.
    fn advance(items: &mut Option<Iter>, step: impl FnOnce(&mut Iter) -> Option<Any>) -> Option<Any> {
        let item = step(items.as_mut()?);
        if item.is_none() {
            *items = None;
        }
        item
    }

    /// Runs `drive` on `items`, if there are any, and then drops them.
    fn finish(items: &mut Option<Iter>, drive: impl FnOnce(&mut Iter)) {
        if let Some(own) = items {
            drive(own);
        }
        *items = None;
    }

    #[dispatch]
    impl Chain {
        fn next(&mut self) -> Option<Any> { advance(&mut self.a, |own| next(own)).or_else(|| next(self.b.as_mut()?)) }
        fn next_back(&mut self) -> Option<Any> { advance(&mut self.b, |own| next_back(own)).or_else(|| next_back(self.a.as_mut()?)) }
        fn for_each(&mut self, body: Body) {
            finish(&mut self.a, |own| for_each(own, body));
            finish(&mut self.b, |own| for_each(own, body));
        }
        fn for_each_back(&mut self, body: Body) {
            finish(&mut self.b, |own| for_each_back(own, body));
            finish(&mut self.a, |own| for_each_back(own, body));
        }
    }

    #[dispatch]
    impl Fuse {
        fn len(&self) -> usize { self.inner.as_ref().map_or(0, |own| len(own)) }
        fn next(&mut self) -> Option<Any> { advance(&mut self.inner, |own| next(own)) }
        fn next_back(&mut self) -> Option<Any> { advance(&mut self.inner, |own| next_back(own)) }
        fn for_each(&mut self, body: Body) { finish(&mut self.inner, |own| for_each(own, body)) }
    }

    #[dispatch]
    impl Rev {
        fn len(&self) -> usize { len(&self.inner) }
        fn next(&mut self) -> Option<Any> { next_back(&mut self.inner) }
        fn next_back(&mut self) -> Option<Any> { next(&mut self.inner) }
        fn for_each(&mut self, body: Body) { for_each_back(&mut self.inner, body) }
        fn for_each_back(&mut self, body: Body) { for_each(&mut self.inner, body) }
    }

    #[dispatch]
    impl Skip {
        fn len(&self) -> usize { len(&self.inner).saturating_sub(self.n) }
        fn next(&mut self) -> Option<Any> {
            let n = self.n;
            self.n = 0;
            nth(&mut self.inner, n)
        }
        fn next_back(&mut self) -> Option<Any> { if len(&self.inner) > self.n { next_back(&mut self.inner) } else { None } }
        fn for_each(&mut self, body: Body) {
            let n = self.n;
            self.n = 0;
            if n == 0 || nth(&mut self.inner, n - 1).is_some() {
                for_each(&mut self.inner, body);
            }
        }
    }

    #[dispatch]
    impl Take {
        fn len(&self) -> usize { len(&self.inner).min(self.n) }
        fn next(&mut self) -> Option<Any> {
            self.n = self.n.checked_sub(1)?;
            next(&mut self.inner)
        }
        fn next_back(&mut self) -> Option<Any> {
            self.n = self.n.checked_sub(1)?;
            shorten(&mut self.inner, self.n + 1);
            next_back(&mut self.inner)
        }
        fn for_each(&mut self, body: Body) {
            if self.n > 0 {
                for item in &mut self.inner {
                    self.n -= 1;
                    body(item);
                    if self.n == 0 {
                        break;
                    }
                }
            }
        }
    }

    #[dispatch]
    impl StepBy {
        fn len(&self) -> usize { len(&self.inner).saturating_sub(self.gap).div_ceil(self.step) }
        fn next(&mut self) -> Option<Any> {
            let gap = self.gap;
            self.gap = self.step - 1;
            nth(&mut self.inner, gap)
        }
        fn next_back(&mut self) -> Option<Any> {
            let count = len(erase(self));
            shorten(&mut self.inner, select(count == 0, 0, self.gap + (count - 1) * self.step + 1));
            next_back(&mut self.inner)
        }
    }

    /// The next item from one end of a `Flatten`, whose iterators at that end and at the other are given.
    fn flattened(outer: &mut Iter, near: &mut Option<Iter>, far: &mut Option<Iter>, step: impl Fn(&mut Iter) -> Option<Any>) -> Option<Any> {
        loop {
            if let item @ Some(_) = advance(near, &step) {
                return item;
            }
            match step(outer) {
                Some(source) => *near = Some(into_iter(source)),
                None => return advance(far, &step),
            }
        }
    }

    #[dispatch]
    impl Flatten {
        fn next(&mut self) -> Option<Any> { flattened(&mut self.outer, &mut self.front, &mut self.back, |own| next(own)) }
        fn next_back(&mut self) -> Option<Any> { flattened(&mut self.outer, &mut self.back, &mut self.front, |own| next_back(own)) }
        fn for_each(&mut self, body: Body) {
            finish(&mut self.front, |own| for_each(own, body));
            for source in &mut self.outer {
                for_each(self.front.insert(into_iter(source)), body);
            }
            self.front = None;
            finish(&mut self.back, |own| for_each(own, body));
        }
    }

    #[dispatch]
    impl Peekable {
        fn len(&self) -> usize { len(&self.inner) + matches!(self.peeked, Some(Some(_))) as usize }
        fn next(&mut self) -> Option<Any> { self.peeked.take().unwrap_or_else(|| next(&mut self.inner)) }
    }

    impl<I: Iterator> PeekableMethods for iter::Peekable<I> {
        fn peek_mut(&mut self) -> Option<&mut I::Item> {
            let own: &mut Peekable = erase(self);
            erase(own.peeked.get_or_insert_with(|| next(&mut own.inner)).as_mut())
        }
        fn peek(&mut self) -> Option<&I::Item> { self.peek_mut().map(|item| &*item) }
        fn next_if(&mut self, takes: impl FnOnce(&I::Item) -> bool) -> Option<I::Item> {
            if self.peek().is_some_and(takes) { self.next() } else { None }
        }
        fn next_if_eq<U: ?Sized>(&mut self, expected: &U) -> Option<I::Item> where I::Item: PartialEq<U> { self.next_if(|item| *item == *expected) }
    }
}
