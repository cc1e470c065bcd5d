//! Paths, properties, and the choice of the default.

use std::collections::HashSet;

use amp::{
    ErrorKind::{InvalidArgument, UnknownAccelerator},
    prelude::*,
};

use super::kernels::increase;
use crate::{
    child::in_child,
    devices::{assert_fails, gpu_queues, on_every_device},
};

#[test]
fn each_path_names_one_accelerator() -> amp::Result<()> {
    let all = Accelerator::all();
    let paths: HashSet<_> = all.iter().map(Accelerator::device_path).collect();
    assert_eq!(paths.len(), all.len());
    assert!(paths.contains("cpu") && paths.contains("ref") && !paths.contains("cpu:portable"));
    for accelerator in &all {
        assert_eq!(Accelerator::new(accelerator.device_path())?, *accelerator);
        assert!(!accelerator.description().is_empty());
    }
    assert_eq!(Accelerator::new("warp")?, Accelerator::new("cpu")?);
    assert_eq!(Accelerator::new("default")?, Accelerator::get_default()?);
    assert_ne!(Accelerator::new("cpu:portable")?, Accelerator::new("cpu")?);
    Ok(())
}

#[test]
fn a_prefix_picks_an_adapter() -> amp::Result<()> {
    for adapter in gpu_queues().iter().map(AcceleratorView::accelerator) {
        let (backend, _) = adapter.device_path().rsplit_once(':').unwrap();
        for prefix in ["wgpu", backend] {
            assert!(Accelerator::new(prefix)?.device_path().starts_with(prefix));
        }
    }
    Ok(())
}

#[test]
fn an_unknown_path_lists_the_valid_ones() {
    let all = Accelerator::all();
    let paths: Vec<_> = all.iter().map(Accelerator::device_path).collect();
    let foreign = if cfg!(target_arch = "aarch64") { "cpu:avx2" } else { "cpu:neon" };
    for path in ["", "cuda", "cpus", "wgpu:nothing", foreign] {
        assert_fails(Accelerator::new(path), UnknownAccelerator, &paths);
    }
}

#[test]
fn queues_are_equal_only_to_their_clones() {
    on_every_device(|queue| {
        let accelerator = queue.accelerator();
        let immediate = accelerator.create_view(QueuingMode::Immediate)?;
        assert_eq!(queue.clone(), *queue);
        assert_eq!(accelerator.default_view()?, accelerator.default_view()?);
        assert!(*queue != immediate && *queue != accelerator.default_view()?);
        assert_eq!(immediate.accelerator(), accelerator);
        assert_eq!(immediate.queuing_mode(), QueuingMode::Immediate);
        assert_eq!(accelerator.default_view()?.queuing_mode(), QueuingMode::Automatic);
        Ok(())
    });
}

#[test]
fn the_variable_is_read_as_people_type_it() {
    let mut forms =
        vec![("ref", "ref"), (" REF\n", "ref"), ("\"Warp\"", "cpu"), ("' cpu '", "cpu")];
    forms.push(("CPU:port", "cpu:portable"));
    forms.extend(gpu_queues().first().map(|_| ("WGPU", "wgpu")));
    for (value, path) in forms {
        in_child!(the_variable_is_read_as_people_type_it, Some(value), || {
            let array = Array::new([1], &[1])?;
            assert_eq!(array.accelerator_view(), Accelerator::new(path)?.default_view()?);
            Ok(())
        });
    }
}

#[test]
fn without_the_variable_software_is_never_chosen() {
    for value in [None, Some(""), Some(" \"\" ")] {
        let printed = in_child!(without_the_variable_software_is_never_chosen, value, || {
            let default = Accelerator::get_default()?;
            match Accelerator::all().iter().all(Accelerator::is_emulated) {
                true => assert_eq!(default.device_path(), "cpu"),
                false => assert!(!default.is_emulated()),
            }
            Ok(())
        });
        assert_eq!(printed.map(|printed| printed.stderr).unwrap_or_default(), "");
    }
}

#[test]
fn an_unknown_value_is_an_error_until_a_default_is_set() {
    in_child!(an_unknown_value_is_an_error_until_a_default_is_set, Some("cuda"), || {
        let parts = ["AMP_DEFAULT_ACCELERATOR", "`cuda`", "cpu, ref"];
        assert_fails(Accelerator::get_default(), UnknownAccelerator, &parts);
        assert_fails(Array::new([1], &[1]), UnknownAccelerator, &parts);
        Accelerator::set_default("ref")?;
        assert_eq!(Array::new([1], &[1])?.accelerator_view().accelerator().device_path(), "ref");
        Ok(())
    });
}

#[test]
fn the_default_can_be_set_once_and_only_before_it_is_used() {
    in_child!(the_default_can_be_set_once_and_only_before_it_is_used, Some("cpu"), || {
        Array::new_on(&Accelerator::get_default()?.default_view()?, [1], &[1])?;
        assert_fails(Accelerator::set_default("cuda"), UnknownAccelerator, &[]);
        Accelerator::set_default("ref")?;
        assert_fails(Accelerator::set_default("cpu"), InvalidArgument, &["ref"]);
        assert_eq!(Accelerator::get_default()?.device_path(), "ref");
        Ok(())
    });
    in_child!(the_default_can_be_set_once_and_only_before_it_is_used, Some("ref"), || {
        Array::new([1], &[1])?;
        assert_fails(Accelerator::set_default("cpu"), InvalidArgument, &["ref"]);
        Ok(())
    });
}

#[test]
fn the_accelerator_with_the_most_memory_can_be_made_the_default() {
    in_child!(the_accelerator_with_the_most_memory_can_be_made_the_default, None, || {
        let largest = Accelerator::all().into_iter().max_by_key(Accelerator::dedicated_memory);
        let largest = largest.unwrap();
        Accelerator::set_default(largest.device_path())?;
        let array = Array::new([1, 2], &[1, 2])?;
        increase(&array.accelerator_view(), &array.view_mut(), 1)?;
        assert_eq!(array.to_vec()?, [2, 3]);
        assert_eq!(largest.default_view()?.stats().launches, 1);
        Ok(())
    });
}

#[test]
#[cfg(target_os = "linux")]
fn choosing_the_host_loads_no_graphics_driver() {
    for path in ["cpu", "ref"] {
        in_child!(choosing_the_host_loads_no_graphics_driver, Some(path), || {
            let array = Array::new([1, 1], &[1])?;
            increase(&array.accelerator_view(), &array.view_mut(), 1)?;
            let libraries = std::fs::read_to_string("/proc/self/maps").unwrap();
            assert!(!libraries.contains("libvulkan") && !libraries.contains("libEGL"));
            Ok(())
        });
    }
}
