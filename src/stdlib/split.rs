//! The methods that cut a slice where its elements say.

use std::slice;

use amp_macros::library;

use super::{iter::sources, primitives::erase};

library! {
    /// The parts of `whole`. `cut` gives the first part of what is left, and the rest if there is any.
    fn parts<'a, T: 'a, R>(mut whole: Option<&'a [T]>, cut: impl FnMut(&'a [T]) -> (&'a [T], Option<&'a [T]>)) -> R {
        erase(sources::from_fn(move || {
            let (part, rest) = cut(whole?);
            whole = rest;
            Some(part)
        }))
    }

    fn unless_empty<T>(whole: &[T]) -> Option<&[T]> { (!whole.is_empty()).then_some(whole) }

    fn around<T>(whole: &[T], separator: Option<usize>) -> (&[T], Option<&[T]>) {
        (&whole[..separator.unwrap_or(whole.len())], separator.map(|at| &whole[at + 1..]))
    }

    fn after<T>(whole: &[T], length: usize) -> (&[T], Option<&[T]>) { (&whole[..length], unless_empty(&whole[length..])) }

    impl<T> SplitMethods for [T] {
        fn split<F: FnMut(&T) -> bool>(&self, is_separator: F) -> slice::Split<'_, T, F> {
            parts(Some(self), move |rest| around(rest, rest.iter().position(|own| is_separator(own))))
        }
        fn splitn<F: FnMut(&T) -> bool>(&self, mut count: usize, is_separator: F) -> slice::SplitN<'_, T, F> {
            parts((count > 0).then_some(self), move |rest| {
                count -= 1;
                around(rest, if count == 0 { None } else { rest.iter().position(|own| is_separator(own)) })
            })
        }
        fn split_inclusive<F: FnMut(&T) -> bool>(&self, is_last: F) -> slice::SplitInclusive<'_, T, F> {
            parts(unless_empty(self), move |rest| after(rest, rest.iter().position(|own| is_last(own)).map_or(rest.len(), |at| at + 1)))
        }
        fn chunk_by<F: FnMut(&T, &T) -> bool>(&self, belong_together: F) -> slice::ChunkBy<'_, T, F> {
            parts(unless_empty(self), move |rest| {
                after(rest, rest.windows(2).position(|pair| !belong_together(&pair[0], &pair[1])).map_or(rest.len(), |at| at + 1))
            })
        }
        fn strip_prefix(&self, start: &[T]) -> Option<&[T]> where T: PartialEq { self.starts_with(start).then(|| &self[start.len()..]) }
        fn strip_suffix(&self, end: &[T]) -> Option<&[T]> where T: PartialEq { self.ends_with(end).then(|| &self[..self.len() - end.len()]) }
    }

    impl TrimMethods for [u8] {
        fn trim_ascii_start(&self) -> &[u8] { &self[self.iter().position(|byte| !byte.is_ascii_whitespace()).unwrap_or(self.len())..] }
        fn trim_ascii_end(&self) -> &[u8] { &self[..self.iter().rposition(|byte| !byte.is_ascii_whitespace()).map_or(0, |at| at + 1)] }
        fn trim_ascii(&self) -> &[u8] { self.trim_ascii_start().trim_ascii_end() }
    }
}
