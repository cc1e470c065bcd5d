use std::sync::Arc;

use super::{MemoryId, SiteId, Value};

/// Something that a kernel can index.
#[derive(Clone, Debug)]
pub struct Memory {
    /// The user's name for it.
    pub name: String,
    /// Where it lives.
    pub space: Space,
    /// The size of one element of a view, or of the whole of any other memory.
    pub words: u32,
}

/// Where a [`Memory`] lives, and who shares it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Space {
    /// A view that the launch passes, with its extent and strides.
    View {
        /// Its position among the launch's views.
        argument: usize,
        /// How many coordinates an address in it has.
        rank: usize,
    },
    /// Shared by the items of one tile. It starts with unspecified values.
    Tile,
    /// One item's own array. It starts with unspecified values.
    Local,
    /// Constant data.
    Table(Arc<[u32]>),
}

/// A place in a memory. Each index may have any integer type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    /// What is indexed.
    pub memory: MemoryId,
    /// Which element of a view, each checked against its extent. Empty for other memories.
    pub coordinates: Vec<Value>,
    /// Indices into fixed arrays: within a view's element, or within any other memory.
    pub subscripts: Vec<Subscript>,
    /// Reports a failed check. Its arguments are [`Address::indices`], then the view's extent.
    pub site: SiteId,
}

impl Address {
    /// The coordinates, then the subscripts' indices.
    pub fn indices(&self) -> impl Iterator<Item = Value> {
        let subscripts = self.subscripts.iter().map(|subscript| subscript.index);
        self.coordinates.iter().copied().chain(subscripts)
    }
}

/// An index into an array of fixed length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subscript {
    /// Checked against `length`.
    pub index: Value,
    /// How many elements the array has.
    pub length: u32,
    /// How many words apart they are.
    pub stride: u32,
}

/// A relaxed read-modify-write of an `I32` or `U32`. `Add` and `Swap` take an `F32` too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "these are the methods of Rust's atomics")]
pub enum AtomicOp {
    Add,
    Sub,
    Min,
    Max,
    And,
    Or,
    Xor,
    Swap,
    /// Stores the operand if the old value is `expected`. It never fails spuriously.
    CompareExchange {
        expected: Value,
    },
}
