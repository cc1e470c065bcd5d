//! A rough count of what a kernel does, from which its first gang is chosen.

use amp_core::{
    analysis::Interval,
    ir::{Id, Kernel, Op, Space},
    stack,
};
use rustc_hash::FxHashSet;

use crate::{
    mir::TargetIsa,
    ssa::{Access, Body, Count, Definition, Field, Function, Index, Inst, Node, Stride},
    vectorize::{Divergence, Gang, Packing, PackingScope, bufferable_loads, max_shuffled_stride},
};

/// The iterations that any loop is taken to have.
const ITERATIONS: f32 = 16.0;
const MAX_WEIGHT: f32 = 1e9;

const OPERATIONS_PER_BUFFERED_WORD: f32 = 8.0;

/// All but `steps` and `carried` count a loop's body once for each iteration.
#[derive(Default)]
pub(crate) struct CostModel {
    /// The length of the code.
    pub(crate) steps: usize,
    /// Operations on vectors, in simple ones.
    pub(crate) operations: f32,
    /// Those of them that are on 64-bit values.
    pub(crate) wide_operations: f32,
    /// Those of them that load or store.
    pub(crate) accesses: f32,
    /// Words that each lane accesses at an address of its own.
    pub(crate) gathers: f32,
    /// Whether a buffer saves some of those.
    pub(crate) has_lane_buffer: bool,
    /// Vectors that loops load and that all rows could share.
    pub(crate) shared_loads: f32,
    /// The most vectors that one loop carries for each part.
    pub(crate) carried: usize,
    /// Whether it loads or stores values of 8 or 16 bits, and whether it can compute in such lanes.
    pub(crate) has_narrow_access: bool,
    pub(crate) packs: bool,
    pub(crate) has_loop: bool,
    pub(crate) has_barrier: bool,
    /// Whether it prints or has an atomic, which take far longer than their steps suggest.
    pub(crate) has_slow_step: bool,
    /// Whether items may leave a loop or a block at different times.
    pub(crate) diverges: bool,
    /// Whether an access is contiguous from row to row, and not along a row.
    pub(crate) transposes: bool,
    /// A view that is indexed by the position along a row, and written if any such is.
    pub(crate) anchor: Option<usize>,
}

impl CostModel {
    pub(crate) fn new(
        kernel: &Kernel,
        function: &Function,
        isa: &dyn TargetIsa,
        lane_axis: usize,
        row_axis: Option<usize>,
    ) -> Self {
        let (lanes, can_buffer) = (isa.lanes(), isa.can_permute());
        let gang = Gang { lanes, columns: 1, rows: 2, lane_axis, row_axis, ..Gang::SCALAR };
        let divergence = Divergence::new(kernel, function, gang);
        let scope = PackingScope {
            function,
            divergence: &divergence,
            isa,
            body: &function.body,
            columns: 4,
        };
        let (diverges, packs) =
            (divergence.divergent.contains(&true), !Packing::new(scope, &[]).is_empty());
        let cost = Self { diverges, packs, ..Self::default() };
        let mut estimator = Estimator {
            kernel,
            function,
            divergence,
            gang,
            can_buffer,
            buffered: FxHashSet::default(),
            cost,
        };
        estimator.body(&function.body, 1.0);
        estimator.cost
    }

    /// A guess at an item's time, which is infinite if there is no telling.
    pub(crate) fn nanos_per_item(&self, lanes: usize) -> f32 {
        match self.has_loop || self.has_slow_step {
            true => f32::INFINITY,
            false => (self.operations / lanes as f32 + self.gathers * 2.0) / 4.0,
        }
    }
}

struct Estimator<'a> {
    kernel: &'a Kernel,
    function: &'a Function,
    divergence: Divergence,
    gang: Gang,
    can_buffer: bool,
    buffered: FxHashSet<*const Access>,
    cost: CostModel,
}

impl<'a> Estimator<'a> {
    fn body(&mut self, body: &'a Body, weight: f32) {
        for step in &body.insts {
            self.step(step, weight);
            let weight = match step {
                Inst::If { is_rare: true, .. } => 0.0,
                Inst::Loop { .. } => (weight * ITERATIONS).min(MAX_WEIGHT),
                _ => weight,
            };
            step.bodies().iter().for_each(|body| stack::ensure(|| self.body(body, weight)));
        }
    }

    fn step(&mut self, step: &'a Inst, weight: f32) {
        self.cost.steps += 1;
        match step {
            Inst::Compute(node) => {
                let is_slow = |(op, _)| matches!(op, Op::Div | Op::Rem | Op::Sqrt);
                let cost =
                    if self.function[*node].applied().is_some_and(is_slow) { 8.0 } else { 1.0 };
                let operations = weight * cost * self.vectors(*node) as f32;
                self.cost.operations += operations;
                if self.vectors(*node) > 1 {
                    self.cost.wide_operations += operations;
                }
            }
            Inst::Load(access, fields) | Inst::Store(access, fields) => {
                let words = fields.iter().map(|field| field.ty.words());
                let words = weight * words.sum::<u32>() as f32;
                self.cost.operations += words;
                self.cost.accesses += words;
                self.cost.has_narrow_access |= fields.iter().any(Field::is_narrow);
                let is_far = !self.is_regular(access);
                if self.lies_across(access) {
                    self.cost.transposes = true;
                } else if is_far && self.buffered.contains(&(access as _)) {
                    self.cost.operations += words * OPERATIONS_PER_BUFFERED_WORD;
                    self.cost.has_lane_buffer = true;
                } else if is_far {
                    self.cost.gathers += words;
                }
                if weight > 1.0 && self.is_shared_by_rows(access) {
                    self.cost.shared_loads += words;
                }
                if self.cost.anchor.is_none() || matches!(step, Inst::Store(..)) {
                    self.cost.anchor = self.anchor(access).or(self.cost.anchor);
                }
            }
            Inst::Loop { carried, body, .. } => {
                if let Some(count) =
                    Count::new(self.function, carried, body).filter(|_| self.can_buffer)
                {
                    let buffered = bufferable_loads(
                        self.kernel,
                        &self.divergence,
                        (&count, body),
                        self.gang.lanes,
                    );
                    self.buffered
                        .extend(buffered.into_iter().map(|(access, _)| access as *const _));
                }
                let vectors = carried.iter().map(|carried| self.vectors(carried.node)).sum();
                self.cost.carried = self.cost.carried.max(vectors);
                self.cost.has_loop = true;
            }
            Inst::Barrier => self.cost.has_barrier = true,
            Inst::Atomic(..) | Inst::Print(_) => self.cost.has_slow_step = true,
            _ => {}
        }
    }

    fn anchor(&self, access: &Access) -> Option<usize> {
        let Space::View { argument, .. } = self.kernel.memories[access.memory.index()].space else {
            return None;
        };
        let last = access.indices.last()?;
        let is_position =
            self.function[last.node].definition == Definition::Id(Id::Global, self.gang.lane_axis);
        (is_position && matches!(last.stride, Stride::Bytes(1 | 2 | 4 | 8 | 16 | 32)))
            .then_some(argument)
    }

    fn lies_across(&self, access: &Access) -> bool {
        let is_along_rows = |last: &Index| {
            matches!(last.stride, Stride::Bytes(4)) && self.divergence[last.node].by_row
        };
        access.indices.last().is_some_and(is_along_rows)
            && access.indices.iter().all(|index| self.divergence[index.node].stride.is_some())
            && !self.is_regular(access)
    }

    /// How many a part of `node` takes.
    fn vectors(&self, node: Node) -> usize {
        let info = &self.function[node];
        // A `usize` that is known not to wrap is mostly an index, whose vectors are seldom needed.
        let is_index = info.ty.bits() == 64 && info.range.is_within(Interval::new(0, i64::MAX / 2));
        match (self.divergence[node].stride, info.applied()) {
            (Some(_), _) => 0,
            (None, Some((Op::Cast(_), _))) if is_index => 0,
            (None, Some(_)) if is_index => 1,
            (None, _) => info.ty.words() as usize,
        }
    }

    /// Whether `node` comes from the item's position by integer arithmetic alone, and so mostly
    /// rises evenly.
    fn is_plain_index(&self, node: Node, depth: u32) -> bool {
        if self.divergence[node].stride.is_some() {
            return true;
        }
        let Some((op, operands)) = self.function[node].applied() else { return false };
        let moves =
            |&operand: &Node| self.divergence[operand].stride.is_some_and(|stride| stride != 0);
        depth > 0
            && !self.function[node].ty.is_float()
            && !(op == Op::Mul && operands.iter().any(moves))
            && operands.iter().all(|&operand| self.is_plain_index(operand, depth - 1))
    }

    fn is_regular(&self, access: &Access) -> bool {
        let is_local = self.kernel.memories[access.memory.index()].space == Space::Local;
        access.indices.iter().all(|index| {
            match (self.divergence[index.node].stride, index.stride) {
                (Some(0), _) => true,
                _ if is_local => false,
                (Some(stride), Stride::Bytes(bytes)) => {
                    stride.abs() * i64::from(bytes) <= max_shuffled_stride(self.gang.lanes)
                }
                (Some(_), Stride::Axis(_)) => false,
                (None, _) => self.is_plain_index(index.node, 9),
            }
        })
    }

    fn is_shared_by_rows(&self, access: &Access) -> bool {
        let divergence = || access.indices.iter().map(|index| self.divergence[index.node]);
        self.gang.row_axis.is_some()
            && divergence().all(|shape| !shape.by_row)
            && divergence().any(|shape| shape.stride != Some(0))
    }
}
