//! Runs the generator's programs on every device, and compares them with plain Rust.

use std::{
    io::{self, Write},
    panic::{self, AssertUnwindSafe},
    process,
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use amp::{ErrorKind, prelude::*};

#[path = "../../tests/suite/devices.rs"]
#[expect(dead_code, reason = "it serves the suite too")]
mod devices;

#[allow(warnings, clippy::all, reason = "it is random")]
#[allow(arithmetic_overflow, overflowing_literals, unconditional_panic, reason = "on purpose")]
mod plain {
    include!(concat!(env!("OUT_DIR"), "/plain.rs"));
}

#[allow(warnings, clippy::all, reason = "it is random")]
#[allow(arithmetic_overflow, overflowing_literals, unconditional_panic, reason = "on purpose")]
mod kernels {
    use amp::prelude::*;

    include!(concat!(env!("OUT_DIR"), "/kernels.rs"));
}

type Words = [u32; 4];
type Launch =
    fn(&AcceleratorView, &ArrayView<Words>, &ArrayViewMut<kernels::Cell>, u32) -> amp::Result<()>;

struct Program {
    seed: u64,
    item: fn(&[Words], &mut [plain::Cell], u32, i32),
    launch: Launch,
}

const PROGRAMS: &[Program] = include!(concat!(env!("OUT_DIR"), "/list.rs"));

/// A program takes a fraction of a second, so after this long it hangs.
const PATIENCE: Duration = Duration::from_secs(120);

/// The cells that a program starts with, in the types of one of its two forms.
macro_rules! cells {
    ($form:ident, $input:expr) => {
        Vec::from_iter($input.iter().map(|&[a, b, c, d]: &Words| $form::Cell {
            mask: d,
            weight: c as i32 as f32,
            point: $form::Point { x: b as i32, y: a },
            slots: [1, -2, c as i32],
        }))
    };
}

fn word(random: &mut fastrand::Rng) -> u32 {
    match random.u32(..8) {
        0 => [0, 1 << 16, 1 << 24, 1 << 31][random.usize(..4)] + random.u32(..3) - 1,
        1 | 2 => random.u32(..),
        3 => random.i32(-9..0) as u32,
        _ => random.u32(..12),
    }
}

/// As text, in which all NaNs are alike.
fn texts(cells: &[impl std::fmt::Debug]) -> Vec<String> {
    cells.iter().map(|cell| format!("{cell:?}")).collect()
}

/// Writes past the test's capture, which would lose the line if a later program hangs.
fn report(line: &str) {
    writeln!(io::stderr(), "\n{line}").expect("stderr is open");
}

/// Calls `run`, and ends the process if that hangs, since nothing else stops a driver's compiler.
fn watched<T>(name: &str, run: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            if ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                report(&format!("{name}: it hangs"));
                process::abort();
            }
        });
        run()
    })
}

impl Program {
    /// Reports each device that differs from plain Rust, and counts them.
    fn differences(&self, queues: &[AcceleratorView]) -> usize {
        let mut random = fastrand::Rng::with_seed(self.seed);
        let (count, uniform) =
            ([1, 7, 19, 37, 37, 67, 67, 131][random.usize(..8)], word(&mut random));
        let input: Vec<Words> = (0..270).map(|_| [(); 4].map(|()| word(&mut random))).collect();
        let mut cells = cells!(plain, input[..count]);
        let run = || (0..count as i32).for_each(|id| (self.item)(&input, &mut cells, uniform, id));
        let expected = panic::catch_unwind(AssertUnwindSafe(run)).map(|()| texts(&cells));
        let launch = |queue| {
            let cells = Array::new_on(queue, [count as i32], &cells!(kernels, input[..count]))?;
            (self.launch)(queue, &ArrayView::from_slice(&input)?, &cells.view_mut(), uniform)?;
            cells.to_vec().map(|cells| texts(&cells))
        };
        let differences = queues.iter().filter_map(|queue| {
            let device = queue.accelerator();
            let name = format!("program {} on {}", self.seed, device.device_path());
            let actual = watched(&name, || panic::catch_unwind(AssertUnwindSafe(|| launch(queue))));
            let difference = match (actual, &expected) {
                (Err(_), _) => "amp panicked".to_owned(),
                (Ok(Ok(actual)), Ok(expected)) => {
                    let item = (0..count).find(|&item| actual[item] != expected[item])?;
                    format!("item {item} gives {}, not {}", actual[item], expected[item])
                }
                (Ok(Ok(_)), Err(_)) => "it has no fault, but plain Rust panics".to_owned(),
                (Ok(Err(error)), _) => match error.kind() {
                    ErrorKind::OutOfBounds | ErrorKind::Arithmetic | ErrorKind::Panic
                        if expected.is_err() =>
                    {
                        return None;
                    }
                    _ => error.to_string(),
                },
            };
            Some(format!("{name}: {difference}"))
        });
        differences.inspect(|difference| report(difference)).count()
    }
}

#[test]
fn random_programs_mean_what_they_do_in_rust() {
    let queues = devices::queues();
    let differences: usize = PROGRAMS.iter().map(|program| program.differences(&queues)).sum();
    let source = concat!(env!("OUT_DIR"), "/kernels.rs");
    assert!(differences == 0, "the programs that differ are in {source}");
}
