//! The programs that have been made of one closure in the source.

use std::{
    sync::{Arc, OnceLock},
    thread,
};

use amp_core::{
    device::{Program, Target},
    syntax::Define,
};

use crate::{Error, ErrorKind, Result};

/// Lowering recurses with the depth of the user's code, on whatever stack the caller has left.
const LOWERING_STACK_BYTES: usize = 256 << 20;

/// One closure in the source.
pub struct Site {
    /// That of the function around the closure.
    name: &'static str,
    /// A list that only grows, so that a launch reads it without a lock. A closure in generic code
    /// has an entry for each instantiation.
    first: OnceLock<Box<Entry>>,
}

struct Entry {
    /// Equal addresses mean equal code. Unequal ones at worst make a program twice.
    closures: Vec<Define>,
    form: Form,
    program: Result<Arc<Program>>,
    next: OnceLock<Box<Entry>>,
}

/// What a program depends on besides its closures.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Form {
    pub(super) rank: usize,
    pub(super) is_tiled: bool,
    pub(super) target: Target,
}

impl Site {
    /// With no programs yet.
    pub const fn new(name: &'static str) -> Self {
        Self { name, first: OnceLock::new() }
    }

    pub(super) fn name(&self) -> &'static str {
        self.name
    }

    #[inline]
    pub(super) fn program(&self, closures: &[Define], form: Form) -> &Result<Arc<Program>> {
        let mut link = &self.first;
        loop {
            let entry = link.get_or_init(|| {
                Box::new(Entry {
                    closures: closures.into(),
                    form,
                    program: lower(closures, form),
                    next: OnceLock::new(),
                })
            });
            if entry.form == form && entry.closures == closures {
                return &entry.program;
            }
            link = &entry.next;
        }
    }
}

#[cold]
fn lower(closures: &[Define], Form { rank, is_tiled, target }: Form) -> Result<Arc<Program>> {
    let lower = || Program::new(amp_core::lower(closures, rank, is_tiled, target)?).map(Arc::new);
    let builder = thread::Builder::new().name("amp-lower".into()).stack_size(LOWERING_STACK_BYTES);
    thread::scope(|scope| match builder.spawn_scoped(scope, lower) {
        Ok(thread) => thread.join().unwrap_or_else(|_| {
            let name = closures[0]().function.name;
            Err(Error::new(
                ErrorKind::Internal,
                format!("amp failed to compile the kernel in `{name}`"),
            ))
        }),
        Err(_) => lower(),
    })
}
