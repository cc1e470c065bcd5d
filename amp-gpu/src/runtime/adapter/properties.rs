//! What can be learnt about an adapter.

use std::{fs, path::Path};

use amp_core::device::Properties;
use wgpu::{AdapterInfo, DeviceType, Features};

use super::{instance, path};

pub(super) fn of_adapter(adapter: &wgpu::Adapter, path: String) -> Properties {
    let info = adapter.get_info();
    let common = common(&info, adapter.features(), path);
    Properties {
        dedicated_memory: match info.device_type {
            DeviceType::DiscreteGpu => device_local_memory(adapter),
            _ => common.dedicated_memory,
        },
        is_debug: instance::flags().contains(wgpu::InstanceFlags::VALIDATION),
        ..common
    }
}

/// The properties of a device that the application has opened.
pub(in crate::runtime) fn of_external_device(device: &wgpu::Device) -> Properties {
    let info = device.adapter_info();
    common(&info, device.features(), format!("{}@external", path::model_path(&info)))
}

/// Some GL drivers give no device type.
pub(super) fn is_software(info: &AdapterInfo) -> bool {
    let name = info.name.to_lowercase();
    info.device_type == DeviceType::Cpu
        || ["llvmpipe", "softpipe", "swiftshader"].iter().any(|known| name.contains(known))
}

/// The feature for buffers that the host can map, unless they would be far from the device.
pub(super) fn shared_memory(info: &AdapterInfo) -> Features {
    match info.device_type {
        DeviceType::IntegratedGpu | DeviceType::Cpu => Features::MAPPABLE_PRIMARY_BUFFERS,
        _ => Features::empty(),
    }
}

fn common(info: &AdapterInfo, features: Features, path: String) -> Properties {
    let is_emulated = is_software(info);
    Properties {
        path,
        description: format!("{} on {:?}", info.name, info.backend),
        version: version(&info.driver_info),
        dedicated_memory: is_emulated.then_some(0),
        has_display: if is_emulated { Some(false) } else { has_display(&info.device_pci_bus_id) },
        is_emulated,
        is_debug: false,
        // An `f64` passes through a `u64` on its way to and from memory.
        supports_f64: features.contains(Features::SHADER_F64 | Features::SHADER_INT64),
        supports_i64: features.contains(Features::SHADER_INT64),
        supports_shared_memory: features.intersects(shared_memory(info)),
    }
}

/// The first `major.minor` in the driver's description of itself.
fn version(driver: &str) -> Option<u32> {
    driver.split(|character: char| !character.is_ascii_digit() && character != '.').find_map(
        |word| {
            let mut numbers =
                word.split('.').map(|number| number.parse::<u16>().ok().map(u32::from));
            Some(numbers.next()?? << 16 | numbers.next()??)
        },
    )
}

/// Only Linux tells, through the connectors of the card at this PCI address.
fn has_display(address: &str) -> Option<bool> {
    if !cfg!(target_os = "linux") || address.is_empty() {
        return None;
    }
    let cards = fs::read_dir(Path::new("/sys/bus/pci/devices").join(address).join("drm")).ok()?;
    let mut connectors =
        cards.flatten().filter_map(|card| fs::read_dir(card.path()).ok()).flatten().flatten();
    Some(connectors.any(|connector| {
        fs::read_to_string(connector.path().join("status"))
            .is_ok_and(|status| status.trim() == "connected")
    }))
}

/// The size of the largest heap on the card. Only Vulkan is asked.
#[cfg(any(target_os = "linux", windows))]
fn device_local_memory(adapter: &wgpu::Adapter) -> Option<u64> {
    const DEVICE_LOCAL: u32 = 1;
    // SAFETY: the handles are only read, while `adapter` keeps them alive, and the physical device
    // belongs to the instance that is asked about it.
    let memory = unsafe {
        let raw = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        let instance = raw.shared_instance().raw_instance();
        instance.get_physical_device_memory_properties(raw.raw_physical_device())
    };
    let heaps = memory.memory_heaps_as_slice().iter();
    heaps.filter(|heap| heap.flags.as_raw() & DEVICE_LOCAL != 0).map(|heap| heap.size).max()
}

#[cfg(not(any(target_os = "linux", windows)))]
fn device_local_memory(_: &wgpu::Adapter) -> Option<u64> {
    None
}
