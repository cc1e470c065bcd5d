//! MachFunction that is seldom run, and lies apart from the rest: faults, and the slow way to do a step.

use amp_core::ir::Op;

use super::{Lanes, Purpose};
use crate::{
    mir::{Join, VReg},
    ssa::{Body, Message, Node},
};

impl<'a> Lanes<'a> {
    /// Both arms only compute, so the active lanes need not be set apart.
    pub(super) fn rare_branch(
        &mut self,
        condition: Node,
        rare: &'a Body,
        usual: &'a Body,
        results: &[Node],
    ) {
        let is_needed = match self.divergence[condition].is_uniform() {
            true => self.scalar(condition, 0),
            false => {
                let lanes = self.mask_where(condition, true);
                self.code.any_lane(&lanes)
            }
        };
        let (is_usual, usual) = (self.code.not(is_needed), self.body(usual).unwrap_or_default());
        let unmended = self.pack(usual, results);
        let mend = |this: &mut Self| {
            let mended = this.body(rare).unwrap_or_default();
            let mut registers = this.pack(mended, results);
            if !this.divergence[condition].is_uniform() {
                let (masks, mut position) = (this.masks(condition), 0);
                for &result in results {
                    let count = this.ty(result).words() as usize * masks.len();
                    let (new, old) = (&mut registers[position..][..count], &unmended[position..]);
                    this.blend_parts(this.ty(result), &masks, new, old);
                    position += count;
                }
            }
            registers
        };
        let registers = self.either(&[is_usual], |_| unmended.clone(), mend);
        self.unpack(results.iter().copied(), &registers);
    }

    pub(super) fn check(&mut self, condition: Node, message: &Message) {
        // Such a check mostly holds by its uniform term, as that for a division's overflow does.
        let uniform_term = match self.function[condition].applied() {
            Some((Op::Or, terms)) => terms.iter().find(|&&term| self.divergence[term].is_uniform()),
            _ => None,
        };
        let Some(&term) = uniform_term else { return self.check_all(condition, message) };
        let holds = self.scalar(term, 0);
        self.either(
            &[holds],
            |_| Vec::new(),
            |this| {
                this.check_all(condition, message);
                Vec::new()
            },
        );
    }

    fn check_all(&mut self, condition: Node, message: &Message) {
        let (holds, failing) = if self.divergence[condition].is_uniform() {
            (self.scalar(condition, 0), self.mask())
        } else {
            let failing = self.mask_where(condition, false);
            let any = self.code.any_lane(&failing);
            (self.code.not(any), failing)
        };
        self.require(&[holds], |this| this.stop_with(Purpose::Fault, message, &failing));
    }

    /// Runs `usual` if all `tests` hold, else `cold`, and gives the registers of whichever ran.
    pub(super) fn either(
        &mut self,
        tests: &[VReg],
        usual: impl FnOnce(&mut Self) -> Vec<VReg>,
        cold: impl FnOnce(&mut Self) -> Vec<VReg>,
    ) -> Vec<VReg> {
        let (mut invariant, mut tests): (Vec<_>, Vec<_>) = tests
            .iter()
            .filter(|&&test| !self.code.is_known_to_hold(test))
            .partition(|&&test| self.code.is_invariant(test));
        invariant.sort_by_key(|&test| self.code.depth(test));
        tests.push(self.all_of(&invariant));
        if tests.iter().all(|&test| self.code.is_known_to_hold(test)) {
            return usual(self);
        }
        let (mut failed, mut done, was_cold) =
            (Join::default(), Join::default(), self.code.is_cold());
        self.code.open_scope();
        for &test in &tests {
            self.code.jump_unless(test, &mut failed, &[]);
            self.code.assume(test);
        }
        let registers = usual(self);
        self.code.jump(&mut done, &registers);
        self.code.close_scope();

        self.code.open_scope();
        self.code.land(failed, &mut []);
        self.code.set_cold(true);
        let mut registers = cold(self);
        self.code.close_scope();
        self.code.land(done, &mut registers);
        self.code.set_cold(was_cold);
        registers
    }

    /// Runs `stop`, which does not come back, unless all `tests` hold.
    pub(super) fn require(&mut self, tests: &[VReg], stop: impl FnOnce(&mut Self)) {
        self.either(
            tests,
            |_| Vec::new(),
            |this| {
                stop(this);
                Vec::new()
            },
        );
        tests.iter().for_each(|&test| self.code.assume(test));
    }
}
