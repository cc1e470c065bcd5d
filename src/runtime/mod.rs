//! Accelerators, their queues, the memory behind views, and launches. Nothing here is typed.

pub(crate) mod accelerator;
pub(crate) mod launch;
pub(crate) mod queue;
pub(crate) mod reentry;
pub(crate) mod storage;
pub(crate) mod sync;
