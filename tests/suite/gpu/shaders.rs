//! Ordinary kernels that a shader compiler may refuse or rewrite.

use amp::{expr::Expr, prelude::*};

use crate::devices::on_every_device;

#[test]
#[kernel]
fn a_tiled_product_of_a_size_that_the_tile_does_not_divide() {
    let n = 21;
    let numbers = Vec::from_iter((0..n * n).map(|k| (k % 7) as f32));
    let at = |row: i32, column: i32| numbers[(row * n + column) as usize];
    let product = |k: i32| (0..n).map(|j| at(k / n, j) * at(j, k % n)).sum::<f32>();
    on_every_device(|queue| {
        let (a, c) = (Array::new_on(queue, [n, n], &numbers)?, Array::zeros_on(queue, [n, n])?);
        let b = a.try_clone()?;
        queue.parallel_for_each(c.extent().tile::<16, 16>().pad(), |t| {
            let (at, bt) = (tile_static![f32; 16, 16], tile_static![f32; 16, 16]);
            let (row, col, y, x) = (t.global[0], t.global[1], t.local[0], t.local[1]);
            let mut sum = 0.0;
            for base in (0..n).step_by(16) {
                at[[y, x]] = if row < n && base + x < n { a[[row, base + x]] } else { 0.0 };
                bt[[y, x]] = if col < n && base + y < n { b[[base + y, col]] } else { 0.0 };
                t.barrier.wait();
                for k in 0..16 {
                    sum += at[[y, k]] * bt[[k, x]];
                }
                t.barrier.wait();
            }
            if row < n && col < n {
                c[t.global] = sum;
            }
        })?;
        assert_eq!(c.to_vec()?, Vec::from_iter((0..n * n).map(product)));
        Ok(())
    });
}

#[test]
#[kernel]
fn a_tile_repeats_until_nothing_changes() {
    on_every_device(|queue| {
        let out = Array::<i32>::zeros_on(queue, [128])?;
        queue.parallel_for_each(out.extent().tile::<64>(), |t| {
            let changed = tile_static![i32; 1];
            let (mut number, mut passes) = (t.global[0], 0);
            loop {
                if t.local[0] == 0 {
                    changed[0] = 0;
                }
                t.barrier.wait();
                if number > 0 {
                    number /= 2;
                    changed.fetch_or(0, 1);
                }
                t.barrier.wait();
                let again = changed[0];
                t.barrier.wait();
                if again == 0 {
                    break;
                }
                passes += 1;
            }
            out[t.global] = passes;
        })?;
        assert_eq!(out.to_vec()?, [[6; 64], [7; 64]].concat());
        Ok(())
    });
}

#[test]
#[kernel]
fn a_compensated_sum_keeps_what_was_lost() {
    on_every_device(|queue| {
        let xs = Array::new_on(queue, [5], &[1e8, 1.0, -1e8, 1.0, f32::NAN])?;
        let out = Array::<f32>::zeros_on(queue, [2])?;
        queue.parallel_for_each([1], |_| {
            let (mut sum, mut lost) = (0.0_f32, 0.0);
            for k in 0..xs.extent()[0] - 1 {
                let (x, next) = (xs[k], sum + xs[k]);
                lost += if sum.abs() >= x.abs() { (sum - next) + x } else { (x - next) + sum };
                sum = next;
            }
            let is_small = xs[4] < 1.0;
            (out[0], out[1]) = (sum + lost, if !is_small { 1.0 } else { 0.0 });
        })?;
        assert_eq!(out.to_vec()?, [2.0, 1.0]);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_minimum_and_a_maximum_ignore_nan() {
    on_every_device(|queue| {
        let x = Array::new_on(queue, [3], &[1.0, f32::NAN, 3.0])?;
        let out = Array::<[f32; 4]>::zeros_on(queue, [1])?;
        queue.parallel_for_each([1], |i| {
            out[i] = [x[0].min(x[1]), x[1].min(x[0]), x[0].max(x[1]), x[1].max(1.0)]
        })?;
        assert_eq!((out.to_vec()?, Expr::from(&x).minimum().value()?), (vec![[1.0; 4]], 1.0));
        Ok(())
    });
}
