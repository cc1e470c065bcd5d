//! The integers' methods that say what an overflow does. Each takes the rest of the method's name.

use super::super::{Flow, Lowering, option::option};
use crate::ir::{self, Op};

impl Lowering<'_> {
    pub(super) fn wrapping(&mut self, name: &str, a: ir::Value, b: ir::Value) -> Flow<ir::Value> {
        let op = match name.split_once('_').map_or(name, |(op, _)| op) {
            "pow" => return self.power(a, b),
            "neg" => return Ok(self.op(Op::Neg, &[a])),
            "div" | "rem" => return Ok(self.wrapping_division(name, a, b)),
            "add" => Op::Add,
            "sub" => Op::Sub,
            "mul" => Op::Mul,
            "shl" => Op::Shl,
            _ => Op::Shr,
        };
        let b = self.cast(b, self.ty(a));
        Ok(self.op(op, &[a, b]))
    }

    fn wrapping_division(&mut self, name: &str, mut a: ir::Value, mut b: ir::Value) -> ir::Value {
        if self.ty(a).is_signed() {
            // Only a division by -1 can overflow, and that is a negation.
            let is_minus_one = self.with(Op::Eq, b, -1);
            [a, b] = [a, b].map(|x| {
                let negated = self.op(Op::Neg, &[x]);
                self.op(Op::Select, &[is_minus_one, negated, x])
            });
        }
        match name {
            "div" => self.arithmetic(Op::Div, a, b),
            "rem" => self.arithmetic(Op::Rem, a, b),
            _ => self.euclid(name == "rem_euclid", a, b),
        }
    }

    /// The wrapped result, and whether it is not the true one.
    pub(super) fn overflowing(
        &mut self,
        name: &str,
        a: ir::Value,
        b: ir::Value,
    ) -> Flow<[ir::Value; 2]> {
        let result = self.wrapping(name, a, b)?;
        let overflows = match name {
            "neg" => {
                let zero = self.integer(self.ty(a), 0);
                return self.overflowing("sub", zero, a);
            }
            "div" => {
                let [x, y, z] = [a, b, result].map(|x| self.with(Op::Lt, x, 0));
                self.all([x, y, z])
            }
            "mul" | "pow" => {
                let limit = self.limit_of(name, a, b);
                let (limit, x) = (self.unsigned(limit), self.magnitude(a));
                // Below this, no `b` makes it overflow.
                let least = if name == "mul" { 1 } else { 2 };
                let factor = self.with(Op::Max, x, least);
                let (y, most) = match name {
                    "mul" => (self.magnitude(b), self.op(Op::Div, &[limit, factor])),
                    _ => (b, self.count_divisions(limit, factor)?),
                };
                let tests = [self.op(Op::Gt, &[y, most]), self.with(Op::Ge, x, least)];
                self.all(tests)
            }
            _ => {
                let (fell, must_fall) = (self.op(Op::Lt, &[result, a]), self.falls(name, b));
                self.op(Op::Xor, &[fell, must_fall])
            }
        };
        Ok([result, overflows])
    }

    pub(super) fn checked(&mut self, name: &str, a: ir::Value, b: ir::Value) -> Flow {
        let [result, fails] = match name {
            "shl" | "shr" => {
                [self.wrapping(name, a, b)?, self.with(Op::Ge, b, self.ty(a).bits().into())]
            }
            "abs" => {
                let magnitude = self.op(Op::Abs, &[a]);
                [magnitude, self.with(Op::Lt, magnitude, 0)]
            }
            "div" | "rem" => {
                let (is_zero, one) = (self.with(Op::Eq, b, 0), self.integer(self.ty(b), 1));
                let divisor = self.op(Op::Select, &[is_zero, one, b]);
                let [quotient, overflows] = self.overflowing("div", a, divisor)?;
                let result =
                    if name == "div" { quotient } else { self.wrapping(name, a, divisor)? };
                [result, self.op(Op::Or, &[is_zero, overflows])]
            }
            _ => self.overflowing(name, a, b)?,
        };
        Ok(option(self.op(Op::Not, &[fails]), result.into()))
    }

    pub(super) fn saturating(&mut self, name: &str, a: ir::Value, b: ir::Value) -> Flow<ir::Value> {
        if let "neg" | "abs" = name {
            let raised = self.with(Op::Max, a, 1 - (1 << (self.ty(a).bits() - 1)));
            return Ok(self.op(if name == "neg" { Op::Neg } else { Op::Abs }, &[raised]));
        }
        let ([result, overflows], limit) =
            (self.overflowing(name, a, b)?, self.limit_of(name, a, b));
        Ok(self.op(Op::Select, &[overflows, limit, result]))
    }

    /// The low word of the result, and what it carries to the next.
    pub(super) fn carrying(
        &mut self,
        name: &str,
        a: ir::Value,
        b: ir::Value,
        carry: ir::Value,
    ) -> Flow<[ir::Value; 2]> {
        let carry = self.cast(carry, self.ty(a));
        if name == "mul" {
            let (low, high) = (self.op(Op::Mul, &[a, b]), self.high_product(a, b));
            let [low, carries] = self.overflowing("add", low, carry)?;
            return Ok([low, self.wrapping("add", high, carries)?]);
        }
        let [partial, first] = self.overflowing(name, a, b)?;
        let [result, second] = self.overflowing(name, partial, carry)?;
        Ok([result, self.op(Op::Or, &[first, second])])
    }

    /// Long multiplication in half words.
    fn high_product(&mut self, a: ir::Value, b: ir::Value) -> ir::Value {
        let half = i128::from(self.ty(a).bits() / 2);
        let split = |this: &mut Self, x| {
            [this.with(Op::And, x, (1 << half) - 1), this.with(Op::Shr, x, half)]
        };
        let add_product = |this: &mut Self, sum, factors: [ir::Value; 2]| {
            let product = this.op(Op::Mul, &factors);
            this.op(Op::Add, &[sum, product])
        };
        let ([a_low, a_high], [b_low, b_high]) = (split(self, a), split(self, b));
        let lowest = self.op(Op::Mul, &[a_low, b_low]);
        let carried = self.with(Op::Shr, lowest, half);
        let first = add_product(self, carried, [a_high, b_low]);
        let [first_low, first_high] = split(self, first);
        let second = add_product(self, first_low, [a_low, b_high]);
        let second_high = self.with(Op::Shr, second, half);
        let carried = self.op(Op::Add, &[first_high, second_high]);
        add_product(self, carried, [a_high, b_high])
    }

    pub(super) fn magnitude(&mut self, x: ir::Value) -> ir::Value {
        let magnitude = self.op(Op::Abs, &[x]);
        self.unsigned(magnitude)
    }

    /// Whether adding or subtracting `b` makes a number less.
    fn falls(&mut self, name: &str, b: ir::Value) -> ir::Value {
        self.with(if name.starts_with("add") { Op::Lt } else { Op::Gt }, b, 0)
    }

    /// The type's least or greatest value, whichever the true result could pass.
    fn limit_of(&mut self, name: &str, a: ir::Value, b: ir::Value) -> ir::Value {
        let is_least = match name {
            "mul" | "div" => {
                let signs = self.op(Op::Xor, &[a, b]);
                self.with(Op::Lt, signs, 0)
            }
            "pow" => {
                let low_bit = self.with(Op::And, b, 1);
                let tests = [self.with(Op::Lt, a, 0), self.with(Op::Ne, low_bit, 0)];
                self.all(tests)
            }
            _ => self.falls(name, b),
        };
        let ty = self.ty(a);
        let greatest = (1 << (ty.bits() - u32::from(ty.is_signed()))) - 1;
        let [least, greatest] = [greatest + 1, greatest].map(|number| self.integer(ty, number));
        self.op(Op::Select, &[is_least, least, greatest])
    }
}
