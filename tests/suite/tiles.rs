//! Tiles, tile memory and barriers.

use amp::{ErrorKind, prelude::*};

use crate::devices::{assert_fails, on_every_device};

#[kernel]
fn transpose(
    queue: &AcceleratorView,
    src: &ArrayView<f32, 2>,
    dst: &ArrayViewMut<f32, 2>,
) -> amp::Result<()> {
    queue.parallel_for_each(src.extent().tile::<16, 16>(), |t| {
        let tile = tile_static![f32; 16, 16];
        tile[t.local] = src[t.global];
        t.barrier.wait();
        let origin = Index::new([t.tile_origin[1], t.tile_origin[0]]);
        dst[origin + t.local] = tile[[t.local[1], t.local[0]]];
    })
}

#[test]
fn a_tile_transposes_through_its_memory() {
    let source: Vec<f32> = (0..32 * 48).map(|k| k as f32).collect();
    let expected: Vec<f32> = (0..32 * 48).map(|k| source[k % 32 * 48 + k / 32]).collect();
    on_every_device(|queue| {
        let output = Array::zeros_on(queue, [48, 32])?;
        transpose(queue, &ArrayView::new([32, 48], &source)?, &output.view_mut())?;
        assert_eq!(output.to_vec()?, expected);
        Ok(())
    });
}

#[derive(Clone, Copy, Debug, PartialEq, Element)]
#[repr(C)]
struct Position {
    local: [i32; 3],
    tile: [i32; 3],
}

#[test]
#[kernel]
fn an_odd_tile_of_rank_3_holds_structs() {
    const DEPTH: usize = 3;
    let mirrored = |k: i32| {
        let (global, size) = ([k / 70, k / 14 % 5, k % 14], [3, 5, 7]);
        Position {
            local: [0, 1, 2].map(|a| size[a] - 1 - global[a] % size[a]),
            tile: [0, 1, 2].map(|a| global[a] / size[a]),
        }
    };
    on_every_device(|queue| {
        let output = Array::zeros_on(queue, [6, 5, 14])?;
        queue.parallel_for_each(output.extent().tile::<DEPTH, 5, 7>(), |t| {
            let shared = tile_static![Position; DEPTH, 5, 7];
            assert_eq!(t.tile_origin + t.local, t.global);
            assert_eq!(t.tile_extent, shared.extent());
            shared[t.local] = Position {
                local: [t.local[0], t.local[1], t.local[2]],
                tile: [t.tile[0], t.tile[1], t.tile[2]],
            };
            t.barrier.wait_with_tile_static_memory_fence();
            output[t] = shared[Index::new([2, 4, 6]) - t.local];
        })?;
        assert_eq!(output.to_vec()?, Vec::from_iter((0..6 * 70).map(mirrored)));
        Ok(())
    });
}

/// The sum of `value` over the tile, for all its items.
#[restrict]
fn tile_sum<T: Number>(t: TiledIndex<1>, scratch: &TileStatic<T>, value: T) -> T {
    let (k, mut active) = (t.local[0], scratch.extent()[0]);
    scratch[k] = value;
    t.barrier.wait();
    while active > 1 {
        let half = (active + 1) / 2;
        if k + half < active {
            scratch[k] += scratch[k + half];
        }
        t.barrier.wait();
        active = half;
    }
    let total = scratch[0];
    t.barrier.wait();
    total
}

#[kernel]
fn sums<const SIZE: usize>(queue: &AcceleratorView) -> amp::Result<()> {
    let data: Vec<i32> = (0..1100).map(|k| k * 7 % 31 - 9).collect();
    let (input, output) = (ArrayView::from_slice(&data)?, Array::zeros_on(queue, [1100])?);
    queue.parallel_for_each(input.extent().tile::<SIZE>().pad(), |t| {
        let scratch = tile_static![i32; SIZE];
        let is_inside = input.extent().contains(t.global);
        let own = if is_inside { input[t] } else { 0 };
        let mut result = tile_sum(t, &scratch, own);
        if t.tile[0] % 2 == 1 {
            result += tile_sum(t, &scratch, own * own);
        }
        if is_inside {
            output[t] = result - own;
        }
    })?;
    let expected = data.chunks(SIZE).enumerate().flat_map(|(number, tile)| {
        let total: i32 = tile.iter().map(|x| x + x * x * (number as i32 % 2)).sum();
        tile.iter().map(move |own| total - own)
    });
    assert_eq!(output.to_vec()?, Vec::from_iter(expected), "in tiles of {SIZE}");
    Ok(())
}

#[test]
fn barriers_work_in_helpers_loops_and_branches_at_any_size() {
    on_every_device(|queue| {
        [sums::<1>, sums::<37>].iter().try_for_each(|test| test(queue))?;
        // A GPU need not allow the largest tile.
        sums::<1024>(queue).or_else(|error| match error.to_string().starts_with("wgpu:") {
            true if error.kind() == ErrorKind::Unsupported => sums::<256>(queue),
            _ => Err(error),
        })
    });
}

#[test]
#[kernel]
fn a_barrier_orders_views_and_a_truncated_domain_leaves_the_rest() {
    on_every_device(|queue| {
        let data = Array::new_on(queue, [11], &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10])?;
        queue.parallel_for_each(data.extent().tile::<4>().truncate(), |t| {
            let next = data[t.tile_origin[0] + (t.local[0] + 1) % 4];
            t.barrier.wait_with_global_memory_fence();
            data[t] = next;
            if t.local[0] == 0 {
                t.barrier.all_memory_fence();
                t.barrier.global_memory_fence();
                t.barrier.tile_static_memory_fence();
            }
            t.barrier.wait_with_all_memory_fence();
        })?;
        assert_eq!(data.to_vec()?, [1, 2, 3, 0, 5, 6, 7, 4, 8, 9, 10]);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_value_in_tile_memory_can_steer_barriers() {
    on_every_device(|queue| {
        let output = Array::<i32>::zeros_on(queue, [12])?;
        queue.parallel_for_each(output.extent().tile::<4>(), |t| {
            let rounds = tile_static![i32; 1];
            if t.local[0] == 3 {
                rounds[0] = t.global[0] / 4;
            }
            t.barrier.wait();
            for _ in 0..rounds[0] {
                output[t] += 5;
                t.barrier.wait();
            }
        })?;
        assert_eq!(output.to_vec()?, [0, 0, 0, 0, 5, 5, 5, 5, 10, 10, 10, 10]);
        Ok(())
    });
}

#[restrict]
fn wait_for_all(t: &TiledIndex<1>) {
    t.barrier.wait();
}

#[test]
#[kernel]
fn a_barrier_that_some_items_miss_is_an_error() {
    on_every_device(|queue| {
        let domain = Extent::new([8]).tile::<4>();
        let under_a_condition = queue.parallel_for_each(domain, |t| {
            if t.local[0] < 2 {
                wait_for_all(&t);
            }
        });
        let after_a_return = queue.parallel_for_each(domain, |t| {
            if t.global[0] == 5 {
                return;
            }
            wait_for_all(&t);
        });
        for result in [under_a_condition, after_a_return] {
            assert_fails(
                result,
                ErrorKind::DivergentBarrier,
                &["only some work-items", "tiles.rs:"],
            );
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn tiles_that_do_not_fit_are_errors_with_both_figures() {
    on_every_device(|queue| {
        let output = Array::<f32>::zeros_on(queue, [8])?;
        let undivided = queue.parallel_for_each(Extent::new([10]).tile::<4>(), |_| {});
        assert_fails(undivided, ErrorKind::InvalidDomain, &["[10]", "[4]"]);
        let crowded = queue.parallel_for_each(Extent::new([64, 32]).tile::<64, 32>(), |_| {});
        assert_fails(crowded, ErrorKind::InvalidDomain, &["2048", "1024"]);
        let large = queue.parallel_for_each(output.extent().tile::<8>(), |t| {
            let huge = tile_static![f32; 1024, 1024];
            huge[[0, t.local[0]]] = 1.0;
            output[t] = huge[[0, t.local[0]]];
        });
        assert_fails(large, ErrorKind::Unsupported, &["4194304"]);
        let untiled = queue.parallel_for_each([8], |i| tile_static![f32; 8][i] = 1.0);
        assert_fails(untiled, ErrorKind::Unsupported, &["tile memory", "tiled"]);
        Ok(())
    });
}
