//! A device that is lost. Other tests share it, so these run in a process of their own.

use std::panic::{AssertUnwindSafe, catch_unwind};

use amp::{ErrorKind::DeviceLost, prelude::*};

use super::kernels::{fill, increase};
use crate::{
    child::in_child,
    devices::{assert_fails, gpu_queues, on_every_gpu},
};

fn lose(queue: &AcceleratorView) -> amp::Result<()> {
    queue.wgpu_device().map(|device| device.destroy())
}

#[test]
fn a_loss_is_an_error_and_the_accelerator_works_again() {
    in_child!(a_loss_is_an_error_and_the_accelerator_works_again, None, || {
        on_every_gpu(only_data_that_lived_there_is_gone);
        on_every_gpu(the_queue_says_so_once);
        on_every_gpu(an_unseen_loss_panics_at_the_last_drop);
        on_every_gpu(an_applications_device_stays_lost);
        host_data_is_never_half_overwritten()
    });
}

fn only_data_that_lived_there_is_gone(queue: &AcceleratorView) -> amp::Result<()> {
    let (mut unsaved, mut saved) = ([1; 2], [1; 2]);
    let pending = ArrayViewMut::new([1, 2], &mut unsaved)?;
    let synchronized = ArrayViewMut::new([1, 2], &mut saved)?;
    let array = Array::new_on(queue, [1, 2], &[1, 2])?;
    increase(queue, &synchronized, 1)?;
    synchronized.synchronize()?;
    increase(queue, &pending, 1)?;
    lose(queue)?;

    let path = queue.accelerator().to_string();
    for _ in 0..2 {
        assert_fails(pending.to_vec(), DeviceLost, &[&path]);
        assert_fails(array.to_vec(), DeviceLost, &[&path]);
    }
    let fresh = queue.accelerator().create_view(QueuingMode::Automatic)?;
    assert_fails(increase(&fresh, &array.view_mut(), 1), DeviceLost, &[&path]);
    increase(&fresh, &synchronized, 1)?;
    copy(&synchronized, &array)?;
    assert_eq!(array.to_vec()?, [3; 2]);
    drop((pending, synchronized));
    assert_eq!((unsaved, saved), ([1; 2], [3; 2]));
    Ok(())
}

fn the_queue_says_so_once(queue: &AcceleratorView) -> amp::Result<()> {
    let mut data = [1; 2];
    let view = ArrayViewMut::new([1, 2], &mut data)?;
    increase(queue, &view, 1)?;
    lose(queue)?;
    assert_fails(queue.wait(), DeviceLost, &[]);
    queue.wait()?;
    view.refresh();
    increase(queue, &view, 10)?;
    drop(view);
    assert_eq!(data, [11; 2]);
    Ok(())
}

fn an_unseen_loss_panics_at_the_last_drop(queue: &AcceleratorView) -> amp::Result<()> {
    let mut data = [1; 2];
    let view = ArrayViewMut::new([1, 2], &mut data)?;
    increase(queue, &view, 1)?;
    queue.wait()?;
    lose(queue)?;
    let panic = catch_unwind(AssertUnwindSafe(|| drop(view))).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("is lost"));
    assert_eq!(data, [1; 2]);
    Ok(())
}

fn an_applications_device_stays_lost(queue: &AcceleratorView) -> amp::Result<()> {
    let external = AcceleratorView::from_wgpu(queue.wgpu_device()?, queue.wgpu_queue()?)?;
    lose(&external)?;
    assert_fails(external.wait(), DeviceLost, &[]);
    assert_fails(external.wait(), DeviceLost, &[]);
    assert_fails(external.accelerator().create_view(QueuingMode::Automatic), DeviceLost, &[]);
    Ok(())
}

fn host_data_is_never_half_overwritten() -> amp::Result<()> {
    for lost in 0..gpu_queues().len() {
        let queues = gpu_queues();
        let mut data = vec![1; queues.len()];
        let view = ArrayViewMut::new([1, queues.len() as i32], &mut data)?;
        for (column, queue) in (0..).zip(&queues) {
            fill(queue, &view.section([0, column], [1, 1])?, 2)?;
        }
        lose(&queues[lost])?;
        assert_fails(view.synchronize(), DeviceLost, &[]);
        drop(view);
        assert_eq!(data, vec![1; queues.len()]);
    }
    Ok(())
}
