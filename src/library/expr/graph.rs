//! Numbers the nodes of an expression.

use std::{cmp::Reverse, collections::HashMap, ptr, sync::Arc};

use smallvec::SmallVec;

use super::node::{Node, NodeKind};
use crate::runtime::launch::Capture;

/// A position in [`ExprGraph::nodes`].
pub(super) type NodeId = usize;

pub(super) struct ExprGraph<'a> {
    /// Each comes after its operands, so the root is the last. The highest operand comes first,
    /// which keeps few values alive at a time.
    pub(super) nodes: Vec<&'a Node>,
    /// For each node.
    pub(super) operands: Vec<SmallVec<[NodeId; 3]>>,
}

impl<'a> ExprGraph<'a> {
    /// Inputs of the same view become one node. Equal scalars do not, or else the kernels would
    /// depend on their values.
    pub(super) fn new(root: &'a Node) -> Self {
        let mut graph = Self { nodes: Vec::new(), operands: Vec::new() };
        let (mut ids, mut inputs) = (HashMap::new(), HashMap::new());
        let mut pending = vec![(root, false)];
        while let Some((node, has_operands)) = pending.pop() {
            if has_operands {
                let next = graph.nodes.len();
                let id = match &node.kind {
                    NodeKind::Input(view @ Capture { offset, extent, strides, .. }) => *inputs
                        .entry((view.storage().map(Arc::as_ptr), offset, extent, strides, node.ty))
                        .or_insert(next),
                    _ => next,
                };
                if id == next {
                    let operands = node.operands.iter().map(|operand| ids[&Arc::as_ptr(operand)]);
                    graph.operands.push(operands.collect());
                    graph.nodes.push(node);
                }
                ids.insert(ptr::from_ref(node), id);
            } else if !ids.contains_key(&ptr::from_ref(node)) {
                pending.push((node, true));
                let first = pending.len();
                pending.extend(node.operands.iter().map(|operand| (&**operand, false)));
                pending[first..].sort_by_key(|(operand, _)| Reverse(operand.height));
                pending[first..].reverse();
            }
        }
        graph
    }

    pub(super) fn root(&self) -> NodeId {
        self.nodes.len() - 1
    }

    /// The view that the node is, if it is one.
    pub(super) fn input(&self, node: NodeId) -> Option<&'a Capture> {
        match &self.nodes[node].kind {
            NodeKind::Input(view) => Some(view),
            _ => None,
        }
    }

    /// What the node gathers from, if it is a gather.
    pub(super) fn gathered(&self, node: NodeId) -> Option<NodeId> {
        matches!(self.nodes[node].kind, NodeKind::Gather(_)).then(|| self.operands[node][0])
    }

    pub(super) fn inputs(&self) -> impl Iterator<Item = &'a Capture> {
        (0..self.nodes.len()).filter_map(|node| self.input(node))
    }
}
