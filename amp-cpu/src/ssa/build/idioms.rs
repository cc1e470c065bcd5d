//! Rewrites that see through the way that slices and clamps are written.

use amp_core::ir::Op;

use super::nodes::NodeBuilder;
use crate::ssa::Node;

impl NodeBuilder {
    /// `end - start` for the ends of a row, such as `(r + 1) * n` and `r * n`. The ends differ among
    /// the items and the length does not, so a loop over the row then needs no mask.
    pub(super) fn length(&mut self, start: Node, end: Node) -> Option<Node> {
        if let Some([a, b]) = self.operands_of(end, Op::Add) {
            return [(a, b), (b, a)]
                .into_iter()
                .find_map(|(same, rest)| (same == start).then_some(rest));
        }
        let ([a, b], [c, d]) = (self.operands_of(end, Op::Mul)?, self.operands_of(start, Op::Mul)?);
        let orders = [[a, b, c, d], [a, b, d, c], [b, a, c, d], [b, a, d, c]];
        let [later, factor, earlier, _] =
            orders.into_iter().find(|[_, factor, _, same]| factor == same)?;
        // Otherwise it would go down a whole chain of products.
        self.operands_of::<2>(later, Op::Mul).is_none().then_some(())?;
        let rows = self.apply(Op::Sub, &[later, earlier]);
        self[rows].constant()?;
        Some(self.apply(Op::Mul, &[rows, factor]))
    }

    /// `start < end` or `start <= end`, by that length.
    pub(super) fn compare_ends(&mut self, op: Op, start: Node, end: Node) -> Option<Node> {
        // Then no difference wraps around.
        let signed = self[start].ty.signed();
        let is_small =
            |this: &Self, node: Node| this[node].range.low >= 0 && this[node].range.fits(signed);
        if !is_small(self, start) || !is_small(self, end) {
            return None;
        }
        let length = self.length(start, end).filter(|&length| is_small(self, length))?;
        let zero = self.integer(self[length].ty, 0);
        Some(self.apply(op, &[zero, length]))
    }

    /// A select of integers as `Min` or `Max`, whose range is known.
    pub(super) fn select_as_extreme(&mut self, condition: Node, a: Node, b: Node) -> Option<Node> {
        let (Op::Lt | Op::Le, &[less, more]) =
            self[condition].applied().filter(|_| self[a].ty.is_integer())?
        else {
            return None;
        };
        // `b` may be `x` clamped at its other end, as in `if x > 255 { 255 } else { x.max(0) }`.
        let is_clamped = |x: Node, op: Op| {
            self.operands_of(b, op).is_some_and(|[same, end]| {
                let [low, high] = if op == Op::Max { [end, a] } else { [a, end] };
                same == x && self[low].range.high <= self[high].range.low
            })
        };
        let op = match () {
            _ if a == less && (b == more || is_clamped(more, Op::Max)) => Op::Min,
            _ if a == more && (b == less || is_clamped(less, Op::Min)) => Op::Max,
            _ => return None,
        };
        Some(self.apply(op, &[a, b]))
    }
}
