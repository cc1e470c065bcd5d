//! Vectors made of the words of others, in a constant pattern.

use amp_core::ir::{Op, Type};

use crate::mir::{MirBuilder, Opcode, RegClass, Size, VReg};

/// A word of a vector, or none.
pub(crate) type WordPick = Option<(VReg, usize)>;

/// A vector, and the word of it that each lane of the result wants, if any.
struct ShuffleSource {
    vector: VReg,
    positions: Vec<Option<usize>>,
}

impl MirBuilder<'_> {
    /// The vector whose lanes are these words of these vectors. The other lanes are unspecified.
    pub(crate) fn shuffle(&mut self, picks: &[WordPick]) -> VReg {
        if let Some(&(vector, _)) = picks.iter().flatten().next()
            && picks
                .iter()
                .enumerate()
                .all(|(lane, pick)| pick.is_none_or(|pick| pick == (vector, lane)))
        {
            return vector;
        }
        let mut vectors: Vec<_> = picks.iter().flatten().map(|&(vector, _)| vector).collect();
        vectors.sort_unstable();
        vectors.dedup();
        let mut sources: Vec<ShuffleSource> = Vec::new();
        for vector in vectors {
            let own =
                |pick: &Option<_>| pick.filter(|&(from, _)| from == vector).map(|(_, word)| word);
            let positions: Vec<_> = picks.iter().map(own).collect();
            let is_wanted = |word: usize| positions.contains(&Some(word));
            // Vectors that give different words can be blended first, and permuted as one.
            match sources
                .iter_mut()
                .find(|other| !other.positions.iter().flatten().any(|&word| is_wanted(word)))
            {
                Some(other) => {
                    let wanted = self.mask_of(is_wanted);
                    other.vector = self.blend(Size::Word, wanted, vector, other.vector);
                    other
                        .positions
                        .iter_mut()
                        .zip(&positions)
                        .for_each(|(all, own)| *all = all.or(*own));
                }
                None => sources.push(ShuffleSource { vector, positions }),
            }
        }
        let (lanes, mut result) = (self.lanes(), self.undefined(RegClass::Vector));
        for group in sources.chunks(if self.supports(Opcode::PermuteTwo) { 2 } else { 1 }) {
            let position = |lane: usize| {
                let mut sources = (0..).step_by(lanes).zip(group);
                sources.find_map(|(start, source)| {
                    Some((start + (*source.positions.get(lane)?)?) as u32)
                })
            };
            let picked = match group {
                [first, second] => {
                    let positions = self.vector_of(|lane| position(lane).unwrap_or(0));
                    self.permute_two_by([first.vector, second.vector], positions)
                }
                _ => self.permute(group[0].vector, |lane| position(lane).unwrap_or(0)),
            };
            let filled = self.mask_of(|lane| position(lane).is_some());
            result = self.blend(Size::Word, filled, picked, result);
        }
        result
    }

    /// The words of two vectors, end to end, at `positions`. The processor must have that.
    pub(crate) fn permute_two_by(&mut self, [first, second]: [VReg; 2], positions: VReg) -> VReg {
        self.pure(RegClass::Vector, Opcode::PermuteTwo, &[positions, first, second])
    }

    /// All lanes of `vector`, combined in any order, as a scalar. Floats need a processor that can
    /// permute.
    pub(crate) fn reduce(&mut self, op: Op, ty: Type, vector: VReg) -> VReg {
        if !self.can_permute() {
            let stash = self.stash(&[vector]);
            let lanes =
                (stash..stash + self.vector_bytes()).step_by(ty.bytes() as usize).map(|offset| {
                    let pointer = self.in_frame(offset);
                    self.load(Size::of(ty), pointer)
                });
            let lanes: Vec<_> = lanes.collect();
            return lanes[1..].iter().fold(lanes[0], |all, &lane| self.scalar(op, ty, all, lane));
        }
        let all = (ty.words().ilog2()..self.lanes().ilog2()).fold(vector, |all, level| {
            let swapped = self.permute(all, |lane| lane as u32 ^ 1 << level);
            self.lanewise(op, ty, &[all, swapped])
        });
        self.first_lane(Size::of(ty), all)
    }

    /// Skewed so that word `j` of vector `i` is in lane `i ^ j`, each word is already in the lane
    /// that it has in the skewed result. Blends take it to its vector, one bit of `i` at a time.
    pub(crate) fn transpose(&mut self, mut vectors: Vec<VReg>) -> Vec<VReg> {
        let skew = |this: &mut Self, vectors: &mut [VReg]| {
            for (position, vector) in vectors.iter_mut().enumerate().skip(1) {
                *vector = this.permute(*vector, |lane| (lane ^ position) as u32);
            }
        };
        skew(self, &mut vectors);
        for bit in (0..vectors.len().ilog2()).map(|level| 1 << level) {
            let moving = self.mask_of(|lane| lane & bit != 0);
            for low in (0..vectors.len()).filter(|position| position & bit == 0) {
                let (a, b) = (vectors[low], vectors[low | bit]);
                vectors[low] = self.blend(Size::Word, moving, b, a);
                vectors[low | bit] = self.blend(Size::Word, moving, a, b);
            }
        }
        skew(self, &mut vectors);
        vectors
    }
}
