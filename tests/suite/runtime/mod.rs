//! Accelerators, queues, views and arrays: everything around a kernel.

mod accelerators;
mod arrays;
mod coherence;
mod copies;
mod faults;
mod futures;
mod geometry;
mod guards;
#[cfg(feature = "gpu")]
mod interop;
mod kernels;
mod launches;
#[cfg(feature = "gpu")]
mod loss;
mod memory;
mod model;
mod printing;
mod sections;
mod soundness;
mod threads;
mod traits;
mod views;
mod waiting;
