//! Tests of the public interface, which run on every device.

mod copies;
mod devices;
mod language;
