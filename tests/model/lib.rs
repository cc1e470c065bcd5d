//! Runs the runtime's own source under loom, which tries each order of its threads' steps. A lost
//! wake-up shows as a deadlock. `runtime` has stand-ins for the rest of the crate.
#![cfg(test)]

#[allow(dead_code, reason = "the checks use only a part of each file")]
mod runtime;

use amp_core::{Error, ErrorKind, Result};

#[derive(Clone)]
struct AcceleratorView;

/// `LOOM_MAX_PREEMPTIONS` overrides the bound.
fn check(test: fn()) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound.get_or_insert(3);
    model.check(test);
}
