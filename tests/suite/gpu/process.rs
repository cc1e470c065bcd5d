//! Tests that measure or fork the whole process.

use amp::{ErrorKind, algorithms::*, expr::Expr, prelude::*};

use crate::{
    child::in_child,
    devices::{assert_fails, gpu_queues, on_every_gpu, queue},
};

fn peak_mib() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap() / 1024
}

#[test]
#[kernel]
fn dropped_arrays_are_freed() {
    in_child!(dropped_arrays_are_freed, None, || {
        on_every_gpu(|queue| {
            let (before, mut now) = (peak_mib(), Array::<f32>::zeros_on(queue, [2_000_000])?);
            for _ in 0..100 {
                let next = Array::zeros_on(queue, now.extent())?;
                queue.parallel_for_each([1], |i| next[i] = now[i] + 1.0)?;
                now = next;
            }
            assert_eq!(now.view().get(0)?, 100.0);
            assert!(peak_mib() < before + 300, "from {before} to {} MiB", peak_mib());
            Ok(())
        });
        Ok(())
    });
}

#[test]
#[kernel]
fn a_column_is_one_transfer() {
    in_child!(a_column_is_one_transfer, None, || {
        on_every_gpu(|queue| {
            let (before, mut data) = (peak_mib(), vec![5u32; 1_500_000]);
            let column =
                ArrayViewMut::new([500_000, 3], &mut data)?.section([0, 1], [500_000, 1])?;
            queue.parallel_for_each(column.extent(), |i| column[i] += i[0] as u32)?;
            drop(column);
            assert!(data.chunks(3).zip(5..).all(|(row, k)| row == [5, k, 5]));
            assert!(peak_mib() < before + 150, "from {before} to {} MiB", peak_mib());
            Ok(())
        });
        Ok(())
    });
}

#[test]
#[kernel]
fn algorithms_and_expressions_take_more_than_one_binding() {
    on_every_gpu(|queue| {
        let limit = queue.wgpu_device()?.limits().max_storage_buffer_binding_size.min(1 << 27);
        let length = limit as i32 / 4 + 12_345;
        let ones = Array::<u32>::zeros_on(queue, [length])?;
        fill(&ones, 1)?;
        let add = #[kernel]
        |a: u32, b: u32| a + b;
        assert_eq!(reduce(&ones, 0, add)?, length as u32);
        assert_eq!((Expr::from(&ones) * 2).sum().value()?, 2 * length as u32);
        Ok(())
    });
}

#[kernel]
fn double(queue: &AcceleratorView, array: &Array<i32>) -> amp::Result<Vec<i32>> {
    queue.parallel_for_each(array.extent(), |i| array[i] *= 2)?;
    array.to_vec()
}

#[test]
fn a_forked_child_gets_an_error_and_can_use_cpu() {
    in_child!(a_forked_child_gets_an_error_and_can_use_cpu, None, || {
        for gpu in gpu_queues() {
            let array = Array::new_on(&gpu, [1], &[1])?;
            assert_eq!(double(&gpu, &array)?, [2]);
            let in_child = std::panic::AssertUnwindSafe(|| {
                assert_fails(double(&gpu, &array), ErrorKind::DeviceLost, &["forked"]);
                assert_fails(gpu.accelerator().default_view(), ErrorKind::Driver, &["forked"]);
                let cpu = queue("cpu");
                assert_eq!(double(&cpu, &Array::new_on(&cpu, [1], &[3]).unwrap()), Ok(vec![6]));
            });
            // SAFETY: glibc's child can allocate and start threads. It ends without unwinding.
            let status = unsafe {
                let (child, mut status) = (libc::fork(), -1);
                if child == 0 {
                    libc::alarm(60);
                    let failed = std::panic::catch_unwind(in_child).is_err();
                    drop(array);
                    libc::_exit(failed.into());
                }
                libc::waitpid(child, &raw mut status, 0);
                status
            };
            assert_eq!((status, double(&gpu, &array)?), (0, vec![4]));
        }
        Ok(())
    });
}
