//! Single instructions that do the work of several.

use amp_core::ir::{Op, Type};

use super::{Builder, Class, Kind, Origin, Reg, Size};

impl Builder<'_> {
    /// One instruction for `op` and for what made its operands, if the processor has it.
    pub(super) fn combine(&mut self, op: Op, ty: Type, operands: &[Reg]) -> Option<Reg> {
        match (op, operands) {
            (Op::Or | Op::Xor, &[a, b]) => {
                self.rotation(ty, a, b).or_else(|| self.rotation(ty, b, a))
            }
            (Op::MulAdd | Op::MulAddLoose, &[a, b, c]) => {
                let [a, b, c] = [a, b, c]
                    .map(|x| self.before_negation(ty, x).map_or((x, false), |x| (x, true)));
                let kind = Kind::NegatingMulAdd(ty, [a.1 != b.1, c.1]);
                ((a.1 != b.1 || c.1) && self.supports(kind))
                    .then(|| self.pure(Class::Vector, kind, &[a.0, b.0, c.0]))
            }
            _ => None,
        }
    }

    fn before_negation(&self, ty: Type, reg: Reg) -> Option<Reg> {
        if let Some([source]) = self.operands_of(reg, Kind::Lanewise(Op::Neg, ty)) {
            return Some(source);
        }
        let bits = Size::of(ty).unsigned();
        let [source, flipped] = self.operands_of(reg, Kind::Lanewise(Op::Xor, bits))?;
        (self.splatted(bits, flipped)?.bits() == 1 << (ty.bits() - 1)).then_some(source)
    }

    fn rotation(&mut self, ty: Type, high: Reg, low: Reg) -> Option<Reg> {
        let (size, bits) = (Size::of(ty), Size::of(ty).unsigned());
        let &Origin::Pure(left @ Kind::Shift(Op::Shl, shifted, count), _) = self.origin(high)
        else {
            return None;
        };
        let right = Kind::Shift(Op::Shr, bits, (ty.bits() as u8).checked_sub(count)?);
        let ([source], [same]) = (self.operands_of(high, left)?, self.operands_of(low, right)?);
        let kind = Kind::Rotate(size, count);
        (source == same && Size::of(shifted) == size && self.supports(kind))
            .then(|| self.pure(Class::Vector, kind, &[source]))
    }
}
