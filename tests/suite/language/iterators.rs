//! Iterators and slices.

use amp::{ErrorKind, prelude::*};

use crate::devices::{assert_fails, on_every_device};

#[restrict]
fn mix(hash: i32, next: i32) -> i32 {
    hash.wrapping_mul(31).wrapping_add(next)
}

#[restrict]
fn sample<const N: usize>(x: i32) -> [i32; N] {
    std::array::from_fn(|k| (k as i32 * 7 + x) * x % 11)
}

as_in_rust! {
    skipped_items_are_still_made: |x| -> [i32; 3] {
        let (mut stepped, mut skipped) = (0, 0);
        let sum = (0..x).map(|k| { stepped = mix(stepped, k); -k }).step_by(3).sum::<i32>();
        let third = (0..x).filter(|&k| { skipped = mix(skipped, k); k != 1 }).skip(2).take(2).fold(0, mix);
        [sum + third + (0..x).map(|k| k * k).skip(3).sum::<i32>(), stepped, skipped]
    }

    adapters_filter_and_flatten: |x| -> [i32; 4] {
        let odd = (0..x).filter(|k| k % 2 == 1).rev().enumerate().map(|(n, k)| n as i32 * k).fold(0, mix);
        let pairs = (0..x % 5).flat_map(|a| (a..4).map(move |b| a * b)).skip_while(|&k| k == 0).fold(0, mix);
        let sums = (1..).scan(0, |sum, k| { *sum += k; (*sum < x).then_some(*sum) }).chain([5]).fold(0, mix);
        let squares = (0..).map(|k| k * k).take_while(|&k| k < x).zip(sample::<3>(x)).filter_map(|(a, b)| a.checked_div(b));
        [odd, pairs, sums, squares.count() as i32]
    }

    loops_leave_adapters: |x| -> i32 {
        let mut hash = 0;
        for (a, b) in (3..7).zip((0..x).chain(-3..0).filter(|k| k % 3 != 1)) {
            if b == 2 { continue; }
            if a + b == 11 { break; }
            hash = mix(hash, a * b);
        }
        for k in (x..9).chain(0..2) {
            if k % 4 == 0 { continue; }
            hash = mix(hash, k);
        }
        hash
    }

    searches_give_options: |x| -> [i32; 7] {
        let values = sample::<6>(x);
        let largest = values.iter().enumerate().max_by_key(|&(_, value)| value % 4).unwrap().0;
        let least = values.iter().map(|&value| value as f32).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        [
            largest as i32,
            least.map_or(-1, |(k, _)| k as i32),
            values.iter().position(|&value| value > 5).map_or(-1, |k| k as i32),
            (2..x).find(|k| x % k == 0).unwrap_or(x),
            (0..x).map(|k| k * k % 7).reduce(mix).unwrap_or(-1),
            *values.iter().skip(2).max().unwrap() + (0..x).step_by(4).nth(2).unwrap_or(0),
            (0..x).take_while(|k| k % 9 != 7).last().unwrap_or(-1),
        ]
    }

    slices_have_varying_lengths: |x| -> [i32; 5] {
        let (mut values, n) = (sample::<8>(x), x.rem_euclid(8) as usize);
        values[..n].reverse();
        values[n..].iter_mut().for_each(|value| *value += 1);
        for chunk in values.chunks_mut(3) { chunk[0] -= chunk.len() as i32; }
        values[6..].copy_from_slice(&[x, 3]);
        let rises = values.windows(2).filter(|pair| matches!(pair, [a, b] if a < b)).count();
        let part = &values[n / 2..=n];
        [rises as i32, part.iter().copied().fold(0, mix), *part.last().unwrap(), *values.get(n + 4).unwrap_or(&-1), part.contains(&3) as i32]
    }

    arrays_split_and_rotate: |x| -> [i32; 5] {
        let mut values = sample::<5>(x);
        values.rotate_left((0..x).len() % 6);
        let (front, back) = values.split_at_mut(2);
        back.rotate_right(1);
        std::mem::swap(&mut front[0], &mut back[1]);
        values
    }

    sorts_are_stable: |x| -> [i32; 3] {
        let (mut small, mut large) = (sample::<5>(x), sample::<20>(x));
        small.sort_unstable();
        large[2..].sort_by_key(|value| value % 3);
        let mut floats = sample::<4>(x).map(|value| value as f32);
        floats.sort_by(|a, b| b.partial_cmp(a).unwrap());
        [small.into_iter().fold(0, mix), large.into_iter().fold(0, mix), floats[1] as i32]
    }

    a_map_runs_as_often_as_in_rust: |x| -> [i32; 3] {
        let (mut calls, end) = ([0; 3], x.rem_euclid(7));
        (0..end).map(|k| calls[0] += k + 1).zip(0..9).for_each(|_| {});
        (0..end).map(|k| calls[1] += k + 1).take(3).rev().for_each(|()| {});
        (0..end).map(|k| calls[2] += k + 1).skip(2).for_each(|()| {});
        calls
    }
}

#[test]
#[kernel]
fn a_slice_past_the_end_is_a_fault() {
    on_every_device(|queue| {
        let counts = Array::<i32>::zeros_on(queue, [1])?;
        let sliced = queue.parallel_for_each([1], |i| {
            counts[i] = sample::<3>(1)[..i[0] as usize + 4].iter().sum()
        });
        assert_fails(
            sliced.and_then(|()| counts.to_vec()),
            ErrorKind::OutOfBounds,
            &["iterators.rs"],
        );
        Ok(())
    });
}
