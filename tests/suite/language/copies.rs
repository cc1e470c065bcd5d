//! What Rust copies is a copy, and a slice keeps its length.

use amp::prelude::*;

use crate::devices::on_every_device;

#[derive(Clone, Copy)]
struct Halves {
    front: [i32; 20],
    back: [i32; 20],
}

#[restrict]
impl Halves {
    fn swapped(&self) -> Self {
        Self { front: self.back, back: self.front }
    }

    fn first_half(&self) -> [i32; 20] {
        let Self { front, .. } = *self;
        front
    }
}

#[restrict]
fn snapshot(numbers: &[i32; 20]) -> [i32; 20] {
    *numbers
}

#[restrict]
fn advance(state: &mut i32) -> i32 {
    *state += 1;
    *state
}

#[restrict]
trait Skip {
    fn skip_one(self);
}

#[restrict]
impl Skip for &mut i32 {
    fn skip_one(self) {
        advance(self);
    }
}

#[restrict]
fn twice(mut next: impl FnMut() -> i32) -> i32 {
    next() * 100 + next()
}

#[restrict]
fn classify(numbers: &[i32]) -> i32 {
    match numbers {
        [] => -1,
        [only] => *only,
        [a, b] => a * b,
        [first, _, _, .., last] => first - last,
        _ => 7,
    }
}

as_in_rust! {
    large_array_is_copied_from_behind_a_reference: |x| -> [i32; 4] {
        let mut numbers = [x; 20];
        let lent = &numbers;
        let (direct, &matched) = (*lent, lent);
        let returned = snapshot(&numbers);
        numbers[3] = 99;
        [direct[3], matched[3], returned[3], numbers[3]]
    }

    large_fields_are_copied_from_behind_a_reference: |x| -> [i32; 3] {
        let mut halves = Halves { front: [x; 20], back: [1 - x; 20] };
        let before = halves.first_half();
        halves = halves.swapped();
        [before[5], halves.front[5], halves.back[5]]
    }

    receiver_that_is_a_mutable_reference_is_no_copy: |x| -> [i32; 2] {
        let mut states = [x, 2 * x];
        let lent = &mut states;
        #[allow(clippy::into_iter_on_ref, reason = "it is what is tested")]
        let items = lent.into_iter();
        for state in items {
            advance(state);
            state.skip_one();
        }
        states
    }

    move_closure_changes_its_own_copy: |x| -> [i32; 3] {
        let mut state = x;
        let mut next = move || advance(&mut state);
        [next(), next(), state]
    }

    copy_of_a_move_closure_has_its_own_state: |x| -> [i32; 4] {
        let mut state = x;
        let mut next = move || { state += 2; state };
        [twice(next), twice(next), next(), next()]
    }

    last_arm_may_be_for_another_length: |x| -> i32 {
        let pick = |flags: &[bool], y: i32| match (y, flags) {
            (0, [a, b]) => i32::from(a == b),
            (_, [true]) => 1,
            (_, [false] | []) => 2,
            (_, [_, second, ..]) => 3 + i32::from(*second),
        };
        pick(&[x > 0], x) + 10 * pick(&[true, x < 4], x)
    }

    a_method_that_takes_self_has_its_own_large_array: |x| -> [i32; 5] {
        let mut numbers = [x; 33];
        for number in numbers.into_iter() {
            numbers[22] += number;
        }
        let later = numbers.into_iter().rev();
        numbers[0] = 9;
        let mapped = numbers.map(|number| {
            numbers[30] += 1;
            number
        });
        let mut maybe = Some(numbers);
        let seen = maybe.map_or(0, |own| {
            maybe = Some([7; 33]);
            own[1]
        });
        let pair = (maybe.unwrap_or(numbers), maybe.replace([8; 33]));
        [numbers[22], later.sum(), mapped[30], seen, pair.0[1]]
    }

    borrowed_constants_outlive_their_statement: |x| -> [i32; 5] {
        let tail = &[3, -4, 5][1..];
        let steps = [(1, -2), (3, 4)].iter();
        let own = [x, 7];
        let found = own.get(x as usize).unwrap_or(&-1);
        let limit = own.get(x as usize).unwrap_or(&i32::MAX);
        let signs = if x < 0 { &[-1, 1] } else { &[1, -1] };
        [tail[0] * x, steps.map(|(a, b)| a * x + b).sum(), *found, *limit, signs[1]]
    }

    an_index_can_be_taken_apart: |x| -> [i32; 3] {
        let [row, column] = (amp::Index::new([x, 2]) + 1).into();
        let [length] = amp::Extent::new([x]).into();
        [row, column, length]
    }

    slice_pattern_tests_the_length: |x| -> [i32; 5] {
        [classify(&[]), classify(&[x]), classify(&[x, 3]), classify(&[x; 3]), classify(&[x, 1, 2, 3, 4])]
    }
}

#[test]
#[kernel]
fn a_slice_variable_changes_its_length() {
    on_every_device(|queue| {
        let lengths = Array::<u32>::zeros_on(queue, [2])?;
        queue.parallel_for_each([2], |i| {
            let (two, three) = ([1, 2], [1, 2, 3]);
            let mut slice: &[i32] = &two;
            if i[0] == 1 {
                slice = &three;
            }
            lengths[i] = slice.len() as u32;
        })?;
        assert_eq!(lengths.to_vec()?, [2, 3]);
        queue.parallel_for_each([2], |i| {
            let slices: [&[i32]; 2] = [&[1; 20], &[2; 30]];
            lengths[i] = slices[i[0] as usize].len() as u32;
        })?;
        assert_eq!(lengths.to_vec()?, [20, 30]);
        Ok(())
    });
}
