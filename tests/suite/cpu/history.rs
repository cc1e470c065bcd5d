//! What is kept of earlier launches is bounded, and does not slow later ones.

use amp::prelude::*;

use crate::{
    allocator::{allocations, live_bytes},
    child::in_child,
};

/// Compiling anything takes more.
const FEW_ALLOCATIONS: usize = 20;

fn allocations_in(work: impl FnOnce() -> amp::Result<()>) -> amp::Result<usize> {
    let before = allocations();
    work().map(|()| allocations() - before)
}

#[kernel]
fn count(block: &ArrayViewMut<u32, 5>) -> amp::Result<()> {
    parallel_for_each(block.extent(), |i| block[i] += 1)
}

#[test]
fn ever_new_shapes_take_no_more_memory() {
    in_child!(ever_new_shapes_take_no_more_memory, Some("cpu"), || {
        let mut counts = vec![0; 1 << 20];
        let all = ArrayViewMut::new([16; 5], &mut counts)?;
        let launch = |number: i32| {
            let shape = [1, 5, 25, 125, 625].map(|place| 1 << (number / place % 5));
            // The last two axes decide the code, so the first launches meet all of that.
            count(&all.section([0; 5], [4, 3, 2, 1, 0].map(|axis| shape[axis]))?)
        };
        (0..1000).try_for_each(launch)?;
        let before = live_bytes();
        (1000..3125).try_for_each(launch)?;
        let grown = live_bytes().saturating_sub(before);
        assert!(grown < 500_000, "{grown} bytes more");
        assert_eq!(all.get([0; 5])?, 3125);
        Ok(())
    });
}

#[kernel]
fn first_columns(tables: [&Array<f32, 2>; 3], sums: &Array<f32>) -> amp::Result<()> {
    let [a, b, c] = tables;
    parallel_for_each(sums.extent(), |i| sums[i] = a[[i[0], 0]] + b[[i[0], 0]] + c[[i[0], 0]])
}

#[test]
fn only_widths_that_are_much_used_get_code_of_their_own() {
    in_child!(only_widths_that_are_much_used_get_code_of_their_own, Some("cpu"), || {
        const ROWS: i32 = 1024;
        let table = |width| Array::new([ROWS, width], &vec![width as f32; (ROWS * width) as usize]);
        let tables = (1..=8).map(table).collect::<amp::Result<Vec<_>>>()?;
        let sums = Array::zeros([ROWS])?;
        let compiles = |number: usize| {
            let picks = [0, 3, 6].map(|shift| number >> shift & 7);
            let made = allocations_in(|| first_columns(picks.map(|pick| &tables[pick]), &sums));
            let expected = picks.iter().sum::<usize>() as f32 + 3.0;
            assert_eq!(sums.to_vec().unwrap(), [expected; ROWS as usize]);
            made.unwrap() > FEW_ALLOCATIONS
        };
        assert!((8..20).contains(&(0..512).filter(|&number| compiles(number)).count()));
        assert!((0..1100).any(|_| compiles(500)));
        Ok(())
    });
}
