//! How many workers there are, and where they run.
//!
//! They may use each core that the main thread or any launching thread has been seen to have. So a
//! limit on the process holds, and a limit on whichever thread comes first does not.

use std::{
    ffi::OsStr,
    sync::{
        Mutex, OnceLock, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use amp_core::{Error, ErrorKind, Result};

use super::scheduler::Scheduler;
use crate::platform::{Cores, RustFloatMode};

const MOST_THREADS: usize = 4096;

/// Whatever `RUST_MIN_STACK` says. Workers compile, and run the user's `Display`.
const STACK_BYTES: usize = 2 << 20;

/// How long to go on with too few workers after the system has refused one.
const RETRY_AFTER: Duration = Duration::from_millis(200);

pub(super) struct Threads {
    /// The count that the user has asked for.
    fixed: Option<usize>,
    /// The count can never be higher.
    most: usize,
    /// How many may work on one launch, its caller included. It only grows.
    count: AtomicUsize,
    cores: Mutex<Cores>,
    /// How often `cores` has grown.
    widenings: AtomicUsize,
    scheduler: OnceLock<Scheduler>,
    started: AtomicUsize,
    /// Whoever holds it starts workers.
    last_refusal: Mutex<Option<Instant>>,
    stack_bytes: AtomicUsize,
}

impl Threads {
    /// `setting` is the value of `AMP_NUM_THREADS`. No worker starts yet.
    pub(super) fn new(setting: &OsStr) -> Result<Self> {
        let fixed = (!setting.is_empty()).then(|| parse(setting)).transpose()?;
        let cores = Cores::of_main_thread().with_callers();
        let count = fixed.unwrap_or_else(|| cores.parallelism().min(MOST_THREADS));
        Ok(Self {
            fixed,
            most: fixed.unwrap_or_else(|| Cores::most().clamp(count, MOST_THREADS)),
            count: count.into(),
            cores: cores.into(),
            widenings: 0.into(),
            scheduler: OnceLock::new(),
            started: 0.into(),
            last_refusal: Mutex::default(),
            stack_bytes: STACK_BYTES.into(),
        })
    }

    pub(super) fn count(&self) -> usize {
        self.count.load(Relaxed)
    }

    /// Adds the cores of the calling thread. It takes a system call.
    pub(super) fn add_callers_cores(&self) {
        if self.fixed.is_none() && self.count() == self.most {
            return;
        }
        let Ok(mut cores) = self.cores.try_lock() else { return };
        let wider = cores.with_callers();
        if wider != *cores {
            *cores = wider;
            self.widenings.fetch_add(1, Relaxed);
            if self.fixed.is_none() {
                self.count.fetch_max(wider.parallelism().min(self.most), Relaxed);
            }
        }
    }

    /// Starts the workers that are missing, and gives their scheduler if there are any.
    pub(super) fn workers(&'static self) -> Option<&'static Scheduler> {
        if self.started.load(Relaxed) + 1 < self.count() {
            self.start();
        }
        self.scheduler.get().filter(|_| self.started.load(Relaxed) > 0)
    }

    #[cold]
    fn start(&'static self) {
        let Ok(mut last_refusal) = self.last_refusal.try_lock() else { return };
        if last_refusal.is_some_and(|time| time.elapsed() < RETRY_AFTER) {
            return;
        }
        let scheduler = self.scheduler.get_or_init(|| Scheduler::new(self.most - 1));
        for worker in self.started.load(Relaxed) + 1..self.count() {
            let builder = thread::Builder::new()
                .name(format!("amp-cpu-{worker}"))
                .stack_size(self.stack_bytes.load(Relaxed));
            if let Err(error) = builder.spawn(move || self.serve(scheduler, worker)) {
                if last_refusal.replace(Instant::now()).is_none() {
                    let (started, wanted) = (worker - 1, self.count() - 1);
                    log::warn!("`cpu` could start only {started} of its {wanted} workers: {error}");
                }
                return;
            }
            self.started.store(worker, Relaxed);
        }
    }

    fn serve(&self, scheduler: &Scheduler, worker: usize) -> ! {
        let (_float_mode, mut seen) = (RustFloatMode::enter(), None);
        loop {
            let widenings = self.widenings.load(Relaxed);
            if seen.replace(widenings) != Some(widenings) {
                let cores = *self.cores.lock().unwrap_or_else(PoisonError::into_inner);
                cores.adopt();
            }
            if !scheduler.help(worker) {
                scheduler.sleep(worker);
            }
        }
    }
}

fn parse(setting: &OsStr) -> Result<usize> {
    let threads = setting.to_str().and_then(|text| text.trim().parse().ok());
    threads.filter(|threads| (1..=MOST_THREADS).contains(threads)).ok_or_else(|| {
        let message =
            format!("AMP_NUM_THREADS is {setting:?}, but must be from 1 to {MOST_THREADS}");
        Error::new(ErrorKind::InvalidArgument, message)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_thread_count_is_checked() {
        let count = |setting| Threads::new(OsStr::new(setting)).map(|threads| threads.count());
        assert_eq!(count(" 3 "), Ok(3));
        assert_eq!(count(""), Ok(thread::available_parallelism().unwrap().get()));
        for bad in ["0", "-1", "two", "1.5", "4097"] {
            let message = count(bad).unwrap_err().to_string();
            assert_eq!(message, format!("AMP_NUM_THREADS is {bad:?}, but must be from 1 to 4096"));
        }
    }

    #[test]
    #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
    fn workers_that_the_system_refused_start_later() {
        let threads: &Threads = Box::leak(Threads::new(OsStr::new("3")).unwrap().into());
        threads.stack_bytes.store(1 << 60, Relaxed);
        assert!(threads.workers().is_none());
        threads.stack_bytes.store(STACK_BYTES, Relaxed);
        thread::sleep(RETRY_AFTER);
        assert!(threads.workers().is_some());
        assert_eq!(threads.started.load(Relaxed), 2);
    }
}
