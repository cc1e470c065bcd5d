//! Declares the arrays of words behind a kernel's memories, each at its first use.

use std::num::NonZeroU32;

use amp_core::ir::{Kernel, MemoryId, Op, Space, Type};
use naga::{
    AddressSpace, ArraySize, Expression, Handle, MemoryDecorations, StorageAccess, TypeInner,
};

use super::{
    ShaderEmitter,
    cells::{Cell, Cells, WordArray},
    function::{NagaNode, SPAN, ScalarPointer},
};
use crate::shader::{Driver, Resource};

/// On a software driver, a local array of more bytes lies in [`Resource::Scratch`].
const LARGE_LOCAL: u32 = 400;

/// WGSL promises 8 KiB for all variables of a function. This leaves some for the scalars.
const LOCAL_BYTES: u64 = 7 << 10;

pub(super) struct Storages {
    /// By the memory that owns each.
    arrays: Vec<Option<WordArray>>,
    /// By memory, the byte at which it starts in the tables or in an item's scratch memory.
    starts: Vec<Option<u64>>,
    /// The bindings of the arrays that need several.
    pub(super) chunks: Vec<NagaNode>,
    tables: Option<WordArray>,
    scratch: Option<WordArray>,
    scratch_words: u64,
    ballot: Option<ScalarPointer>,
}

/// The local arrays that lie in [`Resource::Scratch`].
pub(in crate::shader) fn large_locals(kernel: &Kernel, driver: Driver) -> Vec<usize> {
    let bytes = |&memory: &usize| kernel.memories[memory].bytes;
    let is_local = |&memory: &usize| kernel.memories[memory].space == Space::Local;
    let mut locals: Vec<_> = (0..kernel.memories.len()).filter(is_local).collect();
    locals.sort_by_key(bytes);
    let mut total = 0;
    locals.retain(|memory| {
        total += u64::from(bytes(memory));
        total > LOCAL_BYTES || (driver.is_software && bytes(memory) > LARGE_LOCAL)
    });
    locals
}

impl Storages {
    pub(super) fn new(kernel: &Kernel, driver: Driver) -> Self {
        let count = kernel.memories.len();
        let (mut starts, mut scratch_words) = (vec![None; count], 0);
        for memory in large_locals(kernel, driver) {
            starts[memory] = Some(4 * scratch_words);
            scratch_words += u64::from(kernel.memories[memory].bytes.div_ceil(4));
        }
        Self {
            arrays: vec![None; count],
            starts,
            chunks: Vec::new(),
            tables: None,
            scratch: None,
            scratch_words,
            ballot: None,
        }
    }
}

impl ShaderEmitter<'_> {
    /// The array that holds `id`.
    pub(super) fn array_of(&mut self, id: MemoryId) -> WordArray {
        let owner = self.usages.owner(id);
        if let Some(array) = self.storages.arrays[owner] {
            return array;
        }
        let (memory, usage) = (&self.kernel.memories[owner], self.usages.of(id));
        let ty = if usage.is_signed { Type::I32 } else { Type::U32 };
        let cell = Cell { ty, is_atomic: usage.is_atomic, width: usage.width };
        let length = memory.bytes.div_ceil(4 * cell.width);
        let length = NonZeroU32::new(length).unwrap_or(NonZeroU32::MIN);
        let mut array = match memory.space {
            Space::View { argument, .. } => self.view_array(id, argument, cell),
            Space::Tile => WordArray::new(self.tile_array(&memory.name, cell, length), cell),
            Space::Local if self.storages.starts[owner].is_some() => self.scratch(),
            Space::Local => {
                let array = self.array_type(cell, ArraySize::Constant(length));
                WordArray::new(self.local_of(&memory.name, array), cell)
            }
            Space::Table(ref data) => {
                let all = &mut self.interface.tables;
                self.storages.starts[owner] = Some(all.len() as u64);
                all.extend_from_slice(data);
                all.resize(all.len().next_multiple_of(4), 0);
                let tables = self.storages.tables.unwrap_or_else(|| {
                    WordArray::new(self.buffer("tables", Resource::Tables, cell), cell)
                });
                *self.storages.tables.insert(tables)
            }
        };
        array.lacks_fence = usage.lacks_fence;
        *self.storages.arrays[owner].insert(array)
    }

    /// The byte at which `id`, which is no view, starts in its declared array.
    pub(super) fn start_in_array(&self, id: MemoryId) -> u32 {
        self.storages.starts[id.index()].unwrap_or(0) as u32
    }

    fn view_array(&mut self, id: MemoryId, owner: usize, cell: Cell) -> WordArray {
        let (usage, name) = (self.usages.of(id), &self.kernel.memories[self.usages.owner(id)].name);
        let (first, count) = (self.storages.chunks.len(), self.variant.views[owner].chunks);
        for chunk in 0..count {
            let resource = Resource::Storage {
                owner,
                chunk,
                is_writable: usage.is_writable,
                width: cell.width,
            };
            let pointer = self.buffer(name, resource, cell);
            if let Expression::GlobalVariable(global) = self.function.expressions[pointer] {
                let is_coherent = usage.is_synchronized && self.driver.marks_coherent;
                let decorations = &mut self.module.global_variables[global].memory_decorations;
                decorations.set(MemoryDecorations::COHERENT, is_coherent);
            }
            self.storages.chunks.push(pointer);
        }
        let cells = match count {
            1 => Cells::Together(self.storages.chunks[first]),
            _ => Cells::Chunked { first, count: count.into() },
        };
        WordArray { cells, cell, lacks_fence: false }
    }

    /// The item's part. On hardware the items of a workgroup take turns word by word, so that
    /// their accesses coalesce.
    fn scratch(&mut self) -> WordArray {
        if let Some(scratch) = self.storages.scratch {
            return scratch;
        }
        let (words, lanes) = (self.storages.scratch_words, self.variant.group_size());
        self.interface.scratch_words = words;
        let (apart, stride) = if self.driver.is_software { (words, 1) } else { (1, lanes) };
        let first = self.at_start(|this| {
            let (group, lane) = (this.group_in_dispatch(), this.lane());
            let group = this.apply_with(Op::Mul, group, words * u64::from(lanes));
            let lane = this.apply_with(Op::Mul, lane, apart);
            this.apply(Op::Add, &[group, lane])
        });
        let pointer = self.buffer("scratch", Resource::Scratch, Cell::WORD);
        let cells = Cells::Strided { pointer, first, stride };
        *self.storages.scratch.insert(WordArray { cells, cell: Cell::WORD, lacks_fence: false })
    }

    /// The word of tile memory that takes votes.
    pub(super) fn ballot(&mut self) -> ScalarPointer {
        let ballot = self.storages.ballot.unwrap_or_else(|| {
            let array = self.tile_array("ballot", Cell::ATOMIC, NonZeroU32::MIN);
            let first = self.constant(0u32);
            self.at_start(|this| this.word(array, first, 0))
        });
        *self.storages.ballot.insert(ballot)
    }

    /// Binds a storage buffer.
    pub(super) fn buffer(&mut self, name: &str, resource: Resource, cell: Cell) -> NagaNode {
        let mut access = StorageAccess::LOAD;
        access.set(StorageAccess::STORE, resource.is_writable());
        let array = self.array_type(cell, ArraySize::Dynamic);
        let global = self.bind(name, resource, AddressSpace::Storage { access }, array);
        self.node(Expression::GlobalVariable(global))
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

    fn tile_array(&mut self, name: &str, cell: Cell, length: NonZeroU32) -> NagaNode {
        // WebGPU counts each variable in steps of 16 bytes.
        let words = u64::from(length.get() * cell.width);
        self.interface.tile_bytes += (4 * words).next_multiple_of(16);
        let array = self.array_type(cell, ArraySize::Constant(length));
        let global = self.global(name, AddressSpace::WorkGroup, None, array);
        self.node(Expression::GlobalVariable(global))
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
            memory_decorations: MemoryDecorations::empty(),
        };
        self.module.global_variables.append(global, SPAN)
    }

    fn array_type(&mut self, cell: Cell, size: ArraySize) -> Handle<naga::Type> {
        let base = self.cell_type(cell);
        self.ty(TypeInner::Array { base, size, stride: 4 * cell.width })
    }
}
