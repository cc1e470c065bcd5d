//! The arrays of words behind a kernel's memories. Each is declared at its first use.

use std::num::NonZeroU32;

use amp_core::ir::{AtomicOp, Fence, Kernel, MemoryId, Op, Space, Statement, Type};
use naga::{AddressSpace, ArraySize, Expression, Handle, StorageAccess, TypeInner};

use super::{
    Emitter,
    function::{Node, Operand, Place, SPAN, scalar},
};
use crate::shader::{Driver, Resource, Variant, analysis::address_of};

/// On a software driver, a local array of more words lies in [`Resource::Scratch`].
const LARGE_LOCAL: u32 = 100;

/// A pointer to an array of `I32` or `U32`.
#[derive(Clone, Copy)]
pub(super) struct Words {
    pointer: Node,
    ty: Type,
}

/// How a kernel uses one array.
#[derive(Clone, Copy, Default)]
struct Usage {
    read: bool,
    /// In how many statements it is written.
    writes: usize,
    atomic: bool,
    /// Whether it takes a signed minimum or maximum, which only signed atomics have.
    signed: bool,
}

pub(super) struct Storages {
    /// For each memory, the first that lies in the same array. The next two are indexed by this.
    owners: Vec<usize>,
    usages: Vec<Usage>,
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
    can_observe_order: bool,
}

impl Storages {
    pub(super) fn new(kernel: &Kernel, variant: &Variant, driver: Driver) -> Self {
        let count = kernel.memories.len();
        let is_view = |memory: usize| matches!(kernel.memories[memory].space, Space::View { .. });
        let views: Vec<_> = (0..count).filter(|&memory| is_view(memory)).collect();
        let mut owners: Vec<_> = (0..count).collect();
        for (&view, &first) in views.iter().zip(&variant.storages) {
            owners[view] = views[first];
        }

        let mut usages = vec![Usage::default(); count];
        let (mut fences, mut repeats) = (Vec::new(), false);
        kernel.walk(|statement| {
            match statement {
                Statement::Fence(fence) if !driver.has_fences => fences.push(*fence),
                Statement::Loop(_, body) => Statement::walk(body, &mut |inner| {
                    repeats |= matches!(inner, Statement::Store { address, .. } if is_view(address.memory.index()));
                }),
                _ => {}
            }
            let Some(address) = address_of(statement) else { return };
            let usage = &mut usages[owners[address.memory.index()]];
            usage.read |= !matches!(statement, Statement::Store { .. });
            usage.writes += usize::from(!matches!(statement, Statement::Load { .. }));
            if let Statement::Atomic { op, operand, .. } = statement {
                usage.atomic = true;
                usage.signed |= matches!(op, AtomicOp::Min | AtomicOp::Max) && kernel.type_of(*operand).is_signed();
            }
        });
        for (usage, memory) in usages.iter_mut().zip(&kernel.memories) {
            let fenced = fences.iter().any(|fence| match memory.space {
                Space::View { .. } => *fence != Fence::Tile,
                Space::Tile => *fence != Fence::Views,
                Space::Local | Space::Table(_) => false,
            });
            usage.atomic |= fenced && usage.writes > 0;
        }
        let can_observe_order = views
            .iter()
            .map(|&view| usages[view])
            .any(|usage| usage.writes > 1 || (usage.writes == 1 && (usage.read || repeats)));
        let mut scratch_words = 0;
        let scratch_starts = kernel.memories.iter().map(|memory| {
            (driver.is_software && memory.space == Space::Local && memory.words > LARGE_LOCAL).then(
                || {
                    scratch_words += u64::from(memory.words);
                    scratch_words - u64::from(memory.words)
                },
            )
        });
        Self {
            scratch: None,
            scratch_starts: scratch_starts.collect(),
            scratch_words,
            owners,
            usages,
            arrays: vec![None; count],
            tables: None,
            table_starts: vec![None; count],
            ballot: None,
            can_observe_order,
        }
    }

    /// For each memory, whether the kernel may change it, also through another view.
    pub(super) fn written_memories(&self) -> Vec<bool> {
        self.owners.iter().map(|&owner| self.usages[owner].writes > 0).collect()
    }

    /// Whether an item may access a word of a view both after another's write and after a barrier.
    pub(super) fn can_observe_order(&self) -> bool {
        self.can_observe_order
    }
}

impl Emitter<'_> {
    /// The array that holds `id`.
    pub(super) fn words_of(&mut self, id: MemoryId) -> Words {
        let owner = self.storages.owners[id.index()];
        if let Some(words) = self.storages.arrays[owner] {
            return words;
        }
        let (memory, usage) = (&self.kernel.memories[owner], self.storages.usages[owner]);
        let ty = if usage.signed { Type::I32 } else { Type::U32 };
        let length = NonZeroU32::new(memory.words).unwrap_or(NonZeroU32::MIN);
        let words = match memory.space {
            Space::View { argument: first, .. } => {
                let resource = Resource::Storage { first, written: usage.writes > 0 };
                self.buffer(&memory.name, resource, ty, usage.atomic)
            }
            Space::Tile => self.tile_words(&memory.name, ty, usage.atomic, length),
            Space::Local if self.storages.scratch_starts[owner].is_some() => self.scratch().0,
            Space::Local => {
                let array = self.array_type(ty, false, ArraySize::Constant(length));
                Words { pointer: self.local_of(&memory.name, array), ty }
            }
            Space::Table(_) => {
                let tables = self
                    .storages
                    .tables
                    .unwrap_or_else(|| self.buffer("tables", Resource::Tables, ty, false));
                *self.storages.tables.insert(tables)
            }
        };
        *self.storages.arrays[owner].insert(words)
    }

    /// Where the table `id`, which holds `data`, starts in its array.
    pub(super) fn table_start(&mut self, id: MemoryId, data: &[u32]) -> u32 {
        let tables = &mut self.interface.tables;
        *self.storages.table_starts[id.index()].get_or_insert_with(|| {
            tables.extend(data);
            (tables.len() - data.len()) as u32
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
            (self.buffer("scratch", Resource::Scratch, Type::U32, false), own)
        });
        *self.storages.scratch.insert(scratch)
    }

    /// The word of tile memory that takes votes.
    pub(super) fn ballot(&mut self) -> Place {
        let ballot = self.storages.ballot.unwrap_or_else(|| {
            let words = self.tile_words("ballot", Type::U32, true, NonZeroU32::MIN);
            let first = self.constant(0u32);
            self.at_start(|this| this.word(words, first, 0))
        });
        *self.storages.ballot.insert(ballot)
    }

    /// The word `offset` past `index`.
    pub(super) fn word(&mut self, words: Words, index: Operand, offset: u32) -> Place {
        let index = self.apply_with(Op::Add, index, offset.into());
        let pointer = self.node(Expression::Access { base: words.pointer, index: index.node });
        Place { pointer, ty: words.ty }
    }

    /// Binds a storage buffer.
    pub(super) fn buffer(
        &mut self,
        name: &str,
        resource: Resource,
        ty: Type,
        atomic: bool,
    ) -> Words {
        let access = match resource.is_written() {
            true => StorageAccess::LOAD | StorageAccess::STORE,
            false => StorageAccess::LOAD,
        };
        let array = self.array_type(ty, atomic, ArraySize::Dynamic);
        let global = self.bind(name, resource, AddressSpace::Storage { access }, array);
        Words { pointer: self.node(Expression::GlobalVariable(global)), ty }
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

    fn tile_words(&mut self, name: &str, ty: Type, atomic: bool, length: NonZeroU32) -> Words {
        // WebGPU counts each variable in steps of 16 bytes.
        self.interface.tile_bytes += (4 * u64::from(length.get())).next_multiple_of(16);
        let array = self.array_type(ty, atomic, ArraySize::Constant(length));
        let global = self.global(name, AddressSpace::WorkGroup, None, array);
        Words { pointer: self.node(Expression::GlobalVariable(global)), ty }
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

    fn array_type(&mut self, ty: Type, atomic: bool, size: ArraySize) -> Handle<naga::Type> {
        let base = match atomic {
            true => self.ty(TypeInner::Atomic(scalar(ty))),
            false => self.scalar_type(ty),
        };
        self.ty(TypeInner::Array { base, size, stride: 4 })
    }
}
