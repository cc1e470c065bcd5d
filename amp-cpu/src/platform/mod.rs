//! All that differs between operating systems, and between processors outside the compiler.

mod clock;
#[cfg_attr(any(target_os = "linux", target_os = "android"), path = "cores_linux.rs")]
mod cores;
mod executable;
mod float_mode;
mod fork;

pub(crate) use clock::Stopwatch;
pub(crate) use cores::Cores;
pub(crate) use executable::{Executable, native};
pub use float_mode::RustFloatMode;
pub(crate) use fork::PerProcess;
