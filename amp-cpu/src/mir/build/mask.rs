//! Masks: comparing, combining and blending.

use amp_core::ir::{Op, Type};

use crate::mir::{Comparison, MirBuilder, Opcode, Origin, RegClass, Size, VReg};

impl MirBuilder<'_> {
    pub(crate) fn mask_class(&self) -> RegClass {
        self.code.mask_class
    }

    fn has_mask_registers(&self) -> bool {
        self.isa.has_mask_registers()
    }

    /// The constant mask with the lanes that `is_set` picks.
    pub(crate) fn mask_of(&mut self, is_set: impl Fn(usize) -> bool) -> VReg {
        if !self.has_mask_registers() {
            return self.vector_of(|lane| if is_set(lane) { u32::MAX } else { 0 });
        }
        let bits = (0..self.lanes()).map(|lane| u32::from(is_set(lane)) << lane).sum();
        self.pooled(RegClass::Mask, std::array::from_fn(|word| if word == 0 { bits } else { 0 }))
    }

    pub(crate) fn uniform_mask(&mut self, set: bool) -> VReg {
        self.mask_of(|_| set)
    }

    /// What all lanes of `mask` are, if it is a constant with all alike.
    pub(crate) fn known_mask(&self, mask: VReg) -> Option<bool> {
        let Origin::Pool(entry) = self.origin(mask) else { return None };
        let words = &self.code.pool[*entry as usize][..self.lanes()];
        let is_full = match self.class(mask) {
            RegClass::Mask => words[0].count_ones() as usize == self.lanes(),
            _ => words.iter().all(|&word| word == u32::MAX),
        };
        (is_full || words.iter().all(|&word| word == 0)).then_some(is_full)
    }

    pub(crate) fn is_full(&self, mask: VReg) -> bool {
        self.known_mask(mask) == Some(true)
    }

    fn mask_op(&mut self, opcode: Opcode, operands: &[VReg]) -> VReg {
        self.pure(self.mask_class(), opcode, operands)
    }

    /// The mask of which `mask` is the opposite, if it was made so.
    fn before_not(&self, mask: VReg) -> Option<VReg> {
        let [inner, other] = self.operands_of(mask, Opcode::Mask(Op::Xor))?;
        self.is_full(other).then_some(inner)
    }

    /// The comparison that made `mask` alone and in this loop, so that it can be made again.
    fn comparison_behind(&self, mask: VReg) -> Option<(Comparison, [VReg; 2])> {
        match self.origin(mask) {
            Origin::Pure(Opcode::Compare(comparison), operands) if !self.is_invariant(mask) => {
                Some((*comparison, operands[..].try_into().ok()?))
            }
            _ => None,
        }
    }

    pub(crate) fn mask_not(&mut self, mask: VReg) -> VReg {
        if let Some(set) = self.known_mask(mask) {
            return self.uniform_mask(!set);
        }
        if let Some((comparison, operands)) = self.comparison_behind(mask)
            && self.supports(Opcode::Compare(comparison.opposite()))
        {
            return self.mask_op(Opcode::Compare(comparison.opposite()), &operands);
        }
        self.before_not(mask).unwrap_or_else(|| {
            let full = self.uniform_mask(true);
            self.mask_op(Opcode::Mask(Op::Xor), &[mask, full])
        })
    }

    /// `And`, `Or` or `Xor`.
    pub(crate) fn mask(&mut self, op: Op, a: VReg, b: VReg) -> VReg {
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
                return self.mask_op(Opcode::MaskWithout, &[inner, a]);
            }
            if let Some((comparison, [left, right])) = self.comparison_behind(b)
                && self.has_mask_registers()
            {
                return self.mask_op(Opcode::Compare(comparison), &[left, right, a]);
            }
        }
        self.mask_op(Opcode::Mask(op), &[a, b])
    }

    /// The lanes of `a` that are not in `b`.
    pub(crate) fn mask_without(&mut self, a: VReg, b: VReg) -> VReg {
        let outside = self.mask_not(b);
        self.mask(Op::And, a, outside)
    }

    /// Whether any of `masks` has a lane set, as a scalar.
    pub(crate) fn any_lane(&mut self, masks: &[VReg]) -> VReg {
        let union = self.union(masks);
        match self.known_mask(union) {
            Some(set) => self.constant(set.into()),
            None if matches!(self.origin(union), Origin::Pool(_)) => self.constant(1),
            None => self.pure(RegClass::Scalar, Opcode::AnyLane(true), &[union]),
        }
    }

    pub(crate) fn no_lane(&mut self, masks: &[VReg]) -> VReg {
        let any = self.any_lane(masks);
        self.not(any)
    }

    pub(crate) fn every_lane(&mut self, mask: VReg) -> VReg {
        let idle = self.mask_not(mask);
        self.no_lane(&[idle])
    }

    pub(crate) fn union(&mut self, masks: &[VReg]) -> VReg {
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
    pub(crate) fn mask_bits(&mut self, masks: &[VReg]) -> VReg {
        let (lanes, mut all) = (self.lanes(), self.constant(0));
        for (position, &mask) in masks.iter().enumerate() {
            let bits = match self.known_mask(mask) {
                Some(set) => self.constant((u64::from(set) << lanes) - u64::from(set)),
                None => self.pure(RegClass::Scalar, Opcode::MaskBits, &[mask]),
            };
            let shifted = self.scalar_with(Op::Shl, Type::U64, bits, (position * lanes) as i64);
            all = self.scalar(Op::Or, Type::U64, all, shifted);
        }
        all
    }

    /// 1 in the lanes of `mask`, and 0 in the others.
    pub(crate) fn mask_as_words(&mut self, mask: VReg) -> VReg {
        let [one, zero] = [1, 0].map(|bits| self.splat_bits(Size::Word, bits));
        self.blend(Size::Word, mask, one, zero)
    }

    /// A scalar `bool` in every lane.
    pub(crate) fn splat_mask(&mut self, condition: VReg) -> VReg {
        if let Some(holds) = self.number(condition) {
            return self.uniform_mask(holds != 0);
        }
        let has_masks = self.has_mask_registers();
        let (all, none) =
            (self.constant((1 << if has_masks { self.lanes() } else { 32 }) - 1), self.constant(0));
        let bits = self.choose(condition, all, none);
        if has_masks {
            self.mask_op(Opcode::MaskFromBits, &[bits])
        } else {
            self.splat(Size::Word, bits)
        }
    }

    /// The mask for one half of a part of 64-bit values.
    pub(crate) fn mask_half(&mut self, mask: VReg, half: usize) -> VReg {
        if self.known_mask(mask).is_some() {
            return mask;
        }
        let halves = [Opcode::MaskJoin, Opcode::Narrow(Type::U64, Type::U32)]
            .into_iter()
            .find_map(|opcode| self.operands_of::<2>(mask, opcode));
        match (halves, self.has_mask_registers()) {
            (Some(halves), _) => halves[half],
            (None, false) => self.mask_op(Opcode::Widen(Type::I32, Type::I64, half), &[mask]),
            (None, true) if half == 0 => mask,
            (None, true) => self.mask_op(Opcode::MaskUpperHalf, &[mask]),
        }
    }

    /// One mask from the results of [`Self::compare`] on both halves of a part of 64-bit values.
    pub(crate) fn mask_join(&mut self, halves: [VReg; 2]) -> VReg {
        match self.has_mask_registers() {
            true => self.mask_op(Opcode::MaskJoin, &halves),
            false => self.mask_op(Opcode::Narrow(Type::U64, Type::U32), &halves),
        }
    }

    /// `Eq`, `Ne`, `Lt` or `Le` in each lane.
    pub(crate) fn compare(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> VReg {
        if let Some(lanes) = self.fold_lanes(op, ty, &[a, b]).filter(|_| ty.bits() == 32) {
            return self.mask_of(|lane| lanes[lane] != 0);
        }
        let comparison = Comparison::new(op, ty);
        if self.supports(Opcode::Compare(comparison)) {
            return self.mask_op(Opcode::Compare(comparison), &[a, b]);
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
    fn compare_by_subtracting(&mut self, op: Op, a: VReg, b: VReg) -> VReg {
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
    pub(crate) fn blend(&mut self, size: Size, mask: VReg, a: VReg, b: VReg) -> VReg {
        if let Some(inner) = self.before_not(mask) {
            return self.blend(size, inner, b, a);
        }
        let simpler =
            self.blend_for_free(mask, a, b).or_else(|| self.combine_blend(size, mask, a, b));
        simpler.unwrap_or_else(|| {
            if self.supports(Opcode::Blend(size)) {
                return self.pure(RegClass::Vector, Opcode::Blend(size), &[mask, a, b]);
            }
            self.blend_bits(mask, a, b)
        })
    }

    /// The bits of `a` that are set in `mask`, and the others of `b`.
    pub(crate) fn blend_bits(&mut self, mask: VReg, a: VReg, b: VReg) -> VReg {
        let differing = self.lanewise(Op::Xor, Type::U32, &[a, b]);
        let changed = self.lanewise(Op::And, Type::U32, &[differing, mask]);
        self.lanewise(Op::Xor, Type::U32, &[changed, b])
    }

    /// `if mask { a } else { b }` in each lane of two masks.
    pub(crate) fn blend_masks(&mut self, mask: VReg, a: VReg, b: VReg) -> VReg {
        self.blend_for_free(mask, a, b).unwrap_or_else(|| {
            let (first, second) = (self.mask(Op::And, mask, a), self.mask_without(b, mask));
            self.mask(Op::Or, first, second)
        })
    }

    fn blend_for_free(&self, mask: VReg, a: VReg, b: VReg) -> Option<VReg> {
        let is_undefined = |reg| *self.origin(reg) == Origin::Undefined;
        match self.known_mask(mask) {
            _ if a == b || is_undefined(b) => Some(a),
            _ if is_undefined(a) => Some(b),
            known => known.map(|set| if set { a } else { b }),
        }
    }
}
