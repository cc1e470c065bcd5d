//! Finds barriers that only some items of a tile might reach.
//!
//! A value is *varying* if it may differ within a tile. What is loaded from one address counts as
//! the same for all, since it can differ only through a race.

use super::{Expression, Id, Kernel, Label, SiteId, Space, Statement, Value};
use crate::{Error, Result, ir::Report};

impl Kernel {
    pub(crate) fn check_barriers(&self) -> Result<()> {
        let mut analysis = Analysis {
            kernel: self,
            values: vec![false; self.values.len()],
            variables: vec![false; self.variables.len()],
            declared_at: vec![0; self.variables.len()],
            memories: vec![false; self.memories.len()],
            parted_loops: vec![false; self.labels],
            open: vec![Scope { label: None, is_parted: false }],
            changed: self.tiled,
            divergent_barrier: None,
        };
        while std::mem::take(&mut analysis.changed) {
            analysis.body(&self.body);
        }
        let Some(site) = analysis.divergent_barrier.map(|site| &self.sites[site.index()]) else {
            return Ok(());
        };
        let Report::Fault(kind) = site.report else { unreachable!("a barrier's site is a fault") };
        let (cause, location) = ((site.describe)(&[]), site.location);
        Err(Error::new(
            kind,
            format!(
                "{cause} at {location}: a condition around it, or an earlier `return`, `break` or `continue`, depends on the work-item"
            ),
        ))
    }
}

/// A body that is open.
struct Scope {
    label: Option<Label>,
    /// Whether some of the items that began it may be elsewhere by now.
    is_parted: bool,
}

struct Analysis<'a> {
    kernel: &'a Kernel,
    values: Vec<bool>,
    variables: Vec<bool>,
    /// By variable: how many scopes were open at its declaration.
    declared_at: Vec<usize>,
    /// Whether a local array may hold varying values.
    memories: Vec<bool>,
    /// By label: whether items may leave the loop in different rounds.
    parted_loops: Vec<bool>,
    open: Vec<Scope>,
    changed: bool,
    divergent_barrier: Option<SiteId>,
}

fn raise(flag: &mut bool, value: bool, changed: &mut bool) {
    *changed |= value && !*flag;
    *flag |= value;
}

impl Analysis<'_> {
    fn any_varies(&self, mut values: impl Iterator<Item = Value>) -> bool {
        values.any(|value| self.values[value.index()])
    }

    fn is_parted_from(&self, depth: usize) -> bool {
        self.open[depth..].iter().any(|scope| scope.is_parted)
    }

    fn define(&mut self, value: Value, varies: bool) {
        raise(&mut self.values[value.index()], varies, &mut self.changed);
    }

    fn scope(&mut self, label: Option<Label>, is_parted: bool, body: &[Statement]) -> bool {
        self.open.push(Scope { label, is_parted });
        self.body(body);
        self.open.pop().is_some_and(|scope| scope.is_parted)
    }

    fn body(&mut self, body: &[Statement]) {
        body.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Let(value, expression) => {
                let varies = match expression {
                    Expression::Id(id, _) => matches!(id, Id::Global | Id::Local),
                    Expression::Read(variable) => self.variables[variable.index()],
                    Expression::Apply(_, operands) => self.any_varies(operands.iter().copied()),
                    Expression::Constant(_) | Expression::Parameter(_) | Expression::Extent(..) => {
                        false
                    }
                };
                self.define(*value, varies);
            }
            Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                if matches!(statement, Statement::Declare(..)) {
                    self.declared_at[variable.index()] = self.open.len();
                }
                let varies = self.values[value.index()]
                    || self.is_parted_from(self.declared_at[variable.index()]);
                raise(&mut self.variables[variable.index()], varies, &mut self.changed);
            }
            Statement::Load { address, fields } => {
                let varies =
                    self.any_varies(address.indices()) || self.memories[address.memory.index()];
                fields.iter().for_each(|field| self.define(field.value, varies));
            }
            Statement::Store { address, fields } => {
                let is_local = self.kernel.memories[address.memory.index()].space == Space::Local;
                let varies = self
                    .any_varies(address.indices().chain(fields.iter().map(|field| field.value)))
                    || self.is_parted_from(0);
                raise(
                    &mut self.memories[address.memory.index()],
                    is_local && varies,
                    &mut self.changed,
                );
            }
            Statement::Atomic { old, .. } => self.define(*old, true),
            Statement::Texture(access) => {
                let varies =
                    self.any_varies(access.coordinates.iter().copied().chain([access.level]));
                access.results().iter().for_each(|&value| self.define(value, varies));
            }
            Statement::If { condition, then, otherwise } => {
                for arm in [then, otherwise] {
                    self.scope(None, self.values[condition.index()], arm);
                }
            }
            Statement::Block(label, body) => _ = self.scope(Some(*label), false, body),
            Statement::Loop(label, body) => {
                let is_parted = self.scope(Some(*label), self.parted_loops[label.index()], body);
                raise(&mut self.parted_loops[label.index()], is_parted, &mut self.changed);
            }
            Statement::Break(label) => {
                let target =
                    self.open.iter().rposition(|scope| scope.label == Some(*label)).unwrap_or(0);
                if self.is_parted_from(target) {
                    self.open[target..].iter_mut().for_each(|scope| scope.is_parted = true);
                }
            }
            Statement::Barrier(_, site) if self.is_parted_from(0) => {
                _ = self.divergent_barrier.get_or_insert(*site)
            }
            _ => {}
        }
    }
}
