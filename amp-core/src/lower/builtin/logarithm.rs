//! The logarithms and the square root of an integer.

use std::iter::successors;

use super::super::{Flow, Lowering};
use crate::ir::{self, Op, Type};

impl Lowering<'_> {
    pub(super) fn logarithm(
        &mut self,
        name: &str,
        x: ir::Value,
        base: ir::Value,
    ) -> Flow<ir::Value> {
        if name == "ilog" {
            let is_base = self.with(Op::Ge, base, 2);
            self.require(is_base, "base of integer logarithm must be at least 2");
        }
        let (bits, is_positive) = (self.ty(x).bits(), self.with(Op::Gt, x, 0));
        self.require(is_positive, "argument of integer logarithm must be positive");
        let [x, base] = [x, base].map(|x| self.unsigned(x));
        Ok(match name {
            "ilog2" => {
                let zeros = self.count_bits("leading", "zeros", x);
                self.with(Op::Xor, zeros, (bits - 1).into())
            }
            "ilog10" => {
                let powers = successors(Some(10), |power| Some(power * 10));
                powers.take_while(|power| power >> bits == 0).fold(
                    self.constant(0u32),
                    |count, power| {
                        let is_reached = self.with(Op::Ge, x, power);
                        let one_more = self.cast(is_reached, Type::U32);
                        self.op(Op::Add, &[count, one_more])
                    },
                )
            }
            _ => self.count_divisions(x, base)?,
        })
    }

    /// How often the unsigned `x` can be divided by `base`, which is 2 or more.
    pub(super) fn count_divisions(&mut self, x: ir::Value, base: ir::Value) -> Flow<ir::Value> {
        let (none, number) = (self.constant(0u32), self.unused_number());
        let state = [x, none].map(|first| self.ir.declare(first, None));
        self.repeat(number, |this| {
            let [rest, count] = state.map(|variable| this.ir.read(variable));
            let is_done = this.op(Op::Lt, &[rest, base]);
            this.leave_if(is_done, number)?;
            let next = [this.op(Op::Div, &[rest, base]), this.with(Op::Add, count, 1)];
            state.into_iter().zip(next).for_each(|(variable, next)| this.ir.assign(variable, next));
            Ok(())
        })?;
        Ok(self.ir.read(state[1]))
    }

    /// It mends the root of an `f32`, so that it needs no `f64`.
    pub(super) fn square_root(&mut self, square: ir::Value) -> ir::Value {
        let is_natural = self.with(Op::Ge, square, 0);
        self.require(is_natural, "argument of integer square root cannot be negative");
        let x = self.unsigned(square);
        let (ty, rounded) = (self.ty(x), self.cast(x, Type::F32));
        let estimate = self.op(Op::Sqrt, &[rounded]);
        let mut root = self.op(Op::CastInRange(ty), &[estimate]);
        if ty.bits() == 64 {
            // One step of Newton's method.
            let divisor = self.with(Op::Max, root, 1);
            let quotient = self.op(Op::Div, &[x, divisor]);
            let sum = self.op(Op::Add, &[divisor, quotient]);
            root = self.with(Op::Shr, sum, 1);
        }
        // The estimate is within 1 of the root. From above, that leaves two steps down at most.
        let above = self.with(Op::Add, root, 1);
        let above = self.with(Op::Min, above, (1 << (ty.bits() / 2)) - 1);
        let root = (0..2).fold(above, |root, _| {
            let product = self.op(Op::Mul, &[root, root]);
            let is_too_great = self.op(Op::Gt, &[product, x]);
            let step = self.cast(is_too_great, ty);
            self.op(Op::Sub, &[root, step])
        });
        self.cast(root, self.ty(square))
    }
}
