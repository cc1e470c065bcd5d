//! What the emitter needs to know of a whole kernel before it starts.

mod barriers;
mod hoisted;
mod interval;
mod ranges;
mod usage;

use amp_core::ir::{Address, Statement};

pub(super) use barriers::Barriers;
pub(crate) use hoisted::{Checks, HoistedChecks};
pub(super) use ranges::Ranges;
pub(super) use usage::Usages;
pub(crate) use usage::vector_width;

/// Identifies a statement of a kernel that stays borrowed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct At(*const Statement);

/// The address that `statement` accesses.
fn address_of(statement: &Statement) -> Option<&Address> {
    match statement {
        Statement::Load { address, .. }
        | Statement::Store { address, .. }
        | Statement::Atomic { address, .. } => Some(address),
        _ => None,
    }
}
