//! Faults in a kernel are errors that say where, and leave the queue usable.

use amp::{ErrorKind, prelude::*};

use crate::devices::{assert_fails, on_every_device, on_every_gpu};

/// Launches on a 2 x 2 view of 0..4, expects a fault on the line of the call, and launches again.
macro_rules! faults {
    ($($name:ident: |$view:ident, $i:ident| $body:expr => $kind:ident $parts:expr;)*) => {$(
        #[test]
        #[kernel]
        fn $name() {
            on_every_device(|queue| {
                let mut data = [0, 1, 2, 3];
                let $view = ArrayViewMut::new([2, 2], &mut data)?;
                let result = queue.parallel_for_each($view.extent(), |$i| {
                    $body;
                    $view[$i] += 0;
                });
                let result = result.and_then(|()| $view.synchronize());
                assert_fails(result.clone(), ErrorKind::$kind, &$parts);
                assert_fails(result, ErrorKind::$kind, &["kernel_faults.rs:", "work-item ["]);
                queue.parallel_for_each($view.extent(), |$i| $view[$i] = 7)?;
                assert_eq!($view.to_vec()?, [7; 4]);
                Ok(())
            });
        }
    )*};
}

#[derive(Clone, Copy, Debug, Element)]
#[repr(C)]
struct Sample {
    values: [i32; 3],
}

faults! {
    inner_index_out_of_bounds: |grid, i| if i[0] + i[1] == 2 { grid[i] = grid[[0, 2]] }
        => OutOfBounds ["`grid`", "[0, 2]", "[2, 2]", "work-item [1, 1]"];
    negative_index: |grid, i| if grid[i] == 1 { grid[[-1, 0]] = 1 } => OutOfBounds ["`grid`", "[-1, 0]", "work-item [0, 1]"];
    unused_read_out_of_bounds: |grid, i| { let _ = grid[[2 * i[0], i[1]]]; } => OutOfBounds ["index out of bounds: [2, "];
    atomic_out_of_bounds: |grid, i| if grid[i] == 3 { grid.fetch_add([1, 5], 1); } => OutOfBounds ["`grid`", "[1, 5]"];
    local_index_out_of_bounds: |grid, i| { let sample = Sample { values: [1, 2, 3] }; grid[i] = sample.values[grid[i] as usize] }
        => OutOfBounds ["values`", "[3]", "work-item [1, 1]"];
    section_outside_its_view: |grid, i| { let _part = grid.section(i, [2, 2]).unwrap(); } => InvalidArgument ["section", "[2, 2]"];
    division_by_zero: |grid, i| grid[i] = 6 / (grid[i] - 2) => Arithmetic ["attempt to divide by zero", "work-item [1, 0]"];
    remainder_of_zero: |grid, i| grid[i] %= grid[i] => Arithmetic ["divisor of zero", "work-item [0, 0]"];
    division_that_overflows: |grid, i| grid[i] = i32::MIN / (grid[i] * 2 - 1) => Arithmetic ["overflow", "work-item [0, 0]"];
    remainder_by_a_shared_divisor_that_overflows: |grid, i| grid[i] = (i[0] + i[1]).wrapping_add(i32::MAX - 1) % (1 - grid.extent()[0])
        => Arithmetic ["overflow", "work-item [1, 1]"];
    clamp_with_crossed_ends: |grid, i| grid[i] = grid[i].clamp(grid[i], 2) => Panic ["min > max", "work-item [1, 1]"];
    panic_with_a_value: |grid, i| if i[0] == 1 && i[1] == 0 { panic!("the value is {}", grid[i]) } => Panic ["the value is 2"];
    bare_panic: |grid, i| if grid[i] >= 0 { panic!() } => Panic ["explicit panic"];
    failed_assertion: |grid, i| assert!(grid[i] + 1 < 4) => Panic ["assertion failed: grid[i] + 1 < 4", "work-item [1, 1]"];
    failed_equality: |grid, i| assert_eq!(grid[i].min(2), grid[i], "row {}", i[0])
        => Panic ["assertion `left == right` failed: row 1\n  left: 2\n right: 3"];
    failed_inequality: |grid, i| assert_ne!(i, Index::new([0, 1])) => Panic ["`left != right` failed\n  left: Index([0, 1])"];
    unreachable_arm: |grid, i| match grid[i] { 0..=2 => {} other => unreachable!("{other:#x}") } => Panic ["entered unreachable code: 0x3"];
}

#[test]
#[kernel]
fn a_fault_names_its_line() {
    on_every_device(|queue| {
        let data = Array::<i32>::zeros_on(queue, [4])?;
        let line = line!() + 3;
        let result = queue.parallel_for_each([4], |i| {
            let numerator = data[i] + 1;
            data[i] = numerator / i[0];
        });
        assert_fails(
            result.and_then(|()| queue.wait()),
            ErrorKind::Arithmetic,
            &[&format!("kernel_faults.rs:{line}:23")],
        );
        Ok(())
    });
}

#[test]
#[kernel]
fn an_item_that_skips_a_fault_does_not_have_it() {
    on_every_device(|queue| {
        let data = Array::new_on(queue, [5], &[0, 1, 0, 2, 0])?;
        queue.parallel_for_each([50], |i| {
            if i[0] < 5 && data[i] != 0 {
                data[i] = 10 / data[i];
            }
        })?;
        assert_eq!(data.to_vec()?, [0, 10, 0, 5, 0]);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_panic_stops_only_its_own_item() {
    on_every_device(|queue| {
        let data = Array::<i32>::zeros_on(queue, [40])?;
        let result = queue.parallel_for_each([40], |i| {
            data[i] = 1;
            assert!(i[0] % 8 != 3);
            data[i] = 2;
        });
        assert_fails(result.and_then(|()| queue.wait()), ErrorKind::Panic, &["assertion failed"]);
        assert_eq!(data.to_vec()?, Vec::from_iter((0..40).map(|k| if k % 8 == 3 { 1 } else { 2 })));
        Ok(())
    });
}

#[test]
#[kernel]
fn a_fault_before_a_barrier_does_not_hang_the_tile() {
    on_every_device(|queue| {
        let data = Array::<i32>::zeros_on(queue, [128])?;
        for (culprit, kind, part) in
            [(70, ErrorKind::Panic, "item 70"), (-1, ErrorKind::OutOfBounds, "`shared`")]
        {
            let result = queue.parallel_for_each(data.extent().tile::<64>(), |t| {
                let shared = tile_static![i32; 64];
                assert!(t.global[0] != culprit, "item {culprit}");
                shared[t.local[0] + i32::from(culprit < 0)] = 1;
                t.barrier.wait();
                data[t] = shared[1];
            });
            assert_fails(result.and_then(|()| queue.wait()), kind, &[part]);
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn debug_assertions_follow_the_build() {
    on_every_device(|queue| {
        let result = queue.parallel_for_each([2], |i| debug_assert_eq!(i[0], 0));
        assert_eq!(result.and_then(|()| queue.wait()).is_err(), cfg!(debug_assertions));
        Ok(())
    });
}

struct Parity;

#[restrict]
impl Parity {
    fn is_even(n: u32) -> bool {
        n == 0 || Self::is_odd(n - 1)
    }

    fn is_odd(n: u32) -> bool {
        n != 0 && Self::is_even(n - 1)
    }
}

#[test]
#[kernel]
fn what_no_device_can_run_fails_the_launch() {
    on_every_device(|queue| {
        assert_fails(
            queue.parallel_for_each([2], |i| Parity::is_even(i[0] as u32)),
            ErrorKind::Unsupported,
            &["recurse", "write a loop"],
        );
        for domain in [[0, 3], [2, -1]] {
            assert_fails(
                queue.parallel_for_each(domain, |_| {}),
                ErrorKind::InvalidDomain,
                &["values for each dimension must be > 0"],
            );
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn a_gpu_refuses_a_wide_usize_rather_than_cut_it() {
    on_every_gpu(|queue| {
        let (data, wide) = (Array::<u32>::zeros_on(queue, [1])?, usize::MAX);
        let result = queue.parallel_for_each([1], |i| data[i] = (wide / 2) as u32);
        assert_fails(result, ErrorKind::Unsupported, &["usize", "32 bits"]);
        Ok(())
    });
}
