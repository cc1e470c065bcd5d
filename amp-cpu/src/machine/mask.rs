//! Masks: comparing, combining and blending.

use amp_core::ir::{Op, Type};

use super::{Builder, Class, Comparison, Kind, Origin, Reg, Size};

impl Builder<'_> {
    pub(crate) fn mask_class(&self) -> Class {
        if self.processor.registers(Class::Mask).is_empty() { Class::Vector } else { Class::Mask }
    }

    fn has_mask_registers(&self) -> bool {
        self.mask_class() == Class::Mask
    }

    /// The constant mask with the lanes that `is_set` picks.
    pub(crate) fn mask_of(&mut self, is_set: impl Fn(usize) -> bool) -> Reg {
        if !self.has_mask_registers() {
            return self.vector_of(|lane| if is_set(lane) { u32::MAX } else { 0 });
        }
        let bits = (0..self.lanes()).map(|lane| u32::from(is_set(lane)) << lane).sum();
        self.pooled(Class::Mask, std::array::from_fn(|word| if word == 0 { bits } else { 0 }))
    }

    pub(crate) fn uniform_mask(&mut self, set: bool) -> Reg {
        self.mask_of(|_| set)
    }

    /// What all lanes of `mask` are, if it is a constant with all alike.
    pub(crate) fn known_mask(&self, mask: Reg) -> Option<bool> {
        let Origin::Pool(entry) = self.origin(mask) else { return None };
        let words = &self.code.pool[*entry as usize][..self.lanes()];
        let is_full = match self.class(mask) {
            Class::Mask => words[0].count_ones() as usize == self.lanes(),
            _ => words.iter().all(|&word| word == u32::MAX),
        };
        (is_full || words.iter().all(|&word| word == 0)).then_some(is_full)
    }

    pub(crate) fn is_full(&self, mask: Reg) -> bool {
        self.known_mask(mask) == Some(true)
    }

    fn mask_op(&mut self, kind: Kind, operands: &[Reg]) -> Reg {
        self.pure(self.mask_class(), kind, operands)
    }

    /// The mask of which `mask` is the opposite, if it was made so.
    fn before_not(&self, mask: Reg) -> Option<Reg> {
        let [inner, other] = self.operands_of(mask, Kind::Mask(Op::Xor))?;
        self.is_full(other).then_some(inner)
    }

    /// The comparison that made `mask` alone and in this loop, so that it can be made again.
    fn comparison_behind(&self, mask: Reg) -> Option<(Comparison, [Reg; 2])> {
        match self.origin(mask) {
            Origin::Pure(Kind::Compare(comparison), operands) if !self.is_invariant(mask) => {
                Some((*comparison, operands[..].try_into().ok()?))
            }
            _ => None,
        }
    }

    pub(crate) fn mask_not(&mut self, mask: Reg) -> Reg {
        if let Some(set) = self.known_mask(mask) {
            return self.uniform_mask(!set);
        }
        if let Some((comparison, operands)) = self.comparison_behind(mask)
            && self.supports(Kind::Compare(comparison.opposite()))
        {
            return self.mask_op(Kind::Compare(comparison.opposite()), &operands);
        }
        self.before_not(mask).unwrap_or_else(|| {
            let full = self.uniform_mask(true);
            self.mask_op(Kind::Mask(Op::Xor), &[mask, full])
        })
    }

    /// `And`, `Or` or `Xor`.
    pub(crate) fn mask(&mut self, op: Op, a: Reg, b: Reg) -> Reg {
        for (a, b) in [(a, b), (b, a)] {
            match (op, self.known_mask(a)) {
                (Op::And, Some(true)) | (Op::Or | Op::Xor, Some(false)) => return b,
                (Op::Xor, Some(true)) => return self.mask_not(b),
                (_, Some(_)) => return a,
                _ => {}
            }
        }
        if a == b && op != Op::Xor {
            return a;
        }
        for (a, b) in [(a, b), (b, a)].into_iter().filter(|_| op == Op::And) {
            if let Some(inner) = self.before_not(b) {
                return self.mask_op(Kind::MaskWithout, &[inner, a]);
            }
            if let Some((comparison, [left, right])) = self.comparison_behind(b)
                && self.has_mask_registers()
            {
                return self.mask_op(Kind::Compare(comparison), &[left, right, a]);
            }
        }
        self.mask_op(Kind::Mask(op), &[a, b])
    }

    /// The lanes of `a` that are not in `b`.
    pub(crate) fn mask_without(&mut self, a: Reg, b: Reg) -> Reg {
        let outside = self.mask_not(b);
        self.mask(Op::And, a, outside)
    }

    /// Whether any of `masks` has a lane set, as a scalar.
    pub(crate) fn any_lane(&mut self, masks: &[Reg]) -> Reg {
        let union = self.union(masks);
        match self.known_mask(union) {
            Some(set) => self.constant(set.into()),
            None if matches!(self.origin(union), Origin::Pool(_)) => self.constant(1),
            None => self.pure(Class::Scalar, Kind::AnyLane(true), &[union]),
        }
    }

    pub(crate) fn union(&mut self, masks: &[Reg]) -> Reg {
        let none = self.uniform_mask(false);
        match masks {
            [] => none,
            &[mask] => mask,
            _ => {
                let (first, second) = masks.split_at(masks.len() / 2);
                let (first, second) = (self.union(first), self.union(second));
                self.mask(Op::Or, first, second)
            }
        }
    }

    /// The bits of up to 64 lanes, as a scalar.
    pub(crate) fn mask_bits(&mut self, masks: &[Reg]) -> Reg {
        let (lanes, mut all) = (self.lanes(), self.constant(0));
        for (position, &mask) in masks.iter().enumerate() {
            let bits = match self.known_mask(mask) {
                Some(set) => self.constant((u64::from(set) << lanes) - u64::from(set)),
                None => self.pure(Class::Scalar, Kind::MaskBits, &[mask]),
            };
            let shifted = self.scalar_with(Op::Shl, Type::U64, bits, (position * lanes) as i64);
            all = self.scalar(Op::Or, Type::U64, all, shifted);
        }
        all
    }

    /// 1 in the lanes of `mask`, and 0 in the others.
    pub(crate) fn mask_as_words(&mut self, mask: Reg) -> Reg {
        let [one, zero] = [1, 0].map(|bits| self.splat_bits(Size::Word, bits));
        self.blend(Size::Word, mask, one, zero)
    }

    /// A scalar `bool` in every lane.
    pub(crate) fn splat_mask(&mut self, condition: Reg) -> Reg {
        if let Some(holds) = self.number(condition) {
            return self.uniform_mask(holds != 0);
        }
        let has_masks = self.has_mask_registers();
        let (all, none) =
            (self.constant((1 << if has_masks { self.lanes() } else { 32 }) - 1), self.constant(0));
        let bits = self.choose(condition, all, none);
        if has_masks {
            self.mask_op(Kind::MaskFromBits, &[bits])
        } else {
            self.splat(Size::Word, bits)
        }
    }

    /// The mask for one half of a part of 64-bit values.
    pub(crate) fn mask_half(&mut self, mask: Reg, half: usize) -> Reg {
        if self.known_mask(mask).is_some() {
            return mask;
        }
        let halves = [Kind::MaskJoin, Kind::Narrow(Type::U64, Type::U32)]
            .into_iter()
            .find_map(|kind| self.operands_of::<2>(mask, kind));
        match (halves, self.has_mask_registers()) {
            (Some(halves), _) => halves[half],
            (None, false) => self.mask_op(Kind::Widen(Type::I32, Type::I64, half), &[mask]),
            (None, true) if half == 0 => mask,
            (None, true) => self.mask_op(Kind::MaskUpperHalf, &[mask]),
        }
    }

    /// One mask from the results of [`Self::compare`] on both halves of a part of 64-bit values.
    pub(crate) fn mask_join(&mut self, halves: [Reg; 2]) -> Reg {
        match self.has_mask_registers() {
            true => self.mask_op(Kind::MaskJoin, &halves),
            false => self.mask_op(Kind::Narrow(Type::U64, Type::U32), &halves),
        }
    }

    /// `Eq`, `Ne`, `Lt` or `Le` in each lane.
    pub(crate) fn compare(&mut self, op: Op, ty: Type, a: Reg, b: Reg) -> Reg {
        if let Some(lanes) = self.fold_lanes(op, ty, &[a, b]).filter(|_| ty.bits() == 32) {
            return self.mask_of(|lane| lanes[lane] != 0);
        }
        let comparison = Comparison::new(op, ty);
        if self.supports(Kind::Compare(comparison)) {
            return self.mask_op(Kind::Compare(comparison), &[a, b]);
        }
        let signed = Size::of(ty).signed();
        let opposite = match op {
            Op::Ne => self.compare(Op::Eq, ty, a, b),
            Op::Le => self.compare(Op::Lt, ty, b, a),
            _ if ty != signed && op == Op::Eq => return self.compare(op, signed, a, b),
            _ if ty != signed => {
                let [a, b] =
                    [a, b].map(|x| self.lanewise_with(Op::Xor, ty, x, 1 << (ty.bits() - 1)));
                return self.compare(op, signed, a, b);
            }
            _ => return self.compare_by_subtracting(op, a, b),
        };
        self.mask_not(opposite)
    }

    /// `Eq` or `Lt` of `I64`, from the sign of their difference.
    fn compare_by_subtracting(&mut self, op: Op, a: Reg, b: Reg) -> Reg {
        let ty = Type::U64;
        let differing = self.lanewise(Op::Xor, ty, &[a, b]);
        let sign = if op == Op::Eq {
            let below = self.lanewise_with(Op::Sub, ty, differing, 1);
            let same = self.lanewise(Op::Not, ty, &[differing]);
            self.lanewise(Op::And, ty, &[below, same])
        } else {
            let difference = self.lanewise(Op::Sub, ty, &[a, b]);
            let flipped = self.lanewise(Op::Xor, ty, &[difference, a]);
            let overflow = self.lanewise(Op::And, ty, &[differing, flipped]);
            self.lanewise(Op::Xor, ty, &[difference, overflow])
        };
        let bit = self.lanewise_with(Op::Shr, ty, sign, 63);
        self.lanewise(Op::Neg, ty, &[bit])
    }

    /// `if mask { a } else { b }` in each lane of two vectors.
    pub(crate) fn blend(&mut self, size: Size, mask: Reg, a: Reg, b: Reg) -> Reg {
        if let Some(inner) = self.before_not(mask) {
            return self.blend(size, inner, b, a);
        }
        let simpler =
            self.blend_for_free(mask, a, b).or_else(|| self.combine_blend(size, mask, a, b));
        simpler.unwrap_or_else(|| {
            if self.supports(Kind::Blend(size)) {
                return self.pure(Class::Vector, Kind::Blend(size), &[mask, a, b]);
            }
            let differing = self.lanewise(Op::Xor, Type::U32, &[a, b]);
            let changed = self.lanewise(Op::And, Type::U32, &[differing, mask]);
            self.lanewise(Op::Xor, Type::U32, &[changed, b])
        })
    }

    /// `if mask { a } else { b }` in each lane of two masks.
    pub(crate) fn blend_masks(&mut self, mask: Reg, a: Reg, b: Reg) -> Reg {
        self.blend_for_free(mask, a, b).unwrap_or_else(|| {
            let (first, second) = (self.mask(Op::And, mask, a), self.mask_without(b, mask));
            self.mask(Op::Or, first, second)
        })
    }

    fn blend_for_free(&self, mask: Reg, a: Reg, b: Reg) -> Option<Reg> {
        let is_undefined = |reg| *self.origin(reg) == Origin::Undefined;
        match self.known_mask(mask) {
            _ if a == b || is_undefined(b) => Some(a),
            _ if is_undefined(a) => Some(b),
            known => known.map(|set| if set { a } else { b }),
        }
    }
}
