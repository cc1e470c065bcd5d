//! What every iterator can do. One that lacks a method of its own gets it from `next`.

use amp_core::front::Sequence;
use amp_macros::library;

use crate::stdlib::{
    primitives::{Any, Iter, erase},
    slice::{element, elements, length},
};

use super::indexed::indexed;

/// What a loop does with each item. It may leave the loop, so an iterator moves on before it calls it.
pub(super) type Body = fn(Any);

library! {
    pub(super) fn next(items: &mut Iter) -> Option<Any> { intrinsic!(Dispatch(Method::Next), items) }

    pub(super) fn next_back(items: &mut Iter) -> Option<Any> { intrinsic!(Dispatch(Method::NextBack), items) }

    pub(super) fn nth(items: &mut Iter, n: usize) -> Option<Any> {
        if intrinsic!(Implements(Method::Nth), items) {
            return intrinsic!(Dispatch(Method::Nth), items, n);
        }
        let mut left = n;
        loop {
            let item = next(items);
            if left == 0 || item.is_none() {
                break item;
            }
            left -= 1;
        }
    }

    pub(super) fn len(items: &Iter) -> usize {
        if intrinsic!(Implements(Method::Len), items) {
            return intrinsic!(Dispatch(Method::Len), items);
        }
        let (least, _): (usize, Option<usize>) = intrinsic!(Dispatch(Method::SizeHint), items);
        least
    }

    pub(super) fn for_each(items: &mut Iter, body: Body) {
        if intrinsic!(Implements(Method::ForEach), items) {
            return intrinsic!(Dispatch(Method::ForEach), items, body);
        }
        while let Some(item) = next(items) {
            body(item);
        }
    }

    pub(super) fn for_each_back(items: &mut Iter, body: Body) {
        if intrinsic!(Implements(Method::ForEachBack), items) {
            return intrinsic!(Dispatch(Method::ForEachBack), items, body);
        }
        while let Some(item) = next_back(items) {
            body(item);
        }
    }

    pub(super) fn into_iter(source: Any) -> Iter {
        if intrinsic!(Implements(Method::IntoIterator), source) {
            return intrinsic!(Dispatch(Method::IntoIterator), source);
        }
        erase(source)
    }

    #[dispatch(Sequence)]
    impl Any {
        fn r#for(source: Any, body: Body) { for_each(&mut into_iter(source), body) }
        fn into_iterator_ref(&self) -> Any { elements(erase(self)) }
        fn into_iterator_mut(&mut self) -> Any { elements(erase(self)) }
        fn into_iterator(self) -> Any {
            // The iterator refers to the array, so that a long one is not copied along with it.
            let whole: &[Any] = erase(&self);
            indexed(erase(length(whole)), erase(move |k: usize| *erase::<_, &Any>(element(whole, k))))
        }
    }
}
