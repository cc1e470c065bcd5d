//! The methods of `Iterator` and the traits around it.

use std::{cmp::Ordering, iter};

use amp_macros::library;

use super::{
    adapters::{
        Chain, Enumerate, FilterMap, Flatten, Fuse, Map, MapWhile, Peekable, Rev, Skip, StepBy,
        Take, Zip,
    },
    indexed::{self, is_indexed},
    protocol::{into_iter, len, next, next_back, nth},
};
use crate::stdlib::{
    array::InKernel,
    primitives::{Any, Iter, cast, erase, require, select},
};

/// `Option` or `Result`, in place of the unstable `Try`.
pub trait Fallible {
    type Output;
    const IS_OPTION: bool;
}

impl<T> Fallible for Option<T> {
    type Output = T;
    const IS_OPTION: bool = true;
}

impl<T, E> Fallible for Result<T, E> {
    type Output = T;
    const IS_OPTION: bool = false;
}

library! {
    impl<I: IntoIterator> IntoIteratorMethods for I {
        fn into_iter(self) -> I::IntoIter { erase(into_iter(erase(self))) }
    }

    #[evidence(Next, I, ())]
    impl<I: Iterator<Item = T>, T> IteratorMethods for I {
        fn next(&mut self) -> Option<T> { erase(next(erase(self))) }
        fn nth(&mut self, n: usize) -> Option<T> { erase(nth(erase(self), n)) }
        fn by_ref(&mut self) -> &mut I { self }

        fn map<B, F: FnMut(T) -> B>(self, f: F) -> iter::Map<I, F> { erase(Map { inner: erase(self), f: erase(f) }) }
        fn inspect<F: FnMut(&T)>(self, f: F) -> iter::Inspect<I, F> {
            erase(self.map(move |item| {
                f(&item);
                item
            }))
        }
        fn filter_map<B, F: FnMut(T) -> Option<B>>(self, f: F) -> iter::FilterMap<I, F> { erase(FilterMap { inner: erase(self), f: erase(f) }) }
        fn filter<P: FnMut(&T) -> bool>(self, keeps: P) -> iter::Filter<I, P> { erase(self.filter_map(move |item| keeps(&item).then_some(item))) }
        fn skip_while<P: FnMut(&T) -> bool>(self, skips: P) -> iter::SkipWhile<I, P> {
            let mut has_begun = false;
            erase(self.filter(move |item| {
                has_begun = has_begun || !skips(item);
                has_begun
            }))
        }
        fn map_while<B, P: FnMut(T) -> Option<B>>(self, f: P) -> iter::MapWhile<I, P> { erase(MapWhile { inner: erase(self), f: erase(f) }) }
        fn take_while<P: FnMut(&T) -> bool>(self, takes: P) -> iter::TakeWhile<I, P> { erase(self.map_while(move |item| takes(&item).then_some(item)).fuse()) }
        fn scan<S, B, F: FnMut(&mut S, T) -> Option<B>>(self, mut state: S, f: F) -> iter::Scan<I, S, F> {
            erase(self.map_while(move |item| f(&mut state, item)))
        }
        fn fuse(self) -> iter::Fuse<I> { erase(Fuse { inner: Some(erase(self)) }) }
        fn enumerate(self) -> iter::Enumerate<I> {
            let inner: Iter = erase(self);
            if is_indexed(inner) { erase(indexed::enumerate(inner)) } else { erase(Enumerate { inner, count: 0 }) }
        }
        fn zip<U: IntoIterator>(self, other: U) -> iter::Zip<I, U::IntoIter> {
            let (a, b): (Iter, _) = (erase(self), into_iter(erase(other)));
            if is_indexed(a) && is_indexed(b) { erase(indexed::zip(a, b)) } else { erase(Zip { a, b }) }
        }
        fn chain<U: IntoIterator<Item = T>>(self, other: U) -> iter::Chain<I, U::IntoIter> {
            erase(Chain { a: Some(erase(self)), b: Some(into_iter(erase(other))) })
        }
        fn rev(self) -> iter::Rev<I> where I: DoubleEndedIterator {
            let inner: Iter = erase(self);
            if is_indexed(inner) { erase(indexed::rev(inner)) } else { erase(Rev { inner }) }
        }
        fn skip(self, n: usize) -> iter::Skip<I> {
            let inner: Iter = erase(self);
            if is_indexed(inner) { erase(indexed::skip(inner, n)) } else { erase(Skip { inner, n }) }
        }
        fn take(self, n: usize) -> iter::Take<I> {
            let inner: Iter = erase(self);
            if is_indexed(inner) { erase(indexed::take(inner, n)) } else { erase(Take { inner, n }) }
        }
        fn step_by(self, step: usize) -> iter::StepBy<I> {
            require(step != 0, "assertion failed: step != 0");
            let inner: Iter = erase(self);
            if is_indexed(inner) { erase(indexed::step_by(inner, step)) } else { erase(StepBy { inner, step: step.max(1), gap: 0 }) }
        }
        fn flatten(self) -> iter::Flatten<I> where T: IntoIterator { erase(Flatten { outer: erase(self), front: None, back: None }) }
        fn flat_map<U: IntoIterator, F: FnMut(T) -> U>(self, f: F) -> iter::FlatMap<I, U, F> { erase(self.map(f).flatten()) }
        fn peekable(self) -> iter::Peekable<I> { erase(Peekable { inner: erase(self), peeked: None }) }
        fn cycle(self) -> iter::Cycle<I> where I: Clone {
            let mut current = self;
            erase(super::sources::from_fn(move || {
                current.next().or_else(|| {
                    current = self;
                    current.next()
                })
            }))
        }

        fn fold<B, F: FnMut(B, T) -> B>(self, mut total: B, f: F) -> B {
            for item in self {
                total = f(total, item);
            }
            total
        }
        fn for_each<F: FnMut(T)>(self, f: F) {
            for item in self {
                f(item);
            }
        }
        fn try_fold<B, F: FnMut(B, T) -> R, R: Fallible<Output = B>>(&mut self, mut total: B, f: F) -> R {
            for item in self {
                let step = f(total, item);
                let kept = if R::IS_OPTION { erase::<_, Option<B>>(step) } else { erase::<_, Result<B, Any>>(step).ok() };
                let Some(kept) = kept else { return step };
                total = kept;
            }
            if R::IS_OPTION { erase(Some(total)) } else { erase(Ok::<B, Any>(total)) }
        }
        fn try_for_each<F: FnMut(T) -> R, R: Fallible<Output = ()>>(&mut self, f: F) -> R { self.try_fold((), |(), item| f(item)) }
        fn reduce<F: FnMut(T, T) -> T>(self, f: F) -> Option<T> {
            self.fold(None, |total, item| Some(match total { Some(total) => f(total, item), None => item }))
        }
        fn count(self) -> usize { self.fold(0, |count, _| count + 1) }
        fn last(self) -> Option<T> { self.fold(None, |_, item| Some(item)) }
        fn find_map<B, F: FnMut(T) -> Option<B>>(&mut self, f: F) -> Option<B> {
            let mut found = None;
            for item in self {
                if let Some(value) = f(item) {
                    found = Some(value);
                    break;
                }
            }
            found
        }
        fn find<P: FnMut(&T) -> bool>(&mut self, is_it: P) -> Option<T> { self.find_map(|item| is_it(&item).then_some(item)) }
        fn any<F: FnMut(T) -> bool>(&mut self, holds: F) -> bool { self.find_map(|item| holds(item).then_some(())).is_some() }
        fn all<F: FnMut(T) -> bool>(&mut self, holds: F) -> bool { !self.any(|item| !holds(item)) }
        fn position<P: FnMut(T) -> bool>(&mut self, is_it: P) -> Option<usize> {
            self.enumerate().find_map(|(position, item)| is_it(item).then_some(position))
        }
        fn rposition<P: FnMut(T) -> bool>(&mut self, is_it: P) -> Option<usize> where I: ExactSizeIterator + DoubleEndedIterator {
            let count = self.len();
            self.rev().position(is_it).map(|distance| count - 1 - distance)
        }
        fn min_by<F: FnMut(&T, &T) -> Ordering>(self, compare: F) -> Option<T> { self.reduce(|a, b| select(compare(&a, &b).is_gt(), b, a)) }
        fn max_by<F: FnMut(&T, &T) -> Ordering>(self, compare: F) -> Option<T> { self.reduce(|a, b| select(compare(&a, &b).is_gt(), a, b)) }
        fn min(self) -> Option<T> where T: Ord { self.min_by(|a, b| T::cmp(a, b)) }
        fn max(self) -> Option<T> where T: Ord { self.max_by(|a, b| T::cmp(a, b)) }
        fn min_by_key<B: Ord, F: FnMut(&T) -> B>(self, key: F) -> Option<T> {
            self.map(|item| (key(&item), item)).min_by(|a, b| B::cmp(&a.0, &b.0)).map(|(_, item)| item)
        }
        fn max_by_key<B: Ord, F: FnMut(&T) -> B>(self, key: F) -> Option<T> {
            self.map(|item| (key(&item), item)).max_by(|a, b| B::cmp(&a.0, &b.0)).map(|(_, item)| item)
        }
        fn eq<U: IntoIterator>(self, other: U) -> bool where T: PartialEq<U::Item> {
            let mut others = other.into_iter();
            { self }.all(|item| others.next().is_some_and(|other| item == other)) && others.next().is_none()
        }
        fn ne<U: IntoIterator>(self, other: U) -> bool where T: PartialEq<U::Item> { !self.eq(other) }
        #[evidence(Sum, S, T)]
        fn sum<S: iter::Sum<T>>(self) -> S {
            if intrinsic!(IsMarked(selector::<method::Sum, S, T>())) {
                return intrinsic!(Call(selector::<method::Sum, S, T>()), self);
            }
            let zero: Any = erase(cast::<_, S>(0));
            // Only this zero leaves every float as it is.
            let (is_scalar, is_float): (bool, bool) = (intrinsic!(IsScalar, zero), intrinsic!(IsFloat, zero));
            erase(self.fold(if is_scalar && is_float { -zero } else { zero }, |total, item| total + erase(item)))
        }
        #[evidence(Product, P, T)]
        fn product<P: iter::Product<T>>(self) -> P {
            if intrinsic!(IsMarked(selector::<method::Product, P, T>())) {
                return intrinsic!(Call(selector::<method::Product, P, T>()), self);
            }
            // A type whose one is not all ones, such as a matrix, gives it as its `product`.
            let ones: Any = erase(cast::<_, P>(1));
            let one = if intrinsic!(Implements(Method::Product), ones) { intrinsic!(Dispatch(Method::Product), ones) } else { ones };
            erase(self.fold(one, |total: Any, item| total * erase(item)))
        }
        fn collect<B: InKernel>(self) -> B { erase(()) }
    }

    #[evidence(Next, I, ())]
    impl<'a, I: Iterator<Item = &'a T>, T: 'a> CopyingMethods for I {
        fn copied(self) -> iter::Copied<I> where T: Copy { pure_map(self, |item: &T| *item) }
        #[evidence(Clone, T, ())]
        fn cloned(self) -> iter::Cloned<I> where T: Clone { pure_map(self, |item: &T| T::clone(item)) }
    }

    /// `items.map(f)`, for an `f` that has no effect.
    fn pure_map<I, F, R>(items: I, f: F) -> R {
        let inner: Iter = erase(items);
        if is_indexed(inner) { erase(indexed::map(inner, erase(f))) } else { erase(Map { inner, f: erase(f) }) }
    }

    #[evidence(NextBack, I, ())]
    impl<I: DoubleEndedIterator<Item = T>, T> DoubleEndedMethods for I {
        fn next_back(&mut self) -> Option<T> { erase(next_back(erase(self))) }
        fn nth_back(&mut self, n: usize) -> Option<T> { self.rev().nth(n) }
        fn rfind<P: FnMut(&T) -> bool>(&mut self, is_it: P) -> Option<T> { self.rev().find(is_it) }
        fn rfold<B, F: FnMut(B, T) -> B>(self, first: B, f: F) -> B { self.rev().fold(first, f) }
    }

    #[evidence(Len, I, ())]
    impl<I: ExactSizeIterator> ExactSizeMethods for I {
        fn len(&self) -> usize { len(erase(self)) }
    }
}
