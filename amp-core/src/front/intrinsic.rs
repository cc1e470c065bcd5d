//! The primitives that amp's library is written in.

use std::any::TypeId;

use super::{Method, Selector};
use crate::ir::{AtomicOp, Fence, Op, TextureFormat, TextureOp};

/// What a function of the library cannot say in Rust. A [`TypeId`] names the type of the result.
#[derive(Clone, Copy, Debug)]
pub enum Intrinsic {
    /// An operation of the IR on scalars.
    Apply(Op),
    /// `x as T`, on each scalar of `x` in turn. They repeat if `T` has more.
    Cast(TypeId),
    /// `x` as the type of the second argument.
    CastLike,
    /// The bits of the scalars of `x`, then zeros, as those of `T`.
    Bitcast(TypeId),
    /// The bits of a number as the type of the second argument.
    BitcastLike,
    /// The bits of a number as an unsigned integer.
    Unsigned,
    /// The bits of a number as a signed integer.
    Signed,
    /// How many bits a number has on this device, as a `u32`.
    Bits,
    /// Whether a number is a signed integer.
    IsSigned,
    /// Whether a number, or the first in a vector, is a float.
    IsFloat,
    /// Whether a value is a number, a `bool` or a `char`.
    IsScalar,
    /// Whether a number is known as the kernel is lowered.
    IsConstant,
    /// Whether the kernel is for a GPU.
    IsGpu,
    /// Its argument, whatever type Rust takes that for.
    Identity,
    /// The second argument if the first holds, and else the third, without a branch.
    Select,
    /// Panics with the second argument unless the first holds.
    Require,
    /// The value of an `Option` or a `Result`. Without one, it panics with the second argument.
    Unwrap,
    /// A method of a standard trait, found by these types.
    Call(Selector),
    /// Whether that method has `#[restrict]`.
    IsMarked(Selector),
    /// A method found by the type of the first argument.
    Dispatch(Method),
    /// Whether the first argument's type has the method.
    Implements(Method),
    /// The length of a sequence: an array, a slice or a view of rank 1.
    Len,
    /// The element at a position inside a sequence, borrowed as that is.
    Element,
    /// The part with a start and a length inside a sequence, borrowed as that is.
    Subslice,
    /// The start, the end and whether both fit, for a range and a length.
    Bounds,
    /// The array of this length, of what a closure gives for each position.
    Generate(usize),
    /// Calls a closure with each number below a count, without a loop if that is a small constant.
    Unroll,
    /// The extent of a view or of tile memory.
    Extent,
    /// A view's `section`.
    Section,
    /// A view's `project`.
    Project,
    /// A view's `view_as`.
    Reshape,
    /// Faults unless an index is inside an extent, both of what the third argument names.
    CheckBounds,
    /// The array of `i32` that an index of any form stands for.
    Components,
    /// Faults unless a mip level is below a count.
    CheckLevel,
    /// An atomic update with a view, an index and an operand.
    Atomic(AtomicOp),
    /// The same with the expected value before the new one.
    CompareExchange,
    /// Waits for the tile.
    Barrier(Fence),
    /// Orders this item's accesses.
    Fence(Fence),
    /// An access to a GPU's texture with its view, coordinates, level and any channels' bits.
    Texture(TextureOp, TextureFormat),
}
