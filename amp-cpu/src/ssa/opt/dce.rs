//! Removes what no effect depends on.

use amp_core::stack;

use crate::ssa::{Access, Body, End, Function, Inst, Node};

pub(crate) fn eliminate_dead_code(function: &mut Function) {
    let inputs = function.nodes.iter().map(|node| match node.applied() {
        Some((_, operands)) => operands.to_vec(),
        None => Vec::new(),
    });
    let mut uses = Uses {
        inputs: inputs.collect(),
        roots: Vec::new(),
        results: vec![Vec::new(); function.labels],
    };
    uses.body(&function.body, &[]);
    let mut live = vec![false; function.nodes.len()];
    while let Some(node) = uses.roots.pop() {
        if !std::mem::replace(&mut live[node.index()], true) {
            uses.roots.extend(&uses.inputs[node.index()]);
        }
    }
    Sweep { live, results: uses.results }.body(&mut function.body, &[]);
}

struct Uses {
    /// For each node, those that it is made from.
    inputs: Vec<Vec<Node>>,
    roots: Vec<Node>,
    /// By label.
    results: Vec<Vec<Node>>,
}

impl Uses {
    fn flow(&mut self, sources: &[Node], targets: &[Node]) {
        for (&source, target) in sources.iter().zip(targets) {
            self.inputs[target.index()].push(source);
        }
    }

    fn access(&mut self, access: &Access) {
        self.roots.extend(access.indices.iter().flat_map(|index| [index.node, index.bound]));
        self.roots.extend(&access.reported);
    }

    /// `next` are the nodes that the end of `body` defines.
    fn body(&mut self, body: &Body, next: &[Node]) {
        stack::ensure(|| body.insts.iter().for_each(|inst| self.inst(inst)));
        match &body.end {
            End::Next(nodes) => self.flow(nodes, next),
            End::Break(label, nodes) => self.flow(nodes, &self.results[*label].clone()),
            End::Fail(message) => self.roots.extend(&message.arguments),
            End::Never => {}
        }
    }

    fn inst(&mut self, inst: &Inst) {
        match inst {
            Inst::Compute(_) | Inst::Barrier => {}
            Inst::Load(access, _) => self.access(access),
            Inst::Store(access, fields) => {
                self.access(access);
                self.roots.extend(fields.iter().map(|field| field.node));
            }
            Inst::Atomic(access, atomic) => {
                self.access(access);
                self.roots.extend(atomic.expected.into_iter().chain([atomic.operand]));
            }
            Inst::If { condition, arms, results, .. } => {
                self.roots.push(*condition);
                arms.iter().for_each(|arm| self.body(arm, results));
            }
            Inst::Guard { stay, exit } => {
                self.roots.push(*stay);
                self.body(exit, &[]);
            }
            Inst::Block { label, body, results } => {
                self.results[*label].clone_from(results);
                self.body(body, results);
            }
            Inst::Loop { label, carried, body, results } => {
                self.results[*label].clone_from(results);
                let (nodes, first): (Vec<_>, Vec<_>) =
                    carried.iter().map(|c| (c.node, c.first)).unzip();
                self.flow(&first, &nodes);
                self.body(body, &nodes);
            }
            Inst::Check(condition, message) => {
                self.roots.push(*condition);
                self.roots.extend(&message.arguments);
            }
            Inst::Print(message) => self.roots.extend(&message.arguments),
        }
    }
}

struct Sweep {
    live: Vec<bool>,
    /// By label, as they were before the sweep.
    results: Vec<Vec<Node>>,
}

impl Sweep {
    fn is_live(&self, node: Node) -> bool {
        self.live[node.index()]
    }

    fn keep_for(&self, sources: &mut Vec<Node>, targets: &[Node]) {
        let mut targets = targets.iter();
        sources.retain(|_| targets.next().is_some_and(|&target| self.is_live(target)));
    }

    fn body(&self, body: &mut Body, next: &[Node]) {
        stack::ensure(|| body.insts.retain_mut(|inst| self.inst(inst)));
        match &mut body.end {
            End::Next(nodes) => self.keep_for(nodes, next),
            End::Break(label, nodes) => self.keep_for(nodes, &self.results[*label]),
            End::Fail(_) | End::Never => {}
        }
    }

    /// Whether the instruction stays.
    fn inst(&self, inst: &mut Inst) -> bool {
        match inst {
            Inst::Compute(node) => return self.is_live(*node),
            Inst::Load(_, fields) => fields.retain(|field| self.is_live(field.node)),
            Inst::Atomic(_, atomic) => atomic.old = atomic.old.filter(|&old| self.is_live(old)),
            Inst::If { arms, results, .. } => {
                arms.iter_mut().for_each(|arm| self.body(arm, results));
                results.retain(|&result| self.is_live(result));
                return !results.is_empty() || arms.iter().any(|arm| !arm.insts.is_empty());
            }
            Inst::Guard { exit, .. } => self.body(exit, &[]),
            Inst::Block { body, results, .. } => {
                self.body(body, results);
                results.retain(|&result| self.is_live(result));
            }
            Inst::Loop { carried, body, results, .. } => {
                self.body(body, &carried.iter().map(|carried| carried.node).collect::<Vec<_>>());
                carried.retain(|carried| self.is_live(carried.node));
                results.retain(|&result| self.is_live(result));
            }
            Inst::Store(..) | Inst::Barrier | Inst::Check(..) | Inst::Print(_) => {}
        }
        true
    }
}
