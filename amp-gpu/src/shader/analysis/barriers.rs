//! Finds where the items of a tile must agree, so that all of them reach the same barriers.
//!
//! A branch is *controlling* if it decides whether a barrier is reached. A value is *uniform* if it is the
//! same in the whole tile even when some items have faulted. The tile votes on each controlling
//! branch whose condition is not uniform.

use std::collections::{HashMap, HashSet};

use amp_core::ir::{Expression, Id, Kernel, Label, SiteId, Statement, Value, Variable};

use super::{At, Ranges, Usages};

pub(in crate::shader) struct Barriers {
    /// The controlling branches, each with a barrier that depends on it.
    controlling: HashMap<At, SiteId>,
    /// The loops that a tile runs in step.
    shared_loops: HashSet<Label>,
    varying: HashSet<Value>,
}

/// The enclosing labels, each with a barrier that a break from here to there would skip.
type Skipped = Vec<(Label, Option<SiteId>)>;

impl Barriers {
    pub(in crate::shader) fn new(kernel: &Kernel, ranges: &Ranges, usages: &Usages) -> Self {
        let mut barriers = Self {
            controlling: HashMap::new(),
            shared_loops: HashSet::new(),
            varying: HashSet::new(),
        };
        barriers.scan(&kernel.body, &mut Vec::new());
        if !barriers.controlling.is_empty() {
            let mut spread = Spread {
                barriers: &barriers,
                ranges,
                usages,
                values: HashSet::new(),
                variables: HashSet::new(),
                loops: HashSet::new(),
            };
            spread.settle(&kernel.body);
            barriers.varying = spread.values;
        }
        barriers
    }

    /// If the tile must vote on this branch, the barrier to blame when it disagrees.
    pub(in crate::shader) fn vote(&self, branch: &Statement, condition: Value) -> Option<SiteId> {
        let site = self.controlling.get(&At(branch)).copied();
        site.filter(|_| self.varying.contains(&condition))
    }

    /// Whether the items of a tile can only leave the loop together.
    pub(in crate::shader) fn is_shared(&self, label: Label) -> bool {
        self.shared_loops.contains(&label)
    }

    /// Goes backwards through `body`, and gives a barrier that it reaches or skips.
    fn scan(&mut self, body: &[Statement], skipped: &mut Skipped) -> Option<SiteId> {
        let mut first = None;
        for statement in body.iter().rev() {
            let site = match statement {
                Statement::If { then, otherwise, .. } => {
                    let then = self.scan(then, &mut skipped.clone());
                    let site = then.or(self.scan(otherwise, skipped));
                    self.controlling.extend(site.map(|site| (At(statement), site)));
                    site
                }
                Statement::Block(label, body) => {
                    skipped.push((*label, None));
                    let site = self.scan(body, skipped);
                    skipped.pop();
                    site
                }
                Statement::Loop(label, body) => {
                    let mut site = None;
                    Statement::walk(body, &mut |inner| site = site.or(barrier_at(inner, skipped)));
                    if site.is_some() {
                        // Any way out skips the later iterations.
                        self.shared_loops.insert(*label);
                        let labels = skipped.iter().map(|&(outer, _)| outer).chain([*label]);
                        self.scan(body, &mut labels.map(|label| (label, site)).collect());
                    }
                    site
                }
                _ => barrier_at(statement, skipped),
            };
            if site.is_some() {
                skipped.iter_mut().for_each(|(_, barrier)| *barrier = site);
                first = site;
            }
        }
        first
    }
}

fn barrier_at(statement: &Statement, skipped: &Skipped) -> Option<SiteId> {
    match statement {
        Statement::Barrier(_, site) => Some(*site),
        Statement::Break(target) => skipped.iter().find(|(label, _)| label == target)?.1,
        _ => None,
    }
}

/// Collects what is varying.
struct Spread<'a> {
    barriers: &'a Barriers,
    ranges: &'a Ranges,
    usages: &'a Usages,
    values: HashSet<Value>,
    variables: HashSet<Variable>,
    /// Those that items may leave in different iterations.
    loops: HashSet<Label>,
}

impl Spread<'_> {
    fn settle(&mut self, body: &[Statement]) {
        loop {
            let before = self.variables.len() + self.loops.len();
            self.body(body, false);
            if self.variables.len() + self.loops.len() == before {
                return;
            }
        }
    }

    /// With `partial`, only some items run `body`. Gives the labels that only some break to.
    fn body(&mut self, body: &[Statement], partial: bool) -> Vec<Label> {
        let mut left = Vec::new();
        for statement in body {
            let partial = partial || !left.is_empty();
            match statement {
                Statement::Let(value, expression) if !self.is_uniform(expression) => {
                    self.values.insert(*value);
                }
                Statement::Declare(variable, value) | Statement::Assign(variable, value)
                    if partial || self.values.contains(value) =>
                {
                    self.variables.insert(*variable);
                }
                Statement::Load { address, fields }
                    if self.usages.of(address.memory).is_written()
                        || address.indices().any(|index| self.values.contains(&index)) =>
                {
                    self.values.extend(fields.iter().map(|field| field.value));
                }
                Statement::Texture(access) => self.values.extend(access.results()),
                Statement::Atomic { old, .. } => {
                    self.values.insert(*old);
                }
                Statement::If { condition, then, otherwise } => {
                    let agreed = self.barriers.controlling.contains_key(&At(statement));
                    let partial = partial || (!agreed && self.values.contains(condition));
                    left.extend(self.body(then, partial));
                    left.extend(self.body(otherwise, partial));
                }
                Statement::Block(label, body) => {
                    left.extend(self.body(body, partial).into_iter().filter(|to| to != label));
                }
                Statement::Loop(label, body) => {
                    let ends_at_fault = self.ranges.may_fault()
                        && !self.ranges.is_short(*label)
                        && !self.barriers.is_shared(*label);
                    let inner =
                        self.body(body, partial || ends_at_fault || self.loops.contains(label));
                    if !inner.is_empty() {
                        self.loops.insert(*label);
                    }
                    left.extend(inner.into_iter().filter(|to| to != label));
                }
                Statement::Break(label) if partial => left.push(*label),
                _ => {}
            }
        }
        left
    }

    fn is_uniform(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Id(id, _) => matches!(id, Id::Tile | Id::TileSize),
            Expression::Read(variable) => !self.variables.contains(variable),
            Expression::Apply(_, operands) => {
                !operands.iter().any(|value| self.values.contains(value))
            }
            Expression::Constant(_) | Expression::Parameter(_) | Expression::Extent(..) => true,
        }
    }
}
