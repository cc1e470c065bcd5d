//! A fault is reported once, by the launch or by the next call that waits for its results.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    thread,
};

use amp::{ErrorKind::OutOfBounds, prelude::*};

use super::kernels::{Grid, add, fill, increase, overrun};
use crate::devices::{assert_fails, on_every_device, on_every_gpu, queue};

fn zeros(queue: &AcceleratorView) -> amp::Result<Grid<'static>> {
    Ok(Array::zeros_on(queue, [2, 2])?.view_mut())
}

type Wait = fn(&AcceleratorView, &Grid<'_>) -> amp::Result<()>;

const WAITS: [Wait; 10] = [
    |queue, _| queue.wait(),
    |queue, _| queue.create_marker()?.wait(),
    |_, view| view.synchronize(),
    |_, view| view.synchronize_async()?.wait(),
    |_, view| view.to_vec().map(drop),
    |_, view| view.get([0, 0]).map(drop),
    |_, view| view.write().map(drop),
    |_, view| copy(view, &mut [0; 4]),
    |queue, view| copy_async(view, &zeros(queue)?)?.wait(),
    |_, view| increase(&queue("cpu"), view, 1),
];

#[test]
fn every_call_that_waits_reports_a_fault_and_only_once() {
    on_every_device(|queue| {
        let mut data = [0; 4];
        for view in [ArrayViewMut::new([2, 2], &mut data)?, zeros(queue)?] {
            for wait in WAITS {
                assert_fails(
                    overrun(queue, &view).and_then(|()| wait(queue, &view)),
                    OutOfBounds,
                    &[],
                );
                queue.wait()?;
                fill(queue, &view, 3)?;
                assert_eq!(view.to_vec()?, [3; 4]);
            }
        }
        Ok(())
    });
}

#[test]
fn a_fault_follows_the_data_and_nothing_else() {
    on_every_gpu(|queue| {
        let other_queue = queue.accelerator().create_view(QueuingMode::Automatic)?;
        let [faulty, copied, derived, unrelated] = [(); 4].map(|()| zeros(queue).unwrap());
        overrun(queue, &faulty)?;
        copy(&faulty, &copied)?;
        add(&other_queue, &copied.read_only(), &derived)?;
        fill(queue, &unrelated, 1)?;
        drop((faulty, copied));
        assert_eq!(unrelated.to_vec()?, [1; 4]);
        assert_fails(derived.to_vec(), OutOfBounds, &["work-item"]);
        queue.wait()
    });
}

#[test]
fn a_queue_reports_only_its_own_faults_and_a_marker_only_earlier_ones() {
    on_every_gpu(|queue| {
        let view = zeros(queue)?;
        let marker = queue.create_marker()?;
        overrun(queue, &view)?;
        queue.accelerator().create_view(QueuingMode::Automatic)?.wait()?;
        marker.wait()?;
        assert_fails(queue.wait(), OutOfBounds, &[]);
        Ok(())
    });
}

#[test]
fn one_error_speaks_for_many_failed_launches() {
    on_every_gpu(|queue| {
        let (view, other) = (zeros(queue)?, zeros(queue)?);
        (0..200).try_for_each(|_| overrun(queue, &view))?;
        overrun(queue, &other)?;
        assert_fails(view.to_vec(), OutOfBounds, &["later launches failed too"]);
        assert_fails(queue.wait(), OutOfBounds, &[]);
        view.synchronize().and(other.synchronize()).and(queue.wait())
    });
}

#[test]
fn the_last_drop_panics_with_a_fault_that_nobody_has_seen() {
    on_every_gpu(|queue| {
        let mut data = [0; 4];
        let view = ArrayViewMut::new([2, 2], &mut data)?;
        overrun(queue, &view)?;
        let panic = catch_unwind(AssertUnwindSafe(|| drop(view))).unwrap_err();
        assert!(panic.downcast_ref::<String>().unwrap().contains("out of bounds"));

        let view = ArrayViewMut::new([2, 2], &mut data)?;
        overrun(queue, &view)?;
        let panic = catch_unwind(AssertUnwindSafe(|| {
            let _dropped_while_panicking = view;
            panic!("first");
        }));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&"first"));
        Ok(())
    });
}

fn on_another_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| scope.spawn(work).join().unwrap())
}

#[test]
fn no_other_threads_wait_takes_a_fault_from_its_launcher() {
    on_every_device(|queue| {
        let view = zeros(queue)?;
        for (theirs, own) in [(0, 0), (0, 4), (1, 2), (4, 0), (4, 4), (3, 3), (2, 7)] {
            let launched = overrun(queue, &view);
            _ = on_another_thread(|| WAITS[theirs](queue, &view));
            assert_fails(launched.and_then(|()| WAITS[own](queue, &view)), OutOfBounds, &[]);
            on_another_thread(|| queue.wait().and(view.synchronize()))?;
        }
        Ok(())
    });
}

#[test]
fn a_wait_for_the_queue_leaves_a_fault_to_the_thread_that_reads_the_data() {
    on_every_gpu(|queue| {
        let view = zeros(queue)?;
        on_another_thread(|| overrun(queue, &view))?;
        assert_fails(on_another_thread(|| queue.wait()), OutOfBounds, &[]);
        assert_fails(view.to_vec(), OutOfBounds, &[]);
        on_another_thread(|| queue.wait().and(view.synchronize()))?;
        queue.wait()
    });
}

#[test]
fn a_launch_whose_result_is_ignored_fails_the_next_wait_on_every_device() {
    on_every_device(|queue| {
        let (view, derived) = (zeros(queue)?, zeros(queue)?);
        for wait in &WAITS[..9] {
            _ = overrun(queue, &view);
            assert_fails(wait(queue, &view), OutOfBounds, &["work-item"]);
            view.synchronize().and(queue.wait())?;
        }
        _ = overrun(queue, &view);
        _ = add(queue, &view.read_only(), &derived);
        assert_fails(derived.to_vec(), OutOfBounds, &[]);
        view.synchronize()
    });
}

#[test]
fn a_program_that_only_asks_whether_a_launch_failed_can_go_on() {
    on_every_device(|queue| {
        let mut data = [0; 4];
        let view = ArrayViewMut::new([2, 2], &mut data)?;
        assert!(overrun(queue, &view).and_then(|()| view.synchronize()).is_err());
        fill(queue, &view, 3)?;
        assert_eq!((queue.wait(), view.to_vec()?), (Ok(()), vec![3; 4]));
        assert!(overrun(queue, &view).and_then(|()| view.synchronize()).is_err());
        drop(view);
        queue.wait()
    });
}
