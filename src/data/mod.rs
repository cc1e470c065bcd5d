//! Typed handles to memory: arrays, views and the copies between them.

pub(crate) mod array;
pub(crate) mod copy;
pub(crate) mod operand;
pub(crate) mod view;
