//! A kernel without variables, optimised, but still for one work-item.
//!
//! Each [`Node`] is defined once. What an `if`, block or loop assigns leaves it as its `results`,
//! and what a loop assigns goes round as its `carried` nodes. A node is in scope from its instruction to
//! the end of that instruction's body. Constants and the other inputs are in scope everywhere.

mod build;
mod count;
mod opt;
mod print;
mod verify;
mod walk;

use amp_core::{
    analysis::Interval,
    ir::{AtomicOp, Constant, Id, MemoryId, Op, SiteId, Type},
};
use smallvec::SmallVec;

pub(crate) use build::{Specialization, build};
pub(crate) use count::{Count, increment};
pub(crate) use opt::{eliminate_dead_code, merge_stores};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Node(u32);

impl Node {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Names a block or a loop.
pub(crate) type Label = usize;

/// The block around the whole kernel.
pub(crate) const ROOT: Label = 0;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Definition {
    Constant(Constant),
    Parameter(usize),
    Id(Id, usize),
    Extent(MemoryId, usize),
    /// Computed at its [`Inst::Compute`].
    Apply(Op, SmallVec<[Node; 3]>),
    /// Loaded, or a result or carried node of some instruction.
    Pinned,
}

#[derive(Clone, Debug)]
pub(crate) struct NodeInfo {
    pub(crate) definition: Definition,
    pub(crate) ty: Type,
    /// Holds in every active lane. If the node has a stride, it holds in idle lanes too.
    pub(crate) range: Interval,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) nodes: Vec<NodeInfo>,
    /// The work-item's global index, for reports.
    pub(crate) item: Vec<Node>,
    pub(crate) labels: usize,
    pub(crate) body: Body,
}

impl Drop for Function {
    fn drop(&mut self) {
        walk::discard(std::mem::take(&mut self.body.insts));
    }
}

impl Function {
    /// The least [`Access::unit`].
    pub(crate) fn offset_unit(&self) -> u8 {
        if self.body.any(&|inst| inst.access().is_some_and(|access| access.unit == 1)) {
            1
        } else {
            4
        }
    }
}

impl std::ops::Index<Node> for Function {
    type Output = NodeInfo;

    fn index(&self, node: Node) -> &NodeInfo {
        &self.nodes[node.index()]
    }
}

impl NodeInfo {
    pub(crate) fn constant(&self) -> Option<Constant> {
        match self.definition {
            Definition::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    pub(crate) fn applied(&self) -> Option<(Op, &[Node])> {
        match &self.definition {
            Definition::Apply(op, operands) => Some((*op, operands)),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub(crate) insts: Vec<Inst>,
    pub(crate) end: End,
}

#[derive(Clone, Debug)]
pub(crate) enum End {
    /// Gives an `if` or a block its results, or a loop its next carried values.
    Next(Vec<Node>),
    /// Gives a block or a loop its results.
    Break(Label, Vec<Node>),
    Fail(Message),
    /// No item gets here.
    Never,
}

#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub(crate) site: SiteId,
    pub(crate) arguments: Vec<Node>,
}

#[derive(Clone, Debug)]
pub(crate) enum Inst {
    Compute(Node),
    Load(Access, Vec<Field>),
    Store(Access, Vec<Field>),
    Atomic(Access, Atomic),
    /// Neither arm ends in a break.
    If {
        condition: Node,
        arms: [Body; 2],
        results: Vec<Node>,
        /// Whether the first arm is seldom taken. Both then only compute.
        is_rare: bool,
    },
    /// Items leave through `exit` unless `stay` holds.
    Guard {
        stay: Node,
        exit: Body,
    },
    Block {
        label: Label,
        body: Body,
        results: Vec<Node>,
    },
    Loop {
        label: Label,
        carried: Vec<Carried>,
        body: Body,
        results: Vec<Node>,
    },
    Barrier,
    Check(Node, Message),
    Print(Message),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Carried {
    pub(crate) node: Node,
    pub(crate) first: Node,
}

/// A scalar `offset` bytes past an address. The fields of one access are all narrow, or none is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    pub(crate) offset: u32,
    /// In memory. The node of a narrow field has 32 bits.
    pub(crate) ty: Type,
    pub(crate) node: Node,
}

impl Field {
    pub(crate) fn is_narrow(&self) -> bool {
        self.ty.bits() < 32
    }

    pub(crate) fn end(&self) -> u32 {
        self.offset + self.ty.bytes()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Atomic {
    pub(crate) offset: u32,
    pub(crate) op: AtomicOp,
    pub(crate) operand: Node,
    pub(crate) expected: Option<Node>,
    /// `None` if nothing uses the old value.
    pub(crate) old: Option<Node>,
}

#[derive(Clone, Debug)]
pub(crate) struct Access {
    pub(crate) memory: MemoryId,
    pub(crate) indices: Vec<Index>,
    /// What offsets in a vector count: 4 bytes if all strides are whole words and no field is
    /// narrow, or else 1.
    pub(crate) unit: u8,
    /// Its site, and the indices as the user typed them, then the view's extent.
    pub(crate) site: SiteId,
    pub(crate) reported: Vec<Node>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Index {
    pub(crate) node: Node,
    /// An `I32` that is the same for all items.
    pub(crate) bound: Node,
    pub(crate) stride: Stride,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stride {
    Bytes(u32),
    /// What the launch gives for this axis of the view.
    Axis(usize),
}
