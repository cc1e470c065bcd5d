//! Devices and buffers shared with an application that uses wgpu itself.

use amp::{ErrorKind::Unsupported, prelude::*, wgpu};

use super::kernels::increase;
use crate::{
    child::in_child,
    devices::{assert_fails, on_every_gpu, queue},
};

/// On GL, the application's own calls must not meet those of other tests.
#[test]
fn devices_and_buffers_go_both_ways() {
    in_child!(devices_and_buffers_go_both_ways, None, || {
        on_every_gpu(a_kernel_runs_on_the_applications_device_and_buffer);
        on_every_gpu(the_application_writes_an_arrays_buffer);
        on_every_gpu(a_flush_or_an_immediate_queue_submits_before_the_application);
        Ok(())
    });
}

fn buffer(device: &wgpu::Device, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    let descriptor =
        wgpu::BufferDescriptor { label: None, size: 8, usage, mapped_at_creation: false };
    device.create_buffer(&descriptor)
}

fn write(queue: &wgpu::Queue, buffer: &wgpu::Buffer, words: [u32; 2]) {
    queue.write_buffer(buffer, 0, words.map(u32::to_ne_bytes).as_flattened());
}

fn a_kernel_runs_on_the_applications_device_and_buffer(own: &AcceleratorView) -> amp::Result<()> {
    use wgpu::BufferUsages as Usages;

    let (device, raw_queue) = (own.wgpu_device()?, own.wgpu_queue()?);
    let external = AcceleratorView::from_wgpu(device.clone(), raw_queue.clone())?;
    assert_eq!(external.wgpu_device()?, device);
    assert_ne!(external.accelerator(), own.accelerator());

    let shared = buffer(&device, Usages::STORAGE | Usages::COPY_SRC | Usages::COPY_DST);
    let wrap = |extent, buffer| Array::<u32, 2>::from_wgpu_buffer(&external, [1, extent], buffer);
    write(&raw_queue, &shared, [1, 2]);
    let array = wrap(2, shared.clone())?;
    increase(&external, &array.view_mut(), 10)?;
    assert_eq!(array.wgpu_buffer()?, shared);
    increase(&queue("cpu"), &array.view_mut(), 100)?;
    drop(array);
    assert_eq!(wrap(2, shared.clone())?.to_vec()?, [111, 112]);

    assert!(wrap(3, shared).is_err());
    assert!(wrap(2, buffer(&device, Usages::VERTEX)).unwrap_err().to_string().contains("STORAGE"));
    Ok(())
}

fn the_application_writes_an_arrays_buffer(queue: &AcceleratorView) -> amp::Result<()> {
    let array = Array::new_on(queue, [1, 2], &[1, 2])?;
    assert_eq!(array.to_vec()?, [1, 2]);
    let shared = array.wgpu_buffer()?;
    write(&queue.wgpu_queue()?, &shared, [3, 4]);
    assert_eq!(array.to_vec()?, [3, 4]);
    write(&queue.wgpu_queue()?, &shared, [5, 6]);
    array.view().refresh();
    assert_eq!(array.to_vec()?, [5, 6]);
    Ok(())
}

fn a_flush_or_an_immediate_queue_submits_before_the_application(
    automatic: &AcceleratorView,
) -> amp::Result<()> {
    let immediate = automatic.accelerator().create_view(QueuingMode::Immediate)?;
    for queue in [automatic, &immediate] {
        let array = Array::zeros_on(queue, [1, 2])?;
        let (shared, raw_queue) = (array.wgpu_buffer()?, queue.wgpu_queue()?);
        increase(queue, &array.view_mut(), 1)?;
        if queue == automatic {
            queue.flush()?;
        }
        write(&raw_queue, &shared, [7, 7]);
        raw_queue.submit([]);
        assert_eq!(array.to_vec()?, [7, 7]);
    }
    Ok(())
}

#[test]
fn the_host_has_no_wgpu_objects() -> amp::Result<()> {
    assert_fails(queue("cpu").wgpu_device(), Unsupported, &["cpu"]);
    assert_fails(Array::new_on(&queue("ref"), [1], &[1])?.wgpu_buffer(), Unsupported, &["ref"]);
    Ok(())
}

#[test]
#[kernel]
fn a_kernel_may_have_more_storages_than_the_adapter_has_bindings() {
    on_every_gpu(|queue| {
        let out = Array::new_on(queue, [1], &[0])?;
        let launch = |views: [ArrayView<'_, i32>; 32]| {
            let [a0, a1, a2, a3, a4, a5, a6, a7, rest @ ..] = views;
            let [b0, b1, b2, b3, b4, b5, b6, b7, rest @ ..] = rest;
            let [c0, c1, c2, c3, c4, c5, c6, c7, d0, d1, d2, d3, d4, d5, d6, d7] = rest;
            queue.parallel_for_each([1], |i| {
                out[i] = a0[i] + a1[i] + a2[i] + a3[i] + a4[i] + a5[i] + a6[i] + a7[i];
                out[i] += b0[i] + b1[i] + b2[i] + b3[i] + b4[i] + b5[i] + b6[i] + b7[i];
                out[i] += c0[i] + c1[i] + c2[i] + c3[i] + c4[i] + c5[i] + c6[i] + c7[i];
                out[i] += d0[i] + d1[i] + d2[i] + d3[i] + d4[i] + d5[i] + d6[i] + d7[i];
            })
        };
        launch(std::array::from_fn(|_| ArrayView::from_slice(&[1]).unwrap()))?;
        assert_eq!(out.to_vec()?, [32]);
        // Views of one storage share a binding.
        let whole = ArrayView::from_slice(&[2; 32])?;
        launch(std::array::from_fn(|i| whole.section([i as i32], [1]).unwrap()))?;
        assert_eq!(out.to_vec()?, [64]);
        Ok(())
    });
}
