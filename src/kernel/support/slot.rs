//! Slots, which hold a type that rustc has inferred, and the facts that come of them.

use std::marker::PhantomData;

use amp_core::front::Fact;

use super::Primitive;
use crate::{Domain, Element};

pub struct Slot<T: ?Sized>(PhantomData<fn(*const T) -> *const T>);

impl<T: ?Sized> Slot<T> {
    pub const NEW: Self = Self(PhantomData);

    pub fn shared<'a>(self) -> Slot<&'a T> {
        Slot::NEW
    }

    pub fn exclusive<'a>(self) -> Slot<&'a mut T> {
        Slot::NEW
    }
}

impl<T: ?Sized> Copy for Slot<T> {}

impl<T: ?Sized> Clone for Slot<T> {
    fn clone(&self) -> Self {
        *self
    }
}

macro_rules! signatures {
    ($(($($A:ident),*))*) => {$(
        impl<$($A,)* R> Slot<fn($($A),*) -> R> {
            /// Gives the closure that `body` returns this signature.
            pub fn returned_by<F: FnOnce($($A),*) -> R>(_body: impl FnOnce() -> F) {}
        }
    )*};
}

signatures!(()(A)(A, B)(A, B, C)(A, B, C, D));

/// A value of a closure or function that captures nothing.
pub(crate) fn conjure<F: Copy>() -> F {
    const { assert!(size_of::<F>() == 0, "this closure captures nothing") };
    // SAFETY: `F` has no bytes and can be copied freely. Generated code passes only functions and
    // closures that capture nothing, so it holds no empty enum and no token whose making is controlled.
    unsafe { std::mem::zeroed() }
}

#[inline(always)]
pub fn of<T>(_: Slot<T>, value: T) -> T {
    value
}

/// A constant as the user wrote it, with the types of a copy whose parts are tied to slots.
#[inline(always)]
pub fn promoted<T>(_: T, constant: &T) -> &T {
    constant
}

#[inline(always)]
pub fn of_ref<T: ?Sized>(_: Slot<T>, value: &T) -> &T {
    value
}

#[inline(always)]
pub fn of_mut<T>(_: Slot<T>, value: &mut T) -> &mut T {
    value
}

#[inline(always)]
pub fn slot_of<T>(slot: Slot<T>, _: &T) -> Slot<T> {
    slot
}

#[inline(always)]
pub fn identity<T>(value: T) -> T {
    value
}

/// Compiles only if both name one function.
#[inline(always)]
pub fn same<F>(function: F, _: F) -> F {
    function
}

pub fn diverge() -> ! {
    unreachable!("this code only informs the type checker")
}

pub fn none_of<T>(_: impl FnOnce() -> T) -> Option<T> {
    None
}

pub fn never_given<T>(_: Option<T>) -> T {
    diverge()
}

/// A value of whatever type its context needs.
pub fn anything<A, T>(_: A) -> T {
    diverge()
}

pub fn value_in<T>(_: Slot<T>) -> T {
    diverge()
}

pub fn signature_for<D: Domain, R>(_: Slot<D>) -> Slot<fn(D::Position) -> R> {
    Slot::NEW
}

pub fn scalar<T: Primitive>(_: Slot<T>) -> Fact {
    Fact::Type(T::__ty())
}

pub fn tile_element<T: Element>(_: Slot<T>) -> Fact {
    Fact::Type(T::__ty())
}

pub fn length<T, const N: usize>(_: Slot<[T; N]>) -> Fact {
    Fact::Length(N)
}
