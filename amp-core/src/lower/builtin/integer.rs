//! The methods of the integers.

use super::super::{Flow, Lowering, value::Value};
use crate::ir::{self, Op, Type};

fn pair(values: [ir::Value; 2]) -> Value {
    Value::tuple(values.map(Value::from))
}

impl Lowering<'_> {
    pub(super) fn integer_method(&mut self, name: &str, arguments: &[ir::Value]) -> Flow {
        let (a, b, ty) = (arguments[0], arguments[arguments.len() - 1], self.ty(arguments[0]));
        let result = match name.split_once('_').unwrap_or((name, "")) {
            ("wrapping", op) => self.wrapping(op, a, b)?,
            ("saturating", op) => self.saturating(op, a, b)?,
            ("checked", op) => return self.checked(op, a, b),
            ("overflowing", op) => return self.overflowing(op, a, b).map(pair),
            ("carrying" | "borrowing", op) => {
                return self.carrying(op, a, arguments[1], arguments[2]).map(pair);
            }
            ("unbounded", direction) => self.unbounded_shift(direction == "shl", a, b),
            ("pow", _) => self.power(a, b)?,
            ("mad", _) => {
                let product = self.op(Op::Mul, &arguments[..2]);
                self.op(Op::Add, &[product, b])
            }
            ("count" | "leading" | "trailing", which) => self.count_bits(name, which, a),
            ("rotate", direction) => self.rotate(direction == "left", a, b),
            ("reverse", _) => self.op(Op::ReverseBits, &[a]),
            ("swap", _) => self.swap_bytes(a),
            ("abs", _) => {
                let ends = [Op::Max, Op::Min].map(|op| self.op(op, &[a, b]));
                let difference = self.op(Op::Sub, &ends);
                self.unsigned(difference)
            }
            ("unsigned", _) => self.magnitude(a),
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
            ("ilog" | "ilog2" | "ilog10", _) => self.logarithm(name, a, b)?,
            ("isqrt", _) => self.square_root(a),
            ("midpoint", _) => self.midpoint(a, b),
            _ => return self.unsupported(&format!("call `{name}` on `{ty}`")),
        };
        Ok(result.into())
    }

    fn unbounded_shift(&mut self, is_left: bool, x: ir::Value, by: ir::Value) -> ir::Value {
        let (op, most) = (if is_left { Op::Shl } else { Op::Shr }, self.ty(x).bits() - 1);
        let capped = self.with(Op::Min, by, most.into());
        let (shifted, goes_on) = (self.arithmetic(op, x, capped), self.op(Op::Gt, &[by, capped]));
        let once_more = self.cast(goes_on, Type::U32);
        self.arithmetic(op, shifted, once_more)
    }

    pub(super) fn count_bits(&mut self, name: &str, which: &str, mut x: ir::Value) -> ir::Value {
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

    pub(super) fn euclid(
        &mut self,
        wants_remainder: bool,
        a: ir::Value,
        b: ir::Value,
    ) -> ir::Value {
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
