//! Multiplies two matrices of any size in tiles, and checks the result.
//!
//! `cargo run --release --example matrix_product [SIZE]`

use std::{env, error::Error, time::Instant};

use amp::prelude::*;

const TILE: usize = 16;

/// Padded tiles reach past the edge, where a matrix counts as zero.
#[restrict]
fn or_zero(matrix: &ArrayView<f32, 2>, at: [i32; 2]) -> f32 {
    if matrix.extent().contains(at) { matrix[at] } else { 0.0 }
}

/// Each tile loads a block of both factors once, and all its items then use them.
#[kernel]
fn multiply(
    a: &ArrayView<f32, 2>,
    b: &ArrayView<f32, 2>,
    product: &ArrayViewMut<f32, 2>,
) -> amp::Result<()> {
    product.discard_data();
    parallel_for_each(product.extent().tile::<TILE, TILE>().pad(), |t| {
        let block_a = tile_static![f32; TILE, TILE];
        let block_b = tile_static![f32; TILE, TILE];
        let (row, column, mut sum) = (t.local[0], t.local[1], 0.0);
        for start in (0..a.extent()[1]).step_by(TILE) {
            block_a[t.local] = or_zero(a, [t.global[0], start + column]);
            block_b[t.local] = or_zero(b, [start + row, t.global[1]]);
            t.barrier.wait();
            for k in 0..TILE as i32 {
                sum += block_a[[row, k]] * block_b[[k, column]];
            }
            // No item may load the next blocks while another still reads these.
            t.barrier.wait();
        }
        if product.extent().contains(t.global) {
            product[t.global] = sum;
        }
    })?;
    product.synchronize()
}

fn main() -> Result<(), Box<dyn Error>> {
    let n: usize = match env::args().nth(1) {
        None => 1000,
        Some(text) => (text.parse().ok().filter(|n| (1..=8192).contains(n)))
            .ok_or(format!("the size must be from 1 to 8192, not `{text}`"))?,
    };
    // Small whole numbers add up exactly in any order.
    let [a, b] =
        [7, 11].map(|period| Vec::from_iter((0..n * n).map(|k| (k % period) as f32 - 3.0)));
    let (extent, mut product) = ([n as i32; 2], vec![0.0; n * n]);

    let start = Instant::now();
    multiply(
        &ArrayView::new(extent, &a)?,
        &ArrayView::new(extent, &b)?,
        &ArrayViewMut::new(extent, &mut product)?,
    )?;
    let time = start.elapsed();

    for row in [0, n / 2, n - 1] {
        let expected =
            (0..n).map(|column| (0..n).map(|k| a[row * n + k] * b[k * n + column]).sum::<f32>());
        if !expected.eq(product[row * n..][..n].iter().copied()) {
            return Err(format!("row {row} is wrong").into());
        }
    }
    println!(
        "{n} x {n} on {} in {time:.1?}, compiling included",
        Accelerator::get_default()?.device_path()
    );
    Ok(())
}
