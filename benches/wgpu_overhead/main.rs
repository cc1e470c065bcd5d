//! amp against hand-written WGSL through plain wgpu, on the same device.
//!
//! `cargo bench --bench wgpu_overhead -- [--only NAME,...] [--device PATH]`
//!
//! The two sides take turns, and each figure is the least time of many. On a software adapter, kernels
//! are timed by the processor time of all threads, which other programs disturb less. Launches and
//! transfers go by the clock, as the host and the driver work at once.

#[path = "../common/mod.rs"]
#[expect(dead_code, reason = "it serves the other benchmarks too")]
mod common;
mod host;
mod kernels;
mod plain;
#[path = "../workloads/mod.rs"]
#[expect(dead_code, reason = "it serves `yardstick` too")]
mod workloads;

use std::time::Instant;

use amp::{Result, prelude::*};
use cpu_time::ProcessTime;

use host::Pace;
use plain::Plain;

const ROUNDS: usize = 30;

/// The seconds that amp and plain wgpu take.
type Times = [f64; 2];

type Contest = fn(&Bench) -> Result<Times>;

const CONTESTS: [(&str, Contest); 17] = [
    ("saxpy", kernels::saxpy),
    ("black_scholes", kernels::black_scholes::<false>),
    ("black_scholes_fast", kernels::black_scholes::<true>),
    ("mandelbrot", kernels::mandelbrot),
    ("convolve", kernels::convolve),
    ("matmul", kernels::matmul),
    ("nbody", kernels::nbody),
    ("spmv", kernels::spmv),
    ("matmul_tiled", kernels::matmul_tiled),
    ("transpose_tiled", kernels::transpose_tiled),
    ("reduce_tiled", kernels::reduce_tiled),
    ("histogram", kernels::histogram),
    ("batched_launch", |bench| host::launches(bench, Pace::Batched)),
    ("batched_prebound", |bench| host::launches(bench, Pace::Prebound)),
    ("awaited_launch", |bench| host::launches(bench, Pace::Awaited)),
    ("upload", host::upload),
    ("download", host::download),
];

struct Bench {
    queue: AcceleratorView,
    plain: Plain,
}

impl Bench {
    /// The seconds that the device and the host work for `run`, which ends with a wait.
    fn work(&self, run: impl FnOnce() -> Result<()>) -> Result<f64> {
        if !self.queue.accelerator().is_emulated() {
            return seconds(run);
        }
        let start = ProcessTime::now();
        run().map(|()| start.elapsed().as_secs_f64())
    }
}

fn seconds(run: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    run().map(|()| start.elapsed().as_secs_f64())
}

fn race(
    mut ours: impl FnMut() -> Result<f64>,
    mut theirs: impl FnMut() -> Result<f64>,
) -> Result<Times> {
    (0..ROUNDS).try_fold([f64::MAX; 2], |[a, b], _| Ok([a.min(ours()?), b.min(theirs()?)]))
}

fn main() -> Result<()> {
    common::choose_device("wgpu")?;
    let queue = Accelerator::get_default()?.default_view()?;
    println!("{}", queue.accelerator().device_path());
    let plain = Plain { device: queue.wgpu_device()?, queue: queue.wgpu_queue()? };
    let bench = Bench { queue, plain };
    println!("{:<20}{:>12}{:>12}{:>8}", "", "amp, µs", "wgpu, µs", "ratio");
    for (name, contest) in common::chosen(&CONTESTS) {
        let [ours, theirs] = contest(&bench)?.map(|seconds| seconds * 1e6);
        println!("{name:<20}{ours:>12.2}{theirs:>12.2}{:>8.2}", ours / theirs);
    }
    Ok(())
}
