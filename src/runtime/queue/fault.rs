//! Carries the faults of launches that have already returned to the calls that wait for them.
//!
//! A fault goes to the [`Faults`] of its queue and of each storage that the launch writes, and on
//! to whatever later commands compute from those. The first call that waits for any of them reports
//! it, and no other does.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, AtomicU64, Ordering},
};

use crate::{Error, Result, runtime::sync::lock};

/// A storage with this many unseen faults has no use for more.
const ENOUGH: usize = 16;

/// Orders the commands of all devices. The default comes before them all.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket(u64);

static LAST_TICKET: AtomicU64 = AtomicU64::new(0);

impl Ticket {
    pub(super) fn next() -> Self {
        Self(LAST_TICKET.fetch_add(1, Ordering::Relaxed) + 1)
    }

    /// That of the latest command.
    pub(crate) fn now() -> Self {
        Self(LAST_TICKET.load(Ordering::Relaxed))
    }
}

pub(super) struct Fault {
    error: Error,
    ticket: Ticket,
    seen: AtomicBool,
}

impl Fault {
    pub(super) fn new(error: Error, ticket: Ticket) -> Arc<Self> {
        Arc::new(Self { error, ticket, seen: AtomicBool::new(false) })
    }

    pub(super) fn is_seen(&self) -> bool {
        self.seen.load(Ordering::Relaxed)
    }

    /// Whether this is the first time.
    pub(super) fn see(&self) -> bool {
        !self.seen.swap(true, Ordering::Relaxed)
    }
}

impl Drop for Fault {
    fn drop(&mut self) {
        if !self.is_seen() {
            log::error!("nothing waited for a launch that failed: {}", self.error);
        }
    }
}

/// The faults behind a queue's or a storage's results.
#[derive(Default)]
pub(crate) struct Faults(Mutex<Vec<Arc<Fault>>>);

impl Faults {
    /// Fails with the first unseen fault of the commands up to `ticket`. That speaks for them all,
    /// so that the next call starts afresh.
    pub(crate) fn report(&self, ticket: Ticket) -> Result<()> {
        let mut faults = lock(&self.0);
        let due = faults.extract_if(.., |fault| fault.ticket <= ticket);
        let unseen: Vec<_> = due.filter(|fault| fault.see()).collect();
        let Some(first) = unseen.iter().min_by_key(|fault| fault.ticket) else {
            return Ok(());
        };
        Err(match unseen.len() {
            1 => first.error.clone(),
            _ => Error::new(
                first.error.kind(),
                format!("{}; later launches failed too", first.error),
            ),
        })
    }

    pub(super) fn add(&self, fault: &Arc<Fault>) {
        let mut faults = lock(&self.0);
        if faults.len() == faults.capacity() {
            faults.retain(|fault| !fault.is_seen());
        }
        if !faults.iter().rev().take(ENOUGH).any(|held| Arc::ptr_eq(held, fault)) {
            faults.push(Arc::clone(fault));
        }
    }

    pub(super) fn has_enough(&self) -> bool {
        self.unseen().len() >= ENOUGH
    }

    pub(super) fn unseen(&self) -> Vec<Arc<Fault>> {
        let mut faults = lock(&self.0);
        faults.retain(|fault| !fault.is_seen());
        faults.clone()
    }
}
