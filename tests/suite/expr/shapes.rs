//! Shifts and the other ways to move elements, and reductions.

use amp::expr::Expr;

use super::{input, values};
use crate::devices::on_every_device;

fn convolve<'a, const N: usize>(x: &Expr<'a, f32, N>, by: fn(i32) -> [i32; N]) -> Expr<'a, f32, N> {
    let taps = [2.0, 5.0, 7.0, 4.0, 3.0];
    (0..5).map(|k| taps[k as usize] * x.shift(by(k))).sum()
}

#[test]
fn the_convolver_gives_the_known_sums() {
    let pixels = [7, 2, 5, 9, 3, 8, 6, 4, 2, 8, 7, 4, 8, 9, 3, 5].map(|pixel| pixel as f32);
    let (line, image) = (input([8], &pixels), input([2, 8], &pixels));
    let rows = [[147, 137, 118, 106, 115, 120, 124, 133], [42, 54, 82, 113, 123, 138, 144, 132]];
    let columns = [[147, 42, 105, 189, 63, 168, 126, 84], [137, 54, 109, 179, 73, 170, 120, 86]];
    on_every_device(|queue| {
        assert_eq!(values(queue, &convolve(&line, |k| [-k]).cast::<i32>())?, rows[0]);
        let across = convolve(&image, |k| [0, -k]);
        assert_eq!(values(queue, &across.cast::<i32>())?, rows.concat());
        assert_eq!(values(queue, &convolve(&image, |k| [-k, 0]).cast::<i32>())?, columns.concat());
        let second = (0..8).map(|k| 2 * rows[1][k] + 19 * rows[0][k]);
        let both: Vec<_> = rows[0].iter().map(|sum| 21 * sum).chain(second).collect();
        assert_eq!(values(queue, &convolve(&across, |k| [-k, 0]).cast::<i32>())?, both);
        Ok(())
    });
}

#[test]
fn shifts_take_any_distance() {
    let x = input([4], &[7, 2, 5, 9]);
    on_every_device(|queue| {
        for by in [-1, 0, 1, 3, 4, -4, 9, i32::MAX, i32::MIN] {
            let at = |pick: &dyn Fn(i64) -> i64| -> Vec<_> {
                let element = |i| [7, 2, 5, 9].get(pick(i + i64::from(by)) as usize).copied();
                (0..4).map(|i| element(i).unwrap_or(-1)).collect()
            };
            assert_eq!(values(queue, &x.shift([by]))?, at(&|i| i.clamp(0, 3)));
            assert_eq!(values(queue, &x.rotate([by]))?, at(&|i| i.rem_euclid(4)));
            assert_eq!(values(queue, &x.shift_or([by], -1))?, at(&|i| i));
        }
        assert_eq!(values(queue, &x.shift([-1]))?, [7, 7, 2, 5]);
        // Each shift clamps by itself.
        assert_eq!(values(queue, &x.shift([2]).shift([-2]))?, [5, 5, 5, 9]);
        Ok(())
    });
}

#[test]
fn the_longest_axis_does_not_overflow() {
    let (end, far) = (i32::MAX, i32::MAX - 2);
    let x = Expr::position([end], 0);
    on_every_device(|queue| {
        let tail = |x: Expr<i32>| values(queue, &x.section([end - 2], [2]));
        assert_eq!(tail(x.shift([far]))?, [end - 1, end - 1]);
        assert_eq!(tail(x.rotate([far]))?, [end - 4, end - 3]);
        assert_eq!(tail(x.shift_or([far], -1))?, [-1, -1]);
        Ok(())
    });
}

#[test]
fn three_axes_are_permuted_and_reduced() {
    let data: Vec<i32> = (0..2 * 70 * 3).map(|k| k * 37 % 101).collect();
    let (x, at) =
        (input([2, 70, 3], &data), |a: usize, b: usize, c: usize| data[a * 210 + b * 3 + c]);
    on_every_device(|queue| {
        let permuted = x.permute([2, 0, 1]);
        assert_eq!(permuted.extent()?, [3, 2, 70].into());
        let expected: Vec<_> = (0..420).map(|k| at(k / 70 % 2, k % 70, k / 140)).collect();
        assert_eq!(values(queue, &permuted)?, expected);
        let sums: Vec<i32> = (0..6).map(|k| (0..70).map(|b| at(k / 3, b, k % 3)).sum()).collect();
        assert_eq!(values(queue, &x.sum_along(1))?, sums);
        assert_eq!(x.sum().value_on(queue)?, data.iter().sum());
        Ok(())
    });
}

#[test]
fn broadcasts_and_a_sum_multiply_matrices() {
    let (a, b) = (input([2, 3], &[1, 2, 3, 4, 5, 6]), input([3, 2], &[7, 8, 9, 10, 11, 12]));
    let product = (a.broadcast(2, 2) * b.broadcast(0, 2)).sum_along(1);
    on_every_device(|queue| {
        assert_eq!(values(queue, &product)?, [58, 64, 139, 154]);
        assert_eq!(
            values(queue, &(&a - a.maximum().broadcast_to([2, 3])))?,
            [-5, -4, -3, -2, -1, 0]
        );
        Ok(())
    });
}

#[test]
fn totals_are_accurate_and_repeatable_at_any_length() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut data: Vec<f32> = (0..5000).map(|_| random.f32() + 1.0).collect();
    on_every_device(|queue| {
        for length in [1, 2, 32, 33, 1025, 5000] {
            let (x, part) = (input([length], &data), &data[..length as usize]);
            let (sum, exact) =
                (x.sum().value_on(queue)?, part.iter().map(|&x| f64::from(x)).sum::<f64>());
            assert!((f64::from(sum) / exact - 1.0).abs() < 1e-6, "{sum} is not {exact}");
            assert_eq!(x.sum().value_on(queue)?, sum);
            assert_eq!(Some(x.minimum().value_on(queue)?), part.iter().copied().reduce(f32::min));
        }
        Ok(())
    });
    data.fill(f32::NAN);
    data[77] = -3.0;
    on_every_device(|queue| {
        assert_eq!(input([100], &data).maximum().value_on(queue)?, -3.0);
        assert!(input([77], &data).minimum().value_on(queue)?.is_nan());
        assert_eq!(input([2], &[u32::MAX, 1 << 31]).minimum().value_on(queue)?, 1 << 31);
        Ok(())
    });
}
