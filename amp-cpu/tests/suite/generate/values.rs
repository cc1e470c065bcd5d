//! Constants, variables and operations.

use amp_core::ir::{Constant, Id, MathFunction, Op, Type, Value, Variable};

use super::{Faults, Generator};

pub(super) const INTEGERS: [Type; 4] = [Type::I32, Type::U32, Type::I64, Type::U64];

pub(super) const NARROW: [Type; 4] = [Type::I8, Type::U8, Type::I16, Type::U16];

#[derive(Clone, Copy)]
pub(super) struct Known {
    pub(super) value: Value,
    pub(super) ty: Type,
    /// Whether the rules for barriers take it to be the same all over a tile.
    pub(super) is_uniform: bool,
    /// Whether its bits are fixed even if it is a NaN.
    pub(super) is_exact: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Slot {
    variable: Variable,
    pub(super) ty: Type,
    pub(super) is_uniform: bool,
}

#[rustfmt::skip]
const OPS: &[Op] = {
    use Op::*;
    &[
        Neg, Not, Abs, Sqrt, Floor, Ceil, Trunc, RoundTiesEven, CountOnes, LeadingZeros,
        TrailingZeros, ReverseBits, Add, Add, Sub, Sub, Mul, Mul, Div, Rem, And, Or, Xor, Shl, Shr,
        Min, Max, Select, MulAdd, MulAddLoose,
    ]
};

#[rustfmt::skip]
const FUNCTIONS: &[MathFunction] = {
    use MathFunction::*;
    &[
        Exp, Exp2, ExpM1, Ln, Log2, Log10, Ln1p, Powf, Cbrt, Hypot, Sin, Cos, Tan, Asin, Acos, Atan,
        Atan2, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Round, Rem,
    ]
};

pub(super) const COMPARISONS: [Op; 6] = [Op::Eq, Op::Ne, Op::Lt, Op::Le, Op::Gt, Op::Ge];

impl Generator {
    pub(super) fn exact(&self, value: Value, is_uniform: bool) -> Known {
        Known { value, ty: self.code.type_of(value), is_uniform, is_exact: true }
    }

    pub(super) fn constant(&mut self, constant: Constant) -> Known {
        let value = self.code.constant(constant);
        self.exact(value, true)
    }

    pub(super) fn number(&mut self, ty: Type, number: i64) -> Known {
        self.constant(convert(number.into(), ty))
    }

    /// `constant`, which the compiler may or may not get to see.
    pub(super) fn uniform(&mut self, constant: Constant) -> Known {
        if self.random.one_in(3) {
            self.case.scalars.push(constant.bits());
            let value = self.code.parameter(constant.ty(), "parameter");
            return self.exact(value, true);
        }
        self.constant(constant)
    }

    pub(super) fn uniform_number(&mut self, ty: Type, number: i32) -> Known {
        self.uniform(convert(number.into(), ty))
    }

    pub(super) fn id(&mut self, id: Id, axis: usize) -> Known {
        let value = self.code.id(id, axis);
        self.exact(value, matches!(id, Id::Tile | Id::TileSize))
    }

    pub(super) fn apply(&mut self, op: Op, operands: &[Known]) -> Known {
        let values: Vec<_> = operands.iter().map(|operand| operand.value).collect();
        let value = self.code.apply(op, &values);
        let known = self.exact(value, operands.iter().all(|operand| operand.is_uniform));
        let keeps_bits = matches!(op, Op::Select | Op::Bitcast(_))
            && operands.iter().all(|operand| operand.is_exact);
        Known { is_exact: keeps_bits || !known.ty.is_float(), ..known }
    }

    pub(super) fn with(&mut self, op: Op, a: Known, number: i64) -> Known {
        let b = self.number(a.ty, number);
        self.apply(op, &[a, b])
    }

    pub(super) fn cast(&mut self, a: Known, to: Type) -> Known {
        match (a.ty, to) {
            _ if a.ty == to => a,
            (_, Type::Bool) => self.with(Op::Gt, a, 1),
            (Type::Bool, Type::F32 | Type::F64) => {
                let integer = self.cast(a, Type::I32);
                self.cast(integer, to)
            }
            _ => self.apply(Op::Cast(to), &[a]),
        }
    }

    /// `a`, with any NaN replaced by a certain one.
    pub(super) fn settled(&mut self, a: Known) -> Known {
        if a.is_exact {
            return a;
        }
        let nan = self.constant(Constant::new(a.ty, u64::MAX));
        let is_number = self.apply(Op::Eq, &[a, a]);
        Known { is_exact: true, ..self.apply(Op::Select, &[is_number, a, nan]) }
    }

    pub(super) fn declare(&mut self, first: Known, is_uniform: bool) -> Slot {
        Slot { variable: self.code.declare(first.value, None), ty: first.ty, is_uniform }
    }

    pub(super) fn read(&mut self, slot: Slot) -> Known {
        let value = self.code.read(slot.variable);
        Known { is_exact: !slot.ty.is_float(), ..self.exact(value, slot.is_uniform) }
    }

    pub(super) fn assign(&mut self, slot: Slot, value: Known) {
        self.code.assign(slot.variable, value.value);
    }

    /// Makes the checksum depend on every bit of `a`.
    pub(super) fn observe(&mut self, a: Known) {
        let mut bits = self.settled(a);
        if a.ty.is_float() {
            let ty = if a.ty == Type::F32 { Type::U32 } else { Type::U64 };
            bits = self.apply(Op::Bitcast(ty), &[bits]);
        }
        let high = (a.ty.bits() == 64).then(|| self.with(Op::Shr, bits, 32));
        let checksum = self.checksum.unwrap();
        for word in high.into_iter().chain([bits]) {
            let (old, word) = (self.read(checksum), self.cast(word, Type::U32));
            let scaled = self.with(Op::Mul, old, 0x0100_0193);
            let new = self.apply(Op::Add, &[scaled, word]);
            self.assign(checksum, new);
        }
    }

    pub(super) fn any_type(&mut self) -> Type {
        self.random.pick(&self.types)
    }

    /// Something at hand, or new, of this type.
    pub(super) fn operand(&mut self, ty: Type, is_uniform: bool) -> Known {
        let samples: Vec<_> = self.samples.iter().filter(|known| known.ty == ty).collect();
        if !samples.is_empty() && !is_uniform && !self.random.one_in(4) {
            return *self.random.pick(&samples);
        }
        let values = self.values.iter().filter(|known| known.is_uniform || !is_uniform);
        let is_any_type = self.random.one_in(6);
        let values: Vec<_> =
            values.filter(|known| is_any_type || known.ty == ty).copied().collect();
        let slots = self.variables.iter().filter(|slot| slot.is_uniform || !is_uniform);
        let slots: Vec<_> = slots.filter(|slot| slot.ty == ty).copied().collect();
        let known = match self.random.below(10) {
            0 | 1 => None,
            2 | 3 if !slots.is_empty() => {
                let slot = self.random.pick(&slots);
                Some(self.read(slot))
            }
            4 if !is_uniform => Some(self.ramp(2)),
            _ => self.random.pick_recent(&values).or_else(|| self.load_input(ty, is_uniform)),
        };
        let known = known.unwrap_or_else(|| {
            let constant = self.random.constant(ty);
            self.uniform(constant)
        });
        self.cast(known, ty)
    }

    pub(super) fn condition(&mut self, is_uniform: bool) -> Known {
        let op = self.random.pick(&COMPARISONS);
        match self.random.below(7) {
            0 => self.operand(Type::Bool, is_uniform),
            1 => {
                let operands = [(); 2].map(|()| self.condition(is_uniform));
                let op = self.random.pick(&[Op::And, Op::Or, Op::Xor]);
                self.apply(op, &operands)
            }
            2 | 3 if !is_uniform => {
                let (ramp, limit) = (self.ramp(1), self.random.within(0..=40));
                let limit = self.uniform_number(ramp.ty, limit);
                self.apply(op, &[ramp, limit])
            }
            _ => {
                let ty = self.any_type();
                let operands = [(); 2].map(|()| self.operand(ty, is_uniform));
                self.apply(op, &operands)
            }
        }
    }

    pub(super) fn operation(&mut self, ty: Type, is_uniform: bool) -> Known {
        let op = self.random.pick(OPS);
        if ty == Type::Bool && self.random.one_in(2) {
            return self.condition(is_uniform);
        }
        if self.random.one_in(4) {
            return self.conversion(ty, is_uniform);
        }
        if ty != Type::Bool && self.random.one_in(10) {
            return self.idiom(ty, is_uniform);
        }
        let mut types = vec![ty; op.arity()];
        if op == Op::Select {
            types[0] = Type::Bool;
        }
        if op.result_type(&types).is_none() {
            return self.operation(ty, is_uniform);
        }
        let mut operand = |ty| match ty {
            Type::Bool if op == Op::Select => self.condition(is_uniform),
            _ => self.operand(ty, is_uniform),
        };
        let operands: Vec<_> = types.into_iter().map(&mut operand).collect();
        match op {
            Op::Div | Op::Rem if ty.is_integer() => self.divide(op, operands[0], operands[1]),
            // Of two zeros these give either.
            Op::Min | Op::Max if ty.is_float() => {
                let either = self.apply(op, &operands);
                self.with(Op::Add, either, 0)
            }
            _ => self.apply(op, &operands),
        }
    }

    /// Operations that the compiler may do as one.
    fn idiom(&mut self, ty: Type, is_uniform: bool) -> Known {
        let mut operands = [(); 3].map(|()| self.operand(ty, is_uniform));
        if ty.is_float() {
            for operand in &mut operands {
                if self.random.one_in(2) {
                    *operand = self.apply(Op::Neg, &[*operand]);
                }
            }
            return self.apply(Op::MulAdd, &operands);
        }
        let ([a, b, _], count) = (operands, self.random.below(ty.bits() as usize) as i64);
        if self.random.one_in(2) {
            let rest = i64::from(ty.bits()) - count + self.random.pick(&[0, 0, 0, 1]);
            let halves = [self.with(Op::Shl, a, count), self.with(Op::Shr, a, rest)];
            return self.apply(Op::Or, &halves);
        }
        let remainder = self.with(Op::Rem, a, 1 << (count % i64::from(ty.bits().min(32) - 1)));
        let is_multiple = self.with(Op::Eq, remainder, 0);
        self.apply(Op::Select, &[is_multiple, remainder, b])
    }

    fn conversion(&mut self, to: Type, is_uniform: bool) -> Known {
        let mut from = self.any_type();
        if from == to {
            from = self.random.pick(&[Type::F32, Type::F64, Type::I32, Type::U32, Type::U64]);
        }
        let a = self.operand(from, is_uniform);
        match self.random.below(3) {
            0 if from.bits() == to.bits() => {
                let a = self.settled(a);
                self.apply(Op::Bitcast(to), &[a])
            }
            1 if from.is_float() && to.is_integer() => {
                let most = 0.999 * 2f64.powi(to.bits() as i32 - i32::from(to.is_signed()));
                let a = self.clamp_float(a, if to.is_signed() { -most } else { 0.0 }, most);
                self.apply(Op::CastInRange(to), &[a])
            }
            _ => self.cast(a, to),
        }
    }

    fn clamp_float(&mut self, a: Known, low: f64, high: f64) -> Known {
        let [low, high] = [low, high].map(|end| self.constant(convert(end.into(), a.ty)));
        let raised = self.apply(Op::Max, &[a, low]);
        self.apply(Op::Min, &[raised, high])
    }

    pub(super) fn function(&mut self) -> Known {
        let (function, ty) =
            (self.random.pick(FUNCTIONS), self.random.pick(&[Type::F32, Type::F64]));
        let is_fast = ty == Type::F32 && self.random.one_in(3);
        let op = if is_fast { Op::FastMath(function) } else { Op::Math(function) };
        let operands = (0..op.arity()).map(|_| {
            let operand = self.operand(ty, false);
            if is_fast { self.clamp_float(operand, 0.01, 9.0) } else { operand }
        });
        let operands: Vec<_> = operands.collect();
        self.apply(op, &operands)
    }

    pub(super) fn divide(&mut self, op: Op, a: Known, b: Known) -> Known {
        let nonzero = self.with(Op::Ne, b, 0);
        let mut is_defined = nonzero;
        if a.ty.is_signed() {
            let above_minimum = self.with(Op::Ne, a, -1 << (a.ty.bits() - 1));
            let not_minus_one = self.with(Op::Ne, b, -1);
            let fits = self.apply(Op::Or, &[above_minimum, not_minus_one]);
            is_defined = self.apply(Op::And, &[nonzero, fits]);
        }
        if self.faults == Faults::Any && self.random.one_in(3) {
            self.check(is_defined);
            return self.apply(op, &[a, b]);
        }
        if self.random.one_in(2) {
            // What is unspecified must still not trap.
            let quotient = self.apply(op, &[a, b]);
            return self.apply(Op::Select, &[is_defined, quotient, a]);
        }
        let seven = self.number(a.ty, 7);
        let b = self.apply(Op::Select, &[is_defined, b, seven]);
        self.apply(op, &[a, b])
    }
}

pub(super) fn convert(constant: Constant, to: Type) -> Constant {
    match to {
        Type::Bool => (constant.bits() != 0).into(),
        _ => Op::Cast(to).evaluate(&[constant]),
    }
}
