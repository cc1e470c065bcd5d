//! The workloads whose items work together in tiles.

use amp::{Result, prelude::*};

use super::{Workload, filled, float, integer, words};
use crate::common::{hash, unit};

const TILE: usize = 16;
const GROUP: usize = 256;

#[kernel]
pub(crate) fn matmul(n: i32) -> Result<Workload> {
    let a = filled([n, n], |i| unit(i, 1))?.view();
    let b = filled([n, n], |i| unit(i, 2))?.view();
    let c = Array::<f32, 2>::zeros([n, n])?.view_mut();
    let arrays = words![c, a, b];
    let run = Box::new(move || {
        parallel_for_each(c.extent().tile::<TILE, TILE>(), |t| {
            let a_tile = tile_static![f32; TILE, TILE];
            let b_tile = tile_static![f32; TILE, TILE];
            let (row, col, y, x) = (t.global[0], t.global[1], t.local[0], t.local[1]);
            let (mut sum, mut base) = (0.0, 0);
            while base < n {
                a_tile[[y, x]] = a[[row, base + x]];
                b_tile[[y, x]] = b[[base + y, col]];
                t.barrier.wait();
                for k in 0..TILE as i32 {
                    sum = a_tile[[y, k]].mul_add(b_tile[[k, x]], sum);
                }
                t.barrier.wait();
                base += TILE as i32;
            }
            c[t.global] = sum;
        })
    });
    Ok(Workload { arrays, number: float, scalars: vec![n as u32], run })
}

#[kernel]
pub(crate) fn transpose(n: i32) -> Result<Workload> {
    let extent = [n, n];
    let src = filled(extent, |i| unit(i, 1))?.view();
    let dst = Array::<f32, 2>::zeros(extent)?.view_mut();
    let arrays = words![dst, src];
    let run = Box::new(move || {
        parallel_for_each(src.extent().tile::<TILE, TILE>(), |t| {
            let tile = tile_static![f32; TILE, TILE];
            let (top, left, y, x) = (t.tile_origin[0], t.tile_origin[1], t.local[0], t.local[1]);
            tile[[y, x]] = src[[top + y, left + x]];
            t.barrier.wait();
            dst[[left + y, top + x]] = tile[[x, y]];
        })
    });
    Ok(Workload { arrays, number: float, scalars: vec![n as u32], run })
}

#[kernel]
pub(crate) fn reduce(n: i32) -> Result<Workload> {
    let values = filled([n], |i| (hash(i, 1) % 100) as i32)?.view();
    let partials = Array::<i32, 1>::zeros([n / GROUP as i32])?.view_mut();
    let arrays = words![partials, values];
    let run = Box::new(move || {
        parallel_for_each(values.extent().tile::<GROUP>(), |t| {
            let sums = tile_static![i32; GROUP];
            let lane = t.local[0];
            sums[lane] = values[t.global];
            t.barrier.wait();
            let mut stride = GROUP as i32 / 2;
            while stride > 0 {
                if lane < stride {
                    sums[lane] += sums[lane + stride];
                }
                t.barrier.wait();
                stride /= 2;
            }
            if lane == 0 {
                partials[t.tile] = sums[0];
            }
        })
    });
    Ok(Workload { arrays, number: integer, scalars: vec![], run })
}

/// A tile has as many items as there are bins.
#[kernel]
pub(crate) fn histogram(n: i32) -> Result<Workload> {
    let values = filled([n], |i| hash(i, 1))?.view();
    let bins = Array::<u32, 1>::zeros([GROUP as i32])?.view_mut();
    let arrays = words![bins, values];
    let run = Box::new(move || {
        parallel_for_each(values.extent().tile::<GROUP>(), |t| {
            let tile_bins = tile_static![u32; GROUP];
            let lane = t.local[0];
            tile_bins[lane] = 0;
            t.barrier.wait();
            tile_bins.fetch_add(values[t.global] % GROUP as u32, 1);
            t.barrier.wait();
            let count = tile_bins[lane];
            if count != 0 {
                bins.fetch_add(lane, count);
            }
        })
    });
    Ok(Workload { arrays, number: integer, scalars: vec![], run })
}
