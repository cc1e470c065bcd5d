//! Structured control flow, for anything that emits through a [`MirBuilder`].

use amp_core::ir::{Op, Type};

use crate::mir::{Join, MirBuilder, VReg};

pub(crate) trait Emitter<'a>: Sized {
    fn code(&mut self) -> &mut MirBuilder<'a>;

    /// Runs `hot` if all `tests` hold, else `cold`, and gives the registers of whichever ran. The
    /// cold path lies apart from the rest.
    fn either(
        &mut self,
        tests: &[VReg],
        hot: impl FnOnce(&mut Self) -> Vec<VReg>,
        cold: impl FnOnce(&mut Self) -> Vec<VReg>,
    ) -> Vec<VReg> {
        let code = self.code();
        let (mut invariant, mut tests): (Vec<_>, Vec<_>) = tests
            .iter()
            .filter(|&&test| !code.is_known_to_hold(test))
            .partition(|&&test| code.is_invariant(test));
        invariant.sort_by_key(|&test| code.depth(test));
        tests.push(code.all_of(&invariant));
        if tests.iter().all(|&test| code.is_known_to_hold(test)) {
            return hot(self);
        }
        let (mut failed, mut done, was_cold) = (Join::default(), Join::default(), code.is_cold());
        code.open_scope();
        for &test in &tests {
            code.jump_unless(test, &mut failed, &[]);
            code.assume(test);
        }
        let registers = hot(self);
        let code = self.code();
        code.jump(&mut done, &registers);
        code.close_scope();

        code.open_scope();
        code.land(failed, &mut []);
        code.set_cold(true);
        let mut registers = cold(self);
        let code = self.code();
        code.close_scope();
        code.land(done, &mut registers);
        code.set_cold(was_cold);
        registers
    }

    /// [`Self::either`] for paths that give nothing.
    fn choose_path(
        &mut self,
        tests: &[VReg],
        hot: impl FnOnce(&mut Self),
        cold: impl FnOnce(&mut Self),
    ) {
        self.either(tests, giving_nothing(hot), giving_nothing(cold));
    }

    /// Runs `stop`, which does not come back, unless all `tests` hold.
    fn require(&mut self, tests: &[VReg], stop: impl FnOnce(&mut Self)) {
        self.choose_path(tests, |_| {}, stop);
        tests.iter().for_each(|&test| self.code().assume(test));
    }

    /// The registers of `body` if `condition` holds, and else `otherwise`. Neither way is cold.
    fn when(
        &mut self,
        condition: VReg,
        otherwise: &[VReg],
        body: impl FnOnce(&mut Self) -> Vec<VReg>,
    ) -> Vec<VReg> {
        let mut done = Join::default();
        self.code().jump_unless(condition, &mut done, otherwise);
        self.code().open_scope();
        let mut registers = body(self);
        self.code().close_scope();
        self.code().land(done, &mut registers);
        registers
    }

    /// Runs `body` at `start`, and at each `step` after that which is before `end`.
    fn count_up(
        &mut self,
        [start, end]: [VReg; 2],
        step: usize,
        body: impl FnOnce(&mut Self, VReg),
    ) {
        let position = self.code().begin_loop(&[start])[0];
        body(self, position);
        let code = self.code();
        let next = code.scalar_with(Op::Add, Type::U32, position, step as i64);
        let (goes_on, mut done) = (code.test(Op::Lt, Type::U32, next, end), Join::default());
        code.jump_unless(goes_on, &mut done, &[]);
        code.end_loop(&[next]);
        code.land(done, &mut []);
    }
}

impl<'a> Emitter<'a> for MirBuilder<'a> {
    fn code(&mut self) -> &mut Self {
        self
    }
}

/// `body` in the form of one that gives registers.
pub(crate) fn giving_nothing<E>(body: impl FnOnce(&mut E)) -> impl FnOnce(&mut E) -> Vec<VReg> {
    |emitter| {
        body(emitter);
        Vec::new()
    }
}
