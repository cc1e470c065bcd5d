//! Takes a kernel with two bugs from symptom to fix. `docs/debugging.md` tells the story.
//!
//! `cargo run --example debugging`

use std::error::Error;

use amp::{ErrorKind, prelude::*};

const TILE: usize = 64;

/// Reverses each run of `TILE` numbers. It is right if `last` is `TILE - 1` and it `waits`.
#[kernel]
fn reverse(device: &str, last: i32, waits: bool) -> amp::Result<Vec<i32>> {
    let queue = Accelerator::new(device)?.default_view()?;
    let data = Array::new_on(&queue, [128], &Vec::from_iter(0..128))?;
    queue.parallel_for_each(data.extent().tile::<TILE>(), |t| {
        let shared = tile_static![i32; TILE];
        shared[t.local] = data[t.global];
        if waits {
            t.barrier.wait();
        }
        data[t.global] = shared[last - t.local[0]];
    })?;
    data.to_vec()
}

fn expect_error(result: amp::Result<Vec<i32>>, kind: ErrorKind) -> Result<(), Box<dyn Error>> {
    match result {
        Err(error) if error.kind() == kind => println!("   {error}\n"),
        other => return Err(format!("expected {kind:?}, but got {other:?}").into()),
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let expected: Vec<i32> = (0..64).rev().chain((64..128).rev()).collect();

    println!("1. Every device reports the off-by-one:");
    expect_error(reverse("cpu", 64, false), ErrorKind::OutOfBounds)?;

    println!(
        "2. With that mended, a fast device hides the missing barrier or gives wrong numbers:"
    );
    let wrong = reverse("cpu", 63, false)?.iter().zip(&expected).filter(|(a, b)| a != b).count();
    println!("   {wrong} of 128 numbers are wrong in this run\n");

    println!("3. `ref` finds it:");
    expect_error(reverse("ref", 63, false), ErrorKind::Race)?;

    for device in ["ref", "cpu"] {
        if reverse(device, 63, true)? != expected {
            return Err(format!("the mended kernel is wrong on {device}").into());
        }
    }
    println!("4. With the barrier, it is clean on `ref` and right on `cpu`.");
    Ok(())
}
