//! Values of 8 and 16 bits: moving them between memory and words.

use amp_core::{
    analysis::Interval,
    ir::{Op, Type},
};

use crate::mir::{MirBuilder, Opcode, Pointer, RegClass, Size, VReg, WordPick};

/// A byte of a vector, or none.
pub(crate) type BytePick = Option<(VReg, usize)>;

/// [`Opcode::PermuteBytes`] moves bytes only within blocks of this many.
const BLOCK: usize = 16;

/// The position for which it gives zero.
const ZERO: u8 = 0x80;

impl MirBuilder<'_> {
    /// A scalar of any type. A narrow one is extended to 32 bits.
    pub(crate) fn load_as(&mut self, ty: Type, pointer: Pointer) -> VReg {
        match ty.bits() {
            8 | 16 => self.read(|mode| Opcode::LoadNarrow(ty, mode), pointer, &[]),
            _ => self.load(Size::of(ty), pointer),
        }
    }

    pub(crate) fn store_as(&mut self, ty: Type, pointer: Pointer, value: VReg) {
        match ty.bits() {
            8 | 16 => self.write(|mode| Opcode::StoreNarrow(ty, mode), pointer, &[value]),
            _ => self.store(Size::of(ty), pointer, value),
        }
    }

    /// [`Self::load_as`] into every lane.
    pub(crate) fn load_splat(&mut self, ty: Type, pointer: Pointer) -> VReg {
        if ty.bits() >= 32 {
            return self.read(|mode| Opcode::LoadSplat(Size::of(ty), mode), pointer, &[]);
        }
        let scalar = self.load_as(ty, pointer);
        self.splat(Size::Word, scalar)
    }

    /// A vector that starts with `bytes` of memory: a power of two, and at least 4.
    pub(crate) fn load_low(&mut self, bytes: usize, pointer: Pointer) -> VReg {
        match bytes == self.vector_bytes() as usize {
            true => self.read(Opcode::LoadVector, pointer, &[]),
            false => self.read(|mode| Opcode::LoadLow(bytes as u8, mode), pointer, &[]),
        }
    }

    pub(crate) fn store_low(&mut self, bytes: usize, pointer: Pointer, vector: VReg) {
        match bytes == self.vector_bytes() as usize {
            true => self.write(Opcode::StoreVector, pointer, &[vector]),
            false => self.write(|mode| Opcode::StoreLow(bytes as u8, mode), pointer, &[vector]),
        }
    }

    /// The constant vector with the given byte at each position.
    pub(crate) fn bytes_of(&mut self, byte: impl Fn(usize) -> u8) -> VReg {
        self.vector_of(|word| u32::from_le_bytes(std::array::from_fn(|k| byte(4 * word + k))))
    }

    /// The narrow value that starts at `byte` of each word, extended.
    pub(crate) fn extract(&mut self, ty: Type, words: VReg, byte: u32) -> VReg {
        let above = 32 - ty.bits() - 8 * byte;
        if ty.is_signed() {
            let raised = self.shift(Op::Shl, Type::U32, words, above);
            return self.shift(Op::Shr, Type::I32, raised, 32 - ty.bits());
        }
        let lowered = self.shift(Op::Shr, Type::U32, words, 8 * byte);
        if above == 0 {
            lowered
        } else {
            self.lanewise_with(Op::And, Type::U32, lowered, (1 << ty.bits()) - 1)
        }
    }

    /// Each word, without as many low bytes as the last two bits of its count say.
    pub(crate) fn shift_down_by_bytes(&mut self, words: VReg, counts: VReg) -> VReg {
        let bits = self.shift(Op::Shl, Type::U32, counts, 3);
        self.lanewise(Op::Shr, Type::U32, &[words, bits])
    }

    /// The low `to` bits of the lanes of `vectors`, which have `from` bits, side by side. If the
    /// vectors are too few to fill one, they fill its start.
    pub(crate) fn truncate_all(
        &mut self,
        mut vectors: Vec<VReg>,
        from: u32,
        to: u32,
        range: Option<Interval>,
    ) -> Vec<VReg> {
        // Packing saturates, so the values must first be brought into a range that it keeps.
        let kept = [Type::U8, Type::I8, Type::I16]
            .into_iter()
            .find(|&ty| ty.bits() <= to && range.is_some_and(|range| range.fits(ty)));
        if kept.is_none() {
            let ones = u32::MAX / (u32::MAX >> (32 - from)) * 0xff;
            for vector in &mut vectors {
                *vector = match to {
                    8 => self.lanewise_with(Op::And, Type::U32, *vector, ones.into()),
                    _ => self.extract(Type::I16, *vector, 0),
                };
            }
        }
        let (last, half) =
            (if kept == Some(Type::I8) { Type::I8 } else { Type::U8 }, self.lanes() / 2);
        for ty in [Type::I16, last].into_iter().filter(|ty| (to..from).contains(&ty.bits())) {
            let pack = |pair: &[VReg]| {
                // Each block then has two words from the first vector, and two from the second.
                let packed = self.vector(Opcode::Pack(ty), &[pair[0], pair[pair.len() - 1]]);
                let source = |word: usize| word % half / 2 * 4 + word / half * 2 + word % 2;
                self.shuffle(&Vec::from_iter(
                    (0..2 * half).map(|word| Some((packed, source(word)))),
                ))
            };
            vectors = vectors.chunks(2).map(pack).collect();
        }
        vectors
    }

    /// The lanes of `vectors`, which have a narrow type, as words.
    pub(crate) fn extend_all(&mut self, ty: Type, vectors: &[VReg]) -> Vec<VReg> {
        let (stash, bytes) = (self.stash(vectors), self.vector_bytes());
        let load = |offset| {
            let pointer = self.in_frame(stash + offset);
            self.read(|mode| Opcode::LoadExtend(ty, Type::U32, mode), pointer, &[])
        };
        (0..bytes * vectors.len() as u32)
            .step_by((bytes / 4 * ty.bytes()) as usize)
            .map(load)
            .collect()
    }

    /// The `Or` of some vectors, each with its bytes moved within their blocks.
    fn merge_blocks(&mut self, picks: &[BytePick]) -> VReg {
        let mut vectors: Vec<_> = picks.iter().flatten().map(|&(vector, _)| vector).collect();
        vectors.sort_unstable();
        vectors.dedup();
        let zeros = self.splat_bits(Size::Word, 0);
        vectors.into_iter().fold(zeros, |merged, vector| {
            let positions = self.bytes_of(|byte| match picks[byte] {
                Some((from, position)) if from == vector => (position % BLOCK) as u8,
                _ => ZERO,
            });
            let moved = self.pure(RegClass::Vector, Opcode::PermuteBytes, &[positions, vector]);
            self.lanewise(Op::Or, Type::U32, &[moved, merged])
        })
    }

    /// The vector of these bytes, with zeros for none. Words go to the blocks that want their bytes,
    /// four at a time, and then the bytes to their places.
    pub(crate) fn spread_bytes(&mut self, picks: &[BytePick]) -> VReg {
        if picks.len() == BLOCK {
            return self.merge_blocks(picks);
        }
        let word_of = |&(vector, byte): &(VReg, usize)| (vector, byte / 4);
        let wanted = picks.chunks(BLOCK).map(|block| {
            let mut words: Vec<_> = block.iter().flatten().map(word_of).collect();
            words.sort_unstable();
            words.dedup();
            words
        });
        let wanted: Vec<_> = wanted.collect();
        let most = wanted.iter().map(Vec::len).max().unwrap_or(0);
        let bring = |first: usize| {
            let words =
                wanted.iter().flat_map(|words| (first..first + 4).map(|k| words.get(k).copied()));
            self.shuffle(&Vec::from_iter(words))
        };
        let brought: Vec<_> = (0..most).step_by(4).map(bring).collect();
        let moved = picks.iter().enumerate().map(|(byte, pick)| {
            let pick = pick.as_ref()?;
            let position = wanted[byte / BLOCK].binary_search(&word_of(pick)).ok()?;
            Some((brought[position / 4], position % 4 * 4 + pick.1 % 4))
        });
        self.merge_blocks(&Vec::from_iter(moved))
    }

    /// Puts each four of `picks` together as a word of some vector, with zeros for none. The four
    /// must come from the same block of their vectors.
    pub(crate) fn collect_bytes(&mut self, picks: &[BytePick]) -> Vec<WordPick> {
        let bytes = self.vector_bytes() as usize;
        let (mut filled, mut vectors) = (vec![0; bytes / BLOCK], Vec::new());
        let place = |word: &[BytePick]| {
            let block = word.iter().flatten().next()?.1 / BLOCK;
            debug_assert!(word.iter().flatten().all(|&(_, byte)| byte / BLOCK == block));
            let (vector, position) = (filled[block] / 4, 4 * block + filled[block] % 4);
            filled[block] += 1;
            vectors.resize(vectors.len().max(vector + 1), vec![None; bytes]);
            vectors[vector][4 * position..][..4].copy_from_slice(word);
            Some((vector, position))
        };
        let places: Vec<_> = picks.chunks(4).map(place).collect();
        let vectors: Vec<_> = vectors.iter().map(|picks| self.merge_blocks(picks)).collect();
        places
            .into_iter()
            .map(|place| place.map(|(vector, word)| (vectors[vector], word)))
            .collect()
    }
}
