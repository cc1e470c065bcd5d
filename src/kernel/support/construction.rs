//! Struct literals. One with `Drop` is refused, since no device would run that.
//!
//! Method lookup tries the receiver's type, then one `&` more, then one fewer.

use std::marker::PhantomData;

use amp_core::syntax::{Fact, Operators};

use super::{Slot, Struct};

/// Tells the lowering what a literal makes. A vector comes first.
pub trait Literal: Sized {
    fn __literal(self) -> Fact {
        Fact::Operators(Operators::NONE)
    }
}

impl<T: Struct> Literal for &&&Slot<T> {
    fn __literal(self) -> Fact {
        Fact::Operators(Operators(T::operator))
    }
}

impl<T> Literal for &Slot<T> {}

pub struct Built<T>(PhantomData<T>);

#[inline(always)]
pub fn built<T>(_: Slot<T>, _: &T) -> Built<T> {
    Built(PhantomData)
}

#[diagnostic::on_unimplemented(
    message = "a kernel cannot make a `{Self}`, since it would not run its `Drop`",
    label = "this type implements `Drop`",
    note = "call a `#[restrict]` method where the value ends, in place of `Drop`"
)]
pub trait WithoutDrop {}

pub trait Dropped<T> {
    fn __has_no_drop(&self)
    where
        T: WithoutDrop,
    {
    }
}

#[expect(drop_bounds, reason = "it asks whether this very type implements `Drop`")]
impl<T: Drop> Dropped<T> for Built<T> {}

pub trait Plain {
    #[inline(always)]
    fn __has_no_drop(&self) {}
}

impl<T> Plain for &Built<T> {}
