//! What the benchmarks share: inputs, timing and the command line.

use std::time::Instant;

use amp::{Result, prelude::*};

const MIN_RUNS: usize = 3;
const MIN_TOTAL_MS: f64 = 500.0;

#[restrict]
pub(crate) fn hash(i: u32, stream: u32) -> u32 {
    let mut h = i.wrapping_add(stream.wrapping_mul(0x9E37_79B9));
    h = (h ^ (h >> 16)).wrapping_mul(0x85EB_CA6B);
    h = (h ^ (h >> 13)).wrapping_mul(0xC2B2_AE35);
    h ^ (h >> 16)
}

/// In `0.0..1.0`.
#[restrict]
pub(crate) fn unit(i: u32, stream: u32) -> f32 {
    (hash(i, stream) >> 8) as f32 / 16_777_216.0
}

/// The milliseconds of each of some runs, in rising order.
pub(crate) fn time(mut run: impl FnMut() -> Result<()>) -> Result<Vec<f64>> {
    let (mut times, mut total) = (Vec::new(), 0.0);
    while times.len() < MIN_RUNS || total < MIN_TOTAL_MS {
        let start = Instant::now();
        run()?;
        let milliseconds = start.elapsed().as_secs_f64() * 1e3;
        times.push(milliseconds);
        total += milliseconds;
    }
    times.sort_by(f64::total_cmp);
    Ok(times)
}

/// What follows `flag` on the command line.
fn option(flag: &str) -> Option<String> {
    std::env::args().skip_while(|argument| argument != flag).nth(1)
}

/// Makes `--device PATH` the default accelerator, or else `usual`.
pub(crate) fn choose_device(usual: &str) -> Result<()> {
    Accelerator::set_default(option("--device").as_deref().unwrap_or(usual))
}

/// The entries that `--only NAME,...` names, or all. It exits on an unknown name.
pub(crate) fn chosen<T: Copy>(all: &[(&'static str, T)]) -> Vec<(&'static str, T)> {
    let Some(only) = option("--only") else { return all.to_vec() };
    let find = |name| {
        all.iter().copied().find(|entry| entry.0 == name).unwrap_or_else(|| {
            let names: Vec<_> = all.iter().map(|entry| entry.0).collect();
            eprintln!("{name:?} is not one of {}", names.join(", "));
            std::process::exit(2)
        })
    };
    only.split(',').map(find).collect()
}
