//! Data moves only when it is stale where it is needed, and no write is lost.

use amp::prelude::*;

use super::kernels::{Grid, add, fill, increase};
use crate::devices::{on_every_device, on_every_gpu, queue, queues};

/// Bytes uploaded and downloaded.
fn moved(queue: &AcceleratorView) -> (u64, u64) {
    (queue.stats().bytes_uploaded, queue.stats().bytes_downloaded)
}

#[test]
fn ten_launches_cost_one_upload_and_one_download_and_on_the_host_none() {
    on_every_device(|queue| {
        let mut data = [5; 100];
        let view = ArrayViewMut::new([10, 10], &mut data)?;
        (0..10).try_for_each(|_| increase(queue, &view, 1))?;
        view.synchronize()?;
        assert_eq!(view.to_vec()?, [15; 100]);
        drop(view);
        let bytes = if queue.accelerator().device_path().starts_with("wgpu") { 400 } else { 0 };
        assert_eq!((moved(queue), queue.stats().launches), ((bytes, bytes), 10));
        assert_eq!(data, [15; 100]);
        Ok(())
    });
}

#[test]
fn input_is_never_downloaded_and_discarded_output_never_uploaded() {
    on_every_gpu(|queue| {
        let (mut input, mut output) = ([2; 6], [9; 6]);
        let from = ArrayViewMut::new([2, 3], &mut input)?;
        let to = ArrayViewMut::new([2, 3], &mut output)?;
        to.discard_data();
        fill(queue, &to, 1)?;
        assert_eq!(moved(queue), (0, 0));
        add(queue, &from.read_only(), &to)?;
        drop((from, to));
        assert_eq!((moved(queue), output), ((24, 24), [3; 6]));
        Ok(())
    });
}

#[test]
fn reading_on_the_host_leaves_the_device_its_copy() {
    on_every_gpu(|queue| {
        let mut data = [0; 6];
        let view = ArrayViewMut::new([2, 3], &mut data)?;
        increase(queue, &view, 1)?;
        assert_eq!((view.get([0, 0])?, view.get([1, 2])?, view.read()?[3]), (1, 1, 1));
        assert_eq!(moved(queue), (24, 24));
        view.set([1, 1], 7)?;
        increase(queue, &view, 1)?;
        assert_eq!(moved(queue), (28, 24));
        assert_eq!(view.to_vec()?, [2, 2, 2, 2, 8, 2]);
        Ok(())
    });
}

#[test]
fn a_small_section_does_not_move_the_whole() {
    on_every_gpu(|queue| {
        let mut data = vec![1; 100 * 100];
        increase(queue, &ArrayViewMut::new([100, 100], &mut data)?.section([40, 50], [3, 2])?, 1)?;
        assert_eq!(moved(queue), (24, 24));
        let changed: Vec<_> = (0..data.len()).filter(|&i| data[i] == 2).collect();
        assert_eq!(changed, [4050, 4051, 4150, 4151, 4250, 4251]);
        Ok(())
    });
}

#[test]
fn repeated_launches_on_a_section_see_whatever_comes_between() {
    on_every_gpu(|queue| {
        let view = Array::zeros_on(queue, [2, 3])?.view_mut();
        let section = view.section([0, 1], [2, 2])?;
        let twice = || (0..2).try_for_each(|_| increase(queue, &section, 1));
        twice()?;
        view.synchronize_to_async(&crate::devices::queue("cpu"))?.wait()?;
        twice()?;
        assert_eq!(view.to_vec()?, [0, 4, 4, 0, 4, 4]);
        twice()?;
        view.set([0, 1], 10)?;
        twice()?;
        assert_eq!(view.to_vec()?, [0, 12, 8, 0, 8, 8]);
        Ok(())
    });
}

#[test]
fn two_devices_keep_their_writes_and_overlap_in_program_order() {
    on_every_device(|first| {
        for second in queues() {
            let mut data = [0; 8];
            let view = ArrayViewMut::new([2, 4], &mut data)?;
            increase(first, &view.section([0, 0], [2, 2])?, 1)?;
            increase(&second, &view.section([0, 1], [2, 2])?, 10)?;
            fill(first, &view.section([1, 2], [1, 2])?, 7)?;
            drop(view);
            assert_eq!(data, [1, 11, 10, 0, 1, 11, 7, 7], "then on {second:?}");
        }
        Ok(())
    });
}

#[test]
fn discard_and_refresh_drop_pending_writes_in_their_section_alone() {
    on_every_gpu(|queue| {
        let mut data = [1; 6];
        let view = ArrayViewMut::new([3, 2], &mut data)?;
        increase(queue, &view, 1)?;
        view.project(0)?.discard_data();
        view.project(2)?.refresh();
        increase(queue, &view.section([1, 0], [2, 2])?, 10)?;
        drop(view);
        assert_eq!((moved(queue), data), ((32, 16), [1, 1, 12, 12, 11, 11]));
        Ok(())
    });
}

#[test]
fn synchronize_to_moves_the_data_ahead_of_a_launch() {
    on_every_gpu(|gpu| {
        let (input, output) = (ArrayView::new([2, 2], &[1, 2, 3, 4])?, Grid::sourceless([2, 2])?);
        input.synchronize_to_async(gpu)?.wait()?;
        assert_eq!(moved(gpu), (16, 0));
        fill(gpu, &output, 10)?;
        add(gpu, &input, &output)?;
        output.synchronize()?;
        assert_eq!(moved(gpu), (16, 0));
        output.synchronize_to(&queue("cpu"))?;
        assert_eq!(moved(gpu), (16, 16));
        assert_eq!(output.to_vec()?, [11, 12, 13, 14]);
        assert_eq!(moved(gpu), (16, 16));
        Ok(())
    });
}

#[test]
fn a_result_feeds_a_second_kernel_while_it_synchronises() {
    on_every_device(|queue| {
        let (input, mut first, mut second) = ([1, 2, 3, 4], [10; 4], [100; 4]);
        let between = ArrayViewMut::new([2, 2], &mut first)?;
        let last = ArrayViewMut::new([2, 2], &mut second)?;
        add(queue, &ArrayView::new([2, 2], &input)?, &between)?;
        let synchronized = between.synchronize_async()?;
        add(queue, &between.read_only(), &last)?;
        synchronized.wait()?;
        drop((between, last));
        assert_eq!((first, second), ([11, 12, 13, 14], [111, 112, 113, 114]));
        assert!(matches!(moved(queue), (0, 0) | (48, 32)), "{:?}", queue.stats());
        Ok(())
    });
}

#[test]
fn a_write_overtakes_a_synchronisation_under_way() {
    on_every_device(|queue| {
        let mut data = [0; 4];
        let view = ArrayViewMut::new([2, 2], &mut data)?;
        increase(queue, &view, 1)?;
        let synchronized = view.synchronize_async()?;
        view.set([0, 0], 9)?;
        synchronized.wait()?;
        drop(view);
        assert_eq!(data, [9, 1, 1, 1]);
        Ok(())
    });
}
