//! The functions of arrays, ranges and iterators.

use std::{
    cmp::Ordering,
    iter,
    ops::{Range, RangeInclusive},
    slice,
};

use amp_macros::builtins;

use crate::__private::Primitive;

pub(super) mod traits {
    pub use super::{
        ArrayMethods as _, CopyingMethods as _, InclusiveRangeMethods as _, IterableMethods as _,
        IteratorMethods as _, RangeMethods as _, SliceMethods as _,
    };
}

/// What `sum` and `product` can give.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot sum or multiply items into `{Self}`",
    note = "it can into numbers and short vectors; for another type, use `fold`"
)]
pub trait Total: crate::Capturable {}

impl<T: Primitive> Total for T {}

builtins! {
    impl<T> SliceMethods for [T] {
        fn len(&self) -> usize;
        fn is_empty(&self) -> bool;
        fn iter(&self) -> slice::Iter<'_, T>;
        fn iter_mut(&mut self) -> slice::IterMut<'_, T>;
        fn windows(&self, size: usize) -> slice::Windows<'_, T>;
        fn chunks(&self, size: usize) -> slice::Chunks<'_, T>;
        fn chunks_mut(&mut self, size: usize) -> slice::ChunksMut<'_, T>;
        fn chunks_exact(&self, size: usize) -> slice::ChunksExact<'_, T>;
        fn chunks_exact_mut(&mut self, size: usize) -> slice::ChunksExactMut<'_, T>;
        fn first(&self) -> Option<&T>;
        fn last(&self) -> Option<&T>;
        fn get(&self, index: usize) -> Option<&T>;
        fn swap(&mut self, a: usize, b: usize, _name: &str) { self.swap(a, b) }
        fn split_at(&self, middle: usize) -> (&[T], &[T]);
        fn split_at_mut(&mut self, middle: usize) -> (&mut [T], &mut [T]);
        fn reverse(&mut self);
        fn rotate_left(&mut self, by: usize);
        fn rotate_right(&mut self, by: usize);
        fn copy_from_slice(&mut self, source: &[T]) where T: Copy;
        fn sort(&mut self) where T: Ord;
        fn sort_by(&mut self, compare: impl FnMut(&T, &T) -> Ordering);
        fn sort_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K);
        // These leave open the order of equal elements, and all devices should agree on one.
        fn sort_unstable(&mut self) where T: Ord { self.sort() }
        fn sort_unstable_by(&mut self, compare: impl FnMut(&T, &T) -> Ordering) { self.sort_by(compare) }
        fn sort_unstable_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K) { self.sort_by_key(key) }
        fn contains(&self, value: &T) -> bool where T: Primitive + PartialEq;
        fn fill(&mut self, value: T) where T: Copy;
    }

    impl<T, const N: usize> ArrayMethods for [T; N] {
        fn map<U>(self, f: impl FnMut(T) -> U) -> [U; N];
        fn as_slice(&self) -> &[T];
    }

    impl<T: Primitive + PartialOrd> RangeMethods for Range<T> {
        fn clone(&self) -> Self;
        fn is_empty(&self) -> bool where Range<T>: Iterator;
        fn len(&self) -> usize where Range<T>: ExactSizeIterator { ExactSizeIterator::len(self) }
        fn contains(&self, item: &T) -> bool;
    }

    impl<T: Primitive + PartialOrd> InclusiveRangeMethods for RangeInclusive<T> {
        fn clone(&self) -> Self;
        fn contains(&self, item: &T) -> bool;
    }

    impl<I: IntoIterator> IterableMethods for I {
        fn into_iter(self) -> I::IntoIter;
    }

    // Even `next`, `any` and their kin take the iterator, since the lowering keeps no position in one.
    impl<I: Iterator<Item = T>, T> IteratorMethods for I {
        fn rev(self) -> iter::Rev<I> where I: DoubleEndedIterator;
        fn step_by(self, step: usize) -> iter::StepBy<I>;
        fn enumerate(self) -> iter::Enumerate<I>;
        fn zip<J: IntoIterator>(self, other: J) -> iter::Zip<I, J::IntoIter>;
        fn map<U, F: FnMut(T) -> U>(self, f: F) -> iter::Map<I, F>;
        fn chain<J: IntoIterator<Item = T>>(self, other: J) -> iter::Chain<I, J::IntoIter>;
        fn skip(self, count: usize) -> iter::Skip<I>;
        fn take(self, count: usize) -> iter::Take<I>;
        fn filter<F: FnMut(&T) -> bool>(self, f: F) -> iter::Filter<I, F>;
        fn filter_map<U, F: FnMut(T) -> Option<U>>(self, f: F) -> iter::FilterMap<I, F>;
        fn map_while<U, F: FnMut(T) -> Option<U>>(self, f: F) -> iter::MapWhile<I, F>;
        fn skip_while<F: FnMut(&T) -> bool>(self, f: F) -> iter::SkipWhile<I, F>;
        fn take_while<F: FnMut(&T) -> bool>(self, f: F) -> iter::TakeWhile<I, F>;
        fn scan<S, U, F: FnMut(&mut S, T) -> Option<U>>(self, state: S, f: F) -> iter::Scan<I, S, F>;
        fn flat_map<J: IntoIterator, F: FnMut(T) -> J>(self, f: F) -> iter::FlatMap<I, J, F>;
        fn flatten(self) -> iter::Flatten<I> where T: IntoIterator;
        fn count(self) -> usize;
        fn last(self) -> Option<T>;
        fn reduce(self, f: impl FnMut(T, T) -> T) -> Option<T>;
        fn min(self) -> Option<T> where T: Ord;
        fn max(self) -> Option<T> where T: Ord;
        fn min_by(self, compare: impl FnMut(&T, &T) -> Ordering) -> Option<T>;
        fn max_by(self, compare: impl FnMut(&T, &T) -> Ordering) -> Option<T>;
        fn min_by_key<K: Ord>(self, key: impl FnMut(&T) -> K) -> Option<T>;
        fn max_by_key<K: Ord>(self, key: impl FnMut(&T) -> K) -> Option<T>;
        fn next(self) -> Option<T> { Iterator::next(&mut { self }) }
        fn nth(self, n: usize) -> Option<T> { Iterator::nth(&mut { self }, n) }
        fn find(self, f: impl FnMut(&T) -> bool) -> Option<T> { Iterator::find(&mut { self }, f) }
        fn find_map<U>(self, f: impl FnMut(T) -> Option<U>) -> Option<U> { Iterator::find_map(&mut { self }, f) }
        fn position(self, f: impl FnMut(T) -> bool) -> Option<usize> { Iterator::position(&mut { self }, f) }
        #[typed(S)] fn sum<S: Total + iter::Sum<T>>(self) -> S;
        #[typed(P)] fn product<P: Total + iter::Product<T>>(self) -> P;
        fn fold<A, F: FnMut(A, T) -> A>(self, first: A, f: F) -> A;
        fn for_each(self, f: impl FnMut(T));
        fn any(self, f: impl FnMut(T) -> bool) -> bool { Iterator::any(&mut { self }, f) }
        fn all(self, f: impl FnMut(T) -> bool) -> bool { Iterator::all(&mut { self }, f) }
    }

    impl<'a, I: Iterator<Item = &'a T>, T: Copy + 'a> CopyingMethods for I {
        fn copied(self) -> iter::Copied<I>;
        fn cloned(self) -> iter::Cloned<I>;
    }
}
