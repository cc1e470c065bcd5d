//! The threads that help with launches.
//!
//! A caller offers seats at its job and starts on it at once. Idle workers take the seats that are
//! left when they get there, so nobody ever waits for a thread to wake.

mod table;
#[cfg(test)]
mod tests;
mod workers;

use std::{
    env,
    ffi::OsStr,
    hint,
    panic::{self, AssertUnwindSafe},
    sync::{LazyLock, OnceLock},
    thread,
    time::{Duration, Instant},
};

use amp_core::{Error, ErrorKind, Result};
use workers::Pool;

const MOST_THREADS: usize = 4096;

static THREADS: LazyLock<Result<usize>> =
    LazyLock::new(|| parse_threads(&env::var_os("AMP_NUM_THREADS").unwrap_or_default()));

/// How many threads may work on one launch, its caller included.
pub(crate) fn threads() -> usize {
    *THREADS.as_ref().unwrap_or(&1)
}

/// Runs `work(0)` here, and `work(n)` on each worker that joins in time, with its own `n` in
/// `1..=helpers`. It returns when they have all left.
///
/// No worker need join, and none joins once a call of `work` has returned. So each call must go on
/// until no work is left to claim. A panic in `work` or a bad `AMP_NUM_THREADS` is an error.
pub(crate) fn run(helpers: usize, work: &(dyn Fn(usize) + Sync)) -> Result<()> {
    static POOL: LazyLock<&Pool> =
        LazyLock::new(|| Pool::start(threads() - 1, thread::Builder::new));
    let job = Job { work, panic: OnceLock::new() };
    match helpers.min(THREADS.clone()? - 1) {
        0 => job.run(0),
        helpers => POOL.share(helpers, &job),
    }
    job.panic.into_inner().map_or(Ok(()), Err)
}

fn parse_threads(setting: &OsStr) -> Result<usize> {
    if setting.is_empty() {
        return Ok(thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS));
    }
    let threads = setting.to_str().and_then(|text| text.trim().parse().ok());
    threads.filter(|threads| (1..=MOST_THREADS).contains(threads)).ok_or_else(|| {
        let message =
            format!("AMP_NUM_THREADS is {setting:?}, but must be from 1 to {MOST_THREADS}");
        Error::new(ErrorKind::InvalidArgument, message)
    })
}

struct Job<'a> {
    work: &'a (dyn Fn(usize) + Sync),
    /// The first one.
    panic: OnceLock<Error>,
}

impl Job<'_> {
    /// Never unwinds.
    fn run(&self, number: usize) {
        let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| (self.work)(number))) else {
            return;
        };
        let cause = (payload.downcast_ref::<&str>().copied())
            .or(payload.downcast_ref::<String>().map(String::as_str));
        let message = format!("a thread of `cpu` panicked: {}", cause.unwrap_or("no message"));
        _ = self.panic.set(Error::new(ErrorKind::Internal, message));
        if cause.is_none() {
            // Dropping a value of an unknown type might panic again.
            std::mem::forget(payload);
        }
    }
}

/// Polls for about as long as it would take to sleep and wake a few times.
fn spin_until<T>(mut poll: impl FnMut() -> Option<T>) -> Option<T> {
    const BEFORE_YIELDING: Duration = Duration::from_micros(20);
    const IN_ALL: Duration = Duration::from_micros(200);
    let mut start = None;
    loop {
        for _ in 0..32 {
            if let Some(found) = poll() {
                return Some(found);
            }
            hint::spin_loop();
        }
        match start.get_or_insert_with(Instant::now).elapsed() {
            spent if spent > IN_ALL => return None,
            spent if spent > BEFORE_YIELDING => thread::yield_now(),
            _ => {}
        }
    }
}
