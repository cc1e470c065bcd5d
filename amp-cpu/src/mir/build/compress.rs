//! Moves the lanes of a mask to the front of a vector.

use amp_core::ir::{Op, Type};

use crate::mir::{MirBuilder, Opcode, Pointer, RegClass, Size, VReg};

/// The bits of a mask that one entry of a table is for.
const BITS: usize = 8;

/// For each mask, its lanes in order.
static POSITIONS: [[u32; BITS]; 1 << BITS] = {
    let (mut table, mut mask) = ([[0; BITS]; 1 << BITS], 0);
    while mask < table.len() {
        let mut rest = mask;
        while rest != 0 {
            table[mask][(mask ^ rest).count_ones() as usize] = rest.trailing_zeros();
            rest &= rest - 1;
        }
        mask += 1;
    }
    table
};

static COUNTS: [u32; 1 << BITS] = {
    let (mut table, mut mask) = ([0; 1 << BITS], 0);
    while mask < table.len() {
        table[mask] = mask.count_ones();
        mask += 1;
    }
    table
};

impl MirBuilder<'_> {
    /// Each vector with the lanes of `mask` first. The processor must be able to permute.
    pub(crate) fn compress(&mut self, mask: VReg, vectors: &[VReg]) -> Vec<VReg> {
        if self.is_full(mask) {
            return vectors.to_vec();
        }
        if self.supports(Opcode::Compress) {
            let compress = |&vector| self.pure(RegClass::Vector, Opcode::Compress, &[mask, vector]);
            return vectors.iter().map(compress).collect();
        }
        assert!(self.lanes() <= BITS, "longer vectors have an inst for it");
        let bits = self.mask_bits(&[mask]);
        let entry = self.entry_of(&POSITIONS, bits);
        let positions = self.read(Opcode::LoadVector, entry, &[]);
        vectors.iter().map(|&vector| self.permute_by(vector, positions)).collect()
    }

    pub(crate) fn count_lanes(&mut self, mask: VReg) -> VReg {
        let bits = self.mask_bits(&[mask]);
        if let Some(bits) = self.number(bits) {
            return self.constant(bits.count_ones().into());
        }
        (0..self.lanes()).step_by(BITS).fold(self.constant(0), |sum, lane| {
            let lowered = self.scalar_with(Op::Shr, Type::U32, bits, lane as i64);
            let index = self.scalar_with(Op::And, Type::U32, lowered, (1 << BITS) - 1);
            let entry = self.entry_of(&COUNTS, index);
            let count = self.load(Size::Word, entry);
            self.scalar(Op::Add, Type::U32, sum, count)
        })
    }

    fn entry_of<T>(&mut self, table: &'static [T], index: VReg) -> Pointer {
        let [base, bytes] =
            [table.as_ptr() as u64, size_of::<T>() as u64].map(|n| self.constant(n));
        let start = self.at(base);
        self.advance(start, index, bytes)
    }
}
