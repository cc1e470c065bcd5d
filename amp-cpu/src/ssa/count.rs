//! Loops that count up by one, and the indices that rise with them.

use amp_core::{analysis::Interval, ir::Op};

use super::{Access, Body, Carried, Definition, End, Function, Index, Inst, Node, NodeInfo};

/// No index that is worth knowing about takes a longer chain of operations.
const MAX_DEPTH: u32 = 6;

/// A loop whose iterations start by leaving if `counter` has reached `end`.
pub(crate) struct Count<'a> {
    function: &'a Function,
    pub(crate) counter: Carried,
    pub(crate) end: Node,
    /// Earlier nodes come from outside the loop.
    first_inside: Node,
}

impl<'a> Count<'a> {
    pub(crate) fn new(function: &'a Function, carried: &[Carried], body: &Body) -> Option<Self> {
        let End::Next(next) = &body.end else { return None };
        let head = body.insts.iter().find(|step| !matches!(step, Inst::Compute(_)))?;
        let Inst::Guard { stay, exit } = head else { return None };
        let (Op::Lt, &[counter, end]) = function[*stay].applied()? else { return None };
        let (nodes, counter) = (&function.nodes, before_exact_casts(&function.nodes, counter));
        let position = carried.iter().position(|carried| carried.node == counter)?;
        let (step, _) = increment(nodes, counter, next[position])?;
        let first_inside = carried.iter().map(|carried| carried.node).min()?;
        let count = Self { function, counter: carried[position], end, first_inside };
        let is_plain = step == 1
 // The two may then be subtracted in either type.
 && (function[end].ty == function[counter].ty || function[end].range.low >= 0 && function[end].range.fits(function[counter].ty))
            && exit.insts.is_empty();
        (is_plain && count.is_fixed(end, MAX_DEPTH)).then_some(count)
    }

    /// Whether `node` is the same in each iteration, and can be found in front of the loop.
    fn is_fixed(&self, node: Node, depth: u32) -> bool {
        match &self.function[node].definition {
            _ if node < self.first_inside => true,
            Definition::Pinned => false,
            Definition::Apply(_, operands) => {
                depth > 0 && operands.iter().all(|&operand| self.is_fixed(operand, depth - 1))
            }
            _ => true,
        }
    }

    /// Whether `index` is one more in each iteration for as long as it is in bounds.
    pub(crate) fn raises(&self, index: &Index) -> bool {
        self.rises(index.node, true, 2 * MAX_DEPTH)
    }

    /// A sum that is cast might wrap around unseen, unless only casts lie between it and the index.
    fn rises(&self, node: Node, is_whole_index: bool, depth: u32) -> bool {
        let counter = self.counter.node;
        let is_sum = |a, b| self.is_fixed(b, MAX_DEPTH) && self.rises(a, false, depth - 1);
        match self.function[node].applied() {
            _ if node == counter => true,
            _ if depth == 0 || !self.function[node].ty.is_integer() || node < counter => false,
            Some((Op::Cast(_), &[a])) => {
                let is_safe = is_whole_index
                    || a == counter
                    || is_exact(&self.function.nodes, node) && is_exact(&self.function.nodes, a);
                is_safe && self.rises(a, is_whole_index, depth - 1)
            }
            Some((Op::Add, &[a, b])) => is_sum(a, b) || is_sum(b, a),
            Some((Op::Sub, &[a, b])) => is_sum(a, b),
            _ => false,
        }
    }

    /// The index of `access` that it raises, if all others are fixed.
    pub(crate) fn rising_index<'b>(&self, access: &'b Access) -> Option<&'b Index> {
        let mut moving =
            access.indices.iter().filter(|index| !self.is_fixed(index.node, MAX_DEPTH));
        moving.next().filter(|index| self.raises(index) && moving.next().is_none())
    }
}

/// Whether `node` is a cast or a sum of integers that cannot wrap around.
fn is_exact(nodes: &[NodeInfo], node: Node) -> bool {
    let (info, range) = (&nodes[node.index()], |node: Node| nodes[node.index()].range);
    match info.applied() {
        Some((Op::Cast(to), &[a])) => {
            to.is_integer() && nodes[a.index()].ty.is_integer() && range(a).fits(to)
        }
        Some((Op::Add, &[a, b])) if info.ty.is_integer() => {
            Interval::new(range(a).low + range(b).low, range(a).high + range(b).high).fits(info.ty)
        }
        _ => false,
    }
}

/// The same number as `node`, without the casts that keep it.
pub(super) fn before_exact_casts(nodes: &[NodeInfo], mut node: Node) -> Node {
    while let Some((Op::Cast(_), &[source])) = nodes[node.index()].applied()
        && is_exact(nodes, node)
    {
        node = source;
    }
    node
}

/// The constant that `next` adds to `counter`, and the most that the sum can hold.
pub(crate) fn increment(nodes: &[NodeInfo], counter: Node, next: Node) -> Option<(i128, i128)> {
    let sum = &nodes[before_exact_casts(nodes, next).index()];
    let (Op::Add, &[same, step]) = sum.applied().filter(|_| sum.ty.is_integer())? else {
        return None;
    };
    let is_same = before_exact_casts(nodes, same) == before_exact_casts(nodes, counter);
    Some((
        nodes[step.index()].constant().filter(|_| is_same)?.integer(),
        Interval::any(sum.ty).high,
    ))
}

/// The most that `next` can be, if it is more than `counter` and is only reached where `stay` holds.
pub(super) fn last_value(
    nodes: &[NodeInfo],
    stay: Node,
    counter: Node,
    next: Node,
) -> Option<i128> {
    let (op @ (Op::Lt | Op::Le), &[compared, end]) = nodes[stay.index()].applied()? else {
        return None;
    };
    let (step, most) = increment(nodes, counter, next)?;
    let last = nodes[end.index()].range.high - i128::from(op == Op::Lt) + step;
    let is_same = before_exact_casts(nodes, compared) == before_exact_casts(nodes, counter);
    (is_same && step > 0 && last <= most).then_some(last)
}
