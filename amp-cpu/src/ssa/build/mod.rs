//! From the shared IR to SSA form, in one walk over the statements.
//!
//! Each operation is simplified as it is made, so a constant or a range that one step finds is there
//! for the next: unrolling makes indices constant, that turns an array into variables, and their
//! values decide branches. Separate passes would have to be repeated to get as far.

mod branches;
mod idioms;
mod loops;
mod memory;
mod narrowing;
mod nodes;
mod simplify;
mod slots;
mod summary;
mod versions;

use amp_core::{
    analysis::Interval,
    ir::{
        self, AtomicOp, Expression, Id, Kernel, MemoryId, Op, SiteId, Space, Statement, Type, Value,
    },
    stack,
};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::{
    optimization::{Disabled, Optimization},
    ssa::{
        Access, Atomic, Body, Definition, End, Field, Function, Index, Inst, Label, Message, Node,
        Stride,
    },
};
use branches::OpenLabel;
use loops::SourceLoop;
use memory::AccessBuilder;
use nodes::NodeBuilder;
use slots::{ArrayLayout, Variables};
use summary::Summaries;
use versions::Versions;

/// After this many walks whose assumptions do not hold, it makes none.
const MAX_ATTEMPTS: usize = 4;

/// What is known of a launch when its kernel is compiled.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Specialization {
    pub(crate) tile: SmallVec<[i32; 3]>,
    /// Above the global index of every lane.
    pub(crate) global_bound: i32,
    /// For each view, the stride in bytes of its last axis but one, or else 0 or nothing.
    pub(crate) short_rows: SmallVec<[u8; 16]>,
    /// One bit for each of the first parameters that is a 64-bit integer below [`Self::SMALL`].
    pub(crate) small_parameters: u64,
    /// Whether no view that is written overlaps another.
    pub(crate) has_disjoint_views: bool,
    pub(crate) disabled: Disabled,
}

impl Specialization {
    /// Such a number and an index add up to an `i32`.
    pub(crate) const SMALL: u64 = 1 << 30;
}

/// For a 64-bit slot of a loop: the most that it counts to, if that fits in 32 bits.
type CounterBounds = FxHashMap<(ir::Label, usize), Option<i128>>;

/// What only shows at the end of a walk, and is of use from its start.
#[derive(Default)]
struct Assumptions {
    /// By memory.
    layouts: Vec<ArrayLayout>,
    counters: CounterBounds,
}

impl Assumptions {
    fn count(&self) -> usize {
        self.layouts.iter().flatten().count() + self.counters.values().flatten().count()
    }

    /// Drops those that are not among the `found`.
    fn confirm(&mut self, found: Self) {
        for (layout, found) in self.layouts.iter_mut().zip(found.layouts) {
            layout.take_if(|_| found.is_none());
        }
        for (counter, found) in found.counters {
            if let Some(last) = self.counters.get_mut(&counter) {
                last.take_if(|last| found.is_none_or(|found| found > *last));
            }
        }
    }
}

/// `local_bound` is above the local index of every lane, those past the tile's edge too. The values
/// from `first_expanded` on come from expanded maths functions, whose branches are rare.
pub(crate) fn build(
    kernel: &Kernel,
    facts: &Specialization,
    local_bound: &[i32],
    first_expanded: usize,
) -> Function {
    let summaries = Summaries::new(kernel);
    let walk = |assumed: &Assumptions| {
        SsaBuilder::new(kernel, facts, (local_bound, first_expanded), &summaries, assumed).run()
    };
    // A walk that assumes what the first has found knows more, and may unroll other loops. So its
    // own findings have to confirm what it assumed.
    let (plain, mut assumed) = walk(&Assumptions::default());
    assumed.layouts.retain(|_| facts.disabled.allows(Optimization::ArrayPromotion));
    assumed.counters.retain(|_, _| facts.disabled.allows(Optimization::CounterRanges));
    for _ in 0..MAX_ATTEMPTS {
        let count = assumed.count();
        if count == 0 {
            break;
        }
        let (function, found) = walk(&assumed);
        assumed.confirm(found);
        if assumed.count() == count {
            return function;
        }
    }
    plain
}

struct SsaBuilder<'a> {
    kernel: &'a Kernel,
    facts: &'a Specialization,
    local_bound: &'a [i32],
    first_expanded: usize,
    summaries: &'a Summaries,
    assumed: &'a Assumptions,
    graph: NodeBuilder,
    versions: Versions<'a>,
    /// By value of the IR.
    values: Vec<Option<Node>>,
    slots: Variables,
    open_labels: Vec<OpenLabel>,
    /// By label of the IR: its position among the open ones.
    depths: Vec<Option<usize>>,
    /// The position and label of each break's target so far, so that breaks can be taken back.
    break_log: Vec<(usize, Label)>,
    labels: usize,
    counters: CounterBounds,
    /// The loops that could not be unrolled.
    rolled: FxHashSet<ir::Label>,
    /// How many statements have been read, with those of unrolled loops counted each time.
    effort: usize,
    /// How many branches have had a constant condition.
    folded_branches: usize,
}

impl<'a> SsaBuilder<'a> {
    fn new(
        kernel: &'a Kernel,
        facts: &'a Specialization,
        (local_bound, first_expanded): (&'a [i32], usize),
        summaries: &'a Summaries,
        assumed: &'a Assumptions,
    ) -> Self {
        let mut graph = NodeBuilder::default();
        graph.narrows = facts.disabled.allows(Optimization::Narrowing);
        Self {
            kernel,
            facts,
            local_bound,
            first_expanded,
            summaries,
            assumed,
            slots: Variables::new(kernel, &mut graph, &assumed.layouts),
            graph,
            versions: Versions::new(kernel),
            values: vec![None; kernel.values.len()],
            open_labels: Vec::new(),
            depths: vec![None; kernel.labels],
            break_log: Vec::new(),
            labels: 1,
            counters: CounterBounds::default(),
            rolled: FxHashSet::default(),
            effort: 0,
            folded_branches: 0,
        }
    }

    fn run(mut self) -> (Function, Assumptions) {
        let item = (0..self.kernel.rank).map(|axis| self.id(Id::Global, axis)).collect();
        let end = self.statements(&self.kernel.body).unwrap_or(End::Next(Vec::new()));
        let body = Body { insts: self.graph.insts, end };
        let found = Assumptions { layouts: self.slots.layouts, counters: self.counters };
        (Function { nodes: self.graph.nodes, item, labels: self.labels, body }, found)
    }

    fn node(&self, value: Value) -> Node {
        self.values[value.index()].expect("values are defined before they are used")
    }

    /// Adds `statements` to the open body, and says how it ends unless it falls through.
    fn statements(&mut self, statements: &'a [Statement]) -> Option<End> {
        stack::ensure(|| statements.iter().find_map(|statement| self.statement(statement)))
    }

    fn statement(&mut self, statement: &'a Statement) -> Option<End> {
        self.effort += 1;
        match statement {
            Statement::Let(value, expression) => {
                self.values[value.index()] = Some(self.expression(expression));
            }
            Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                self.slots.set(variable.index(), self.node(*value));
            }
            Statement::Load { address, fields } => {
                for (field, node) in fields.iter().zip(self.access_builder(address).load(fields)) {
                    let ty = self.kernel.type_of(field.value);
                    self.values[field.value.index()] =
                        Some(self.graph.apply(Op::Bitcast(ty), &[node]));
                }
            }
            Statement::Store { address, fields } => {
                let field =
                    |&ir::Field { offset, ty, value }| Field { offset, ty, node: self.node(value) };
                let fields: Vec<_> = fields.iter().map(field).collect();
                self.access_builder(address).store(&fields);
            }
            Statement::Atomic { address, offset, op, operand, old } => {
                let access = self.access(address);
                let node = self.graph.pinned(self.kernel.type_of(*old));
                self.values[old.index()] = Some(node);
                let expected = match op {
                    AtomicOp::CompareExchange { expected } => Some(self.node(*expected)),
                    _ => None,
                };
                let operand = self.node(*operand);
                let atomic =
                    Atomic { offset: *offset, op: *op, operand, expected, old: Some(node) };
                self.graph.insts.push(Inst::Atomic(access, atomic));
                self.versions.write(address.memory.index());
            }
            Statement::If { condition, then, otherwise } => {
                return self.branch(self.summaries.of(statement), *condition, then, otherwise);
            }
            Statement::Block(label, body) => {
                return self.block(*label, body, self.summaries.of(statement));
            }
            Statement::Loop(label, body) => {
                let summary = self.summaries.of(statement);
                return self.repeat(SourceLoop { label: *label, body, summary });
            }
            Statement::Break(label) => return Some(self.leave(*label)),
            Statement::Texture(_) => unreachable!("only a GPU has textures"),
            Statement::Barrier(..) => {
                self.graph.insts.push(Inst::Barrier);
                self.versions.fence();
            }
            // One thread runs the whole tile, and no access is ever moved.
            Statement::Fence(_) => self.versions.fence(),
            Statement::Check { condition, site, arguments } => {
                let condition = self.node(*condition);
                if self.graph[condition].constant() != Some(true.into()) {
                    self.graph.insts.push(Inst::Check(condition, self.message(*site, arguments)));
                }
            }
            Statement::Fail { site, arguments } => {
                return Some(End::Fail(self.message(*site, arguments)));
            }
            Statement::Print { site, arguments } => {
                self.graph.insts.push(Inst::Print(self.message(*site, arguments)));
            }
        }
        None
    }

    fn message(&self, site: SiteId, arguments: &[Value]) -> Message {
        Message { site, arguments: arguments.iter().map(|&value| self.node(value)).collect() }
    }

    fn expression(&mut self, expression: &Expression) -> Node {
        match *expression {
            Expression::Constant(constant) => self.graph.constant(constant),
            Expression::Parameter(index) => {
                let ty = self.kernel.parameters[index].ty;
                let is_small = index < 64 && self.facts.small_parameters >> index & 1 != 0;
                let range = if is_small {
                    Interval::new(0, Specialization::SMALL - 1)
                } else {
                    Interval::any(ty)
                };
                self.graph.input(Definition::Parameter(index), ty, range)
            }
            Expression::Id(id, axis) => self.id(id, axis),
            Expression::Extent(view, axis) => self.extent(view, axis),
            Expression::Read(variable) => self.slots.get(variable.index()),
            Expression::Apply(op, ref operands) => {
                let operands: Vec<_> = operands.iter().map(|&value| self.node(value)).collect();
                self.graph.apply(op, &operands)
            }
        }
    }

    fn id(&mut self, id: Id, axis: usize) -> Node {
        let (&Specialization { ref tile, global_bound, .. }, local_bound) =
            (self.facts, self.local_bound);
        let bound = match id {
            Id::TileSize => return self.graph.constant(tile[axis]),
            Id::Local if local_bound[axis] == 1 => return self.graph.constant(0),
            Id::Local => local_bound[axis],
            Id::Tile => global_bound / tile[axis],
            Id::Global => global_bound,
        };
        self.graph.input(Definition::Id(id, axis), Type::I32, Interval::new(0, bound - 1))
    }

    fn extent(&mut self, view: MemoryId, axis: usize) -> Node {
        // Only a slice can be empty.
        let is_slice =
            matches!(self.kernel.memories[view.index()].space, Space::View { rank: 1, .. });
        self.graph.input(
            Definition::Extent(view, axis),
            Type::I32,
            Interval::new(i32::from(!is_slice), i32::MAX),
        )
    }

    fn access(&mut self, address: &ir::Address) -> Access {
        let memory = address.memory;
        let mut reported: Vec<_> = address.indices().map(|index| self.node(index)).collect();
        let mut indices = Vec::new();
        let short_row = match self.kernel.memories[memory.index()].space {
            Space::View { argument, .. } => self.facts.short_rows.get(argument),
            _ => None,
        };
        for (axis, &coordinate) in address.coordinates.iter().enumerate() {
            let stride = match (address.coordinates.len() - axis, short_row) {
                (1, _) => Stride::Bytes(self.kernel.memories[memory.index()].bytes),
                (2, Some(&bytes @ 1..)) => Stride::Bytes(bytes.into()),
                _ => Stride::Axis(axis),
            };
            let bound = self.extent(memory, axis);
            reported.push(bound);
            indices.push(Index { node: self.index(coordinate), bound, stride });
        }
        for subscript in &address.subscripts {
            let bound = self.graph.constant(subscript.length.min(i32::MAX as u32) as i32);
            let stride = Stride::Bytes(subscript.stride);
            let index = Index { node: self.index(subscript.index), bound, stride };
            match indices.last().and_then(|&outer| self.graph.flattened(outer, index)) {
                Some(flat) => *indices.last_mut().expect("it has an outer index") = flat,
                None => indices.push(index),
            }
        }
        let is_odd = |index: &Index| matches!(index.stride, Stride::Bytes(bytes) if bytes % 4 != 0);
        // The stride of an axis is a multiple of that of the last.
        let is_odd = indices.iter().any(is_odd);
        Access { memory, indices, unit: if is_odd { 1 } else { 4 }, site: address.site, reported }
    }

    fn access_builder(&mut self, address: &ir::Address) -> AccessBuilder<'_, 'a> {
        let access = self.access(address);
        let Self { kernel, graph, versions, slots, .. } = self;
        AccessBuilder { kernel, graph, versions, slots, access }
    }

    /// Bounds are below 2^31, so a cast that drops no bit changes neither a valid index nor the
    /// outcome of its check.
    fn index(&mut self, value: Value) -> Node {
        let mut node = self.node(value);
        while let Some(source) = self.graph.before_cast(node)
            && self.graph[source].ty.bits() <= self.graph[node].ty.bits()
        {
            node = source;
        }
        self.graph.saturated_sooner(node).unwrap_or(node)
    }

    fn not(&mut self, condition: Node) -> Node {
        self.graph.apply(Op::Not, &[condition])
    }
}
