//! Adds terms to a [`TermGraph`], with what the enclosing branches have shown about them.
//!
//! A node stands for one number wherever it is in scope, so a comparison narrows all its uses.

use std::collections::HashMap;

use amp_core::ir::{Op, Type};

use super::terms::{LaunchTerm, Relation, TermGraph, TermId, Trend};

/// How many nested conditions one branch is searched for.
const CONDITIONS: usize = 32;

#[derive(Default)]
pub(super) struct Symbols {
    pub(super) graph: TermGraph,
    known: HashMap<LaunchTerm, TermId>,
    /// By node, the one that it narrows, or itself.
    roots: Vec<TermId>,
    /// By root, its narrowest form here.
    narrowed: Vec<TermId>,
    /// The forms that those have replaced.
    replaced: Vec<TermId>,
}

impl Symbols {
    /// A number that is no other.
    pub(super) fn fresh(&mut self, term: LaunchTerm) -> TermId {
        let node = self.graph.terms.len();
        self.roots.push(match term {
            LaunchTerm::Compared { number, .. } => self.roots[number],
            _ => node,
        });
        self.narrowed.push(node);
        self.graph.terms.push(term);
        node
    }

    /// A function of its operands, which is the same node each time.
    pub(super) fn pure(&mut self, term: LaunchTerm) -> TermId {
        let node = self.known.get(&term).copied().unwrap_or_else(|| self.fresh(term.clone()));
        self.known.insert(term, node);
        node
    }

    /// The narrowest form of `node`.
    pub(super) fn here(&self, node: TermId) -> TermId {
        let root = self.roots[node];
        if self.narrowed[root] == root { node } else { self.narrowed[root] }
    }

    pub(super) fn mark(&self) -> usize {
        self.replaced.len()
    }

    /// Forgets what has been assumed since `mark`.
    pub(super) fn forget(&mut self, mark: usize) {
        for node in self.replaced.drain(mark..).rev() {
            self.narrowed[self.roots[node]] = node;
        }
    }

    /// Narrows the numbers that `condition` compares.
    pub(super) fn assume(&mut self, condition: TermId, holds: bool) {
        let mut pending = vec![(condition, holds)];
        for _ in 0..CONDITIONS {
            let Some((condition, holds)) = pending.pop() else { return };
            let LaunchTerm::Apply { op, from, ref operands, .. } = self.graph.terms[condition]
            else {
                continue;
            };
            let (a, b) = (operands[0], operands[operands.len() - 1]);
            match (op, holds) {
                (Op::Not, _) => pending.push((a, !holds)),
                (Op::And, true) | (Op::Or, false) => pending.extend([(b, holds), (a, holds)]),
                // These are `&&` and `||`.
                (Op::Select, _) => {
                    let gives_other = |arm: TermId, is_taken_if: bool| match self.graph.terms[arm] {
                        LaunchTerm::Constant(constant) => (constant.bits() != 0) != holds,
                        _ => arm == a && is_taken_if != holds,
                    };
                    if gives_other(b, false) {
                        pending.extend([(operands[1], holds), (a, true)]);
                    } else if gives_other(operands[1], true) {
                        pending.extend([(b, holds), (a, false)]);
                    }
                }
                _ if from.is_integer() => self.compare(op, holds, a, b),
                _ => {}
            }
        }
    }

    fn compare(&mut self, op: Op, holds: bool, a: TermId, b: TermId) {
        use Relation::*;
        let relations = match (op, holds) {
            (Op::Lt, true) | (Op::Ge, false) => [Below, Above],
            (Op::Le, true) | (Op::Gt, false) => [AtMost, AtLeast],
            (Op::Gt, true) | (Op::Le, false) => [Above, Below],
            (Op::Ge, true) | (Op::Lt, false) => [AtLeast, AtMost],
            (Op::Ne, true) | (Op::Eq, false) => [Differs, Differs],
            _ => return,
        };
        let (a, b) = (self.here(a), self.here(b));
        for (relation, (number, other)) in relations.into_iter().zip([(a, b), (b, a)]) {
            let root = self.roots[number];
            // The host knows these exactly.
            if !matches!(
                self.graph.terms[root],
                LaunchTerm::Constant(_) | LaunchTerm::Parameter { .. } | LaunchTerm::Extent { .. }
            ) {
                let narrower = self.pure(LaunchTerm::Compared { number, relation, other });
                self.replaced.push(std::mem::replace(&mut self.narrowed[root], narrower));
            }
        }
    }

    /// Gives `head` its trend, if it has one. It is a variable of a loop that starts as `first` and
    /// goes on as `next`.
    pub(super) fn close_loop(
        &mut self,
        [head, first, next]: [TermId; 3],
        ty: Type,
        nodes_before: usize,
    ) -> Option<Counter> {
        let sum = self.roots[next];
        let LaunchTerm::Apply { op, ref operands, .. } = self.graph.terms[sum] else {
            return None;
        };
        let &[value, step] = &operands[..] else { return None };
        let constant = match self.graph.terms[step] {
            LaunchTerm::Constant(constant) => Some(constant.integer()),
            _ => None,
        };
        let (mut trend, amount) = match op {
            _ if self.roots[value] != head => return None,
            Op::Add if constant.is_some_and(|step| step < 0) => (Trend::Falling, constant),
            Op::Add
                if next == sum
                    && let Some(Ok(step @ 1..)) = constant.map(u32::try_from) =>
            {
                (Trend::Stepping(step), constant)
            }
            Op::Add => (Trend::Rising, constant),
            Op::Sub => (Trend::Falling, constant.map(|step| -step)),
            Op::Mul | Op::Shl => (Trend::Rising, None),
            Op::Div | Op::Shr => (Trend::Falling, None),
            _ => return None,
        };
        let (mut narrowed, mut is_tested, mut ends) = (value, false, false);
        while let LaunchTerm::Compared { number, relation, other } = self.graph.terms[narrowed] {
            // What was there before the loop does not change in it.
            let is_invariant = self.roots[other] < nodes_before;
            match (relation, amount) {
                (Relation::Below, Some(1)) | (Relation::Above, Some(-1)) => ends = true,
                (Relation::Differs, Some(1)) if is_invariant => {
                    (trend, ends) = (Trend::UpTo(self.roots[other]), true);
                }
                _ => {}
            }
            (narrowed, is_tested) = (number, true);
        }
        self.graph.terms[head] = LaunchTerm::Induction { first, next, trend, ty };
        let is_counter = is_tested && matches!(op, Op::Add | Op::Sub);
        is_counter.then_some(Counter { first, value, step, next: sum, ends })
    }
}

/// A variable that a loop tests, and changes by a step in each iteration.
#[derive(Clone, Copy)]
pub(super) struct Counter {
    pub(super) first: TermId,
    /// What it is after it has passed the test.
    pub(super) value: TermId,
    pub(super) step: TermId,
    pub(super) next: TermId,
    /// Whether it ends the loop whatever the arguments.
    pub(super) ends: bool,
}
