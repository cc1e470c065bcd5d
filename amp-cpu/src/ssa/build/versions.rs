//! Remembers what has been loaded, so that it is not loaded again before it can have changed.

use amp_core::ir::{Kernel, MemoryId, Space, Type};
use smallvec::SmallVec;

use crate::ssa::{Access, Node, Stride};

/// Two loads with the same source give the same value.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct LoadKey {
    memory: MemoryId,
    indices: SmallVec<[(Node, Node, Stride); 2]>,
    offset: u32,
    ty: Type,
    version: u32,
}

/// Counts the writes that may have reached each memory.
pub(super) struct Versions<'a> {
    kernel: &'a Kernel,
    /// By [`Self::alias_class`].
    writes: Vec<u32>,
    /// After a barrier or a fence, an item may see what others have written.
    fences: u32,
}

impl<'a> Versions<'a> {
    pub(super) fn new(kernel: &'a Kernel) -> Self {
        Self { kernel, writes: vec![0; kernel.memories.len() + 1], fences: 0 }
    }

    /// Memories with different numbers do not overlap.
    pub(super) fn alias_class(&self, memory: usize) -> usize {
        match self.kernel.memories[memory].space {
            Space::View { .. } => self.kernel.memories.len(),
            _ => memory,
        }
    }

    pub(super) fn source(&self, access: &Access, offset: u32, ty: Type) -> LoadKey {
        let indices = access.indices.iter().map(|index| (index.node, index.bound, index.stride));
        let memory = access.memory;
        let version = self.writes[self.alias_class(memory.index())] + self.fences;
        LoadKey { memory, indices: indices.collect(), offset, ty, version }
    }

    pub(super) fn write(&mut self, memory: usize) {
        let class = self.alias_class(memory);
        self.writes[class] += 1;
    }

    pub(super) fn fence(&mut self) {
        self.fences += 1;
    }
}
