//! Launches that take turns at storages.

#[path = "../../../src/runtime/storage/locks.rs"]
mod locks;

use std::{iter::empty, ops::Range, sync::Arc};

use locks::{Claims, Locks, StorageUse};
use loom::{cell::UnsafeCell, sync::mpsc, thread};

use super::{
    queue::DeviceContext,
    sync::{Condvar, Mutex},
};
use crate::check;
use Access::{Read, Write};

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    Write,
}

impl Access {
    fn conflicts_with(self, other: Self) -> bool {
        self == Write || other == Write
    }
}

#[derive(Default)]
struct StorageState {
    claims: Claims,
    replicas: Vec<()>,
}

impl StorageState {
    fn contexts_with_text(&self) -> impl Iterator<Item = Arc<DeviceContext>> {
        empty()
    }
}

#[derive(Default)]
struct Storage {
    state: Mutex<StorageState>,
    claim_ended: Condvar,
    /// Loom fails a run in which two threads use one without an order.
    memory: [UnsafeCell<u8>; 2],
}

impl Storage {
    fn touch(&self, span: Range<usize>, access: Access) {
        for byte in &self.memory[span] {
            match access {
                Read => byte.with(|_| ()),
                Write => byte.with_mut(|_| ()),
            }
        }
    }

    /// A call such as `get` or `set`.
    fn call(&self, span: Range<usize>, access: Access) {
        let touch = |_: &mut StorageState| {
            self.touch(span.clone(), access);
            Ok(())
        };
        self.with_span(span.clone(), access, touch).unwrap();
    }
}

fn launch(views: &[(&Storage, Range<usize>, Access)], kernel: impl FnOnce()) {
    let uses =
        views.iter().cloned().map(|(storage, span, access)| StorageUse { storage, span, access });
    let result = Locks::with(uses.clone(), |locks| {
        locks.downgrade(uses.clone());
        uses.for_each(|StorageUse { storage, span, access }| storage.touch(span, access));
        kernel();
        Ok(())
    });
    result.unwrap();
}

/// Runs each on a thread of its own, with the same two storages.
fn together(first: impl FnOnce(&[Storage; 2]) + 'static, others: &[fn(&[Storage; 2])]) {
    let storages = std::rc::Rc::new(<[Storage; 2]>::default());
    let spawn = |&work: &fn(&[Storage; 2])| {
        let storages = storages.clone();
        thread::spawn(move || work(&storages))
    };
    let threads = Vec::from_iter(others.iter().map(spawn));
    first(&storages);
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}

#[test]
fn launches_that_cross_neither_race_nor_deadlock() {
    check(|| {
        together(
            |[a, b]| launch(&[(a, 0..2, Read), (b, 0..2, Write)], || ()),
            &[
                |[a, b]| launch(&[(b, 1..2, Read), (a, 0..1, Write)], || ()),
                |[_, b]| b.call(0..2, Write),
            ],
        );
    });
}

#[test]
fn a_writer_waits_for_both_readers() {
    check(|| {
        together(
            |[a, _]| launch(&[(a, 0..1, Read), (a, 1..2, Write)], || ()),
            &[|[a, _]| launch(&[(a, 0..1, Read)], || ()), |[a, _]| a.call(0..1, Write)],
        );
    });
}

#[test]
fn calls_without_a_conflict_end_while_a_launch_runs() {
    check(|| {
        let (storage, (sender, receiver)) = (std::rc::Rc::new(Storage::default()), mpsc::channel());
        let shared = storage.clone();
        let other = thread::spawn(move || {
            launch(&[(&shared, 0..1, Read), (&shared, 1..2, Write)], || ());
            shared.call(0..2, Read);
            sender.send(()).unwrap();
        });
        launch(&[(&storage, 0..1, Read)], || receiver.recv().unwrap());
        other.join().unwrap();
    });
}
