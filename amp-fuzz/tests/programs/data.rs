//! What a program works on, in plain Rust and on a device.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use amp::prelude::*;
use corosensei::{Coroutine, CoroutineResult, Yielder};

use crate::{Program, kernels, plain};

pub(crate) type Words = [u32; 4];

/// The same for every run of a program.
pub(crate) struct Start {
    pub(crate) input: Vec<Words>,
    /// Programs get it from its second byte on, so that it is not aligned.
    bytes: Vec<u8>,
    uniform: u32,
    /// The column of `left` at which `right` starts.
    shift: usize,
    totals: [u32; 5],
}

/// All that a run leaves, as bits.
pub(crate) struct End {
    cells: Vec<[u32; 7]>,
    rows: Vec<Words>,
    totals: Vec<u32>,
    /// Each item's pixel and half.
    narrow: Vec<([u8; 3], i16)>,
}

/// The arguments of a program in plain Rust.
pub(crate) struct Host {
    pub(crate) input: Vec<Words>,
    pub(crate) uniform: u32,
    pub(crate) shift: usize,
    pub(crate) bytes: Vec<u8>,
    pub(crate) narrow: Vec<RefCell<([u8; 3], i16)>>,
    pub(crate) cells: Vec<RefCell<plain::Cell>>,
    pub(crate) rows: Vec<[Cell<u32>; 4]>,
    pub(crate) totals: [AtomicU32; 5],
    pub(crate) shared: Vec<Cell<u32>>,
}

/// The arguments of a kernel.
pub(crate) struct Device<'a> {
    pub(crate) queue: &'a AcceleratorView,
    pub(crate) items: i32,
    pub(crate) uniform: u32,
    pub(crate) input: &'a ArrayView<'a, Words>,
    pub(crate) cells: &'a ArrayViewMut<'a, kernels::Cell>,
    pub(crate) left: &'a ArrayViewMut<'a, u32, 2>,
    pub(crate) right: &'a ArrayViewMut<'a, u32, 2>,
    pub(crate) totals: &'a ArrayViewMut<'a, u32>,
    pub(crate) bytes: &'a [u8],
    pub(crate) pixels: &'a mut [[u8; 3]],
    pub(crate) halves: &'a mut [i16],
}

/// Each form of the programs has its own type of cell.
macro_rules! cell {
    ($form:ident) => {
        |&[a, b, c, d]: &Words| $form::Cell {
            mask: d,
            weight: c as i32 as f32,
            point: $form::Point { x: b as i32, y: a },
            slots: [1, -2, c as i32],
        }
    };
}

/// All NaNs are alike.
macro_rules! bits {
    ($cell:expr) => {{
        let (cell, [a, b, c]) = ($cell, $cell.slots.map(i32::cast_unsigned));
        let weight = if cell.weight.is_nan() { 1 } else { cell.weight.to_bits() };
        [cell.mask, weight, cell.point.x as u32, cell.point.y, a, b, c]
    }};
}

fn narrow(&[a, b, c, d]: &Words) -> ([u8; 3], i16) {
    ([a as u8, b as u8, c as u8], d as i16)
}

fn word(random: &mut fastrand::Rng) -> u32 {
    match random.u32(..8) {
        0 | 1 => [0, 1 << 7, 1 << 16, 1 << 24, 1 << 31][random.usize(..5)] + random.u32(..3) - 1,
        2 | 3 => random.u32(..),
        4 => random.i32(-9..0) as u32,
        _ => random.u32(..12),
    }
}

impl Start {
    pub(crate) fn new(program: &Program) -> Self {
        let random = &mut fastrand::Rng::with_seed(program.seed);
        Self {
            input: (0..2 * program.items + 200).map(|_| [(); 4].map(|()| word(random))).collect(),
            bytes: (0..3 * program.items + 100).map(|_| word(random) as u8).collect(),
            uniform: word(random),
            shift: random.usize(..3),
            totals: [(); 5].map(|()| word(random)),
        }
    }

    /// It panics where the program does.
    pub(crate) fn run_plain(&self, program: &Program) -> End {
        let (first, item) = (&self.input[..program.items], program.item);
        let host = Rc::new(Host {
            input: self.input.clone(),
            uniform: self.uniform,
            shift: self.shift,
            bytes: self.bytes.clone(),
            narrow: first.iter().map(narrow).map(RefCell::new).collect(),
            cells: first.iter().map(cell!(plain)).map(RefCell::new).collect(),
            rows: first.iter().map(|row| row.map(Cell::new)).collect(),
            totals: self.totals.map(AtomicU32::new),
            shared: vec![Cell::new(0); program.tile],
        });
        let ids = Vec::from_iter(0..program.items as i32);
        if program.tile == 0 {
            ids.iter().for_each(|&id| item(&host, id, &|| ()));
        } else {
            ids.chunks(program.tile).for_each(|ids| run_tile(program, &host, ids));
        }
        End {
            cells: host.cells.iter().map(|cell| bits!(*cell.borrow())).collect(),
            rows: host.rows.iter().map(|row| row.each_ref().map(Cell::get)).collect(),
            narrow: host.narrow.iter().map(RefCell::take).collect(),
            totals: host.totals.iter().map(|total| total.load(Relaxed)).collect(),
        }
    }

    /// `input` is a view of `self.input`.
    pub(crate) fn run_kernel(
        &self,
        program: &Program,
        queue: &AcceleratorView,
        input: &ArrayView<Words>,
    ) -> amp::Result<End> {
        let (mut rows, mut totals) = (self.input[..program.items].to_vec(), self.totals.to_vec());
        let (items, cells) = (rows.len() as i32, Vec::from_iter(rows.iter().map(cell!(kernels))));
        let (mut pixels, mut halves): (Vec<_>, Vec<_>) = rows.iter().map(narrow).unzip();
        let cells = Array::new_on(queue, [items], &cells)?;
        {
            let rows = ArrayViewMut::new([items, 4], rows.as_flattened_mut())?;
            let totals = ArrayViewMut::from_slice(&mut totals)?;
            (program.launch)(Device {
                queue,
                items,
                uniform: self.uniform,
                input,
                cells: &cells.view_mut(),
                left: &rows.section([0, 0], [items, 3])?,
                right: &rows.section([0, self.shift as i32], [items, 2])?,
                totals: &totals,
                bytes: &self.bytes[1..],
                pixels: &mut pixels,
                halves: &mut halves,
            })?;
            queue.wait()?;
            rows.synchronize()?;
            totals.synchronize()?;
        }
        Ok(End {
            cells: cells.to_vec()?.iter().map(|cell| bits!(cell)).collect(),
            rows,
            totals,
            narrow: pixels.into_iter().zip(halves).collect(),
        })
    }
}

/// Runs each item in turn up to the next barrier, until all have ended.
fn run_tile(program: &Program, host: &Rc<Host>, ids: &[i32]) {
    let start = |&id: &i32| {
        let (item, host) = (program.item, host.clone());
        Coroutine::new(move |yielder: &Yielder<(), ()>, ()| {
            item(&host, id, &|| yielder.suspend(()))
        })
    };
    let mut items = Vec::from_iter(ids.iter().map(start));
    while !items.is_empty() {
        items.retain_mut(|item| item.resume(()) == CoroutineResult::Yield(()));
    }
}

impl End {
    /// The first place at which it is not as `expected`.
    pub(crate) fn difference(&self, expected: &Self) -> Option<String> {
        fn first<T: PartialEq + std::fmt::Debug>(name: &str, a: &[T], b: &[T]) -> Option<String> {
            let k = a.iter().zip(b).position(|(a, b)| a != b)?;
            Some(format!("{name}[{k}] is {:x?}, not {:x?}", a[k], b[k]))
        }
        first("cells", &self.cells, &expected.cells)
            .or_else(|| first("rows", &self.rows, &expected.rows))
            .or_else(|| first("narrow", &self.narrow, &expected.narrow))
            .or_else(|| first("totals", &self.totals, &expected.totals))
    }
}
