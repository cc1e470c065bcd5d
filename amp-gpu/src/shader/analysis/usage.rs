//! How a kernel uses the arrays that its memories lie in.

use std::collections::BTreeSet;

use amp_core::ir::{Address, AtomicOp, Fence, Kernel, MemoryId, Space, Statement};

use super::address_of;
use crate::shader::{Driver, Variant};

/// The words of the widest vector that elements of `words` words divide into: 1, 2 or 4.
pub(crate) fn vector_width(words: u32) -> u32 {
    1 << words.trailing_zeros().min(2)
}

/// How a kernel uses one array.
#[derive(Clone, Copy)]
pub(in crate::shader) struct Usage {
    read: bool,
    /// In how many statements it is written. One in a loop counts twice.
    writes: usize,
    pub(in crate::shader) atomic: bool,
    /// Whether it takes a signed minimum or maximum, which only signed atomics have.
    pub(in crate::shader) signed: bool,
    /// It can be an array of vectors of this many words.
    pub(in crate::shader) width: u32,
}

impl Usage {
    pub(in crate::shader) fn is_written(self) -> bool {
        self.writes > 0
    }
}

pub(in crate::shader) struct Usages {
    /// For each memory, the first that lies in the same array.
    owners: Vec<usize>,
    /// By owner.
    usages: Vec<Usage>,
    /// Whether an item may access a word of a view both after another's write and after a barrier.
    pub(in crate::shader) can_observe_order: bool,
}

impl Usages {
    pub(in crate::shader) fn new(kernel: &Kernel, variant: &Variant, driver: Driver) -> Self {
        let count = kernel.memories.len();
        let is_view = |&memory: &usize| matches!(kernel.memories[memory].space, Space::View { .. });
        let views: Vec<_> = (0..count).filter(is_view).collect();
        let mut owners: Vec<_> = (0..count).collect();
        for (&view, &first) in views.iter().zip(&variant.storages) {
            owners[view] = views[first];
        }
        let unused = Usage { read: false, writes: 0, atomic: false, signed: false, width: 4 };
        let mut this = Self { owners, usages: vec![unused; count], can_observe_order: false };
        let mut fences = Vec::new();
        kernel.walk(|statement| match statement {
            Statement::Fence(fence) if !driver.has_fences => fences.push(*fence),
            Statement::Loop(_, body) => {
                Statement::walk(body, &mut |inner| this.note(kernel, inner))
            }
            _ => this.note(kernel, statement),
        });
        for (usage, memory) in this.usages.iter_mut().zip(&kernel.memories) {
            let (unfenced, has_vectors) = match memory.space {
                Space::View { .. } => (Fence::Tile, variant.aligned),
                Space::Tile => (Fence::Views, true),
                Space::Local | Space::Table(_) => {
                    usage.width = 1;
                    continue;
                }
            };
            // Where the language has no fence, the accesses are atomic instead.
            usage.atomic |= usage.is_written() && fences.iter().any(|&fence| fence != unfenced);
            if usage.atomic || !has_vectors {
                usage.width = 1;
            }
        }
        let mut of_views = views.iter().map(|&view| this.usages[view]);
        this.can_observe_order = of_views.any(|usage| usage.writes + usize::from(usage.read) > 1);
        this
    }

    fn note(&mut self, kernel: &Kernel, statement: &Statement) {
        let Some(address) = address_of(statement) else { return };
        let usage = &mut self.usages[self.owners[address.memory.index()]];
        usage.read |= !matches!(statement, Statement::Store { .. });
        usage.writes += usize::from(!matches!(statement, Statement::Load { .. }));
        usage.width = usage.width.min(width_of(kernel, statement, address));
        if let Statement::Atomic { op, operand, .. } = statement {
            usage.atomic = true;
            usage.signed |=
                matches!(op, AtomicOp::Min | AtomicOp::Max) && kernel.type_of(*operand).is_signed();
        }
    }

    /// The first memory that lies in the same array as `memory`.
    pub(in crate::shader) fn owner(&self, memory: MemoryId) -> usize {
        self.owners[memory.index()]
    }

    /// That of the array which holds `memory`.
    pub(in crate::shader) fn of(&self, memory: MemoryId) -> Usage {
        self.usages[self.owner(memory)]
    }
}

/// The widest vector that an access allows. A store must fill its vectors, since one to a part may
/// write the rest too.
fn width_of(kernel: &Kernel, statement: &Statement, address: &Address) -> u32 {
    let strides = address.subscripts.iter().map(|subscript| subscript.stride / 4);
    let all_sizes = strides.fold(kernel.memories[address.memory.index()].bytes / 4, |a, b| a | b);
    let Statement::Store { fields, .. } = statement else { return vector_width(all_sizes) };
    let words: BTreeSet<_> = fields
        .iter()
        .flat_map(|field| field.offset / 4..field.offset / 4 + field.ty.words())
        .collect();
    let starts = words.iter().copied().filter(|&word| !words.contains(&word.wrapping_sub(1)));
    let ends = words.iter().map(|word| word + 1).filter(|word| !words.contains(word));
    vector_width(starts.chain(ends).fold(all_sizes, |a, b| a | b))
}
