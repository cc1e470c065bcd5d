//! What the machine can do on all its cores, measured without amp.

use std::hint::black_box;

use amp::Result;
use rayon::prelude::*;

use crate::contest::fastest;

const ROUNDS: usize = 1 << 20;

/// Reads two arrays of 64 MiB and writes one of them back.
pub(crate) fn bandwidth(name: &str) -> Result<()> {
    const WORDS: usize = 1 << 24;
    // An array's memory is aligned and on large pages, as in the other rows.
    let [x, y] = [0; 2].map(|_| amp::Array::<u32, 1>::new([WORDS as i32], &vec![1; WORDS]));
    let (x, mut y) = (x?.read()?, y?.write()?);
    let chunk = WORDS.div_ceil(rayon::current_num_threads());
    let milliseconds = fastest(|| {
        let chunks = y.par_chunks_mut(chunk).zip(x.par_chunks(chunk));
        chunks.for_each(|(y, x)| y.iter_mut().zip(x).for_each(|(y, x)| *y ^= x));
        Ok(())
    })?;
    println!("{name:<16}{:>11.1} GB/s", (3 * 4 * WORDS) as f64 / milliseconds / 1e6);
    Ok(())
}

pub(crate) fn peak_fma(name: &str) -> Result<()> {
    let mut operations = 0;
    let milliseconds = fastest(|| {
        operations = rayon::broadcast(|_| widest_chains()).into_iter().sum();
        Ok(())
    })?;
    println!("{name:<16}{:>11.1} GFLOP/s", operations as f64 / milliseconds / 1e6);
    Ok(())
}

/// Runs `N` independent chains of `mul_add`, and gives the count of operations.
#[inline(always)]
fn chains<const N: usize>() -> usize {
    let (mut sums, factor) = (black_box([1.0f32; N]), black_box(0.5));
    for _ in 0..ROUNDS {
        sums = sums.map(|sum| sum.mul_add(factor, factor));
    }
    black_box(sums);
    2 * N * ROUNDS
}

/// Twelve vectors hide the latency and still fit in the registers.
fn widest_chains() -> usize {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f")]
        fn avx512() -> usize {
            chains::<{ 12 * 16 }>()
        }
        #[target_feature(enable = "fma")]
        fn fma() -> usize {
            chains::<{ 12 * 8 }>()
        }
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has the feature.
            return unsafe { avx512() };
        } else if is_x86_feature_detected!("fma") {
            // SAFETY: as above.
            return unsafe { fma() };
        }
    }
    chains::<{ 12 * 4 }>()
}
