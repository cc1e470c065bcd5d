//! Iterators.
//!
//! Rust sees the standard library's types. The lowering sees the structs of these modules, and finds
//! the methods of each by its value. Besides `next`, each may have a `for_each` that runs a whole loop,
//! so that a `for` becomes the loop that one would write by hand.

mod adapters;
pub(super) mod indexed;
mod iterator;
mod protocol;
mod ranges;
pub(super) mod sources;

pub use iterator::{IntoIteratorMethods, IteratorMethods};

pub(super) mod methods {
    pub use super::{
        adapters::PeekableMethods as _,
        indexed::ChunksExactMethods as _,
        iterator::{
            CopyingMethods as _, DoubleEndedMethods as _, ExactSizeMethods as _,
            IntoIteratorMethods as _, IteratorMethods as _,
        },
        ranges::{RangeInclusiveMethods as _, RangeMethods as _},
    };
}
