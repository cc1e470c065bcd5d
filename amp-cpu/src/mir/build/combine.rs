//! Single instructions that do the work of several.

use amp_core::ir::{Op, Type};

use crate::mir::{Comparison, MirBuilder, Opcode, Origin, RegClass, Size, VReg};

impl MirBuilder<'_> {
    /// One instruction for `op` and for what made its operands, if the processor has it.
    pub(super) fn combine(&mut self, op: Op, ty: Type, operands: &[VReg]) -> Option<VReg> {
        match (op, operands) {
            (Op::Or | Op::Xor, &[a, b]) => [[a, b], [b, a]].into_iter().find_map(|[high, low]| {
                let varying = (op == Op::Or).then(|| self.varying_rotation(ty, high, low));
                varying.flatten().or_else(|| self.rotation(ty, high, low))
            }),
            (Op::MulAdd | Op::MulAddLoose, &[a, b, c]) => {
                let [a, b, c] = [a, b, c]
                    .map(|x| self.before_negation(ty, x).map_or((x, false), |x| (x, true)));
                let opcode = Opcode::NegatingMulAdd(ty, [a.1 != b.1, c.1]);
                ((a.1 != b.1 || c.1) && self.supports(opcode))
                    .then(|| self.pure(RegClass::Vector, opcode, &[a.0, b.0, c.0]))
            }
            _ => None,
        }
    }

    /// Something quicker than a blend by a mask in a register.
    pub(super) fn combine_blend(
        &mut self,
        size: Size,
        mask: VReg,
        a: VReg,
        b: VReg,
    ) -> Option<VReg> {
        if let Some([wider, same, _]) = self.operands_of(b, Opcode::Blend(size))
            && same == a
            && self.is_within(mask, wider)
        {
            return Some(b);
        }
        let (opcode, operands) = match *self.origin(mask) {
            Origin::Pure(
                Opcode::Compare(Comparison { op: Op::Lt, ty, negated: false }),
                ref compared,
            ) if ty.is_float() && Size::of(ty) == size => {
                let (op, _) = [(Op::Min, [a, b]), (Op::Max, [b, a])]
                    .into_iter()
                    .find(|(_, order)| compared[..] == *order)?;
                (Opcode::Pick(op, ty), [a, b])
            }
            Origin::Pool(entry) if self.class(mask) == RegClass::Vector => {
                let words = self.code.pool[entry as usize].iter().enumerate();
                (Opcode::BlendLanes(words.map(|(lane, word)| (word & 1) << lane).sum()), [a, b])
            }
            _ => return None,
        };
        self.supports(opcode).then(|| self.pure(RegClass::Vector, opcode, &operands))
    }

    /// Whether `mask` was made from `wider` by clearing lanes.
    fn is_within(&self, mask: VReg, wider: VReg) -> bool {
        match self.origin(mask) {
            Origin::Pure(Opcode::Compare(_), operands) => operands.get(2) == Some(&wider),
            Origin::Pure(Opcode::Mask(Op::And), operands) => operands.contains(&wider),
            Origin::Pure(Opcode::MaskWithout, operands) => operands[1] == wider,
            _ => false,
        }
    }

    fn before_negation(&self, ty: Type, reg: VReg) -> Option<VReg> {
        if let Some([source]) = self.operands_of(reg, Opcode::Lanewise(Op::Neg, ty)) {
            return Some(source);
        }
        let bits = Size::of(ty).unsigned();
        let [source, flipped] = self.operands_of(reg, Opcode::Lanewise(Op::Xor, bits))?;
        (self.splatted(bits, flipped)?.bits() == 1 << (ty.bits() - 1)).then_some(source)
    }

    /// `x << n | x >> -n`, or the same with the other count negated.
    fn varying_rotation(&mut self, ty: Type, high: VReg, low: VReg) -> Option<VReg> {
        let (size, bits) = (Size::of(ty), Size::of(ty).unsigned());
        let is =
            |reg, number: u32| self.splatted(bits, reg).is_some_and(|c| c.bits() == number.into());
        let shift = |op, reg| {
            let [source, wrapped] = self.operands_of(reg, Opcode::Lanewise(op, bits))?;
            let [count, mask] = self.operands_of(wrapped, Opcode::Lanewise(Op::And, bits))?;
            is(mask, ty.bits() - 1).then_some([source, count])
        };
        let ([source, left], [same, right]) = (shift(Op::Shl, high)?, shift(Op::Shr, low)?);
        let is_negation = |negated, count| {
            let operands = self.operands_of(negated, Opcode::Lanewise(Op::Sub, bits));
            operands.is_some_and(|[zero, other]| is(zero, 0) && other == count)
        };
        let (op, count, _) = [(Op::Shl, left, right), (Op::Shr, right, left)]
            .into_iter()
            .find(|&(_, count, other)| is_negation(other, count))?;
        let opcode = Opcode::RotateBy(op, size);
        (source == same && self.supports(opcode))
            .then(|| self.pure(RegClass::Vector, opcode, &[source, count]))
    }

    fn rotation(&mut self, ty: Type, high: VReg, low: VReg) -> Option<VReg> {
        let (size, bits) = (Size::of(ty), Size::of(ty).unsigned());
        let &Origin::Pure(left @ Opcode::Shift(Op::Shl, shifted, count), _) = self.origin(high)
        else {
            return None;
        };
        let right = Opcode::Shift(Op::Shr, bits, (ty.bits() as u8).checked_sub(count)?);
        let ([source], [same]) = (self.operands_of(high, left)?, self.operands_of(low, right)?);
        let opcode = Opcode::Rotate(size, count);
        (source == same && Size::of(shifted) == size && self.supports(opcode))
            .then(|| self.pure(RegClass::Vector, opcode, &[source]))
    }
}
