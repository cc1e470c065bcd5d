//! Finds the adapters and opens them.

mod instance;
mod path;
mod properties;

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, OnceLock},
};

use amp_core::{Error, ErrorKind, Result, device::Properties, stack};
use wgpu::{Backend, DeviceType, Features};

use super::{Gpu, fork, gl_lock::GlLock};
use crate::shader::COMPILER_STACK;
pub(super) use properties::of_external_device;

/// A GPU, or software that stands in for one, through one of wgpu's back ends.
#[derive(Debug)]
pub struct Adapter {
    raw: wgpu::Adapter,
    properties: Properties,
}

/// The adapters that can run kernels, the best first. The first call starts wgpu.
///
/// A path is `wgpu:<backend>:<model>`, such as `wgpu:vulkan:nvidia-geforce-rtx-4070`. Cards of one
/// model are told apart by `@` and their PCI address, or else their number.
pub fn adapters() -> &'static [Adapter] {
    static ADAPTERS: OnceLock<Vec<Adapter>> = OnceLock::new();
    ADAPTERS.get_or_init(|| {
        fork::watch();
        let mut found = stack::reserve(COMPILER_STACK, instance::enumerate);
        found.retain(|adapter| {
            let flags = adapter.get_downlevel_capabilities().flags;
            flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
        });
        found.sort_by_cached_key(|adapter| rank(&adapter.get_info()));
        let infos: Vec<_> = found.iter().map(wgpu::Adapter::get_info).collect();
        let paths = path::unique_paths(&infos);
        let describe = |(raw, path): (wgpu::Adapter, String)| {
            let properties = properties::of_adapter(&raw, path);
            log::debug!("found {}: {}", properties.path, properties.description);
            Adapter { raw, properties }
        };
        found.into_iter().zip(paths).map(describe).collect()
    })
}

/// The lower, the better. It does not depend on the order in which the drivers answer.
fn rank(info: &wgpu::AdapterInfo) -> impl Ord + use<> {
    let kind = match info.device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        _ => 2,
    };
    let backend =
        [Backend::Metal, Backend::Vulkan, Backend::Dx12].iter().position(|&b| b == info.backend);
    let identity = (info.name.clone(), info.device_pci_bus_id.clone());
    (properties::is_software(info), backend.is_none(), kind, backend, identity)
}

impl Adapter {
    /// What is known of it.
    pub fn properties(&self) -> &Properties {
        &self.properties
    }

    /// The wgpu adapter.
    pub fn raw(&self) -> &wgpu::Adapter {
        &self.raw
    }

    /// Opens a new device, with all the limits and number types that the adapter has.
    pub fn open(&self) -> Result<Arc<Gpu>> {
        let path = &self.properties.path;
        let refuse = |cause: &str| {
            Error::new(ErrorKind::Driver, format!("{path} cannot be opened: {cause}"))
        };
        if fork::is_child() {
            return Err(refuse(fork::CAUSE));
        }
        let wanted = Features::SHADER_F64
            | Features::SHADER_INT64
            | Features::TIMESTAMP_QUERY
            | Features::MEMORY_DECORATION_COHERENT
            | Features::TEXTURE_FORMAT_16BIT_NORM
            | Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES
            | properties::shared_memory(&self.raw.get_info());
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("amp"),
            required_features: self.raw.features() & wanted,
            required_limits: self.raw.limits(),
            ..Default::default()
        };
        let request = || {
            let _gl = GlLock::take(self.raw.get_info().backend);
            pollster::block_on(self.raw.request_device(&descriptor))
                .map_err(|error| error.to_string())
        };
        let (device, queue) =
            stack::reserve(COMPILER_STACK, || catch_unwind(AssertUnwindSafe(request)))
                .unwrap_or_else(|_| Err("wgpu panicked".to_owned()))
                .map_err(|cause| refuse(&cause))?;
        log::info!("opened {path}");
        Gpu::new(Some(&self.raw), device, queue, &self.properties)
    }
}
