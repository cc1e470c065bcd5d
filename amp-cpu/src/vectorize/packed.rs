//! Emits the nodes that [`Packing`](super::packing::Packing) has chosen, and converts between their
//! lanes and words.

use amp_core::ir::{Op, Type};

use super::{
    packing::{Method, PackedNode, before_clamp},
    values::GangValues,
};
use crate::{
    mir::{MirBuilder, Opcode, Reciprocal, Size, VReg},
    ssa::Node,
};

/// The low `bits` of a row of an integer, or a `bool` as lanes of ones and zeros.
pub(super) fn vectors(values: &mut GangValues<'_>, node: Node, row: usize, bits: u32) -> Vec<VReg> {
    let (count, ty) = (values.gang.columns * bits as usize / 32, values.ty(node));
    if values.divergence[node].stride == Some(0) {
        let (scalar, code) = (values.scalar(node, row), &mut values.code);
        let ones = (1 << bits) - 1;
        let factor = if ty == Type::Bool { u32::MAX } else { u32::MAX / ones };
        let low = code.scalar_with(Op::And, Type::U32, scalar, ones.into());
        let word = code.scalar_with(Op::Mul, Type::U32, low, factor.into());
        return vec![code.splat(Size::Word, word); count];
    }
    if let Some(vectors) = values.packed(node, row).filter(|vectors| vectors.len() == count) {
        return vectors;
    }
    let range = values.function[node].range;
    let word = |column: usize| match ty {
        Type::Bool => {
            let mask = values.row(node, row)[column][0];
            let [ones, zeros] = [u64::MAX, 0].map(|bits| values.code.splat_bits(Size::Word, bits));
            values.code.blend(Size::Word, mask, ones, zeros)
        }
        _ => values.low_words(node, row * values.gang.columns + column),
    };
    let words = (0..count * 32 / bits as usize).map(word).collect();
    values.code.truncate_all(words, 32, bits, Some(range).filter(|_| ty != Type::Bool))
}

/// Defines a row of a packed node that is computed.
pub(super) fn compute(values: &mut GangValues<'_>, node: Node, row: usize, packed: &PackedNode) {
    let operands: Vec<_> =
        packed.operands.iter().map(|&operand| vectors(values, operand, row, packed.bits)).collect();
    let one = |vector: usize| {
        let operands: Vec<_> = operands.iter().map(|operand| operand[vector]).collect();
        apply(&mut values.code, packed, &operands)
    };
    let result = (0..operands[0].len()).map(one).collect();
    values.define_packed(node, row, result);
}

fn apply(
    code: &mut MirBuilder<'_>,
    &PackedNode { bits, method, .. }: &PackedNode,
    operands: &[VReg],
) -> VReg {
    let not = |code: &mut MirBuilder<'_>, vector| code.lanewise(Op::Not, Type::U32, &[vector]);
    match method {
        Method::Load => unreachable!("a load defines its own vectors"),
        Method::Same => operands[0],
        Method::Apply(opcode) => code.vector(opcode, operands),
        Method::Negated(opcode) => {
            let holds = code.vector(opcode, operands);
            not(code, holds)
        }
        Method::Biased(opcode, is_negated) => {
            let top_bits = u64::from(u32::MAX / ((1 << bits) - 1)) << (bits - 1);
            let pair =
                [0, 1].map(|k| code.lanewise_with(Op::Xor, Type::U32, operands[k], top_bits));
            let holds = code.vector(opcode, &pair);
            if is_negated { not(code, holds) } else { holds }
        }
        Method::Select => code.blend_bits(operands[0], operands[1], operands[2]),
        Method::Divide(Reciprocal { multiplier, shift }) => {
            let factor = code.splat_bits(Size::Word, multiplier * 0x1_0001);
            let high = code.vector(Opcode::MultiplyHigh(Type::U16), &[operands[0], factor]);
            code.shift(Op::Shr, Type::U16, high, shift)
        }
    }
}

/// A row of `node` as it lies in memory, in lanes of `bits`.
pub(super) fn for_store(
    values: &mut GangValues<'_>,
    node: Node,
    row: usize,
    bits: u32,
) -> Vec<VReg> {
    let has_halves = |node| values.packing.get(node).is_some_and(|packed| packed.bits == 16);
    let unclamped = before_clamp(values.function, node);
    if bits == 8 && has_halves(unclamped) {
        let (halves, range) = (vectors(values, unclamped, row, 16), values.function[node].range);
        return values.code.truncate_all(halves, 16, 8, Some(range));
    }
    vectors(values, node, row, bits)
}

/// A row with the same total as that of the product of `factors`.
pub(super) fn pair_sums(values: &mut GangValues<'_>, factors: &[Node], row: usize) -> Vec<VReg> {
    let first = vectors(values, factors[0], row, 16);
    let second = match factors.get(1) {
        Some(&factor) => vectors(values, factor, row, 16),
        None => vec![values.code.splat_bits(Size::Word, 0x1_0001); first.len()],
    };
    let zeros = values.code.splat_bits(Size::Word, 0);
    let sums = |(a, b)| [values.code.vector(Opcode::MultiplyAddPairs, &[a, b]), zeros];
    first.into_iter().zip(second).flat_map(sums).collect()
}
