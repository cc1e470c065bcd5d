//! The registers that hold a node, and the computing of nodes.

use std::rc::Rc;

use amp_core::{
    analysis::Interval,
    ir::{Id, Kernel, MemoryId, Op, Space, Type},
    stack,
};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{
    deferred::wide_indices,
    divergence::Divergence,
    gang::{Gang, VariantKey},
    interface::{Argument, Interface},
    packing::{Packing, PackingScope},
    trap::TrapRecord,
};
use crate::{
    mir::{Emitter, MirBuilder, Opcode, Part, RegClass, Size, TargetIsa, VReg},
    optimization::{Disabled, Optimization},
    ssa::{Body, Definition, Function, Node},
};

/// One part for each column.
pub(super) type Row = SmallVec<[Part; 4]>;

/// What is known of a node in one row.
#[derive(Clone, Default)]
struct Forms {
    /// The first lane of an integer or `bool` that has a stride.
    scalar: Option<VReg>,
    parts: Option<Row>,
    /// The vectors of a node that is packed.
    packed: Option<Vec<VReg>>,
}

/// How a node's row lies in registers when it passes along a jump.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowLayout {
    Scalar,
    /// One vector with a float in all its lanes.
    Splat,
    /// This many registers for each column.
    Parts(usize),
}

pub(super) fn is_scalar_op(op: Op, operands: Type) -> bool {
    use Op::*;
    let is_conversion = matches!(op, Cast(to) | Bitcast(to) if to.is_float());
    !operands.is_float()
        && !is_conversion
        && !matches!(op, CountOnes | LeadingZeros | TrailingZeros | ReverseBits)
}

pub(super) struct GangValues<'a> {
    pub(super) code: MirBuilder<'a>,
    pub(super) kernel: &'a Kernel,
    pub(super) function: &'a Function,
    pub(super) divergence: &'a Divergence,
    pub(super) key: &'a VariantKey,
    pub(super) gang: Gang,
    pub(super) disabled: Disabled,
    pub(super) packing: Rc<Packing>,
    deferred: FxHashSet<Node>,
    /// By axis: where the gang, or its tile, is in the grid.
    pub(super) position: Vec<VReg>,
    pub(super) interface: Interface,
    /// The offsets of the interface's arguments.
    arguments: FxHashMap<Argument, u32>,
    /// By node, then by row.
    forms: Vec<Vec<Forms>>,
}

impl<'a> Emitter<'a> for GangValues<'a> {
    fn code(&mut self) -> &mut MirBuilder<'a> {
        &mut self.code
    }
}

impl<'a> GangValues<'a> {
    pub(super) fn new(
        kernel: &'a Kernel,
        function: &'a Function,
        divergence: &'a Divergence,
        key: &'a VariantKey,
        disabled: Disabled,
        isa: &'a dyn TargetIsa,
    ) -> Self {
        let mut values = Self {
            code: MirBuilder::new(isa),
            kernel,
            function,
            divergence,
            key,
            gang: key.gang,
            disabled,
            packing: Rc::default(),
            deferred: wide_indices(function),
            position: Vec::new(),
            interface: Interface::default(),
            arguments: FxHashMap::default(),
            forms: vec![Vec::new(); function.nodes.len()],
        };
        values.position =
            (0..kernel.rank).map(|axis| values.argument(Argument::Start(axis))).collect();
        // Compaction cuts the function into pieces, which no packed node may span.
        if key.gang.lanes > 1 && !key.gang.compacts {
            values.packing = values.find_packing(&function.body, key.gang.columns, &[]).into();
        }
        values
    }

    pub(super) fn find_packing(&self, body: &Body, columns: usize, terms: &[Node]) -> Packing {
        let Self { function, divergence, .. } = *self;
        let scope = PackingScope { function, divergence, isa: self.code.isa(), body, columns };
        if self.disabled.allows(Optimization::Packing) {
            Packing::new(scope, terms)
        } else {
            Packing::default()
        }
    }

    pub(super) fn packed(&mut self, node: Node, row: usize) -> Option<Vec<VReg>> {
        self.forms(node, row).packed.clone()
    }

    pub(super) fn define_packed(&mut self, node: Node, row: usize, vectors: Vec<VReg>) {
        *self.forms(node, row) = Forms { packed: Some(vectors), ..Forms::default() };
    }

    /// Goes on with another view of the same nodes, none of which has registers yet.
    pub(super) fn restart(&mut self, function: &'a Function, divergence: &'a Divergence) {
        (self.function, self.divergence) = (function, divergence);
        self.forms.iter_mut().for_each(Vec::clear);
    }

    pub(super) fn argument(&mut self, argument: Argument) -> VReg {
        let offset = self.arguments.entry(argument).or_insert_with(|| {
            let offset = self.code.frame().reserve(8);
            self.interface.arguments.push((argument, offset));
            offset
        });
        self.code.argument(*offset)
    }

    /// Where the box starts and ends.
    pub(super) fn span(&mut self, axis: usize) -> [VReg; 2] {
        [Argument::Start(axis), Argument::End(axis)].map(|argument| self.argument(argument))
    }

    /// For each part, the lanes that are before `end` in rows that start at `first`.
    pub(super) fn lanes_before(&mut self, end: VReg, first: VReg) -> Vec<VReg> {
        let left = self.code.scalar(Op::Sub, Type::I32, end, first);
        let left = self.code.splat(Size::Word, left);
        let mask = |part| {
            let start = part % self.gang.columns * self.gang.lanes;
            let lanes = self.code.vector_of(|lane| (start + lane) as u32);
            self.code.compare(Op::Lt, Type::I32, lanes, left)
        };
        (0..self.gang.parts()).map(mask).collect()
    }

    pub(super) fn all_lanes(&mut self) -> Vec<VReg> {
        vec![self.code.uniform_mask(true); self.gang.parts()]
    }

    pub(super) fn view_argument(&self, memory: MemoryId) -> Option<usize> {
        match self.kernel.memories[memory.index()].space {
            Space::View { argument, .. } => Some(argument),
            _ => None,
        }
    }

    pub(super) fn is_uniform(&self, node: Node) -> bool {
        self.divergence[node].is_uniform()
    }

    /// The low 32 bits of a part of an integer.
    pub(super) fn low_words(&mut self, node: Node, part: usize) -> VReg {
        let part = self.part(node, part);
        self.code.cast(Op::Cast(Type::U32), self.ty(node), part)[0]
    }

    /// A part of an index in words, if that is cheap. They are right where the index is below 2^31,
    /// and elsewhere they are not below that either.
    ///
    /// For 64 bits this takes a start that is fixed in a loop, plus something small: `row * n + j`.
    pub(super) fn index_words(&mut self, node: Node, part: usize) -> Option<VReg> {
        if self.ty(node).bits() == 32 {
            return Some(self.part(node, part)[0]);
        }
        let (Op::Add, &[a, b]) = self.function[node].applied()? else { return None };
        let is_within =
            |node: Node, high: i64| self.function[node].range.is_within(Interval::new(0, high));
        let [start, step] = [[a, b], [b, a]].into_iter().find(|&[start, step]| {
            self.is_uniform(step)
                && is_within(step, i32::MAX.into())
                && is_within(start, i64::MAX / 2)
        })?;
        let start =
            Some(self.part(start, part)).filter(|start| self.code.is_invariant(start[0]))?;
        let (step, code) = (self.scalar(step, 0), &mut self.code);
        let clamped = start.map(|half| code.lanewise_with(Op::Min, Type::I64, half, 1 << 31));
        let words =
            [code.cast(Op::Cast(Type::U32), Type::U64, clamped)[0], code.splat(Size::Word, step)];
        Some(code.lanewise(Op::Add, Type::U32, &words))
    }

    /// One part of a node, counted through all rows.
    pub(super) fn part(&mut self, node: Node, part: usize) -> Part {
        self.row(node, part / self.gang.columns)[part % self.gang.columns]
    }

    pub(super) fn ty(&self, node: Node) -> Type {
        self.function[node].ty
    }

    /// How many rows of `node` differ.
    pub(super) fn rows_of(&self, node: Node) -> usize {
        if self.divergence[node].by_row { self.gang.rows } else { 1 }
    }

    fn forms(&mut self, node: Node, row: usize) -> &mut Forms {
        let rows = self.rows_of(node);
        let forms = &mut self.forms[node.index()];
        forms.resize_with(rows, Forms::default);
        &mut forms[row % rows]
    }

    pub(super) fn layout(&self, node: Node) -> RowLayout {
        match self.divergence[node].stride {
            None => RowLayout::Parts(self.ty(node).words() as usize),
            Some(_) if self.ty(node).is_float() => RowLayout::Splat,
            Some(_) => RowLayout::Scalar,
        }
    }

    fn registers_per_row(&self, node: Node) -> usize {
        match self.layout(node) {
            RowLayout::Parts(count) => count * self.gang.columns,
            _ => 1,
        }
    }

    /// Registers for `nodes` that hold nothing yet.
    pub(super) fn undefined(&mut self, nodes: impl IntoIterator<Item = Node>) -> Vec<VReg> {
        let mut registers = Vec::new();
        for node in nodes {
            let class = match self.layout(node) {
                RowLayout::Scalar => RegClass::Scalar,
                _ if self.ty(node) == Type::Bool => self.code.mask_class(),
                _ => RegClass::Vector,
            };
            let count = self.rows_of(node) * self.registers_per_row(node);
            registers.extend(std::iter::repeat_n(self.code.undefined(class), count));
        }
        registers
    }

    /// The registers of `sources`, each in the layout of its target.
    pub(super) fn pack(&mut self, sources: &[Node], targets: &[Node]) -> Vec<VReg> {
        let mut registers = Vec::new();
        for (&source, &target) in sources.iter().zip(targets) {
            for row in 0..self.rows_of(target) {
                match self.layout(target) {
                    RowLayout::Scalar => registers.push(self.scalar(source, row)),
                    RowLayout::Splat => registers.push(self.row(source, row)[0][0]),
                    RowLayout::Parts(count) => {
                        registers
                            .extend(self.row(source, row).iter().flat_map(|part| &part[..count]));
                    }
                }
            }
        }
        registers
    }

    /// Defines `nodes` as what the first of `registers` hold.
    pub(super) fn unpack(&mut self, nodes: impl IntoIterator<Item = Node>, registers: &[VReg]) {
        let mut rest = registers;
        for node in nodes {
            for row in 0..self.rows_of(node) {
                let taken;
                (taken, rest) = rest.split_at(self.registers_per_row(node));
                let parts = match self.layout(node) {
                    RowLayout::Scalar => None,
                    RowLayout::Splat => Some(Row::from_elem([taken[0]; 2], self.gang.columns)),
                    RowLayout::Parts(count) => {
                        Some(taken.chunks(count).map(|part| [part[0], part[count - 1]]).collect())
                    }
                };
                *self.forms(node, row) =
                    Forms { scalar: parts.is_none().then(|| taken[0]), parts, packed: None };
            }
        }
    }

    pub(super) fn id(&mut self, id: Id, axis: usize, row: usize) -> VReg {
        let first = match (id, self.key.tile.get(axis)) {
            (Id::Local, _) if self.key.gangs_along(axis) == 1 => self.code.constant(0),
            (Id::Local, _) => self.argument(Argument::GangOrigin(axis)),
            (Id::Global, Some(&size)) => {
                let origin =
                    self.code.scalar_with(Op::Mul, Type::I32, self.position[axis], size.into());
                let local = self.id(Id::Local, axis, 0);
                self.code.scalar(Op::Add, Type::I32, origin, local)
            }
            _ => self.position[axis],
        };
        self.code.scalar_with(Op::Add, Type::I32, first, row as i64)
    }

    /// The first lane of a row that has a stride. For a float, these are its bits.
    pub(super) fn scalar(&mut self, node: Node, row: usize) -> VReg {
        let row = row % self.rows_of(node);
        if let Some(scalar) = self.forms(node, row).scalar {
            return scalar;
        }
        match self.function[node].definition {
            Definition::Constant(constant) => self.code.constant(constant.bits()),
            Definition::Parameter(index) => self.argument(Argument::Parameter(index)),
            Definition::Id(id, axis) => self.id(id, axis, row),
            Definition::Extent(view, axis) => {
                let view = self.view_argument(view).expect("only views have extents");
                self.argument(Argument::Extent(view, axis))
            }
            Definition::Apply(op, ref operands) if self.has_scalar_form(node) => {
                let scalars: SmallVec<[_; 3]> = stack::ensure(|| {
                    operands.iter().map(|&operand| self.scalar(operand, row)).collect()
                });
                self.scalar_op(op, self.ty(operands[operands.len() - 1]), &scalars)
            }
            _ => {
                let vector = self.row(node, row)[0][0];
                match self.ty(node) {
                    Type::Bool => self.code.any_lane(&[vector]),
                    ty => self.code.first_lane(Size::of(ty), vector),
                }
            }
        }
    }

    /// Whether `node` is found on the scalar side, and only spread over lanes from there.
    fn has_scalar_form(&self, node: Node) -> bool {
        match &self.function[node].definition {
            _ if self.divergence[node].stride.is_none() => false,
            Definition::Apply(op, operands) => {
                is_scalar_op(*op, self.ty(operands[operands.len() - 1]))
            }
            Definition::Pinned => !self.ty(node).is_float(),
            _ => true,
        }
    }

    pub(super) fn scalar_op(&mut self, op: Op, ty: Type, operands: &[VReg]) -> VReg {
        let (code, a, b) = (&mut self.code, operands[0], operands[operands.len() - 1]);
        let number = if ty == Type::Bool { Type::U32 } else { ty };
        match op {
            Op::Cast(to) => code.cast_scalar(a, ty, to),
            Op::Not if ty == Type::Bool => code.not(a),
            Op::Not => code.scalar_with(Op::Xor, ty, a, -1),
            Op::Abs if !ty.is_signed() => a,
            Op::Neg | Op::Abs => {
                let zero = code.constant(0);
                let negated = code.scalar(Op::Sub, ty, zero, a);
                if op == Op::Neg { negated } else { code.scalar(Op::Max, ty, a, negated) }
            }
            Op::Select => code.choose(a, operands[1], b),
            _ if op.is_comparison() => code.test(op, number, a, b),
            _ => code.scalar(op, number, a, b),
        }
    }

    /// The row in vectors, or in masks for a `bool`.
    pub(super) fn row(&mut self, node: Node, row: usize) -> Row {
        let row = row % self.rows_of(node);
        let known = self.forms(node, row).parts.clone();
        if let Some(parts) =
            known.filter(|parts| parts.iter().flatten().all(|&reg| self.code.is_in_scope(reg)))
        {
            // What is the same in all lanes may come from around a loop whose iterations are lanes.
            let columns = self.gang.columns;
            return if parts.len() == columns { parts } else { Row::from_elem(parts[0], columns) };
        }
        let parts = match self.divergence[node].stride {
            Some(stride) if self.has_scalar_form(node) => {
                let first = self.scalar(node, row);
                self.spread_scalar(self.ty(node), first, stride)
            }
            _ => stack::ensure(|| self.compute_row(node, row)),
        };
        self.forms(node, row).parts = Some(parts.clone());
        parts
    }

    fn spread_scalar(&mut self, ty: Type, first: VReg, stride: i64) -> Row {
        let (size, words, lanes) = (Size::of(ty), ty.words() as usize, self.gang.lanes);
        let splat = if ty == Type::Bool {
            self.code.splat_mask(first)
        } else {
            self.code.splat(size, first)
        };
        let mut vector = |first_lane: usize| {
            if stride == 0 {
                return splat;
            }
            let offset =
                |word: usize| (stride * (first_lane + word / words) as i64) >> (word % words * 32);
            let offsets = self.code.vector_of(|word| offset(word) as u32);
            self.code.lanewise(Op::Add, ty, &[splat, offsets])
        };
        (0..self.gang.columns)
            .map(|column| [0, words - 1].map(|half| vector(column * lanes + half * lanes / 2)))
            .collect()
    }

    fn compute_row(&mut self, node: Node, row: usize) -> Row {
        let Some((op, operands)) = self.function[node].applied() else {
            let vectors =
                self.packed(node, row).expect("a pinned node stays in scope, unless it is packed");
            let bits = (32 * vectors.len() / self.gang.columns) as u32;
            let ty = Type::integer(self.function[node].range.low < 0, bits);
            return self
                .code
                .extend_all(ty, &vectors)
                .into_iter()
                .map(|words| [words; 2])
                .collect();
        };
        let rows: SmallVec<[_; 3]> =
            operands.iter().map(|&operand| self.row(operand, row)).collect();
        let ty = self.ty(operands[operands.len() - 1]);
        let (stride, columns) = (self.divergence[node].stride, self.gang.columns);
        let is_word = |&operand: &Node| self.function[operand].range.fits(Type::U32);
        let multiplies_words =
            op == Op::Mul && ty.is_integer() && ty.words() == 2 && operands.iter().all(is_word);
        let mut part = |column: usize| {
            let parts: SmallVec<[_; 3]> = rows.iter().map(|row| row[column]).collect();
            match multiplies_words {
                true => {
                    [0, 1].map(|half| self.code.multiply_low_words(parts[0][half], parts[1][half]))
                }
                false => self.vector_op(op, ty, &parts),
            }
        };
        match stride {
            Some(_) => Row::from_elem([part(0)[0]; 2], columns),
            None => (0..columns).map(part).collect(),
        }
    }

    /// `ty` is that of the last operand.
    pub(super) fn vector_op(&mut self, op: Op, ty: Type, operands: &[Part]) -> Part {
        let (code, a, b) = (&mut self.code, operands[0], operands[operands.len() - 1]);
        match op {
            Op::Not if ty == Type::Bool => [code.mask_not(a[0]); 2],
            _ if ty == Type::Bool => [code.mask(op, a[0], b[0]); 2],
            Op::Bitcast(_) => a,
            Op::Cast(_) | Op::CastInRange(_) => code.cast(op, ty, a),
            Op::Select => self.blend(ty, a[0], operands[1], b),
            _ if op.is_comparison() => {
                let halves = [0, 1].map(|half| code.compare(op, ty, a[half], b[half]));
                [if ty.bits() == 64 { code.mask_join(halves) } else { halves[0] }; 2]
            }
            _ => {
                let mut on_half = |half: usize| {
                    let vectors: SmallVec<[_; 3]> =
                        operands.iter().map(|part| part[half]).collect();
                    match op == Op::MulAdd && !self.code.supports(Opcode::Lanewise(op, ty)) {
                        true => self.evaluate_in_rust(op, ty, &vectors),
                        false => self.code.lanewise(op, ty, &vectors),
                    }
                };
                let low = on_half(0);
                [low, if operands.iter().all(|part| part[0] == part[1]) { low } else { on_half(1) }]
            }
        }
    }

    fn evaluate_in_rust(&mut self, op: Op, ty: Type, vectors: &[VReg]) -> VReg {
        let stash = self.code.stash(vectors);
        let number =
            self.add_record(TrapRecord::Evaluate { op, ty, stash, words: self.code.lanes() });
        self.code.interrupt(Opcode::Call(number));
        self.code.unstash(stash, 0)
    }

    /// Gives the number by which the code names the record.
    pub(super) fn add_record(&mut self, record: TrapRecord) -> u32 {
        self.interface.records.push(record);
        self.interface.records.len() as u32 - 1
    }

    fn blend(&mut self, ty: Type, mask: VReg, a: Part, b: Part) -> Part {
        match ty.bits() {
            1 => [self.code.blend_masks(mask, a[0], b[0]); 2],
            32 => [self.code.blend(Size::Word, mask, a[0], b[0]); 2],
            _ => [0, 1].map(|half| {
                let mask = self.code.mask_half(mask, half);
                self.code.blend(Size::Double, mask, a[half], b[half])
            }),
        }
    }

    /// Keeps the lanes of `new` that are in `masks`, and takes the others from `old`.
    pub(super) fn blend_parts(&mut self, ty: Type, masks: &[VReg], new: &mut [VReg], old: &[VReg]) {
        let count = ty.words() as usize;
        for ((new, old), &mask) in new.chunks_mut(count).zip(old.chunks(count)).zip(masks) {
            let [a, b] = [&*new, old].map(|part| [part[0], part[count - 1]]);
            new.copy_from_slice(&self.blend(ty, mask, a, b)[..count]);
        }
    }

    /// Defines a row of a computed node. Its vectors wait for their first use if it `can_wait`, or
    /// if it is a cast, which mostly serves as an index.
    pub(super) fn compute(&mut self, node: Node, row: usize, can_wait: bool) {
        let is_integer_cast = matches!(
            self.function[node].applied(),
            Some((Op::Cast(to), &[source])) if to.is_integer() && self.ty(source).is_integer()
        );
        *self.forms(node, row) = Forms::default();
        match self.layout(node) {
            _ if is_integer_cast => {}
            RowLayout::Scalar => self.forms(node, row).scalar = Some(self.scalar(node, row)),
            _ if self.packing.replaces(self.function, node) => {}
            _ if can_wait || self.deferred.contains(&node) || self.is_overflow_test(node) => {}
            _ => _ = self.row(node, row),
        }
    }

    /// Whether `node` is `a != MIN`, or that `|| b != -1`, whose vectors a division seldom needs.
    fn is_overflow_test(&self, node: Node) -> bool {
        let is_minimum = |&operand: &Node| {
            let (ty, constant) = (self.ty(operand), self.function[operand].constant());
            ty.is_integer()
                && constant.is_some_and(|constant| constant.bits() == 1 << (ty.bits() - 1))
        };
        let is_first_half = |node: Node| matches!(self.function[node].applied(), Some((Op::Ne, operands)) if operands.iter().any(is_minimum));
        match self.function[node].applied() {
            Some((Op::Or, terms)) => terms.iter().any(|&term| is_first_half(term)),
            _ => is_first_half(node),
        }
    }

    /// The masks of a `bool`, one for each part.
    pub(super) fn masks(&mut self, node: Node) -> Vec<VReg> {
        (0..self.gang.rows).flat_map(|row| self.row(node, row)).map(|part| part[0]).collect()
    }
}
