//! Rust's own slices: as captures, and inside a kernel.

use amp::{ErrorKind, prelude::*};

use crate::devices::{assert_fails, on_every_device};

#[restrict]
fn weighted(values: &[i32]) -> i32 {
    values.iter().enumerate().map(|(k, value)| (k as i32 + 1) * value).sum()
}

#[restrict]
fn ends(values: &[i32]) -> i32 {
    match values {
        [] => -1,
        [only] => *only,
        [first, middle @ .., last] => first - last + middle.len() as i32,
    }
}

#[restrict]
struct Cursor<'a> {
    rest: &'a [i32],
}

#[restrict]
impl Cursor<'_> {
    fn take(&mut self) -> Option<i32> {
        let (first, rest) = self.rest.split_first()?;
        self.rest = rest;
        Some(*first)
    }
}

const SQUARES: [i32; 9] = [0, 1, 4, 9, 16, 25, 36, 49, 64];

as_in_rust! {
    a_slice_has_any_length: |x| -> [i32; 4] {
        let own = [x, 2, -x, 7, x * x, 1];
        let (left, right) = own.split_at(x.unsigned_abs() as usize % 7);
        let chosen = if x % 2 == 0 { left } else { &SQUARES[2..] };
        [weighted(left), ends(right), weighted(chosen), ends(chosen)]
    }

    slices_are_searched_and_cut: |x| -> [i32; 4] {
        let found = SQUARES.binary_search(&x).map_or_else(|at| -(at as i32), |at| at as i32);
        let part = &SQUARES[..x.unsigned_abs() as usize % 10];
        let (windows, chunks) = (part.windows(2).map(|pair| pair[1] - pair[0]), part.chunks(4).map(weighted));
        [found, windows.max().unwrap_or(-1), chunks.rev().fold(0, |a, b| 2 * a + b), part.partition_point(|&y| y < x) as i32]
    }

    slices_are_split_by_their_elements: |x| -> [i32; 6] {
        let own = [x, 0, 2, x % 3, 2, 2, x % 2];
        let mix = |total: i32, part: &[i32]| (3 * total + weighted(part) + 1) % 9973;
        [
            own.split(|&y| y == 0).fold(0, mix),
            own.splitn(x as usize % 4, |&y| y == 2).fold(0, mix),
            own.split_inclusive(|&y| y == 0).fold(0, mix),
            own.chunk_by(|a, b| a <= b).chain(own.rchunks(3)).fold(0, mix),
            own.strip_prefix(&[1, 0]).or(own.strip_suffix(&[2, 0])).map_or(-1, weighted),
            own[x as usize % 8..].split_first_chunk::<2>().and_then(|([a, _], rest)| Some(a + rest.last_chunk::<3>()?[0])).unwrap_or(-1),
        ]
    }

    reverse_turns_an_order_round: |x| -> [i32; 5] {
        use std::cmp::Reverse;
        let mut own = [x, 2, -x, 7];
        own.sort_by_key(|&y| (y % 2, Reverse(y)));
        let least = own.iter().copied().max_by_key(|&y| Reverse(y)).unwrap();
        [own[0], own[3], least, (Reverse(x) < Reverse(3)).into(), Reverse(x).max(Reverse(1)).0]
    }

    an_index_with_a_closure_runs_once: |x| -> [i32; 3] {
        let (mut calls, mut own) = (0, [x, 1, 2]);
        let part = &SQUARES[(0..3).inspect(|_| calls += 1).sum::<usize>()..];
        own[0] = own[1].wrapping_add(part.iter().map(|y| y * x).sum());
        let mut rows = [own; 2];
        rows[x as usize % 2].swap(0, own.iter().filter(|&&y| y == 1).count());
        [calls, own[0], rows[0][0]]
    }

    a_slice_is_written_through: |x| -> [i32; 6] {
        let mut own = [x, 2, -x, 7, x * x, 1];
        let (left, right) = own.split_at_mut(x.unsigned_abs() as usize % 7);
        for (a, b) in left.iter_mut().zip(right.iter()) {
            *a += b;
        }
        right.sort_unstable();
        own
    }

    a_struct_holds_a_slice_that_shrinks: |x| -> i32 {
        let (mut cursor, mut total) = (Cursor { rest: &SQUARES[x.unsigned_abs() as usize % 5..] }, 0);
        while let Some(square) = cursor.take() {
            if square > x + 20 {
                break;
            }
            total += square;
        }
        total * 10 + cursor.rest.len() as i32
    }
}

#[kernel]
fn brighten(queue: &AcceleratorView, pixels: &mut [u8], curve: &[u8; 256]) -> amp::Result<()> {
    queue.parallel_for_each(0..pixels.len(), |k| pixels[k] = curve[pixels[k] as usize])
}

#[test]
fn bytes_beside_a_slice_stay_as_they_are() {
    let curve = std::array::from_fn(|k| (k * 7 + 3) as u8);
    on_every_device(|queue| {
        for range in [0..0, 1..2, 3..98] {
            let mut pixels = Vec::from_iter(0..100);
            let mut expected = pixels.clone();
            expected[range.clone()].iter_mut().for_each(|pixel| *pixel = curve[*pixel as usize]);
            brighten(queue, &mut pixels[range], &curve)?;
            assert_eq!(pixels, expected);
        }
        Ok(())
    });
}

struct Matrix {
    columns: usize,
    cells: Vec<i32>,
    totals: Box<[i32]>,
}

#[kernel]
impl Matrix {
    fn total_rows(
        &mut self,
        queue: &AcceleratorView,
        rows: std::ops::Range<usize>,
    ) -> amp::Result<()> {
        queue.parallel_for_each(rows, |row| {
            self.totals[row] = weighted(&self.cells[row * self.columns..][..self.columns]);
        })
    }

    fn double_rows(&mut self, queue: &AcceleratorView) -> amp::Result<()> {
        queue.parallel_for_each(0..2, |row| {
            self.cells
                .chunks_mut(self.columns)
                .nth(row)
                .unwrap()
                .iter_mut()
                .for_each(|cell| *cell *= 2);
        })
    }

    fn reverse(&mut self, queue: &AcceleratorView) -> amp::Result<()> {
        queue.parallel_for_each(0..1, |_| self.cells.reverse())
    }
}

#[test]
fn a_field_changes_only_where_the_launch_has_borrowed_it() {
    on_every_device(|queue| {
        let mut matrix = Matrix { columns: 2, cells: vec![1, 2, 3, 4, 5], totals: [].into() };
        matrix.double_rows(queue)?;
        assert_fails(matrix.reverse(queue), ErrorKind::Unsupported, &["borrow it first"]);
        assert_eq!(matrix.cells, [2, 4, 6, 8, 5]);
        Ok(())
    });
}

#[test]
fn fields_are_vectors_and_a_range_starts_anywhere() {
    on_every_device(|queue| {
        let mut matrix =
            Matrix { columns: 5, cells: Vec::from_iter(0..100), totals: [0; 21].into() };
        matrix.total_rows(queue, 3..20)?;
        let expected = Vec::from_iter(matrix.cells.chunks(5).map(weighted));
        assert_eq!((&matrix.totals[..3], &matrix.totals[3..20]), (&[0; 3][..], &expected[3..]));
        assert_fails(matrix.total_rows(queue, 0..21), ErrorKind::OutOfBounds, &["slices.rs"]);
        Ok(())
    });
}

#[test]
#[kernel]
fn an_item_owns_a_row_of_a_vector() {
    on_every_device(|queue| {
        let mut cells = Vec::from_iter((0..60u16).map(|k| [k as u8, 1, 2]));
        let mut expected = cells.clone();
        expected.chunks_mut(6).for_each(<[_]>::reverse);
        queue.parallel_for_each(0..10, |row| cells[6 * row..6 * row + 6].reverse())?;
        assert_eq!(cells, expected);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_row_of_a_view_is_a_slice() {
    on_every_device(|queue| {
        let cells = Vec::from_iter(0..40);
        let (view, mut totals) = (ArrayView::new([8, 5], &cells)?, [0; 8]);
        queue.parallel_for_each(0..8, |row| {
            totals[row] = weighted(&view.project(row as i32).unwrap()[..])
        })?;
        assert_eq!(totals[..], Vec::from_iter(cells.chunks(5).map(weighted)));
        Ok(())
    });
}

#[test]
#[kernel]
fn ref_finds_a_race_on_a_vector() {
    let mut counts = Vec::from([0; 4]);
    let result = crate::devices::queue("ref").parallel_for_each(0..8, |k| counts[k / 2] += 1);
    assert_fails(result, ErrorKind::Race, &["counts"]);
}
