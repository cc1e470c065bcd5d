//! Accesses that are contiguous from row to row rather than along a row. Square blocks of them are
//! moved as whole vectors and transposed in registers.

use super::{Accessor, address::Regular, hints::store_whole_vectors};
use crate::{
    mir::{Emitter, Opcode, VReg},
    ssa::Field,
    vectorize::Gang,
};

pub(super) fn suits(at: &Accessor<'_, '_>, regular: &Regular, field: &Field) -> bool {
    regular.rows_are_adjacent
        && regular.step.is_none_or(|step| step.abs() > 4)
        && at.values.gang.rows.is_multiple_of(at.values.gang.lanes)
        && field.ty.bytes() == 4
        && at.values.code.can_permute()
}

/// The first row and the column of each block.
fn blocks(gang: Gang) -> impl Iterator<Item = (usize, usize)> {
    let rows = (0..gang.rows).step_by(gang.lanes);
    rows.flat_map(move |row| (0..gang.columns).map(move |column| (row, column)))
}

pub(super) fn load(at: &mut Accessor<'_, '_>, regular: &Regular, field: &Field) -> Vec<VReg> {
    let (gang, code) = (at.values.gang, at.code());
    let mut parts = vec![None; gang.parts()];
    for (row, column) in blocks(gang) {
        let load = |lane| {
            let pointer =
                regular.lane_pointer(code, [row, column * gang.lanes + lane], field.offset);
            code.read(Opcode::LoadVector, pointer, &[])
        };
        let vectors = (0..gang.lanes).map(load).collect();
        for (row, vector) in (row..).zip(code.transpose(vectors)) {
            parts[row * gang.columns + column] = Some(vector);
        }
    }
    parts.into_iter().flatten().collect()
}

/// All lanes must be active.
pub(super) fn store(at: &mut Accessor<'_, '_>, regular: &Regular, field: &Field) {
    let lanes = at.values.gang.lanes;
    for (row, column) in blocks(at.values.gang) {
        let vectors =
            (row..row + lanes).map(|row| at.values.row(field.node, row)[column][0]).collect();
        let vectors = at.code().transpose(vectors);
        let pointers: Vec<_> = (column * lanes..(column + 1) * lanes)
            .map(|lane| regular.lane_pointer(at.code(), [row, lane], field.offset))
            .collect();
        let is_aligned = regular.are_aligned(at.code(), &pointers);
        store_whole_vectors(at, is_aligned, &Vec::from_iter(pointers.into_iter().zip(vectors)));
    }
}
