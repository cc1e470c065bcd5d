//! `Option`, and the methods of `bool` that make one.

use std::option;

use amp_macros::library;

use super::{
    functions,
    primitives::{erase, select},
};

library! {
    impl<T> OptionMethods for Option<T> {
        fn is_some(&self) -> bool { matches!(self, Some(_)) }
        fn is_none(&self) -> bool { !self.is_some() }
        fn is_some_and(self, f: impl FnOnce(T) -> bool) -> bool { self.map_or(false, f) }
        fn is_none_or(self, f: impl FnOnce(T) -> bool) -> bool { self.map_or(true, f) }
        fn as_ref(&self) -> Option<&T> { match self { Some(x) => Some(x), None => None } }
        fn as_mut(&mut self) -> Option<&mut T> { match self { Some(x) => Some(x), None => None } }
        fn expect(self, message: &str) -> T { intrinsic!(Unwrap, self, message) }
        fn unwrap(self) -> T { self.expect("called `Option::unwrap()` on a `None` value") }
        fn unwrap_or(self, default: T) -> T { match self { Some(x) => x, None => default } }
        fn unwrap_or_else<F: FnOnce() -> T>(self, f: F) -> T { match self { Some(x) => x, None => f() } }
        #[evidence(Default, T, ())]
        fn unwrap_or_default(self) -> T where T: Default { self.unwrap_or_else(|| T::default()) }
        fn map<U, F: FnOnce(T) -> U>(self, f: F) -> Option<U> { match self { Some(x) => Some(f(x)), None => None } }
        fn map_or<U, F: FnOnce(T) -> U>(self, default: U, f: F) -> U { match self { Some(x) => f(x), None => default } }
        fn map_or_else<U, D: FnOnce() -> U, F: FnOnce(T) -> U>(self, default: D, f: F) -> U {
            match self { Some(x) => f(x), None => default() }
        }
        fn inspect<F: FnOnce(&T)>(self, f: F) -> Self {
            if let Some(x) = &self { f(x) }
            self
        }
        fn ok_or<E>(self, error: E) -> Result<T, E> { match self { Some(x) => Ok(x), None => Err(error) } }
        fn ok_or_else<E, F: FnOnce() -> E>(self, f: F) -> Result<T, E> { match self { Some(x) => Ok(x), None => Err(f()) } }
        fn and<U>(self, other: Option<U>) -> Option<U> { select(self.is_some(), other, None) }
        fn and_then<U, F: FnOnce(T) -> Option<U>>(self, f: F) -> Option<U> { match self { Some(x) => f(x), None => None } }
        fn filter<P: FnOnce(&T) -> bool>(self, keeps: P) -> Self { match self { Some(x) => keeps(&x).then_some(x), None => None } }
        fn or(self, other: Self) -> Self { select(self.is_some(), self, other) }
        fn or_else<F: FnOnce() -> Self>(self, f: F) -> Self { if self.is_some() { self } else { f() } }
        fn xor(self, other: Self) -> Self { select(self.is_some() == other.is_some(), None, self.or(other)) }
        fn zip<U>(self, other: Option<U>) -> Option<(T, U)> { match (self, other) { (Some(a), Some(b)) => Some((a, b)), _ => None } }
        fn take(&mut self) -> Self { functions::mem::replace(self, None) }
        fn take_if<P: FnOnce(&mut T) -> bool>(&mut self, takes: P) -> Self { if self.as_mut().is_some_and(takes) { self.take() } else { None } }
        fn replace(&mut self, value: T) -> Self { functions::mem::replace(self, Some(value)) }
        fn insert(&mut self, value: T) -> &mut T {
            *self = Some(value);
            self.as_mut().unwrap()
        }
        fn get_or_insert(&mut self, value: T) -> &mut T { self.get_or_insert_with(|| value) }
        fn get_or_insert_with<F: FnOnce() -> T>(&mut self, f: F) -> &mut T {
            if self.is_none() {
                *self = Some(f());
            }
            self.as_mut().unwrap()
        }
        fn as_deref(&self) -> Option<&T::Target> where T: std::ops::Deref { self.as_ref().map(|own| &**own) }
        fn iter(&self) -> option::Iter<'_, T> { erase(self.as_ref().into_iter()) }
        fn iter_mut(&mut self) -> option::IterMut<'_, T> { erase(self.as_mut().into_iter()) }
    }

    impl<'a, T: 'a> OptionOfReference for Option<&'a T> {
        fn copied(self) -> Option<T> where T: Copy { self.map(|x| *x) }
        #[evidence(Clone, T, ())]
        fn cloned(self) -> Option<T> where T: Clone { self.map(|x| T::clone(x)) }
    }

    impl<T> OptionOfOption for Option<Option<T>> {
        fn flatten(self) -> Option<T> { self? }
    }

    impl<A, B> OptionOfPair for Option<(A, B)> {
        fn unzip(self) -> (Option<A>, Option<B>) { self.map_or((None, None), |(a, b)| (Some(a), Some(b))) }
    }

    impl<T, E> OptionOfResult for Option<Result<T, E>> {
        fn transpose(self) -> Result<Option<T>, E> { self.map_or(Ok(None), |own| own.map(|value| Some(value))) }
    }

    #[inherent]
    impl BoolMethods for bool {
        fn then<T, F: FnOnce() -> T>(self, f: F) -> Option<T> { if self { Some(f()) } else { None } }
        fn then_some<T>(self, value: T) -> Option<T> { select(self, Some(value), None) }
    }
}
