//! A short local array whose index differs among the lanes. Trying each element in turn is quicker
//! than a gather or a scatter.

use amp_core::ir::{Op, Space, Type};

use super::Lanes;
use crate::{
    mir::{Opcode, Pointer, RegClass, Size, VReg},
    ssa::{Access, Stride},
};

impl Lanes<'_> {
    /// For each element of such an array: where a part has `word` of it, and which lanes mean it.
    fn elements(
        &mut self,
        access: &Access,
        part: usize,
        word: u32,
    ) -> Option<Vec<(Pointer, VReg)>> {
        let ([index], Space::Local) = (&access.indices[..], self.space(access)) else {
            return None;
        };
        let Stride::Words(words) = index.stride else { return None };
        let length = self.function[index.bound].constant()?.bits();
        if length > self.gang.lanes as u64 {
            return None;
        }
        let indices = self.row(index.node, part / self.gang.columns)[part % self.gang.columns];
        let [indices, _] = self.code.cast(Op::Cast(Type::U32), self.ty(index.node), indices);
        let (start, spacing) = (self.start(access), self.word_spacing(access));
        let element = |position: u64| {
            let word = position as i64 * i64::from(words) + i64::from(word);
            let bytes = (word * spacing + (part * self.gang.lanes) as i64) * 4;
            let number = self.code.splat_bits(Size::Word, position);
            (
                self.code.displace(start, bytes),
                self.code.compare(Op::Eq, Type::U32, indices, number),
            )
        };
        Some((0..length).map(element).collect())
    }

    pub(super) fn load_short(&mut self, access: &Access, part: usize, word: u32) -> Option<VReg> {
        let (elements, nothing) =
            (self.elements(access, part, word)?, self.code.undefined(RegClass::Vector));
        Some(elements.into_iter().fold(nothing, |found, (pointer, lanes)| {
            let element = self.code.read(Opcode::LoadVector, pointer, &[]);
            self.code.blend(Size::Word, lanes, element, found)
        }))
    }

    /// Says whether it could.
    pub(super) fn store_short(
        &mut self,
        access: &Access,
        part: usize,
        word: u32,
        vector: VReg,
    ) -> bool {
        let Some(elements) = self.elements(access, part, word) else { return false };
        for (pointer, lanes) in elements {
            let lanes = self.code.mask(Op::And, self.mask()[part], lanes);
            self.store_vector(access, Size::Word, pointer, lanes, vector);
        }
        true
    }
}
