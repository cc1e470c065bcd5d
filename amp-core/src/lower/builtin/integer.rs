//! The methods of the integers.

use super::super::{Flow, Lowering, value::Value};
use crate::ir::{self, Op, Type};

fn operator(name: &str) -> Op {
    match name {
        "add" | "add_signed" | "add_unsigned" => Op::Add,
        "sub" => Op::Sub,
        "mul" => Op::Mul,
        "div" => Op::Div,
        "rem" => Op::Rem,
        "shl" => Op::Shl,
        _ => Op::Shr,
    }
}

impl Lowering<'_> {
    pub(super) fn integer_method(&mut self, name: &str, arguments: &[ir::Value]) -> Flow {
        let (a, b, ty) = (arguments[0], arguments[arguments.len() - 1], self.ty(arguments[0]));
        let result = match name.split_once('_').unwrap_or((name, "")) {
            ("wrapping", "neg") => self.op(Op::Neg, &[a]),
            ("pow", _) | ("wrapping", "pow") => self.power(a, b)?,
            ("wrapping", op) => self.wrapping(operator(op), a, b),
            ("overflowing", op) => {
                let result = self.op(operator(op), &[a, b]);
                return Ok(Value::tuple([
                    result.into(),
                    self.overflows(operator(op), a, b, result).into(),
                ]));
            }
            ("saturating", op) => self.saturating(op, a, b),
            ("count" | "leading" | "trailing", which) => self.count_bits(name, which, a),
            ("rotate", direction) => self.rotate(direction == "left", a, b),
            ("reverse", _) => self.op(Op::ReverseBits, &[a]),
            ("swap", _) => self.swap_bytes(a),
            ("abs", _) => {
                let ends = [Op::Max, Op::Min].map(|op| self.op(op, &[a, b]));
                let difference = self.op(Op::Sub, &ends);
                self.unsigned(difference)
            }
            ("unsigned", _) => {
                let magnitude = self.op(Op::Abs, &[a]);
                self.unsigned(magnitude)
            }
            ("cast", "unsigned") => self.unsigned(a),
            ("cast", _) => self.cast(a, if ty.bits() == 64 { Type::I64 } else { Type::I32 }),
            ("signum", _) => self.sign(a),
            ("is", "positive") => self.with(Op::Gt, a, 0),
            ("is", "negative") => self.with(Op::Lt, a, 0),
            ("is", "power_of_two") => {
                let ones = self.op(Op::CountOnes, &[a]);
                self.with(Op::Eq, ones, 1)
            }
            ("is", _) => {
                let (is_zero, divisor) = (self.with(Op::Eq, b, 0), self.with(Op::Max, b, 1));
                let remainder = self.op(Op::Rem, &[a, divisor]);
                let left_over = self.op(Op::Select, &[is_zero, a, remainder]);
                self.with(Op::Eq, left_over, 0)
            }
            ("div" | "rem", "euclid") => self.euclid(name == "rem_euclid", a, b),
            ("div", _) => self.divide_up(a, b),
            ("next", "multiple_of") => {
                let quotient = self.divide_up(a, b);
                self.op(Op::Mul, &[quotient, b])
            }
            ("next", _) => self.next_power_of_two(a),
            ("ilog2", _) => {
                let is_positive = self.with(Op::Gt, a, 0);
                self.require(is_positive, "argument of integer logarithm must be positive");
                let zeros = self.count_bits("leading", "zeros", a);
                self.with(Op::Xor, zeros, (ty.bits() - 1).into())
            }
            ("midpoint", _) => self.midpoint(a, b),
            _ => return self.unsupported(&format!("call `{name}` on `{ty}`")),
        };
        Ok(result.into())
    }

    fn wrapping(&mut self, op: Op, a: ir::Value, b: ir::Value) -> ir::Value {
        let b = self.cast(b, self.ty(a));
        if !matches!(op, Op::Div | Op::Rem) || !self.ty(a).is_signed() {
            return self.arithmetic(op, a, b);
        }
        // Only a division by -1 can overflow, and that is a negation.
        let is_minus_one = self.with(Op::Eq, b, -1);
        let negated = [a, b].map(|x| self.op(Op::Neg, &[x]));
        let [a, b] = [(negated[0], a), (negated[1], b)]
            .map(|(negated, x)| self.op(Op::Select, &[is_minus_one, negated, x]));
        self.arithmetic(op, a, b)
    }

    /// Whether `result`, the wrapped sum, difference or product of `a` and `b`, is not the true one.
    fn overflows(&mut self, op: Op, a: ir::Value, b: ir::Value, result: ir::Value) -> ir::Value {
        match (op, self.ty(a).is_signed()) {
            (Op::Add, false) => self.op(Op::Lt, &[result, a]),
            (Op::Sub, false) => self.op(Op::Lt, &[a, b]),
            (Op::Add | Op::Sub, true) => {
                let (fell, must_fall) = (
                    self.op(Op::Lt, &[result, a]),
                    self.with(if op == Op::Add { Op::Lt } else { Op::Gt }, b, 0),
                );
                self.op(Op::Xor, &[fell, must_fall])
            }
            _ => {
                let [x, y] = [a, b].map(|x| self.op(Op::Abs, &[x]));
                let ([x, y], limit) =
                    ([x, y].map(|x| self.unsigned(x)), self.limit_of_product(a, b));
                let (limit, divisor) = (self.unsigned(limit), self.with(Op::Max, y, 1));
                let most = self.op(Op::Div, &[limit, divisor]);
                let tests = [self.op(Op::Gt, &[x, most]), self.with(Op::Ne, y, 0)];
                self.all(tests)
            }
        }
    }

    /// The type's least value where `is_negative` holds, else its greatest.
    fn limit(&mut self, ty: Type, is_negative: ir::Value) -> ir::Value {
        let greatest = (1 << (ty.bits() - u32::from(ty.is_signed()))) - 1;
        let [least, greatest] = [greatest + 1, greatest].map(|number| self.integer(ty, number));
        self.op(Op::Select, &[is_negative, least, greatest])
    }

    fn limit_of_product(&mut self, a: ir::Value, b: ir::Value) -> ir::Value {
        let signs = self.op(Op::Xor, &[a, b]);
        let is_negative = self.with(Op::Lt, signs, 0);
        self.limit(self.ty(a), is_negative)
    }

    fn saturating(&mut self, name: &str, a: ir::Value, b: ir::Value) -> ir::Value {
        let ty = self.ty(a);
        if let "neg" | "abs" = name {
            let raised = self.with(Op::Max, a, 1 - (1 << (ty.bits() - 1)));
            return self.op(if name == "neg" { Op::Neg } else { Op::Abs }, &[raised]);
        }
        let op = operator(name);
        let result = self.op(op, &[a, b]);
        let limit = if op == Op::Mul {
            self.limit_of_product(a, b)
        } else {
            let falls = self.with(if op == Op::Add { Op::Lt } else { Op::Gt }, b, 0);
            self.limit(ty, falls)
        };
        let overflows = self.overflows(op, a, b, result);
        self.op(Op::Select, &[overflows, limit, result])
    }

    fn count_bits(&mut self, name: &str, which: &str, mut x: ir::Value) -> ir::Value {
        let op = match name {
            _ if name.starts_with("count") => Op::CountOnes,
            _ if name.starts_with("leading") => Op::LeadingZeros,
            _ => Op::TrailingZeros,
        };
        if (which == "ones") != (op == Op::CountOnes) {
            x = self.op(Op::Not, &[x]);
        }
        let count = self.op(op, &[x]);
        self.cast(count, Type::U32)
    }

    fn rotate(&mut self, is_left: bool, x: ir::Value, by: ir::Value) -> ir::Value {
        let (bits, back) = (self.unsigned(x), self.op(Op::Neg, &[by]));
        let [left, right] = if is_left { [by, back] } else { [back, by] };
        let parts = [self.arithmetic(Op::Shl, bits, left), self.arithmetic(Op::Shr, bits, right)];
        let rotated = self.op(Op::Or, &parts);
        self.cast(rotated, self.ty(x))
    }

    fn swap_bytes(&mut self, x: ir::Value) -> ir::Value {
        let bits = self.unsigned(x);
        let swapped = (3..self.ty(x).bits().ilog2()).fold(bits, |bits, level| {
            let width = 1 << level;
            let even = i128::from(u64::MAX) / ((1 << width) + 1);
            let (low, high) = (self.with(Op::And, bits, even), self.with(Op::Shr, bits, width));
            let parts = [self.with(Op::Shl, low, width), self.with(Op::And, high, even)];
            self.op(Op::Or, &parts)
        });
        self.cast(swapped, self.ty(x))
    }

    fn sign(&mut self, x: ir::Value) -> ir::Value {
        let capped = self.with(Op::Min, x, 1);
        self.with(Op::Max, capped, -1)
    }

    fn euclid(&mut self, wants_remainder: bool, a: ir::Value, b: ir::Value) -> ir::Value {
        let usual = self.arithmetic(if wants_remainder { Op::Rem } else { Op::Div }, a, b);
        if !self.ty(a).is_signed() {
            return usual;
        }
        let (remainder, stepped) = if wants_remainder {
            let magnitude = self.op(Op::Abs, &[b]);
            (usual, self.op(Op::Add, &[usual, magnitude]))
        } else {
            let (multiple, sign) = (self.op(Op::Mul, &[usual, b]), self.sign(b));
            (self.op(Op::Sub, &[a, multiple]), self.op(Op::Sub, &[usual, sign]))
        };
        let is_negative = self.with(Op::Lt, remainder, 0);
        self.op(Op::Select, &[is_negative, stepped, usual])
    }

    fn divide_up(&mut self, a: ir::Value, b: ir::Value) -> ir::Value {
        let quotient = self.arithmetic(Op::Div, a, b);
        let multiple = self.op(Op::Mul, &[quotient, b]);
        let is_inexact = self.op(Op::Ne, &[multiple, a]);
        let extra = self.cast(is_inexact, self.ty(a));
        self.op(Op::Add, &[quotient, extra])
    }

    fn next_power_of_two(&mut self, x: ir::Value) -> ir::Value {
        let (ty, below) = (self.ty(x), self.with(Op::Sub, x, 1));
        let (zeros, all) = (self.op(Op::LeadingZeros, &[below]), self.integer(ty, -1));
        let mask = self.op(Op::Shr, &[all, zeros]);
        let (power, one, is_small) =
            (self.with(Op::Add, mask, 1), self.integer(ty, 1), self.with(Op::Le, x, 1));
        self.op(Op::Select, &[is_small, one, power])
    }

    /// Rounds toward zero.
    fn midpoint(&mut self, a: ir::Value, b: ir::Value) -> ir::Value {
        let (differing, shared) = (self.op(Op::Xor, &[a, b]), self.op(Op::And, &[a, b]));
        let half = self.with(Op::Shr, differing, 1);
        let floor = self.op(Op::Add, &[shared, half]);
        let is_negative = self.with(Op::Lt, floor, 0);
        let may_rise = self.cast(is_negative, self.ty(a));
        let rise = self.op(Op::And, &[may_rise, differing]);
        self.op(Op::Add, &[floor, rise])
    }
}
