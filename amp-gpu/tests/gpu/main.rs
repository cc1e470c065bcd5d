//! Runs kernels that are written in the IR on every adapter.
//!
//! Without a driver the tests say that they were skipped, or fail if `AMP_REQUIRE_GPU=1`.

mod atomics;
mod bindings;
mod bytes;
mod commands;
mod faults;
mod harness;
mod hoisting;
mod interpreter;
mod launches;
mod limits;
mod math;
mod operations;
mod programs;
mod random;
mod translation;
