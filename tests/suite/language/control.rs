//! Literals, operators, branches and loops.

use amp::prelude::*;

use crate::devices::on_every_device;

const LIMIT: i32 = 7;

as_in_rust! {
    literal_takes_its_type_from_a_branch: |x| -> u32 { if x != 0 { 1 } else { 0 } }

    constant_division_is_of_integers: |x| -> i32 {
        let (mut n, mut rounds) = (256 / 2, 0);
        while n > 0 {
            n /= 2;
            rounds += 1;
        }
        rounds + x
    }

    range_takes_its_type_from_a_use: |x| -> u32 {
        let mut sum = x.unsigned_abs();
        for k in 0..4 {
            let next: u32 = k + 1;
            sum += next;
        }
        sum
    }

    literal_under_a_cast_has_its_type: |x| -> [u32; 3] {
        #[expect(clippy::unnecessary_cast, reason = "it is what is tested")]
        let literals = (3_000_000_000 as u32, !0 as u32, 16_777_217.000_001 as f32);
        [literals.0 ^ x as u32, literals.1, literals.2.to_bits()]
    }

    least_integer_is_one_literal: |x| -> i32 { -2_147_483_648 + x.abs() }

    casts_saturate_and_truncate: |x| -> [i32; 4] {
        let y = x as f32 * 1.5e8;
        [y as i32, (y as u32 >> 1) as i32, (x > 0) as i32, (x as f32 / 7.0) as i32]
    }

    division_truncates: |x| -> [i32; 4] { [x / 3, x % 3, x.div_euclid(-4), x.rem_euclid(-4)] }

    logic_short_circuits: |x| -> i32 {
        if (x != 0 && 100 / x > 9) != (x == 1 || 50 % (x - 1) == 0) { 1 } else { 2 }
    }

    operands_are_evaluated_in_order: |x| -> i32 {
        let mut y = x;
        let sum = y + { y *= 2; y } * { y += 1; y };
        sum + i32::from(y < { y += 5; y })
    }

    shadowing_ends_with_its_block: |x| -> i32 {
        let y = x + 1;
        let z = { let y = y * 2; let y = y - 3; y + 1 };
        y * 100 + z
    }

    labels_leave_outer_loops: |x| -> i32 {
        let mut total = 0;
        'outer: for a in 0..6 {
            for b in 0..6 {
                if a + b == x { continue 'outer; }
                if a * b > x + 12 { break 'outer; }
                if b == 2 { continue; }
                total += a * 7 + b;
            }
            total += 1000;
        }
        total
    }

    break_gives_a_value: |x| -> i32 {
        let mut n = x.abs() + 1;
        let steps = 'search: {
            if x < -10 { break 'search -1; }
            let mut steps = 0;
            loop {
                if n == 1 { break steps; }
                n = if n % 2 == 0 { n / 2 } else { 3 * n + 1 };
                steps += 1;
            }
        };
        steps * 2
    }

    return_leaves_loops: |x| -> i32 {
        for k in 1..10 {
            if k * k > x { return k; }
        }
        -1
    }

    ranges_go_both_ways: |x| -> i32 {
        let mut hash = 0i32;
        for k in (x..=9).rev().step_by(3) { hash = hash.wrapping_mul(31).wrapping_add(k); }
        for k in (0..x).step_by(4).rev() { hash = hash.wrapping_mul(31).wrapping_add(k); }
        for k in i32::MAX - 2..=i32::MAX { hash ^= k; }
        hash
    }

    match_takes_the_first_arm: |x| -> i32 {
        match x {
            0 => 100,
            LIMIT | -3 => 200,
            small @ 1..=9 if small % 2 == 0 => small,
            1..10 => 300,
            ..-10 => 400,
            other => -other,
        }
    }

    conditions_bind: |x| -> i32 {
        let (0, rest) = (x % 2, x / 2) else { return -1 };
        if let [1, y] = [rest % 3, rest] && y > 1 { y } else { i32::from(matches!(rest, -4..=0 | 9)) }
    }

    a_choice_keeps_a_nan: |x| -> [i32; 2] {
        let y = f32::from_bits((6.0 % (x.max(0) as f32)).to_bits());
        let raised = if y < 1.0 { 1.0 } else { y };
        [y.clamp(1.0, 2.0), raised].map(|z| if z.is_nan() { -1 } else { z as i32 })
    }

    variables_start_later: |x| -> i32 {
        let (small, large);
        if x > 3 { (small, large) = (3, x) } else { (small, large) = (x, 3) }
        small * 100 + large
    }
}

#[test]
#[amp::kernel]
fn a_load_outlasts_the_rounds_of_other_items() {
    let data: Vec<i32> = (0..40).map(|k| k * k / 3 + 1).collect();
    let expected = (0..20).map(|k| [data[k + k % 7], i32::from(data[k] & 1 == 0)]);
    let expected: Vec<_> = expected.collect();
    crate::devices::on_every_device(|queue| {
        let input = amp::ArrayView::from_slice(&data)?;
        let output = amp::Array::<[i32; 2]>::zeros_on(queue, [20])?;
        queue.parallel_for_each([20], |i| {
            let mut step = 0;
            let last = loop {
                let value = input[i[0] + step];
                if step >= i[0] % 7 {
                    break value;
                }
                step += 1;
            };
            let is_even = [0, 2, 4, 6].into_iter().all(|more| (input[i] + more) & 1 == 0);
            output[i] = [last, i32::from(is_even)];
        })?;
        assert_eq!(output.to_vec()?, expected);
        Ok(())
    });
}

/// A driver that learns a divisor's value while it unrolls such a loop gives 0.
#[test]
#[amp::kernel]
fn a_float_divided_by_zero_in_a_loop_is_infinite() {
    crate::devices::on_every_device(|queue| {
        let input = amp::ArrayView::from_slice(&[2.5f32, -1.0, 7.0])?;
        let output = amp::Array::zeros_on(queue, [3])?;
        queue.parallel_for_each([3], |i| {
            let mut result = 0.0;
            for _ in 0..=1 {
                result = (input[i] / 0.0).clamp(-2.0, 100.5);
            }
            output[i] = result;
        })?;
        assert_eq!(output.to_vec()?, [100.5, -2.0, 100.5]);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_return_that_a_load_decided_outlasts_the_rounds_of_other_items() {
    on_every_device(|queue| {
        let keys = ArrayView::from_slice(&[5, 7, 5, 5, 7, 5, 5, 5])?;
        let output = Array::<i32>::zeros_on(queue, [8])?;
        queue.parallel_for_each([8], |i| {
            let mut round = 0;
            loop {
                let mut tries = 0;
                loop {
                    tries += 1;
                    if tries > 3 {
                        break;
                    }
                    if keys[i] == 7 {
                        return;
                    }
                }
                round += 1;
                if round > i[0] {
                    break;
                }
            }
            output[i] = 1;
        })?;
        assert_eq!(output.to_vec()?, [1, 0, 1, 1, 0, 1, 1, 1]);
        Ok(())
    });
}
