//! Passes over a finished function.

mod dce;
mod merge_stores;

pub(crate) use dce::eliminate_dead_code;
pub(crate) use merge_stores::merge_stores;
