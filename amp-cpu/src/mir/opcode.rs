//! The instructions. Their operands are called `a`, `b` and so on.

use amp_core::ir::{Op, Type};

use super::Size;

/// `a == b`, `a < b` or `a <= b`, or the opposite, which for floats holds for NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Comparison {
    pub(crate) op: Op,
    pub(crate) ty: Type,
    pub(crate) negated: bool,
}

impl Comparison {
    pub(super) fn new(op: Op, ty: Type) -> Self {
        let negated = op == Op::Ne;
        Self { op: if negated { Op::Eq } else { op }, ty, negated }
    }

    pub(super) fn opposite(self) -> Self {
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
    /// `Add` or `Sub` of narrow lanes, clamped to their range.
    Saturating(Op, Type),
    /// `(a + b + 1) / 2` of narrow lanes, without overflow.
    Average(Type),
    /// The upper halves of the products of narrow lanes.
    MultiplyHigh(Type),
    /// In each word, the sum of the products of its two signed halves.
    MultiplyAddPairs,
    /// `Eq` or `Lt` of narrow lanes, as a vector with all bits of a lane set where that holds.
    CompareInPlace(Op, Type),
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

    pub(super) fn has_effect(self) -> bool {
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
