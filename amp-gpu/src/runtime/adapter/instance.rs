//! Starts wgpu.

use wgpu::{Backends, Instance, InstanceDescriptor, InstanceFlags};

/// All adapters of the back ends that wgpu's environment variables allow.
pub(super) fn enumerate() -> Vec<wgpu::Adapter> {
    let mut descriptor = InstanceDescriptor::new_without_display_handle();
    descriptor.flags = flags();
    let mut descriptor = descriptor.with_env();
    let mut instances = Vec::new();
    if cfg!(target_os = "linux")
        && descriptor.backends.contains(Backends::VULKAN)
        && !has_runtime_directory()
    {
        descriptor.backends.remove(Backends::VULKAN);
        instances.extend(vulkan_without_wayland(&descriptor));
    }
    instances.push(Instance::new(descriptor));
    let list =
        |instance: &Instance| pollster::block_on(instance.enumerate_adapters(Backends::all()));
    instances.iter().flat_map(list).collect()
}

/// The drivers' validation is slow, so even a debug build has it only with `WGPU_VALIDATION=1`.
pub(super) fn flags() -> InstanceFlags {
    InstanceFlags::VALIDATION_INDIRECT_CALL.with_env()
}

fn has_runtime_directory() -> bool {
    std::env::var_os("XDG_RUNTIME_DIR")
        .is_some_and(|path| std::path::Path::new(&path).is_absolute())
}

/// If an instance can draw to Wayland, Mesa looks for the compositor, and with no runtime directory
/// libwayland then complains on stderr.
#[cfg(target_os = "linux")]
fn vulkan_without_wayland(descriptor: &InstanceDescriptor) -> Option<Instance> {
    use wgpu::hal::{self, vulkan};

    let descriptor = hal::InstanceDescriptor {
        name: "amp",
        flags: descriptor.flags,
        memory_budget_thresholds: descriptor.memory_budget_thresholds,
        backend_options: descriptor.backend_options.clone(),
        telemetry: None,
        display: None,
    };
    let callback: Box<vulkan::CreateInstanceCallback<'_>> = Box::new(|arguments| {
        arguments.extensions.retain(|&name| name != c"VK_KHR_wayland_surface");
    });
    // SAFETY: wgpu asks that no extension be removed, because it may rely on them. This one is
    // optional: wgpu itself leaves it out where the loader lacks it, and looks it up in this same
    // list before its only use, to make a surface.
    let raw = unsafe { vulkan::Instance::init_with_callback(&descriptor, Some(callback)) };
    let raw = raw.inspect_err(|error| log::debug!("no Vulkan: {error}")).ok()?;
    // SAFETY: the instance is new, valid, and has no other owner.
    Some(unsafe { Instance::from_hal::<hal::api::Vulkan>(raw) })
}

#[cfg(not(target_os = "linux"))]
fn vulkan_without_wayland(_: &InstanceDescriptor) -> Option<Instance> {
    None
}
