//! The twelve workloads that `benches/peers/README.md` defines, on amp.
//!
//! `cargo bench --bench yardstick -- [--json] [--only NAME,...] [--device PATH]`

#[path = "../common/mod.rs"]
mod common;
#[path = "../workloads/mod.rs"]
#[expect(dead_code, reason = "it serves `wgpu_overhead` too")]
mod workloads;

use amp::{Result, prelude::*};

use workloads::{Workload, tiled, untiled};

type Setup = fn() -> Result<Workload>;

const WORKLOADS: [(&str, Setup); 12] = [
    ("saxpy", || untiled::saxpy(1 << 24)),
    ("black_scholes", || untiled::black_scholes::<false>(1 << 22)),
    ("mandelbrot", || untiled::mandelbrot(512)),
    ("convolve", || untiled::convolve(2048)),
    ("matmul", || untiled::matmul(1024)),
    ("matmul_tiled", || tiled::matmul(1024)),
    ("nbody", || untiled::nbody(8192)),
    ("transpose_tiled", || tiled::transpose(4096)),
    ("reduce_tiled", || tiled::reduce(1 << 24)),
    ("histogram", || tiled::histogram(1 << 24)),
    ("spmv", || untiled::spmv(1 << 18)),
    ("launch", || untiled::launch(1024)),
];

struct Figures {
    min_ms: f64,
    median_ms: f64,
    checksum: f64,
}

/// Takes the checksum of the output after one run, and then times more. A run ends with a wait.
fn measure(workload: &Workload) -> Result<Figures> {
    let queue = Accelerator::get_default()?.default_view()?;
    let run = || (workload.run)().and_then(|()| queue.wait());
    run()?;
    let weighted = |(i, value): (usize, f64)| value.abs() * (1 + i % 251) as f64;
    let checksum = workload.output()?.enumerate().map(weighted).sum();
    let times = common::time(run)?;
    Ok(Figures { min_ms: times[0], median_ms: times[times.len() / 2], checksum })
}

fn main() -> Result<()> {
    common::choose_device("cpu")?;
    let mut rows = Vec::new();
    eprintln!("{:<27}{:>10}{:>11}{:>22}", "workload", "min_ms", "median_ms", "checksum");
    for (name, setup) in common::chosen(&WORKLOADS) {
        let Figures { min_ms, median_ms, checksum } = measure(&setup()?)?;
        eprintln!("{name:<27}{min_ms:>10.2}{median_ms:>11.2}{checksum:>22.2}");
        rows.push(format!(
            r#"{{"workload": "{name}", "peer": "amp", "min_ms": {min_ms:.3}, "median_ms": {median_ms:.3}, "checksum": {checksum:?}}}"#
        ));
    }
    if std::env::args().any(|argument| argument == "--json") {
        println!("[\n  {}\n]", rows.join(",\n  "));
    }
    Ok(())
}
