//! amp against hand-written WGSL through plain wgpu, on the same device.
//!
//! `cargo bench --bench wgpu_overhead -- [--only NAME,...] [--device PATH]`
//!
//! The two sides take turns, and each figure is the least time of many. On a software adapter, kernels
//! are timed by the processor time of all threads, which other programs disturb less. Launches and
//! transfers go by the clock, as the host and the driver work at once.

mod bench;
#[path = "../common/mod.rs"]
#[expect(dead_code, reason = "it serves the other benchmarks too")]
mod common;
mod host;
mod kernels;
mod plain;
#[path = "../workloads/mod.rs"]
#[expect(dead_code, reason = "it serves `yardstick` too")]
mod workloads;

use amp::Result;

use bench::{Bench, Comparison};
use host::Pace;

const HOST: [(&str, Comparison); 5] = [
    ("batched_launch", |bench| host::launches(bench, Pace::Batched)),
    ("batched_prebound", |bench| host::launches(bench, Pace::Prebound)),
    ("awaited_launch", |bench| host::launches(bench, Pace::Awaited)),
    ("upload", host::upload),
    ("download", host::download),
];

fn main() -> Result<()> {
    common::choose_device("wgpu")?;
    let bench = Bench::new(1)?;
    println!("{}", bench.queue.accelerator());
    println!("{:<20}{:>12}{:>12}{:>8}", "", "amp, µs", "wgpu, µs", "ratio");
    for (name, compare) in common::chosen(&[&kernels::ALL[..], &HOST].concat()) {
        let [ours, theirs] = compare(&bench)?.map(|seconds| seconds * 1e6);
        println!("{name:<20}{ours:>12.2}{theirs:>12.2}{:>8.2}", ours / theirs);
    }
    Ok(())
}
