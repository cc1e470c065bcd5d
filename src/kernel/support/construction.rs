//! The type of a literal of a struct or a variant. One with `Drop` is refused, since no device would
//! run that.

use std::{any::type_name, mem::Discriminant};

use amp_core::front::{Adt, AdtKind, Fact};

use super::{Marked, Slot};

pub trait Literal {
    fn __adt(self) -> Fact;
}

impl<T: Marked> Literal for &&&Slot<T> {
    fn __adt(self) -> Fact {
        Fact::Adt(T::__adt())
    }
}

impl<T> Literal for &Slot<T> {
    fn __adt(self) -> Fact {
        // That of a struct is a `u8`.
        Fact::Adt(unmarked_type::<T>(AdtKind::Unmarked {
            is_enum: size_of::<Discriminant<T>>() > 1,
        }))
    }
}

pub(super) fn unmarked_type<T>(kind: AdtKind) -> Adt {
    Adt {
        id: typeid::of::<T>(),
        name: type_name::<T>(),
        kind,
        variants: &[],
        is_structural: false,
        impls: |_| {},
    }
}

/// The type of a variant that is named through its enum.
pub fn enum_type<T: Marked>(_: Slot<T>) -> Fact {
    Fact::Adt(T::__adt())
}

#[diagnostic::on_unimplemented(
    message = "a kernel cannot make a `{Self}`, since it would not run its `Drop`",
    label = "this type implements `Drop`",
    note = "call a `#[restrict]` method where the value ends, in place of `Drop`"
)]
pub trait WithoutDrop {}

pub trait Dropped<T>: Sized {
    fn __adt(self) -> Fact
    where
        T: WithoutDrop,
    {
        Fact::None
    }
}

#[expect(drop_bounds, reason = "it asks whether this very type implements `Drop`")]
impl<T: Drop> Dropped<T> for &&Slot<T> {}
