//! Sets of words, kept as ranges.

use std::{collections::BTreeMap, ops::Range};

/// Ranges of words that can be walked more than once.
pub(crate) trait Runs: Iterator<Item = Range<usize>> + Clone {}

impl<I: Iterator<Item = Range<usize>> + Clone> Runs for I {}

#[derive(Clone, Debug, Default)]
pub(crate) struct RangeSet {
    /// From each start to its end. No two ranges touch, and none is empty.
    ends: BTreeMap<usize, usize>,
}

impl RangeSet {
    pub(crate) fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub(crate) fn words(&self) -> usize {
        self.iter().map(|range| range.len()).sum()
    }

    pub(crate) fn iter(&self) -> impl Runs {
        self.ends.iter().map(|(&start, &end)| start..end)
    }

    pub(crate) fn overlaps(&self, mut runs: impl Runs) -> bool {
        !self.is_empty() && runs.any(|run| self.last_overlap(&run).is_some())
    }

    /// The words of `runs` that are in the set.
    pub(crate) fn present(&self, runs: impl Runs) -> Self {
        if self.is_empty() {
            return Self::default();
        }
        runs.flat_map(|run| self.within(run)).collect()
    }

    /// The words of `runs` that are not in the set.
    pub(crate) fn absent(&self, runs: impl Runs) -> Self {
        let mut absent = Self::default();
        for run in runs.filter(|run| !self.covers(run)) {
            absent.insert(run.clone());
            absent.subtract(self.within(run));
        }
        absent
    }

    pub(crate) fn add(&mut self, runs: impl Iterator<Item = Range<usize>>) {
        runs.for_each(|run| self.insert(run));
    }

    pub(crate) fn subtract(&mut self, runs: impl Iterator<Item = Range<usize>>) {
        if !self.is_empty() {
            runs.for_each(|run| self.remove(run));
        }
    }

    fn insert(&mut self, mut run: Range<usize>) {
        if self.covers(&run) {
            return;
        }
        while let Some(touching) = self.last_overlap(&(run.start.saturating_sub(1)..run.end + 1)) {
            self.ends.remove(&touching.start);
            run = run.start.min(touching.start)..run.end.max(touching.end);
        }
        self.ends.insert(run.start, run.end);
    }

    fn remove(&mut self, run: Range<usize>) {
        while let Some(old) = self.last_overlap(&run) {
            if old.start < run.start {
                self.ends.insert(old.start, run.start);
            } else {
                self.ends.remove(&old.start);
            }
            if run.end < old.end {
                self.ends.insert(run.end, old.end);
            }
        }
    }

    pub(super) fn covers(&self, run: &Range<usize>) -> bool {
        self.last_overlap(run).is_some_and(|last| last.start <= run.start && run.end <= last.end)
    }

    fn last_overlap(&self, run: &Range<usize>) -> Option<Range<usize>> {
        let (&start, &end) = self.ends.range(..run.end).next_back()?;
        (end > run.start).then_some(start..end)
    }

    /// The parts of the set inside `run`, the last first.
    fn within(&self, run: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        (self.ends.range(..run.end).rev())
            .take_while(move |&(_, &end)| end > run.start)
            .map(move |(&start, &end)| start.max(run.start)..end.min(run.end))
    }
}

impl FromIterator<Range<usize>> for RangeSet {
    fn from_iter<I: IntoIterator<Item = Range<usize>>>(runs: I) -> Self {
        let mut set = Self::default();
        set.add(runs.into_iter());
        set
    }
}

#[cfg(test)]
mod tests {
    use std::iter::once;

    use super::*;

    fn bits(runs: impl Runs) -> u32 {
        runs.flatten().map(|word| 1 << word).sum()
    }

    #[test]
    fn every_small_set_agrees_with_a_bit_mask() {
        const WORDS: usize = 7;
        for mask in 0..1u32 << WORDS {
            let words = (0..WORDS).filter(|word| mask >> word & 1 == 1);
            let set: RangeSet = words.map(|word| word..word + 1).collect();
            for (start, end) in (0..=WORDS).flat_map(|end| (0..end).map(move |start| (start, end)))
            {
                let run = once(start..end);
                let other = bits(run.clone());
                let (mut union, mut difference) = (set.clone(), set.clone());
                union.add(run.clone());
                difference.subtract(run.clone());
                assert_eq!(set.overlaps(run.clone()), mask & other != 0);
                for (set, expected) in [
                    (union, mask | other),
                    (difference, mask & !other),
                    (set.present(run.clone()), mask & other),
                    (set.absent(run), other & !mask),
                ] {
                    assert_eq!(bits(set.iter()), expected);
                    let starts = expected & !(expected << 1);
                    assert_eq!(set.iter().count(), starts.count_ones() as usize);
                }
            }
        }
    }
}
