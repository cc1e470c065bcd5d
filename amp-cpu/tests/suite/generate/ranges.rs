//! Integers whose ranges the compiler can prove, with ends where a proof is likely to slip.

use amp_core::ir::{Op, Type};

use super::{
    Generator,
    values::{INTEGERS, Known, NARROW, convert},
};

#[rustfmt::skip]
const OPS: &[Op] = {
    use Op::*;
    &[Add, Add, Sub, Sub, Mul, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Shr, Min, Max, Lt, Le, Eq, Neg, Abs, Not]
};

impl Generator {
    /// A number beside a limit of some type, or of the count of a shift.
    fn edge(&mut self, most_bits: u32) -> i64 {
        let power = self.random.pick(&[0, 0, 1, 3, 5, 6, 7, 8, 15, 16, 31, 31, 32]).min(most_bits);
        let sign = self.random.pick(&[1, 1, 1, 0, -1]);
        (sign << power) + self.random.pick(&[0, 0, -1, -1, 1])
    }

    /// A value in a provable range, which many items are at an end of.
    fn bounded(&mut self, ty: Type, most_bits: u32) -> Known {
        let is_uniform = self.random.one_in(4);
        let [a, b] = [(); 2].map(|()| self.edge(most_bits));
        let source = match self.random.below(3) {
            _ if most_bits < 31 => self.random.pick(&NARROW),
            0 => ty,
            1 => self.random.pick(&NARROW),
            _ => self.random.pick(&[Type::I32, Type::U32]),
        };
        let value = self.operand(source, is_uniform);
        let value = match self.random.below(7) {
            0 => {
                let constant = convert(a.into(), ty);
                return self.uniform(constant);
            }
            1 => self.with(Op::And, value, a),
            2 => {
                let divisor = self.random.pick(&[2, 7, 20, 33, 64, 100]);
                self.with(Op::Rem, value, divisor)
            }
            3 | 4 => {
                let raised = self.with(Op::Max, value, a.min(b));
                self.with(Op::Min, raised, a.max(b))
            }
            _ => value,
        };
        self.cast(value, ty)
    }

    /// A few operations on such values.
    pub(super) fn near_range_ends(&mut self) -> Known {
        let (ty, most_bits) = (self.random.pick(&INTEGERS), self.random.pick(&[8, 16, 32, 32]));
        let first = self.bounded(ty, most_bits);
        self.arithmetic_on(first, |this| this.bounded(ty, most_bits))
    }

    /// The length of a row from its ends, or a clamp that is written with `if`.
    fn idiom_of_slices(
        &mut self,
        a: Known,
        b: Known,
        other: &mut impl FnMut(&mut Self) -> Known,
    ) -> Known {
        let (compare, c) = (self.random.pick(&[Op::Lt, Op::Le, Op::Gt]), other(self));
        if self.random.one_in(2) {
            let clamp = self.random.pick(&[Op::Min, Op::Max]);
            let inner = if self.random.one_in(2) { a } else { self.apply(clamp, &[a, c]) };
            let pair = if self.random.one_in(2) { [a, b] } else { [b, a] };
            let holds = self.apply(compare, &pair);
            return self.apply(Op::Select, &[holds, b, inner]);
        }
        let (start, rows) = (self.apply(Op::Mul, &[a, b]), self.random.pick(&[1, 1, 2, -1]));
        let next = self.with(Op::Add, a, rows);
        let end = if self.random.one_in(2) {
            self.apply(Op::Mul, &[next, b])
        } else {
            self.apply(Op::Add, &[start, c])
        };
        let (is_forward, length) =
            (self.apply(compare, &[start, end]), self.apply(Op::Sub, &[end, start]));
        self.apply(Op::Select, &[is_forward, length, a])
    }

    /// A chain of operations on `a`, whose other operands come from `other`.
    pub(super) fn arithmetic_on(
        &mut self,
        mut a: Known,
        mut other: impl FnMut(&mut Self) -> Known,
    ) -> Known {
        for _ in 0..self.random.within(1..=5) {
            let (op, mut b) = (self.random.pick(OPS), other(self));
            if self.random.one_in(4) {
                let number = if matches!(op, Op::Shl | Op::Shr) {
                    self.random.within(0..=17).into()
                } else {
                    self.edge(16)
                };
                b = self.number(a.ty, number);
            }
            let operands = if self.random.one_in(4) { [b, a] } else { [a, b] };
            a = match op {
                Op::Div | Op::Rem => self.divide(op, operands[0], operands[1]),
                _ if self.random.one_in(6) => self.idiom_of_slices(a, b, &mut other),
                _ if op.is_comparison() => {
                    let (holds, c) = (self.apply(op, &operands), other(self));
                    self.apply(Op::Select, &[holds, a, c])
                }
                _ => self.apply(op, &operands[..op.arity()]),
            };
            if self.random.one_in(6) {
                let via = self.random.pick(&[
                    Type::U8,
                    Type::I16,
                    Type::U16,
                    Type::I32,
                    Type::U32,
                    Type::F32,
                ]);
                let narrowed = self.cast(a, via);
                a = self.cast(narrowed, a.ty);
            }
        }
        a
    }
}
