//! Loops that count up by one, and the indices that rise with them.

use amp_core::ir::Op;

use super::{Access, Body, Carried, Definition, End, Function, Index, Inst, Node};

/// No index that is worth knowing about takes a longer chain of operations.
const MAX_DEPTH: u32 = 6;

/// A loop whose iterations start by leaving if `counter` has reached `end`.
pub(crate) struct Count<'a> {
    pub(crate) function: &'a Function,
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
        let position = carried.iter().position(|carried| carried.node == counter)?;
        let (Op::Add, &[same, step]) = function[next[position]].applied()? else { return None };
        let first_inside = carried.iter().map(|carried| carried.node).min()?;
        let count = Self { function, counter: carried[position], end, first_inside };
        let is_plain = same == counter
            && function[counter].ty.is_integer()
            && function[step].constant().is_some_and(|step| step.bits() == 1)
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
        self.rises(index.node, true)
    }

    /// A sum that is cast might wrap around unseen, unless only casts lie between it and the index.
    fn rises(&self, node: Node, is_whole_index: bool) -> bool {
        let counter = self.counter.node;
        let is_sum = |a, b| self.is_fixed(b, MAX_DEPTH) && self.rises(a, false);
        match self.function[node].applied() {
            _ if !self.function[node].ty.is_integer() || node < counter => false,
            Some((Op::Cast(_), &[a])) => a == counter || is_whole_index && self.rises(a, true),
            Some((Op::Add, &[a, b])) => is_sum(a, b) || is_sum(b, a),
            Some((Op::Sub, &[a, b])) => is_sum(a, b),
            _ => node == counter,
        }
    }

    /// The index of `access` that it raises, if all others are fixed.
    pub(crate) fn walking_index<'b>(&self, access: &'b Access) -> Option<&'b Index> {
        let mut moving =
            access.indices.iter().filter(|index| !self.is_fixed(index.node, MAX_DEPTH));
        moving.next().filter(|index| self.raises(index) && moving.next().is_none())
    }
}
