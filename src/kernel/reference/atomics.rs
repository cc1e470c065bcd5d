//! What each atomic in the source works on. An atomic is a plain method, so only its kernel can tell.

use std::{collections::BTreeSet, sync::Mutex};

use amp_core::ir::{Kernel, Location, Statement};

use crate::runtime::sync::lock;

pub(super) struct AtomicNames(Vec<(Location, &'static str)>);

impl AtomicNames {
    pub(super) fn new(kernel: &Kernel) -> Self {
        let mut names = Vec::new();
        kernel.walk(|statement| {
            if let Statement::Atomic { address, .. } = statement {
                let name = intern(&kernel.memories[address.memory.index()].name);
                names.push((kernel.sites[address.site.index()].location, name));
            }
        });
        Self(names)
    }

    pub(super) fn get(&self, location: Location) -> Option<&'static str> {
        self.0.iter().find(|(own, _)| *own == location).map(|&(_, name)| name)
    }
}

/// Names come from the source, so there are only so many.
fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = lock(&NAMES);
    let name = names.get(name).copied().unwrap_or_else(|| String::leak(name.into()));
    names.insert(name);
    name
}
