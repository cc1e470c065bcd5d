//! Random sequences of calls on views, checked against plain vectors.

use std::ops::Range;

use amp::{ErrorKind, prelude::*};

use super::kernels::{Grid, add, fill, increase, overrun};
use crate::devices::{assert_fails, gpu_queues, queue};

const ROWS: i32 = 4;
const COLUMNS: i32 = 5;
const SIZE: usize = (ROWS * COLUMNS) as usize;
const STEPS: usize = 20;

#[test]
fn random_sequences_agree_with_plain_vectors() {
    check(0..150);
}

#[test]
#[ignore = "takes minutes"]
fn a_hundred_thousand_sequences_agree_with_plain_vectors() {
    check(0..100_000);
}

fn check(seeds: Range<u64>) {
    let mut queues = gpu_queues();
    let immediate =
        |queue: &AcceleratorView| queue.accelerator().create_view(QueuingMode::Immediate);
    queues.extend(queues.first().map(immediate).transpose().unwrap());
    queues.push(queue("cpu"));
    for seed in seeds {
        sequence(seed, &queues).unwrap_or_else(|error| panic!("with the seed {seed}: {error}"));
    }
}

/// A slice, an array and a sourceless view go through random steps. Then the slice must be right.
fn sequence(seed: u64, queues: &[AcceleratorView]) -> amp::Result<()> {
    let first: Vec<u32> = (0..SIZE as u32).collect();
    let mut data = first.clone();
    let mut run =
        Run { seed, random: seed, queues, model: vec![None; 3 * SIZE], views: Vec::new() };
    run.views.push(Part::whole(0, ArrayViewMut::new([ROWS, COLUMNS], &mut data)?));
    let array = Array::new_on(run.queue(), [ROWS, COLUMNS], &first)?;
    run.views.push(Part::whole(1, array.view_mut()));
    run.views.push(Part::whole(2, Grid::sourceless([ROWS, COLUMNS])?));
    run.store(&Vec::from_iter(0..2 * SIZE), first.iter().cycle().map(|&value| Some(value)));
    (0..STEPS).try_for_each(|_| run.step())?;
    run.compare(&Vec::from_iter(SIZE..2 * SIZE), &array.to_vec()?);
    let model = run.model.clone();
    drop(run);
    compare(seed, &model[..SIZE], &data);
    Ok(())
}

fn compare(seed: u64, expected: &[Option<u32>], found: &[u32]) {
    let agree = expected.iter().zip(found).all(|(model, real)| model.is_none_or(|it| it == *real));
    assert!(agree && expected.len() == found.len(), "seed {seed}: {found:?} is not {expected:?}");
}

/// A view, and the position in the model of each of its elements.
#[derive(Clone)]
struct Part<'a> {
    view: Grid<'a>,
    cells: Vec<usize>,
}

impl<'a> Part<'a> {
    fn whole(number: usize, view: Grid<'a>) -> Self {
        Self { view, cells: (number * SIZE..(number + 1) * SIZE).collect() }
    }

    fn section(&self, [top, left]: [i32; 2], [rows, columns]: [i32; 2]) -> amp::Result<Self> {
        let width = self.view.extent()[1];
        let row = |row| (left..left + columns).map(move |column| (row * width + column) as usize);
        let cells = (top..top + rows).flat_map(row).map(|position| self.cells[position]).collect();
        Ok(Self { view: self.view.section([top, left], [rows, columns])?, cells })
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.cells.iter().any(|cell| other.cells.contains(cell))
    }
}

struct Run<'q, 'a> {
    seed: u64,
    random: u64,
    queues: &'q [AcceleratorView],
    /// `None` where the value is unspecified.
    model: Vec<Option<u32>>,
    views: Vec<Part<'a>>,
}

impl<'q, 'a> Run<'q, 'a> {
    fn step(&mut self) -> amp::Result<()> {
        let (queue, value, chosen) = (self.queue(), self.below(1000) as u32, self.part());
        let extent = [0, 1].map(|axis| 1 + self.below(chosen.view.extent()[axis]));
        let part = if self.below(3) == 0 { chosen } else { self.section(&chosen, extent)? };
        let Part { view, cells } = &part;
        match self.below(20) {
            0 => self.views.push(part.clone()),
            1 if self.views.len() > 1 => {
                let position = self.below(self.views.len() as i32) as usize;
                self.views.swap_remove(position);
            }
            1..=4 => {
                increase(queue, view, value)?;
                self.update(cells, |old| Some(old?.wrapping_add(value)));
            }
            5 | 6 => {
                if value % 2 == 0 {
                    view.discard_data();
                }
                fill(queue, view, value)?;
                self.update(cells, |_| Some(value));
            }
            7..=11 => self.step_with_two(queue, &part)?,
            12 => {
                view.discard_data();
                self.update(cells, |_| None);
            }
            13 => {
                view.set([0, 0], value)?;
                self.model[cells[0]] = Some(value);
            }
            14 => {
                view.write()?.iter_mut().for_each(|element| *element ^= value);
                self.update(cells, |old| Some(old? ^ value));
            }
            15 => self.compare(&cells[..1], &[view.get([0, 0])?]),
            16 => self.compare(cells, &view.to_vec()?),
            17 if value % 2 == 0 => drop(view.synchronize_async()?),
            17 => drop(view.synchronize_to_async(queue)?),
            18 => {
                view.synchronize()?;
                view.refresh();
            }
            _ if value % 4 == 0 => {
                let result = overrun(queue, view).and_then(|()| view.synchronize());
                assert_fails(result, ErrorKind::OutOfBounds, &[]);
                self.update(cells, |_| None);
            }
            _ => {
                let values: Vec<u32> = (value..).take(cells.len()).collect();
                copy(&values, view)?;
                self.store(cells, values.into_iter().map(Some));
            }
        }
        Ok(())
    }

    /// Copies or adds another part to `to`, or writes `to` under a guard on another part.
    fn step_with_two(&mut self, queue: &AcceleratorView, to: &Part<'a>) -> amp::Result<()> {
        let other = self.part();
        let extent = [0, 1].map(|axis| to.view.extent()[axis].min(other.view.extent()[axis]));
        let (from, to) = (self.section(&other, extent)?, self.section(to, extent)?);
        let (sources, targets) = (self.values(&from.cells), self.values(&to.cells));
        match (self.below(5), from.overlaps(&to)) {
            (0, overlaps) => {
                let guard = from.view.read()?;
                let result = fill(queue, &to.view, 1);
                if overlaps {
                    assert_fails(result, ErrorKind::Conflict, &[]);
                } else {
                    result?;
                    self.update(&to.cells, |_| Some(1));
                }
                compare(self.seed, &sources, &guard);
            }
            (1 | 2, false) => {
                copy(&from.view, &to.view)?;
                self.store(&to.cells, sources.into_iter());
            }
            (_, true) if from.cells != to.cells => {
                assert_fails(copy(&from.view, &to.view), ErrorKind::InvalidArgument, &["overlap"]);
            }
            _ => {
                add(queue, &from.view.read_only(), &to.view)?;
                let sums = sources.into_iter().zip(targets).map(|(a, b)| Some(a?.wrapping_add(b?)));
                self.store(&to.cells, sums);
            }
        }
        Ok(())
    }

    fn values(&self, cells: &[usize]) -> Vec<Option<u32>> {
        cells.iter().map(|&cell| self.model[cell]).collect()
    }

    fn store(&mut self, cells: &[usize], values: impl Iterator<Item = Option<u32>>) {
        cells.iter().zip(values).for_each(|(&cell, value)| self.model[cell] = value);
    }

    fn update(&mut self, cells: &[usize], change: impl Fn(Option<u32>) -> Option<u32>) {
        self.store(cells, self.values(cells).into_iter().map(change));
    }

    fn compare(&self, cells: &[usize], found: &[u32]) {
        compare(self.seed, &self.values(cells), found);
    }

    fn queue(&mut self) -> &'q AcceleratorView {
        &self.queues[self.below(self.queues.len() as i32) as usize]
    }

    fn part(&mut self) -> Part<'a> {
        let position = self.below(self.views.len() as i32) as usize;
        self.views[position].clone()
    }

    fn section(&mut self, of: &Part<'a>, extent: [i32; 2]) -> amp::Result<Part<'a>> {
        of.section([0, 1].map(|axis| self.below(of.view.extent()[axis] - extent[axis] + 1)), extent)
    }

    /// Knuth's linear congruential generator, whose high bits are good.
    fn below(&mut self, bound: i32) -> i32 {
        self.random =
            self.random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.random >> 33) as i32 % bound
    }
}
