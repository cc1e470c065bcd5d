//! Passes over a finished function.

mod dce;
mod fuse;
mod sink;

pub(crate) use dce::eliminate_dead_code;
pub(crate) use fuse::{LOGIC_OPERANDS, apply_table, fuse_logic};
pub(crate) use sink::sink_loads;
