//! What arrays, `Vec`s and strings have besides the methods of slices.

use std::{iter, slice, str};

use amp_macros::library;

use super::primitives::erase;

/// Nothing implements it. It only gives an allocation an error that says what to do.
#[diagnostic::on_unimplemented(
    message = "a kernel has no heap, so it cannot make a `{Self}`",
    note = "use a fixed array such as `[0.0; 16]`, or capture a slice and write to that"
)]
pub trait InKernel {}

library! {
    impl<T, const N: usize> ArrayMethods for [T; N] {
        fn map<F: FnMut(T) -> U, U>(self, f: F) -> [U; N] { intrinsic!(Generate(N), |k: usize| f(self[k])) }
        fn each_ref(&self) -> [&T; N] { intrinsic!(Generate(N), |k: usize| &self[k]) }
        fn each_mut(&mut self) -> [&mut T; N] { intrinsic!(Generate(N), |k: usize| &mut self[k]) }
        fn as_slice(&self) -> &[T] { self }
        fn as_mut_slice(&mut self) -> &mut [T] { self }
    }

    impl<T> VecMethods for Vec<T> {
        fn as_slice(&self) -> &[T] { self }
        fn as_mut_slice(&mut self) -> &mut [T] { self }
        fn new() -> Self where Self: InKernel { erase(()) }
        fn with_capacity(_: usize) -> Self where Self: InKernel { erase(()) }
        fn push(&mut self, _: T) where Self: InKernel {}
    }

    impl<T> BoxFunctions for Box<T> {
        fn new(value: T) -> Self where Self: InKernel { erase(value) }
    }

    impl StringFunctions for String {
        fn new() -> Self where for<'a> Self: InKernel { erase(()) }
    }

    impl StrMethods for str {
        fn as_bytes(&self) -> &[u8] { erase(self) }
        fn len(&self) -> usize { self.as_bytes().len() }
        fn is_empty(&self) -> bool { self.len() == 0 }
        fn bytes(&self) -> str::Bytes<'_> { erase::<iter::Copied<slice::Iter<'_, u8>>, _>(self.as_bytes().iter().copied()) }
    }
}
