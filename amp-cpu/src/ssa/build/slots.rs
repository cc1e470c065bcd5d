//! What each variable holds. A small local array whose indices are all constant is *promoted*: each
//! of its scalars becomes a variable.

use std::{collections::BTreeMap, ops::Range};

use amp_core::ir::{Kernel, MemoryId, Space, Type};

use super::{nodes::NodeBuilder, summary::Summary};
use crate::ssa::Node;

/// A larger local array stays in memory even if all its indices are constant.
const MAX_PROMOTED_BYTES: u32 = 1024;

/// The type of the scalar at each offset of a local array, if it can be promoted.
pub(super) type ArrayLayout = Option<BTreeMap<u32, Type>>;

struct PromotedArray {
    /// The offset and type of each, in order.
    scalars: Vec<(u32, Type)>,
    /// The slot of the first.
    first: usize,
}

pub(super) struct Variables {
    /// What each variable holds, then each scalar of the promoted arrays.
    nodes: Vec<Option<Node>>,
    /// By memory.
    promoted: Vec<Option<PromotedArray>>,
    /// By memory, as far as it has been seen.
    pub(super) layouts: Vec<ArrayLayout>,
}

/// The type that a scalar of memory has in a register.
pub(super) fn extended(ty: Type) -> Type {
    if ty.bits() < 32 { Type::integer(ty.is_signed(), 32) } else { ty }
}

impl Variables {
    pub(super) fn new(kernel: &Kernel, graph: &mut NodeBuilder, promote: &[ArrayLayout]) -> Self {
        let mut nodes = vec![None; kernel.variables.len()];
        let promoted = (0..kernel.memories.len()).map(|memory| {
            let (layout, first) = (promote.get(memory)?.as_ref()?, nodes.len());
            nodes.extend(layout.values().map(|&ty| Some(graph.integer(extended(ty), 0))));
            Some(PromotedArray { scalars: Vec::from_iter(layout.clone()), first })
        });
        let promoted = promoted.collect();
        let layouts = kernel.memories.iter().map(|memory| {
            (memory.space == Space::Local && memory.bytes <= MAX_PROMOTED_BYTES).then(BTreeMap::new)
        });
        Self { nodes, promoted, layouts: layouts.collect() }
    }

    pub(super) fn get(&self, slot: usize) -> Node {
        self.nodes[slot].expect("variables are declared before they are read")
    }

    pub(super) fn set(&mut self, slot: usize, node: Node) {
        self.nodes[slot] = Some(node);
    }

    pub(super) fn read(&self, slots: &[usize]) -> Vec<Node> {
        slots.iter().map(|&slot| self.get(slot)).collect()
    }

    pub(super) fn write(&mut self, slots: &[usize], nodes: &[Node]) {
        slots.iter().zip(nodes).for_each(|(&slot, &node)| self.set(slot, node));
    }

    /// The slots of a memory, which has none unless it is promoted.
    pub(super) fn of_memory(&self, memory: usize) -> Range<usize> {
        self.promoted[memory]
            .as_ref()
            .map_or(0..0, |PromotedArray { scalars, first }| *first..first + scalars.len())
    }

    /// The slots that a statement may assign, and that outlive it.
    pub(super) fn assigned_by(&self, summary: &Summary) -> Vec<usize> {
        let scalars = summary.memories.iter().flat_map(|&memory| self.of_memory(memory));
        let slots = summary.variables.iter().copied().chain(scalars);
        slots.filter(|&slot| self.nodes[slot].is_some()).collect()
    }

    /// The slot of the scalar at `offset`, which is nothing if that is not constant. It also notes
    /// what the access means for promotion.
    pub(super) fn of_scalar(
        &mut self,
        memory: MemoryId,
        offset: Option<u32>,
        ty: Type,
    ) -> Option<usize> {
        let memory = memory.index();
        let mut layout = self.layouts[memory].take()?;
        let offset = offset?;
        let (&start, &before) =
            layout.range(..offset + ty.bytes()).next_back().unwrap_or((&offset, &ty));
        if (start, before) != (offset, ty) && start + before.bytes() > offset {
            return None;
        }
        layout.insert(offset, ty);
        let slot = match &self.promoted[memory] {
            Some(PromotedArray { scalars, first }) => {
                Some(first + scalars.binary_search(&(offset, ty)).ok()?)
            }
            None => None,
        };
        self.layouts[memory] = Some(layout);
        slot
    }
}
