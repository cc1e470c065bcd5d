//! What the emitter needs to know of a whole kernel before it starts.

mod barriers;
mod interval;
mod ranges;
mod usage;

use std::collections::HashMap;

use amp_core::ir::{Address, Expression, Id, Kernel, Op, Space, Statement, Value};

pub(super) use barriers::Barriers;
pub(super) use ranges::Ranges;
pub(super) use usage::Usages;
pub(crate) use usage::vector_width;

/// Identifies a statement of a kernel that stays borrowed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct At(*const Statement);

/// A view that is indexed along `axis` by the item's own coordinate along `domain_axis`. The host
/// can check that once for a whole launch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OwnIndex {
    pub(crate) view: usize,
    pub(crate) axis: usize,
    pub(crate) domain_axis: usize,
}

/// Every [`OwnIndex`] in `kernel`.
pub(crate) fn own_indices(kernel: &Kernel) -> Vec<OwnIndex> {
    let coordinates = own_coordinates(kernel);
    let mut found = Vec::new();
    kernel.walk(|statement| {
        let Some(address) = address_of(statement) else {
            return;
        };
        let Space::View { argument: view, .. } = kernel.memories[address.memory.index()].space
        else {
            return;
        };
        for (axis, index) in address.coordinates.iter().enumerate() {
            let own =
                coordinates.get(index).map(|&domain_axis| OwnIndex { view, axis, domain_axis });
            found.extend(own.filter(|own| !found.contains(own)));
        }
    });
    found
}

/// The values that are the item's coordinate along some axis.
fn own_coordinates(kernel: &Kernel) -> HashMap<Value, usize> {
    let mut axes = HashMap::new();
    kernel.walk(|statement| {
        let Statement::Let(value, expression) = statement else {
            return;
        };
        let axis = match expression {
            Expression::Id(Id::Global, axis) => Some(*axis),
            Expression::Apply(Op::Cast(to), from) if to.is_integer() => axes.get(&from[0]).copied(),
            _ => None,
        };
        axes.extend(axis.map(|axis| (*value, axis)));
    });
    axes
}

/// The address that `statement` accesses.
fn address_of(statement: &Statement) -> Option<&Address> {
    match statement {
        Statement::Load { address, .. }
        | Statement::Store { address, .. }
        | Statement::Atomic { address, .. } => Some(address),
        _ => None,
    }
}
