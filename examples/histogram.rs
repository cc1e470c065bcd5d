//! Counts random numbers with atomics: first in each tile's own memory, then in the shared result.
//!
//! `cargo run --release --example histogram [COUNT]`

use std::{env, error::Error};

use amp::prelude::*;

const BINS: usize = 21;

/// The sum of four dice with faces from 0 to 5, which depends only on `seed`.
#[restrict]
fn roll(seed: u32) -> u32 {
    let mut bits = seed;
    for multiplier in [0x9e37_79b9, 0x85eb_ca6b, 0xc2b2_ae35] {
        bits = (bits ^ (bits >> 15)).wrapping_mul(multiplier);
    }
    (0..4).map(|die| (((bits >> (8 * die)) & 0xff) * 6) >> 8).sum()
}

#[kernel]
fn histogram(count: i32) -> amp::Result<Vec<u32>> {
    let bins = Array::<u32>::zeros([BINS as i32])?;
    parallel_for_each(Extent::new([count]).tile::<256>().pad(), |t| {
        let own = tile_static![u32; BINS];
        let keeps_a_bin = own.extent().contains(t.local);
        if keeps_a_bin {
            own[t.local] = 0;
        }
        t.barrier.wait();
        if t.global[0] < count {
            own.fetch_add(roll(t.global[0] as u32), 1);
        }
        t.barrier.wait();
        if keeps_a_bin {
            bins.fetch_add(t.local, own[t.local]);
        }
    })?;
    bins.to_vec()
}

fn main() -> Result<(), Box<dyn Error>> {
    let count: i32 = match env::args().nth(1) {
        None => 10_000_000,
        Some(text) => {
            text.parse().map_err(|_| format!("the count must be a whole number, not `{text}`"))?
        }
    };
    let bins = histogram(count)?;

    let mut expected = [0; BINS];
    (0..count as u32).for_each(|seed| expected[roll(seed) as usize] += 1);
    if bins != expected {
        return Err(format!("the kernel counted {bins:?}, but plain Rust {expected:?}").into());
    }
    let highest = u64::from(bins.iter().copied().max().unwrap_or(1));
    for (sum, &rolls) in bins.iter().enumerate() {
        println!("{sum:>2} {rolls:>9} {}", "#".repeat((u64::from(rolls) * 50 / highest) as usize));
    }
    Ok(())
}
