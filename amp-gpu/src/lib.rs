//! The wgpu back end of amp.
//!
//! [`adapters`] lists what wgpu finds, and an [`Adapter`] opens a [`Gpu`], which is a
//! [`Device`](amp_core::device::Device). A kernel becomes a naga module at its first launch;
//! [`wgsl`] shows it.
//!
//! Programs depend on `amp-rs`, not on this crate, whose interface may change in any release.

mod runtime;
mod shader;

pub use runtime::{Adapter, Gpu, adapters};
pub use shader::wgsl;
pub use wgpu;
