//! Finds out what shaders must allow for in a device's driver.

use std::sync::Arc;

use amp_core::{
    Result,
    device::{Device, Program, Rows},
    ir::{Builder, Location, Op, Type},
};
use wgpu::{Backend, DeviceType, Features};

use super::{Gpu, launch};
use crate::shader::{Driver, LOOP_CAP};

/// What the device says of itself.
pub(super) fn declared(device: &wgpu::Device, is_software: bool) -> Driver {
    let info = device.adapter_info();
    let binding_bytes = device.limits().max_storage_buffer_binding_size.min(u32::MAX.into());
    Driver {
        is_software,
        is_llvmpipe: info.name.to_lowercase().contains("llvmpipe"),
        is_gl: info.backend == Backend::Gl,
        has_fences: matches!(info.backend, Backend::Vulkan | Backend::Gl | Backend::Dx12),
        marks_coherent: device.features().contains(Features::MEMORY_DECORATION_COHERENT),
        chunk_bytes: binding_bytes.checked_ilog2().map_or(0, |bits| 1 << bits),
    }
}

/// Whether the device may be llvmpipe under another name, as in a virtual machine.
pub(super) fn may_be_llvmpipe(device: &wgpu::Device) -> bool {
    let info = device.adapter_info();
    info.backend == Backend::Gl
        || (info.backend == Backend::Vulkan
            && !matches!(info.device_type, DeviceType::DiscreteGpu | DeviceType::IntegratedGpu))
}

/// Runs one loop past llvmpipe's cap, and says whether it was cut short.
pub(super) fn caps_loops(gpu: &Gpu) -> Result<bool> {
    const ITERATIONS: u32 = LOOP_CAP + 100;
    const FACTOR: u32 = 0x9e37_79b9;
    let mut b = Builder::new("probe_loop_cap", Location::caller(), 1, false);
    let (output, end) = (b.view("output", 1, 4), b.parameter(Type::U32, "end"));
    let [zero, one, factor] = [0, 1, FACTOR].map(|number| b.constant(number));
    let [counter, hash] = [zero, one].map(|first| b.declare(first, None));
    b.repeat(|b, label| {
        let (count, before) = (b.read(counter), b.read(hash));
        let is_done = b.apply(Op::Ge, &[count, end]);
        b.break_if(is_done, label);
        let product = b.apply(Op::Mul, &[before, factor]);
        let (after, next) = (b.apply(Op::Xor, &[product, count]), b.apply(Op::Add, &[count, one]));
        b.assign(hash, after);
        b.assign(counter, next);
    });
    let (address, hash) = (b.address(output, &[zero], &[], Location::caller()), b.read(hash));
    b.store(&address, &[(0, hash)]);

    let (buffer, whole): (Arc<_>, _) = (gpu.allocate(4, false)?, Rows::run(0..4));
    let program = Program::new(b.finish())?;
    launch::own_kernel(gpu, &program, &[1], &[ITERATIONS.into()], &[(&*buffer, whole)], 4)?;
    let expected = (0..ITERATIONS).fold(1u32, |hash, count| hash.wrapping_mul(FACTOR) ^ count);
    let mut is_capped = false;
    let download = gpu.download(&*buffer, &[whole])?;
    download.wait(&mut |bytes| is_capped = bytes != expected.to_le_bytes())?;
    Ok(is_capped)
}
