//! A rough count of what a kernel does, from which its first gang is chosen.

use amp_core::ir::{Id, Kernel, Op, Space};

use crate::{
    mir::TargetIsa,
    ssa::{Access, Body, Count, Definition, Function, Index, Inst, Node, Stride},
    vectorize::{Divergence, Gang, max_shuffled_stride, walks},
};

/// The iterations that any loop is taken to have.
const ITERATIONS: f32 = 16.0;
const MAX_WEIGHT: f32 = 1e9;

const OPERATIONS_PER_WALKED_WORD: f32 = 8.0;

/// All but `steps` and `carried` count a loop's body once for each iteration.
#[derive(Default)]
pub(super) struct Profile {
    /// The length of the code.
    pub(super) steps: usize,
    /// Operations on vectors, in simple ones.
    pub(super) operations: f32,
    /// Those of them that are on 64-bit values.
    pub(super) wide_operations: f32,
    /// Those of them that load or store.
    pub(super) accesses: f32,
    /// Words that each lane accesses at an address of its own.
    pub(super) gathers: f32,
    /// Whether a buffer saves some of those.
    pub(super) has_walk: bool,
    /// Vectors that loops load and that all rows could share.
    pub(super) shared_loads: f32,
    /// The most vectors that one loop carries round for each part.
    pub(super) carried: usize,
    pub(super) has_loop: bool,
    pub(super) has_barrier: bool,
    /// Whether it prints or has an atomic, which take far longer than their steps suggest.
    pub(super) has_slow_step: bool,
    /// Whether items may leave a loop or a block at different times.
    pub(super) diverges: bool,
    /// Whether an access is contiguous from row to row, and not along a row.
    pub(super) transposes: bool,
    /// A view that is indexed by the position along a row, and written if any such is.
    pub(super) anchor: Option<usize>,
}

impl Profile {
    pub(super) fn new(
        kernel: &Kernel,
        function: &Function,
        isa: &dyn TargetIsa,
        lane_axis: usize,
        row_axis: Option<usize>,
    ) -> Self {
        let (lanes, can_walk) = (isa.lanes(), isa.can_permute());
        let gang = Gang { lanes, columns: 1, rows: 2, lane_axis, row_axis, ..Gang::SCALAR };
        let divergence = Divergence::new(kernel, function, gang);
        let profile = Self { diverges: divergence.divergent.contains(&true), ..Self::default() };
        let mut survey =
            Survey { kernel, function, divergence, gang, can_walk, walks: Vec::new(), profile };
        survey.body(&function.body, 1.0);
        survey.profile
    }
}

struct Survey<'a> {
    kernel: &'a Kernel,
    function: &'a Function,
    divergence: Divergence,
    gang: Gang,
    can_walk: bool,
    walks: Vec<&'a Access>,
    profile: Profile,
}

impl<'a> Survey<'a> {
    fn body(&mut self, body: &'a Body, weight: f32) {
        for step in &body.insts {
            self.step(step, weight);
            let weight = match step {
                Inst::If { is_rare: true, .. } => 0.0,
                Inst::Loop { .. } => (weight * ITERATIONS).min(MAX_WEIGHT),
                _ => weight,
            };
            step.bodies().iter().for_each(|body| self.body(body, weight));
        }
    }

    fn step(&mut self, step: &'a Inst, weight: f32) {
        self.profile.steps += 1;
        match step {
            Inst::Compute(node) => {
                let is_slow = |(op, _)| matches!(op, Op::Div | Op::Rem | Op::Sqrt);
                let cost =
                    if self.function[*node].applied().is_some_and(is_slow) { 8.0 } else { 1.0 };
                let operations = weight * cost * self.vectors(*node) as f32;
                self.profile.operations += operations;
                if self.vectors(*node) > 1 {
                    self.profile.wide_operations += operations;
                }
            }
            Inst::Load(access, fields) | Inst::Store(access, fields) => {
                let words = fields.iter().map(|field| self.function[field.node].ty.words());
                let words = weight * words.sum::<u32>() as f32;
                self.profile.operations += words;
                self.profile.accesses += words;
                let is_far = !self.is_regular(access);
                if self.lies_across(access) {
                    self.profile.transposes = true;
                } else if is_far && self.walks.iter().any(|&walk| std::ptr::eq(walk, access)) {
                    self.profile.operations += words * OPERATIONS_PER_WALKED_WORD;
                    self.profile.has_walk = true;
                } else if is_far {
                    self.profile.gathers += words;
                }
                if weight > 1.0 && self.is_shared_by_rows(access) {
                    self.profile.shared_loads += words;
                }
                if self.profile.anchor.is_none() || matches!(step, Inst::Store(..)) {
                    self.profile.anchor = self.anchor(access).or(self.profile.anchor);
                }
            }
            Inst::Loop { carried, body, .. } => {
                if let Some(count) =
                    Count::new(self.function, carried, body).filter(|_| self.can_walk)
                {
                    let walks =
                        walks(self.kernel, &self.divergence, (&count, body), self.gang.lanes);
                    self.walks.extend(walks.into_iter().map(|(access, _)| access));
                }
                let vectors = carried.iter().map(|carried| self.vectors(carried.node)).sum();
                self.profile.carried = self.profile.carried.max(vectors);
                self.profile.has_loop = true;
            }
            Inst::Barrier => self.profile.has_barrier = true,
            Inst::Atomic(..) | Inst::Print(_) => self.profile.has_slow_step = true,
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
        (is_position && matches!(last.stride, Stride::Words(1 | 2 | 4 | 8))).then_some(argument)
    }

    fn lies_across(&self, access: &Access) -> bool {
        let is_along_rows = |last: &Index| {
            matches!(last.stride, Stride::Words(1)) && self.divergence[last.node].by_row
        };
        access.indices.last().is_some_and(is_along_rows)
            && access.indices.iter().all(|index| self.divergence[index.node].stride.is_some())
            && !self.is_regular(access)
    }

    /// How many a part of `node` takes.
    fn vectors(&self, node: Node) -> usize {
        match self.divergence[node].stride {
            Some(_) => 0,
            None => self.function[node].ty.words() as usize,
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
                (Some(stride), Stride::Words(words)) => {
                    stride.abs() * i64::from(words) <= max_shuffled_stride(self.gang.lanes)
                }
                (Some(_), Stride::Axis(_)) => false,
                (None, _) => self.is_plain_index(index.node, 6),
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
