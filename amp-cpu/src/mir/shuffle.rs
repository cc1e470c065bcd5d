//! Vectors made of the words of others, in a constant pattern.

use super::{MirBuilder, Opcode, RegClass, Size, VReg};

/// A vector, and the word of it that each lane of the result wants, if any.
struct Source {
    vector: VReg,
    positions: Vec<Option<usize>>,
}

impl MirBuilder<'_> {
    /// The vector whose lanes are these words of these vectors. The other lanes are unspecified.
    pub(crate) fn shuffle(&mut self, picks: &[Option<(VReg, usize)>]) -> VReg {
        let mut vectors: Vec<_> = picks.iter().flatten().map(|&(vector, _)| vector).collect();
        vectors.sort_unstable();
        vectors.dedup();
        let mut sources: Vec<Source> = Vec::new();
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
                None => sources.push(Source { vector, positions }),
            }
        }
        let (lanes, mut result) = (self.lanes(), self.undefined(RegClass::Vector));
        for group in sources.chunks(if self.supports(Opcode::PermuteTwo) { 2 } else { 1 }) {
            let position = |lane: usize| {
                let mut sources = (0..).step_by(lanes).zip(group);
                sources.find_map(|(start, source)| Some((start + source.positions[lane]?) as u32))
            };
            let picked = match group {
                [first, second] => {
                    let positions = self.vector_of(|lane| position(lane).unwrap_or(0));
                    self.pure(
                        RegClass::Vector,
                        Opcode::PermuteTwo,
                        &[positions, first.vector, second.vector],
                    )
                }
                _ => self.permute(group[0].vector, |lane| position(lane).unwrap_or(0)),
            };
            let filled = self.mask_of(|lane| position(lane).is_some());
            result = self.blend(Size::Word, filled, picked, result);
        }
        result
    }
}
