//! `Option`, and the patterns and conditions that go with it.

use std::cmp::Ordering;

use amp::{ErrorKind, prelude::*};

use crate::devices::{assert_fails, on_every_device};

/// It has no mark, so nothing tells the kernel its shape but its use.
#[derive(Clone, Copy)]
struct Hit {
    at: i32,
    second: Option<f32>,
}

#[restrict]
fn keep_if<T>(value: T, holds: bool) -> Option<T> {
    if !holds {
        return None;
    }
    Some(value)
}

#[restrict]
fn last_of<T: Copy>(values: &[T]) -> Option<T> {
    let mut last = None;
    for &value in values {
        last = Some(value);
    }
    last
}

as_in_rust! {
    options_come_apart_and_compare_by_name: |x| -> [i32; 4] {
        let (a, b) = (x > 3).then_some((x, 2)).unzip();
        let inner = (x > -9).then(|| u8::try_from(x)).transpose().map_or(-1, |own| own.map_or(-2, i32::from));
        let tests = [x.eq(&9), x.ne(&9), x.lt(&9), x.le(&9), x.gt(&9), x.ge(&9), (x as u8 as char).is_whitespace()];
        let lent = Some(&mut { x }).as_deref().copied();
        [a.or(b).unwrap_or(0), inner, tests.iter().fold(0, |bits, &test| 2 * bits + i32::from(test)), lent.unwrap_or(0)]
    }

    none_learns_what_it_will_hold: |x| -> [i32; 2] {
        let mut best: Option<Hit> = None;
        for k in 0..x {
            match &mut best {
                Some(hit) if k % 3 == 0 => hit.second = Some(hit.second.unwrap_or(0.5) + 1.0),
                Some(Hit { at, .. }) => *at += k,
                None => best = keep_if(Hit { at: k, second: None }, k * k > x),
            }
        }
        let Some(hit) = best else { return [-1; 2] };
        [hit.at, hit.second.map_or(0, |second| second as i32)]
    }

    one_none_serves_several_types: |x| -> [i32; 3] {
        let pair = last_of(&[(x, true), (2, x > 0)]).filter(|pair| pair.1);
        [last_of(&[1.5, x as f32]).unwrap() as i32, pair.is_some() as i32, last_of::<i32>(&[]).unwrap_or(x)]
    }

    arrays_hold_options: |x| -> i32 {
        let (mut small, mut large) = ([None, Some(x)], [None; 20]);
        let k = x.unsigned_abs() as usize;
        large[k % 20] = small[k % 2].take();
        small[0].replace(4);
        small.iter().chain(&large).flatten().sum::<i32>() + i32::from(large[1] < small[1]) + i32::from(large[3] == Some(3))
    }

    checked_arithmetic_gives_none: |x| -> [i32; 6] {
        let large = x.wrapping_mul(0x0666_6667);
        let chain = large.checked_add(i32::MAX - 9).or(large.checked_mul(2)).and_then(|y| y.checked_rem(x - 1));
        let others = [i32::MIN.checked_div(x), x.checked_pow(7), 1i32.checked_shl(x as u32), (i32::MIN + x.max(0)).checked_abs()];
        let [a, b, c, d] = others.map(Option::unwrap_or_default);
        [chain.unwrap_or(-7), a, b, c, d, (x as u32).checked_sub(3).is_none_or(|y| y > 9) as i32]
    }

    conditions_bind_in_any_part: |x| -> i32 {
        let mut rest = x;
        while rest != 7 && let Some(root) = (rest > 1).then(|| rest.isqrt()) && root != 2 {
            rest = root;
        }
        match keep_if(x, x % 2 == 0) {
            Some(even) if let Some(part) = 90i32.checked_div(even) && part > 5 => part,
            _ if x > 20 && let (1, y) = (x % 3, x / 3) => y,
            _ => rest,
        }
    }

    alternatives_bind: |x| -> [i32; 3] {
        let pair = (x % 3, x % 5);
        let guarded = match pair {
            (y, _) | (_, y) if y > 1 => y,
            _ => -1,
        };
        let ((0, first) | (first, _)) = pair;
        let [head, middle @ .., _] = [x, 2, -x, 4];
        [guarded, first, head + middle[0] * middle[1]]
    }

    orderings_are_enums: |x| -> [i32; 4] {
        let y = if x == 9 { f32::NAN } else { x as f32 };
        let name = match x.cmp(&4) { Ordering::Less => 1, Ordering::Equal => 2, Ordering::Greater => 3 };
        let both = (x % 2).cmp(&0).then(x.cmp(&9).reverse());
        [name, both as i32, y.partial_cmp(&1.0).map_or(9, |order| order as i32), (x as f32).total_cmp(&-3.0) as i32]
    }
}

#[test]
#[kernel]
fn options_are_captured_and_none_is_a_fault() {
    on_every_device(|queue| {
        let output = Array::zeros_on(queue, [1])?;
        let run = |limit: Option<(i32, bool)>| {
            queue.parallel_for_each([1], |i| {
                assert_ne!(limit, Some((0, true)));
                output[i] = limit.expect("there is a limit").0;
            })?;
            output.to_vec()
        };
        assert_eq!(run(Some((5, false)))?, [5]);
        assert_fails(run(None), ErrorKind::Panic, &["there is a limit", "options.rs"]);
        assert_fails(run(Some((0, true))), ErrorKind::Panic, &["left: Some((0, true))"]);
        Ok(())
    });
}
