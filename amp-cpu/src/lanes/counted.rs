//! Scalar loops that count up by one. Their bounds are checked once, in front of the loop.
//!
//! A gang shares its checks among many items and does them beside its vector work. One item alone
//! does not.

use amp_core::ir::{Op, Type};

use super::Lanes;
use crate::{
    machine::Size,
    ssa::{Access, Body, Carried, Definition, End, Index, Node, ROOT, Step},
};

/// No index that is worth it takes a longer chain of operations.
const MAX_DEPTH: u32 = 6;

/// A loop that runs until `counter` reaches `end`, unless its item ends.
struct Count {
    counter: Carried,
    end: Node,
    /// Earlier nodes come from outside the loop.
    first_inside: Node,
}

impl<'a> Lanes<'a> {
    /// Runs a loop without the checks that one test of its ends makes needless. If that fails, an
    /// item is about to, and a copy with all checks finds out how.
    pub(super) fn checked_rounds(&mut self, carried: &[Carried], body: &'a Body) {
        let Some(count) = self.count(carried, body) else {
            return self.rounds(carried, body, None);
        };
        let Carried { node: counter, first } = count.counter;
        let [first, end] = [first, count.end].map(|node| self.scalar(node, 0));
        let rounds = self.code.scalar(Op::Sub, self.ty(counter), end, first);
        self.unpack([counter], &[first]);
        let (mut tests, mut proven) = (Vec::new(), Vec::new());
        for access in body.steps.iter().filter_map(Step::access) {
            for index in &access.indices {
                if self.rises(&count, index.node, true) && !self.is_always_inside(index) {
                    let [start, bound] = [index.node, index.bound].map(|node| self.scalar(node, 0));
                    let ty = Size::of(self.ty(index.node)).unsigned();
                    let room = self.code.scalar(Op::Sub, Type::U64, bound, start);
                    tests.push(self.code.test(Op::Le, ty, start, bound));
                    tests.push(self.code.test(Op::Le, Type::U64, rounds, room));
                    proven.push([index.node, index.bound]);
                }
            }
            if self.walks_a_run(&count, access) {
                self.prefetch_run(access);
            }
        }
        let state = self.state.clone();
        let run = |proven| {
            let state = state.clone();
            move |this: &mut Self| {
                (this.state, this.proven) = (state, proven);
                this.rounds(carried, body, None);
                this.proven.clear();
                Vec::new()
            }
        };
        self.either(&tests, run(proven), run(Vec::new()));
    }

    fn count(&self, carried: &[Carried], body: &Body) -> Option<Count> {
        let (End::Next(next), 1) = (&body.end, self.gang.lanes) else { return None };
        let head = body.steps.iter().find(|step| !matches!(step, Step::Compute(_)))?;
        let Step::Guard { stay, exit } = head else { return None };
        let (Op::Lt, &[counter, end]) = self.function[*stay].applied()? else { return None };
        let position = carried.iter().position(|carried| carried.node == counter)?;
        let (Op::Add, &[same, step]) = self.function[next[position]].applied()? else {
            return None;
        };
        let (mut exits, mut has_loop) = (Vec::new(), false);
        body.collect_exits(&mut exits);
        body.walk(0, &mut |_, depth| has_loop |= depth > 0);
        let first_inside = carried.iter().map(|carried| carried.node).min()?;
        let count = Count { counter: carried[position], end, first_inside };
        let is_plain = same == counter
            && self.ty(counter).is_integer()
            && self.function[step].constant().is_some_and(|step| step.bits() == 1)
            && exit.steps.is_empty()
            && exits.iter().filter(|&&label| label != ROOT).count() == 1;
        (is_plain && !has_loop && self.is_fixed(&count, end, MAX_DEPTH)).then_some(count)
    }

    /// Whether `node` is the same in each round, and can be found in front of the loop.
    fn is_fixed(&self, count: &Count, node: Node, depth: u32) -> bool {
        match &self.function[node].definition {
            _ if node < count.first_inside => true,
            Definition::Pinned => false,
            Definition::Apply(_, operands) => {
                depth > 0
                    && self.has_scalar_form(node)
                    && operands.iter().all(|&operand| self.is_fixed(count, operand, depth - 1))
            }
            _ => true,
        }
    }

    /// Whether `node` is one more in each round, but for wrapping around. A sum that is cast might
    /// wrap unseen, so that is only allowed if the cast `is_last`.
    fn rises(&self, count: &Count, node: Node, is_last: bool) -> bool {
        let counter = count.counter.node;
        let is_sum = |a, b| self.is_fixed(count, b, MAX_DEPTH) && self.rises(count, a, false);
        match self.function[node].applied() {
            _ if !self.ty(node).is_integer() || node < counter => false,
            Some((Op::Cast(_), &[a])) => a == counter || is_last && self.rises(count, a, true),
            Some((Op::Add, &[a, b])) => is_sum(a, b) || is_sum(b, a),
            Some((Op::Sub, &[a, b])) => is_sum(a, b),
            _ => node == counter,
        }
    }

    fn walks_a_run(&self, count: &Count, access: &Access) -> bool {
        let is_fixed = |index: &Index| self.is_fixed(count, index.node, MAX_DEPTH);
        let moving = access.indices.iter().position(|index| !is_fixed(index));
        moving.is_some_and(|moving| {
            self.rises(count, access.indices[moving].node, true)
                && access.indices[moving + 1..].iter().all(is_fixed)
        })
    }
}
