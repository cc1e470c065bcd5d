//! Facts about a kernel that passes and back ends share.

mod interval;
mod uniformity;

pub use interval::Interval;
pub(crate) use uniformity::check_barriers;
pub use uniformity::{Uniformity, UniformityRules};
