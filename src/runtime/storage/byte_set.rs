//! Sets of a storage's bytes, whose size does not grow with the rows of a section.
//!
//! A set is a sorted list of [`Segment`]s. A segment is a whole range, or the bytes of a range that
//! match a repeating pattern, and a pattern is itself a set. So a column of a matrix is one segment,
//! as is a block of a volume, and two of them combine in the time that their patterns take.

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use amp_core::device::Rows;
use smallvec::SmallVec;

/// Segments that can be walked more than once.
pub(crate) trait Segments: Iterator<Item = Segment> + Clone {}

impl<I: Iterator<Item = Segment> + Clone> Segments for I {}

/// One with a pattern is longer than its period, so only one without can be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Segment {
    range: Range<usize>,
    pattern: Option<PeriodicSet>,
}

/// Matches the byte `x` if `(x + phase) % period` is in `bytes`, which is neither none nor all.
#[derive(Clone, Debug, PartialEq, Eq)]
struct PeriodicSet {
    period: usize,
    phase: usize,
    bytes: Arc<ByteSet>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct ByteSet {
    /// By their starts. None is empty, no two overlap, and those that touch differ in pattern.
    segments: BTreeMap<usize, Segment>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Change {
    Add,
    Subtract,
}

type Sink<'a> = &'a mut dyn FnMut(Segment);

impl From<Range<usize>> for Segment {
    #[inline]
    fn from(range: Range<usize>) -> Self {
        Self { range, pattern: None }
    }
}

impl Segment {
    /// `length` bytes at `offset`, repeated along each of `axes`, from the innermost. An axis is a
    /// count of at least 2, and a stride that leaves a gap.
    pub(super) fn strided(offset: usize, length: usize, axes: &[(usize, usize)]) -> Self {
        let mut segment = Self::from(0..length);
        for &(count, period) in axes {
            let range = 0..(count - 1) * period + segment.range.end;
            let bytes = Arc::new(ByteSet::from_iter([segment]));
            segment = Self { range, pattern: Some(PeriodicSet { period, phase: 0, bytes }) };
        }
        let mut segment = segment.moved(0, offset);
        // With one phase for all, equal patterns compare equal, and their segments can join.
        if let Some(PeriodicSet { period, .. }) = segment.pattern {
            let bytes = Arc::new(segment.set_over(0..period));
            segment.pattern = Some(PeriodicSet { period, phase: 0, bytes });
        }
        segment
    }

    /// Whether the two have a byte in common.
    pub(super) fn intersects(&self, other: &Self) -> bool {
        let mut found = false;
        match (&self.pattern, &other.pattern) {
            (None, _) => other.clip(&self.range, &mut |_| found = true),
            (_, None) => self.clip(&other.range, &mut |_| found = true),
            _ => {
                let own = ByteSet::from_iter([self.clone()]);
                found = !own.present(std::iter::once(other.clone())).is_empty();
            }
        }
        found
    }

    fn period(&self) -> usize {
        self.pattern.as_ref().map_or(1, |pattern| pattern.period)
    }

    /// The same bytes, once the byte `from` has moved to `to`.
    fn moved(mut self, from: usize, to: usize) -> Self {
        self.range = self.range.start - from + to..self.range.end - from + to;
        if let Some(PeriodicSet { period, phase, .. }) = &mut self.pattern {
            *phase = (*phase + from + *period - to % *period) % *period;
        }
        self
    }

    /// Gives its bytes inside `range`, in order.
    fn clip(&self, range: &Range<usize>, sink: Sink<'_>) {
        self.over(self.range.start.max(range.start)..self.range.end.min(range.end), sink);
    }

    /// Gives the bytes of `range` that its pattern matches, in order.
    fn over(&self, range: Range<usize>, sink: Sink<'_>) {
        match &self.pattern {
            Some(pattern) if range.len() <= pattern.period => pattern.unroll(range, sink),
            _ if range.is_empty() => {}
            pattern => sink(Self { range, pattern: pattern.clone() }),
        }
    }

    fn set_over(&self, range: Range<usize>) -> ByteSet {
        let mut set = ByteSet::default();
        self.over(range, &mut |part| set.insert(part));
        set
    }

    /// Gives its range after the change by `other`, whose range covers that and which has a pattern.
    fn changed(self, change: Change, other: &Self, sink: Sink<'_>) {
        if self.pattern.is_none() && change == Change::Add {
            return sink(self);
        }
        let (range, period) = (self.range.clone(), lcm(self.period(), other.period()));
        if period < range.len() {
            let mut bytes = self.set_over(0..period);
            other.over(0..period, &mut |part| bytes.change(change, part));
            if bytes.covers(0..period) {
                sink(range.into());
            } else if !bytes.is_empty() {
                let pattern = Some(PeriodicSet { period, phase: 0, bytes: Arc::new(bytes) });
                sink(Self { range, pattern });
            }
            return;
        }
        // The two do not repeat together in this range. The one with fewer periods is unrolled.
        let mut bytes = ByteSet::default();
        match (&self.pattern, &other.pattern) {
            (Some(own), Some(theirs)) if own.period > theirs.period => {
                own.unroll(range.clone(), &mut |part| bytes.insert(part));
                other.over(range, &mut |part| bytes.change(change, part));
            }
            (_, theirs) => {
                let theirs = theirs.as_ref().expect("the other segment has a pattern");
                bytes.insert(self);
                theirs.unroll(range, &mut |part| bytes.change(change, part));
            }
        }
        bytes.segments.into_values().for_each(sink);
    }

    fn append_rows(&self, list: &mut Vec<Rows>) {
        let Some(PeriodicSet { period, .. }) = self.pattern else {
            return list.push(Rows::run(self.range.clone()));
        };
        let (start, count) = (self.range.start, self.range.len() / period);
        for rows in self.set_over(start..start + period).rows() {
            if rows.count <= count {
                list.extend(rows.runs().map(|run| Rows {
                    count,
                    stride: period,
                    ..Rows::run(run)
                }));
            } else {
                list.extend((0..count).map(|k| Rows { offset: rows.offset + k * period, ..rows }));
            }
        }
        self.over(start + count * period..self.range.end, &mut |rest| rest.append_rows(list));
    }
}

impl PeriodicSet {
    /// Gives the bytes of `range` that it matches, period by period.
    fn unroll(&self, range: Range<usize>, sink: Sink<'_>) {
        let mut position = range.start;
        while position < range.end {
            let first = (position + self.phase) % self.period;
            let window = first..self.period.min(first + (range.end - position));
            for segment in self.bytes.touching(&window) {
                segment.clip(&window, &mut |part| sink(part.moved(first, position)));
            }
            position += window.len();
        }
    }
}

fn lcm(a: usize, b: usize) -> usize {
    let (mut divisor, mut rest) = (a, b);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    (a / divisor).saturating_mul(b)
}

impl ByteSet {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Segments {
        self.segments.values().cloned()
    }

    /// Its bytes, each once, in no particular order.
    pub(crate) fn rows(&self) -> Vec<Rows> {
        let mut list = Vec::new();
        self.segments.values().for_each(|segment| segment.append_rows(&mut list));
        list
    }

    /// Whether it has all of `range` in one piece.
    pub(super) fn covers(&self, range: Range<usize>) -> bool {
        let last = self.segments.range(..=range.start).next_back();
        last.is_some_and(|(_, last)| last.pattern.is_none() && range.end <= last.range.end)
    }

    #[inline]
    pub(crate) fn overlaps(&self, mut others: impl Segments) -> bool {
        !self.is_empty() && others.any(|other| self.intersects(&other))
    }

    fn intersects(&self, other: &Segment) -> bool {
        self.touching(&other.range).any(|own| own.intersects(other))
    }

    /// The bytes of `others` that are in the set.
    pub(crate) fn present(&self, others: impl Segments) -> Self {
        if self.is_empty() {
            return Self::default();
        }
        let mut present = Self::from_iter(others);
        present.subtract(self.absent(present.iter()).iter());
        present
    }

    /// The bytes of `others` that are not in the set.
    pub(crate) fn absent(&self, others: impl Segments) -> Self {
        let mut absent = Self::default();
        for other in others.filter(|other| !self.covers(other.range.clone())) {
            let touching = self.touching(&other.range).cloned();
            absent.change(Change::Add, other);
            absent.subtract(touching);
        }
        absent
    }

    pub(crate) fn add(&mut self, others: impl Iterator<Item = Segment>) {
        others.for_each(|other| self.change(Change::Add, other));
    }

    pub(crate) fn subtract(&mut self, others: impl Iterator<Item = Segment>) {
        if !self.is_empty() {
            others.for_each(|other| self.change(Change::Subtract, other));
        }
    }

    fn change(&mut self, change: Change, other: Segment) {
        let range = other.range.clone();
        if range.is_empty() || (change == Change::Add && self.covers(range.clone())) {
            return;
        }
        if other.pattern.is_none() {
            self.cut(&range, &mut drop);
            if change == Change::Add {
                self.insert(other);
            }
            return;
        }
        let mut old = SmallVec::<[Segment; 4]>::new();
        self.cut(&range, &mut |part| old.push(part));
        let mut gap = range.start;
        for part in old.into_iter().map(Some).chain([None]) {
            if change == Change::Add {
                let end = part.as_ref().map_or(range.end, |part| part.range.start);
                other.over(gap..end, &mut |new| self.insert(new));
            }
            if let Some(part) = part {
                gap = part.range.end;
                part.changed(change, &other, &mut |new| self.insert(new));
            }
        }
    }

    /// Takes out its bytes inside `range`, and gives them in order.
    fn cut(&mut self, range: &Range<usize>, sink: Sink<'_>) {
        let first = |set: &Self| set.touching(range).next().map(|first| first.range.start);
        while let Some(old) = first(self).and_then(|start| self.segments.remove(&start)) {
            old.clip(range, sink);
            for rest in [0..range.start, range.end..usize::MAX] {
                old.clip(&rest, &mut |part| self.insert(part));
            }
        }
    }

    /// Adds a segment whose range overlaps no other's.
    fn insert(&mut self, mut segment: Segment) {
        let Range { start, end } = segment.range;
        if let Some(after) =
            self.segments.get(&end).filter(|after| after.pattern == segment.pattern)
        {
            segment.range.end = after.range.end;
            self.segments.remove(&end);
        }
        match self.segments.range_mut(..start).next_back() {
            Some((_, before)) if before.range.end == start && before.pattern == segment.pattern => {
                before.range.end = segment.range.end;
            }
            _ => _ = self.segments.insert(start, segment),
        }
    }

    /// The segments whose ranges overlap `range`, in order.
    fn touching(&self, range: &Range<usize>) -> impl Iterator<Item = &Segment> + use<'_> {
        let last_before = self.segments.range(..=range.start).next_back();
        let first = last_before.filter(|(_, last)| last.range.end > range.start);
        let start = first.filter(|_| !range.is_empty()).map_or(range.start, |(&start, _)| start);
        self.segments.range(start..range.end).map(|(_, segment)| segment)
    }
}

impl FromIterator<Segment> for ByteSet {
    fn from_iter<I: IntoIterator<Item = Segment>>(segments: I) -> Self {
        let mut set = Self::default();
        set.add(segments.into_iter());
        set
    }
}

#[cfg(test)]
mod tests {
    use std::iter::once;

    use super::*;

    /// A segment inside the first 128 bytes, and a bit for each of its bytes.
    fn random(rng: &mut fastrand::Rng) -> (Segment, u128) {
        loop {
            let (offset, length) = (rng.usize(0..64), 1 + rng.usize(0..3) * rng.usize(0..12));
            let (mut axes, mut span) = (Vec::new(), length);
            let mut starts = vec![offset];
            for _ in 0..rng.usize(0..4) {
                let (count, stride) = (rng.usize(2..12), span + rng.usize(1..5));
                let steps = (0..count).map(|step| step * stride);
                starts = steps.flat_map(|step| starts.iter().map(move |s| s + step)).collect();
                span += (count - 1) * stride;
                axes.push((count, stride));
            }
            if offset + span <= 128 {
                let bytes = starts.iter().flat_map(|&start| start..start + length);
                return (Segment::strided(offset, length, &axes), bytes.map(|x| 1 << x).sum());
            }
        }
    }

    fn bits(set: &ByteSet) -> u128 {
        set.rows().into_iter().flat_map(Rows::runs).flatten().fold(0, |bits, byte| {
            assert_eq!(bits >> byte & 1, 0, "the rows have the byte {byte} twice");
            bits | 1 << byte
        })
    }

    #[test]
    fn random_sets_agree_with_a_bit_mask() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..1500 {
            let (mut set, mut mask) = (ByteSet::default(), 0);
            for _ in 0..8 {
                let (segment, other) = random(&mut rng);
                let segments = once(segment);
                assert_eq!(set.overlaps(segments.clone()), mask & other != 0);
                assert_eq!(bits(&set.present(segments.clone())), mask & other);
                assert_eq!(bits(&set.absent(segments.clone())), other & !mask);
                if rng.usize(0..5) < 3 {
                    set.add(segments);
                    mask |= other;
                } else {
                    set.subtract(segments);
                    mask &= !other;
                }
                assert_eq!((bits(&set), set.is_empty()), (mask, mask == 0));
            }
        }
    }

    #[test]
    fn sections_take_the_same_room_whatever_their_rows() {
        let size = |rows: usize| {
            let mut set = ByteSet::from_iter([Segment::from(0..rows * 36)]);
            // In planes of 3 by 3 words: a column, a block, and a line through all planes.
            set.subtract(once(Segment::strided(4, 4, &[(3 * rows, 12)])));
            set.subtract(once(Segment::strided(16, 8, &[(2, 12), (rows, 36)])));
            set.add(once(Segment::strided(4, 4, &[(rows, 36)])));
            assert_eq!(set.rows().into_iter().map(Rows::bytes).sum::<usize>(), 20 * rows);
            (set.segments.len(), set.rows().len())
        };
        assert_eq!(size(100), size(100_000_000));
    }

    #[test]
    fn all_columns_make_one_range() {
        let column = |x: usize| Segment::strided(4 * x, 4, &[(1000, 400)]);
        let set = ByteSet::from_iter((0..100).map(|x| column(x * 37 % 100)));
        assert_eq!(set.rows(), [Rows::run(0..400_000)]);
    }
}
