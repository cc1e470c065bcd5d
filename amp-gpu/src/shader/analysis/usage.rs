//! How a kernel uses the arrays that its memories lie in.

use std::collections::BTreeSet;

use amp_core::ir::{Address, AtomicOp, Fence, Field, Kernel, MemoryId, Space, Statement};

use crate::shader::{Driver, ShaderVariant, alignment_of};

/// How a kernel uses one array.
#[derive(Clone, Copy, Default)]
pub(in crate::shader) struct Usage {
    is_read: bool,
    /// In how many statements it is written. One in a loop counts twice.
    writes: usize,
    pub(in crate::shader) is_writable: bool,
    pub(in crate::shader) is_atomic: bool,
    /// Whether it takes a signed minimum or maximum, which only signed atomics have.
    pub(in crate::shader) is_signed: bool,
    /// Whether a fence must order its accesses, in a language that has none.
    pub(in crate::shader) lacks_fence: bool,
    /// Whether an item may rely on a barrier or a fence to see another's write.
    pub(in crate::shader) is_synchronized: bool,
    /// It can be an array of vectors of this many words.
    pub(in crate::shader) width: u32,
}

pub(in crate::shader) struct Usages {
    /// For each memory, the first that lies in the same array.
    owners: Vec<usize>,
    /// By owner.
    usages: Vec<Usage>,
    views_are_aligned: bool,
    /// Whether any view [is synchronized](Usage::is_synchronized).
    pub(in crate::shader) synchronizes_views: bool,
}

impl Usages {
    pub(in crate::shader) fn new(kernel: &Kernel, variant: &ShaderVariant, driver: Driver) -> Self {
        let count = kernel.memories.len();
        let is_view = |&memory: &usize| matches!(kernel.memories[memory].space, Space::View { .. });
        let views: Vec<_> = (0..count).filter(is_view).collect();
        let mut this = Self {
            owners: (0..count).collect(),
            usages: vec![Usage { width: 4, ..Usage::default() }; count],
            views_are_aligned: variant.is_aligned,
            synchronizes_views: false,
        };
        for (&view, binding) in views.iter().zip(&variant.views) {
            this.owners[view] = views[binding.owner as usize];
            this.usages[this.owners[view]].is_writable |= binding.is_writable;
        }
        let (mut fences, mut barriers) = (Vec::new(), Vec::new());
        kernel.walk(|statement| match statement {
            Statement::Fence(fence) => fences.push(*fence),
            Statement::Barrier(fence, _) => barriers.push(*fence),
            Statement::Loop(_, body) => {
                Statement::walk(body, &mut |inner| this.note(kernel, inner))
            }
            _ => this.note(kernel, statement),
        });
        for (usage, memory) in this.usages.iter_mut().zip(&kernel.memories) {
            let other = match memory.space {
                Space::View { .. } => Fence::Tile,
                Space::Tile => Fence::Views,
                Space::Local | Space::Table(_) => {
                    (usage.width, usage.is_atomic) = (1, false);
                    continue;
                }
            };
            let orders = |fences: &[Fence]| fences.iter().any(|&fence| fence != other);
            usage.is_synchronized = usage.writes + usize::from(usage.is_read) > 1
                && (orders(&fences) || orders(&barriers));
            usage.lacks_fence = !driver.has_fences && usage.writes > 0 && orders(&fences);
            usage.is_atomic |= usage.lacks_fence;
            if usage.is_atomic {
                usage.width = 1;
            }
        }
        this.synchronizes_views = views.iter().any(|&view| this.usages[view].is_synchronized);
        this
    }

    fn note(&mut self, kernel: &Kernel, statement: &Statement) {
        let Some(address) = statement.address() else { return };
        let whole_bytes = match statement {
            Statement::Load { fields, .. } if !fields.is_empty() => {
                self.alignment(kernel, address, fields).max(4)
            }
            // A store to a part of a word or a vector may write the rest too.
            Statement::Store { fields, .. } if !fields.is_empty() => {
                self.alignment(kernel, address, fields).min(alignment_of_runs(fields))
            }
            Statement::Atomic { .. } => 0,
            _ => return,
        };
        let usage = &mut self.usages[self.owners[address.memory.index()]];
        usage.is_read |= !matches!(statement, Statement::Store { .. });
        usage.writes += usize::from(!matches!(statement, Statement::Load { .. }));
        usage.is_writable |= usage.writes > 0;
        usage.width = usage.width.min(whole_bytes / 4);
        usage.is_atomic |= whole_bytes < 4;
        if let Statement::Atomic { op: AtomicOp::Min | AtomicOp::Max, operand, .. } = statement {
            usage.is_signed |= kernel.type_of(*operand).is_signed();
        }
    }

    /// A power of two that divides `address`, where `fields` lie.
    pub(in crate::shader) fn alignment(
        &self,
        kernel: &Kernel,
        address: &Address,
        fields: &[Field],
    ) -> u32 {
        let memory = &kernel.memories[address.memory.index()];
        let first = match memory.space {
            Space::View { .. } if self.views_are_aligned => memory.bytes,
            Space::View { .. } => 1,
            _ => 0,
        };
        let steps = address.subscripts.iter().fold(first, |steps, each| steps | each.stride);
        fields.iter().map(|field| field.ty.alignment()).fold(alignment_of(steps), u32::max)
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

/// A power of two that divides both ends of each run of neighbouring fields.
fn alignment_of_runs(fields: &[Field]) -> u32 {
    let starts = BTreeSet::from_iter(fields.iter().map(|field| field.offset));
    let ends = BTreeSet::from_iter(fields.iter().map(|field| field.offset + field.ty.bytes()));
    alignment_of(starts.symmetric_difference(&ends).fold(0, |all, end| all | end))
}
