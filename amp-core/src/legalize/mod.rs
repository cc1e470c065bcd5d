//! Passes that rewrite what a back end lacks in terms of what it has.
//!
//! | Pass | Removes | Runs |
//! | --- | --- | --- |
//! | `wide` | 128-bit integers | In [`Program::new`](crate::device::Program::new) |
//! | [`narrow`] | 8- and 16-bit integers | In each back end that lacks them |
//! | [`math`] | Float functions | Last |

mod dead_code;
mod emitter;
mod expr;
pub mod math;
mod narrow;
mod retype;
#[cfg(test)]
mod tests;
mod wide;

pub use narrow::narrow;
pub(crate) use wide::wide;
