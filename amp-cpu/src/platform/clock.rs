//! Times the work of a launch.

use std::{
    sync::atomic::{AtomicU8, Ordering::Relaxed},
    time::{Duration, Instant},
};

pub(crate) enum Stopwatch {
    Wall(Instant),
    /// It takes longer to read, but stands still while the thread is kept from running.
    Thread(Duration),
}

impl Stopwatch {
    /// With `is_exact` it is the thread's clock, if that is fine enough.
    pub(crate) fn start(is_exact: bool) -> Self {
        (is_exact && has_fine_thread_clock())
            .then(thread_time)
            .flatten()
            .map_or_else(|| Self::Wall(Instant::now()), Self::Thread)
    }

    /// The nanoseconds since the last lap, which is 0 if a coarse clock has not ticked.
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

fn has_fine_thread_clock() -> bool {
    const UNKNOWN: u8 = 2;
    static IS_FINE: AtomicU8 = AtomicU8::new(UNKNOWN);
    if IS_FINE.load(Relaxed) == UNKNOWN {
        IS_FINE.store(is_fine(thread_time).into(), Relaxed);
    }
    IS_FINE.load(Relaxed) != 0
}

/// Whether `clock` moves between most readings. Under gVisor a thread's ticks every 10 ms, and
/// `clock_getres` need not say so.
fn is_fine(mut clock: impl FnMut() -> Option<Duration>) -> bool {
    let readings = [(); 17].map(|()| clock());
    readings.windows(2).filter(|pair| pair[0] < pair[1]).count() > 8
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_that_ticks_seldom_is_not_used() {
        let ticking_every = |tick: u64| {
            let mut times = (9_999_000..).step_by(200);
            is_fine(|| times.next().map(|now| Duration::from_nanos(now / tick * tick)))
        };
        assert_eq!([1, 100, 1_000_000, 10_000_000].map(ticking_every), [true, true, false, false]);
        assert!(!is_fine(|| None));
    }
}
