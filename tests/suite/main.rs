//! Tests of the public interface, which run on every device.

mod allocator;
mod atomics;
mod child;
mod devices;
#[cfg(feature = "glam")]
mod graphics;
mod kernel_faults;
mod language;
mod printing;
mod maths;
mod runtime;
mod sanitizer;
mod tiles;
