//! What the unit tests share.

mod machine;
mod programs;
mod values;

pub(crate) use machine::{Machine, is_specified};
pub(crate) use programs::random_kernel;
pub(crate) use values::{edge_values, float_powers, integer_types, operations, random_value};

use crate::ir::{Builder, Location};

/// A builder for a kernel of rank 1.
pub(crate) fn builder(tiled: bool) -> Builder {
    Builder::new("test", Location::caller(), 1, tiled)
}

/// How many random cases an operation gets. `AMP_CASES` sets another number.
pub(crate) fn cases() -> usize {
    std::env::var("AMP_CASES").map_or(100, |count| count.parse().expect("AMP_CASES is a number"))
}
