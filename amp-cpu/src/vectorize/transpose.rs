//! Accesses that are contiguous from row to row rather than along a row. Square blocks of them are
//! moved as whole vectors and transposed in registers.

use super::{Lanes, address::Regular};
use crate::{
    mir::{Opcode, Size, VReg},
    ssa::{Access, Field},
};

impl Lanes<'_> {
    pub(super) fn lies_across(&self, regular: &Regular, field: &Field) -> bool {
        regular.rows_are_adjacent
            && regular.words.is_none_or(|words| words.abs() > 1)
            && self.gang.rows.is_multiple_of(self.gang.lanes)
            && self.ty(field.node).words() == 1
            && self.code.can_permute()
    }

    /// The first row and the column of each block.
    fn blocks(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let columns = self.gang.columns;
        let rows = (0..self.gang.rows).step_by(self.gang.lanes);
        rows.flat_map(move |row| (0..columns).map(move |column| (row, column)))
    }

    pub(super) fn load_across(
        &mut self,
        access: &Access,
        regular: &Regular,
        field: &Field,
    ) -> Vec<VReg> {
        let (lanes, mut parts) = (self.gang.lanes, vec![None; self.gang.parts()]);
        for (row, column) in self.blocks() {
            let load = |lane| {
                let pointer =
                    self.lane_pointer(access, regular, [row, column * lanes + lane], field.word);
                self.code.read(Opcode::LoadVector, pointer, &[])
            };
            let vectors = (0..lanes).map(load).collect();
            for (row, vector) in (row..).zip(self.transpose(vectors)) {
                parts[row * self.gang.columns + column] = Some(vector);
            }
        }
        parts.into_iter().flatten().collect()
    }

    /// All lanes must be active.
    pub(super) fn store_across(&mut self, access: &Access, regular: &Regular, field: &Field) {
        let lanes = self.gang.lanes;
        for (row, column) in self.blocks() {
            let vectors =
                (row..row + lanes).map(|row| self.row(field.node, row)[column][0]).collect();
            let vectors = self.transpose(vectors);
            let pointers: Vec<_> = (column * lanes..(column + 1) * lanes)
                .map(|lane| self.lane_pointer(access, regular, [row, lane], field.word))
                .collect();
            let is_aligned = self.are_aligned(regular, &pointers);
            self.store_whole_vectors(
                access,
                is_aligned,
                &pointers.into_iter().zip(vectors).collect::<Vec<_>>(),
            );
        }
    }

    /// Skewed so that word `j` of vector `i` is in lane `i ^ j`, each word is already in the lane
    /// that it has in the skewed result. Blends take it to its vector, one bit of `i` at a time.
    pub(super) fn transpose(&mut self, mut vectors: Vec<VReg>) -> Vec<VReg> {
        let skew = |this: &mut Self, vectors: &mut [VReg]| {
            for (position, vector) in vectors.iter_mut().enumerate().skip(1) {
                *vector = this.code.permute(*vector, |lane| (lane ^ position) as u32);
            }
        };
        skew(self, &mut vectors);
        for bit in (0..vectors.len().ilog2()).map(|level| 1 << level) {
            let moving = self.code.mask_of(|lane| lane & bit != 0);
            for low in (0..vectors.len()).filter(|position| position & bit == 0) {
                let (a, b) = (vectors[low], vectors[low | bit]);
                vectors[low] = self.code.blend(Size::Word, moving, b, a);
                vectors[low | bit] = self.code.blend(Size::Word, moving, a, b);
            }
        }
        skew(self, &mut vectors);
        vectors
    }
}
