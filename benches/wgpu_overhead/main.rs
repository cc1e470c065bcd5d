//! amp against hand-written WGSL through plain wgpu, on the same device.
//!
//! `cargo bench --bench wgpu_overhead -- [--only NAME,...] [--device PATH]`
//!
//! The two sides take turns, and each figure is the least time of many. On a software adapter, kernels
//! and transfers are timed by the processor time of all threads, which other programs disturb less.

mod host;
mod plain;
mod tiled;
mod untiled;

use std::time::Instant;

use amp::{Result, prelude::*, wgpu};
use cpu_time::ProcessTime;

use host::Pace;
use plain::Plain;

const ROUNDS: usize = 30;

/// The seconds that amp and plain wgpu take.
type Times = [f64; 2];

type Contest = fn(&Bench) -> Result<Times>;

const CONTESTS: [(&str, Contest); 17] = [
    ("saxpy", untiled::saxpy),
    ("black_scholes", untiled::black_scholes::<false>),
    ("black_scholes_fast", untiled::black_scholes::<true>),
    ("mandelbrot", untiled::mandelbrot),
    ("convolve", untiled::convolve),
    ("matmul", untiled::matmul),
    ("nbody", untiled::nbody),
    ("spmv", untiled::spmv),
    ("matmul_tiled", tiled::matmul),
    ("transpose_tiled", tiled::transpose),
    ("reduce_tiled", tiled::reduce),
    ("histogram", tiled::histogram),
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

/// A hand-written kernel. Its buffers are bound in order, and then its arguments, if it has any.
struct Twin<'a> {
    wgsl: &'a str,
    buffers: &'a [wgpu::Buffer],
    arguments: &'a [u32],
    workgroups: [i32; 2],
}

impl Bench {
    /// The same elements for both sides: `element` of a pseudo-random number at each position.
    fn data<T: Element, const N: usize>(
        &self,
        extent: [i32; N],
        mut element: impl FnMut(u32) -> T,
    ) -> Result<(ArrayViewMut<'static, T, N>, wgpu::Buffer)> {
        let mut state = 1u64;
        let next = |_| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            element((state >> 32) as u32)
        };
        let data: Vec<_> = (0..Extent::new(extent).size()).map(next).collect();
        let words = ArrayView::from_slice(&data)?.reinterpret_as::<u32>()?.to_vec()?;
        Ok((Array::new_on(&self.queue, extent, &data)?.view_mut(), self.plain.buffer_of(&words)))
    }

    /// The seconds that the device and the host work for `run`, which ends with a wait.
    fn work(&self, run: impl FnOnce() -> Result<()>) -> Result<f64> {
        if !self.queue.accelerator().is_emulated() {
            return seconds(run);
        }
        let start = ProcessTime::now();
        run().map(|()| start.elapsed().as_secs_f64())
    }

    /// Times a kernel and its twin, whose first buffer must come out like `output`.
    fn kernels<T: Element + Into<f64> + bytemuck::Pod, const N: usize>(
        &self,
        output: &ArrayViewMut<'_, T, N>,
        twin: Twin<'_>,
        launch: impl Fn() -> Result<()>,
    ) -> Result<Times> {
        let dispatch = self.plain.compile(&twin);
        let times = race(
            || self.work(|| launch().and_then(|()| self.queue.wait())),
            || {
                self.work(|| {
                    self.plain.submit([&dispatch], false);
                    self.plain.wait();
                    Ok(())
                })
            },
        )?;
        let (ours, buffer) = (output.to_vec()?, &twin.buffers[0]);
        let mut theirs = ours.clone();
        let staging = self.plain.staging_for(buffer);
        self.plain.download(buffer, &staging, bytemuck::cast_slice_mut(&mut theirs));
        let (mut difference, mut size) = (0.0, 0.0);
        for (a, b) in ours.into_iter().map(T::into).zip(theirs.into_iter().map(T::into)) {
            difference += f64::abs(a - b);
            size += f64::abs(b);
        }
        assert!(difference < 1e-3 * size, "the kernel and its twin disagree");
        Ok(times)
    }
}

/// In `0.25..1.25`.
fn number(random: u32) -> f32 {
    0.25 + random as f32 / u32::MAX as f32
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

/// What follows `flag` on the command line.
fn option(flag: &str) -> Option<String> {
    std::env::args().skip_while(|argument| argument != flag).nth(1)
}

fn main() -> Result<()> {
    let accelerator = Accelerator::new(option("--device").unwrap_or_else(|| "wgpu".to_owned()))?;
    let queue = accelerator.default_view()?;
    let plain = Plain { device: queue.wgpu_device()?, queue: queue.wgpu_queue()? };
    let (bench, only) = (Bench { queue, plain }, option("--only"));
    println!("{}", accelerator.device_path());
    println!("{:<20}{:>12}{:>12}{:>8}", "", "amp, µs", "wgpu, µs", "ratio");
    for (name, contest) in CONTESTS {
        if only.as_ref().is_none_or(|only| only.split(',').any(|chosen| chosen == name)) {
            let [ours, theirs] = contest(&bench)?.map(|seconds| seconds * 1e6);
            println!("{name:<20}{ours:>12.2}{theirs:>12.2}{:>8.2}", ours / theirs);
        }
    }
    Ok(())
}
