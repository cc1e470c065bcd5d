//! Runs the iterations of an item's innermost loop in lanes, rather than several items.
//!
//! That suits an item that goes along a row of its own, as in a dot product: its iterations lie side
//! by side in memory, and the items do not. The vector loop only does iterations in which nothing
//! leaves or faults. Where something would, it *bails out* to the scalar loop, which starts at the
//! same iteration and finds the first that does.

mod legality;

use std::mem::replace;

use amp_core::ir::{Op, Type};

pub(crate) use legality::InnerLoops;
use legality::{InnerLoop, LoopReduction, Role};

use super::{Gang, control::Vectorizer, masks::Masks, packed, values::GangValues};
use crate::{
    mir::{Emitter, Join, MirBuilder, Part, Size, VReg},
    ssa::{Body, Carried, Inst, Node},
};

/// The vectors of words that a step covers, for long runs. Packed ones take fewer registers.
const COLUMNS: usize = 4;
const PACKED_COLUMNS: usize = 8;

/// Runs as many whole vectors of iterations as it can, and defines the carried nodes as they are
/// after those.
pub(super) fn run<'a>(
    gang: &mut Vectorizer<'a>,
    inner: &'a InnerLoop,
    carried: &[Carried],
    body: &'a Body,
) {
    let (nodes, first): (Vec<_>, Vec<_>) = carried.iter().map(|c| (c.node, c.first)).unzip();
    let (mut scalars, end) = (gang.values.pack(&first, &nodes), gang.values.scalar(inner.end, 0));
    let outer = (gang.values.gang, gang.values.divergence);
    let (masks, packing) =
        (replace(&mut gang.masks, Masks::new(Vec::new())), gang.values.packing.clone());
    gang.values.divergence = &inner.divergence;
    let packs =
        |gang: &Vectorizer<'a>, columns| gang.values.find_packing(body, columns, &inner.terms);
    let widest = if packs(gang, COLUMNS).is_empty() { COLUMNS } else { PACKED_COLUMNS };
    for columns in [widest, widest / COLUMNS] {
        let step =
            VectorStep { inner, nodes: &nodes, body, end, width: columns * outer.0.loop_lanes };
        gang.values.gang = Gang { lanes: outer.0.loop_lanes, columns, ..Gang::SCALAR };
        gang.values.packing = packs(gang, columns).into();
        let has_room = step.has_room(gang, &scalars);
        scalars = gang.when(has_room, &scalars, |gang| step.repeat(gang, &scalars));
    }
    (gang.values.gang, gang.values.divergence) = outer;
    (gang.masks, gang.values.packing) = (masks, packing);
    gang.values.unpack(nodes, &scalars);
}

/// Some iterations at once.
struct VectorStep<'s, 'a> {
    inner: &'a InnerLoop,
    /// The carried ones.
    nodes: &'s [Node],
    body: &'a Body,
    end: VReg,
    width: usize,
}

impl<'a> VectorStep<'_, 'a> {
    /// Whether the counter, which is among `scalars`, has a whole step to go.
    fn has_room(&self, gang: &mut Vectorizer<'a>, scalars: &[VReg]) -> VReg {
        let (counter, ty) =
            (scalars[self.inner.counter], gang.values.ty(self.nodes[self.inner.counter]));
        let code = gang.code();
        let is_before = code.test(Op::Lt, ty, counter, self.end);
        let has_enough = self.has_enough(code, ty, counter);
        code.all_of(&[is_before, has_enough])
    }

    /// The same for a counter that is not past the end.
    fn has_enough(&self, code: &mut MirBuilder<'_>, ty: Type, counter: VReg) -> VReg {
        let (left, width) =
            (code.scalar(Op::Sub, ty, self.end, counter), code.constant(self.width as u64));
        code.test(Op::Le, ty.unsigned(), width, left)
    }

    /// From the carried `scalars` before the steps to those after them.
    fn repeat(&self, gang: &mut Vectorizer<'a>, scalars: &[VReg]) -> Vec<VReg> {
        let (roles, mut first) = (&self.inner.roles, Vec::new());
        for ((role, &node), &scalar) in roles.iter().zip(self.nodes).zip(scalars) {
            let ty = gang.values.ty(node);
            first.push(match role {
                Role::Induction(_) => vec![scalar],
                Role::LoopReduction(reduction) => {
                    let identity = gang.code().splat_bits(Size::of(ty), reduction.identity(ty));
                    vec![identity; gang.values.gang.columns * ty.words() as usize]
                }
            });
        }
        let current = gang.code().begin_loop(&first.concat());
        gang.values.unpack(self.nodes.iter().copied(), &current);
        gang.masks = Masks::new(gang.values.all_lanes());
        gang.traps.bail_out = Some((Join::default(), current.clone()));
        self.instructions(gang);
        let (mut done, _) = gang.traps.bail_out.take().expect("it was set above");

        let (mut next, mut has_enough) = (Vec::new(), None);
        for (position, (role, &node)) in roles.iter().zip(self.nodes).enumerate() {
            let (ty, values) = (gang.values.ty(node), &mut gang.values);
            match *role {
                Role::Induction(step) => {
                    let value = values.code.scalar_with(
                        Op::Add,
                        ty,
                        current[next.len()],
                        step * self.width as i64,
                    );
                    has_enough = has_enough.or((position == self.inner.counter)
                        .then(|| self.has_enough(&mut values.code, ty, value)));
                    next.push(value);
                }
                Role::LoopReduction(_) => {
                    next.extend(partial_results(values, node, self.body.end.operands()[position]))
                }
            }
        }
        let code = gang.code();
        code.jump_unless(has_enough.expect("the counter is an induction"), &mut done, &next);
        code.end_loop(&next);
        code.land(done, &mut next);

        let mut rest = &next[..];
        let finish = |(position, role): (usize, &Role)| {
            let own = rest.split_off(..first[position].len()).expect("each has its registers");
            match role {
                Role::Induction(_) => own[0],
                Role::LoopReduction(reduction) => {
                    let ty = gang.values.ty(self.nodes[position]);
                    total(gang.code(), reduction, ty, scalars[position], own)
                }
            }
        };
        roles.iter().enumerate().map(finish).collect()
    }

    fn instructions(&self, gang: &mut Vectorizer<'a>) {
        // The first guard is the counter's, which a step has room for.
        let mut is_first_guard = true;
        for inst in &self.body.insts {
            match *inst {
                Inst::Guard { .. } if replace(&mut is_first_guard, false) => {}
                Inst::Guard { stay, .. } => gang
                    .require_in_all_lanes(stay, |gang, _| gang.traps.bail(&mut gang.values.code)),
                _ => gang.inst(inst),
            }
        }
    }
}

/// The registers with which a reduction's `node` goes on to the next step.
fn partial_results(values: &mut GangValues<'_>, node: Node, next: Node) -> Vec<VReg> {
    let (packing, terms) = (
        values.packing.clone(),
        values.function[next].applied().map_or(&[][..], |(_, terms)| terms),
    );
    let Some(factors) = terms.iter().find_map(|&term| packing.factors_of_pair_sum(term)) else {
        return values.pack(&[next], &[node]);
    };
    let (before, sums) = (values.row(node, 0), packed::pair_sums(values, factors, 0));
    let add =
        |(before, sum): (Part, VReg)| values.code.lanewise(Op::Add, Type::U32, &[before[0], sum]);
    before.into_iter().zip(sums).map(add).collect()
}

/// `before`, combined with all lanes of `vectors`.
fn total(
    code: &mut MirBuilder<'_>,
    reduction: &LoopReduction,
    ty: Type,
    before: VReg,
    vectors: &[VReg],
) -> VReg {
    let all = vectors[1..]
        .iter()
        .fold(vectors[0], |all, &vector| code.lanewise(reduction.op, ty, &[all, vector]));
    let all = code.reduce(reduction.op, ty, all);
    code.scalar(reduction.op, ty, before, all)
}
