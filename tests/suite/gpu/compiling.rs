//! Deep kernels, from a thread with a small stack.

use amp::prelude::*;

use crate::devices::on_every_gpu;

fn on_a_small_stack(test: fn(&AcceleratorView) -> amp::Result<()>) {
    let thread =
        std::thread::Builder::new().stack_size(256 << 10).spawn(move || on_every_gpu(test));
    thread.unwrap().join().unwrap();
}

#[test]
#[kernel]
#[rustfmt::skip]
fn twenty_nested_loops() {
    on_a_small_stack(|queue| {
        let (out, n) = (Array::<u32>::zeros_on(queue, [3])?, 1);
        queue.parallel_for_each(out.extent(), |i| {
            for _ in 0..n { for _ in 0..n { for _ in 0..n { for _ in 0..n { for _ in 0..n {
            for _ in 0..n { for _ in 0..n { for _ in 0..n { for _ in 0..n { for _ in 0..n {
            for _ in 0..n { for _ in 0..n { for _ in 0..n { for _ in 0..n { for _ in 0..n {
            for _ in 0..n { for _ in 0..n { for _ in 0..n { for _ in 0..n { for _ in 0..i[0] {
                out[i] += 1;
            }}}}}}}}}}}}}}}}}}}}
        })?;
        assert_eq!(out.to_vec()?, [0, 1, 2]);
        Ok(())
    });
}

#[restrict]
#[rustfmt::skip]
fn look_up(x: u32) -> u32 {
    match x {
        0 => 0, 1 => 7, 2 => 14, 3 => 21, 4 => 28, 5 => 35, 6 => 42, 7 => 49, 8 => 56, 9 => 63,
        10 => 70, 11 => 77, 12 => 84, 13 => 91, 14 => 4, 15 => 11, 16 => 18, 17 => 25, 18 => 32,
        19 => 39, 20 => 46, 21 => 53, 22 => 60, 23 => 67, 24 => 74, 25 => 81, 26 => 88, 27 => 1,
        28 => 8, 29 => 15, 30 => 22, 31 => 29, 32 => 36, 33 => 43, 34 => 50, 35 => 57, 36 => 64,
        _ => x,
    }
}

#[test]
#[kernel]
fn a_long_match() {
    on_a_small_stack(|queue| {
        let out = Array::<u32>::zeros_on(queue, [40])?;
        queue.parallel_for_each([40], |i| out[i] = look_up(i[0] as u32))?;
        assert_eq!(out.to_vec()?, Vec::from_iter((0..40).map(look_up)));
        Ok(())
    });
}
