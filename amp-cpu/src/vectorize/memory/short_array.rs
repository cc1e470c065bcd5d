//! A short local array whose index differs among the lanes. Trying each element in turn is quicker
//! than a gather or a scatter.

use amp_core::ir::{Op, Space, Type};

use super::{Accessor, store::store_vector};
use crate::{
    mir::{Emitter, Opcode, Pointer, RegClass, Size, VReg},
    ssa::Stride,
};

/// For each element of such an array: where a part has its word at `offset`, and which lanes mean it.
fn elements(at: &mut Accessor<'_, '_>, part: usize, offset: u32) -> Option<Vec<(Pointer, VReg)>> {
    let ([index], Space::Local) = (&at.access.indices[..], at.space()) else { return None };
    let (Stride::Bytes(stride), lanes) = (index.stride, at.values.gang.lanes) else { return None };
    let length = at.values.function[index.bound].constant()?.bits();
    if length > lanes as u64 {
        return None;
    }
    let indices = at.values.low_words(index.node, part);
    let (start, spacing, code) = (at.start(), at.spacing(), at.code());
    let element = |position: u64| {
        let offset = position as i64 * i64::from(stride) + i64::from(offset);
        let number = code.splat_bits(Size::Word, position);
        let pointer = code.displace(start, offset * spacing + (part * lanes * 4) as i64);
        (pointer, code.compare(Op::Eq, Type::U32, indices, number))
    };
    Some((0..length).map(element).collect())
}

pub(super) fn load(at: &mut Accessor<'_, '_>, part: usize, offset: u32) -> Option<VReg> {
    let (elements, code) = (elements(at, part, offset)?, at.code());
    let nothing = code.undefined(RegClass::Vector);
    Some(elements.into_iter().fold(nothing, |found, (pointer, lanes)| {
        let element = code.read(Opcode::LoadVector, pointer, &[]);
        code.blend(Size::Word, lanes, element, found)
    }))
}

/// Says whether it could.
pub(super) fn store(at: &mut Accessor<'_, '_>, part: usize, offset: u32, vector: VReg) -> bool {
    let Some(elements) = elements(at, part, offset) else { return false };
    for (pointer, lanes) in elements {
        let lanes = at.values.code.mask(Op::And, at.mask[part], lanes);
        store_vector(at, Size::Word, pointer, lanes, vector);
    }
    true
}
