//! Finds the nodes whose vectors are only computed where something asks for them.

use amp_core::ir::Op;
use rustc_hash::FxHashSet;

use crate::ssa::{Function, Inst, Node};

/// The 64-bit sums and casts that are only indices, or only reported. An access can often do with 32
/// bits of them, and then nothing but a fault needs the whole.
pub(super) fn wide_indices(function: &Function) -> FxHashSet<Node> {
    let (mut candidates, mut is_needed) = (Vec::new(), vec![false; function.nodes.len()]);
    let mut need = |nodes: &[Node]| nodes.iter().for_each(|node| is_needed[node.index()] = true);
    function.body.walk(0, &mut |inst, _| {
        match inst {
            Inst::Compute(node) => {
                let is_sum_or_cast =
                    matches!(function[*node].applied(), Some((Op::Add | Op::Cast(_), _)));
                let ty = function[*node].ty;
                candidates.extend(
                    (is_sum_or_cast && ty.is_integer() && ty.bits() == 64).then_some(*node),
                );
                need(&inst.operands(function));
            }
            Inst::Load(..) => {}
            Inst::Store(_, fields) => fields.iter().for_each(|field| need(&[field.node])),
            _ => need(&inst.operands(function)),
        }
        inst.bodies().iter().for_each(|body| need(body.end.operands()));
    });
    candidates.into_iter().filter(|node| !is_needed[node.index()]).collect()
}
