//! Keeps each submission short, since an operating system resets a GPU after as little as 2 s.
//!
//! The work of a dispatch is counted from its kernel, and the time of an operation is learnt for
//! each pipeline from the batches that have ended.

use std::{
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    time::Instant,
};

/// About how long a submission may run, in seconds.
pub(super) const SUBMISSION: f64 = 0.1;

/// The seconds of an operation: at first those on a slow GPU, and at most those on any.
const FIRST: f64 = 1e-10;
const SLOWEST: f64 = 1e-8;

/// A number of simple operations.
#[derive(Clone, Copy, Default)]
pub(in crate::runtime) struct WorkEstimate {
    operations: f64,
    /// Whether it depends on data, so that the count may be far off.
    is_guess: bool,
}

impl WorkEstimate {
    pub(in crate::runtime) fn new(operations: f64, is_guess: bool) -> Self {
        Self { operations, is_guess }
    }

    pub(in crate::runtime) fn times(self, count: u64) -> Self {
        Self { operations: self.operations * count as f64, ..self }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.operations += other.operations;
        self.is_guess |= other.is_guess;
    }
}

/// That of one pipeline. Races between threads lose only a measurement.
pub(in crate::runtime) struct Speed {
    /// The bits of the seconds of an operation.
    seconds: AtomicU64,
    is_measured: AtomicBool,
}

impl Default for Speed {
    fn default() -> Self {
        Self { seconds: FIRST.to_bits().into(), is_measured: false.into() }
    }
}

impl Speed {
    fn seconds(&self, work: WorkEstimate) -> f64 {
        work.operations * f64::from_bits(self.seconds.load(Relaxed))
    }

    /// How many times `work` fits in a submission.
    pub(in crate::runtime) fn most_in_submission(&self, work: WorkEstimate) -> u64 {
        (SUBMISSION / self.seconds(work)) as u64
    }

    /// The seconds to allow for `work`. A guess has a submission to itself until it is measured.
    pub(super) fn allowance(&self, work: WorkEstimate) -> f64 {
        let is_unknown = work.is_guess && !self.is_measured.load(Relaxed);
        self.seconds(work).max(if is_unknown { SUBMISSION } else { 0.0 })
    }
}

/// The least and the most seconds that a batch may have taken.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    least: f64,
    most: f64,
}

impl Sample {
    /// Tells each pipeline of the batch.
    pub(super) fn teach<'a>(self, loads: impl Iterator<Item = (&'a Speed, WorkEstimate)> + Clone) {
        let expected: f64 = loads.clone().map(|(speed, work)| speed.seconds(work)).sum();
        for (speed, work) in loads.filter(|(_, work)| work.operations > 0.0) {
            let before = speed.seconds(work);
            let is_first = (self.least > 0.0 || self.most < SUBMISSION)
                && !speed.is_measured.swap(true, Relaxed);
            let after = if is_first && work.is_guess {
                self.most.max(before / 8.0)
            } else if self.least > 2.0 * SUBMISSION.max(expected) {
                before * self.least / expected
            } else {
                // The next data may be harder.
                self.most.max(if work.is_guess { before / 8.0 } else { 0.0 }).min(before)
            };
            let slowest = if work.is_guess { f64::MAX } else { SLOWEST };
            speed.seconds.store((after / work.operations).min(slowest).to_bits(), Relaxed);
        }
    }
}

/// Times batches by when the host sees them end, which is late unless it waits for them.
#[derive(Default)]
pub(super) struct BatchClock {
    /// When the last batch was seen to have ended, and whether it had only just.
    last_end: Option<(Instant, bool)>,
}

impl BatchClock {
    pub(super) fn lap(&mut self, submitted: Instant, now: Instant, has_waited: bool) -> Sample {
        let (last_end, is_exact) =
            self.last_end.replace((now, has_waited)).unwrap_or((submitted, true));
        let since = |start: Instant| now.saturating_duration_since(start).as_secs_f64().max(1e-6);
        let latest = since(submitted.max(last_end));
        Sample {
            least: if has_waited { latest } else { 0.0 },
            most: if is_exact { latest } else { since(submitted) },
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// The share of `work` that fits in a submission, after batches of it that took `seconds`.
    fn share_after(work: WorkEstimate, seconds: &[f64], has_waited: bool) -> f64 {
        let (speed, mut stopwatch, mut now) =
            (Speed::default(), BatchClock::default(), Instant::now());
        for &seconds in seconds {
            let submitted = now;
            now += Duration::from_secs_f64(seconds);
            stopwatch.lap(submitted, now, has_waited).teach([(&speed, work)].into_iter());
        }
        SUBMISSION / speed.allowance(work)
    }

    #[test]
    fn submissions_grow_on_a_quick_device_and_shrink_on_a_slow_one() {
        let work = WorkEstimate::new(1e9, false);
        for (seconds, share) in [(&[][..], 1.0), (&[0.001], 100.0), (&[0.001, 1.0], 0.1)] {
            assert!((share_after(work, seconds, true) / share - 1.0).abs() < 1e-3, "{seconds:?}");
        }
    }

    #[test]
    fn a_host_that_looks_late_learns_nothing() {
        assert!((share_after(WorkEstimate::new(1e9, false), &[60.0], false) - 1.0).abs() < 1e-3);
    }

    #[test]
    fn a_guess_runs_alone_until_it_is_measured() {
        let work = WorkEstimate::new(1e3, true);
        assert_eq!(share_after(work, &[], true), 1.0);
        assert!((share_after(work, &[0.01], true) - 10.0).abs() < 1e-3);
    }
}
