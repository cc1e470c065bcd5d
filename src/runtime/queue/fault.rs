//! Carries the faults of launches that have already returned to the calls that wait for them.
//!
//! A fault goes to the [`Faults`] of its queue and of each storage that the launch writes, and on
//! to whatever later commands compute from those. It belongs to the thread that launched, so no other
//! thread's wait can take it away. Once that thread has been told, nobody is. Until then, so are the
//! first other thread that waits for the queue, and the first that waits for the data.

use std::{
    collections::HashSet,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use crate::{
    Error, Result,
    runtime::sync::{self, Mutex, lock},
};

/// A storage with this many unseen faults of one thread has no use for more of them.
const ENOUGH: usize = 16;

/// The most that a queue or a storage keeps. Beyond that, each takes the place of the last.
const MAX_FAULTS: usize = 1024;

/// Orders the commands of all devices. The default comes before them all.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket(u64);

static LAST_TICKET: AtomicU64 = AtomicU64::new(0);

impl Ticket {
    pub(super) fn next() -> Self {
        Self(LAST_TICKET.fetch_add(1, Relaxed) + 1)
    }

    /// That of the latest command.
    pub(crate) fn now() -> Self {
        Self(LAST_TICKET.load(Relaxed))
    }
}

/// A thread that launches or waits. Unlike its id, this tells when it has ended.
#[derive(Clone, Default)]
pub(crate) struct Caller(Weak<()>);

impl Caller {
    pub(crate) fn current() -> Self {
        sync::thread_local!(static ALIVE: Arc<()> = Arc::new(()));
        Self(ALIVE.try_with(Arc::downgrade).unwrap_or_default())
    }

    fn has_ended(&self) -> bool {
        self.0.strong_count() == 0
    }
}

impl PartialEq for Caller {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }
}

/// What a call waits for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Awaited {
    #[default]
    Queue,
    Data,
    /// Data, in its last handle's destructor, which can only panic.
    WriteBack,
}

pub(super) struct Fault {
    error: Error,
    ticket: Ticket,
    /// The loss of a device has none, and is over when anyone has been told.
    launcher: Option<Caller>,
    told: Mutex<Told>,
}

#[derive(Default)]
struct Told {
    launcher: bool,
    /// Another thread, which waited for the data.
    reader: bool,
    /// Another thread, which waited for the queue.
    bystander: Option<Caller>,
}

impl Fault {
    pub(super) fn new(error: Error, ticket: Ticket, launcher: Option<Caller>) -> Arc<Self> {
        Arc::new(Self { error, ticket, launcher, told: Mutex::default() })
    }

    /// Whether anyone has been told.
    pub(super) fn is_seen(&self) -> bool {
        let told = lock(&self.told);
        told.launcher || told.reader || told.bystander.is_some()
    }

    /// Whether nobody is left to tell.
    fn is_over(&self) -> bool {
        let told = lock(&self.told);
        told.launcher || (told.reader && self.launcher.as_ref().is_some_and(Caller::has_ended))
    }

    /// Whether `caller` is to be told now.
    pub(super) fn tell(&self, caller: &Caller, awaited: Awaited) -> bool {
        let mut told = lock(&self.told);
        if told.launcher || (told.reader && awaited == Awaited::WriteBack) {
            return false;
        }
        if self.launcher.as_ref().is_none_or(|launcher| launcher == caller) {
            told.launcher = true;
            return true;
        }
        match awaited {
            _ if told.reader => false,
            Awaited::Queue if told.bystander.is_some() => false,
            Awaited::Queue => {
                told.bystander = Some(caller.clone());
                true
            }
            Awaited::Data | Awaited::WriteBack => {
                told.reader = true;
                told.bystander.as_ref() != Some(caller)
            }
        }
    }
}

impl Drop for Fault {
    fn drop(&mut self) {
        if !self.is_seen() {
            log::error!("nothing waited for a launch that failed: {}", self.error);
        }
    }
}

/// A fault that a launch on the host has returned. If the program drops that error unread, the next
/// wait gives it again, as that of a launch on a GPU would.
pub(crate) struct ReturnedFault {
    error: Error,
    launcher: Caller,
    is_ignored: Arc<AtomicBool>,
}

impl ReturnedFault {
    /// Also gives the error for the launch to return.
    pub(crate) fn new(error: Error) -> (Arc<Self>, Error) {
        let is_ignored = Arc::default();
        let returned = error.watched(Arc::clone(&is_ignored));
        (Arc::new(Self { error, launcher: Caller::current(), is_ignored }), returned)
    }
}

/// The faults behind a queue's or a storage's results.
#[derive(Default)]
pub(crate) struct Faults(Mutex<FaultList>);

#[derive(Default)]
struct FaultList {
    faults: Vec<Arc<Fault>>,
    /// The storages that it has spoilt keep it alive.
    returned: Weak<ReturnedFault>,
}

impl Faults {
    /// Fails with the first fault, of the commands up to `ticket`, that `caller` is to be told. That
    /// speaks for them all, so that the next call starts afresh.
    pub(crate) fn report(&self, ticket: Ticket, caller: &Caller, awaited: Awaited) -> Result<()> {
        let mut pending = lock(&self.0);
        let due = pending.faults.iter().filter(|fault| fault.ticket <= ticket);
        let told: Vec<_> = due.filter(|fault| fault.tell(caller, awaited)).cloned().collect();
        pending.prune();
        let Some(first) = told.iter().min_by_key(|fault| fault.ticket) else {
            let returned = pending.returned.upgrade().filter(|fault| match awaited {
                Awaited::Queue => fault.launcher == *caller,
                Awaited::Data => true,
                // The program may only have asked `is_err()`, and must not panic for that.
                Awaited::WriteBack => false,
            });
            let ignored = returned.filter(|fault| fault.is_ignored.swap(false, Relaxed));
            return ignored.map_or(Ok(()), |fault| Err(fault.error.clone()));
        };
        Err(match told.len() {
            1 => first.error.clone(),
            _ => Error::new(
                first.error.kind(),
                format!("{}; later launches failed too", first.error),
            ),
        })
    }

    /// [`Faults::report`] for this thread, which has waited for all commands on the data.
    pub(crate) fn report_data(&self) -> Result<()> {
        if lock(&self.0).is_empty() {
            return Ok(());
        }
        self.report(Ticket::now(), &Caller::current(), Awaited::Data)
    }

    pub(crate) fn set_returned(&self, fault: Option<&Arc<ReturnedFault>>) {
        lock(&self.0).returned = fault.map_or_else(Weak::new, Arc::downgrade);
    }

    pub(super) fn add(&self, fault: &Arc<Fault>) {
        let mut pending = lock(&self.0);
        if pending.faults.iter().any(|held| Arc::ptr_eq(held, fault)) {
            return;
        }
        if pending.faults.len() == pending.faults.capacity() {
            pending.prune();
        }
        pending.faults.truncate(MAX_FAULTS - 1);
        pending.faults.push(Arc::clone(fault));
    }

    pub(super) fn has_enough(&self, launcher: &Caller) -> bool {
        let pending = lock(&self.0);
        let own = pending.faults.iter().filter(|fault| fault.launcher.as_ref() == Some(launcher));
        own.filter(|fault| !fault.is_seen()).nth(ENOUGH - 1).is_some()
    }

    /// Those that someone may still be told.
    pub(super) fn pending(&self) -> Vec<Arc<Fault>> {
        let mut pending = lock(&self.0);
        pending.prune();
        pending.faults.clone()
    }
}

impl FaultList {
    fn is_empty(&self) -> bool {
        self.faults.is_empty() && self.returned.strong_count() == 0
    }

    fn prune(&mut self) {
        // Of the faults that only their launcher has yet to hear of, its first speaks for all.
        let mut launchers = None;
        self.faults.retain(|fault| {
            let launcher = fault.launcher.as_ref().map(|launcher| launcher.0.as_ptr());
            !fault.is_over()
                && (!lock(&fault.told).reader
                    || launchers.get_or_insert_with(HashSet::new).insert(launcher))
        });
    }
}
