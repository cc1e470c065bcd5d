//! Facts about a kernel that passes and back ends share.

mod interval;
mod ranges;
#[cfg(test)]
mod tests;
mod uniformity;

pub use interval::Interval;
pub use ranges::Ranges;
pub(crate) use uniformity::check_barriers;
pub use uniformity::{Uniformity, UniformityRules};

use crate::ir::Statement;

/// Tells a statement from the others in its kernel, for as long as that is not changed.
fn identity(statement: &Statement) -> usize {
    std::ptr::from_ref(statement).addr()
}
