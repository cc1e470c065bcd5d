//! The labels that each body breaks out to.

use std::rc::Rc;

use amp_core::stack;
use rustc_hash::FxHashMap;

use crate::ssa::{Body, End, Label, ROOT};

pub(super) struct Exits {
    /// Whether a failure is a break to the root.
    failure_breaks: bool,
    known: FxHashMap<*const Body, Rc<[Label]>>,
}

impl Exits {
    pub(super) fn new(failure_breaks: bool) -> Self {
        Self { failure_breaks, known: FxHashMap::default() }
    }

    /// The labels outside `body` that some path through it breaks to. Each body is read once.
    pub(super) fn of(&mut self, body: &Body) -> Rc<[Label]> {
        if let Some(known) = self.known.get(&(body as _)) {
            return known.clone();
        }
        let mut labels = match body.end {
            End::Break(label, _) => vec![label],
            End::Fail(_) if self.failure_breaks => vec![ROOT],
            _ => Vec::new(),
        };
        for inst in &body.insts {
            for inner in inst.bodies() {
                let inner = stack::ensure(|| self.of(inner));
                labels.extend(inner.iter().filter(|&&label| Some(label) != inst.label()));
            }
        }
        labels.sort_unstable();
        labels.dedup();
        self.known.entry(body).or_insert(labels.into()).clone()
    }
}
