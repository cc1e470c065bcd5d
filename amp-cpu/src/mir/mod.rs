//! MachFunction for one gang of work-items, in instructions that the processor has, on as many registers
//! as it likes.
//!
//! It is in SSA form: a jump passes arguments to the parameters of its block. Blocks are in
//! program order, so each loop is a run of blocks, and only a loop's last jump goes back.
//!
//! A 32-bit scalar has zeros in its upper half, and a scalar `bool` is 0 or 1. A vector holds
//! `lanes` values of 32 bits, or half as many of 64. A mask has one bit for each value in a mask
//! register, or all bits of each value in a vector on processors that have no such registers.

mod builder;
mod bytes;
mod combine;
mod compress;
mod convert;
mod dce;
mod divide;
mod flow;
mod frame;
mod fuse;
mod lane_loop;
mod lanewise;
mod mask;
mod scalar;
mod shuffle;
mod sink;
mod structured;

use amp_core::ir::{Op, Type};
use smallvec::SmallVec;

pub(crate) use builder::MirBuilder;
pub(crate) use bytes::BytePick;
pub(crate) use convert::Part;
pub(crate) use flow::Join;
pub(crate) use frame::{Frame, Header, MAX_VECTOR_BYTES};
pub(crate) use fuse::{LOGIC_OPERANDS, apply_table};
pub(crate) use lane_loop::Lane;
pub(crate) use shuffle::WordPick;
pub(crate) use structured::{Emitter, giving_nothing};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VReg(u32);

impl VReg {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RegClass {
    Scalar,
    Vector,
    Mask,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Size {
    Word,
    Double,
}

impl Size {
    pub(crate) fn of(ty: Type) -> Self {
        if ty.bits() == 64 { Self::Double } else { Self::Word }
    }

    pub(crate) fn unsigned(self) -> Type {
        if self == Self::Double { Type::U64 } else { Type::U32 }
    }

    pub(crate) fn signed(self) -> Type {
        if self == Self::Double { Type::I64 } else { Type::I32 }
    }
}

/// `a == b`, `a < b` or `a <= b`, or the opposite, which for floats holds for NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Comparison {
    pub(crate) op: Op,
    pub(crate) ty: Type,
    pub(crate) negated: bool,
}

impl Comparison {
    fn new(op: Op, ty: Type) -> Self {
        let negated = op == Op::Ne;
        Self { op: if negated { Op::Eq } else { op }, ty, negated }
    }

    fn opposite(self) -> Self {
        Self { negated: !self.negated, ..self }
    }
}

/// With an instruction's first two operands, the address `base + index * scale + displacement`.
/// Where there is no index, that operand is the constant 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mode {
    pub(crate) scale: u8,
    pub(crate) displacement: i32,
}

impl Mode {
    /// For asking whether a processor has an instruction.
    pub(crate) const ANY: Self = Self { scale: 1, displacement: 0 };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pointer {
    pub(crate) base: VReg,
    pub(crate) index: VReg,
    pub(crate) mode: Mode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Opcode {
    /// `Add` to `Shr`, of which `Div` and `Rem` never trap and the shifts wrap their count.
    /// Also `TrailingZeros` of a value that is not 0, the `Cast` of an `I32` to `I64`, and that of
    /// a `U64` to `U32`.
    Scalar(Op, Type),
    /// The comparison of two scalars, as a scalar.
    Test(Comparison),
    /// Whether a mask has any lane set or, with `false`, none, as a scalar.
    AnyLane(bool),
    /// `if a ? b { c } else { d }` on scalars.
    Choose(Comparison),

    /// The operation in each lane. A shift's count is below the width.
    Lanewise(Op, Type),
    /// `Shl` or `Shr` by a constant.
    Shift(Op, Type, u8),
    /// To the left, by a constant.
    Rotate(Size, u8),
    /// `Shl` or `Shr` that puts back the bits that leave, by any count in each lane.
    RotateBy(Op, Size),
    /// The bitwise function of three vectors that has this truth table.
    Logic(u8),
    /// A fused `MulAdd` that negates its product, its addend, or both.
    NegatingMulAdd(Type, [bool; 2]),
    /// `Min` or `Max` of floats that gives `b` unless `a` compares less, or greater.
    Pick(Op, Type),
    /// The full products of the low words of 64-bit lanes.
    MultiplyLowWords,
    /// One half of a vector of the first type, cast to the second, which is twice as large.
    Widen(Type, Type, usize),
    /// Two vectors of the first type, cast in range to one of the second, which is half as large.
    Narrow(Type, Type),
    /// The words of `b` at the positions in `a`.
    Permute,
    /// The words of `b` and `c`, end to end, at the positions in `a`.
    PermuteTwo,
    /// In each block of 16, the bytes of `b` at the positions in `a`, or zero for 0x80.
    PermuteBytes,
    /// In each block of 16 bytes, the signed lanes of `a` and then of `b`, saturated to this type,
    /// which is half as large.
    Pack(Type),
    /// The words of `b` in the mask `a`, moved to the front.
    Compress,
    /// A scalar in every lane.
    Splat(Size),
    FirstLane(Size),
    /// `if a { b } else { c }` in each lane.
    Blend(Size),
    /// The words of `a` whose bits are set in this, and the others of `b`.
    BlendLanes(u32),

    /// A third operand is a mask that the result is `And`ed with.
    Compare(Comparison),
    /// Whether `a & b` has any bit set or, with `false`, none. A third operand is as for `Compare`.
    ShareBits(Size, bool),
    /// `And`, `Or` or `Xor`.
    Mask(Op),
    /// `!a & b` on masks.
    MaskWithout,
    /// A scalar with one bit for each lane.
    MaskBits,
    /// A mask register from a scalar's bits.
    MaskFromBits,
    /// The mask register for the second half of a part of 64-bit values.
    MaskUpperHalf,
    /// One mask register from those for both halves.
    MaskJoin,

    Load(Size, Mode),
    /// Its third operand is the value, as for the other stores and the atomics.
    Store(Size, Mode),
    /// An integer of 8 or 16 bits, extended to 32.
    LoadNarrow(Type, Mode),
    StoreNarrow(Type, Mode),
    FetchAdd(Mode),
    /// Its fourth operand is the expected word, and its result the word found.
    CompareExchange(Mode),
    LoadVector(Mode),
    LoadSplat(Size, Mode),
    StoreVector(Mode),
    /// A vector of the second type, from as many integers of the first, which is smaller.
    LoadExtend(Type, Type, Mode),
    /// So many bytes to or from the start of a vector.
    LoadLow(u8, Mode),
    StoreLow(u8, Mode),
    /// The bytes whose top bit is set in its fourth operand. The others touch no memory.
    StoreBytesMasked(Mode),
    /// A store to an aligned address that bypasses the caches.
    StreamVector(Mode),
    /// Asks for a cache line. Its address need not be valid.
    Prefetch(Mode),
    /// Its third operand is the mask. Other lanes touch no memory and give zero.
    LoadMasked(Size, Mode),
    /// Its fourth operand is the mask.
    StoreMasked(Size, Mode),
    /// Words, with a vector as the index and the mask as the third operand.
    Gather(Mode),
    /// The same in 64-bit lanes.
    GatherPairs(Mode),
    /// Words, with a vector as the index and the mask as the fourth operand.
    Scatter(Mode),

    /// Calls the frame's [`Header::Callback`] with this number. No register survives.
    Call(u32),
    /// Lets the next gang of the tile run. No register survives.
    Yield,
}

impl Opcode {
    pub(crate) fn clobbers_registers(self) -> bool {
        matches!(self, Self::Call(_) | Self::Yield)
    }

    /// How it forms its address, if it touches memory.
    pub(crate) fn mode(self) -> Option<Mode> {
        use Opcode::*;
        match self {
            Load(_, mode)
            | Store(_, mode)
            | LoadNarrow(_, mode)
            | StoreNarrow(_, mode)
            | LoadExtend(_, _, mode)
            | LoadLow(_, mode)
            | StoreLow(_, mode)
            | StoreBytesMasked(mode)
            | LoadSplat(_, mode)
            | LoadMasked(_, mode)
            | StoreMasked(_, mode) => Some(mode),
            FetchAdd(mode) | CompareExchange(mode) | LoadVector(mode) | StoreVector(mode) => {
                Some(mode)
            }
            Gather(mode) | GatherPairs(mode) | Scatter(mode) | StreamVector(mode)
            | Prefetch(mode) => Some(mode),
            _ => None,
        }
    }

    fn has_effect(self) -> bool {
        use Opcode::*;
        self.clobbers_registers()
            || matches!(
                self,
                Store(..)
                    | FetchAdd(_)
                    | CompareExchange(_)
                    | StoreVector(_)
                    | StreamVector(_)
                    | Prefetch(_)
                    | StoreMasked(..)
                    | StoreNarrow(..)
                    | StoreLow(..)
                    | StoreBytesMasked(_)
                    | Scatter(_)
            )
    }
}

pub(crate) type Operands = SmallVec<[VReg; 4]>;

#[derive(Clone, Debug)]
pub(crate) struct MachInst {
    pub(crate) kind: Opcode,
    pub(crate) result: Option<VReg>,
    pub(crate) operands: Operands,
}

/// Where a register's value comes from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    /// Any bits will do.
    Undefined,
    /// The address of the gang's frame.
    Frame,
    Constant(u64),
    /// An entry of [`MachFunction::pool`].
    Pool(u32),
    /// A 64-bit slot of the frame that the caller fills.
    Argument(u32),
    Pure(Opcode, Operands),
    /// A block's parameter, or the result of an instruction that touches memory.
    Other,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Edge {
    pub(crate) target: usize,
    pub(crate) arguments: Vec<VReg>,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Terminator {
    Jump(Edge),
    /// Takes the first edge if the `Test` or `AnyLane` holds.
    Branch(Opcode, Operands, [Edge; 2]),
    Return(u32),
    /// Nothing gets here.
    #[default]
    Never,
}

impl Terminator {
    pub(crate) fn edges(&self) -> &[Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_ref(edge),
            Self::Branch(_, _, edges) => edges,
            Self::Return(_) | Self::Never => &[],
        }
    }

    fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_mut(edge),
            Self::Branch(_, _, edges) => edges,
            Self::Return(_) | Self::Never => &mut [],
        }
    }

    pub(crate) fn operands(&self) -> &[VReg] {
        match self {
            Self::Branch(_, operands, _) => operands,
            _ => &[],
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Block {
    pub(crate) parameters: Vec<VReg>,
    pub(crate) instructions: Vec<MachInst>,
    pub(crate) exit: Terminator,
    /// Seldom run: it lies apart and has no say in which values get registers.
    pub(crate) cold: bool,
    pub(crate) reachable: bool,
    /// If a loop starts here, its last block.
    pub(crate) loop_end: Option<usize>,
}

pub(crate) type VectorBits = [u32; MAX_VECTOR_BYTES as usize / 4];

#[derive(Debug, Default)]
pub(crate) struct MachFunction {
    pub(crate) registers: Vec<(RegClass, Origin)>,
    pub(crate) blocks: Vec<Block>,
    pub(crate) pool: Vec<VectorBits>,
    pub(crate) frame: Frame,
}

/// An instruction set, at one length of vector.
pub(crate) trait TargetIsa {
    /// How many words a vector holds.
    fn lanes(&self) -> usize;

    /// Whether it has the instruction. The [`MirBuilder`] makes those it lacks from others.
    fn supports(&self, kind: Opcode) -> bool;

    fn can_permute(&self) -> bool {
        self.supports(Opcode::Permute) || self.supports(Opcode::PermuteBytes)
    }

    /// Whether masks have registers of their own. If not, vectors hold them.
    fn has_mask_registers(&self) -> bool;
}
