//! MachFunction for one gang of work-items, in instructions that the processor has, on as many registers
//! as it likes.
//!
//! It is in SSA form: a jump passes arguments to the parameters of its block. Blocks are in
//! program order, so each loop is a run of blocks, and only a loop's last jump goes back.
//!
//! A 32-bit scalar has zeros in its upper half, and a scalar `bool` is 0 or 1. A vector holds
//! `lanes` values of 32 bits, or half as many of 64. A mask has one bit for each value in a mask
//! register, or all bits of each value in a vector on processors that have no such registers.

mod build;
mod frame;
mod opcode;
mod opt;
pub(crate) mod print;
mod signature;
mod verify;

use amp_core::ir::Type;
use smallvec::SmallVec;

pub(crate) use build::{
    BytePick, Emitter, Join, Lane, MirBuilder, Part, Reciprocal, WordPick, giving_nothing,
};
pub(crate) use frame::{Frame, Header, MAX_VECTOR_BYTES};
pub(crate) use opcode::{Comparison, Mode, Opcode};
pub(crate) use opt::{LOGIC_OPERANDS, apply_table, eliminate_dead_code, fuse_logic, sink_loads};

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

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pointer {
    pub(crate) base: VReg,
    pub(crate) index: VReg,
    pub(crate) mode: Mode,
}

pub(crate) type Operands = SmallVec<[VReg; 4]>;

#[derive(Clone, Debug)]
pub(crate) struct MachInst {
    pub(crate) opcode: Opcode,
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
    pub(crate) insts: Vec<MachInst>,
    pub(crate) exit: Terminator,
    /// Seldom run: it lies apart and has no say in which values get registers.
    pub(crate) cold: bool,
    pub(crate) reachable: bool,
    /// If a loop starts here, its last block.
    pub(crate) loop_end: Option<usize>,
}

pub(crate) type VectorBits = [u32; MAX_VECTOR_BYTES as usize / 4];

#[derive(Debug)]
pub(crate) struct MachFunction {
    pub(crate) registers: Vec<(RegClass, Origin)>,
    pub(crate) blocks: Vec<Block>,
    pub(crate) pool: Vec<VectorBits>,
    pub(crate) frame: Frame,
    /// The class that holds masks.
    pub(crate) mask_class: RegClass,
}

impl MachFunction {
    pub(crate) fn all_registers(&self) -> impl Iterator<Item = VReg> {
        (0..self.registers.len() as u32).map(VReg)
    }
}

/// An instruction set, at one length of vector.
pub(crate) trait TargetIsa {
    /// How many words a vector holds.
    fn lanes(&self) -> usize;

    /// Whether it has the instruction. The [`MirBuilder`] makes those it lacks from others.
    fn supports(&self, opcode: Opcode) -> bool;

    fn can_permute(&self) -> bool {
        self.supports(Opcode::Permute) || self.supports(Opcode::PermuteBytes)
    }

    /// Whether masks have registers of their own. If not, vectors hold them.
    fn has_mask_registers(&self) -> bool;
}
