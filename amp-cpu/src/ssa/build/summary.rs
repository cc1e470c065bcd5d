//! What each `if`, block and loop contains. One pass finds that for all, so that no level of
//! nesting has to read the levels below it again.

use amp_core::{
    ir::{Kernel, Label, Statement},
    stack,
};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Summary {
    /// How many statements are nested in it.
    pub(super) size: usize,
    pub(super) has_loop: bool,
    /// Whether it has a barrier or a fence.
    pub(super) has_fence: bool,
    /// The variables that it assigns and does not declare, in order.
    pub(super) variables: Vec<usize>,
    /// The memories that it writes, in order.
    pub(super) memories: Vec<usize>,
}

pub(super) struct Summaries {
    by_statement: FxHashMap<*const Statement, Summary>,
    /// By label.
    breaks: Vec<usize>,
    /// How many statements the kernel has.
    pub(super) size: usize,
}

impl Summaries {
    pub(super) fn new(kernel: &Kernel) -> Self {
        let mut this =
            Self { by_statement: FxHashMap::default(), breaks: vec![0; kernel.labels], size: 0 };
        this.size = this.summarise(&mut kernel.body.iter()).size;
        this
    }

    pub(super) fn of(&self, statement: &Statement) -> &Summary {
        &self.by_statement[&(statement as _)]
    }

    pub(super) fn breaks_to(&self, label: Label) -> usize {
        self.breaks[label.index()]
    }

    fn summarise(&mut self, statements: &mut dyn Iterator<Item = &Statement>) -> Summary {
        let (mut all, mut declared) = (Summary::default(), Vec::new());
        for statement in statements {
            all.size += 1;
            match statement {
                Statement::Declare(variable, _) => declared.push(variable.index()),
                Statement::Assign(variable, _) => all.variables.push(variable.index()),
                Statement::Store { address, .. } | Statement::Atomic { address, .. } => {
                    all.memories.push(address.memory.index());
                }
                Statement::Barrier(..) | Statement::Fence(_) => all.has_fence = true,
                Statement::Break(label) => self.breaks[label.index()] += 1,
                Statement::If { .. } | Statement::Block(..) | Statement::Loop(..) => {
                    let mut nested = statement.bodies().flat_map(|body| body.iter());
                    let inner = stack::ensure(|| self.summarise(&mut nested));
                    all.size += inner.size;
                    all.has_loop |= inner.has_loop || matches!(statement, Statement::Loop(..));
                    all.has_fence |= inner.has_fence;
                    all.variables.extend(&inner.variables);
                    all.memories.extend(&inner.memories);
                    self.by_statement.insert(statement, inner);
                }
                _ => {}
            }
        }
        for set in [&mut all.variables, &mut all.memories, &mut declared] {
            set.sort_unstable();
            set.dedup();
        }
        all.variables.retain(|variable| declared.binary_search(variable).is_err());
        all
    }
}
