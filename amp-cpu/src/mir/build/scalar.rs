//! Scalar arithmetic and addresses.

use amp_core::ir::{Constant, Op, Type};

use crate::mir::{Comparison, MirBuilder, Mode, Opcode, Origin, Pointer, RegClass, Size, VReg};

impl MirBuilder<'_> {
    /// The scalar with these bits.
    pub(crate) fn constant(&mut self, bits: u64) -> VReg {
        self.given(RegClass::Scalar, Origin::Constant(bits))
    }

    pub(crate) fn integer(&mut self, ty: Type, number: i64) -> VReg {
        self.constant(Constant::new(ty, number as u64).bits())
    }

    /// The bits of `reg`, if it is a constant scalar.
    pub(crate) fn number(&self, reg: VReg) -> Option<u64> {
        match self.origin(reg) {
            Origin::Constant(bits) => Some(*bits),
            _ => None,
        }
    }

    fn fold(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> Option<VReg> {
        let operands = [self.number(a)?, self.number(b)?].map(|bits| Constant::new(ty, bits));
        Some(self.constant(op.evaluate(&operands).bits()))
    }

    /// A binary operation on integers.
    pub(crate) fn scalar(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> VReg {
        use Op::*;
        if let Some(folded) = self.fold(op, ty, a, b) {
            return folded;
        }
        let commutes = matches!(op, Add | Mul | And | Or | Xor);
        if commutes && self.number(a).is_some() {
            return self.scalar(op, ty, b, a);
        }
        // Where the sign does not matter, one spelling lets more instructions be shared.
        let ty = if commutes || matches!(op, Sub | Shl) { Size::of(ty).unsigned() } else { ty };
        match (op, self.number(b)) {
            (Min, _) => return self.choose_by(Lt, ty, [a, b], a, b),
            (Max, _) => return self.choose_by(Lt, ty, [a, b], b, a),
            (Add | Sub | Or | Xor | Shl | Shr, Some(0)) | (Mul, Some(1)) => return a,
            (Mul | And, Some(0)) => return b,
            (And | Or, _) if a == b => return a,
            (Mul, Some(factor)) if factor.is_power_of_two() => {
                return self.scalar_with(Shl, ty, a, factor.ilog2().into());
            }
            (Add | Sub, _) | (Mul | Shl, Some(_)) => {
                if let Some(result) = self.lift_constant(op, ty, a, b) {
                    return result;
                }
            }
            (Div | Rem, Some(bits)) if ty.bits() == 32 => {
                if let Some(result) = self.divide_scalar(op, a, Constant::new(ty, bits)) {
                    return result;
                }
            }
            _ => {}
        }
        self.pure(RegClass::Scalar, Opcode::Scalar(op, ty), &[a, b])
    }

    /// `reg` as a sum of another register, which may be the constant 0, and a constant.
    pub(crate) fn split_constant(&mut self, ty: Type, reg: VReg) -> [VReg; 2] {
        let zero = self.constant(0);
        match self.operands_of(reg, Opcode::Scalar(Op::Add, Size::of(ty).unsigned())) {
            Some(terms) if self.number(terms[1]).is_some() => terms,
            _ if self.number(reg).is_some() => [zero, reg],
            _ => [reg, zero],
        }
    }

    /// Adds constants last, so that the indices of a gang's rows share the rest and are seen to lie
    /// evenly apart.
    fn lift_constant(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> Option<VReg> {
        let ([a_rest, a_constant], zero) = (self.split_constant(ty, a), self.constant(0));
        let [b_rest, b_constant] =
            if matches!(op, Op::Add | Op::Sub) { self.split_constant(ty, b) } else { [b, b] };
        let is_sum = |rest, constant| rest != zero && constant != zero && rest != constant;
        if !is_sum(a_rest, a_constant) && !is_sum(b_rest, b_constant) {
            return None;
        }
        let (rest, constant) =
            (self.scalar(op, ty, a_rest, b_rest), self.fold(op, ty, a_constant, b_constant)?);
        Some(self.scalar(Op::Add, ty, rest, constant))
    }

    /// A binary operation with a constant on the right.
    pub(crate) fn scalar_with(&mut self, op: Op, ty: Type, a: VReg, number: i64) -> VReg {
        let b = self.integer(ty, number);
        self.scalar(op, ty, a, b)
    }

    /// `a as to`, between integers.
    pub(crate) fn cast_scalar(&mut self, a: VReg, from: Type, to: Type) -> VReg {
        let (cast, from) = match (from, to.bits()) {
            (Type::I32, 64) => (Op::Cast(Type::I64), from),
            (Type::I64 | Type::U64, 32) => (Op::Cast(Type::U32), Type::U64),
            _ => return a,
        };
        match self.number(a) {
            Some(bits) => self.constant(cast.evaluate(&[Constant::new(from, bits)]).bits()),
            None => self.pure(RegClass::Scalar, Opcode::Scalar(cast, from), &[a]),
        }
    }

    /// `Eq`, `Ne`, `Lt` or `Le`.
    pub(crate) fn test(&mut self, op: Op, ty: Type, a: VReg, b: VReg) -> VReg {
        self.fold(op, ty, a, b).unwrap_or_else(|| {
            let (comparison, operands) = self.constant_last(Comparison::new(op, ty), [a, b]);
            self.pure(RegClass::Scalar, Opcode::Test(comparison), &operands)
        })
    }

    fn constant_last(&self, comparison: Comparison, [a, b]: [VReg; 2]) -> (Comparison, [VReg; 2]) {
        match comparison.op {
            _ if self.number(a).is_none() => (comparison, [a, b]),
            Op::Lt => (Comparison { op: Op::Le, ..comparison.opposite() }, [b, a]),
            Op::Le => (Comparison { op: Op::Lt, ..comparison.opposite() }, [b, a]),
            _ => (comparison, [b, a]),
        }
    }

    pub(crate) fn not(&mut self, condition: VReg) -> VReg {
        match self.origin(condition).clone() {
            Origin::Pure(Opcode::Test(comparison), operands) => {
                self.pure(RegClass::Scalar, Opcode::Test(comparison.opposite()), &operands)
            }
            Origin::Pure(Opcode::AnyLane(any), mask) => {
                self.pure(RegClass::Scalar, Opcode::AnyLane(!any), &mask)
            }
            _ => {
                let zero = self.constant(0);
                self.test(Op::Eq, Type::U32, condition, zero)
            }
        }
    }

    pub(crate) fn is_disjoint(&mut self, ty: Type, a: VReg, b: VReg) -> VReg {
        let (shared, zero) = (self.scalar(Op::And, ty, a, b), self.constant(0));
        self.test(Op::Eq, ty, shared, zero)
    }

    pub(crate) fn all_of(&mut self, tests: &[VReg]) -> VReg {
        let all =
            tests.iter().copied().reduce(|all, test| self.scalar(Op::And, Type::U32, all, test));
        all.unwrap_or_else(|| self.constant(1))
    }

    /// `if condition { a } else { b }` on scalars.
    pub(crate) fn choose(&mut self, condition: VReg, a: VReg, b: VReg) -> VReg {
        let (comparison, compared) = match self.origin(condition) {
            Origin::Constant(holds) => return if *holds != 0 { a } else { b },
            Origin::Pure(Opcode::Test(comparison), operands) => {
                (*comparison, [operands[0], operands[1]])
            }
            _ => (Comparison::new(Op::Ne, Type::U32), [condition, self.constant(0)]),
        };
        self.pure(RegClass::Scalar, Opcode::Choose(comparison), &[compared[0], compared[1], a, b])
    }

    fn choose_by(&mut self, op: Op, ty: Type, [left, right]: [VReg; 2], a: VReg, b: VReg) -> VReg {
        let condition = self.test(op, ty, left, right);
        self.choose(condition, a, b)
    }

    pub(crate) fn at(&mut self, base: VReg) -> Pointer {
        Pointer { base, index: self.constant(0), mode: Mode { scale: 1, displacement: 0 } }
    }

    pub(crate) fn in_frame(&mut self, offset: u32) -> Pointer {
        let frame = self.given(RegClass::Scalar, Origin::Frame);
        let start = self.at(frame);
        self.displace(start, offset.into())
    }

    pub(crate) fn displace(&mut self, mut pointer: Pointer, bytes: i64) -> Pointer {
        match i32::try_from(bytes.wrapping_add(pointer.mode.displacement.into())) {
            Ok(displacement) => pointer.mode.displacement = displacement,
            Err(_) => pointer.base = self.scalar_with(Op::Add, Type::U64, pointer.base, bytes),
        }
        pointer
    }

    /// The same address without an index.
    pub(crate) fn without_index(&mut self, pointer: Pointer) -> Pointer {
        let bytes = self.scalar_with(Op::Mul, Type::U64, pointer.index, pointer.mode.scale.into());
        let base = self.scalar(Op::Add, Type::U64, pointer.base, bytes);
        let start = self.at(base);
        self.displace(start, pointer.mode.displacement.into())
    }

    pub(crate) fn address_of(&mut self, pointer: Pointer) -> VReg {
        let Pointer { base, mode, .. } = self.without_index(pointer);
        self.scalar_with(Op::Add, Type::U64, base, mode.displacement.into())
    }

    /// `pointer + index * scale`, for 64-bit scalars.
    pub(crate) fn advance(&mut self, pointer: Pointer, index: VReg, scale: VReg) -> Pointer {
        let (index, scale) = match (self.number(index), self.number(scale)) {
            (Some(index), Some(scale)) => {
                return self.displace(pointer, index.wrapping_mul(scale) as i64);
            }
            (Some(0), _) => return pointer,
            (None, Some(scale @ (1 | 2 | 4 | 8))) => (index, scale as u8),
            _ => (self.scalar(Op::Mul, Type::U64, index, scale), 1),
        };
        let Pointer { base, mode, .. } = self.without_index(pointer);
        Pointer { base, index, mode: Mode { scale, ..mode } }
    }

    /// The word at position `lane` of a stash.
    pub(crate) fn stashed_word(&mut self, stash: u32, lane: VReg) -> Pointer {
        let (start, scale) = (self.in_frame(stash), self.constant(4));
        self.advance(start, lane, scale)
    }
}
