//! Where a launch runs, what it refuses, and how it is timed.

use std::time::Duration;

use amp::{
    ErrorKind::{InvalidArgument, InvalidDomain},
    prelude::*,
};

use super::kernels::{fill, increase};
use crate::{
    child::in_child,
    devices::{assert_fails, on_every_device, queues},
};

#[test]
#[kernel]
fn a_launch_runs_where_its_arrays_live() {
    on_every_device(|queue| {
        let (array, input) =
            (Array::new_on(queue, [2], &[1, 2])?, ArrayView::from_slice(&[10, 20])?);
        parallel_for_each(array.extent(), |i| array[i] += input[i])?;
        let automatic = Accelerator::get_auto_selection_view()?;
        assert!(automatic.is_auto_selection() && !queue.is_auto_selection());
        automatic.parallel_for_each(array.extent(), |i| array[i] += 100)?;
        assert_eq!((array.to_vec()?, queue.stats().launches), (vec![111, 122], 2));
        Ok(())
    });
}

#[test]
#[kernel]
fn a_launch_without_arrays_uses_the_default() {
    in_child!(a_launch_without_arrays_uses_the_default, Some("ref"), || {
        let view = Array::new_on(&crate::devices::queue("cpu"), [1], &[1])?.view_mut();
        parallel_for_each([1], |i| view[i] += 1)?;
        assert_eq!(view.to_vec()?, [2]);
        assert_eq!(Accelerator::new("ref")?.default_view()?.stats().launches, 1);
        assert_fails(Accelerator::set_default("cpu"), InvalidArgument, &["ref"]);
        Ok(())
    });
}

#[test]
#[kernel]
fn an_array_stays_on_its_accelerator_but_may_use_any_of_its_queues() {
    on_every_device(|home| {
        let array = Array::new_on(home, [1], &[0])?;
        for queue in queues() {
            let other = Array::new_on(&queue, [1], &[1])?;
            let given = queue.parallel_for_each([1], |i| array[i] += 1);
            let implied = parallel_for_each([1], |i| array[i] += other[i]);
            if queue.accelerator() == home.accelerator() {
                given.and(implied)?;
            } else {
                let paths = [home, &queue].map(|queue| queue.accelerator().to_string());
                assert_fails(given, InvalidArgument, &[&paths[0], &paths[1]]);
                assert_fails(implied, InvalidArgument, &[&paths[0], &paths[1]]);
            }
        }
        assert_eq!(array.to_vec()?, [2]);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_bad_domain_is_refused_with_its_figures() {
    on_every_device(|queue| {
        let out = Array::new_on(queue, [1], &[0])?;
        let plain = |domain: [i32; 2]| queue.parallel_for_each(domain, |_| out[0] = 1);
        let tiled = |domain: TiledExtent<2>| queue.parallel_for_each(domain, |_| out[0] = 1);
        assert_fails(plain([3, 0]), InvalidDomain, &["[3, 0]", "each dimension must be > 0"]);
        assert_fails(plain([-1, -1]), InvalidDomain, &["[-1, -1]"]);
        assert_fails(plain([1 << 16; 2]), InvalidDomain, &["[65536, 65536]", "4294967295"]);
        let extent = Extent::new([64, 64]);
        assert_fails(tiled(extent.tile::<4, 5>()), InvalidDomain, &["[4, 5]", "[64, 64]"]);
        assert_fails(tiled(extent.tile::<32, 64>()), InvalidDomain, &["2048", "1024"]);
        assert_fails(tiled(extent.tile::<0, 1>().pad()), InvalidDomain, &["[0, 1]"]);
        assert_fails(tiled(extent.tile::<1, 65>().truncate()), InvalidDomain, &["[64, 0]"]);
        let overflowing = Extent::new([1, i32::MAX - 1]).tile::<1, 16>().pad();
        assert_fails(tiled(overflowing), InvalidDomain, &["would not fit"]);
        assert_eq!((out.to_vec()?, queue.stats().launches), (vec![0], 0));
        Ok(())
    });
}

#[test]
#[kernel]
fn a_kernel_is_compiled_once_whatever_it_captures() {
    on_every_device(|queue| {
        for length in 1..4 {
            let array = Array::zeros_on(queue, [length])?;
            queue.parallel_for_each(array.extent(), |i| array[i] = length)?;
        }
        let is_compiled = queue.accelerator().device_path() != "ref";
        assert_eq!((queue.stats().launches, queue.stats().compiles), (3, is_compiled.into()));
        Ok(())
    });
}

#[test]
fn timing_is_off_until_asked_for_and_counts_each_kernel() {
    on_every_device(|queue| {
        let view = Array::zeros_on(queue, [64, 64])?.view_mut();
        fill(queue, &view, 1)?;
        assert_eq!(queue.timings(), []);
        queue.set_timing(true);
        (0..3).try_for_each(|_| increase(queue, &view, 1))?;
        fill(queue, &view, 1)?;
        queue.set_timing(false);
        fill(queue, &view, 1)?;
        let timings = queue.timings();
        let counts: Vec<_> =
            timings.iter().map(|timing| (&*timing.name, timing.launches)).collect();
        assert_eq!(counts, [("increase", 3), ("fill", 1)]);
        assert!(timings[0].location.contains("kernels.rs:"));
        assert!(timings[0].total > Duration::ZERO && timings[0].total >= 3 * timings[0].shortest);
        Ok(())
    });
}
