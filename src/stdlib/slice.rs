//! The methods of slices, which arrays and `Vec`s have too.

use std::{
    cmp::Ordering,
    ops::RangeBounds,
    slice::{self, SliceIndex},
};

use amp_core::front::Sequence;
use amp_macros::library;

use super::{
    functions::mem,
    iter::indexed::{indexed, indexed_with_rest},
    primitives::{Any, erase, require, select, unroll},
};

/// Stands for a `&[T]` or a `&mut [T]`. Its parts are borrowed as it is.
type Slice = &'static [Any];

library! {
    pub(super) fn element(whole: Slice, position: usize) -> Any { intrinsic!(Element, whole, position) }

    fn part(whole: Slice, start: usize, length: usize) -> Slice { intrinsic!(Subslice, whole, start, length) }

    pub(super) fn length(whole: Slice) -> usize { intrinsic!(Len, whole) }

    fn get(whole: Slice, index: Any) -> Option<Any> {
        if intrinsic!(IsScalar, index) {
            let position: usize = erase(index);
            return (position < length(whole)).then(|| element(whole, position));
        }
        let (start, end, fits): (usize, usize, bool) = intrinsic!(Bounds, index, length(whole));
        fits.then(|| erase(part(whole, start, end - start)))
    }

    fn split_checked(whole: Slice, middle: usize) -> Option<(Slice, Slice)> {
        (middle <= length(whole)).then(|| (part(whole, 0, middle), part(whole, middle, length(whole) - middle)))
    }

    fn split(whole: Slice, middle: usize) -> (Slice, Slice) {
        require(middle <= length(whole), "mid > len");
        // After a fault a GPU goes on, and must not loop for long.
        let middle = middle.min(length(whole));
        (part(whole, 0, middle), part(whole, middle, length(whole) - middle))
    }

    fn split_first(whole: Slice) -> Option<(Any, Slice)> {
        (length(whole) > 0).then(|| (element(whole, 0), part(whole, 1, length(whole) - 1)))
    }

    fn split_last(whole: Slice) -> Option<(Any, Slice)> {
        let last = length(whole) - 1;
        (length(whole) > 0).then(|| (element(whole, last), part(whole, 0, last)))
    }

    pub(super) fn elements(whole: Slice) -> Any {
        indexed(erase(length(whole)), erase(move |k: usize| element(whole, k)))
    }

    fn chunks(whole: Slice, size: usize) -> Any {
        require(size != 0, "chunk size must be non-zero");
        let chunk = move |k: usize| part(whole, k * size, size.min(length(whole) - k * size));
        indexed(erase(length(whole).div_ceil(size.max(1))), erase(chunk))
    }

    fn exact_chunks(whole: Slice, size: usize) -> Any {
        require(size != 0, "chunk size must be non-zero");
        let count = length(whole) / size.max(1);
        let rest = part(whole, count * size, length(whole) - count * size);
        indexed_with_rest(erase(count), erase(move |k: usize| part(whole, k * size, size)), erase(rest))
    }

    impl<T> SliceMethods for [T] {
        fn len(&self) -> usize { intrinsic!(Len, self) }
        fn is_empty(&self) -> bool { self.len() == 0 }
        fn get<I: SliceIndex<[T]>>(&self, index: I) -> Option<&I::Output> { erase(get(erase(self), erase(index))) }
        fn get_mut<I: SliceIndex<[T]>>(&mut self, index: I) -> Option<&mut I::Output> { erase(get(erase(self), erase(index))) }
        fn first(&self) -> Option<&T> { self.get(0) }
        fn first_mut(&mut self) -> Option<&mut T> { self.get_mut(0) }
        fn last(&self) -> Option<&T> { self.get(self.len() - 1) }
        fn last_mut(&mut self) -> Option<&mut T> { self.get_mut(self.len() - 1) }
        fn first_chunk<const N: usize>(&self) -> Option<&[T; N]> { (self.len() >= N).then(|| erase(&first_elements::<T, N>(self))) }
        fn last_chunk<const N: usize>(&self) -> Option<&[T; N]> { self.get(self.len() - N..)?.first_chunk::<N>() }
        fn split_first_chunk<const N: usize>(&self) -> Option<(&[T; N], &[T])> { Some((self.first_chunk::<N>()?, &self[N..])) }
        fn split_at(&self, middle: usize) -> (&[T], &[T]) { erase(split(erase(self), middle)) }
        fn split_at_mut(&mut self, middle: usize) -> (&mut [T], &mut [T]) { erase(split(erase(self), middle)) }
        fn split_at_checked(&self, middle: usize) -> Option<(&[T], &[T])> { erase(split_checked(erase(self), middle)) }
        fn split_at_mut_checked(&mut self, middle: usize) -> Option<(&mut [T], &mut [T])> { erase(split_checked(erase(self), middle)) }
        fn split_first(&self) -> Option<(&T, &[T])> { erase(split_first(erase(self))) }
        fn split_first_mut(&mut self) -> Option<(&mut T, &mut [T])> { erase(split_first(erase(self))) }
        fn split_last(&self) -> Option<(&T, &[T])> { erase(split_last(erase(self))) }
        fn split_last_mut(&mut self) -> Option<(&mut T, &mut [T])> { erase(split_last(erase(self))) }

        fn iter(&self) -> slice::Iter<'_, T> { erase(elements(erase(self))) }
        fn iter_mut(&mut self) -> slice::IterMut<'_, T> { erase(elements(erase(self))) }
        fn chunks(&self, size: usize) -> slice::Chunks<'_, T> { erase(chunks(erase(self), size)) }
        fn chunks_mut(&mut self, size: usize) -> slice::ChunksMut<'_, T> { erase(chunks(erase(self), size)) }
        fn chunks_exact(&self, size: usize) -> slice::ChunksExact<'_, T> { erase(exact_chunks(erase(self), size)) }
        fn chunks_exact_mut(&mut self, size: usize) -> slice::ChunksExactMut<'_, T> { erase(exact_chunks(erase(self), size)) }
        fn rchunks(&self, size: usize) -> slice::RChunks<'_, T> {
            require(size != 0, "chunk size must be non-zero");
            let chunk = move |k: usize| {
                let end = self.len() - k * size;
                part(erase(self), end.saturating_sub(size), end.min(size))
            };
            erase(indexed(erase(self.len().div_ceil(size.max(1))), erase(chunk)))
        }
        fn windows(&self, size: usize) -> slice::Windows<'_, T> {
            require(size != 0, "window size must be non-zero");
            let count = select(self.len() >= size, self.len() - size + 1, 0);
            erase(indexed(erase(count), erase(move |k: usize| part(erase(self), k, size))))
        }

        #[evidence(PartialEq, T, T)]
        fn contains(&self, value: &T) -> bool where T: PartialEq { self.iter().any(|own| *own == *value) }
        fn starts_with(&self, start: &[T]) -> bool where T: PartialEq { self.get(..start.len()).is_some_and(|own| own == start) }
        fn ends_with(&self, end: &[T]) -> bool where T: PartialEq {
            self.len() >= end.len() && self[self.len() - end.len()..] == *end
        }

        // Among equal elements, it finds the one that the standard library's search does.
        fn binary_search_by<'a, F: FnMut(&'a T) -> Ordering>(&'a self, compare: F) -> Result<usize, usize> where T: 'a {
            if self.is_empty() {
                return Err(0);
            }
            let (mut first, mut size) = (0, self.len());
            while size > 1 {
                let middle = first + size / 2;
                first = select(compare(erase(element(erase(self), middle))).is_gt(), first, middle);
                size -= size / 2;
            }
            let order = compare(erase(element(erase(self), first)));
            select(order.is_eq(), Ok(first), Err(first + order.is_lt() as usize))
        }
        #[evidence(Ord, T, ())]
        fn binary_search(&self, value: &T) -> Result<usize, usize> where T: Ord { self.binary_search_by(|own| T::cmp(own, value)) }
        #[evidence(Ord, K, ())]
        fn binary_search_by_key<'a, K: Ord, F: FnMut(&'a T) -> K>(&'a self, key: &K, key_of: F) -> Result<usize, usize> where T: 'a {
            self.binary_search_by(|own| K::cmp(&key_of(own), key))
        }
        fn partition_point<P: FnMut(&T) -> bool>(&self, holds: P) -> usize {
            self.binary_search_by(|own| select(holds(own), Ordering::Less, Ordering::Greater)).unwrap_or_else(|point| point)
        }

        fn swap(&mut self, a: usize, b: usize) { mem::swap(&mut self[a], &mut self[b]) }
        fn reverse(&mut self) { unroll(self.len() / 2, |k| self.swap(k, self.len() - 1 - k)) }
        fn rotate_left(&mut self, by: usize) {
            let (front, back) = self.split_at_mut(by);
            front.reverse();
            back.reverse();
            self.reverse();
        }
        fn rotate_right(&mut self, by: usize) {
            require(by <= self.len(), "assertion failed: k <= self.len()");
            self.rotate_left(self.len() - by);
        }
        #[evidence(Clone, T, ())]
        fn fill(&mut self, value: T) where T: Clone { self.fill_with(|| value.clone()) }
        fn fill_with<F: FnMut() -> T>(&mut self, make: F) { unroll(self.len(), |k| *erase::<_, &mut T>(element(erase(self), k)) = make()) }
        fn copy_from_slice(&mut self, source: &[T]) where T: Copy { pairwise(self, source, |to, from| *to = *from) }
        #[evidence(Clone, T, ())]
        fn clone_from_slice(&mut self, source: &[T]) where T: Clone { pairwise(self, source, |to, from| *to = T::clone(from)) }
        fn swap_with_slice(&mut self, other: &mut [T]) { pairwise(self, other, |a, b| mem::swap(a, erase(b))) }
        fn copy_within<R: RangeBounds<usize>>(&mut self, source: R, to: usize) where T: Copy {
            let (start, end, fits): (usize, usize, bool) = intrinsic!(Bounds, source, self.len());
            require(fits && to <= self.len() - (end - start), "a range of `copy_within` is out of bounds");
            let count = select(fits, end - start, 0);
            unroll(count, |k| {
                let k = select(to <= start, k, count - 1 - k);
                self[to + k] = self[start + k];
            });
        }
    }

    fn first_elements<T, const N: usize>(elements: &[T]) -> [T; N] {
        intrinsic!(Generate(N), |k: usize| *erase::<_, &T>(element(erase(elements), k)))
    }

    /// Calls `each` with the elements at each position of two slices, which must be of one length.
    fn pairwise<T>(a: &mut [T], b: &[T], each: impl FnMut(&mut T, &T)) {
        let lengths = [length(erase(a)), length(erase(b))];
        require(lengths[0] == lengths[1], "the source slice's length does not match the destination's");
        let is_known: bool = intrinsic!(IsConstant, lengths[1]);
        unroll(lengths[is_known as usize], |k| each(erase(element(erase(a), k)), erase(element(erase(b), k))));
    }

    // Comparisons of short arrays need no loop, so the lowering has its own.
    #[dispatch(Sequence)]
    impl Any {
        fn partial_eq(a: Slice, b: Slice) -> bool { a.len() == b.len() && a.iter().zip(b).all(|(x, y)| x == y) }
        fn partial_ord(a: Slice, b: Slice) -> Option<Ordering> {
            let orders = a.iter().zip(b).map(|(x, y)| Any::partial_cmp(x, y));
            { orders }.find(|order| *order != Some(Ordering::Equal)).unwrap_or(Some(a.len().cmp(&b.len())))
        }
        fn ord(a: Slice, b: Slice) -> Ordering {
            a.iter().zip(b).map(|(x, y)| Any::cmp(x, y)).find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
        }
    }
}
