//! Rewrites that keep integers small, so that their ranges are known and they fit in 32 bits.

use amp_core::ir::{Op, Type};

use super::{Definition, Node, Range, graph::Graph};

const MAX_FIXED_DEPTH: u32 = 6;

impl Graph {
    /// Whether `node` is plainly the same throughout a launch, and so costs nothing to convert.
    pub(super) fn is_fixed(&self, node: Node) -> bool {
        self.is_fixed_within(node, MAX_FIXED_DEPTH)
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

    /// Clamps a fixed divisor, or a fixed side of a comparison, to the values that can matter.
    pub(super) fn confine(&mut self, op: Op, a: Node, b: Node) -> Option<Node> {
        let (ty, mut operands) = (self[a].ty, [a, b]);
        let is_fixed = operands.map(|operand| self.is_fixed(operand));
        let fixed = is_fixed
            .iter()
            .position(|&is_fixed| is_fixed)
            .filter(|_| is_fixed[0] != is_fixed[1])?;
        let (own, other) = (self[operands[fixed]].range, self[operands[1 - fixed]].range);
        let around = Range::new(other.min - 1, other.max + 1);
        let shrinks = ty.bits() == 64 && around.fits(Type::I32);
        let wanted = match op {
            // The result for a divisor of 0 is unspecified.
            Op::Div | Op::Rem if fixed == 1 && own.min == 0 && other.min >= 0 => {
                Range::new(1, if shrinks { around.max } else { Range::of(ty).max })
            }
            _ if op.is_comparison() && shrinks && !own.fits(Type::I32) => around,
            _ => return None,
        };
        for (clamp, end) in [(Op::Max, wanted.min.max(Range::of(ty).min)), (Op::Min, wanted.max)] {
            let end = self.integer(ty, end);
            operands[fixed] = self.apply(clamp, &[operands[fixed], end]);
        }
        Some(self.apply(op, &operands))
    }

    /// Does a 64-bit operation in 32 bits where the ranges allow it: `usize` is mostly small, and
    /// vectors of it are twice as long.
    pub(super) fn narrow(&mut self, op: Op, a: Node, b: Node) -> Option<Node> {
        use Op::*;
        let (ty, ranges) = (self[a].ty, [self[a].range, self[b].range]);
        let is_widened = |node: Node| {
            self.is_fixed(node)
                || self.before_cast(node).is_some_and(|source| self[source].ty.bits() == 32)
        };
        let pays = matches!(op, Div | Rem) || (is_widened(a) && is_widened(b));
        if ty.bits() != 64 || !pays || (matches!(op, Shl | Shr) && ranges[1].max >= 32) {
            return None;
        }
        let result = match op {
            Div | Rem if ranges[0].min >= 0 && ranges[1].min >= 0 => ranges[0],
            _ if op.is_comparison() => ranges[0],
            _ => Range::after(op, ty, &ranges),
        };
        let fits = |&small: &Type| ranges.iter().chain([&result]).all(|range| range.fits(small));
        let small = [Type::I32, Type::U32].into_iter().find(fits)?;
        let operands = [a, b].map(|operand| self.apply(Cast(small), &[operand]));
        let narrow = self.apply(op, &operands);
        Some(if op.is_comparison() { narrow } else { self.apply(Cast(ty), &[narrow]) })
    }
}
