//! Finds where the items of a tile must agree, so that all of them reach the same barriers.
//!
//! A branch is *controlling* if it decides whether a barrier is reached. A value is *uniform* if it is the
//! same in the whole tile even when some items have faulted. The tile votes on each controlling
//! branch whose condition is not uniform.

use std::collections::{HashMap, HashSet};

use amp_core::{
    analysis::{Ranges, Uniformity, UniformityRules},
    ir::{Kernel, Label, SiteId, Statement, Value},
    stack,
};

use super::{StatementId, Usages};

pub(in crate::shader) struct Barriers {
    /// The controlling branches, each with a barrier that depends on it.
    controlling: HashMap<StatementId, SiteId>,
    /// The loops that a tile runs in step.
    shared_loops: HashSet<Label>,
    /// Only if some branch is controlling.
    uniformity: Option<Uniformity>,
}

/// The enclosing labels, each with a barrier that a break from here to there would skip.
type Skipped = Vec<(Label, Option<SiteId>)>;

impl Barriers {
    pub(in crate::shader) fn new(kernel: &Kernel, ranges: &Ranges, usages: &Usages) -> Self {
        let mut barriers =
            Self { controlling: HashMap::new(), shared_loops: HashSet::new(), uniformity: None };
        if kernel.tiled {
            barriers.scan(&kernel.body, &mut Vec::new());
        }
        if !barriers.controlling.is_empty() {
            let rules = Rules { barriers: &barriers, ranges, usages };
            barriers.uniformity = Some(Uniformity::new(kernel, &rules));
        }
        barriers
    }

    /// If the tile must vote on this branch, the barrier to blame when it disagrees.
    pub(in crate::shader) fn vote(&self, branch: &Statement, condition: Value) -> Option<SiteId> {
        let site = self.controlling.get(&StatementId(branch)).copied();
        site.filter(|_| self.uniformity.as_ref().is_some_and(|all| all.varies(condition)))
    }

    /// Whether the items of a tile can only leave the loop together.
    pub(in crate::shader) fn is_shared(&self, label: Label) -> bool {
        self.shared_loops.contains(&label)
    }

    /// Goes backwards through `body`, and gives a barrier that it reaches or skips.
    fn scan(&mut self, body: &[Statement], skipped: &mut Skipped) -> Option<SiteId> {
        stack::ensure(|| self.scan_statements(body, skipped))
    }

    fn scan_statements(&mut self, body: &[Statement], skipped: &mut Skipped) -> Option<SiteId> {
        let mut first = None;
        for statement in body.iter().rev() {
            let site = match statement {
                Statement::If { then, otherwise, .. } => {
                    let then = self.scan(then, &mut skipped.clone());
                    let site = then.or(self.scan(otherwise, skipped));
                    self.controlling.extend(site.map(|site| (StatementId(statement), site)));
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

/// What makes a value vary for a shader compiler, or after a fault.
struct Rules<'a> {
    barriers: &'a Barriers,
    ranges: &'a Ranges,
    usages: &'a Usages,
}

impl UniformityRules for Rules<'_> {
    fn is_source(&self, statement: &Statement) -> bool {
        match statement {
            Statement::Load { address, .. } => self.usages.of(address.memory).is_writable,
            _ => matches!(statement, Statement::Texture(_)),
        }
    }

    fn is_agreed(&self, branch: &Statement) -> bool {
        self.barriers.controlling.contains_key(&StatementId(branch))
    }

    /// An item leaves such a loop at its fault.
    fn may_diverge(&self, label: Label) -> bool {
        self.ranges.may_fault() && !self.ranges.is_short(label) && !self.barriers.is_shared(label)
    }
}
