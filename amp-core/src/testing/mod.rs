//! What the unit tests share.

mod machine;
mod programs;
mod values;

pub(crate) use machine::{Machine, is_specified};
pub(crate) use programs::random_kernel;
pub(crate) use values::{edge_values, integer_types, operations, random_value};

use crate::ir::{Builder, Location};

/// A builder for a kernel of rank 1.
pub(crate) fn builder(tiled: bool) -> Builder {
    Builder::new("test", Location::caller(), 1, tiled)
}
