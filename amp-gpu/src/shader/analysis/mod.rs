//! What the emitter needs to know of a whole kernel before it starts.

mod barriers;
mod usage;

use amp_core::ir::Statement;

pub(super) use barriers::Barriers;
pub(super) use usage::Usages;

/// Identifies a statement of a kernel that stays borrowed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct StatementId(*const Statement);
