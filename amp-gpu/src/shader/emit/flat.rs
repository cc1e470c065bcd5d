//! Control flow that would nest too deeply, such as a long `match` or a run of early returns.
//!
//! Shader languages limit nesting, and llvmpipe silently ignores a condition inside 80 others. So
//! from some depth on, each statement gets a condition of its own, and branches do not nest.

use amp_core::{
    ir::{Op, Statement, Value},
    stack,
};

use super::{
    ShaderEmitter,
    control::{BreakTarget, Leaving, merge},
    function::ShaderValue,
};

/// How many blocks may be open before a body is written flat.
pub(super) const NESTING: usize = 24;

impl ShaderEmitter<'_> {
    /// Runs `body` if `runs` holds.
    pub(super) fn flat_body(&mut self, mut runs: ShaderValue, body: &[Statement]) -> Leaving {
        let mut leaving = Leaving::new();
        for statement in body {
            runs = self.named(runs, "runs");
            let more = stack::ensure(|| self.flat_statement(runs, statement));
            let stays = self.stays(&more);
            runs = self.apply(Op::And, &[runs, stays]);
            merge(&mut leaving, more);
        }
        leaving
    }

    fn flat_statement(&mut self, runs: ShaderValue, statement: &Statement) -> Leaving {
        match statement {
            Statement::Let(..) | Statement::Declare(..) => self.statement(statement),
            Statement::Assign(variable, value) => {
                let (place, _) = self.variables[variable.index()].expect("it has been declared");
                let (old, new) = (self.read(place), self.value(*value));
                let chosen = self.select(runs, new, old).produced_by(new.producer_when_stored());
                self.assign(*variable, chosen);
                Leaving::new()
            }
            Statement::Break(label) if self.is_in_same_loop(BreakTarget::Label(*label)) => {
                let flag = self.flag(BreakTarget::Label(*label));
                let operands = [self.read(flag), runs];
                let has_left = self.apply(Op::Or, &operands);
                self.write(flag, has_left);
                vec![BreakTarget::Label(*label)]
            }
            Statement::Block(label, body) => {
                self.scope(BreakTarget::Label(*label), false, |this| this.flat_body(runs, body))
            }
            Statement::Load { .. } | Statement::Texture(_) | Statement::Atomic { .. } => {
                self.flat_access(runs, statement, statement.results().to_vec())
            }
            Statement::If { condition, then, otherwise }
                if self.barriers.vote(statement, *condition).is_none() =>
            {
                let holds = self.value(*condition);
                let fails = self.apply(Op::Not, &[holds]);
                let [first, second] = [holds, fails].map(|arm| self.apply(Op::And, &[runs, arm]));
                let mut leaving = self.flat_body(first, then);
                merge(&mut leaving, self.flat_body(second, otherwise));
                leaving
            }
            _ => self.when(runs, |this| this.statement(statement)),
        }
    }

    /// The `results` leave their condition through variables.
    fn flat_access(
        &mut self,
        runs: ShaderValue,
        access: &Statement,
        results: Vec<Value>,
    ) -> Leaving {
        let kernel = self.kernel;
        let places: Vec<_> =
            results.iter().map(|&result| self.local("loaded", kernel.type_of(result))).collect();
        self.when(runs, |this| {
            this.statement(access);
            for (&place, &result) in places.iter().zip(&results) {
                this.write(place, this.value(result));
            }
        });
        for (place, result) in places.into_iter().zip(results) {
            let loaded = self.read(place);
            self.define(result, loaded);
        }
        Leaving::new()
    }
}
