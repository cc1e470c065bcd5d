use std::sync::{
    Barrier, Mutex,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use super::*;

fn share(pool: &Pool, helpers: usize, work: &(dyn Fn(usize) + Sync)) -> Option<Error> {
    let job = Job { work, panic: OnceLock::new() };
    pool.share(helpers, &job);
    job.panic.into_inner()
}

/// Adds up `term` over `0..count`, on the pool.
fn sum(pool: &Pool, count: usize, term: &(dyn Fn(usize) -> usize + Sync)) -> usize {
    let (next, total) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let work = |_| {
        let claims = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        total.fetch_add(claims.take_while(|&k| k < count).map(term).sum(), Relaxed);
    };
    assert_eq!(share(pool, 3, &work), None);
    total.into_inner()
}

#[test]
fn every_seat_is_taken_once_whether_workers_spin_or_sleep() {
    let pool = Pool::start(7, thread::Builder::new);
    for round in 0..70 {
        let helpers = 1 + round % 7;
        let (all_here, numbers) = (Barrier::new(helpers + 1), Mutex::new(Vec::new()));
        share(pool, helpers, &|number| {
            all_here.wait();
            numbers.lock().unwrap().push(number);
        });
        let mut numbers = numbers.into_inner().unwrap();
        numbers.sort_unstable();
        assert_eq!(numbers, Vec::from_iter(0..=helpers));
        thread::sleep(Duration::from_micros(round as u64 % 5 * 100));
    }
}

#[test]
fn many_callers_and_nested_jobs_all_finish() {
    let pool = Pool::start(3, thread::Builder::new);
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
fn a_panic_is_an_error_and_the_worker_lives_on() {
    let pool = Pool::start(1, thread::Builder::new);
    for culprit in [1, 0, 1] {
        let both_here = Barrier::new(2);
        let error = share(pool, 1, &|number| {
            both_here.wait();
            assert!(number != culprit, "thread {number} gave up");
        });
        let expected = format!("a thread of `cpu` panicked: thread {culprit} gave up");
        assert_eq!(error.unwrap().to_string(), expected);
    }
}

#[test]
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn the_caller_works_alone_if_no_thread_starts() {
    let pool = Pool::start(3, || thread::Builder::new().stack_size(1 << 60));
    assert_eq!(sum(pool, 100, &|k| k), 4950);
}

#[test]
fn the_thread_count_is_checked() {
    assert_eq!(parse_threads(OsStr::new(" 3 ")), Ok(3));
    assert!(parse_threads(OsStr::new("")).unwrap() >= 1);
    for bad in ["0", "-1", "two", "1.5", "4097"] {
        let message = parse_threads(OsStr::new(bad)).unwrap_err().to_string();
        assert_eq!(message, format!("AMP_NUM_THREADS is {bad:?}, but must be from 1 to 4096"));
    }
}
