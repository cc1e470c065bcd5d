//! Finds the loops whose iterations give the same results in lanes as one after another.

use amp_core::{
    analysis::Interval,
    ir::{Constant, Kernel, MemoryId, Op, Space, Type},
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    ssa::{Access, Body, Carried, Count, End, Field, Function, Inst, Node, Stride, increment},
    vectorize::{Divergence, max_shuffled_stride},
};

/// Each loop takes an analysis as large as the kernel, and makes its code several times as long.
const MAX_LOOPS: usize = 8;
const MAX_INSTRUCTIONS: usize = 1000;
const MAX_CARRIED: usize = 16;
const MAX_STEP: i128 = 1 << 10;

/// What a carried node does.
pub(super) enum Role {
    /// It goes up by this constant.
    Induction(i64),
    LoopReduction(LoopReduction),
}

/// An integer that is only combined with other values, in a way whose order does not matter. Floats
/// would round differently.
pub(super) struct LoopReduction {
    pub(super) op: Op,
}

impl LoopReduction {
    pub(super) fn identity(&self, ty: Type) -> u64 {
        match self.op {
            Op::Min => Constant::max(ty).bits(),
            Op::Max => Constant::min(ty).bits(),
            Op::And => u64::MAX,
            _ => 0,
        }
    }
}

pub(in crate::vectorize) struct InnerLoop {
    /// For each carried node.
    pub(super) roles: Vec<Role>,
    /// The position among those of the one that counts up to `end`.
    pub(super) counter: usize,
    pub(super) end: Node,
    /// The 32-bit nodes that nothing uses but a sum.
    pub(super) terms: Vec<Node>,
    /// From one iteration to the next.
    pub(super) divergence: Divergence,
}

/// By their bodies.
#[derive(Default)]
pub(crate) struct InnerLoops(FxHashMap<*const Body, InnerLoop>);

impl InnerLoops {
    pub(crate) fn find(kernel: &Kernel, function: &Function, has_disjoint_views: bool) -> Self {
        let (mut loops, mut tried) = (FxHashMap::default(), 0);
        function.body.walk(0, &mut |inst, _| {
            if let Inst::Loop { carried, body, .. } = inst
                && loops.len() < MAX_LOOPS
                && tried < 4 * MAX_LOOPS
                && carried.len() <= MAX_CARRIED
                && !body.has_loop()
            {
                tried += 1;
                let candidate = Candidate::new(kernel, function, body);
                let inner =
                    candidate.and_then(|candidate| candidate.analyse(carried, has_disjoint_views));
                loops.extend(inner.map(|inner| (body as *const _, inner)));
            }
        });
        Self(loops)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(in crate::vectorize) fn get(&self, body: &Body) -> Option<&InnerLoop> {
        self.0.get(&(body as _))
    }
}

struct Candidate<'a> {
    kernel: &'a Kernel,
    function: &'a Function,
    body: &'a Body,
    /// Those that the vector loop has, at any depth and in order. It has no exit's.
    insts: Vec<&'a Inst>,
    /// How often those use each node, with the end of the body.
    uses: FxHashMap<Node, usize>,
}

impl<'a> Candidate<'a> {
    /// Gives nothing unless all ways out are guards in the body itself.
    fn new(kernel: &'a Kernel, function: &'a Function, body: &'a Body) -> Option<Self> {
        let (mut insts, mut used) = (Vec::new(), body.end.operands().to_vec());
        for inst in &body.insts {
            insts.push(inst);
            if !matches!(inst, Inst::Guard { .. }) {
                inst.stays_within().then_some(())?;
                inst.bodies().iter().for_each(|body| body.walk(0, &mut |inst, _| insts.push(inst)));
            }
        }
        let is_own_guard = |inst: &Inst| {
            matches!(inst, Inst::Guard { .. }) && body.insts.as_ptr_range().contains(&(inst as _))
        };
        for inst in &insts {
            used.extend(inst.operands(function));
            let bodies = if is_own_guard(inst) { &[] } else { inst.bodies() };
            used.extend(bodies.iter().flat_map(|body| body.end.operands()));
        }
        let mut uses = FxHashMap::default();
        used.into_iter().for_each(|node| *uses.entry(node).or_default() += 1);
        (insts.len() <= MAX_INSTRUCTIONS).then_some(Self { kernel, function, body, insts, uses })
    }

    fn analyse(&self, carried: &[Carried], has_disjoint_views: bool) -> Option<InnerLoop> {
        let (End::Next(next), count) =
            (&self.body.end, Count::new(self.function, carried, self.body)?)
        else {
            return None;
        };
        let counter = carried.iter().position(|carried| carried.node == count.counter.node)?;
        let (mut roles, mut terms, mut strides) = (Vec::new(), Vec::new(), Vec::new());
        for (position, (&Carried { node, .. }, &next)) in carried.iter().zip(next).enumerate() {
            let ty = Some(self.function[node].ty).filter(|ty| ty.is_integer())?;
            // Lanes past a way out would not keep to a range that it proves.
            (position == counter || self.function[node].range == Interval::any(ty)).then_some(())?;
            let step = increment(&self.function.nodes, node, next)
                .map(|(step, _)| Constant::from_integer(ty.signed(), step).integer());
            let step = step.filter(|step| step.abs() <= MAX_STEP).map(|step| step as i64);
            strides.push((node, step));
            roles.push(match step {
                Some(step) => Role::Induction(step),
                None => Role::LoopReduction(self.reduction(node, next)?),
            });
            if let (Some((Op::Add, &[a, b])), None) = (self.function[next].applied(), step)
                && let Some(&term) =
                    [a, b].iter().find(|&&term| term != node && (a == node || b == node))
            {
                terms.extend(
                    (ty.bits() == 32 && self.uses[&term] == 1 && self.defines(term))
                        .then_some(term),
                );
            }
        }
        let divergence = Divergence::of_loop(self.kernel, self.function, &strides, self.body);
        let suits = self.keeps_order(&divergence, has_disjoint_views)
            && self.is_mostly_regular(&divergence);
        suits.then_some(InnerLoop { roles, counter, end: count.end, terms, divergence })
    }

    fn defines(&self, node: Node) -> bool {
        self.insts.iter().any(|inst| inst.definitions().contains(&node))
    }

    /// What combines `node` into `next`, if nothing else sees a value on that way.
    fn reduction(&self, node: Node, next: Node) -> Option<LoopReduction> {
        let (mut partial, mut combining, mut uses) = (FxHashSet::from_iter([node]), None, 1);
        for inst in &self.insts {
            let Inst::Compute(result) = **inst else { continue };
            let (op, operands) = self.function[result].applied()?;
            let is_partial: Vec<_> =
                operands.iter().map(|operand| partial.contains(operand)).collect();
            let op = match (op, &is_partial[..]) {
                _ if !is_partial.contains(&true) => continue,
                (Op::Select, [false, true, true]) => None,
                (Op::Sub, [true, false]) => Some(Op::Add),
                (Op::Add | Op::And | Op::Or | Op::Xor | Op::Min | Op::Max, [a, b]) if a != b => {
                    Some(op)
                }
                _ => return None,
            };
            if op.is_some_and(|op| *combining.get_or_insert(op) != op) {
                return None;
            }
            uses += is_partial.iter().filter(|&&is_partial| is_partial).count();
            partial.insert(result);
        }
        let all_uses: usize = partial.iter().filter_map(|node| self.uses.get(node)).sum();
        (partial.contains(&next) && all_uses == uses).then_some(LoopReduction { op: combining? })
    }

    fn space(&self, memory: MemoryId) -> &Space {
        &self.kernel.memories[memory.index()].space
    }

    /// The loads and stores that do more than check.
    fn transfers(&self) -> impl Iterator<Item = (&'a Access, &'a [Field], bool)> {
        self.insts.iter().filter_map(|&inst| match inst {
            Inst::Load(access, fields) | Inst::Store(access, fields) if !fields.is_empty() => {
                Some((access, &fields[..], matches!(inst, Inst::Store(..))))
            }
            _ => None,
        })
    }

    /// Whether no iteration touches what another writes, and bailing out repeats no harmful store.
    fn keeps_order(&self, divergence: &Divergence, has_disjoint_views: bool) -> bool {
        let is_unfit = |inst: &&Inst| {
            matches!(inst, Inst::Atomic(..) | Inst::Barrier | Inst::Print(_))
                || inst.access().is_some_and(|access| *self.space(access.memory) == Space::Local)
        };
        let (mut updates_in_place, is_view) =
            (false, |memory| matches!(self.space(memory), Space::View { .. }));
        for (stored, ..) in self.transfers().filter(|&(.., is_store)| is_store) {
            for (access, fields, is_store) in self.transfers() {
                let is_apart = match access.memory == stored.memory {
                    true => {
                        access.indices == stored.indices && moves_clear(divergence, access, fields)
                    }
                    false => {
                        has_disjoint_views || !is_view(access.memory) || !is_view(stored.memory)
                    }
                };
                if !is_apart {
                    return false;
                }
                updates_in_place |= !is_store && access.memory == stored.memory;
            }
        }
        // After a store, only a fault may bail out, and only if the scalar loop is sure to find it.
        let is_store = |inst: &&Inst| matches!(inst, Inst::Store(_, fields) if !fields.is_empty());
        let is_too_late = |inst: &&Inst| match inst {
            Inst::Guard { .. } if self.body.insts.as_ptr_range().contains(&(*inst as _)) => true,
            _ => updates_in_place && (inst.access().is_some() || matches!(inst, Inst::Check(..))),
        };
        let mut after_a_store = self.insts.iter().skip_while(|inst| !is_store(inst)).skip(1);
        !self.insts.iter().any(is_unfit) && !after_a_store.any(is_too_late)
    }

    /// Whether it has an access that goes through memory in short steps, and none in long ones.
    fn is_mostly_regular(&self, divergence: &Divergence) -> bool {
        let is_short = |access: &Access| {
            let steps = access.indices.iter().filter_map(|index| {
                match (divergence[index.node].stride, index.stride) {
                    (Some(0) | None, _) => None,
                    (Some(stride), Stride::Bytes(bytes)) => {
                        Some(stride.abs() * i64::from(bytes) <= max_shuffled_stride(usize::MAX))
                    }
                    (Some(_), Stride::Axis(_)) => Some(false),
                }
            });
            steps.reduce(|a, b| a && b)
        };
        self.transfers().filter_map(|(access, ..)| is_short(access)).reduce(|a, b| a && b)
            == Some(true)
    }
}

/// Whether each iteration has `fields` at bytes of its own.
fn moves_clear(divergence: &Divergence, access: &Access, fields: &[Field]) -> bool {
    access.indices.iter().any(|index| match (divergence[index.node].stride, index.stride) {
        (None | Some(0), _) => false,
        (Some(stride), Stride::Bytes(bytes)) => {
            fields.iter().all(|field| i64::from(field.end()) <= stride.abs() * i64::from(bytes))
        }
        (Some(_), Stride::Axis(_)) => true,
    })
}
