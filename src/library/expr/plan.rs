//! Cuts an expression into stages, each of which is one launch.
//!
//! It goes from the root to the leaves, so it meets a node after all of its users. The node is
//! fused into its user's stage unless that would compute an element more than once, or the stage is
//! full. Otherwise an earlier stage stores it. A stage can store several nodes, so that a cut
//! through a long chain of several values does not give each a launch of its own.

use std::mem;

use amp_core::ir::Op;
use smallvec::SmallVec;

use super::{
    graph::{ExprGraph, NodeId},
    node::NodeKind,
};
use crate::types::geometry::size;

/// In simple operations. It bounds the time to compile a stage.
const MAX_CODE: usize = 1024;

/// What a load, or another operation that may fault, counts as.
const CHECKED_CODE: usize = 8;
const FUNCTION_CODE: usize = 24;

/// A position in [`Stage::frames`].
pub(super) type IndexFrameId = usize;

/// The frame of a work-item's own element.
pub(super) const OWN: IndexFrameId = 0;

/// Where a work-item evaluates a node: at its own index, or at one that a user has moved.
#[derive(Clone, Copy)]
pub(super) struct IndexFrame {
    /// The remap or fold that leads here.
    pub(super) node: NodeId,
    /// The frame of that node.
    pub(super) outer: IndexFrameId,
}

/// A node in a frame.
pub(super) struct Term {
    pub(super) node: NodeId,
    pub(super) frame: IndexFrameId,
    /// The frame of its operands, unless it is loaded from where it was stored.
    pub(super) inner: Option<IndexFrameId>,
}

pub(super) struct Stage {
    /// They have one extent, which is the domain. A fold is alone.
    pub(super) outputs: Vec<NodeId>,
    /// Each comes before its operands.
    pub(super) terms: Vec<Term>,
    /// [`OWN`] has a placeholder.
    pub(super) frames: Vec<IndexFrame>,
    /// What it loads, and while it is planned, what it may yet have to.
    pub(super) sources: Vec<NodeId>,
    /// How many times it evaluates each term.
    work: usize,
    /// The rough size of its kernel.
    code: usize,
}

impl Stage {
    pub(super) fn is_full(&self) -> bool {
        self.code >= MAX_CODE
    }
}

/// The stages, from the last to run, which gives the root alone, to the first.
pub(super) fn plan(graph: &ExprGraph<'_>, max_views: usize) -> Vec<Stage> {
    let count = graph.nodes.len();
    let mut planner =
        Planner { graph, max_views, stages: Vec::new(), uses: vec![SmallVec::new(); count] };
    planner.start_stage(graph.root());
    (0..graph.root()).rev().for_each(|node| planner.place(node));
    planner.stages
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Consumer {
    stage: usize,
    /// A gather has none: it needs the node in memory.
    frame: Option<IndexFrameId>,
}

struct Planner<'a> {
    graph: &'a ExprGraph<'a>,
    max_views: usize,
    stages: Vec<Stage>,
    /// For each node that has not been placed.
    uses: Vec<SmallVec<[Consumer; 2]>>,
}

impl Planner<'_> {
    fn place(&mut self, node: NodeId) {
        let mut uses = mem::take(&mut self.uses[node]);
        uses.sort_unstable();
        uses.dedup();
        if self.graph.input(node).is_some() {
            return self.load(node, &uses);
        }
        if self.graph.nodes[node].is_cheap() && uses.iter().all(|used| used.frame.is_some()) {
            return uses.into_iter().for_each(|used| self.compute(node, used));
        }
        let (&earliest, later) = uses.split_last().expect("all but the root have a user");
        if self.can_fuse(node, earliest, later) {
            if !later.is_empty() {
                self.stages[earliest.stage].outputs.push(node);
            }
            self.compute(node, earliest);
            return self.load(node, later);
        }
        self.load(node, &uses);
        let stage = self.stages.len() - 1;
        if stage > earliest.stage && self.can_store(node, stage) {
            self.stages[stage].outputs.push(node);
            self.compute(node, Consumer { stage, frame: Some(OWN) });
        } else {
            self.start_stage(node);
        }
    }

    /// Whether the stage of its `earliest` use can compute the node, and store it for the `later`.
    fn can_fuse(&self, node: NodeId, earliest: Consumer, later: &[Consumer]) -> bool {
        let Consumer { stage, frame } = earliest;
        match later.last() {
            Some(next) => next.stage < stage && frame == Some(OWN) && self.can_store(node, stage),
            None => {
                let is_repeated = self.stages[stage].work > size(&self.graph.nodes[node].extent);
                frame.is_some() && !is_repeated && self.has_room(node, stage, 0)
            }
        }
    }

    fn can_store(&self, node: NodeId, stage: usize) -> bool {
        let (nodes, first) = (&self.graph.nodes, self.stages[stage].outputs[0]);
        nodes[first].extent == nodes[node].extent
            && !self.is_fold(first)
            && self.has_room(node, stage, 1)
    }

    fn has_room(&self, node: NodeId, stage: usize, new_outputs: usize) -> bool {
        let Stage { outputs, sources, .. } = &self.stages[stage];
        let kept = sources.iter().filter(|&&source| source != node).count();
        let views = outputs.len() + new_outputs + kept + self.new_sources(node, stage).len();
        !self.is_fold(node) && !self.stages[stage].is_full() && views <= self.max_views
    }

    fn is_fold(&self, node: NodeId) -> bool {
        matches!(self.graph.nodes[node].kind, NodeKind::Fold { .. })
    }

    /// The operands of the node that the stage would gain as sources.
    fn new_sources(&self, node: NodeId, stage: usize) -> SmallVec<[NodeId; 3]> {
        let (mut new, known) = (SmallVec::new(), &self.stages[stage].sources);
        for (position, &operand) in self.graph.operands[node].iter().enumerate() {
            let may_load = self.graph.nodes[operand].may_load() || self.gathers(node, position);
            if may_load && !known.contains(&operand) && !new.contains(&operand) {
                new.push(operand);
            }
        }
        new
    }

    /// Whether the node gathers from its operand at `position`.
    fn gathers(&self, node: NodeId, position: usize) -> bool {
        position == 0 && self.graph.gathered(node).is_some()
    }

    fn start_stage(&mut self, node: NodeId) {
        let widest = if self.is_fold(node) { self.graph.operands[node][0] } else { node };
        self.stages.push(Stage {
            outputs: vec![node],
            terms: Vec::new(),
            frames: vec![IndexFrame { node, outer: OWN }],
            sources: Vec::new(),
            work: size(&self.graph.nodes[widest].extent),
            code: 0,
        });
        let own = Consumer { stage: self.stages.len() - 1, frame: Some(OWN) };
        match self.graph.input(node) {
            Some(_) => self.load(node, &[own]),
            None => self.compute(node, own),
        }
    }

    fn load(&mut self, node: NodeId, uses: &[Consumer]) {
        for &Consumer { stage, frame } in uses {
            let Stage { terms, sources, code, .. } = &mut self.stages[stage];
            *code += CHECKED_CODE;
            terms.extend(frame.map(|frame| Term { node, frame, inner: None }));
            if !sources.contains(&node) {
                sources.push(node);
            }
        }
    }

    fn compute(&mut self, node: NodeId, Consumer { stage, frame }: Consumer) {
        let frame = frame.expect("what a gather needs is stored");
        let new_sources = self.new_sources(node, stage);
        let Stage { terms, frames, sources, code, .. } = &mut self.stages[stage];
        *code += match self.graph.nodes[node].kind {
            NodeKind::Apply(Op::Math(_)) => FUNCTION_CODE,
            NodeKind::Divide(..) | NodeKind::Gather(_) | NodeKind::Remap(_) => CHECKED_CODE,
            _ => 1,
        };
        sources.retain(|&source| source != node);
        sources.extend(new_sources);
        let inner = match self.graph.nodes[node].kind {
            NodeKind::Remap(_) | NodeKind::Fold { .. } => {
                frames.push(IndexFrame { node, outer: frame });
                frames.len() - 1
            }
            _ => frame,
        };
        terms.push(Term { node, frame, inner: Some(inner) });
        for (position, &operand) in self.graph.operands[node].iter().enumerate() {
            let frame = (!self.gathers(node, position)).then_some(inner);
            self.uses[operand].push(Consumer { stage, frame });
        }
    }
}
