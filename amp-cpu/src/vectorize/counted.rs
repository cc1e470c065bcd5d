//! Loops that count up by one.

use amp_core::ir::{Op, Type};

use super::Lanes;
use crate::{
    mir::Size,
    ssa::{Body, Carried, Count, Inst, ROOT},
};

impl<'a> Lanes<'a> {
    /// [`Self::iterations`], which makes use of it if the loop is such a one.
    pub(super) fn any_iterations(&mut self, carried: &[Carried], body: &'a Body) {
        let outer_walks = self.walks.len();
        match Count::new(self.function, carried, body) {
            Some(count) if self.gang.lanes == 1 && runs_to_its_end(body) => {
                return self.iterations_checked_once(&count, carried, body);
            }
            Some(count) if self.gang.lanes > 1 && self.code.can_permute() => {
                self.start_walks(&count, body)
            }
            _ => {}
        }
        self.iterations(carried, body, None);
        self.walks.truncate(outer_walks);
    }

    /// Leaves out the checks that one test of the loop's ends makes needless. If that fails, a copy
    /// with all checks runs. A gang would gain nothing, as it checks beside its vector work.
    fn iterations_checked_once(&mut self, count: &Count<'_>, carried: &[Carried], body: &'a Body) {
        let Carried { node: counter, first } = count.counter;
        let [first, end] = [first, count.end].map(|node| self.scalar(node, 0));
        let iterations = self.code.scalar(Op::Sub, self.ty(counter), end, first);
        self.unpack([counter], &[first]);
        let (mut tests, mut proven) = (Vec::new(), Vec::new());
        for access in body.insts.iter().filter_map(Inst::access) {
            for index in &access.indices {
                if count.raises(index) && !self.is_always_inside(index) {
                    let [start, bound] = [index.node, index.bound].map(|node| self.scalar(node, 0));
                    let ty = Size::of(self.ty(index.node)).unsigned();
                    let room = self.code.scalar(Op::Sub, Type::U64, bound, start);
                    tests.push(self.code.test(Op::Le, ty, start, bound));
                    tests.push(self.code.test(Op::Le, Type::U64, iterations, room));
                    proven.push([index.node, index.bound]);
                }
            }
            if count.walking_index(access).is_some() {
                self.prefetch_run(access);
            }
        }
        let state = self.state.clone();
        let run = |this: &mut Self, proven| {
            (this.state, this.proven) = (state.clone(), proven);
            this.iterations(carried, body, None);
            Vec::new()
        };
        self.either(&tests, |this| run(this, proven), |this| run(this, Vec::new()));
        self.proven.clear();
    }
}

/// Whether it is an innermost loop that only its count or a failure ends.
fn runs_to_its_end(body: &Body) -> bool {
    let (mut exits, mut has_loop) = (Vec::new(), false);
    body.collect_exits(&mut exits);
    body.walk(0, &mut |step, _| has_loop |= matches!(step, Inst::Loop { .. }));
    !has_loop && exits.iter().filter(|&&label| label != ROOT).count() == 1
}
