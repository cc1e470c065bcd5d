use amp::{
    ErrorKind::{InvalidArgument, OutOfMemory, Unsupported},
    prelude::*,
};

use super::kernels::increase;
use crate::{
    child::in_child,
    devices::{assert_fails, on_every_device, on_every_gpu, queue, queues},
};

#[test]
fn a_clone_is_deep_and_a_view_keeps_the_data_alive() {
    on_every_device(|queue| {
        let array = Array::new_on(queue, [2, 2], &[1, 2, 3, 4])?;
        let (clone, view) = (array.clone(), array.view_mut());
        drop(array);
        increase(queue, &view, 10)?;
        assert_eq!((view.to_vec()?, clone.to_vec()?), (vec![11, 12, 13, 14], vec![1, 2, 3, 4]));
        assert_eq!(clone.accelerator_view(), *queue);
        Ok(())
    });
}

#[test]
fn zeros_are_zero_at_any_size() {
    on_every_device(|queue| {
        for length in [1, 1 << 20] {
            let array = Array::<u32>::zeros_on(queue, [length])?;
            assert!(array.to_vec()? == vec![0; length as usize]);
        }
        assert_fails(Array::<u32>::zeros_on(queue, [0]), InvalidArgument, &["> 0"]);
        Ok(())
    });
}

#[test]
fn a_view_of_an_array_goes_to_other_accelerators_and_back() {
    on_every_device(|home| {
        let (array, others) = (Array::zeros_on(home, [1, 2])?, queues());
        for other in &others {
            increase(other, &array.view_mut(), 1)?;
            increase(home, &array.view_mut(), 100)?;
        }
        assert_eq!(array.to_vec()?, [101 * others.len() as u32; 2]);
        Ok(())
    });
}

#[test]
fn more_memory_than_there_is_gives_an_error() {
    on_every_device(|queue| {
        // 2^59 bytes are beyond any address space.
        let error = Array::<[u32; 1 << 27]>::zeros_on(queue, [1 << 30]).unwrap_err();
        assert!([OutOfMemory, Unsupported].contains(&error.kind()), "{error}");
        assert!(error.to_string().contains(&(1_u64 << 59).to_string()), "{error}");
        assert_eq!(Array::new_on(queue, [1], &[7])?.to_vec()?, [7]);
        Ok(())
    });
}

#[test]
fn the_access_type_says_what_the_host_may_do_directly() -> amp::Result<()> {
    let array = |access| Array::<i32>::with_cpu_access_on(&queue("cpu"), [2], access);
    let both = array(AccessType::Auto)?;
    assert_eq!(both.cpu_access_type(), AccessType::ReadWrite);
    both.set(1, 5)?;
    assert_eq!(*both.read()?, [0, 5]);
    assert_eq!(array(AccessType::Read)?.get(0)?, 0);
    assert_fails(array(AccessType::Read)?.write(), Unsupported, &["Write", "view_mut()"]);
    assert_fails(array(AccessType::Write)?.get(0), Unsupported, &["Read", "view()"]);
    on_every_gpu(|queue| {
        if !queue.accelerator().supports_cpu_shared_memory() {
            assert_fails(Array::<i32>::zeros_on(queue, [1])?.get(0), Unsupported, &["view()"]);
            let shared = Array::<i32>::with_cpu_access_on(queue, [1], AccessType::Read);
            assert_fails(shared, Unsupported, &["shares no memory"]);
        }
        Ok(())
    });
    Ok(())
}

#[test]
#[kernel]
fn shared_memory_is_read_between_launches() {
    on_every_gpu(|queue| {
        let accelerator = queue.accelerator();
        let is_software_vulkan =
            accelerator.is_emulated() && accelerator.device_path().starts_with("wgpu:vulkan");
        if !accelerator.supports_cpu_shared_memory() {
            assert!(!is_software_vulkan);
            return Ok(());
        }
        let array = Array::<i32>::with_cpu_access_on(queue, [8], AccessType::ReadWrite)?;
        let add = #[kernel]
        |i: Index<1>| array[i] += i[0];
        queue.parallel_for_each([8], add)?;
        assert_eq!(array.view().section([3], [3])?.to_vec()?, [3, 4, 5]);
        array.set(7, 100)?;
        queue.parallel_for_each([8], add)?;
        let early = array.view().synchronize_async()?;
        queue.parallel_for_each([8], add)?;
        early.wait()?;
        assert_eq!(*array.read()?, [0, 3, 6, 9, 12, 15, 18, 114]);
        Ok(())
    });
}

#[test]
fn the_default_access_type_can_be_set_once_and_only_before_it_is_used() {
    in_child!(
        the_default_access_type_can_be_set_once_and_only_before_it_is_used,
        Some("cpu"),
        || {
            let (cpu, reference) = (Accelerator::new("cpu")?, Accelerator::new("ref")?);
            assert_eq!(cpu.default_cpu_access_type(), AccessType::ReadWrite);
            cpu.set_default_cpu_access_type(AccessType::Read)?;
            assert_fails(
                cpu.set_default_cpu_access_type(AccessType::None),
                InvalidArgument,
                &["cpu"],
            );
            assert_eq!(Array::new([1], &[1])?.cpu_access_type(), AccessType::Read);
            Array::new_on(&reference.default_view()?, [1], &[1])?;
            assert_fails(
                reference.set_default_cpu_access_type(AccessType::Read),
                InvalidArgument,
                &[],
            );
            Ok(())
        }
    );
}

#[test]
fn a_staging_array_carries_data_to_and_from_its_device() {
    on_every_device(|queue| {
        let (staging, resident) = (Array::staging(queue, [1, 3])?, Array::zeros_on(queue, [1, 3])?);
        assert_eq!(staging.accelerator_view().accelerator().device_path(), "cpu");
        assert_eq!(staging.associated_accelerator_view(), *queue);
        staging.write()?.copy_from_slice(&[1, 2, 3]);
        copy(&staging, &resident)?;
        increase(queue, &resident.view_mut(), 1)?;
        copy_async(&resident, &staging)?.wait()?;
        assert_eq!(*staging.read()?, [2, 3, 4]);
        Ok(())
    });
}
