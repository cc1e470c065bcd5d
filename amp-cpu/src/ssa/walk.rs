//! The parts of bodies and instructions.

use amp_core::stack;

use super::{Access, Body, End, Function, Inst, Label, Node, ROOT};

impl Body {
    /// Calls `visit` on every instruction with its depth in loops, each before those nested in it.
    pub(crate) fn walk<'a>(&'a self, depth: u32, visit: &mut impl FnMut(&'a Inst, u32)) {
        for inst in &self.insts {
            visit(inst, depth);
            let depth = depth + u32::from(matches!(inst, Inst::Loop { .. }));
            inst.bodies().iter().for_each(|body| stack::ensure(|| body.walk(depth, visit)));
        }
    }

    /// Adds the labels that some path through this body breaks to. A failure breaks to the root.
    pub(crate) fn collect_exits(&self, exits: &mut Vec<Label>) {
        match self.end {
            End::Break(label, _) => exits.push(label),
            End::Fail(_) => exits.push(ROOT),
            End::Next(_) | End::Never => {}
        }
        self.insts
            .iter()
            .flat_map(Inst::bodies)
            .for_each(|body| stack::ensure(|| body.collect_exits(exits)));
    }

    /// Whether `is_wanted` holds for an instruction at any depth.
    pub(crate) fn any(&self, is_wanted: &impl Fn(&Inst) -> bool) -> bool {
        let is_within =
            |inst: &Inst| inst.bodies().iter().any(|body| stack::ensure(|| body.any(is_wanted)));
        self.insts.iter().any(is_wanted) || self.insts.iter().any(is_within)
    }

    pub(crate) fn has_loop(&self) -> bool {
        self.any(&|inst| matches!(inst, Inst::Loop { .. }))
    }

    /// How many levels of bodies it holds.
    pub(crate) fn nesting(&self) -> usize {
        let bodies = self.insts.iter().flat_map(Inst::bodies);
        bodies.map(|body| 1 + stack::ensure(|| body.nesting())).max().unwrap_or(0)
    }
}

/// Drops instructions of any depth without recursion.
pub(super) fn discard(mut insts: Vec<Inst>) {
    while let Some(mut inst) = insts.pop() {
        inst.bodies_mut().iter_mut().for_each(|body| insts.append(&mut body.insts));
    }
}

impl Inst {
    pub(crate) fn access(&self) -> Option<&Access> {
        match self {
            Self::Load(access, _) | Self::Store(access, _) | Self::Atomic(access, _) => {
                Some(access)
            }
            _ => None,
        }
    }

    pub(crate) fn label(&self) -> Option<Label> {
        match *self {
            Self::Block { label, .. } | Self::Loop { label, .. } => Some(label),
            _ => None,
        }
    }

    /// Whether all items that start it come out at its end, unless they fault.
    pub(crate) fn stays_within(&self) -> bool {
        let (mut exits, mut own) = (Vec::new(), Vec::from_iter(self.label()));
        for body in self.bodies() {
            body.collect_exits(&mut exits);
            body.walk(0, &mut |inst, _| own.extend(inst.label()));
        }
        own.sort_unstable();
        exits.iter().all(|label| own.binary_search(label).is_ok())
    }

    pub(crate) fn bodies(&self) -> &[Body] {
        match self {
            Self::If { arms, .. } => arms,
            Self::Guard { exit: body, .. } | Self::Block { body, .. } | Self::Loop { body, .. } => {
                std::slice::from_ref(body)
            }
            _ => &[],
        }
    }

    pub(crate) fn bodies_mut(&mut self) -> &mut [Body] {
        match self {
            Self::If { arms, .. } => arms,
            Self::Guard { exit: body, .. } | Self::Block { body, .. } | Self::Loop { body, .. } => {
                std::slice::from_mut(body)
            }
            _ => &mut [],
        }
    }

    /// The nodes that it defines, apart from those of the instructions in its bodies.
    pub(crate) fn definitions(&self) -> Vec<Node> {
        match self {
            Self::Compute(node) => vec![*node],
            Self::Load(_, fields) => fields.iter().map(|field| field.node).collect(),
            Self::Atomic(_, atomic) => atomic.old.into_iter().collect(),
            Self::If { results, .. } | Self::Block { results, .. } => results.clone(),
            Self::Loop { carried, results, .. } => {
                carried.iter().map(|carried| &carried.node).chain(results).copied().collect()
            }
            _ => Vec::new(),
        }
    }

    /// The nodes that it uses, apart from those that its bodies do.
    pub(crate) fn operands(&self, function: &Function) -> Vec<Node> {
        let mut nodes = match self {
            Self::Compute(node) => {
                function[*node].applied().map_or(Vec::new(), |(_, all)| all.to_vec())
            }
            Self::Store(_, fields) => fields.iter().map(|field| field.node).collect(),
            Self::Atomic(_, atomic) => {
                atomic.expected.into_iter().chain([atomic.operand]).collect()
            }
            Self::If { condition, .. } | Self::Guard { stay: condition, .. } => vec![*condition],
            Self::Loop { carried, .. } => carried.iter().map(|carried| carried.first).collect(),
            Self::Check(condition, message) => [&[*condition], &message.arguments[..]].concat(),
            Self::Print(message) => message.arguments.clone(),
            Self::Load(..) | Self::Block { .. } | Self::Barrier => Vec::new(),
        };
        if let Some(access) = self.access() {
            nodes.extend(access.indices.iter().flat_map(|index| [index.node, index.bound]));
            nodes.extend(&access.reported);
        }
        nodes
    }
}

impl End {
    pub(crate) fn operands(&self) -> &[Node] {
        match self {
            Self::Next(nodes) | Self::Break(_, nodes) => nodes,
            Self::Fail(message) => &message.arguments,
            Self::Never => &[],
        }
    }
}
