//! Loads, stores and atomics. An [`Accessor`] stands for one access, and the files here are the
//! ways to carry one out, the quickest first:
//!
//! | The lanes lie | Words and 64-bit values | Bytes and 16-bit values |
//! | --- | --- | --- |
//! | At one place, or side by side | [`load`](mod@load), [`store`](mod@store) | [`subword`] |
//! | A few words apart | [`interleave`] | [`subword`] |
//! | Side by side from row to row | [`transpose`] | |
//! | Each on a run that a loop goes along | [`lane_buffer`] | |
//! | Anywhere in a small array | [`lookup`], [`short_array`] | [`lookup`] |
//! | Anywhere | [`gather`] | [`subword`] |

mod accessor;
mod address;
mod atomic;
mod gather;
mod hints;
mod interleave;
mod lane_buffer;
mod load;
mod lookup;
mod placement;
mod short_array;
mod store;
mod subword;
mod transpose;

pub(super) use accessor::Accessor;
pub(super) use atomic::update;
pub(crate) use atomic::{combining_op, identity};
pub(super) use hints::prefetch_run;
pub(crate) use interleave::max_shuffled_stride;
pub(crate) use lane_buffer::bufferable_loads;
pub(super) use lane_buffer::start_lane_buffers;
pub(super) use load::{load, load_shared};
pub(super) use placement::Memories;
pub(super) use store::store;
