//! Whether a type's own method hides that of a `#[restrict]` trait.
//!
//! Method lookup on `&&&Found` tries that type, then one `&` more, then ever fewer.

use std::marker::PhantomData;

use crate::{Extent, Index};

/// What a name leads to if the type has no such item.
pub struct Absent;

/// The method and the shim that `T` has of its own.
pub struct Found<T, Method, Shim>(PhantomData<(T, Method, Shim)>);

pub fn found<T, Method, Shim>(_: Method, _: Shim) -> Found<T, Method, Shim> {
    Found(PhantomData)
}

/// A type whose shims are in amp's own traits, so that a call of a shared name is ambiguous.
pub trait Foreign {}

impl<T: super::operator::Concrete> Foreign for T {}
impl<const N: usize> Foreign for Index<N> {}
impl<const N: usize> Foreign for Extent<N> {}

#[diagnostic::on_unimplemented(
    message = "`{Self}` has a method of its own by this name, which lacks `#[restrict]`",
    label = "Rust would call that one, and a kernel this one",
    note = "put `#[restrict]` on that method too, or rename one of them"
)]
pub trait HasNoSuchMethod {}

pub trait Shadowed<T>: Sized {
    fn check_shadowing(self)
    where
        T: HasNoSuchMethod,
    {
    }
}

pub trait Unshadowed: Sized {
    fn check_shadowing(self) {}
}

impl<T, S> Unshadowed for &&&Found<T, Absent, S> {}
impl<T: Foreign, M, S> Unshadowed for &&&&Found<T, M, S> {}
impl<T, M> Shadowed<T> for &&Found<T, M, Absent> {}
impl<T, M, S> Unshadowed for &Found<T, M, S> {}
