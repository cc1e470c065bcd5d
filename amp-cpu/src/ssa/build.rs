//! From the shared IR to SSA form: values, variables and memory.

use amp_core::ir::{
    self, AtomicOp, Constant, Expression, Id, Kernel, MemoryId, Op, SiteId, Space, Statement, Type,
    Value,
};

use super::{
    Access, Atomic, Body, Definition, End, Field, Function, Index, Inst, Message, Node, Range,
    Stride, control::OpenLabel, dce::eliminate_dead_code, graph::Graph, loads::Versions,
};

/// A local array of more words stays in memory even if all its indices are constant.
const MAX_PROMOTED_WORDS: u32 = 256;

/// What is known of a launch when its kernel is compiled.
#[derive(Clone, Copy)]
pub(crate) struct Specialization<'a> {
    pub(crate) tile: &'a [i32],
    /// For each axis, above the local index of every lane, those past the tile's edge too.
    pub(crate) local_bound: &'a [i32],
    /// Above the global index of every lane.
    pub(crate) global_bound: i32,
    /// For each view, the stride in words of its last axis but one, or else 0 or nothing.
    pub(crate) short_rows: &'a [u8],
    /// The values from this one on come from expanded maths functions, whose branches are rare.
    pub(crate) first_expanded: usize,
}

pub(super) struct SsaBuilder<'a> {
    pub(super) kernel: &'a Kernel,
    pub(super) specialization: Specialization<'a>,
    pub(super) graph: Graph,
    pub(super) versions: Versions<'a>,
    values: Vec<Option<Node>>,
    /// What each variable holds, then each word of the promoted arrays.
    pub(super) slots: Vec<Option<Node>>,
    /// For each local array that lives in slots, its first.
    pub(super) promoted: Vec<Option<usize>>,
    /// By memory, as far as it has been seen.
    layouts: Vec<Layout>,
    pub(super) open_labels: Vec<OpenLabel>,
    pub(super) labels: usize,
    /// How many statements have been read, with those of unrolled loops counted each time.
    pub(super) effort: usize,
    /// How many branches have had a constant condition.
    pub(super) folded_branches: usize,
}

pub(crate) fn build(kernel: &Kernel, specialization: Specialization<'_>) -> Function {
    // Only unrolling shows which arrays have constant indices, so those take another pass. That
    // pass knows more and may unroll other loops, so its finding has to be confirmed in turn.
    let (mut function, mut layouts) = SsaBuilder::new(kernel, specialization, &[]).run();
    let mut is_settled = layouts.iter().all(Option::is_none);
    while !is_settled {
        let confirmed;
        (function, confirmed) = SsaBuilder::new(kernel, specialization, &layouts).run();
        is_settled = true;
        for (layout, confirmed) in layouts.iter_mut().zip(confirmed) {
            is_settled &= layout.take_if(|_| confirmed.is_none()).is_none();
        }
    }
    eliminate_dead_code(&mut function);
    function
}

/// The type at each word of a local array whose indices are all constant.
type Layout = Option<Vec<Option<Type>>>;

impl<'a> SsaBuilder<'a> {
    fn new(kernel: &'a Kernel, specialization: Specialization<'a>, promote: &[Layout]) -> Self {
        let mut graph = Graph::default();
        let mut slots = vec![None; kernel.variables.len()];
        let mut promoted = vec![None; kernel.memories.len()];
        for (first_slot, layout) in promoted.iter_mut().zip(promote) {
            let Some(layout) = layout else { continue };
            *first_slot = Some(slots.len());
            slots.extend(layout.iter().map(|ty| ty.map(|ty| graph.integer(ty, 0))));
        }
        let layouts = kernel.memories.iter().map(|memory| {
            let is_candidate =
                memory.space == Space::Local && memory.bytes / 4 <= MAX_PROMOTED_WORDS;
            is_candidate.then(|| vec![None; memory.bytes as usize / 4])
        });
        Self {
            kernel,
            specialization,
            graph,
            versions: Versions::new(kernel),
            values: vec![None; kernel.values.len()],
            slots,
            promoted,
            layouts: layouts.collect(),
            open_labels: Vec::new(),
            labels: 1,
            effort: 0,
            folded_branches: 0,
        }
    }

    fn run(mut self) -> (Function, Vec<Layout>) {
        let item = (0..self.kernel.rank).map(|axis| self.id(Id::Global, axis)).collect();
        let end = self.statements(&self.kernel.body).unwrap_or(End::Next(Vec::new()));
        let body = Body { insts: self.graph.insts, end };
        (Function { nodes: self.graph.nodes, item, labels: self.labels, body }, self.layouts)
    }

    pub(super) fn node(&self, value: Value) -> Node {
        self.values[value.index()].expect("values are defined before they are used")
    }

    /// Adds `statements` to the open body, and says how it ends unless it falls through.
    pub(super) fn statements(&mut self, statements: &[Statement]) -> Option<End> {
        statements.iter().find_map(|statement| self.statement(statement))
    }

    fn statement(&mut self, statement: &Statement) -> Option<End> {
        self.effort += 1;
        self.versions.pass(statement);
        match statement {
            Statement::Let(value, expression) => {
                self.values[value.index()] = Some(self.expression(expression));
            }
            Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                self.slots[variable.index()] = Some(self.node(*value));
            }
            Statement::Load { address, fields } => self.load(address, fields),
            Statement::Store { address, fields } => self.store(address, fields),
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
                    Atomic { word: offset / 4, op: *op, operand, expected, old: Some(node) };
                self.graph.insts.push(Inst::Atomic(access, atomic));
            }
            Statement::If { condition, then, otherwise } => {
                return self.branch(statement, *condition, then, otherwise);
            }
            Statement::Block(label, body) => return self.block(*label, body),
            Statement::Loop(label, body) => return self.repeat(*label, body),
            Statement::Break(label) => return Some(self.leave(*label)),
            Statement::Texture(_) => unreachable!("only a GPU has textures"),
            Statement::Barrier(..) => self.graph.insts.push(Inst::Barrier),
            // One thread runs the whole tile, and no access is ever moved.
            Statement::Fence(_) => {}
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
                self.graph.input(Definition::Parameter(index), ty, Range::of(ty))
            }
            Expression::Id(id, axis) => self.id(id, axis),
            Expression::Extent(view, axis) => self.extent(view, axis),
            Expression::Read(variable) => {
                self.slots[variable.index()].expect("variables are declared before they are read")
            }
            Expression::Apply(op, ref operands) => {
                let operands: Vec<_> = operands.iter().map(|&value| self.node(value)).collect();
                self.graph.apply(op, &operands)
            }
        }
    }

    fn id(&mut self, id: Id, axis: usize) -> Node {
        let Specialization { tile, local_bound, global_bound, .. } = self.specialization;
        let bound = match id {
            Id::TileSize => return self.graph.constant(tile[axis]),
            Id::Local if local_bound[axis] == 1 => return self.graph.constant(0),
            Id::Local => local_bound[axis],
            Id::Tile => global_bound / tile[axis],
            Id::Global => global_bound,
        };
        self.graph.input(Definition::Id(id, axis), Type::I32, Range::new(0, bound - 1))
    }

    fn extent(&mut self, view: MemoryId, axis: usize) -> Node {
        self.graph.input(Definition::Extent(view, axis), Type::I32, Range::new(1, i32::MAX))
    }

    fn access(&mut self, address: &ir::Address) -> Access {
        let memory = address.memory;
        let mut reported: Vec<_> = address.indices().map(|index| self.node(index)).collect();
        let mut indices = Vec::new();
        let short_row = match self.kernel.memories[memory.index()].space {
            Space::View { argument, .. } => self.specialization.short_rows.get(argument),
            _ => None,
        };
        for (axis, &coordinate) in address.coordinates.iter().enumerate() {
            let stride = match (address.coordinates.len() - axis, short_row) {
                (1, _) => Stride::Words(self.kernel.memories[memory.index()].bytes / 4),
                (2, Some(&words @ 1..)) => Stride::Words(words.into()),
                _ => Stride::Axis(axis),
            };
            let bound = self.extent(memory, axis);
            reported.push(bound);
            indices.push(Index { node: self.index(coordinate), bound, stride });
        }
        for subscript in &address.subscripts {
            let bound = self.graph.constant(subscript.length.min(i32::MAX as u32) as i32);
            let stride = Stride::Words(subscript.stride / 4);
            let index = Index { node: self.index(subscript.index), bound, stride };
            match indices.last().and_then(|&outer| self.graph.flattened(outer, index)) {
                Some(flat) => *indices.last_mut().expect("it has an outer index") = flat,
                None => indices.push(index),
            }
        }
        Access { memory, indices, site: address.site, reported }
    }

    /// Bounds are below 2^31, so a cast that drops no bit changes neither a valid index nor the
    /// outcome of its check.
    fn index(&self, value: Value) -> Node {
        let mut node = self.node(value);
        while let Some(source) = self.graph.before_cast(node)
            && self.graph[source].ty.bits() <= self.graph[node].ty.bits()
        {
            node = source;
        }
        node
    }

    /// The word that `access` reaches, if that is constant and in bounds.
    fn constant_word(&self, access: &Access) -> Option<usize> {
        let word = |index: &Index| {
            let number = self.graph[index.node].constant()?.integer();
            let bound = self.graph[index.bound].constant()?.integer();
            let Stride::Words(stride) = index.stride else { return None };
            (0..bound).contains(&number).then(|| number as usize * stride as usize)
        };
        access.indices.iter().map(word).sum()
    }

    /// The slot of a field of a promoted array. For any other memory, it notes what the access
    /// means for promotion.
    fn slot(&mut self, access: &Access, word: u32, ty: Type) -> Option<usize> {
        let memory = access.memory.index();
        let word = self.constant_word(access).map(|start| start + word as usize);
        let layout = self.layouts[memory].as_mut()?;
        let slot = self.promoted[memory].zip(word).map(|(first, word)| first + word);
        let holds_other_type =
            |slot: usize| self.slots[slot].is_none_or(|node| self.graph[node].ty != ty);
        if word.is_none_or(|word| *layout[word].get_or_insert(ty) != ty)
            || slot.is_some_and(holds_other_type)
        {
            self.layouts[memory] = None;
            return None;
        }
        slot
    }

    fn table_entry(&mut self, access: &Access, word: u32, ty: Type) -> Option<Node> {
        let Space::Table(table) = &self.kernel.memories[access.memory.index()].space else {
            return None;
        };
        let start = self.constant_word(access)? + word as usize;
        Some(self.graph.constant(Constant::from_le_bytes(ty, &table[4 * start..])))
    }

    fn load(&mut self, address: &ir::Address, fields: &[ir::Field]) {
        let access = self.access(address);
        let (mut loaded, mut is_checked) = (Vec::new(), self.constant_word(&access).is_some());
        for (word, value) in fields.iter().map(|field| (field.offset / 4, field.value)) {
            let ty = self.kernel.type_of(value);
            let known = match self.slot(&access, word, ty) {
                Some(slot) => self.slots[slot],
                None => self.table_entry(&access, word, ty),
            };
            let source = self.versions.source(&access, word, ty);
            let earlier = self.graph.loaded_before(&source);
            is_checked |= earlier.is_some();
            self.values[value.index()] = Some(known.or(earlier).unwrap_or_else(|| {
                let node = self.graph.load(source, ty);
                loaded.push(Field { word, node });
                node
            }));
        }
        if !loaded.is_empty() || !is_checked {
            self.graph.insts.push(Inst::Load(access, loaded));
        }
    }

    fn store(&mut self, address: &ir::Address, fields: &[ir::Field]) {
        let access = self.access(address);
        let mut stored = Vec::new();
        for (word, value) in fields.iter().map(|field| (field.offset / 4, field.value)) {
            let node = self.node(value);
            match self.slot(&access, word, self.graph[node].ty) {
                Some(slot) => self.slots[slot] = Some(node),
                None => stored.push(Field { word, node }),
            }
        }
        if !stored.is_empty() || self.constant_word(&access).is_none() {
            self.graph.insts.push(Inst::Store(access, stored));
        }
    }

    pub(super) fn not(&mut self, condition: Node) -> Node {
        self.graph.apply(Op::Not, &[condition])
    }
}
