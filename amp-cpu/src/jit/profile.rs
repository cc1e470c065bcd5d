//! A rough count of what a kernel does, from which its first gang is chosen.

use amp_core::ir::{Kernel, Op, Space};

use crate::{
    lanes::{Gang, Shapes},
    ssa::{Access, Function, Node, Step, Stride},
};

/// The rounds that any loop is taken to have.
const ROUNDS: f32 = 16.0;

/// All but `steps` and `carried` count a loop's body once for each round.
#[derive(Default)]
pub(super) struct Profile {
    /// The length of the code.
    pub(super) steps: usize,
    /// Operations on vectors, in simple ones.
    pub(super) operations: f32,
    /// Words that each lane accesses at an address of its own.
    pub(super) gathers: f32,
    /// Vectors that loops load and that all rows could share.
    pub(super) shared_loads: f32,
    /// The most vectors that one loop carries round for each part.
    pub(super) carried: usize,
    pub(super) has_loop: bool,
    pub(super) has_barrier: bool,
    /// Whether it prints or has an atomic, which take far longer than their steps suggest.
    pub(super) has_slow_step: bool,
    /// Whether most of the operations are on 64-bit values.
    pub(super) is_wide: bool,
}

impl Profile {
    pub(super) fn new(
        kernel: &Kernel,
        function: &Function,
        lane_axis: usize,
        row_axis: Option<usize>,
    ) -> Self {
        let gang = Gang { lanes: 16, columns: 1, rows: 2, lane_axis, row_axis, ragged: false };
        let survey = Survey { kernel, function, shapes: Shapes::new(kernel, function, gang) };
        let (mut profile, mut wide) = (Self::default(), 0.0);
        function.body.walk(0, &mut |step, depth| {
            let weight = ROUNDS.powi(depth.min(8) as i32);
            profile.steps += 1;
            match step {
                Step::Compute(node) => {
                    let vectors = survey.vectors(*node) as f32;
                    let is_slow = |(op, _)| matches!(op, Op::Div | Op::Rem | Op::Sqrt);
                    let cost =
                        if function[*node].applied().is_some_and(is_slow) { 8.0 } else { 1.0 };
                    profile.operations += weight * vectors * cost;
                    wide += if vectors > 1.0 { weight * vectors * cost } else { 0.0 };
                }
                Step::Load(access, fields) | Step::Store(access, fields) => {
                    let words = fields.iter().map(|field| function[field.node].ty.words());
                    let words = weight * words.sum::<u32>() as f32;
                    profile.operations += words;
                    if !survey.is_regular(access) {
                        profile.gathers += words;
                    }
                    if depth > 0 && row_axis.is_some() && survey.is_shared_by_rows(access) {
                        profile.shared_loads += words;
                    }
                }
                Step::Loop { carried, .. } => {
                    let vectors = carried.iter().map(|carried| survey.vectors(carried.node));
                    profile.carried = profile.carried.max(vectors.sum());
                    profile.has_loop = true;
                }
                Step::Barrier => profile.has_barrier = true,
                Step::Atomic(..) | Step::Print(_) => profile.has_slow_step = true,
                _ => {}
            }
        });
        profile.is_wide = wide * 2.0 > profile.operations;
        profile
    }
}

struct Survey<'a> {
    kernel: &'a Kernel,
    function: &'a Function,
    shapes: Shapes,
}

impl Survey<'_> {
    /// How many a part of `node` takes.
    fn vectors(&self, node: Node) -> usize {
        match self.shapes[node].stride {
            Some(_) => 0,
            None => self.function[node].ty.words() as usize,
        }
    }

    /// Whether `node` comes from the item's position by integer arithmetic alone, and so mostly
    /// rises evenly.
    fn is_plain_index(&self, node: Node, depth: u32) -> bool {
        let is_plain = |&operand: &Node| self.is_plain_index(operand, depth - 1);
        self.shapes[node].stride.is_some()
            || self.function[node].applied().is_some_and(|(_, operands)| {
                depth > 0 && !self.function[node].ty.is_float() && operands.iter().all(is_plain)
            })
    }

    fn is_regular(&self, access: &Access) -> bool {
        let is_local = self.kernel.memories[access.memory.index()].space == Space::Local;
        access.indices.iter().all(|index| match (self.shapes[index.node].stride, index.stride) {
            (Some(0), _) => true,
            _ if is_local => false,
            (Some(stride), Stride::Words(words)) => stride.abs() * i64::from(words) <= 4,
            (Some(_), Stride::Axis(_)) => false,
            (None, _) => self.is_plain_index(index.node, 6),
        })
    }

    fn is_shared_by_rows(&self, access: &Access) -> bool {
        let shapes = || access.indices.iter().map(|index| self.shapes[index.node]);
        shapes().all(|shape| !shape.by_row) && shapes().any(|shape| shape.stride != Some(0))
    }
}
