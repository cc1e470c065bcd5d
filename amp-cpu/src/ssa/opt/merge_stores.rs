//! Makes one store of those to neighbouring elements, such as `p[3 * k]`, `p[3 * k + 1]` and
//! `p[3 * k + 2]`. Each alone leaves gaps, and so needs a mask or a scatter. Together they fill whole
//! vectors.
//!
//! Each store leaves its bounds check where it was, and the merged one follows the last.

use amp_core::{
    analysis::Interval,
    ir::{Constant, Kernel, MemoryId, Op, Space, Type},
    stack,
};

use crate::ssa::{
    Access, Body, Definition, Field, Function, Index, Inst, Node, NodeInfo, Stride,
    count::before_exact_casts,
};

/// Elements that are farther apart would not be shuffled into place.
const MAX_MERGED_BYTES: i128 = 32;

/// How many groups may wait for more stores at a time.
const MAX_OPEN_GROUPS: usize = 8;

/// Without `has_disjoint_views`, an access to any view may touch what is stored to another.
pub(crate) fn merge_stores(function: &mut Function, kernel: &Kernel, has_disjoint_views: bool) {
    Merger { kernel, has_disjoint_views, nodes: &mut function.nodes }.body(&mut function.body);
}

/// The elements that differ only by a constant in their last index.
#[derive(Clone, PartialEq)]
struct Neighbourhood {
    memory: MemoryId,
    outer: Vec<Index>,
    base: Node,
    bound: Node,
    stride: u32,
}

/// Stores that have not been merged yet.
struct Group {
    around: Neighbourhood,
    is_narrow: bool,
    /// The position of each in its body, with its constant.
    stores: Vec<(usize, i128)>,
}

impl Group {
    fn has(&self, constant: i128) -> bool {
        self.stores.iter().any(|&(_, other)| other == constant)
    }

    fn has_room_for(&self, constant: i128) -> bool {
        let reach = |&(_, other): &(_, i128)| {
            ((other - constant).abs() + 1) * i128::from(self.around.stride)
        };
        !self.has(constant) && self.stores.iter().all(|store| reach(store) <= MAX_MERGED_BYTES)
    }
}

struct Merger<'a> {
    kernel: &'a Kernel,
    has_disjoint_views: bool,
    nodes: &'a mut Vec<NodeInfo>,
}

impl Merger<'_> {
    fn body(&mut self, body: &mut Body) {
        let (mut open, mut closed) = (Vec::<Group>::new(), Vec::new());
        for (position, inst) in body.insts.iter().enumerate() {
            let place = inst.access().and_then(|access| self.place(access));
            let narrow_store = match inst {
                Inst::Store(_, fields) => fields.first().map(Field::is_narrow),
                _ => None,
            };
            let can_pass = |group: &Group| match &place {
                Some((around, constant)) if *around == group.around => match narrow_store {
                    Some(is_narrow) => {
                        is_narrow == group.is_narrow && group.has_room_for(*constant)
                    }
                    None => matches!(inst, Inst::Load(..)) && !group.has(*constant),
                },
                _ => self.can_wait_through(inst, group.around.memory),
            };
            closed.extend(open.extract_if(.., |group| !can_pass(group)));
            if let Some(((around, constant), is_narrow)) = place.zip(narrow_store) {
                match open.iter_mut().find(|group| group.around == around) {
                    Some(group) => group.stores.push((position, constant)),
                    None => {
                        open.push(Group { around, is_narrow, stores: vec![(position, constant)] })
                    }
                }
                closed.extend((open.len() > MAX_OPEN_GROUPS).then(|| open.remove(0)));
            }
        }
        let nested = body.insts.iter_mut().flat_map(Inst::bodies_mut);
        nested.for_each(|body| stack::ensure(|| self.body(body)));

        let groups = closed.into_iter().chain(open).filter(|group| group.stores.len() > 1);
        let mut merged: Vec<_> = groups.map(|group| self.merge(&mut body.insts, group)).collect();
        if merged.is_empty() {
            return;
        }
        merged.sort_by_key(|&(position, _)| position);
        let mut merged = merged.into_iter().peekable();
        for (position, inst) in std::mem::take(&mut body.insts).into_iter().enumerate() {
            body.insts.push(inst);
            body.insts.extend(
                merged
                    .next_if(|&(last, _)| last == position)
                    .into_iter()
                    .flat_map(|(_, insts)| insts),
            );
        }
    }

    /// The access's neighbourhood, and the constant in its last index.
    fn place(&self, access: &Access) -> Option<(Neighbourhood, i128)> {
        let (&Index { node, bound, stride }, outer) = access.indices.split_last()?;
        let (Stride::Bytes(stride), memory) =
            (stride, &self.kernel.memories[access.memory.index()])
        else {
            return None;
        };
        let constant = |node: Node| self.nodes[node.index()].constant();
        let (base, constant) = match self.nodes[node.index()].applied() {
            Some((Op::Add, &[base, added])) if let Some(added) = constant(added) => {
                (base, Constant::new(added.ty().signed(), added.bits()).integer())
            }
            _ => (node, 0),
        };
        let base = before_exact_casts(self.nodes, base);
        let around =
            Neighbourhood { memory: access.memory, outer: outer.to_vec(), base, bound, stride };
        (memory.space != Space::Local && stride > 0).then_some((around, constant))
    }

    /// Whether a store to `memory` may be put off until after `inst`.
    fn can_wait_through(&self, inst: &Inst, memory: MemoryId) -> bool {
        let is_view = |memory: MemoryId| {
            matches!(self.kernel.memories[memory.index()].space, Space::View { .. })
        };
        let is_obstacle = |inst: &Inst| match inst.access() {
            Some(Access { memory: other, .. }) => {
                matches!(inst, Inst::Atomic(..))
                    || *other == memory
                    || !self.has_disjoint_views && is_view(memory) && is_view(*other)
            }
            None => matches!(inst, Inst::Barrier | Inst::Print(_)),
        };
        // A body that stores is left alone, so that no level of nesting is read for each around it.
        let is_nested_obstacle = |inst: &Inst| is_obstacle(inst) || matches!(inst, Inst::Store(..));
        !is_obstacle(inst)
            && !inst.bodies().iter().any(|body| body.any(&is_nested_obstacle))
            && inst.stays_within()
    }

    /// Takes the fields out of the group's stores. It gives the position of the last, and what goes
    /// after that.
    fn merge(
        &mut self,
        insts: &mut [Inst],
        Group { around, stores, .. }: Group,
    ) -> (usize, Vec<Inst>) {
        let constants = || stores.iter().map(|&(_, constant)| constant);
        let (least, most) =
            (constants().fold(i128::MAX, i128::min), constants().fold(i128::MIN, i128::max));
        let (mut lowest, mut merged, mut added) = (None, Vec::new(), Vec::new());
        for &(position, constant) in &stores {
            let Inst::Store(access, fields) = &mut insts[position] else {
                unreachable!("a group has stores")
            };
            let bytes = (constant - least) as u32 * around.stride;
            merged.extend(
                fields.drain(..).map(|field| Field { offset: field.offset + bytes, ..field }),
            );
            lowest = lowest.or((constant == least).then(|| access.clone()));
        }
        // Idle lanes are tested against this too, so it has to leave room for all the elements.
        let lowered = self.apply(Op::Sub, around.bound, most - least, &mut added);
        let mut access = lowest.expect("one has the least constant");
        access.indices[around.outer.len()].bound = self.apply(Op::Max, lowered, 0, &mut added);
        added.push(Inst::Store(access, merged));
        (stores[stores.len() - 1].0, added)
    }

    /// An operation on a bound and a constant.
    fn apply(&mut self, op: Op, a: Node, number: i128, insts: &mut Vec<Inst>) -> Node {
        let mut add = |definition, range| {
            self.nodes.push(NodeInfo { definition, ty: Type::I32, range });
            (Node(self.nodes.len() as u32 - 1), self.nodes[a.index()].range)
        };
        let constant = |number| Definition::Constant(Constant::from_integer(Type::I32, number));
        let (b, a_range) = add(constant(number), Interval::new(number, number));
        let range =
            Interval::apply(op, Type::I32, Type::I32, &[a_range, Interval::new(number, number)]);
        if let Some(number) = range.single() {
            return add(constant(number), range).0;
        }
        let (node, _) = add(Definition::Apply(op, [a, b][..].into()), range);
        insts.push(Inst::Compute(node));
        node
    }
}
