//! Sections with gaps: the bytes beside them stay as they are, and their rows cost nothing.

use std::fmt::Debug;

use amp::{ErrorKind, prelude::*};

use super::kernels::{fill, increase};
use crate::{
    allocator::allocations,
    devices::{assert_fails, gpu_queues, on_every_gpu, queue},
};

const SIDES: [i32; 3] = [5, 4, 7];

#[kernel]
fn set_all<T: Element>(on: &AcceleratorView, to: &ArrayViewMut<T, 3>, value: T) -> amp::Result<()> {
    on.parallel_for_each(to.extent(), |i| to[i] = value)
}

/// The positions of a block's elements in a dense volume of [`SIDES`].
fn positions(origin: [i32; 3], [depth, height, width]: [i32; 3]) -> Vec<usize> {
    let position = |n: i32| {
        let at = [n / (height * width), n / width % height, n % width];
        (0..3).fold(0, |outer, axis| outer * SIDES[axis] + origin[axis] + at[axis]) as usize
    };
    (0..depth * height * width).map(position).collect()
}

/// Writes, copies and reads random blocks of a slice that starts at its second element.
fn blocks_agree_with_a_vector<T: Element + PartialEq + Debug>(
    value: fn(u32) -> T,
) -> amp::Result<()> {
    let queues = Vec::from_iter(gpu_queues().into_iter().chain([queue("cpu"), queue("ref")]));
    let (mut rng, size) = (fastrand::Rng::with_seed(7), Extent::new(SIDES).size());
    let mut data = Vec::from_iter((0..size as u32 + 2).map(value));
    let mut model = data.clone();
    let volume = ArrayViewMut::new(SIDES, &mut data[1..])?;
    for _ in 0..150 {
        let extent = SIDES.map(|side| rng.i32(1..=side));
        let [here, there] = [(); 2].map(|()| [0, 1, 2].map(|k| rng.i32(0..=SIDES[k] - extent[k])));
        let (block, cells) = (volume.section(here, extent)?, positions(here, extent));
        let (on, new) = (&queues[rng.usize(..queues.len())], value(rng.u32(..)));
        let old = Vec::from_iter(cells.iter().map(|cell| model[1 + cell]));
        match rng.u8(..5) {
            0 => assert_eq!(block.to_vec()?, old),
            1 => {
                copy(&Array::from_view_on(on, &block)?, &volume.section(there, extent)?)?;
                positions(there, extent).iter().zip(old).for_each(|(to, it)| model[1 + to] = it);
            }
            step => {
                match step {
                    2 => block.write()?.fill(new),
                    _ => set_all(on, &block, new)?,
                }
                cells.iter().for_each(|cell| model[1 + cell] = new);
            }
        }
    }
    drop(volume);
    assert_eq!(data, model);
    Ok(())
}

#[test]
fn random_blocks_of_a_volume_move_among_all_devices() -> amp::Result<()> {
    blocks_agree_with_a_vector(|n| n)?;
    blocks_agree_with_a_vector(|n| n as u8)?;
    blocks_agree_with_a_vector(|n| [n as u8, (n >> 8) as u8, 3])?;
    blocks_agree_with_a_vector(|n| [n, !n, 3])
}

/// How often `work` allocates for a matrix of so many rows.
fn count(rows: i32, work: impl Fn(i32) -> amp::Result<()>) -> amp::Result<usize> {
    let before = allocations();
    work(rows).map(|()| allocations() - before)
}

#[test]
fn a_launch_on_a_column_does_no_bookkeeping_for_each_row() -> amp::Result<()> {
    let cpu = queue("cpu");
    let launch = |rows| {
        let column = ArrayViewMut::sourceless([rows, 2])?.section([0, 1], [rows, 1])?;
        fill(&cpu, &column, 1)?;
        increase(&cpu, &column, 1)?;
        assert_eq!(column.get([rows - 1, 0])?, 2);
        Ok(())
    };
    count(200_000, launch)?;
    // The kernel may still be compiled in another form, so the least counts.
    let least = (0..5).map(|_| count(200_000, launch).unwrap()).min();
    assert!(least < Some(500), "{least:?} allocations");
    Ok(())
}

#[test]
fn a_guard_costs_the_same_however_many_are_held() -> amp::Result<()> {
    let hold_rows = |rows| {
        let matrix = ArrayViewMut::<u32, 2>::sourceless([rows, 4])?;
        let (mut readers, mut writers) = (Vec::new(), Vec::new());
        for row in (0..rows).step_by(2) {
            writers.push(matrix.project(row)?.write()?);
            readers.extend([matrix.project(row + 1)?.read()?, matrix.project(row + 1)?.read()?]);
        }
        assert_fails(matrix.get([rows - 2, 3]), ErrorKind::Conflict, &["write()"]);
        readers.pop();
        assert_fails(matrix.set([rows - 1, 0], 1), ErrorKind::Conflict, &["read()"]);
        readers.pop();
        matrix.set([rows - 1, 0], 1)?;
        drop((readers, writers));
        matrix.write().map(drop)
    };
    assert!(count(10_000, hold_rows)? < 11 * count(1000, hold_rows)?);
    Ok(())
}

#[test]
fn overlapping_read_guards_hold_an_element_until_the_last_is_dropped() -> amp::Result<()> {
    let (mut rng, mut guards) = (fastrand::Rng::with_seed(3), Vec::new());
    let volume = ArrayViewMut::<u32, 3>::sourceless(SIDES)?;
    let (line, mut holders) = (volume.view_as([140])?, [0; 140]);
    for step in 0..200 {
        if guards.is_empty() || (step < 120 && rng.u8(..5) < 3) {
            let extent = SIDES.map(|side| rng.i32(1..=side));
            let origin = [0, 1, 2].map(|axis| rng.i32(0..=SIDES[axis] - extent[axis]));
            positions(origin, extent).iter().for_each(|&cell| holders[cell] += 1);
            guards.push((volume.section(origin, extent)?.read()?, positions(origin, extent)));
        } else {
            let (_, cells) = guards.swap_remove(rng.usize(..guards.len()));
            cells.iter().for_each(|&cell| holders[cell] -= 1);
        }
        assert!((0..140).all(|cell| line.set(cell, 1).is_ok() == (holders[cell] == 0)));
    }
    Ok(())
}

#[test]
fn many_rows_download_in_the_background_each_once() {
    on_every_gpu(|on| {
        let mut data = [0; 400];
        let matrix = ArrayViewMut::new([200, 2], &mut data)?;
        fill(on, &matrix, 7)?;
        let futures = (0..200).map(|row| matrix.project(row)?.synchronize_async());
        futures.collect::<amp::Result<Vec<_>>>()?.iter().try_for_each(CompletionFuture::wait)?;
        drop(matrix);
        assert_eq!((data, on.stats().bytes_downloaded), ([7; 400], 1600));
        Ok(())
    });
}
