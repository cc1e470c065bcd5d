//! The functions of arrays, ranges and iterators.

use std::{
    array, iter,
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

/// What the lowering can loop over.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot loop over `{Self}`",
    note = "it can loop over ranges and fixed arrays; for a view, write `for k in 0..view.extent()[0]`"
)]
pub trait Iterable: IntoIterator {}

macro_rules! iterables {
    ($([$($generics:tt)*] $iterable:ty;)*) => {$(
        impl<$($generics)*> Iterable for $iterable where Self: IntoIterator {}
    )*};
}

iterables! {
    [T] Range<T>;
    [T] RangeInclusive<T>;
    [T, const N: usize] [T; N];
    [T, const N: usize] &[T; N];
    [T, const N: usize] &mut [T; N];
    [T] &[T];
    [T] &mut [T];
    [T, const N: usize] array::IntoIter<T, N>;
    [T] slice::Iter<'_, T>;
    [T] slice::IterMut<'_, T>;
    [I: Iterable] iter::Rev<I>;
    [I: Iterable] iter::StepBy<I>;
    [I: Iterable] iter::Enumerate<I>;
    [I: Iterable] iter::Copied<I>;
    [I: Iterable] iter::Cloned<I>;
    [I: Iterable, F] iter::Map<I, F>;
    [I: Iterable, J] iter::Zip<I, J>;
}

/// What `sum` and `product` can give.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot sum or multiply items into `{Self}`",
    note = "it can into numbers and short vectors; for another type, use `fold`"
)]
pub trait Total: crate::Capturable {}

impl<T: Primitive> Total for T {}

#[inline(always)]
pub fn iterable<I: Iterable>(items: I) -> I {
    items
}

builtins! {
    impl<T> SliceMethods for [T] {
        fn len(&self) -> usize;
        fn is_empty(&self) -> bool;
        fn iter(&self) -> slice::Iter<'_, T>;
        fn iter_mut(&mut self) -> slice::IterMut<'_, T>;
        fn swap(&mut self, a: usize, b: usize);
        fn contains(&self, value: &T) -> bool where T: Primitive + PartialEq;
        fn fill(&mut self, value: T) where T: Copy;
    }

    impl<T, const N: usize> ArrayMethods for [T; N] {
        fn map<U>(self, f: impl FnMut(T) -> U) -> [U; N];
    }

    impl<T: Primitive + PartialOrd> RangeMethods for Range<T> {
        fn contains(&self, item: &T) -> bool;
    }

    impl<T: Primitive + PartialOrd> InclusiveRangeMethods for RangeInclusive<T> {
        fn contains(&self, item: &T) -> bool;
    }

    impl<I: Iterable> IterableMethods for I {
        fn into_iter(self) -> I::IntoIter;
    }

    // `any` and `all` take the iterator, since the lowering keeps no position in one.
    impl<I: Iterable + Iterator<Item = T>, T> IteratorMethods for I {
        fn rev(self) -> iter::Rev<I> where I: DoubleEndedIterator;
        fn step_by(self, step: usize) -> iter::StepBy<I>;
        fn enumerate(self) -> iter::Enumerate<I>;
        fn zip<J: Iterable>(self, other: J) -> iter::Zip<I, J::IntoIter>;
        fn map<U, F: FnMut(T) -> U>(self, f: F) -> iter::Map<I, F>;
        #[typed(S)] fn sum<S: Total + iter::Sum<T>>(self) -> S;
        #[typed(P)] fn product<P: Total + iter::Product<T>>(self) -> P;
        fn fold<A, F: FnMut(A, T) -> A>(self, first: A, f: F) -> A;
        fn for_each(self, f: impl FnMut(T));
        fn any(self, f: impl FnMut(T) -> bool) -> bool { Iterator::any(&mut { self }, f) }
        fn all(self, f: impl FnMut(T) -> bool) -> bool { Iterator::all(&mut { self }, f) }
    }

    impl<'a, I: Iterable + Iterator<Item = &'a T>, T: Copy + 'a> CopyingMethods for I {
        fn copied(self) -> iter::Copied<I>;
        fn cloned(self) -> iter::Cloned<I>;
    }
}
