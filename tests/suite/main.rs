//! Tests of the public interface, which run on every device.

mod allocator;
mod child;
mod atomics;
mod copies;
mod devices;
mod kernel_faults;
mod language;
mod runtime;
mod printing;
mod sanitizer;
mod tiles;
