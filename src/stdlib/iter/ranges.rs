//! Ranges, as values and as iterators.

use std::ops::{Range, RangeFrom, RangeInclusive};

use amp_macros::library;

use super::{indexed::indexed, protocol::Body};
use crate::stdlib::primitives::{Any, erase, lesser, like, select};

/// The fields that the lowering gives a `RangeInclusive`.
struct Closed<T> {
    start: T,
    end: T,
    exhausted: bool,
}

library! {
    /// `end - start` as an unsigned integer, or zero if that is negative.
    fn distance(start: Any, end: Any) -> Any {
        let difference: Any = intrinsic!(Unsigned, end - start);
        select(start < end, difference, like(0, difference))
    }

    fn after(number: Any) -> Any { number + like(1, number) }

    impl<T> RangeMethods for Range<T> {
        fn contains(&self, item: &T) -> bool where T: PartialOrd { (self.start <= *item) & (*item < self.end) }
        fn is_empty(&self) -> bool where T: PartialOrd { !(self.start < self.end) }
    }

    impl<T> RangeInclusiveMethods for RangeInclusive<T> {
        fn start(&self) -> &T { &erase::<_, &Closed<T>>(self).start }
        fn end(&self) -> &T { &erase::<_, &Closed<T>>(self).end }
        fn contains(&self, item: &T) -> bool where T: PartialOrd { (*self.start() <= *item) & (*item <= *self.end()) & !self.is_empty() }
        fn is_empty(&self) -> bool where T: PartialOrd { erase::<_, &Closed<T>>(self).exhausted | !(*self.start() <= *self.end()) }
    }

    #[dispatch(Range<()>)]
    impl Range<Any> {
        fn indexed(self) -> Any {
            let start = self.start;
            indexed(distance(start, self.end), erase(move |k: Any| start + like(k, start)))
        }
        fn len(&self) -> usize { like(distance(self.start, self.end), 0usize) }
        fn next(&mut self) -> Option<Any> {
            let item = (self.start < self.end).then_some(self.start);
            self.start = select(item.is_some(), after(self.start), self.start);
            item
        }
        fn next_back(&mut self) -> Option<Any> {
            let item = (self.start < self.end).then_some(self.end - like(1, self.end));
            self.end = item.unwrap_or(self.end);
            item
        }
        fn nth(&mut self, n: usize) -> Option<Any> {
            self.start = self.start + like(lesser(distance(self.start, self.end), erase(n)), self.start);
            super::protocol::next(erase(self))
        }
        fn for_each(&mut self, body: Body) {
            for item in erase::<_, Range<u32>>(self.start..self.end) {
                self.start = after(erase(item));
                body(erase(item));
            }
        }
    }

    #[dispatch(RangeInclusive<()>)]
    impl Closed<Any> {
        fn len(&self) -> usize { select(has_items(self), like(distance(self.start, self.end), 0usize) + 1, 0) }
        fn next(&mut self) -> Option<Any> { has_items(self).then(|| pop_front(self)) }
        fn next_back(&mut self) -> Option<Any> { has_items(self).then(|| pop_back(self)) }
        fn nth(&mut self, n: usize) -> Option<Any> {
            if !has_items(self) {
                return None;
            }
            let skipped = lesser(distance(self.start, self.end), erase(n));
            self.start = self.start + like(skipped, self.start);
            let item = pop_front(self);
            (skipped == like(n, skipped)).then_some(item)
        }
        // Its count may not fit its type, so the test comes after each item.
        fn for_each(&mut self, body: Body) {
            if has_items(self) {
                let (mut item, last) = (self.start, self.end);
                loop {
                    (self.start, self.exhausted) = (select(item == last, item, after(item)), item == last);
                    body(item);
                    if item == last {
                        break;
                    }
                    item = after(item);
                }
            }
        }
        fn for_each_back(&mut self, body: Body) {
            if has_items(self) {
                let (last, end) = (distance(self.start, self.end), self.end);
                for k in erase::<_, RangeInclusive<u32>>(like(0, last)..=last) {
                    let item = end - like(k, end);
                    (self.end, self.exhausted) = (select(item == self.start, item, item - like(1, item)), item == self.start);
                    body(item);
                }
            }
        }
    }

    fn has_items(range: &Closed<Any>) -> bool { !range.exhausted & (range.start <= range.end) }

    fn pop_front(range: &mut Closed<Any>) -> Any {
        let item = range.start;
        range.exhausted = item == range.end;
        range.start = select(range.exhausted, item, after(item));
        item
    }

    fn pop_back(range: &mut Closed<Any>) -> Any {
        let item = range.end;
        range.exhausted = item == range.start;
        range.end = select(range.exhausted, item, item - like(1, item));
        item
    }

    #[dispatch(RangeFrom<()>)]
    impl RangeFrom<Any> {
        fn next(&mut self) -> Option<Any> {
            let item = self.start;
            self.start = after(item);
            Some(item)
        }
        fn nth(&mut self, n: usize) -> Option<Any> {
            self.start = self.start + like(n, self.start);
            super::protocol::next(erase(self))
        }
    }
}
