use std::sync::Arc;

use super::{MemoryId, SiteId, Type, Value};

/// Something that a kernel can index.
#[derive(Clone, Debug)]
pub struct Memory {
    /// The user's name for it.
    pub name: String,
    /// Where it lives.
    pub space: Space,
    /// The size of one element of a view, or of the whole of any other memory.
    pub bytes: u32,
}

impl Memory {
    /// How many coordinates an address in it has.
    pub fn rank(&self) -> usize {
        match self.space {
            Space::View { rank, .. } => rank,
            _ => 0,
        }
    }

    /// Whether a `ty` that lies `offset` bytes past `address` is inside it and aligned, for every
    /// index that passes its check.
    pub(super) fn holds(&self, address: &Address, offset: u32, ty: Type) -> bool {
        let subscripts = || address.subscripts.iter();
        if subscripts().any(|subscript| subscript.length == 0) {
            return ty != Type::Bool && ty.bits() <= 64;
        }
        let reach = |s: &Subscript| u128::from(s.length - 1) * u128::from(s.stride);
        let end = subscripts().map(reach).sum::<u128>() + u128::from(offset);
        let element = if matches!(self.space, Space::View { .. }) { self.bytes } else { 0 };
        let steps = subscripts().fold(offset | element, |steps, s| steps | s.stride);
        ty != Type::Bool
            && ty.bits() <= 64
            && end + u128::from(ty.bytes()) <= self.bytes.into()
            && steps.is_multiple_of(ty.alignment())
    }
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
    Table(Arc<[u8]>),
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
    /// How many bytes apart they are.
    pub stride: u32,
}

/// A scalar that a load defines or a store writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    /// How many bytes past the address it lies.
    pub offset: u32,
    /// Its type in memory: that of `value`, or a narrower integer if `value` is an `I32` or `U32`.
    /// Then a load extends it as `as` would, and a store truncates.
    pub ty: Type,
    /// What is loaded or stored.
    pub value: Value,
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

impl AtomicOp {
    /// Whether it can update a `ty`.
    pub fn takes(self, ty: Type) -> bool {
        ty.bits() == 32 && (ty.is_integer() || matches!(self, Self::Add | Self::Swap))
    }
}
