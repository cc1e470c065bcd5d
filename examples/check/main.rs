//! Checks amp's results on each GPU, times some kernels against plain wgpu, and prints a report to
//! paste into a bug report.
//!
//! `cargo run --release --example check -- [--results-only] [DEVICE_PATH]...`

#[path = "../../benches/wgpu_overhead/bench.rs"]
mod bench;
#[path = "../../benches/common/mod.rs"]
#[expect(dead_code, reason = "it serves the benchmarks too")]
mod common;
#[path = "../../benches/wgpu_overhead/kernels.rs"]
mod kernels;
#[path = "../../benches/wgpu_overhead/plain.rs"]
mod plain;
mod results;
#[path = "../../benches/workloads/mod.rs"]
#[expect(dead_code, reason = "it serves the benchmarks too")]
mod workloads;

use std::{
    env,
    error::Error,
    panic::{self, AssertUnwindSafe},
    process::{Command, ExitCode},
    thread,
    time::{Duration, Instant},
};

use amp::prelude::*;

use bench::Bench;

/// Each adapter has a process of its own, so that a driver which crashes or hangs spares the others.
const CHILD: &str = "--on-default";
const RESULTS_ONLY: &str = "--results-only";
const PATIENCE: Duration = Duration::from_secs(600);

fn main() -> ExitCode {
    let arguments = Vec::from_iter(env::args().skip(1));
    let has = |flag| arguments.iter().any(|argument| argument == flag);
    let passed = match has(CHILD) {
        true => check_default(!has(RESULTS_ONLY)),
        false => check_each(&arguments),
    };
    match passed.inspect_err(|error| eprintln!("error: {error}")) {
        Ok(true) => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    }
}

fn check_each(arguments: &[String]) -> Result<bool, Box<dyn Error>> {
    let (flags, paths): (Vec<_>, Vec<_>) = arguments.iter().partition(|word| *word == RESULTS_ONLY);
    let mut adapters = match paths.is_empty() {
        true => Accelerator::all(),
        false => paths.iter().map(Accelerator::new).collect::<amp::Result<_>>()?,
    };
    adapters.retain(|adapter| adapter.device_path().starts_with("wgpu:"));
    if adapters.is_empty() {
        return Err("there is no wgpu adapter to check".into());
    }
    let build = if cfg!(debug_assertions) { "debug, so times mean little" } else { "release" };
    let (version, system, processor) =
        (env!("CARGO_PKG_VERSION"), env::consts::OS, env::consts::ARCH);
    println!("amp {version} on {system} {processor} ({build})");
    let mut failed = Vec::new();
    for adapter in &adapters {
        println!("\n## {adapter}");
        let mut command = Command::new(env::current_exe()?);
        command.arg(CHILD).args(&flags).env("AMP_DEFAULT_ACCELERATOR", adapter.device_path());
        let (mut child, start) = (command.spawn()?, Instant::now());
        while child.try_wait()?.is_none() && start.elapsed() < PATIENCE {
            thread::sleep(Duration::from_millis(50));
        }
        child.kill()?;
        let status = child.wait()?;
        if !status.success() {
            failed.push(format!("{adapter} ({status}, after {:.0?})", start.elapsed()));
        }
    }
    match failed.is_empty() {
        true => println!("\nAll checks passed."),
        false => println!("\nChecks FAILED on {}.", failed.join(" and ")),
    }
    Ok(failed.is_empty())
}

fn check_default(is_timed: bool) -> Result<bool, Box<dyn Error>> {
    let adapter = Accelerator::get_default()?;
    describe(&adapter)?;
    panic::set_hook(Box::new(|info| print!("{}: ", info.payload_as_str().unwrap_or("a panic"))));
    let mut passed = true;
    for (name, check) in results::ALL {
        passed &= report(name, || check().map(|note| format!("ok{note}")));
    }
    if is_timed {
        println!("\n{:<22}{:>10}{:>10}{:>7}", "", "amp, µs", "wgpu, µs", "ratio");
        let bench = Bench::new(if adapter.is_emulated() { 1 } else { 4 })?;
        for (name, compare) in kernels::ALL {
            passed &= report(name, || {
                let [ours, theirs] = compare(&bench)?.map(|seconds| seconds * 1e6);
                Ok(format!("{ours:>10.0}{theirs:>10.0}{:>7.2}", ours / theirs))
            });
        }
    }
    Ok(passed)
}

fn describe(adapter: &Accelerator) -> amp::Result<()> {
    let device = adapter.default_view()?.wgpu_device()?;
    let (info, limits) = (device.adapter_info(), device.limits());
    println!(
        "{}, {:?}, {} {}",
        adapter.description(),
        info.device_type,
        info.driver,
        info.driver_info
    );
    println!(
        "native f64: {}, native i64: {}, {} bindings of {} MiB, tiles of {} items and {} KiB\n",
        adapter.supports_double_precision(),
        adapter.supports_64_bit_integers(),
        limits.max_storage_buffers_per_shader_stage,
        limits.max_storage_buffer_binding_size >> 20,
        limits.max_compute_invocations_per_workgroup,
        limits.max_compute_workgroup_storage_size >> 10,
    );
    Ok(())
}

/// Prints a line with what `run` gives, and says whether it has succeeded.
fn report(name: &str, run: impl FnOnce() -> amp::Result<String>) -> bool {
    print!("{name:<22}");
    let result = panic::catch_unwind(AssertUnwindSafe(run));
    match &result {
        Ok(Ok(text)) => println!("{text}"),
        Ok(Err(error)) => println!("{error}: FAILED"),
        Err(_) => println!("FAILED"),
    }
    matches!(result, Ok(Ok(_)))
}
