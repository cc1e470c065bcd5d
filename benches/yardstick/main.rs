//! The twelve workloads that `benches/peers/README.md` defines, on amp.
//!
//! `cargo bench --bench yardstick -- [--json] [--only NAME,...] [--device PATH]`
//!
//! Each kernel follows its twin in `benches/peers/kernels.cl` step for step, with `mul_add` where
//! OpenCL contracts.

#[path = "../common/mod.rs"]
mod common;
mod tiled;
mod untiled;

use amp::{Result, prelude::*};

type Workload = fn() -> Result<Figures>;

const WORKLOADS: [(&str, Workload); 12] = [
    ("saxpy", untiled::saxpy),
    ("black_scholes", untiled::black_scholes),
    ("mandelbrot", untiled::mandelbrot),
    ("convolve", untiled::convolve),
    ("matmul", untiled::matmul),
    ("matmul_tiled", tiled::matmul),
    ("nbody", untiled::nbody),
    ("transpose_tiled", tiled::transpose),
    ("reduce_tiled", tiled::reduce),
    ("histogram", tiled::histogram),
    ("spmv", untiled::spmv),
    ("launch", untiled::launch),
];

struct Figures {
    min_ms: f64,
    median_ms: f64,
    checksum: f64,
}

/// An array with `element(i)` at each position `i`.
fn filled<T: Element, const N: usize>(
    extent: [i32; N],
    element: impl Fn(u32) -> T,
) -> Result<Array<T, N>> {
    let data: Vec<_> = (0..Extent::new(extent).size() as u32).map(element).collect();
    Array::new(extent, &data)
}

/// Takes the checksum of `output` after one run, and then times more. A run ends with a wait.
fn measure<T: Element + Into<f64>, const N: usize>(
    output: &ArrayView<'_, T, N>,
    run: impl Fn() -> Result<()>,
) -> Result<Figures> {
    let queue = Accelerator::get_default()?.default_view()?;
    let run = || run().and_then(|()| queue.wait());
    run()?;
    let weighted = |(i, value): (usize, T)| value.into().abs() * (1 + i % 251) as f64;
    let checksum = output.to_vec()?.into_iter().enumerate().map(weighted).sum();
    let times = common::time(run)?;
    Ok(Figures { min_ms: times[0], median_ms: times[times.len() / 2], checksum })
}

fn main() -> Result<()> {
    common::choose_device()?;
    let mut rows = Vec::new();
    eprintln!("{:<27}{:>10}{:>11}{:>22}", "workload", "min_ms", "median_ms", "checksum");
    for (name, workload) in common::chosen(&WORKLOADS) {
        let Figures { min_ms, median_ms, checksum } = workload()?;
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
