//! Times the work of a launch.

use std::time::{Duration, Instant};

pub(crate) enum Stopwatch {
    Wall(Instant),
    /// It takes longer to read, but stands still while the thread is kept from running.
    Thread(Duration),
}

impl Stopwatch {
    pub(crate) fn start(is_exact: bool) -> Self {
        is_exact
            .then(thread_time)
            .flatten()
            .map_or_else(|| Self::Wall(Instant::now()), Self::Thread)
    }

    /// The nanoseconds since the last lap.
    pub(crate) fn lap(&mut self) -> f32 {
        let elapsed = match self {
            Self::Wall(last) => {
                let start = std::mem::replace(last, Instant::now());
                *last - start
            }
            Self::Thread(last) => {
                let start = std::mem::replace(last, thread_time().unwrap_or(*last));
                last.saturating_sub(start)
            }
        };
        elapsed.as_nanos() as f32
    }
}

fn thread_time() -> Option<Duration> {
    #[cfg(any(target_os = "linux", target_os = "android", target_os = "macos"))]
    {
        let mut time = std::mem::MaybeUninit::uninit();
        // SAFETY: the call gets room for its result, and fills that if it succeeds.
        unsafe {
            if libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, time.as_mut_ptr()) == 0 {
                let time = time.assume_init();
                return Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32));
            }
        }
    }
    None
}
