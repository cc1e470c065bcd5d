//! Collects commands into batches, submits them, and retires them in order.
//!
//! The locks are taken in this order: `retiring`, `recorder`, `in_flight`. No thread waits for the
//! device while it holds the last two.

mod receipt;
mod recorder;
mod retire;
mod speed;
mod submit;

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, OnceLock, PoisonError},
    time::{Duration, Instant},
};

use amp_core::{
    Result,
    device::{Fence, Outcome},
};

use super::{GpuContext, fork, lock, staging::StagingPool};
pub(super) use recorder::{Binding, CopyRun, Recorder, Watch};
use retire::Submitted;
use speed::BatchClock;
pub(super) use speed::{Speed, WorkEstimate};

/// How far the host may run ahead of the device, in commands and in bytes of temporary memory.
const COMMANDS_IN_FLIGHT: usize = 4 * recorder::COMMANDS;
const BYTES_IN_FLIGHT: u64 = 128 << 20;

/// A batch takes at least as much memory as this many commands.
const SMALLEST_BATCH: usize = 8;

/// A poll that takes so long has waited for the device.
const REAL_WAIT: Duration = Duration::from_millis(1);

/// A wait on GL keeps other threads out, so it is made in slices.
const WAIT_SLICE: Duration = Duration::from_millis(20);

pub(super) struct BatchQueue {
    pub(super) context: Arc<GpuContext>,
    pub(super) staging: Arc<StagingPool>,
    recorder: Mutex<Recorder>,
    in_flight: Mutex<VecDeque<Submitted>>,
    /// Keeps printed text in the order of the launches.
    retiring: Mutex<BatchClock>,
}

/// How far a batch has come.
#[derive(Default)]
struct Progress {
    submission: OnceLock<u64>,
    /// The result of each [`Watch`], unless the device failed.
    end: OnceLock<Result<Vec<Result<Option<Duration>>>>>,
}

impl BatchQueue {
    pub(super) fn new(context: &Arc<GpuContext>) -> Result<Self> {
        let staging = Arc::default();
        Ok(Self {
            recorder: Mutex::new(Recorder::new(context, &staging)?),
            context: Arc::clone(context),
            staging,
            in_flight: Mutex::default(),
            retiring: Mutex::default(),
        })
    }

    /// Lets `record` add commands, and gives the point after them.
    pub(super) fn record<T>(
        self: &Arc<Self>,
        record: impl FnOnce(&mut Recorder) -> Result<T>,
    ) -> Result<(T, Point)> {
        self.with_recorder(|recorder| {
            let value = record(recorder)?;
            let point = self.point(recorder.progress());
            recorder.submit_if_full().map(|()| (value, point))
        })
    }

    /// Lets `record` add a launch, and gives its outcome. That is the result of the [`Watch`] that
    /// `record` names, if any.
    pub(super) fn record_launch(
        self: &Arc<Self>,
        record: impl FnOnce(&mut Recorder) -> Result<Option<usize>>,
    ) -> Result<Arc<Point>> {
        self.with_recorder(|recorder| {
            let watch = record(recorder)?;
            let shared = watch.is_none().then(|| recorder.batch.quiet_outcome.upgrade()).flatten();
            let outcome = shared.unwrap_or_else(|| {
                let outcome = Arc::new(Point { watch, ..self.point(recorder.progress()) });
                if watch.is_none() {
                    recorder.batch.quiet_outcome = Arc::downgrade(&outcome);
                }
                outcome
            });
            recorder.submit_if_full().map(|()| outcome)
        })
    }

    pub(super) fn fence(self: &Arc<Self>) -> Result<Point> {
        self.context.check()?;
        Ok(self.point(lock(&self.recorder).progress()))
    }

    pub(super) fn flush(&self) -> Result<()> {
        self.with_recorder(Recorder::submit)
    }

    /// Counts `bytes` that were dropped as temporary memory, since commands may still hold them.
    pub(super) fn release(self: &Arc<Self>, bytes: u64) -> Result<()> {
        match bytes {
            0 => Ok(()),
            1..BYTES_IN_FLIGHT => self.with_recorder(|recorder| {
                recorder.hold(bytes);
                recorder.submit_if_full()
            }),
            _ => self.fence()?.wait(),
        }
    }

    fn point(self: &Arc<Self>, progress: Arc<Progress>) -> Point {
        Point { queue: Arc::clone(self), progress, watch: None }
    }

    fn with_recorder<T>(&self, act: impl FnOnce(&mut Recorder) -> Result<T>) -> Result<T> {
        self.context.check()?;
        let mut recorder = lock(&self.recorder);
        let result = act(&mut recorder);
        if !recorder.submitted.is_empty() {
            let mut in_flight = lock(&self.in_flight);
            for (submission, batch) in recorder.submitted.drain(..) {
                batch.progress.submission.get_or_init(|| submission);
                in_flight.push_back(batch);
            }
            drop(in_flight);
            drop(recorder);
            self.keep_pace()?;
        }
        result
    }

    /// Retires what has finished, and waits while too much is in flight.
    fn keep_pace(&self) -> Result<()> {
        loop {
            let in_flight = lock(&self.in_flight);
            // The newest has only just started.
            if in_flight.len() <= 1 {
                return Ok(());
            }
            let (commands, bytes) = in_flight.iter().fold((0, 0), |(commands, bytes), batch| {
                (commands + batch.commands.max(SMALLEST_BATCH), bytes + batch.bytes)
            });
            drop(in_flight);
            let must_wait = commands > COMMANDS_IN_FLIGHT || bytes > BYTES_IN_FLIGHT;
            let timeout = if must_wait { WAIT_SLICE } else { Duration::ZERO };
            if !self.retire_oldest(timeout)? && !must_wait {
                return Ok(());
            }
        }
    }

    /// Whether the oldest batch ends within `timeout`. If so, it is retired.
    fn retire_oldest(&self, timeout: Duration) -> Result<bool> {
        self.context.check()?;
        let oldest = lock(&self.in_flight).front().map(|batch| Arc::clone(&batch.progress));
        let Some((oldest, &submission)) =
            oldest.as_ref().and_then(|oldest| Some((oldest, oldest.submission.get()?)))
        else {
            // Another thread may be retiring the last.
            drop(lock(&self.retiring));
            return Ok(true);
        };
        let start = Instant::now();
        if !self.context.poll(submission, timeout)? {
            return Ok(false);
        }
        let (end, mut stopwatch) = (Instant::now(), lock(&self.retiring));
        let batch =
            lock(&self.in_flight).pop_front_if(|batch| Arc::ptr_eq(&batch.progress, oldest));
        if let Some(batch) = batch {
            let has_waited = !timeout.is_zero() && end - start >= REAL_WAIT;
            let loads = batch.loads.iter().map(|(pipeline, work)| (&pipeline.speed, *work));
            stopwatch.lap(batch.time, end, has_waited).teach(loads);
            batch.retire(&self.context, &self.staging);
        }
        Ok(true)
    }

    fn wait<'a>(&self, progress: &'a Progress) -> Result<&'a [Result<Option<Duration>>]> {
        loop {
            if let Some(end) = progress.end.get() {
                return end.as_deref().map_err(Clone::clone);
            }
            if progress.submission.get().is_none() {
                self.flush()?;
            }
            self.retire_oldest(WAIT_SLICE)?;
        }
    }
}

/// Text that kernels have printed is not lost with the device's last handle.
impl Drop for BatchQueue {
    fn drop(&mut self) {
        if fork::is_child() {
            // Its batches hold objects of the driver.
            let recorder = self.recorder.get_mut().unwrap_or_else(PoisonError::into_inner);
            return std::mem::forget(std::mem::take(&mut recorder.batch));
        }
        let last = lock(&self.recorder).progress();
        if let Err(error) = self.wait(&last) {
            log::debug!("{error}");
        }
    }
}

/// The end of the batch that holds some command.
pub(super) struct Point {
    pub(super) queue: Arc<BatchQueue>,
    progress: Arc<Progress>,
    /// If the command is a launch with something to tell, its position among those of the batch.
    watch: Option<usize>,
}

impl Point {
    /// Whether it has nothing to tell but that it is reached.
    pub(super) fn is_quiet(&self) -> bool {
        self.watch.is_none()
    }
}

impl Fence for Point {
    fn is_reached(&self) -> bool {
        while self.progress.end.get().is_none() {
            let has_moved = match self.progress.submission.get() {
                Some(_) => self.queue.retire_oldest(Duration::ZERO),
                None => self.queue.context.check().map(|()| false),
            };
            if has_moved != Ok(true) {
                return has_moved.is_err();
            }
        }
        true
    }

    fn wait(&self) -> Result<()> {
        self.queue.wait(&self.progress).map(drop)
    }
}

impl Outcome for Point {
    fn result(&self) -> Result<Option<Duration>> {
        let results = self.queue.wait(&self.progress)?;
        self.watch.map_or(Ok(None), |watch| results[watch].clone())
    }
}
