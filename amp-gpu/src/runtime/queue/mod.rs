//! Collects commands into batches, submits them, and retires them in order.
//!
//! The locks are taken in this order: `retiring`, `recorder`, `in_flight`. No thread waits for the
//! device while it holds the last two.

mod encode;
mod recorder;
mod retire;

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, OnceLock},
    time::Duration,
};

use amp_core::{
    Result,
    device::{Fence, Outcome},
};

use super::{Context, lock, staging::Pool};
pub(super) use recorder::{Binding, Recorder, Run, Watch};
use retire::Submitted;

/// How far the host may run ahead of the device, in batches and in bytes of temporary memory.
const BATCHES_IN_FLIGHT: usize = 4;
const BYTES_IN_FLIGHT: u64 = 128 << 20;

/// A wait on GL keeps other threads out, so it is made in slices.
const WAIT_SLICE: Duration = Duration::from_millis(20);

pub(super) struct Queue {
    pub(super) context: Arc<Context>,
    pub(super) staging: Arc<Pool>,
    recorder: Mutex<Recorder>,
    in_flight: Mutex<VecDeque<Submitted>>,
    /// Keeps printed text in the order of the launches.
    retiring: Mutex<()>,
}

/// How far a batch has come.
#[derive(Default)]
struct Progress {
    submission: OnceLock<wgpu::SubmissionIndex>,
    /// The result of each [`Watch`], unless the device failed.
    end: OnceLock<Result<Vec<Result<Option<Duration>>>>>,
}

impl Queue {
    pub(super) fn new(context: &Arc<Context>) -> Result<Self> {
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
            let bytes: u64 = in_flight.iter().map(|batch| batch.bytes).sum();
            let must_wait = in_flight.len() > BATCHES_IN_FLIGHT || bytes > BYTES_IN_FLIGHT;
            // The newest has only just started.
            let oldest = in_flight.front().filter(|_| in_flight.len() > 1);
            let Some(oldest) = oldest.map(|batch| Arc::clone(&batch.progress)) else {
                return Ok(());
            };
            drop(in_flight);
            let timeout = if must_wait { WAIT_SLICE } else { Duration::ZERO };
            if !self.advance(&oldest, timeout)? && !must_wait {
                return Ok(());
            }
        }
    }

    /// Whether a batch ends within `timeout`. If so, it and those before it are retired.
    fn advance(&self, progress: &Progress, timeout: Duration) -> Result<bool> {
        let Some(submission) = progress.submission.get() else {
            return self.context.check().map(|()| false);
        };
        if progress.end.get().is_none() && !self.context.poll(submission, timeout)? {
            return Ok(false);
        }
        let _retiring = lock(&self.retiring);
        while progress.end.get().is_none() {
            let oldest = lock(&self.in_flight).pop_front();
            let oldest = oldest.expect("a batch is in flight until it ends");
            oldest.retire(&self.context, &self.staging);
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
            self.advance(progress, WAIT_SLICE)?;
        }
    }
}

/// Text that kernels have printed is not lost with the device's last handle.
impl Drop for Queue {
    fn drop(&mut self) {
        let last = lock(&self.recorder).progress();
        if let Err(error) = self.wait(&last) {
            log::debug!("{error}");
        }
    }
}

/// The end of the batch that holds some command.
pub(super) struct Point {
    pub(super) queue: Arc<Queue>,
    progress: Arc<Progress>,
    /// If the command is a launch with something to tell, its position among those of the batch.
    watch: Option<usize>,
}

impl Fence for Point {
    fn is_reached(&self) -> bool {
        self.progress.end.get().is_some()
            || self.queue.advance(&self.progress, Duration::ZERO).unwrap_or(true)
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
