//! `#[restrict]` functions, methods, traits and operators.

use std::{
    cmp::max,
    mem::swap,
    ops::{Add, AddAssign, Mul, Neg},
};

use amp::prelude::*;

use crate::devices::on_every_device;
use other::triple as renamed;

mod other {
    /// It is not the standard library's.
    #[amp::restrict]
    pub(super) fn min(a: i32, b: i32) -> i32 {
        a - b
    }

    #[amp::restrict]
    pub(super) fn triple(mut x: i32) -> i32 {
        x *= 3;
        x
    }
}

#[derive(Clone, Copy, Debug, Element)]
#[repr(C)]
struct Pair<T> {
    x: T,
    y: T,
}

#[restrict]
impl<T: Number> Pair<T> {
    const ORIGIN: Self = Self { x: T::ZERO, y: T::ZERO };

    fn new(x: T, y: T) -> Self {
        Self { x, y }
    }

    fn dot(&self, other: &Self) -> T {
        self.x * other.x + self.y * other.y
    }

    fn step(&mut self, by: T) -> T {
        self.x += by;
        self.x.max(self.y)
    }
}

#[restrict]
impl<T: Number> Add for Pair<T> {
    type Output = Self;

    fn add(self, other: Self) -> Self::Output {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

#[restrict]
impl Mul<Pair<i32>> for i32 {
    type Output = Pair<i32>;

    fn mul(self, pair: Pair<i32>) -> Pair<i32> {
        Pair::new(self * pair.x, self * pair.y)
    }
}

#[restrict]
impl Neg for Pair<i32> {
    type Output = Self;

    fn neg(self) -> Self {
        -1 * self
    }
}

#[restrict]
impl<T: Number> AddAssign for Pair<T> {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

#[restrict]
impl<T: Number> PartialEq for Pair<T> {
    fn eq(&self, other: &Self) -> bool {
        self.x == other.x && self.y == other.y
    }
}

#[restrict]
trait Shape {
    const SIDES: i32;

    fn side(&self) -> i32;

    fn perimeter(&self) -> i32 {
        Self::SIDES * self.side()
    }
}

struct Square(i32);
struct Circle;

#[restrict]
impl Shape for Square {
    const SIDES: i32 = 4;

    fn side(&self) -> i32 {
        self.0
    }
}

#[restrict]
impl Shape for Circle {
    const SIDES: i32 = 0;

    fn side(&self) -> i32 {
        1
    }

    fn perimeter(&self) -> i32 {
        6
    }
}

#[restrict]
fn both(first: &impl Shape, second: impl Shape) -> i32 {
    first.perimeter() * 100 + Shape::perimeter(&second)
}

#[restrict]
fn tabulate<const N: usize>(f: impl Fn(i32) -> i32) -> [i32; N] {
    let mut table = [0; N];
    for k in 0..N {
        table[k] = f(k as i32);
    }
    table
}

#[restrict]
fn order(low: &mut i32, high: &mut i32) {
    if *low > *high {
        (*low, *high) = (*high, *low);
    }
}

#[restrict]
fn use_twice(pairs: &mut [Pair<i32>; 2], counts: &mut [i32; 2]) -> i32 {
    pairs[0].step(pairs[1].y);
    counts[counts[0].rem_euclid(2) as usize] += 1;
    counts[std::mem::replace(&mut counts[1], 5) as usize % 2] *= 2;
    pairs[pairs[1].dot(&pairs[0]).rem_euclid(2) as usize].dot(&pairs[1])
}

#[restrict]
fn total(values: &[i32]) -> i32 {
    values.iter().sum()
}

#[restrict]
const fn square(x: i32) -> i32 {
    x * x
}

#[restrict]
fn length<T: Float>(pair: Pair<T>) -> T {
    (pair.dot(&pair) * T::from_f64(0.25)).sqrt().floor()
}

#[restrict]
fn adder(amount: i32) -> impl Fn(i32) -> i32 {
    move |k| k + amount
}

#[restrict]
fn evens(end: i32) -> impl Iterator<Item = i32> {
    (0..end).filter(|k| k % 2 == 0)
}

#[restrict]
trait Counter {
    type Count: Default + Add<Output = Self::Count>;
    const STEP: Self::Count;

    fn after_two() -> Self::Count {
        Self::Count::default() + Self::STEP + Self::STEP
    }
}

#[restrict]
impl Counter for Circle {
    type Count = u32;
    const STEP: u32 = 3;
}

as_in_rust! {
    helpers_return_closures_and_iterators: |x| -> i32 { evens(x).map(adder(x)).sum() }

    associated_types_need_no_bound_of_amp: |x| -> u32 { Circle::after_two() + x.unsigned_abs() }

    standard_functions_follow_imports: |x| -> [i32; 3] {
        let (mut a, mut b) = (x, 2);
        swap(&mut a, &mut b);
        [std::mem::replace(&mut a, 1), max((b % 3, b), (1, 2)).1, other::min(a, b) + size_of::<Pair<f32>>() as i32]
    }

    functions_follow_imports: |x| -> i32 { renamed(x) + other::triple(x) + square(x) + const { square(3) } }

    methods_and_operators: |x| -> Pair<i32> {
        let mut pairs = [Pair::new(x, 1), Pair::ORIGIN];
        let k = x.rem_euclid(2) as usize;
        let stepped = pairs[k].step(5) + pairs[0].dot(&pairs[k]);
        pairs[1] += 2 * -Pair::new(stepped, x);
        if pairs[0] != Pair::new(3, 1) { pairs[0] + pairs[1] } else { Pair::ORIGIN }
    }

    traits_dispatch_by_type: |x| -> i32 { both(&Square(x), Circle) + both(&Circle, Square(2)) }

    generics_take_constants_and_closures: |x| -> i32 { total(&tabulate::<3>(|k| k * x)) + total(&tabulate::<20>(|k| k + x)) }

    arguments_borrow_parts: |x| -> [i32; 3] {
        let (mut pair, mut values) = (Pair::new(x, 4), [9, x]);
        for _ in 0..2 {
            order(&mut pair.x, &mut pair.y);
            order(&mut values[0], &mut pair.x);
        }
        [pair.x, pair.y, values[0]]
    }

    lent_arrays_serve_their_own_indices_and_methods: |x| -> [i32; 3] {
        let mut counts = [x, 2];
        let dot = use_twice(&mut [Pair::new(x, 4), Pair::new(3, x)], &mut counts);
        [dot, counts[0], counts[1]]
    }

    floats_are_generic: |x| -> f32 { length(Pair::new(x as f32 + 0.3, 7.0)) }
}

#[restrict]
fn neighbours(view: &ArrayView<i32>, i: i32) -> i32 {
    view[(i - 1).max(0)] + view[(i + 1).min(view.extent()[0] - 1)]
}

#[test]
#[kernel]
fn helpers_take_views_in_kernels_and_on_the_host() {
    let input = ArrayView::from_slice(&[1, 2, 4, 8]).unwrap();
    assert_eq!(neighbours(&input, 1), 5);
    on_every_device(|queue| {
        let output = Array::zeros_on(queue, [4])?;
        queue.parallel_for_each([4], |i| output[i] = neighbours(&input, i[0]))?;
        assert_eq!(output.to_vec()?, [3, 5, 10, 12]);
        Ok(())
    });
}

#[test]
#[kernel]
fn changes_to_an_element_are_written_back() {
    on_every_device(|queue| {
        let mut data = [Pair::new(1, 50), Pair::new(90, 2)];
        let pairs = ArrayViewMut::from_slice(&mut data)?;
        queue.parallel_for_each([2], |i| {
            let sum = pairs[i].step(1) + pairs[i].step(1);
            let pair = &mut pairs[i];
            pair.y += sum;
            pair.step(pairs[i].y);
            *pair += Pair::new(1, 1);
            order(&mut pairs[i].x, &mut pairs[i].y);
        })?;
        assert_eq!(pairs.to_vec()?, [Pair::new(151, 154), Pair::new(186, 278)]);
        Ok(())
    });
}

#[kernel]
fn box_sums<T: Number, const WIDTH: usize>(
    queue: &AcceleratorView,
    data: &[T],
) -> amp::Result<Vec<T>> {
    let input = ArrayView::from_slice(data)?;
    let output = Array::zeros_on(queue, [(data.len() / WIDTH) as i32])?;
    queue.parallel_for_each(output.extent(), |i| {
        let part: [T; WIDTH] = std::array::from_fn(|k| input[i[0] as usize * WIDTH + k]);
        output[i] = part.into_iter().sum();
    })?;
    output.to_vec()
}

#[test]
fn each_instance_of_a_generic_kernel_is_its_own() {
    on_every_device(|queue| {
        assert_eq!(box_sums::<_, 2>(queue, &[1, 2, 3, 4, 5, 6])?, [3, 7, 11]);
        assert_eq!(box_sums::<_, 3>(queue, &[1, 2, 3, 4, 5, 6])?, [6, 15]);
        assert_eq!(box_sums::<f32, 2>(queue, &[0.5, 2.0])?, [2.5]);
        Ok(())
    });
}
