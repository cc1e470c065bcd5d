//! A work-item's own variables and arrays.
//!
//! A variable is a tree of *slots* with the shape of the values that have been written to it. It
//! starts empty, and grows when it gets a variant, or a pointer to a place, that it has not held
//! before. Each leaf is an IR variable. Inside a long array it is a local memory instead, with an
//! entry for each element, so that such an array needs no layout and can grow as well.

use std::{
    collections::{HashMap, HashSet},
    rc::Rc,
};

use super::{
    Context, Flow, Stop, control,
    emitter::Emitter,
    place::{self, Place, Pointee},
    select, sequence,
    value::{Aggregate, Kind, Ownership, Value},
};
use crate::ir::{self, MemoryId, Space, Statement, Subscript, Type, Variable};

/// The most that one array of a work-item may take.
const MAX_ARRAY_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SlotId(usize);

pub(super) struct Locals {
    slots: Vec<Slot>,
    roots: Vec<Root>,
    /// For each IR variable, the one whose declaration shows where its own belongs.
    pub(super) anchors: HashMap<Variable, Variable>,
    loops: Vec<OpenLoop>,
    /// Orders the starts of loops and the reads of slots.
    clock: usize,
    /// A variable that is an array of one of these lengths lives in memory, however short it is.
    stored_lengths: HashSet<usize>,
    /// The lengths of the other variables that would be better there.
    pub(super) indexed_lengths: HashSet<usize>,
}

struct Root {
    anchor: Variable,
    /// The value of a branch has none.
    name: Option<Rc<str>>,
    array_bytes: usize,
    /// Whether an older variable holds a pointer into it.
    has_escaped: bool,
}

struct Slot {
    root: usize,
    name: Option<Rc<str>>,
    /// The lengths of the long arrays that it is in.
    lengths: Rc<[u32]>,
    /// Whether it is behind a reference, where a stored array is only pointed to.
    is_borrowed: bool,
    last_read: usize,
    /// A scalar, or else the tag of the cases.
    cell: Option<Cell>,
    cases: Vec<Case>,
}

#[derive(Clone)]
struct Case {
    kind: Kind,
    code: u32,
    /// A long array has one, for all its elements.
    fields: Rc<[SlotId]>,
    is_long_array: bool,
}

#[derive(Clone, Copy)]
enum Cell {
    Variable(Variable),
    Memory(MemoryId, Type),
}

struct OpenLoop {
    first_root: usize,
    start: usize,
    is_settled: bool,
}

impl Locals {
    pub(super) fn new(stored_lengths: HashSet<usize>) -> Self {
        let (slots, roots, anchors, loops, indexed_lengths) = Default::default();
        Self { slots, roots, anchors, loops, clock: 0, stored_lengths, indexed_lengths }
    }

    /// A new variable, which holds nothing and is not yet in scope.
    pub(super) fn root(&mut self, emit: &mut Emitter, name: Option<&str>) -> SlotId {
        let (anchor, name) = (emit.ir.variable(Type::Bool, None), name.map(Rc::from));
        self.anchors.insert(anchor, anchor);
        self.roots.push(Root { anchor, name: name.clone(), array_bytes: 0, has_escaped: false });
        self.slot(self.roots.len() - 1, name, Rc::new([]), false)
    }

    /// Brings the variable `slot` into scope here.
    pub(super) fn anchor(&self, emit: &mut Emitter, slot: SlotId) {
        let unused = emit.constant(false);
        emit.ir.push(Statement::Declare(self.roots[self.slots[slot.0].root].anchor, unused));
    }

    /// A new variable that is in scope from here.
    pub(super) fn declare(&mut self, emit: &mut Emitter, name: &str) -> SlotId {
        let slot = self.root(emit, Some(name));
        self.anchor(emit, slot);
        slot
    }

    fn slot(
        &mut self,
        root: usize,
        name: Option<Rc<str>>,
        lengths: Rc<[u32]>,
        is_borrowed: bool,
    ) -> SlotId {
        let (cell, cases) = Default::default();
        self.slots.push(Slot { root, name, lengths, is_borrowed, last_read: 0, cell, cases });
        SlotId(self.slots.len() - 1)
    }

    pub(super) fn enter_loop(&mut self) {
        self.clock += 1;
        self.loops.push(OpenLoop {
            first_root: self.roots.len(),
            start: self.clock,
            is_settled: true,
        });
    }

    /// Whether the loop's body has allowed for all that the variables around it can hold.
    pub(super) fn leave_loop(&mut self) -> bool {
        self.loops.pop().is_none_or(|open| open.is_settled)
    }

    /// The slot, for code that depends on what it can hold.
    fn observe(&mut self, slot: SlotId) -> &Slot {
        self.slots[slot.0].last_read = self.clock;
        &self.slots[slot.0]
    }

    fn note_growth(&mut self, slot: SlotId) {
        let Slot { root, last_read, .. } = self.slots[slot.0];
        for open in &mut self.loops {
            open.is_settled &= root >= open.first_root || last_read < open.start;
        }
    }

    pub(super) fn is_same_variable(&self, a: SlotId, b: SlotId) -> bool {
        self.slots[a.0].root == self.slots[b.0].root
    }

    pub(super) fn has_escaped(&self, slot: SlotId) -> bool {
        self.roots[self.slots[slot.0].root].has_escaped
    }

    /// The kind of the slot's first case.
    pub(super) fn kind(&mut self, slot: SlotId) -> Option<Kind> {
        self.observe(slot).cases.first().map(|case| case.kind.clone())
    }

    /// The fields of the case of this kind, if the slot has held one. A long array gives `Err`,
    /// with the slot of its elements.
    pub(super) fn fields(
        &mut self,
        slot: SlotId,
        kind: &Kind,
    ) -> Option<Result<Rc<[SlotId]>, SlotId>> {
        let case = self.observe(slot).cases.iter().find(|case| case.kind.matches(kind))?;
        Some(if case.is_long_array { Err(case.fields[0]) } else { Ok(case.fields.clone()) })
    }

    /// Gives the arrays that a variable has taken over its name.
    pub(super) fn rename(&mut self, emit: &mut Emitter, slot: SlotId, name: &str) {
        self.slots[slot.0].name = Some(name.into());
        if let Some(Cell::Memory(memory, _)) = self.slots[slot.0].cell {
            emit.ir.name_memory(memory, name);
        }
        for case in self.slots[slot.0].cases.clone() {
            case.fields.iter().for_each(|&field| self.rename(emit, field, name));
        }
    }

    /// The slot's cell, which is made if it has none.
    fn cell(&mut self, emit: &mut Emitter, slot: SlotId, ty: Type) -> Flow<Cell> {
        if let Some(cell) = self.slots[slot.0].cell {
            return Ok(cell);
        }
        self.note_growth(slot);
        let Slot { root, name, lengths, cell, .. } = &mut self.slots[slot.0];
        let root = &mut self.roots[*root];
        if lengths.is_empty() {
            let variable = emit.ir.variable(ty, name.as_deref());
            self.anchors.insert(variable, root.anchor);
            return Ok(*cell.insert(Cell::Variable(variable)));
        }
        let count =
            lengths.iter().fold(1usize, |count, &length| count.saturating_mul(length as usize));
        root.array_bytes =
            root.array_bytes.saturating_add(count.saturating_mul(ty.bytes() as usize));
        if root.array_bytes > MAX_ARRAY_BYTES {
            let bytes = root.array_bytes;
            return emit.unsupported(&format!(
                "hold an array of {bytes} bytes, which is over the limit of {MAX_ARRAY_BYTES}"
            ));
        }
        let name = root.name.as_deref().unwrap_or("array");
        let memory = emit.ir.memory(name, Space::Local, count as u32 * entry_type(ty).bytes());
        Ok(*cell.insert(Cell::Memory(memory, ty)))
    }

    /// The slot's case of this kind, which is made if it has none.
    fn case(
        &mut self,
        emit: &mut Emitter,
        slot: SlotId,
        kind: &Kind,
        fields: Fields,
    ) -> Flow<Case> {
        let own = &self.slots[slot.0];
        if let Some(case) = own.cases.iter().find(|case| case.kind.matches(kind)) {
            return Ok(case.clone());
        }
        if !own.cases.is_empty() && kind.tag_type().is_none() {
            return select::mismatch(emit, kind);
        }
        let (root, name, mut lengths) = (own.root, own.name.clone(), own.lengths.clone());
        let (is_borrowed, code) = (own.is_borrowed || !kind.owns_fields(), own.cases.len() as u32);
        let is_kept =
            |length| self.roots[root].name.is_some() && self.stored_lengths.contains(&length);
        let (count, is_long_array) = match (fields, kind) {
            (Fields::Elements, _) => (1, true),
            (Fields::Each(count), Kind::Array(_)) if is_kept(count) && !is_borrowed => (1, true),
            (Fields::Each(count), _) => (count, false),
        };
        if let (&Kind::Array(length), true) = (kind, is_long_array) {
            lengths = lengths
                .iter()
                .copied()
                .chain([u32::try_from(length).unwrap_or(u32::MAX)])
                .collect();
        }
        let fields = (0..count).map(|position| {
            let field = kind.adt().and_then(|adt| adt.variants.first()?.fields.get(position));
            let name = name
                .as_ref()
                .map(|name| field.map_or(name.clone(), |field| format!("{name}_{field}").into()));
            self.slot(root, name, lengths.clone(), is_borrowed)
        });
        let fields = fields.collect();
        let kind = match kind {
            Kind::Stored(_) => Kind::Stored(Ownership::Borrowed),
            other => other.clone(),
        };
        let case = Case { code: kind.code().unwrap_or(code), kind, fields, is_long_array };
        self.note_growth(slot);
        Ok(self.slots[slot.0].cases.push_mut(case).clone())
    }

    /// Makes `slot` a long array, and gives the slot of its elements.
    pub(super) fn long_array(
        &mut self,
        emit: &mut Emitter,
        slot: SlotId,
        length: usize,
    ) -> Flow<SlotId> {
        self.case(emit, slot, &Kind::Array(length), Fields::Elements).map(|case| case.fields[0])
    }
}

#[derive(Clone, Copy)]
enum Fields {
    Each(usize),
    Elements,
}

/// A GPU has nothing narrower than a word, and each lane of a CPU gathers whole ones.
fn entry_type(ty: Type) -> Type {
    if ty.bits() < 32 { Type::integer(ty.is_signed(), 32) } else { ty }
}

fn address(
    cx: &mut Context,
    slot: SlotId,
    memory: MemoryId,
    ty: Type,
    indices: &[ir::Value],
) -> ir::Address {
    let mut stride = entry_type(ty).bytes();
    let subscripts =
        indices.iter().zip(&*cx.locals.slots[slot.0].lengths).rev().map(|(&index, &length)| {
            let subscript = Subscript { index, length, stride };
            stride *= length;
            subscript
        });
    let mut subscripts: Vec<_> = subscripts.collect();
    subscripts.reverse();
    cx.emit.ir.address(memory, &[], &subscripts, cx.emit.location)
}

fn read_cell(cx: &mut Context, slot: SlotId, indices: &[ir::Value]) -> Flow<ir::Value> {
    match cx.locals.observe(slot).cell.ok_or(Stop::Diverged)? {
        Cell::Variable(variable) => Ok(cx.emit.ir.read(variable)),
        Cell::Memory(memory, ty) => {
            let address = address(cx, slot, memory, ty, indices);
            if ty.bits() == 128 {
                let halves = cx.emit.ir.load(&address, &[(0, Type::U64), (8, Type::U64)]);
                return Ok(cx.emit.concatenate([halves[0], halves[1]], ty));
            }
            let entry = cx.emit.ir.load(&address, &[(0, entry_type(ty))])[0];
            Ok(cx.emit.cast(entry, ty))
        }
    }
}

fn write_cell(cx: &mut Context, slot: SlotId, indices: &[ir::Value], value: ir::Value) -> Flow<()> {
    let ty = cx.emit.ty(value);
    match cx.locals.cell(&mut cx.emit, slot, ty)? {
        Cell::Variable(variable) => cx.emit.ir.assign(variable, value),
        Cell::Memory(memory, ty) => {
            let address = address(cx, slot, memory, ty, indices);
            let fields = match ty.bits() {
                128 => [0, 8].into_iter().zip(cx.emit.halves(value)).collect(),
                _ => vec![(0, cx.emit.cast(value, entry_type(ty)))],
            };
            cx.emit.ir.store(&address, &fields);
        }
    }
    Ok(())
}

/// Whether the slot holds a case of this kind now.
pub(super) fn holds(
    cx: &mut Context,
    slot: SlotId,
    indices: &[ir::Value],
    kind: &Kind,
) -> Flow<ir::Value> {
    let cases = &cx.locals.observe(slot).cases;
    match cases.iter().find(|case| case.kind.matches(kind)).map(|case| case.code) {
        Some(code) if cases.len() > 1 => {
            read_cell(cx, slot, indices).map(|tag| cx.emit.is_case(tag, code))
        }
        found => Ok(cx.emit.constant(found.is_some())),
    }
}

/// What the slot holds. Its long arrays stay in it, and get this `ownership`.
pub(super) fn read(
    cx: &mut Context,
    slot: SlotId,
    indices: &[ir::Value],
    ownership: Ownership,
) -> Flow {
    let own = cx.locals.observe(slot).cases.clone();
    let mut cases = Vec::new();
    for Case { kind, code, fields, is_long_array } in own {
        if is_long_array {
            return Ok(Place::Local(slot, indices.into()).stored(&mut cx.emit, ownership));
        }
        let fields = fields.iter().map(|&field| read(cx, field, indices, ownership));
        cases.push((code, Aggregate { kind, fields: fields.collect::<Flow<_>>()? }));
    }
    match cases.len() {
        0 => read_cell(cx, slot, indices).map(Value::Scalar),
        1 => Ok(Value::Aggregate(cases.remove(0).1)),
        _ => Ok(Value::union(read_cell(cx, slot, indices)?, cases)),
    }
}

pub(super) fn write(
    cx: &mut Context,
    slot: SlotId,
    indices: &[ir::Value],
    value: &Value,
) -> Flow<()> {
    let copies_arrays = !cx.locals.slots[slot.0].is_borrowed;
    match value {
        Value::Scalar(scalar) => return write_cell(cx, slot, indices, *scalar),
        Value::Aggregate(Aggregate { kind: Kind::Stored(_), .. }) if copies_arrays => {
            return copy_array(cx, slot, indices, &Place::Value(value.clone()));
        }
        // Only the case that it is has an array that can be read.
        Value::Union(tag, cases) if copies_arrays && value.owns_stored_array() => {
            let mut each = |cx: &mut Context, case: &Aggregate| {
                write(cx, slot, indices, &Value::Aggregate(case.clone())).map(|()| Value::unit())
            };
            return control::switch(cx, *tag, cases, &mut each).map(drop);
        }
        _ => {}
    }
    for Aggregate { kind, fields } in value.cases() {
        let root = cx.locals.slots[slot.0].root;
        if let Kind::Pointer(Pointee::Local(target, _)) = kind {
            let target = cx.locals.slots[target.0].root;
            cx.locals.roots[target].has_escaped |= root < target;
        }
        let case = cx.locals.case(&mut cx.emit, slot, kind, Fields::Each(fields.len()))?;
        for (position, field) in fields.iter().enumerate() {
            if case.is_long_array {
                let index = cx.emit.constant(position as u32);
                write(cx, case.fields[0], &[indices, &[index]].concat(), field)?;
            } else {
                write(cx, case.fields[position], indices, field)?;
            }
        }
    }
    // An array of a type has one length, so only one behind a reference needs a tag.
    let kind = value.kind().filter(|kind| !(copies_arrays && matches!(kind, Kind::Array(_))));
    let Some(ty) = kind.and_then(Kind::tag_type) else { return Ok(()) };
    let cases = &cx.locals.slots[slot.0].cases;
    let code_of =
        |kind: &Kind| cases.iter().find(|case| case.kind.matches(kind)).map_or(0, |case| case.code);
    let tag = select::tag(&mut cx.emit, value, ty, code_of);
    write_cell(cx, slot, indices, tag)
}

fn copy_array(cx: &mut Context, slot: SlotId, indices: &[ir::Value], from: &Place) -> Flow<()> {
    let length = sequence::fixed_length(cx, from)?;
    let case = cx.locals.case(&mut cx.emit, slot, &Kind::Array(length), Fields::Elements)?;
    let copy = |cx: &mut Context, index, to, indices: &[ir::Value]| {
        let element = sequence::element(cx, from, index, None)?;
        place::snapshot(cx, &element).and_then(|element| write(cx, to, indices, &element))
    };
    if case.is_long_array {
        return control::count(cx, 0..length, |cx, index| {
            copy(cx, index, case.fields[0], &[indices, &[index]].concat())
        });
    }
    (0u32..).zip(&*case.fields).try_for_each(|(position, &to)| {
        let index = cx.emit.constant(position);
        copy(cx, index, to, indices)
    })
}
