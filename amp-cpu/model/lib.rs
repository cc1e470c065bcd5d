//! Runs the pool's own source under loom, which tries each order of its threads' steps and each
//! stale value that a load may see. A lost wake-up shows as a deadlock.
#![cfg(test)]

#[path = "../src/pool/scheduler.rs"]
mod scheduler;
#[path = "../src/pool/slot.rs"]
mod slot;
mod sync;

use std::sync::{Arc, atomic::Ordering::Relaxed};

use loom::{cell::UnsafeCell, thread};
use scheduler::Scheduler;
use slot::Slot;
use sync::{AtomicUsize, Parker};

/// `LOOM_MAX_PREEMPTIONS` overrides the bound.
fn check(preemptions: usize, workers: usize, test: fn(&Arc<Scheduler>)) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound.get_or_insert(preemptions);
    model.check(move || test(&Scheduler::new(workers).into()));
}

fn spawn(
    scheduler: &Arc<Scheduler>,
    run: impl FnOnce(&Scheduler) + 'static,
) -> thread::JoinHandle<()> {
    let scheduler = scheduler.clone();
    thread::spawn(move || run(&scheduler))
}

/// Serves as a real worker does, until it has done something.
fn serve_once(scheduler: &Arc<Scheduler>, worker: usize) -> thread::JoinHandle<()> {
    spawn(scheduler, move |scheduler| {
        while !scheduler.help(worker) {
            scheduler.sleep(worker);
            // Else loom would let it see a stale value for ever.
            thread::yield_now();
        }
    })
}

/// Like [`serve_once`], but only the orders in which it first goes to sleep are tried.
fn fall_asleep(scheduler: &Arc<Scheduler>, worker: usize) -> thread::JoinHandle<()> {
    loom::stop_exploring();
    let worker = serve_once(scheduler, worker);
    thread::yield_now();
    loom::explore();
    worker
}

/// Plain memory, on which loom reports any race.
#[derive(Default)]
struct Chunks([UnsafeCell<u32>; 2]);

// SAFETY: loom checks each access.
unsafe impl Sync for Chunks {}

impl Chunks {
    fn increment(&self, chunk: usize) -> u32 {
        // SAFETY: as above.
        self.0[chunk].with_mut(|value| unsafe { value.replace(*value + 1) })
    }
}

/// Each chunk must run once, after the caller's writes and before its reads.
fn launch(scheduler: &Scheduler, helpers: usize) {
    let (chunks, next) = (Chunks::default(), AtomicUsize::new(0));
    assert_eq!([0, 1].map(|chunk| chunks.increment(chunk)), [0; 2]);
    let work = |_| {
        while let chunk @ 0..2 = next.fetch_add(1, Relaxed) {
            chunks.increment(chunk);
        }
    };
    scheduler.share(helpers, || work(0), &work);
    assert_eq!([0, 1].map(|chunk| chunks.increment(chunk)), [2; 2]);
}

/// A launch that cannot end until a helper has come.
fn launch_and_await_help(scheduler: &Scheduler) {
    let parker = Parker::new();
    scheduler.share(1, || parker.park(), &|_| parker.unparker().unpark());
}

/// The scheduler's fences would hide a missing order here.
#[test]
fn a_slot_alone_orders_the_work_of_its_owner_and_its_helper() {
    loom::model(|| {
        let (slot, chunks) = (Arc::new(Slot::new()), Chunks::default());
        let shared = slot.clone();
        let helper = thread::spawn(move || shared.try_help(1, || ()));
        chunks.increment(0);
        slot.try_own().unwrap().share(1, &|_| _ = chunks.increment(0), thread::yield_now);
        assert_eq!(chunks.increment(0), 1 + u32::from(helper.join().unwrap()));
    });
}

#[test]
fn a_late_helper_never_touches_a_launch_that_has_ended() {
    check(3, 1, |scheduler| {
        let worker = spawn(scheduler, |scheduler| _ = [1, 1].map(|worker| scheduler.help(worker)));
        launch(scheduler, 1);
        launch(scheduler, 1);
        worker.join().unwrap();
    });
}

#[test]
fn the_caller_waits_for_the_last_of_its_helpers() {
    check(2, 2, |scheduler| {
        let workers = [1, 2].map(|worker| spawn(scheduler, move |all| _ = all.help(worker)));
        launch(scheduler, 2);
        workers.into_iter().for_each(|worker| worker.join().unwrap());
    });
}

#[test]
fn two_callers_keep_their_work_apart() {
    check(2, 1, |scheduler| {
        let worker = spawn(scheduler, |scheduler| _ = scheduler.help(1));
        let caller = spawn(scheduler, |scheduler| launch(scheduler, 1));
        launch(scheduler, 1);
        [worker, caller].into_iter().for_each(|thread| thread.join().unwrap());
    });
}

#[test]
fn a_worker_never_sleeps_through_a_launch() {
    check(4, 1, |scheduler| {
        let worker = serve_once(scheduler, 1);
        launch_and_await_help(scheduler);
        worker.join().unwrap();
    });
}

#[test]
fn a_worker_that_takes_a_task_wakes_another_for_the_launch() {
    check(2, 2, |scheduler| {
        let workers = [fall_asleep(scheduler, 2), serve_once(scheduler, 1)];
        let done = Parker::new();
        let tell = done.unparker().clone();
        assert!(scheduler.try_defer(Box::new(move || tell.unpark())));
        launch_and_await_help(scheduler);
        done.park();
        workers.into_iter().for_each(|worker| worker.join().unwrap());
    });
}

#[test]
fn a_worker_that_joins_a_launch_wakes_another_for_the_next() {
    check(2, 2, |scheduler| {
        let workers = [fall_asleep(scheduler, 2), serve_once(scheduler, 1)];
        let parker = Parker::new();
        let own = || {
            launch_and_await_help(scheduler);
            parker.park();
        };
        scheduler.share(1, own, &|_| parker.unparker().unpark());
        workers.into_iter().for_each(|worker| worker.join().unwrap());
    });
}
