//! Runs the generator's programs on every device, and compares them with plain Rust.

mod data;
#[path = "../../../tests/suite/devices.rs"]
#[expect(dead_code, reason = "it serves the suite too")]
mod devices;

use std::{
    env,
    io::{self, Write},
    panic::{self, AssertUnwindSafe},
    process,
    sync::mpsc,
    thread,
    time::Duration,
};

use amp::{ErrorKind, prelude::*};
use amp_cpu::Forced;
use data::{Device, End, Host, Start, Words};

#[allow(warnings, clippy::all, reason = "it is random")]
#[allow(arithmetic_overflow, overflowing_literals, unconditional_panic, reason = "on purpose")]
mod plain {
    use std::sync::atomic::Ordering::Relaxed;

    use super::Host;

    include!(concat!(env!("OUT_DIR"), "/plain.rs"));
}

#[allow(warnings, clippy::all, reason = "it is random")]
#[allow(arithmetic_overflow, overflowing_literals, unconditional_panic, reason = "on purpose")]
mod kernels {
    use std::result::Result;

    use amp::prelude::*;

    use super::Device;

    include!(concat!(env!("OUT_DIR"), "/kernels.rs"));
}

struct Program {
    seed: u64,
    /// Whether it may use 64-bit types.
    is_wide: bool,
    items: usize,
    /// The items in a tile, or 0.
    tile: usize,
    item: fn(&Host, i32, &dyn Fn()),
    launch: fn(Device<'_>) -> amp::Result<()>,
}

const PROGRAMS: &[Program] = include!(concat!(env!("OUT_DIR"), "/list.rs"));

/// A program takes a fraction of a second, so after this long it hangs.
const PATIENCE: Duration = Duration::from_secs(120);

/// Writes past the test's capture, which would lose the line if a later program hangs.
fn report(line: &str) {
    writeln!(io::stderr(), "\n{line}").expect("stderr is open");
}

/// What one thread does with a program.
#[derive(Clone, Copy)]
enum Way {
    AsAUser,
    Forced(Forced),
    /// With each strategy, and without each optimisation.
    Exhaustive,
}

struct Case<'a> {
    program: &'a Program,
    start: &'a Start,
    input: ArrayView<'a, Words>,
    /// Nothing if plain Rust panics.
    expected: Option<End>,
}

impl Case<'_> {
    fn difference(&self, queue: &AcceleratorView) -> Option<String> {
        let run = || self.start.run_kernel(self.program, queue, &self.input);
        match (panic::catch_unwind(AssertUnwindSafe(run)), &self.expected) {
            (Err(_), _) => Some("amp panicked".to_owned()),
            (Ok(Ok(actual)), Some(expected)) => actual.difference(expected),
            (Ok(Ok(_)), None) => Some("it has no fault, but plain Rust panics".to_owned()),
            (Ok(Err(error)), expected) => match error.kind() {
                ErrorKind::OutOfBounds | ErrorKind::Arithmetic | ErrorKind::Panic
                    if expected.is_none() =>
                {
                    None
                }
                _ => Some(error.to_string()),
            },
        }
    }

    fn difference_in(&self, queue: &AcceleratorView, way: Way) -> Option<String> {
        let run = |forced: Forced| {
            let (difference, strategies) = forced.run(|| self.difference(queue));
            (difference.map(|difference| format!("{difference}, with {forced:?}")), strategies)
        };
        match way {
            Way::AsAUser => self.difference(queue),
            Way::Forced(forced) => run(forced).0,
            Way::Exhaustive => {
                let strategies = [false, true].into_iter().find_map(|is_large| {
                    let with = |strategy| run(Forced { strategy, is_large, disabled: 0 });
                    let (first, count) = with(0);
                    first.or_else(|| (1..count).find_map(|strategy| with(strategy).0))
                });
                let without = |disabled| run(Forced { strategy: 0, is_large: true, disabled }).0;
                strategies
                    .or_else(|| (0..u32::BITS).map(|bit| 1 << bit).chain([!0]).find_map(without))
            }
        }
    }
}

impl Program {
    /// Unless `is_exhaustive`, the seed picks one adapter, and a strategy for each level of `cpu`.
    fn ways<'a>(
        &self,
        queues: &'a [AcceleratorView],
        is_exhaustive: bool,
    ) -> Vec<(&'a AcceleratorView, Way)> {
        let mut random = fastrand::Rng::with_seed(!self.seed);
        let path = |queue: &AcceleratorView| queue.accelerator().device_path().to_owned();
        let (mut adapters, on_host): (Vec<_>, Vec<_>) =
            queues.iter().partition(|queue| path(queue).starts_with("wgpu:"));
        if !is_exhaustive {
            // 64-bit types in software are slow to compile.
            if self.is_wide && random.u8(..8) > 0 {
                adapters.retain(|queue| queue.accelerator().supports_double_precision());
            }
            adapters = Vec::from_iter(random.choice(adapters));
        }
        let levels =
            on_host.iter().filter(|queue| !["ref", "cpu:portable"].contains(&&*path(queue)));
        let forced = levels.map(|&queue| match is_exhaustive {
            true => (queue, Way::Exhaustive),
            false => (
                queue,
                Way::Forced(Forced {
                    strategy: random.usize(..),
                    is_large: random.u8(..4) > 0,
                    disabled: [0, random.u32(..) & random.u32(..), random.u32(..)]
                        [random.usize(..3)],
                }),
            ),
        });
        let usual = on_host.iter().chain(&adapters).map(|&queue| (queue, Way::AsAUser));
        usual.chain(forced).collect()
    }

    /// Reports each way that differs from plain Rust, and counts them. They all run at once, and
    /// read one view.
    fn differences(&self, ways: &[(&AcceleratorView, Way)]) -> usize {
        let start = &Start::new(self);
        let expected = panic::catch_unwind(|| start.run_plain(self)).ok();
        let input = ArrayView::from_slice(&start.input).expect("the input is not empty");
        let case = &Case { program: self, start, input, expected };
        thread::scope(|scope| {
            let results = Vec::from_iter(ways.iter().map(|&(queue, way)| {
                let (sender, receiver) = mpsc::channel();
                // A launch's faults are its queue's, so each thread has its own.
                let queue = devices::queue(queue.accelerator().device_path());
                let name =
                    format!("program {} on {}", self.seed, queue.accelerator().device_path());
                scope.spawn(move || sender.send(case.difference_in(&queue, way)));
                (name, receiver)
            }));
            let differences = results.into_iter().filter_map(|(name, receiver)| {
                let difference = receiver.recv_timeout(PATIENCE).unwrap_or_else(|_| {
                    // Nothing else stops a driver's compiler.
                    report(&format!("{name}: it hangs"));
                    process::abort();
                });
                Some(format!("{name}: {}", difference?))
            });
            differences.inspect(|difference| report(difference)).count()
        })
    }
}

#[test]
fn random_programs_mean_what_they_do_in_rust() {
    let queues = if cfg!(feature = "gpu") { devices::queues() } else { devices::host_queues() };
    let is_exhaustive = env::var_os("AMP_EXHAUSTIVE").is_some_and(|value| value == "1");
    // The script `run` sets it, to go on after a program that has ended the process.
    let first = env::var("AMP_FIRST_PROGRAM").ok().map(|seed| seed.parse().expect("it is a seed"));
    let mut differences = 0;
    for program in PROGRAMS.iter().filter(|program| first <= Some(program.seed)) {
        if first.is_some() {
            report(&format!("running program {}", program.seed));
        }
        differences += program.differences(&program.ways(&queues, is_exhaustive));
    }
    let source = concat!(env!("OUT_DIR"), "/kernels.rs");
    assert!(differences == 0, "the programs that differ are in {source}");
}
