//! `Result`.

use std::fmt::Debug;

use amp_core::ir::Location;
use amp_macros::library;

use crate::{Error, kernel::reference};

library! {
    impl<T, E> ResultMethods for Result<T, E> {
        fn is_ok(&self) -> bool { matches!(self, Ok(_)) }
        fn is_err(&self) -> bool { !self.is_ok() }
        fn is_ok_and<F: FnOnce(T) -> bool>(self, f: F) -> bool { self.map_or(false, f) }
        fn is_err_and<F: FnOnce(E) -> bool>(self, f: F) -> bool { self.err().is_some_and(f) }
        fn ok(self) -> Option<T> { match self { Ok(x) => Some(x), Err(_) => None } }
        fn err(self) -> Option<E> { match self { Ok(_) => None, Err(e) => Some(e) } }
        fn as_ref(&self) -> Result<&T, &E> { match self { Ok(x) => Ok(x), Err(e) => Err(e) } }
        fn as_mut(&mut self) -> Result<&mut T, &mut E> { match self { Ok(x) => Ok(x), Err(e) => Err(e) } }
        fn map<U, F: FnOnce(T) -> U>(self, f: F) -> Result<U, E> { match self { Ok(x) => Ok(f(x)), Err(e) => Err(e) } }
        fn map_err<U, F: FnOnce(E) -> U>(self, f: F) -> Result<T, U> { match self { Ok(x) => Ok(x), Err(e) => Err(f(e)) } }
        fn map_or<U, F: FnOnce(T) -> U>(self, default: U, f: F) -> U { self.ok().map_or(default, f) }
        fn map_or_else<U, D: FnOnce(E) -> U, F: FnOnce(T) -> U>(self, default: D, f: F) -> U {
            match self { Ok(x) => f(x), Err(e) => default(e) }
        }
        fn and<U>(self, other: Result<U, E>) -> Result<U, E> { self.and_then(|_| other) }
        fn and_then<U, F: FnOnce(T) -> Result<U, E>>(self, f: F) -> Result<U, E> { match self { Ok(x) => f(x), Err(e) => Err(e) } }
        fn or<U>(self, other: Result<T, U>) -> Result<T, U> { self.or_else(|_| other) }
        fn or_else<U, F: FnOnce(E) -> Result<T, U>>(self, f: F) -> Result<T, U> { match self { Ok(x) => Ok(x), Err(e) => f(e) } }
        #[host(own_error(self).expect(message))]
        fn expect(self, message: &str) -> T where E: Debug { intrinsic!(Unwrap, self, message) }
        #[host(own_error(self).unwrap())]
        fn unwrap(self) -> T where E: Debug { self.expect("called `Result::unwrap()` on an `Err` value") }
        fn unwrap_err(self) -> E where T: Debug { self.err().expect("called `Result::unwrap_err()` on an `Ok` value") }
        fn unwrap_or(self, default: T) -> T { self.ok().unwrap_or(default) }
        fn unwrap_or_else<F: FnOnce(E) -> T>(self, f: F) -> T { match self { Ok(x) => x, Err(e) => f(e) } }
        #[evidence(Default, T, ())]
        fn unwrap_or_default(self) -> T where T: Default { self.ok().unwrap_or_default() }
    }
}

/// `result`, unless it holds an [`Error`]. That becomes the fault, with its own kind.
#[track_caller]
fn own_error<T, E>(result: Result<T, E>) -> Result<T, E> {
    if let Err(error) = &result
        && typeid::of::<E>() == typeid::of::<Error>()
    {
        // SAFETY: it is the same type.
        let error = unsafe { &*std::ptr::from_ref(error).cast::<Error>() };
        reference::fault(error.kind(), &error.to_string(), Location::caller());
    }
    result
}
