//! What the user's own `impl`s change: the order of `+=`, comparisons and conversions.

use std::{
    cmp::Ordering,
    ops::{AddAssign, Mul},
};

use amp::{ErrorKind, prelude::*};

use crate::devices::{assert_fails, on_every_device};

#[derive(Clone, Copy, Default, Element)]
#[repr(C)]
struct Metres(i32);

#[restrict]
impl Metres {
    fn gap(&self, other: &Self) -> i32 {
        (self.0 - other.0).abs()
    }

    fn grow(&mut self, by: i32) {
        self.0 += by;
    }
}

#[restrict]
impl AddAssign for Metres {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

#[restrict]
impl PartialEq for Metres {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

#[restrict]
impl PartialOrd for Metres {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.0 != 9).then(|| self.0.cmp(&other.0))
    }
}

#[restrict]
impl From<i32> for Metres {
    fn from(kilometres: i32) -> Self {
        Self(1000 * kilometres)
    }
}

#[restrict]
impl From<Metres> for f32 {
    fn from(metres: Metres) -> Self {
        metres.0 as f32
    }
}

#[restrict]
fn next(state: &mut usize) -> usize {
    *state += 1;
    *state % 3
}

#[restrict]
fn add_generically<T: Number>(sums: &mut [T; 3], state: &mut usize) {
    sums[next(state)] += T::from_i32(next(state) as i32 + 1);
}

#[restrict]
fn middle<'a>(sums: &'a mut [Metres; 3], state: &mut usize) -> &'a mut Metres {
    next(state);
    &mut sums[1]
}

#[rustfmt::skip]
#[derive(
    Clone, Copy,
    PartialEq, // The layout of this list does not matter.
    Element,
)]
#[repr(C)] pub(super) struct Span<T> {
    length: T,
    start: Metres,
}

#[restrict]
impl<T: Number> Mul<T> for Span<T> {
    type Output = Self;

    fn mul(self, factor: T) -> Self {
        Self { length: self.length * factor, ..self }
    }
}

#[restrict]
fn doubled_unless_above<T: Copy + AddAssign + PartialOrd>(mut value: T, limit: T) -> T {
    if value <= limit {
        value += value;
    }
    value
}

#[restrict]
fn tripled<T: Mul<i32, Output = T>>(value: T) -> T {
    value * 3
}

struct Track<'a> {
    marks: [Metres; 3],
    views: [&'a ArrayViewMut<'a, Metres>; 1],
}

as_in_rust! {
    only_numbers_compute_their_right_side_first: |x| -> [[i32; 3]; 3] {
        let (mut state, mut plain, mut generic, mut own) = (x.unsigned_abs() as usize, [0; 3], [0; 3], [Metres(0); 3]);
        plain[next(&mut state)] += next(&mut state) as i32 + 1;
        add_generically(&mut generic, &mut state);
        own[state % 3] += Metres(next(&mut state) as i32 + own[0].0 + 1);
        *middle(&mut own, &mut state) += Metres(state as i32);
        [plain, generic, own.map(|metres| metres.0)]
    }

    structs_order_convert_and_default: |x| -> [i32; 3] {
        let (a, b): (Metres, Metres) = (Metres(x), (x % 2).into());
        let tests = i32::from(a < b) + 2 * i32::from(a >= Metres::default()) + 4 * i32::from(Metres::from(x) > a);
        let (y, zeros): (f32, [i32; 2]) = (a.into(), Default::default());
        [tests, y as i32, zeros[1]]
    }

    generic_code_finds_the_operators_of_structs: |x| -> [i32; 3] {
        let span = Span { length: x, start: Metres(x % 2) };
        [doubled_unless_above(Metres(x), Metres(12)).0, doubled_unless_above(x, 3), tripled(span).length]
    }

    derived_equality_compares_each_field: |x| -> [i32; 2] {
        let (span, other) = (Span { length: (x % 3) as f32, start: Metres(x % 2) }, Span { start: Metres(1), length: 2.0 });
        [(span == other) as i32, ((span.start, Some(span)) != (Metres(1), Some(other))) as i32]
    }

    a_method_that_only_reads_needs_no_mut: |x| -> i32 {
        let (mut state, mut pair) = (0, ([1i32; 2], 0));
        pair.0[1] = x;
        let (sign, made) = (|k: usize| pair.0[k].signum(), [next(&mut state); 2]);
        sign(1) + made[0].pow(2) as i32
    }

    a_temporary_is_a_copy: |x| -> [i32; 2] {
        let pair = [x, 1];
        ({ pair }).swap(0, 1);
        pair
    }
}

#[test]
#[kernel]
fn an_indexed_receiver_borrows_what_its_method_needs() {
    on_every_device(|queue| {
        let output = Array::new_on(queue, [2], &[Metres(100), Metres(200)])?;
        let view = output.view_mut();
        queue.parallel_for_each([2], |i| {
            let (mut track, k) = (
                Track { marks: [Metres(1), Metres(5), Metres(20)], views: [&view] },
                i[0] as usize,
            );
            track.marks[k].grow(track.marks[k + 1].gap(&track.marks[0]));
            track.views[0][i].grow(track.marks[k].gap(&track.marks[2]) + track.views[0][i].0);
        })?;
        assert_eq!(output.to_vec()?.iter().map(|metres| metres.0).collect::<Vec<_>>(), [215, 404]);
        Ok(())
    });
}

#[derive(Clone, Copy)]
enum Loose {
    Low,
    High,
}

impl PartialEq for Loose {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Copy, PartialEq)]
#[restrict]
enum Backward {
    First,
    Second,
}

impl PartialOrd for Backward {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (*other as i32).partial_cmp(&(*self as i32))
    }
}

#[test]
#[kernel]
fn an_enum_is_compared_as_its_impls_say_or_not_at_all() {
    on_every_device(|queue| {
        let (output, loose, backward) =
            (Array::zeros_on(queue, [1])?, &Loose::High, Backward::Second);
        queue.parallel_for_each([1], |i| {
            let matched = match loose {
                Loose::Low => 0,
                Loose::High => 1,
            };
            output[i] =
                [matched, (*loose == Loose::Low) as i32, ([backward][0] == Backward::First) as i32];
        })?;
        assert_eq!(output.to_vec()?, [[1, 1, 0]]);
        let equated = queue.parallel_for_each([1], |i| {
            output[i][0] = ((Loose::Low, 1) == (Loose::High, 1)) as i32
        });
        assert_fails(equated, ErrorKind::Unsupported, &["`PartialEq`", "Loose", "operators.rs"]);
        let ordered = queue
            .parallel_for_each([1], |i| output[i][0] = ([backward][0] < Backward::First) as i32);
        assert_fails(ordered, ErrorKind::Unsupported, &["`PartialOrd`", "Backward"]);
        Ok(())
    });
}
