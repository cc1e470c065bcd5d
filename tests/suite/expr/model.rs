//! Random expressions, against the same steps on plain vectors.

use amp::{expr::Expr, prelude::*};
use fastrand::Rng;

use super::values;
use crate::devices::{on_every_device, queue};

/// An expression and its elements.
#[derive(Clone)]
struct Matrix {
    expression: Expr<'static, i32, 2>,
    extent: [i32; 2],
    elements: Vec<i32>,
}

impl Matrix {
    fn new(
        expression: Expr<'static, i32, 2>,
        extent: [i32; 2],
        element: impl Fn(i32, i32) -> i32,
    ) -> Self {
        let elements = (0..extent[0] * extent[1]).map(|k| element(k / extent[1], k % extent[1]));
        Self { expression, extent, elements: elements.collect() }
    }

    /// A section of a larger array.
    fn input(random: &mut Rng, extent: [i32; 2]) -> Self {
        let whole = extent.map(|length| length + 1);
        let data: Vec<_> = (0..whole[0] * whole[1]).map(|_| random.i32(-99..99)).collect();
        let array = Array::new_on(&queue("cpu"), whole, &data).unwrap();
        let view = array.view().section([1, 1], extent).unwrap();
        Self::new(Expr::from(&view), extent, |r, c| data[((r + 1) * whole[1] + c + 1) as usize])
    }

    fn at(&self, row: i32, column: i32) -> i32 {
        self.elements[(row * self.extent[1] + column) as usize]
    }

    /// A random section.
    fn cut(&self, random: &mut Rng, extent: [i32; 2]) -> Self {
        let [top, left] = [0, 1].map(|axis| random.i32(0..=self.extent[axis] - extent[axis]));
        let section = self.expression.section([top, left], extent);
        Self::new(section, extent, |r, c| self.at(r + top, c + left))
    }

    fn moved(&self, random: &mut Rng) -> Self {
        let (x, extent @ [rows, columns]) = (&self.expression, self.extent);
        let by @ [down, right] = [random.i32(-2..3), random.i32(-columns..=columns)];
        match random.u32(0..7) {
            0 => Self::new(x.shift(by), extent, |r, c| {
                self.at((r + down).clamp(0, rows - 1), (c + right).clamp(0, columns - 1))
            }),
            1 => Self::new(x.shift_or(by, 5), extent, |r, c| {
                let is_inside = Extent::new(extent).contains([r + down, c + right]);
                if is_inside { self.at(r + down, c + right) } else { 5 }
            }),
            2 => Self::new(x.rotate(by), extent, |r, c| {
                self.at((r + down).rem_euclid(rows), (c + right).rem_euclid(columns))
            }),
            3 => Self::new(x.transpose(), [columns, rows], |r, c| self.at(c, r)),
            4 => Self::new(x.sum_along(1).broadcast(1, columns), extent, |r, _| {
                (0..columns).map(|c| self.at(r, c)).fold(0, i32::wrapping_add)
            }),
            5 => {
                let ranges = x.maximum_along(0) ^ x.minimum_along(0);
                Self::new(ranges.broadcast(0, rows), extent, |_, c| {
                    let column = || (0..rows).map(|r| self.at(r, c));
                    column().max().unwrap() ^ column().min().unwrap()
                })
            }
            _ => Self::new(x ^ x.sum().broadcast_to(extent), extent, |r, c| {
                self.at(r, c) ^ self.elements.iter().copied().fold(0, i32::wrapping_add)
            }),
        }
    }

    fn combined(&self, other: &Self, random: &mut Rng) -> Self {
        let extent = [0, 1].map(|axis| self.extent[axis].min(other.extent[axis]));
        let fit = |matrix: &Self, random: &mut Rng| match matrix.extent == extent {
            true => matrix.clone(),
            false => matrix.cut(random, extent),
        };
        let (a, b) = (fit(self, random), fit(other, random));
        let (x, y) = (&a.expression, &b.expression);
        let zip = |expression, op: &dyn Fn(i32, i32) -> i32| {
            Self::new(expression, extent, |r, c| op(a.at(r, c), b.at(r, c)))
        };
        match random.u32(0..5) {
            0 => zip(x + y, &i32::wrapping_add),
            1 => zip(x * 3 - y, &|x, y| x.wrapping_mul(3).wrapping_sub(y)),
            2 => zip(x.lt(y).select(x >> 1, y ^ 9), &|x, y| if x < y { x >> 1 } else { y ^ 9 }),
            3 => {
                let is_less = x.lt(y);
                let changes = &is_less ^ is_less.rotate([0, 1]);
                let is_less = |r, c| a.at(r, c % extent[1]) < b.at(r, c % extent[1]);
                Self::new(changes.select(x, y), extent, |r, c| {
                    if is_less(r, c) != is_less(r, c + 1) { a.at(r, c) } else { b.at(r, c) }
                })
            }
            _ => {
                let [rows, columns] = self.extent;
                let indices = [(x & 0xff) % rows, (y & 0xff) % columns];
                let element = |x, y| self.at((x & 0xff) % rows, (y & 0xff) % columns);
                zip(self.expression.gather(indices), &element)
            }
        }
    }
}

fn random_matrix(seed: u64, steps: usize, longest: i32) -> Matrix {
    let random = &mut Rng::with_seed(seed);
    let side = random.i32(2..=longest);
    let extent = if random.bool() { [side, side] } else { [side, random.i32(1..=longest)] };
    let columns = Matrix::new(Expr::position(extent, 1), extent, |_, c| c);
    let mut known = vec![columns, Matrix::input(random, extent)];
    for _ in 0..steps {
        let (last, any) = (&known[known.len() - 1], &known[random.usize(..known.len())]);
        known.push(match random.u32(0..5) {
            0 => last.combined(&Matrix::input(random, extent), random),
            1 => last.moved(random),
            2 => last.combined(&any.moved(random), random),
            _ => any.combined(last, random),
        });
    }
    known.pop().unwrap()
}

fn check(queue: &AcceleratorView, seed: u64, steps: usize, longest: i32) -> amp::Result<()> {
    let Matrix { expression, extent, elements } = random_matrix(seed, steps, longest);
    assert_eq!(expression.extent()?, extent.into());
    assert!(values(queue, &expression)? == elements, "the seed {seed} gives other elements");
    Ok(())
}

#[test]
fn random_expressions_agree_with_plain_vectors() {
    on_every_device(|queue| (0..5).try_for_each(|seed| check(queue, seed, 6, 40)));
}

/// The plan is the same on every device, and the interpreter has nothing to compile.
#[test]
fn large_random_expressions_are_planned_correctly() -> amp::Result<()> {
    let interpreter = queue("cpu:portable");
    (0..60).try_for_each(|seed| check(&interpreter, seed, 2 * seed as usize, 4))
}
