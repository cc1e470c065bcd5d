//! A kernel's integers as expressions of a launch's arguments, which the host evaluates on intervals.

use std::ops::Range;

use amp_core::{
    analysis::Interval,
    device::Launch,
    ir::{Constant, Id, Op, Type},
};
use smallvec::SmallVec;

/// The position of a [`LaunchTerm`]. Its operands come before it.
pub(super) type TermId = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum LaunchTerm {
    Constant(Constant),
    Parameter {
        argument: usize,
        shift: u32,
        ty: Type,
    },
    Id(Id, usize),
    Extent {
        view: usize,
        axis: usize,
    },
    Apply {
        op: Op,
        from: Type,
        to: Type,
        operands: SmallVec<[TermId; 3]>,
    },
    /// What the host cannot know, such as a loaded value.
    Unknown(Type),
    Either(TermId, TermId),
    /// The same number, where a branch has shown how it compares with `other`.
    Compared {
        number: TermId,
        relation: Relation,
        other: TermId,
    },
    /// A variable at the start of each iteration of a loop. `next` comes after it.
    Induction {
        first: TermId,
        next: TermId,
        trend: Trend,
        ty: Type,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Relation {
    Below,
    AtMost,
    Above,
    AtLeast,
    Differs,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Trend {
    /// A guess that it is never below its first value. Each evaluation checks that.
    Rising,
    /// The same for above.
    Falling,
    /// A guess that it rises by this much and never wraps.
    Stepping(u32),
    /// It rises by one, and the loop ends when it equals this.
    UpTo(TermId),
}

/// By node, what it may be. `None` stands in code that the launch cannot reach.
pub(super) type Intervals = SmallVec<[Option<Interval>; 16]>;

impl LaunchTerm {
    pub(super) fn operands_mut(&mut self) -> SmallVec<[&mut TermId; 3]> {
        match self {
            Self::Apply { operands, .. } => operands.iter_mut().collect(),
            Self::Either(a, b) | Self::Compared { number: a, other: b, .. } => {
                [a, b].into_iter().collect()
            }
            Self::Induction { first, trend: Trend::UpTo(last), next, .. } => {
                [first, last, next].into()
            }
            Self::Induction { first, next, .. } => [first, next].into_iter().collect(),
            _ => SmallVec::new(),
        }
    }

    pub(super) fn operands(&self) -> SmallVec<[TermId; 3]> {
        self.clone().operands_mut().into_iter().map(|node| *node).collect()
    }
}

#[derive(Default)]
pub(super) struct TermGraph {
    pub(super) terms: Vec<LaunchTerm>,
}

impl TermGraph {
    /// The part that `roots` depend on. They get their positions in it.
    pub(super) fn slice<'a>(&self, roots: impl Iterator<Item = &'a mut TermId>) -> Self {
        let roots: Vec<_> = roots.collect();
        let mut is_needed = vec![false; self.terms.len()];
        let mut pending: Vec<_> = roots.iter().map(|root| **root).collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_needed[node], true) {
                pending.extend(self.terms[node].operands());
            }
        }
        let kept: Vec<_> = (0..self.terms.len()).filter(|&node| is_needed[node]).collect();
        let mut terms: Vec<_> = kept.iter().map(|&node| self.terms[node].clone()).collect();
        let operands = terms.iter_mut().flat_map(LaunchTerm::operands_mut);
        let renumber = |node: &mut TermId| *node = kept.partition_point(|other| other < node);
        operands.for_each(renumber);
        roots.into_iter().for_each(renumber);
        Self { terms }
    }

    /// What each node may be in the items of `launch` that lie in `items` along each axis.
    #[inline]
    pub(super) fn evaluate<M>(
        &self,
        launch: &Launch<'_, M>,
        items: impl Fn(usize) -> Range<i32>,
    ) -> Intervals {
        /// One wrong guess may refute the next, so after this many passes all are given up.
        const PASSES: usize = 3;
        let mut refuted = Vec::new();
        for pass in 1.. {
            let (mut results, mut guesses) = (Intervals::new(), SmallVec::<[_; 4]>::new());
            let is_refuted = |node| pass > PASSES || refuted.binary_search(&node).is_ok();
            for (node, term) in self.terms.iter().enumerate() {
                results.push(match *term {
                    LaunchTerm::Induction { ty, .. } if is_refuted(node) => Some(Interval::any(ty)),
                    LaunchTerm::Compared { number, .. } => evaluate(term, &results, launch, &items)
                        .and_then(|Interval { low, high }| {
                            let high =
                                self.last_step(number, high, &results, is_refuted).unwrap_or(high);
                            (low <= high).then(|| Interval::new(low, high))
                        }),
                    LaunchTerm::Induction { next, trend, .. }
                        if !matches!(trend, Trend::UpTo(_)) =>
                    {
                        guesses.push((node, next, matches!(trend, Trend::Stepping(_))));
                        evaluate(term, &results, launch, &items)
                    }
                    _ => evaluate(term, &results, launch, &items),
                });
            }
            guesses.retain(|&mut (guess, next, must_rise)| {
                results[guess].zip(results[next]).is_some_and(|(all, next)| {
                    !next.is_within(all) || (must_rise && next.low == all.low)
                })
            });
            if guesses.is_empty() {
                return results;
            }
            refuted.extend(guesses.iter().map(|&(guess, ..)| guess));
            refuted.sort_unstable();
        }
        unreachable!("the last pass guesses nothing")
    }

    /// The greatest value of `number` up to `high`, if it is a counter that takes even steps.
    fn last_step(
        &self,
        mut number: TermId,
        high: i128,
        results: &Intervals,
        is_refuted: impl Fn(TermId) -> bool,
    ) -> Option<i128> {
        while let LaunchTerm::Compared { number: wider, .. } = self.terms[number] {
            number = wider;
        }
        let LaunchTerm::Induction { first, trend: Trend::Stepping(step @ 2..), .. } =
            self.terms[number]
        else {
            return None;
        };
        let first = results[first]?.single()?;
        (!is_refuted(number)).then(|| high - (high - first).rem_euclid(step.into()))
    }
}

#[inline]
fn evaluate<M>(
    term: &LaunchTerm,
    results: &Intervals,
    launch: &Launch<'_, M>,
    items: impl Fn(usize) -> Range<i32>,
) -> Option<Interval> {
    let interval = match *term {
        LaunchTerm::Constant(constant) => Interval::of(constant),
        LaunchTerm::Parameter { argument, shift, ty } => {
            Interval::of(Constant::new(ty, launch.scalars[argument] >> shift))
        }
        LaunchTerm::Id(id, axis) => {
            let (Range { start, end }, size) = (items(axis), *launch.tile.get(axis).unwrap_or(&1));
            match id {
                Id::Global => Interval::new(start, end - 1),
                Id::Local => Interval::new(0, size - 1),
                Id::Tile => Interval::new(start / size, (end - 1) / size),
                Id::TileSize => Interval::new(size, size),
            }
        }
        LaunchTerm::Extent { view, axis } => Interval::of(launch.views[view].extent[axis].into()),
        LaunchTerm::Unknown(ty) => Interval::any(ty),
        LaunchTerm::Either(a, b) => either(results[a], results[b])?,
        LaunchTerm::Apply { op: Op::Select, ref operands, .. } => {
            let (condition, arm) = (results[operands[0]]?, |k: usize| results[operands[k]]);
            either(arm(1).filter(|_| condition.high == 1), arm(2).filter(|_| condition.low == 0))?
        }
        LaunchTerm::Apply { op, from, to, ref operands } => {
            let last = operands.len() - 1;
            let both = [results[operands[0]]?, results[operands[last]]?];
            Interval::apply(op, from, to, &both[..=last])
        }
        LaunchTerm::Compared { number, relation, other } => {
            let (Interval { low, high }, other) = (results[number]?, results[other]?);
            let is_only = |end| i128::from(other.low == end && other.high == end);
            let (low, high) = match relation {
                Relation::Below => (low, high.min(other.high - 1)),
                Relation::AtMost => (low, high.min(other.high)),
                Relation::Above => (low.max(other.low + 1), high),
                Relation::AtLeast => (low.max(other.low), high),
                Relation::Differs => (low + is_only(low), high - is_only(high)),
            };
            Interval::new(low, high)
        }
        LaunchTerm::Induction { first, trend, ty, .. } => {
            let (first, any) = (results[first]?, Interval::any(ty));
            match trend {
                Trend::Rising | Trend::Stepping(_) => Interval::new(first.low, any.high),
                Trend::Falling => Interval::new(any.low, first.high),
                Trend::UpTo(last) => results[last]
                    .filter(|last| first.high <= last.low)
                    .map_or(any, |last| first.join(last)),
            }
        }
    };
    Some(interval)
}

fn either(a: Option<Interval>, b: Option<Interval>) -> Option<Interval> {
    a.into_iter().chain(b).reduce(Interval::join)
}
