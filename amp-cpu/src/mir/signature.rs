//! The classes of register that each instruction takes and gives.

use amp_core::ir::Op;

use super::{Opcode, RegClass};

impl Opcode {
    /// That of the result, if it has one, then those of the operands. A comparison may leave out its
    /// last.
    pub(crate) fn classes(self) -> impl Iterator<Item = Option<RegClass>> {
        let classes = [RegClass::Scalar, RegClass::Vector, RegClass::Mask];
        signature(self)
            .chars()
            .map(move |letter| classes.into_iter().find(|class| class.letter() == letter))
    }
}

/// In the letters of the classes, with `-` for none.
fn signature(opcode: Opcode) -> &'static str {
    use Opcode::*;
    match opcode {
        Scalar(Op::Cast(_) | Op::TrailingZeros, _) => "ss",
        Scalar(..) | Test(_) | Load(..) | LoadNarrow(..) => "sss",
        Choose(_) | CompareExchange(_) => "sssss",
        FetchAdd(_) => "ssss",
        AnyLane(_) | MaskBits => "sk",
        FirstLane(_) => "sv",
        Lanewise(op, _) => &"vvvv"[..1 + op.arity()],
        Shift(..) | Rotate(..) | Widen(..) => "vv",
        RotateBy(..) | Pick(..) | MultiplyLowWords | Narrow(..) | Permute | PermuteBytes
        | Pack(_) | BlendLanes(_) | Saturating(..) | Average(_) | MultiplyHigh(_)
        | MultiplyAddPairs | CompareInPlace(..) => "vvv",
        Logic(_) | NegatingMulAdd(..) | PermuteTwo => "vvvv",
        Compress => "vkv",
        Blend(_) => "vkvv",
        Splat(_) => "vs",
        Compare(_) | ShareBits(..) => "kvvk",
        Mask(_) | MaskWithout | MaskJoin => "kkk",
        MaskFromBits => "ks",
        MaskUpperHalf => "kk",
        Store(..) | StoreNarrow(..) => "-sss",
        LoadVector(_) | LoadSplat(..) | LoadExtend(..) | LoadLow(..) => "vss",
        StoreVector(_) | StreamVector(_) | StoreLow(..) => "-ssv",
        StoreBytesMasked(_) => "-ssvv",
        Prefetch(_) => "-ss",
        LoadMasked(..) => "vssk",
        StoreMasked(..) => "-ssvk",
        Gather(_) | GatherPairs(_) => "vsvk",
        Scatter(_) => "-svvk",
        Call(_) | Yield => "-",
    }
}
