//! A user's own `impl`s of the standard traits, and other ways to arrange code.

use std::{
    cmp::Ordering,
    ops::{Deref, Index, IndexMut},
};

use amp::restrict;

#[restrict]
struct Collatz(u32);

#[restrict]
impl Iterator for Collatz {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        self.0 = if self.0.is_multiple_of(2) { self.0 / 2 } else { 3 * self.0 + 1 };
        (self.0 > 4).then_some(self.0)
    }
}

#[restrict]
#[derive(Clone, Default)]
struct Grid([i32; 6]);

#[restrict]
impl Index<(usize, usize)> for Grid {
    type Output = i32;

    fn index(&self, (row, column): (usize, usize)) -> &i32 {
        &self.0[row * 3 + column]
    }
}

#[restrict]
impl IndexMut<(usize, usize)> for Grid {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut i32 {
        &mut self.0[row * 3 + column]
    }
}

/// It is no heap type, whatever its name.
#[restrict]
struct Box([i32; 3]);

#[restrict]
impl Deref for Box {
    type Target = [i32];

    fn deref(&self) -> &[i32] {
        &self.0[1..]
    }
}

#[restrict]
#[derive(Clone, Copy, PartialEq, Eq)]
struct ByLastDigit(i32);

#[restrict]
impl Ord for ByLastDigit {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.0 % 10).cmp(&(other.0 % 10)).then(self.0.cmp(&other.0))
    }
}

#[restrict]
impl PartialOrd for ByLastDigit {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[restrict]
fn twice(f: impl Fn(i32) -> i32, x: i32) -> i32 {
    f(f(x))
}

#[restrict]
fn cubed(x: i32) -> i32 {
    fn squared(x: i32) -> i32 {
        x.wrapping_mul(x)
    }
    #[cfg(any())]
    let x = x + 1;
    squared(x).wrapping_mul(x)
}

#[restrict]
fn first<T: AsRef<[i32]> + ?Sized>(values: &T) -> i32 {
    values.as_ref()[0]
}

as_in_rust! {
    a_type_is_an_iterator: |x| -> [u32; 3] {
        let mut steps = Collatz(x.unsigned_abs() + 5);
        let (head, mut odd) = (steps.by_ref().take(3).sum(), 0);
        for step in steps {
            odd += step % 2;
        }
        [head, odd, Collatz(x.unsigned_abs() + 5).zip(1..).map(|(a, b)| a * b).max().unwrap_or(0)]
    }

    a_type_is_indexed_and_cloned: |x| -> [i32; 6] {
        let mut grid = Grid::default();
        grid[(x.unsigned_abs() as usize % 2, 1)] += x;
        let before = grid.clone();
        grid[(0, 2)] = before[(1, 1)] + 1;
        grid.0
    }

    a_type_derefs: |x| -> i32 {
        let own = Box([1, x, 3]);
        own.iter().sum::<i32>() + own[0] * own.len() as i32
    }

    a_type_has_its_own_order: |x| -> [i32; 5] {
        let mut own = [x, 19, 2 * x, 23].map(ByLastDigit);
        let largest = own[0].max(own[1]);
        own.sort();
        [own[0].0, own[1].0, own[3].0, largest.0, ((own[2], 1) < (largest, x)).into()]
    }

    functions_are_values: |x| -> [i32; 3] {
        let f = cubed;
        [twice(f, x), twice(i32::abs, x), first(&[x, 1]) + first(&[2, x][1..])]
    }

    a_loop_leaves_a_borrowed_range_where_it_stopped: |x| -> [i32; 2] {
        let mut range = 0..10;
        for k in &mut range {
            if k > x {
                break;
            }
        }
        [range.start, range.sum()]
    }
}
