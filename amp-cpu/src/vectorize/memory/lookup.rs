//! Loads from a table that a few vectors hold, such as a tone curve. Permuting those vectors is
//! several times quicker than a gather.

use amp_core::ir::{Op, Space, Type};

use super::{Accessor, address::Scattered, load::combine_words};
use crate::{
    mir::{Emitter, MirBuilder, Opcode, Size, VReg},
    optimization::Optimization,
    ssa::{Field, Stride},
};

/// With a larger table, a gather is as quick.
const MAX_VECTORS: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct TableLookup {
    /// How many vectors hold all that the active lanes can reach.
    vectors: usize,
}

impl TableLookup {
    pub(super) fn new(at: &Accessor<'_, '_>, fields: &[Field]) -> Option<Self> {
        let (values, code) = (&*at.values, &at.values.code);
        let mut bytes = i128::from(fields.iter().map(Field::end).max()?);
        for index in at.access.indices.iter().filter(|index| !values.is_uniform(index.node)) {
            let Stride::Bytes(stride) = index.stride else { return None };
            let [range, bound] = [index.node, index.bound].map(|node| values.function[node].range);
            bytes += range.high.min(bound.high - 1).max(0) * i128::from(stride);
        }
        let vectors = usize::try_from(bytes).ok()?.div_ceil(code.vector_bytes() as usize);
        let suits = vectors <= MAX_VECTORS
            && values.disabled.allows(Optimization::TableLookup)
            && code.supports(Opcode::Permute)
            && *at.space() != Space::Local
            && (at.access.unit == 4 || fields.iter().all(Field::is_narrow));
        suits.then_some(Self { vectors })
    }

    /// The registers of `fields`. If the memory ends within the vectors, `otherwise` loads them.
    pub(super) fn load<'e, 'a>(
        self,
        at: &mut Accessor<'e, 'a>,
        fields: &[Field],
        otherwise: impl FnOnce(&mut Accessor<'e, 'a>) -> Vec<VReg>,
    ) -> Vec<VReg> {
        let (Scattered { start, offsets, .. }, bytes) =
            (Scattered::new(at), at.code().vector_bytes());
        let (fits, unit) = (at.has_room(start, self.vectors as u32 * bytes), at.access.unit);
        // An array of fixed size says at once whether it has room.
        let memory_bytes = at.values.kernel.memories[at.access.memory.index()].bytes;
        if matches!(at.space(), Space::Table(_)) && memory_bytes < self.vectors as u32 * bytes {
            return otherwise(at);
        }
        let permute = |at: &mut Accessor<'e, 'a>| {
            let code = at.code();
            let load = |position: usize| {
                let pointer = code.displace(start, position as i64 * i64::from(bytes));
                code.read(Opcode::LoadVector, pointer, &[])
            };
            let (table, mut registers) = (Vec::from_iter((0..self.vectors).map(load)), Vec::new());
            for field in fields {
                for &offsets in &offsets {
                    registers.extend(combine_words(code, field, |code, offset| {
                        let offsets = code.lanewise_with(
                            Op::Add,
                            Type::U32,
                            offsets,
                            (offset / u32::from(unit)).into(),
                        );
                        if unit == 4 {
                            return select(code, &table, offsets);
                        }
                        let positions = code.lanewise_with(Op::Shr, Type::U32, offsets, 2);
                        let words = select(code, &table, positions);
                        let lowered = code.shift_down_by_bytes(words, offsets);
                        code.extract(field.ty, lowered, 0)
                    }));
                }
            }
            registers
        };
        at.either(&[fits], permute, otherwise)
    }
}

/// The words of `table` at `positions`.
fn select(code: &mut MirBuilder<'_>, table: &[VReg], positions: VReg) -> VReg {
    match *table {
        [vector] => code.permute_by(vector, positions),
        [first, second] if code.supports(Opcode::PermuteTwo) => {
            code.permute_two_by([first, second], positions)
        }
        _ => {
            let half = table.len().next_power_of_two() / 2;
            let [low, high] =
                [&table[..half], &table[half..]].map(|half| select(code, half, positions));
            let bit =
                code.lanewise_with(Op::And, Type::U32, positions, (half * code.lanes()) as u64);
            let zero = code.splat_bits(Size::Word, 0);
            let is_low = code.compare(Op::Eq, Type::U32, bit, zero);
            code.blend(Size::Word, is_low, low, high)
        }
    }
}
