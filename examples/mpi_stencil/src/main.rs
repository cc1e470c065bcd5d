//! Shares one heat stencil among MPI ranks, each of which takes a band of rows and an accelerator.
//!
//! A band stays on its accelerator. At each step only its first and last rows come to the host, to
//! be traded for the neighbours' rows, its halo.

use std::{error::Error, process::ExitCode};

use amp::prelude::*;
use mpi::{
    Threading, collective::SystemOperation, point_to_point::send_receive_into,
    topology::SimpleCommunicator, traits::*,
};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SIDE: i32 = 129;
const INNER: i32 = SIDE - 2;
const STEPS: usize = 50;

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

fn exchange_halos(world: &SimpleCommunicator, band: &ArrayViewMut<f32, 2>) -> amp::Result<()> {
    let (rank, last) = (world.rank(), band.extent()[0] - 1);
    let mut trades = [(rank - 1, 1, 0), (rank + 1, last - 1, last)];
    // Even ranks turn downwards first and odd ones upwards, so all pairs trade at the same time.
    if rank % 2 == 0 {
        trades.reverse();
    }
    for (neighbour, edge, halo) in trades {
        if (0..world.size()).contains(&neighbour) {
            let neighbour = world.process_at_rank(neighbour);
            let (edge, mut halo) = (band.project(edge)?.read()?, band.project(halo)?.write()?);
            send_receive_into(&edge[..], &neighbour, &mut halo[..], &neighbour);
        }
    }
    Ok(())
}

/// Takes and gives this rank's rows, between those of its halo.
fn simulate(world: &SimpleCommunicator, queue: &AcceleratorView, band: &[f32]) -> Result<Vec<f32>> {
    let height = band.len() as i32 / SIDE;
    let (mut first, mut second) = (band.to_vec(), band.to_vec());
    let mut from = ArrayViewMut::new([height, SIDE], &mut first)?;
    let mut to = ArrayViewMut::new([height, SIDE], &mut second)?;
    for _ in 0..STEPS {
        step(queue, &from.read_only(), &to.section([1, 1], [height - 2, INNER])?)?;
        exchange_halos(world, &to)?;
        std::mem::swap(&mut from, &mut to);
    }
    to.discard_data();
    Ok(from.to_vec()?)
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

/// Deals accelerators out to the ranks of each machine: those that the arguments name, or else
/// those of the default's kind.
fn choose_accelerator(world: &SimpleCommunicator) -> amp::Result<Accelerator> {
    let local_rank = world.split_shared(world.rank()).rank() as usize;
    let paths: Vec<String> = std::env::args().skip(1).collect();
    if !paths.is_empty() {
        return Accelerator::new(&paths[local_rank % paths.len()]);
    }
    // A GPU is listed once for each of wgpu's back ends, so keep to one of them.
    let backend = |one: &Accelerator| one.device_path().split(':').take(2).collect::<String>();
    let kind = |one: &Accelerator| (backend(one), one.is_emulated());
    let default = Accelerator::get_default()?;
    let alike = Accelerator::all().into_iter().filter(|one| kind(one) == kind(&default));
    Ok(alike.cycle().nth(local_rank).unwrap_or_else(|| default.clone()))
}

/// Gives the number of cells, over all ranks, that differ from plain Rust's.
fn run(world: &SimpleCommunicator) -> Result<usize> {
    let (rank, ranks) = (world.rank(), world.size());
    if ranks > INNER {
        return Err(format!("{ranks} ranks cannot share {INNER} rows").into());
    }
    let queue = choose_accelerator(world)?.default_view()?;

    // No two rows are alike, so a halo that is stale or misplaced shows.
    let plate: Vec<f32> = (0..SIDE * SIDE).map(|i| (i / SIDE * (i % SIDE) % 131) as f32).collect();
    let (top, bottom) = (rank * INNER / ranks, (rank + 1) * INNER / ranks + 2);
    let band = (top * SIDE) as usize..(bottom * SIDE) as usize;
    let result = simulate(world, &queue, &plate[band.clone()])?;

    let stats = queue.stats();
    let (up, down) = (stats.bytes_uploaded >> 10, stats.bytes_downloaded >> 10);
    println!("rank {rank}: {:24} {up:5} KiB up {down:5} KiB down", queue.accelerator());

    let expected = &simulate_in_plain_rust(&plate)[band];
    let right = result.iter().zip(expected).filter(|&(a, b)| (a - b).abs() < 1e-3).count();
    let mut wrong = 0;
    world.all_reduce_into(&(expected.len() - right), &mut wrong, SystemOperation::sum());
    Ok(wrong)
}

fn main() -> ExitCode {
    // amp has threads of its own, but only this one calls MPI.
    let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).expect("MPI is new");
    let world = universe.world();
    let wrong = run(&world).unwrap_or_else(|error| {
        eprintln!("rank {}: {error}", world.rank());
        // The other ranks would wait for this one for ever.
        world.abort(1)
    });
    if world.rank() == 0 {
        println!("{STEPS} steps on {} ranks: {wrong} cells differ from plain Rust", world.size());
    }
    if wrong == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
