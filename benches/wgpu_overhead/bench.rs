//! Times amp and plain wgpu in turn, on one device.

use std::time::Instant;

use amp::{Result, prelude::*};
use cpu_time::ProcessTime;

use crate::plain::Plain;

const RUNS: usize = 30;

/// The seconds that amp and plain wgpu take.
pub(crate) type Times = [f64; 2];

pub(crate) type Comparison = fn(&Bench) -> Result<Times>;

pub(crate) struct Bench {
    pub(crate) queue: AcceleratorView,
    pub(crate) plain: Plain,
    /// What the length of each side of a workload is multiplied by.
    pub(crate) scale: i32,
}

impl Bench {
    /// On the default accelerator.
    pub(crate) fn new(scale: i32) -> Result<Self> {
        let queue = Accelerator::get_default()?.default_view()?;
        let plain = Plain { device: queue.wgpu_device()?, queue: queue.wgpu_queue()? };
        Ok(Self { queue, plain, scale })
    }

    /// The seconds that the device and the host work for `run`, which ends with a wait.
    pub(crate) fn work(&self, run: impl FnOnce() -> Result<()>) -> Result<f64> {
        if !self.queue.accelerator().is_emulated() {
            return seconds(run);
        }
        let start = ProcessTime::now();
        run().map(|()| start.elapsed().as_secs_f64())
    }
}

pub(crate) fn seconds(run: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    run().map(|()| start.elapsed().as_secs_f64())
}

pub(crate) fn race(
    mut ours: impl FnMut() -> Result<f64>,
    mut theirs: impl FnMut() -> Result<f64>,
) -> Result<Times> {
    (0..RUNS).try_fold([f64::MAX; 2], |[a, b], _| Ok([a.min(ours()?), b.min(theirs()?)]))
}
