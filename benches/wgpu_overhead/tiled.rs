//! Kernels whose items work together in tiles.

use amp::{Result, prelude::*};

use crate::{Bench, Times, Twin, number};

#[kernel]
pub(crate) fn matmul(bench: &Bench) -> Result<Times> {
    let n = 128;
    let matrix = || bench.data([n, n], number);
    let [(c, c_twin), (a, a_twin), (b, b_twin)] = [matrix()?, matrix()?, matrix()?];
    let twin = Twin {
        wgsl: include_str!("shaders/matmul_tiled.wgsl"),
        buffers: &[c_twin, a_twin, b_twin],
        arguments: &[n as u32],
        workgroups: [n / 16; 2],
    };
    bench.kernels(&c, twin, || {
        bench.queue.parallel_for_each(c.extent().tile::<16, 16>(), |t| {
            let a_tile = tile_static![f32; 16, 16];
            let b_tile = tile_static![f32; 16, 16];
            let (y, x) = (t.local[0], t.local[1]);
            let (mut sum, mut base) = (0.0, 0);
            while base < n {
                a_tile[t.local] = a[[t.global[0], base + x]];
                b_tile[t.local] = b[[base + y, t.global[1]]];
                t.barrier.wait();
                for k in 0..16 {
                    sum += a_tile[[y, k]] * b_tile[[k, x]];
                }
                t.barrier.wait();
                base += 16;
            }
            c[t.global] = sum;
        })
    })
}

#[kernel]
pub(crate) fn transpose(bench: &Bench) -> Result<Times> {
    let n = 768;
    let [(dst, dst_twin), (src, src_twin)] =
        [bench.data([n, n], number)?, bench.data([n, n], number)?];
    let twin = Twin {
        wgsl: include_str!("shaders/transpose_tiled.wgsl"),
        buffers: &[dst_twin, src_twin],
        arguments: &[n as u32],
        workgroups: [n / 16; 2],
    };
    bench.kernels(&dst, twin, || {
        bench.queue.parallel_for_each(src.extent().tile::<16, 16>(), |t| {
            let tile = tile_static![f32; 16, 16];
            tile[t.local] = src[t.global];
            t.barrier.wait();
            let origin = Index::new([t.tile_origin[1], t.tile_origin[0]]);
            dst[origin + t.local] = tile[[t.local[1], t.local[0]]];
        })
    })
}

#[kernel]
pub(crate) fn reduce(bench: &Bench) -> Result<Times> {
    let tiles = 512;
    let (partials, partials_twin) = bench.data([tiles], |_| 0)?;
    let (values, values_twin) = bench.data([256 * tiles], |random| (random % 100) as i32)?;
    let twin = Twin {
        wgsl: include_str!("shaders/reduce_tiled.wgsl"),
        buffers: &[partials_twin, values_twin],
        arguments: &[],
        workgroups: [tiles, 1],
    };
    bench.kernels(&partials, twin, || {
        bench.queue.parallel_for_each(values.extent().tile::<256>(), |t| {
            let sums = tile_static![i32; 256];
            let lane = t.local[0];
            sums[lane] = values[t.global];
            t.barrier.wait();
            let mut stride = 128;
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
    })
}

#[kernel]
pub(crate) fn histogram(bench: &Bench) -> Result<Times> {
    let tiles = 1024;
    let (bins, bins_twin) = bench.data([256], |_| 0u32)?;
    let (values, values_twin) = bench.data([256 * tiles], |random| random)?;
    let twin = Twin {
        wgsl: include_str!("shaders/histogram.wgsl"),
        buffers: &[bins_twin, values_twin],
        arguments: &[],
        workgroups: [tiles, 1],
    };
    bench.kernels(&bins, twin, || {
        bench.queue.parallel_for_each(values.extent().tile::<256>(), |t| {
            let tile_bins = tile_static![u32; 256];
            tile_bins[t.local] = 0;
            t.barrier.wait();
            tile_bins.fetch_add(values[t.global] % 256, 1);
            t.barrier.wait();
            let count = tile_bins[t.local];
            if count != 0 {
                bins.fetch_add(t.local, count);
            }
        })
    })
}
