//! What launches cost in memory.

use amp::prelude::*;

use super::kernels::{add, fill, increase};
use crate::{
    allocator::{allocations, live_bytes},
    child::in_child,
    devices::{on_every_gpu, queue},
};

#[test]
fn a_warm_launch_on_cpu_allocates_nothing() -> amp::Result<()> {
    let (cpu, mut data) = (queue("cpu"), [0; 1024]);
    let (from, to) = (Array::new_on(&cpu, [32, 32], &[1; 1024])?.view(), &mut data);
    let to = ArrayViewMut::new([32, 32], to)?;
    let round = || {
        to.discard_data();
        fill(&cpu, &to, 1)?;
        add(&cpu, &from, &to)?;
        to.synchronize()
    };
    round()?;
    let before = allocations();
    (0..100).try_for_each(|_| round())?;
    assert_eq!(allocations(), before);
    assert_eq!(to.to_vec()?, [2; 1024]);
    Ok(())
}

/// The heap's peak over the last three quarters of the launches, which nothing waits for, must be
/// about that over the first.
fn stays_flat(queue: &AcceleratorView, launches: u32) -> amp::Result<()> {
    let view = Array::zeros_on(queue, [2, 2])?.view_mut();
    let peak = |launches: u32| {
        (0..launches)
            .try_fold(0, |peak, _| increase(queue, &view, 1).map(|()| live_bytes().max(peak)))
    };
    let (early, late) = (peak(launches / 4)?, peak(launches / 4 * 3)?);
    assert!(late <= early + (1 << 20), "the heap grew from {early} to {late} bytes");
    assert_eq!(view.to_vec()?, [launches; 4]);
    Ok(())
}

#[test]
fn memory_stays_flat() {
    in_child!(memory_stays_flat, None, || {
        on_every_gpu(|queue| stays_flat(queue, 8000));
        stays_flat(&queue("cpu"), 100_000)
    });
}

#[test]
#[ignore = "takes a minute"]
fn memory_stays_flat_over_a_hundred_thousand_gpu_launches() {
    in_child!(memory_stays_flat_over_a_hundred_thousand_gpu_launches, None, || {
        on_every_gpu(|queue| stays_flat(queue, 100_000));
        Ok(())
    });
}
