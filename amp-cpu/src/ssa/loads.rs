//! Remembers what has been loaded, so that it is not loaded again before it can have changed.

use amp_core::ir::{Kernel, MemoryId, Space, Statement, Type};
use smallvec::SmallVec;

use super::{Access, Node, Stride};

/// Two loads with the same source give the same value.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Source {
    memory: MemoryId,
    indices: SmallVec<[(Node, Node, Stride); 2]>,
    word: u32,
    ty: Type,
    version: u32,
}

/// Counts the writes that may have reached each memory.
#[derive(Clone)]
pub(super) struct Versions<'a> {
    kernel: &'a Kernel,
    by_memory: Vec<u32>,
}

impl<'a> Versions<'a> {
    pub(super) fn new(kernel: &'a Kernel) -> Self {
        Self { kernel, by_memory: vec![0; kernel.memories.len()] }
    }

    pub(super) fn of(&self, memory: MemoryId) -> u32 {
        self.by_memory[memory.index()]
    }

    pub(super) fn source(&self, access: &Access, word: u32, ty: Type) -> Source {
        let indices = access.indices.iter().map(|index| (index.node, index.bound, index.stride));
        let memory = access.memory;
        Source { memory, indices: indices.collect(), word, ty, version: self.of(memory) }
    }

    /// Notes what `statement` itself may change, or let this item see of other items' writes.
    pub(super) fn pass(&mut self, statement: &Statement) {
        let written = match statement {
            Statement::Store { address, .. } | Statement::Atomic { address, .. } => {
                Some(address.memory.index())
            }
            Statement::Barrier(..) | Statement::Fence(_) => None,
            _ => return,
        };
        let is_view =
            |memory: usize| matches!(self.kernel.memories[memory].space, Space::View { .. });
        for (memory, version) in self.by_memory.iter_mut().enumerate() {
            let may_change = written
                .is_none_or(|written| written == memory || is_view(written) && is_view(memory));
            *version += u32::from(may_change);
        }
    }
}
