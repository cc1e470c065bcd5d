//! The arrays of words behind a kernel's memories. Each is declared at its first use.

use std::num::NonZeroU32;

use amp_core::ir::{Kernel, MemoryId, Op, Space, Type};
use naga::{AddressSpace, ArraySize, Expression, Handle, StorageAccess, TypeInner, VectorSize};

use super::{
    Emitter,
    function::{Node, Operand, Place, SPAN, scalar},
};
use crate::shader::{Driver, Resource};

/// On a software driver, a local array of more words lies in [`Resource::Scratch`].
const LARGE_LOCAL: u32 = 100;

/// What an array holds.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// `I32` or `U32`.
    ty: Type,
    atomic: bool,
    /// How many words it has. Several make a vector.
    width: u32,
}

impl Cell {
    const WORD: Self = Self { ty: Type::U32, atomic: false, width: 1 };
    pub(super) const ATOMIC: Self = Self { atomic: true, ..Self::WORD };
}

/// A pointer to an array.
#[derive(Clone, Copy)]
pub(super) struct Words {
    pointer: Node,
    cell: Cell,
}

impl Words {
    pub(super) fn width(self) -> u32 {
        self.cell.width
    }
}

pub(super) struct Storages {
    /// By the memory that owns each.
    arrays: Vec<Option<Words>>,
    tables: Option<Words>,
    /// For each table, where it starts among them all.
    table_starts: Vec<Option<u32>>,
    /// The array, and where the item's own part starts.
    scratch: Option<(Words, Operand)>,
    /// For each memory that lies there, where it starts in that part.
    scratch_starts: Vec<Option<u64>>,
    scratch_words: u64,
    ballot: Option<Place>,
}

impl Storages {
    pub(super) fn new(kernel: &Kernel, driver: Driver) -> Self {
        let count = kernel.memories.len();
        let mut scratch_words = 0;
        let scratch_starts = kernel.memories.iter().map(|memory| {
            (driver.is_software && memory.space == Space::Local && memory.bytes / 4 > LARGE_LOCAL)
                .then(|| {
                    scratch_words += u64::from(memory.bytes / 4);
                    scratch_words - u64::from(memory.bytes / 4)
                })
        });
        Self {
            scratch: None,
            scratch_starts: scratch_starts.collect(),
            scratch_words,
            arrays: vec![None; count],
            tables: None,
            table_starts: vec![None; count],
            ballot: None,
        }
    }
}

impl Emitter<'_> {
    /// The array that holds `id`.
    pub(super) fn words_of(&mut self, id: MemoryId) -> Words {
        let owner = self.usages.owner(id);
        if let Some(words) = self.storages.arrays[owner] {
            return words;
        }
        let (memory, usage) = (&self.kernel.memories[owner], self.usages.of(id));
        let ty = if usage.signed { Type::I32 } else { Type::U32 };
        let (width, cell) = (usage.width, Cell { ty, atomic: usage.atomic, width: usage.width });
        let length = NonZeroU32::new(memory.bytes / 4 / width).unwrap_or(NonZeroU32::MIN);
        let words = match memory.space {
            Space::View { argument: first, .. } => {
                let resource = Resource::Storage { first, written: usage.is_written(), width };
                self.buffer(&memory.name, resource, cell)
            }
            Space::Tile => self.tile_words(&memory.name, cell, length),
            Space::Local if self.storages.scratch_starts[owner].is_some() => self.scratch().0,
            Space::Local => {
                let array = self.array_type(cell, ArraySize::Constant(length));
                Words { pointer: self.local_of(&memory.name, array), cell }
            }
            Space::Table(_) => {
                let tables = self
                    .storages
                    .tables
                    .unwrap_or_else(|| self.buffer("tables", Resource::Tables, cell));
                *self.storages.tables.insert(tables)
            }
        };
        *self.storages.arrays[owner].insert(words)
    }

    /// Where the table `id`, which holds `data`, starts in its array.
    pub(super) fn table_start(&mut self, id: MemoryId, data: &[u8]) -> u32 {
        let tables = &mut self.interface.tables;
        *self.storages.table_starts[id.index()].get_or_insert_with(|| {
            tables.extend(data.as_chunks().0.iter().copied().map(u32::from_le_bytes));
            (tables.len() - data.len() / 4) as u32
        })
    }

    /// Where the local array `id` starts in its array.
    pub(super) fn local_start(&mut self, id: MemoryId) -> Operand {
        let Some(start) = self.storages.scratch_starts[id.index()] else {
            return self.constant(0u32);
        };
        let (_, own) = self.scratch();
        self.apply_with(Op::Add, own, start)
    }

    fn scratch(&mut self) -> (Words, Operand) {
        let scratch = self.storages.scratch.unwrap_or_else(|| {
            self.interface.scratch_words = self.storages.scratch_words;
            let own = self.at_start(|this| {
                let number = this.number_in_dispatch();
                this.apply_with(Op::Mul, number, this.storages.scratch_words)
            });
            (self.buffer("scratch", Resource::Scratch, Cell::WORD), own)
        });
        *self.storages.scratch.insert(scratch)
    }

    /// The word of tile memory that takes votes.
    pub(super) fn ballot(&mut self) -> Place {
        let ballot = self.storages.ballot.unwrap_or_else(|| {
            let words = self.tile_words("ballot", Cell::ATOMIC, NonZeroU32::MIN);
            let first = self.constant(0u32);
            self.at_start(|this| this.word(words, first, 0))
        });
        *self.storages.ballot.insert(ballot)
    }

    /// The word `offset` past `index`, in an array of single words.
    pub(super) fn word(&mut self, words: Words, index: Operand, offset: u32) -> Place {
        Place { pointer: self.cell_at(words, index, offset), ty: words.cell.ty }
    }

    fn cell_at(&mut self, words: Words, start: Operand, offset: u32) -> Node {
        let index = self.apply_with(Op::Shr, start, words.width().ilog2().into());
        let index = self.apply_with(Op::Add, index, (offset / words.width()).into());
        self.node(Expression::Access { base: words.pointer, index: index.node })
    }

    /// The `U32`s of the cell that begins `offset` words past `start`.
    pub(super) fn read_cell(&mut self, words: Words, start: Operand, offset: u32) -> Vec<Operand> {
        if words.width() == 1 {
            let place = self.word(words, start, offset);
            let word = self.read(place);
            return vec![self.bitcast(word, Type::U32)];
        }
        let pointer = self.cell_at(words, start, offset);
        let base = self.node(Expression::Load { pointer });
        let part = |index| self.compute(Type::U32, &[], Expression::AccessIndex { base, index });
        (0..words.width()).map(part).collect()
    }

    /// The reverse of [`Emitter::read_cell`].
    pub(super) fn write_cell(
        &mut self,
        words: Words,
        start: Operand,
        offset: u32,
        parts: &[Operand],
    ) {
        let value = match *parts {
            [word] => self.bitcast(word, words.cell.ty).node,
            _ => {
                let ty = self.cell_type(words.cell);
                let components = parts.iter().map(|part| part.node).collect();
                self.node(Expression::Compose { ty, components })
            }
        };
        let pointer = self.cell_at(words, start, offset);
        self.push(naga::Statement::Store { pointer, value });
    }

    /// Binds a storage buffer.
    pub(super) fn buffer(&mut self, name: &str, resource: Resource, cell: Cell) -> Words {
        let access = match resource.is_written() {
            true => StorageAccess::LOAD | StorageAccess::STORE,
            false => StorageAccess::LOAD,
        };
        let array = self.array_type(cell, ArraySize::Dynamic);
        let global = self.bind(name, resource, AddressSpace::Storage { access }, array);
        Words { pointer: self.node(Expression::GlobalVariable(global)), cell }
    }

    pub(super) fn bind(
        &mut self,
        name: &str,
        resource: Resource,
        space: AddressSpace,
        ty: Handle<naga::Type>,
    ) -> Handle<naga::GlobalVariable> {
        let binding = self.interface.resources.len() as u32;
        self.interface.resources.push(resource);
        self.global(name, space, Some(naga::ResourceBinding { group: 0, binding }), ty)
    }

    fn tile_words(&mut self, name: &str, cell: Cell, length: NonZeroU32) -> Words {
        // WebGPU counts each variable in steps of 16 bytes.
        let words = u64::from(length.get() * cell.width);
        self.interface.tile_bytes += (4 * words).next_multiple_of(16);
        let array = self.array_type(cell, ArraySize::Constant(length));
        let global = self.global(name, AddressSpace::WorkGroup, None, array);
        Words { pointer: self.node(Expression::GlobalVariable(global)), cell }
    }

    fn global(
        &mut self,
        name: &str,
        space: AddressSpace,
        binding: Option<naga::ResourceBinding>,
        ty: Handle<naga::Type>,
    ) -> Handle<naga::GlobalVariable> {
        let global = naga::GlobalVariable {
            name: Some(name.to_owned()),
            space,
            binding,
            ty,
            init: None,
            memory_decorations: naga::MemoryDecorations::empty(),
        };
        self.module.global_variables.append(global, SPAN)
    }

    fn cell_type(&mut self, cell: Cell) -> Handle<naga::Type> {
        let scalar = scalar(cell.ty);
        self.ty(match cell.width {
            2 => TypeInner::Vector { size: VectorSize::Bi, scalar },
            4 => TypeInner::Vector { size: VectorSize::Quad, scalar },
            _ if cell.atomic => TypeInner::Atomic(scalar),
            _ => TypeInner::Scalar(scalar),
        })
    }

    fn array_type(&mut self, cell: Cell, size: ArraySize) -> Handle<naga::Type> {
        let base = self.cell_type(cell);
        self.ty(TypeInner::Array { base, size, stride: 4 * cell.width })
    }
}
