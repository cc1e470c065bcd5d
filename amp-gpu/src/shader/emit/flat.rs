//! Control flow that would nest too deeply, such as a long `match` or a run of early returns.
//!
//! Shader languages limit nesting, and llvmpipe silently ignores a condition inside 80 others. So
//! from some depth on, each statement gets a condition of its own, and branches do not nest.

use amp_core::ir::{Op, Statement, Value};

use super::{
    Emitter,
    control::{Leaving, merge},
    function::Operand,
};

/// How many blocks may be open before a body is written flat.
pub(super) const NESTING: usize = 24;

impl Emitter<'_> {
    /// Runs `body` if `runs` holds.
    pub(super) fn flat_body(&mut self, mut runs: Operand, body: &[Statement]) -> Leaving {
        let mut leaving = Leaving::new();
        for statement in body {
            runs = self.named(runs, "runs");
            let more = self.flat_statement(runs, statement);
            let stays = self.stays(&more);
            runs = self.apply(Op::And, &[runs, stays]);
            merge(&mut leaving, more);
        }
        leaving
    }

    fn flat_statement(&mut self, runs: Operand, statement: &Statement) -> Leaving {
        match statement {
            Statement::Let(..) | Statement::Declare(..) => self.statement(statement),
            Statement::Load { fields, .. } => {
                self.flat_access(runs, statement, fields.iter().map(|field| field.value).collect())
            }
            Statement::Texture(access) => {
                self.flat_access(runs, statement, access.results().into())
            }
            Statement::Atomic { old, .. } => self.flat_access(runs, statement, vec![*old]),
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
    fn flat_access(&mut self, runs: Operand, access: &Statement, results: Vec<Value>) -> Leaving {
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
