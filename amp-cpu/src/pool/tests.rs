use std::{
    sync::{
        Barrier,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    thread,
    time::Duration,
};

use super::*;

fn pool(threads: usize) -> Pool {
    Pool(Box::leak(Threads::new(threads.to_string().as_ref()).unwrap().into()))
}

fn run(pool: Pool, helpers: usize, work: &(dyn Fn(usize) + Sync)) -> Result<()> {
    pool.run(helpers, || work(0), work)
}

/// Adds up `term` over `0..count`, on the pool.
fn sum(pool: Pool, count: usize, term: &(dyn Fn(usize) -> usize + Sync)) -> usize {
    let (next, total) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let work = |_| {
        let claims = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        total.fetch_add(claims.take_while(|&k| k < count).map(term).sum(), Relaxed);
    };
    assert_eq!(run(pool, 3, &work), Ok(()));
    total.into_inner()
}

#[test]
fn all_helpers_come_under_their_own_numbers_whether_they_spin_or_sleep() {
    let pool = pool(8);
    for launch in 0..70 {
        let helpers = 1 + launch % 7;
        let (all_here, came) = (Barrier::new(helpers + 1), AtomicUsize::new(0));
        let ran = run(pool, helpers, &|number| {
            all_here.wait();
            came.fetch_add(1, Relaxed);
            assert!(number == 0 || thread::current().name() == Some(&format!("amp-cpu-{number}")));
        });
        assert_eq!((ran, came.into_inner()), (Ok(()), helpers + 1));
        thread::sleep(Duration::from_micros(launch as u64 % 5 * 100));
    }
}

#[test]
fn many_callers_and_nested_launches_all_finish() {
    let pool = pool(4);
    thread::scope(|scope| {
        for _ in 0..12 {
            scope.spawn(|| {
                for _ in 0..200 {
                    assert_eq!(sum(pool, 10, &|k| k * sum(pool, 20, &|j| j)), 45 * 190);
                }
            });
        }
    });
}

#[test]
fn a_launch_does_not_wait_for_one_that_holds_every_worker() {
    let (pool, started, may_end) = (pool(3), Barrier::new(4), Barrier::new(4));
    thread::scope(|scope| {
        scope.spawn(|| run(pool, 2, &|_| _ = (started.wait(), may_end.wait())));
        started.wait();
        assert_eq!(sum(pool, 100, &|k| k), 4950);
        may_end.wait();
    });
}

#[test]
fn a_panic_is_an_error_and_the_worker_lives_on() {
    let pool = pool(2);
    for culprit in [1, 0, 1] {
        let both_here = Barrier::new(2);
        let ran = run(pool, 1, &|number| {
            both_here.wait();
            assert!(number != culprit, "thread {number} gave up");
        });
        let expected = format!("a thread of `cpu` panicked: thread {culprit} gave up");
        assert_eq!(ran.unwrap_err().to_string(), expected);
    }
}

#[test]
fn a_deferred_task_runs_on_a_worker_if_there_is_one() {
    for threads in [1, 2] {
        let (sender, receiver) = mpsc::channel();
        assert!(pool(threads).try_defer(move || sender.send(thread::current().id()).unwrap()));
        assert_eq!(receiver.recv().unwrap() == thread::current().id(), threads == 1);
    }
}
