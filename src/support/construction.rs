//! Refuses a struct with `Drop`, which no device would run. A method found without `&` wins.

use std::marker::PhantomData;

pub struct Built<T>(PhantomData<T>);

#[inline(always)]
pub fn built<T>(_: &T) -> Built<T> {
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
