//! Rewrites that do 64-bit arithmetic in 32 bits: a `usize` is mostly small, and vectors of it are
//! twice as long.

use amp_core::{
    analysis::Interval,
    ir::{Constant, Op, Type},
};

use super::nodes::NodeBuilder;
use crate::ssa::{Definition, Node};

/// How far the rewrites look through the operands of an operand.
const MAX_DEPTH: u32 = 6;

impl NodeBuilder {
    /// Whether `node` is plainly the same throughout a launch, and so costs nothing to convert.
    pub(super) fn is_fixed(&self, node: Node) -> bool {
        self.is_fixed_within(node, MAX_DEPTH)
    }

    fn is_fixed_within(&self, node: Node, depth: u32) -> bool {
        match &self[node].definition {
            Definition::Constant(_) | Definition::Parameter(_) | Definition::Extent(..) => true,
            Definition::Apply(_, operands) => {
                depth > 0
                    && operands.iter().all(|&operand| self.is_fixed_within(operand, depth - 1))
            }
            Definition::Id(..) | Definition::Pinned => false,
        }
    }

    /// Whether the low 32 bits of a 64-bit integer cost little or nothing.
    fn is_widened(&self, node: Node) -> bool {
        self.is_fixed(node)
            || self.before_cast(node).is_some_and(|source| self[source].ty.bits() == 32)
            || self[node].definition == Definition::Pinned && self[node].range.fits(Type::U32)
    }

    /// Clamps a fixed divisor, or a fixed side of a comparison, to the values that can matter.
    pub(super) fn confine(&mut self, op: Op, a: Node, b: Node) -> Option<Node> {
        let (ty, mut operands) = (self[a].ty, [a, b]);
        let is_fixed = operands.map(|operand| self.is_fixed(operand));
        let fixed = is_fixed
            .iter()
            .position(|&is_fixed| is_fixed)
            .filter(|_| is_fixed[0] != is_fixed[1])?;
        let (own, other) = (self[operands[fixed]].range, self[operands[1 - fixed]].range);
        let (around, any) = (Interval::new(other.low - 1, other.high + 1), Interval::any(ty));
        let shrinks = ty.bits() == 64 && around.fits(Type::I32);
        let wanted = match op {
            // The result for a divisor of 0 is unspecified.
            Op::Div | Op::Rem if fixed == 1 && own.low == 0 && other.low >= 0 => {
                Interval::new(1, if shrinks { around.high } else { any.high })
            }
            _ if !shrinks || own.fits(Type::I32) => return None,
            Op::Min if own.high > around.high => Interval::new(any.low, around.high),
            _ if op.is_comparison() => around,
            _ => return None,
        };
        for (clamp, end) in [(Op::Max, wanted.low.max(any.low)), (Op::Min, wanted.high)] {
            operands[fixed] = self.apply_with(clamp, operands[fixed], end);
        }
        Some(self.apply(op, &operands))
    }

    /// A binary operation, or a select with its condition in front, if the ranges allow it.
    pub(super) fn narrow(
        &mut self,
        op: Op,
        condition: Option<Node>,
        mut pair: [Node; 2],
    ) -> Option<Node> {
        let ty = self[pair[0]].ty;
        if !self.narrows || !ty.is_integer() || ty.bits() != 64 {
            return None;
        }
        // A float that is cast and then only compared with something small may saturate sooner.
        for (own, other) in [(0, 1), (1, 0)] {
            if (op == Op::Min || op.is_comparison())
                && self[pair[other]].range.fits(Type::I32)
                && let Some(small) = self.saturated_sooner(pair[own])
            {
                pair[own] = self.apply(Op::Cast(ty), &[small]);
                return Some(self.apply(op, &pair));
            }
        }
        let is_worth_it = matches!(op, Op::Div | Op::Rem)
            || pair.iter().all(|&node| self.is_widened(node))
                && !pair.iter().all(|&node| self.is_fixed(node) && condition.is_none());
        if !is_worth_it {
            return None;
        }
        let ranges = pair.map(|node| self[node].range);
        let is_same = |&small: &Type| match op {
            Op::Select => ranges.iter().all(|range| range.fits(small)),
            _ => Interval::is_same_in(op, ty, small, ranges),
        };
        // A division is quicker without a sign.
        let types = if matches!(op, Op::Div | Op::Rem) {
            [Type::U32, Type::I32]
        } else {
            [Type::I32, Type::U32]
        };
        let (small, result) = match types.into_iter().find(is_same) {
            Some(small) => (small, small),
            None => (self.type_for_negatives(op, pair)?, Type::I32),
        };
        let operands = pair.map(|operand| self.apply(Op::Cast(small), &[operand]));
        let narrow = self.apply(op, &Vec::from_iter(condition.into_iter().chain(operands)));
        if op.is_comparison() {
            return Some(narrow);
        }
        let narrow = self.apply(Op::Cast(result), &[narrow]);
        Some(self.apply(Op::Cast(ty), &[narrow]))
    }

    /// `k - 1` may wrap around, so as a `u64` it has no useful range. But it is an `i32` with its
    /// sign extended, and so is what this type gives for `op` on two of those.
    fn type_for_negatives(&self, op: Op, pair: [Node; 2]) -> Option<Type> {
        let [Some(a), Some(b)] = pair.map(|node| self.signed_range(node, MAX_DEPTH)) else {
            return None;
        };
        match op {
            _ if self[pair[0]].ty != Type::U64 => None,
            Op::Add | Op::Sub | Op::Mul => {
                Interval::is_same_in(op, Type::I64, Type::I32, [a, b]).then_some(Type::I32)
            }
            Op::Select => Some(Type::I32),
            // Extending the sign keeps the order of unsigned numbers.
            _ if op.is_comparison() || matches!(op, Op::Min | Op::Max) => Some(Type::U32),
            _ => None,
        }
    }

    /// The range of a 64-bit integer if its bits are read as signed, provided that fits an `I32`.
    fn signed_range(&self, node: Node, depth: u32) -> Option<Interval> {
        let range = match (&self[node].definition, self.before_cast(node)) {
            (Definition::Constant(constant), _) => {
                Interval::of(Constant::new(Type::I64, constant.bits()))
            }
            (_, Some(source)) if self[source].ty == Type::I32 => self[source].range,
            (&Definition::Apply(op @ (Op::Add | Op::Sub | Op::Mul), ref pair), _) if depth > 0 => {
                let ranges = [
                    self.signed_range(pair[0], depth - 1)?,
                    self.signed_range(pair[1], depth - 1)?,
                ];
                Interval::apply(op, Type::I64, Type::I64, &ranges)
            }
            _ => self[node].range,
        };
        range.fits(Type::I32).then_some(range)
    }

    /// For the cast of a float to `U64`, that to `U32`. The two differ only above any bound.
    pub(super) fn saturated_sooner(&mut self, node: Node) -> Option<Node> {
        let (Op::Cast(Type::U64), &[source]) = self[node].applied()? else { return None };
        (self.narrows && self[source].ty.is_float())
            .then(|| self.apply(Op::Cast(Type::U32), &[source]))
    }

    /// The low 32 bits of a sum or a product, from those of its operands.
    pub(super) fn truncate(&mut self, node: Node, to: Type) -> Option<Node> {
        let (op, &[a, b]) = self[node].applied()? else { return None };
        let pays = self.narrows
            && to.bits() == 32
            && !self.is_fixed(node)
            && self.truncates_freely(node, MAX_DEPTH / 2);
        pays.then(|| {
            let operands = [a, b].map(|operand| self.apply(Op::Cast(to), &[operand]));
            self.apply(op, &operands)
        })
    }

    fn truncates_freely(&self, node: Node, depth: u32) -> bool {
        let is_free =
            |&operand: &Node| self.is_widened(operand) || self.truncates_freely(operand, depth - 1);
        match self[node].applied() {
            Some((Op::Add | Op::Sub | Op::Mul | Op::And | Op::Or | Op::Xor, operands)) => {
                self[node].ty.bits() == 64 && depth > 0 && operands.iter().all(is_free)
            }
            _ => false,
        }
    }
}
