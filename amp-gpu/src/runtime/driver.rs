//! Finds out what shaders must allow for in a device's driver.

use amp_core::{
    Result,
    device::{Device, Program, Rows},
    ir::{Builder, Id, Location, Op, Type},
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
        is_swiftshader: info.driver.to_lowercase().contains("swiftshader"),
        has_i64: device.features().contains(Features::SHADER_INT64),
        has_f64: device.features().contains(Features::SHADER_F64),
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

    let expected = (0..ITERATIONS).fold(1u32, |hash, count| hash.wrapping_mul(FACTOR) ^ count);
    Ok(run(gpu, b, &[ITERATIONS.into()], &[0u32])? != [expected])
}

/// Whether a sum and a product round to the nearest, and ties to even. A shader language also allows
/// the other neighbour.
pub(super) fn rounds_to_nearest(gpu: &Gpu) -> Result<bool> {
    let mut b = Builder::new("probe_rounding", Location::caller(), 1, false);
    let (pairs, item) = (b.view("pairs", 1, 8), b.id(Id::Global, 0));
    let address = b.address(pairs, &[item], &[], Location::caller());
    let operands = b.load(&address, &[(0, Type::F32), (4, Type::F32)]);
    let results = [(0, Op::Add), (4, Op::Mul)].map(|(offset, op)| (offset, b.apply(op, &operands)));
    b.store(&address, &results);
    // These fall below, on and above the middle between two floats, with both signs.
    let near = |first: f32, steps: u32| f32::from_bits(first.to_bits() + steps);
    let pairs = (0..64).flat_map(|k| [[near(1.0, k), near(1.25, k / 8)], [near(-1.0, k), -1.5]]);
    let pairs: Vec<_> = pairs.collect();
    Ok(run(gpu, b, &[], &pairs)?.into_iter().eq(pairs.iter().map(|&[a, b]| [a + b, a * b])))
}

/// What a kernel with one item for each of `elements` makes of them.
fn run<T: bytemuck::Pod>(
    gpu: &Gpu,
    kernel: Builder,
    scalars: &[u64],
    elements: &[T],
) -> Result<Vec<T>> {
    let (program, size) = (Program::new(kernel.finish())?, size_of_val(elements));
    let (buffer, all) = (gpu.allocate(size, false)?, Rows::run(0..size));
    gpu.upload(&*buffer, &[all], bytemuck::cast_slice(elements))?;
    let (domain, views) = ([elements.len() as i32], [(&*buffer, all)]);
    launch::own_kernel(gpu, &program, &domain, scalars, &views, size_of::<T>() as u32)?;
    let mut results = elements.to_vec();
    let mut receive = |bytes: &[u8]| bytemuck::cast_slice_mut(&mut results).copy_from_slice(bytes);
    gpu.download(&*buffer, &[all])?.wait(&mut receive)?;
    Ok(results)
}
