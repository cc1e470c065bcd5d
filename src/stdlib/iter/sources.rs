//! The iterators of `Option` and of the functions in `core::iter`.

use std::iter;

use amp_macros::library;

use super::protocol::Body;
use crate::stdlib::primitives::{Any, erase};

/// No item, or one.
struct Optional {
    item: Option<Any>,
}

struct FromFn {
    make: fn() -> Option<Any>,
}

library! {
    #[dispatch]
    impl Optional {
        fn len(&self) -> usize { self.item.is_some() as usize }
        fn next(&mut self) -> Option<Any> { self.item.take() }
        fn next_back(&mut self) -> Option<Any> { self.item.take() }
        fn for_each(&mut self, body: Body) {
            if let Some(item) = self.item.take() {
                body(item);
            }
        }
    }

    #[dispatch(Option<()>)]
    impl Option<Any> {
        fn into_iterator(self) -> Optional { Optional { item: self } }
        fn into_iterator_ref(&self) -> Optional { Optional { item: erase(self.as_ref()) } }
        fn into_iterator_mut(&mut self) -> Optional { Optional { item: erase(self.as_mut()) } }
    }

    #[dispatch(Result<(), ()>)]
    impl Result<Any, Any> {
        fn into_iterator(self) -> Optional { Optional { item: self.ok() } }
    }

    #[dispatch]
    impl FromFn {
        fn next(&mut self) -> Option<Any> { (self.make)() }
    }

    pub fn empty<T>() -> iter::Empty<T> { erase(Optional { item: None }) }

    pub fn once<T>(item: T) -> iter::Once<T> { erase(Optional { item: Some(erase(item)) }) }

    pub fn from_fn<T, F: FnMut() -> Option<T>>(make: F) -> iter::FromFn<F> { erase(FromFn { make: erase(make) }) }

    pub fn repeat_with<T, F: FnMut() -> T>(make: F) -> iter::RepeatWith<F> { erase(from_fn(move || Some(make()))) }

    #[evidence(Clone, T, ())]
    pub fn repeat<T: Clone>(item: T) -> iter::Repeat<T> { erase(repeat_with(move || item.clone())) }

    #[evidence(Clone, T, ())]
    pub fn repeat_n<T: Clone>(item: T, count: usize) -> iter::RepeatN<T> { erase((0..count).map(move |_| item.clone())) }

    pub fn successors<T, F: FnMut(&T) -> Option<T>>(mut first: Option<T>, after: F) -> iter::Successors<T, F> {
        erase(from_fn(move || {
            let item = first.take()?;
            first = after(&item);
            Some(item)
        }))
    }

    pub fn zip<A: IntoIterator, B: IntoIterator>(a: A, b: B) -> iter::Zip<A::IntoIter, B::IntoIter> { a.into_iter().zip(b) }
}
