//! The nodes under construction. Asking twice for one computation gives one node.

use amp_core::{
    analysis::Interval,
    ir::{Constant, Op, Type},
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::versions::LoadKey;
use crate::ssa::{Definition, Inst, Node, NodeInfo};

#[derive(Default)]
pub(super) struct NodeBuilder {
    pub(super) nodes: Vec<NodeInfo>,
    /// Those of the innermost open body.
    pub(super) insts: Vec<Inst>,
    /// How many computed and loaded nodes are in the code so far.
    pub(super) made: usize,
    /// Whether to do 64-bit operations in 32 bits.
    pub(super) narrows: bool,
    known: FxHashMap<Definition, Node>,
    /// The loads that are in scope.
    loaded: FxHashMap<LoadKey, Node>,
    sources: FxHashMap<Node, LoadKey>,
    /// The computed and loaded nodes that are in scope, oldest first.
    in_scope: Vec<Node>,
}

/// What to restore at the end of a nested body.
pub(super) struct OpenBody {
    outer_insts: Vec<Inst>,
    outer_nodes: usize,
    /// Nodes from this one on were made inside.
    pub(super) first_node: Node,
}

impl std::ops::Index<Node> for NodeBuilder {
    type Output = NodeInfo;

    fn index(&self, node: Node) -> &NodeInfo {
        &self.nodes[node.index()]
    }
}

impl NodeBuilder {
    fn add(&mut self, definition: Definition, ty: Type, range: Interval) -> Node {
        self.nodes.push(NodeInfo { definition, ty, range });
        Node(self.nodes.len() as u32 - 1)
    }

    pub(super) fn pinned(&mut self, ty: Type) -> Node {
        self.pinned_within(ty, Interval::any(ty))
    }

    pub(super) fn pinned_within(&mut self, ty: Type, range: Interval) -> Node {
        self.add(Definition::Pinned, ty, range)
    }

    /// A node that is in scope everywhere.
    pub(super) fn input(&mut self, definition: Definition, ty: Type, range: Interval) -> Node {
        if let Some(&node) = self.known.get(&definition) {
            return node;
        }
        let node = self.add(definition.clone(), ty, range);
        self.known.insert(definition, node);
        node
    }

    pub(super) fn constant(&mut self, constant: impl Into<Constant>) -> Node {
        let constant = constant.into();
        let range = Interval::of(constant);
        self.input(Definition::Constant(constant), constant.ty(), range)
    }

    pub(super) fn integer(&mut self, ty: Type, number: i128) -> Node {
        self.constant(Constant::new(ty, number as u64))
    }

    /// Computes `op` as it stands, without simplifying it.
    pub(super) fn compute(&mut self, op: Op, operands: &[Node]) -> Node {
        let definition = Definition::Apply(op, operands.into());
        if let Some(&node) = self.known.get(&definition) {
            return node;
        }
        let types: Vec<_> = operands.iter().map(|&operand| self[operand].ty).collect();
        let ty = op.result_type(&types).expect("rewrites keep operations well typed");
        let ranges: SmallVec<[_; 3]> =
            operands.iter().map(|&operand| self[operand].range).collect();
        let range = Interval::apply(op, types[types.len() - 1], ty, &ranges);
        if let Some(number) = range.single() {
            return self.integer(ty, number);
        }
        let node = self.add(definition, ty, range);
        self.made += 1;
        self.bring_into_scope(node);
        self.insts.push(Inst::Compute(node));
        node
    }

    /// Notes that a pinned node, which no instruction defines any more, is always `constant`.
    pub(super) fn settle(&mut self, node: Node, constant: Constant) {
        let same = self.constant(constant);
        self.nodes[node.index()] = self[same].clone();
    }

    pub(super) fn loaded_before(&self, source: &LoadKey) -> Option<Node> {
        self.loaded.get(source).copied()
    }

    /// The node for a field of a load that is about to be added.
    pub(super) fn load(&mut self, source: LoadKey, in_memory: Type, ty: Type) -> Node {
        let node = self.pinned_within(ty, Interval::any(in_memory));
        self.sources.insert(node, source);
        self.made += 1;
        self.bring_into_scope(node);
        node
    }

    fn bring_into_scope(&mut self, node: Node) {
        match self.sources.get(&node) {
            Some(source) => self.loaded.insert(source.clone(), node),
            None => self.known.insert(self[node].definition.clone(), node),
        };
        self.in_scope.push(node);
    }

    pub(super) fn open(&mut self) -> OpenBody {
        OpenBody {
            outer_insts: std::mem::take(&mut self.insts),
            outer_nodes: self.in_scope.len(),
            first_node: Node(self.nodes.len() as u32),
        }
    }

    /// Ends a nested body and returns its instructions.
    pub(super) fn close(&mut self, scope: OpenBody) -> Vec<Inst> {
        for node in self.in_scope.drain(scope.outer_nodes..) {
            match self.sources.get(&node) {
                Some(source) => self.loaded.remove(source),
                None => self.known.remove(&self.nodes[node.index()].definition),
            };
        }
        std::mem::replace(&mut self.insts, scope.outer_insts)
    }

    /// Makes the instructions of a closed body part of the open one.
    pub(super) fn splice(&mut self, insts: impl IntoIterator<Item = Inst>) {
        for inst in insts {
            match &inst {
                Inst::Compute(node) => self.bring_into_scope(*node),
                Inst::Load(_, fields) => {
                    fields.iter().for_each(|field| self.bring_into_scope(field.node))
                }
                _ => {}
            }
            self.insts.push(inst);
        }
    }

    /// Whether `node` is in scope after a body that began at `first_node`.
    pub(super) fn outlives(&self, node: Node, first_node: Node) -> bool {
        node < first_node
            || !matches!(self[node].definition, Definition::Apply(..) | Definition::Pinned)
    }
}
