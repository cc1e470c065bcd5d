//! Shares one heat stencil among all accelerators, each of which takes a band of rows.
//!
//! A band needs the row above it and the row below it, its halo, which its neighbours compute.
//! Nothing here copies them: a band reads a section one row taller at each end, and amp moves only
//! the rows that are stale on that accelerator.

use amp::prelude::*;

const SIDE: i32 = 256;
const STEPS: usize = 100;

#[restrict]
fn relax(above: f32, below: f32, left: f32, right: f32) -> f32 {
    0.25 * ((above + below) + (left + right))
}

/// Computes `to` from `from`, which has one more cell on every side.
#[kernel]
fn step(
    queue: &AcceleratorView,
    from: &ArrayView<f32, 2>,
    to: &ArrayViewMut<f32, 2>,
) -> amp::Result<()> {
    queue.parallel_for_each(to.extent(), |i| {
        let (y, x) = (i[0] + 1, i[1] + 1);
        to[i] = relax(from[[y - 1, x]], from[[y + 1, x]], from[[y, x - 1]], from[[y, x + 1]]);
    })
}

fn simulate(queues: &[AcceleratorView], plate: &[f32]) -> amp::Result<Vec<f32>> {
    let (mut first, mut second) = (plate.to_vec(), plate.to_vec());
    let mut from = ArrayViewMut::new([SIDE, SIDE], &mut first)?;
    let mut to = ArrayViewMut::new([SIDE, SIDE], &mut second)?;
    let inner = SIDE - 2;
    let top = |band: usize| band as i32 * inner / queues.len() as i32;
    let bands = || queues.iter().zip(0..).map(|(queue, n)| (queue, top(n), top(n + 1) - top(n)));
    for _ in 0..STEPS {
        // Exchanging all halos first lets the bands run at the same time.
        for (queue, top, rows) in bands() {
            from.section([top, 0], [rows + 2, SIDE])?.synchronize_to_async(queue)?;
        }
        for (queue, top, rows) in bands() {
            let with_halo = from.section([top, 0], [rows + 2, SIDE])?.read_only();
            step(queue, &with_halo, &to.section([top + 1, 1], [rows, inner])?)?;
        }
        std::mem::swap(&mut from, &mut to);
    }
    to.discard_data();
    from.to_vec()
}

fn simulate_in_plain_rust(plate: &[f32]) -> Vec<f32> {
    let (mut from, mut to, side) = (plate.to_vec(), plate.to_vec(), SIDE as usize);
    for _ in 0..STEPS {
        for i in (1..side - 1).flat_map(|y| y * side + 1..(y + 1) * side - 1) {
            to[i] = relax(from[i - side], from[i + side], from[i - 1], from[i + 1]);
        }
        std::mem::swap(&mut from, &mut to);
    }
    from
}

fn main() -> amp::Result<()> {
    // `cpu` comes after the GPUs, so it works on its band while they work on theirs.
    let accelerators = Accelerator::all().into_iter().filter(|one| one.device_path() != "ref");
    let queues = accelerators.map(|accelerator| accelerator.create_view(QueuingMode::Immediate));
    let queues = queues.collect::<amp::Result<Vec<_>>>()?;

    // The left edge is hot, and the others are cold.
    let plate: Vec<f32> =
        (0..SIDE * SIDE).map(|i| if i % SIDE == 0 { 100.0 } else { 0.0 }).collect();
    let result = simulate(&queues, &plate)?;

    println!("{STEPS} steps on a plate of {} KiB", size_of_val(&plate[..]) >> 10);
    for queue in &queues {
        let stats = queue.stats();
        let (up, down) = (stats.bytes_uploaded >> 10, stats.bytes_downloaded >> 10);
        println!("{:24} {up:5} KiB up {down:5} KiB down", queue.accelerator());
    }
    let expected = simulate_in_plain_rust(&plate);
    let error = result.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
    println!("largest difference from plain Rust: {error}");
    assert!(error < 1e-3);
    Ok(())
}
