//! The WGSL of a few kernels, kept beside this file so that a change to it is seen in review.
//!
//! `AMP_UPDATE_SNAPSHOTS=1` writes the files anew.

use std::{env, fs};

use amp::{fast_math, prelude::*};

fn assert_snapshot(name: &str, wgsl: &str) {
    let path = format!("{}/tests/suite/shaders/{name}.wgsl", env!("CARGO_MANIFEST_DIR"));
    if env::var_os("AMP_UPDATE_SNAPSHOTS").is_some_and(|value| value == "1") {
        fs::write(&path, wgsl).unwrap();
    }
    let kept = fs::read_to_string(&path).unwrap();
    assert!(
        kept.lines().eq(wgsl.lines()),
        "{path} differs (AMP_UPDATE_SNAPSHOTS=1 accepts this):\n{wgsl}"
    );
}

#[restrict]
fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + fast_math::exp(-x))
}

#[test]
#[kernel]
fn a_map_with_a_helper() -> amp::Result<()> {
    let (data, gain) = (Array::<f32>::zeros([8])?, 2.0f32);
    let kernel = #[kernel]
    |i: Index<1>| data[i] = sigmoid(data[i] * gain);
    assert_snapshot("map", &kernel.wgsl()?);
    Ok(())
}

#[test]
#[kernel]
fn a_loop_with_an_atomic() -> amp::Result<()> {
    let longest = Array::<u32>::zeros([1])?;
    let kernel = #[kernel]
    |i: Index<1>| {
        let (mut number, mut steps) = (i[0] as u32, 0);
        while number > 1 {
            number = if number.is_multiple_of(2) { number / 2 } else { 3 * number + 1 };
            steps += 1;
        }
        longest.fetch_max(0, steps);
    };
    assert_snapshot("loop", &kernel.wgsl()?);
    Ok(())
}

#[test]
#[kernel]
fn a_tile_with_a_barrier() -> amp::Result<()> {
    let data = Array::<i32>::zeros([256])?;
    let kernel = #[kernel]
    |t: TiledIndex<1>| {
        let tile = tile_static![i32; 256];
        tile[t.local] = data[t.global];
        t.barrier.wait();
        data[t.global] = tile[255 - t.local[0]];
    };
    assert_snapshot("tile", &kernel.wgsl()?);
    Ok(())
}
