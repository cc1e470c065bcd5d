use std::{any::Any, borrow::Cow, sync::OnceLock};

use crate::{
    Result, analysis,
    ir::{Kernel, Report, Space, Statement, Type},
    legalize,
};

/// The kind of back end that a kernel is lowered for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// `cpu` and `ref`.
    Host,
    /// A [`Device`](super::Device).
    Gpu,
}

impl Target {
    /// What `usize` is there.
    pub fn usize(self) -> Type {
        match self {
            Self::Host if usize::BITS == 64 => Type::U64,
            _ => Type::U32,
        }
    }
}

/// A kernel for one [`Target`], with what that back end has compiled from it.
pub struct Program {
    kernel: Kernel,
    written_views: Vec<bool>,
    prints: bool,
    longest_run: Option<u64>,
    compiled: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Program {
    /// Checks the rules that hold on every device, and splits the 128-bit integers, which none has.
    pub fn new(mut kernel: Kernel) -> Result<Self> {
        kernel.assert_valid("the front end");
        legalize::check_size(&kernel, legalize::Support::FULL)?;
        analysis::check_barriers(&kernel)?;
        if let Cow::Owned(split) = legalize::wide(&kernel, 128) {
            kernel = split;
        }
        let written_views = (kernel.memories.iter().zip(kernel.written_memories()))
            .filter(|(memory, _)| matches!(memory.space, Space::View { .. }))
            .map(|(_, written)| written)
            .collect();
        let prints = kernel.sites.iter().any(|site| matches!(site.report, Report::Print(_)));
        let mut longest_run = Some(0);
        kernel.walk(|statement| {
            let is_loop = matches!(statement, Statement::Loop(..));
            longest_run = longest_run.filter(|_| !is_loop).map(|count| count + 1);
        });
        Ok(Self { kernel, written_views, prints, longest_run, compiled: OnceLock::new() })
    }

    /// The kernel.
    pub fn kernel(&self) -> &Kernel {
        &self.kernel
    }

    /// For each view argument, whether the kernel may write to it.
    pub fn written_views(&self) -> &[bool] {
        &self.written_views
    }

    /// Whether the kernel may print.
    pub fn prints(&self) -> bool {
        self.prints
    }

    /// The most statements that one work-item can run, unless the kernel has a loop.
    pub fn longest_run(&self) -> Option<u64> {
        self.longest_run
    }

    /// The back end's cache for this program, which `create` makes at the first call.
    pub fn compiled<T: Any + Send + Sync>(&self, create: impl FnOnce() -> T) -> &T {
        let cache = self.compiled.get_or_init(|| Box::new(create()));
        cache.downcast_ref().expect("a program belongs to one back end")
    }
}
