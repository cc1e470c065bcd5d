//! The programs that have been made of one closure in the source.

use std::{
    collections::HashMap,
    panic,
    sync::{Arc, Mutex, OnceLock},
};

use amp_core::{
    device::{Program, Target},
    front::{self, Define, Domain},
    ir::MemoryId,
};

use super::support::impls;
use crate::{Error, ErrorKind, Result, runtime::sync::lock};

/// So many programs are found without a lock.
const FIRST_PROGRAMS: usize = 8;

/// So many more are kept. Only closures that capture ever new closures need that many.
const MAX_LATER_PROGRAMS: usize = 256;

/// One closure in the source. In generic code, it has a program for each instantiation.
pub struct Site {
    /// That of the function around the closure.
    name: &'static str,
    first: [OnceLock<Box<Cached>>; FIRST_PROGRAMS],
    later: Mutex<Option<HashMap<Key, Result<Lowered>>>>,
}

/// What a program depends on. Equal addresses mean equal code, and unequal ones at worst make a
/// program twice.
type Key = (Vec<Define>, Domain, Target);

type Cached = (Key, Result<Lowered>);

#[derive(Clone)]
pub(super) struct Lowered {
    pub(super) program: Arc<Program>,
    /// The memories that the kernel's Rust uses as slices.
    pub(super) borrowed: Arc<[MemoryId]>,
}

impl Site {
    /// With no programs yet.
    pub const fn new(name: &'static str) -> Self {
        Self { name, first: [const { OnceLock::new() }; FIRST_PROGRAMS], later: Mutex::new(None) }
    }

    pub(super) fn name(&self) -> &'static str {
        self.name
    }

    /// What `take` gives of the kernel of `closures`.
    #[inline]
    pub(super) fn lowered<T>(
        &self,
        closures: &[Define],
        domain: Domain,
        target: Target,
        take: fn(&Lowered) -> T,
    ) -> Result<T> {
        let (key, lower) =
            (|| (closures.to_vec(), domain, target), || self.lower(closures, domain, target));
        for entry in &self.first {
            let (own, lowered) = &**entry.get_or_init(|| Box::new((key(), lower())));
            if (&own.0[..], own.1, own.2) == (closures, domain, target) {
                return lowered.as_ref().map(take).map_err(Error::clone);
            }
        }
        let known = lock(&self.later).as_ref().and_then(|later| later.get(&key()).cloned());
        let lowered = known.unwrap_or_else(|| {
            let (lowered, mut later) = (lower(), lock(&self.later));
            let later = later.get_or_insert_default();
            if later.len() == MAX_LATER_PROGRAMS {
                later.clear();
            }
            later.entry(key()).or_insert(lowered).clone()
        });
        lowered.map(|lowered| take(&lowered))
    }

    #[cold]
    fn lower(&self, closures: &[Define], domain: Domain, target: Target) -> Result<Lowered> {
        let _float_mode = amp_cpu::RustFloatMode::enter();
        let lower = || {
            let (kernel, borrowed) = front::lower(closures, domain, target, impls::record_all)?;
            Ok(Lowered { program: Arc::new(Program::new(kernel)?), borrowed: borrowed.into() })
        };
        // The user's `Default` and comparisons run in it.
        panic::catch_unwind(lower).unwrap_or_else(|_| {
            Err(Error::new(
                ErrorKind::Internal,
                format!("amp failed to compile the kernel in `{}`", self.name),
            ))
        })
    }
}
