//! Tests of the public interface, which run on every device.

mod allocator;
mod child;
mod devices;
mod language;
mod runtime;
