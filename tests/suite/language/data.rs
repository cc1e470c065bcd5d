//! Tuples, structs, arrays, enums, constants and closures.

use amp::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Element)]
#[repr(C)]
struct Body {
    position: [f32; 2],
    tag: Tag,
}

#[derive(Clone, Copy, Debug, PartialEq, Element)]
#[repr(C)]
struct Tag(i32, u32);

/// It has no mark, since it never leaves the kernel.
struct Hit {
    is_found: bool,
    distance: i32,
}

#[derive(Clone, Copy, PartialEq)]
enum Sign {
    Negative = -5,
    Zero,
    Positive = 9,
}

impl Body {
    const REST: Self = Self { position: [0.5, -0.5], tag: Tag(1, 2) };
}

const PRIMES: [i32; 20] =
    [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71];
static WEIGHTS: [[i32; 2]; 2] = [[1, 2], [3, 4]];

as_in_rust! {
    branch_gives_a_struct: |x| -> Body {
        if x > 0 { Body { position: [x as f32, 1.0], tag: Tag(x, 7) } } else { Body { tag: Tag(-x, 0), ..Body::REST } }
    }

    patterns_take_values_apart: |x| -> i32 {
        let Body { position: [first, ..], tag: Tag(tag, _) } = Body { position: [x as f32, 0.0], ..Body::REST };
        let (mut a, (b, _), mut c) = (first as i32, (tag, 0), 4);
        (a, c) = (c + b, a);
        let hit = Hit { is_found: c > a, distance: a };
        if hit.is_found { hit.distance } else { c }
    }

    arrays_take_varying_indices: |x| -> [i32; 5] {
        let mut small = [0; 5];
        let mut large = [[1; 6]; 6];
        for k in 0..x.unsigned_abs() as usize {
            small[k % 5] += large[k % 6][k * k % 6];
            large[(k + 1) % 6][large[0][0] as usize % 6] += small[small[0] as usize % 5];
        }
        small.swap(0, x.rem_euclid(5) as usize);
        small
    }

    arrays_are_copied: |x| -> i32 {
        let mut first = [x; 40];
        let second = first;
        first[3] = 0;
        second[3] + first[3] + first.len() as i32
    }

    iterators_adapt: |x| -> [i32; 4] {
        let mut values = [x, 2, -x, 5];
        for (k, value) in values.iter_mut().enumerate() { *value += k as i32; }
        let dot = values.iter().zip(PRIMES).map(|(a, b)| a * b).sum::<i32>();
        let mut largest = i32::MIN;
        for value in values { largest = largest.max(value); }
        [dot, largest, (values.contains(&3) || values.iter().all(|&value| value > -4)) as i32, (0..x).fold(1, |hash, k| hash ^ (k << 2))]
    }

    functions_stand_for_closures: |x| -> [i32; 3] {
        let values: [i32; 18] = std::array::from_fn(|k| (k as i32 - 9) * x);
        [values.into_iter().fold(i32::MIN, i32::max), values.map(i32::abs)[2], values.into_iter().any(i32::is_negative) as i32]
    }

    long_arrays_are_made_in_order: |x| -> [i32; 3] {
        let mut calls = 0;
        let pairs: [(i32, [i32; 2]); 300] = std::array::from_fn(|k| {
            calls = (calls * 3 + x + k as i32) % 1009;
            (calls, [k as i32, x])
        });
        let sums = pairs.map(|(call, parts)| {
            calls = (calls * 5 + call) % 1013;
            calls + parts[0] * parts[1]
        });
        [sums[0], sums[299], sums.into_iter().fold(0, |all, sum| (all * 7 + sum) % 9973)]
    }

    constants_and_tables: |x| -> i32 {
        const OWN: usize = 3;
        const STEPS: &[i32] = &[4, 9];
        let k = x.unsigned_abs() as usize;
        PRIMES[k % PRIMES.len()] * WEIGHTS[k % 2][k / 2 % 2] + [Body::REST.tag.0; OWN][k % OWN] + const { 2 + 3 } + STEPS[k % STEPS.len()]
    }

    enums_match_and_cast: |x| -> [i32; 3] {
        let sign = match x.signum() { -1 => Sign::Negative, 0 => Sign::Zero, _ => Sign::Positive };
        let name = match sign { Sign::Negative | Sign::Zero => 1, Sign::Positive => 2 };
        [sign as i32, name, (sign != Sign::Zero) as i32]
    }

    closures_share_or_copy_variables: |x| -> i32 {
        let mut total = x;
        let frozen = move |k: i32| total * k;
        let mut add = |k| total += k;
        add(3);
        add(frozen(2));
        total
    }

    a_block_copies_its_value: |x| -> [i32; 3] {
        let (mut number, pair) = (x, [x, 1]);
        let old = std::mem::replace(&mut { number }, 0);
        std::mem::swap(&mut { pair }[0], &mut number);
        number += 1;
        [old, number, pair[0]]
    }

    references_reach_parts: |x| -> [i32; 3] {
        let mut values = [1, 2, 3];
        let mut other = 10;
        let target = if x > 5 { &mut other } else { &mut values[1] };
        *target += x;
        std::mem::swap(&mut values[0], &mut other);
        values
    }

    indices_add_and_subtract_arrays: |x| -> [i32; 4] {
        let mut i = Index::new([x, 2]) + [1, -x];
        i -= [3, 4];
        let extent = Extent::new([9, 8]) - [x, 1];
        [i[0], i[1], extent[0], extent[1]]
    }

    indices_have_arithmetic: |x| -> [i32; 5] {
        let mut i = Index::new([x, 2, 3, -x]) * 2 - Index::new([1, 1, 1, 1]);
        i[1] += 4;
        i %= 7;
        let extent = Extent::new([9, 9, 9, 9]) - 2;
        [i[0], i[1], (10 - i)[3], extent.contains(i) as i32, extent.size() as i32]
    }
}
