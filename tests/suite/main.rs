//! Tests of the public interface, which run on every device.

mod access_patterns;
mod algorithms;
mod allocator;
mod atomics;
mod child;
mod cpu;
mod devices;
#[cfg(all(feature = "image", feature = "ndarray"))]
mod ecosystem;
mod expr;
#[cfg(feature = "gpu")]
mod gpu;
#[cfg(feature = "glam")]
mod graphics;
mod kernel_faults;
mod language;
mod maths;
#[cfg(feature = "num")]
mod num;
mod printing;
mod random;
mod runtime;
mod sanitizer;
#[cfg(feature = "gpu")]
mod shaders;
mod structure;
mod tiles;
