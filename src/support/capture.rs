//! Hands captures to a launch. As with a call, the type of what comes back gives the fact.

use std::marker::PhantomData;

use amp_core::syntax::{Fact, Shape};

use super::{Arguments, Called, Callee, capture_enum, enum_shape};
use crate::{Capturable, Kernel, Signature, kernel::closure::Call};

struct Value<T>(PhantomData<T>);

impl<T: Capturable> Callee for Value<T> {
    fn fact() -> Fact {
        Fact::Type(T::shape())
    }
}

#[inline(always)]
pub fn capture<T: Capturable>(
    arguments: &mut Arguments,
    value: &T,
) -> Called<(), impl Callee + use<T>> {
    value.collect(arguments);
    Called((), Value::<T>(PhantomData))
}

pub struct Enum;

impl Callee for Enum {
    fn fact() -> Fact {
        Fact::Type(enum_shape())
    }
}

pub fn capture_unmarked_enum<T>(arguments: &mut Arguments, value: &T) -> Called<(), Enum> {
    capture_enum(arguments, value);
    Called((), Enum)
}

pub struct Closure;

impl Callee for Closure {
    fn fact() -> Fact {
        Fact::Type(Shape::Kernel)
    }
}

#[inline]
pub fn capture_kernel<S: Signature>(
    arguments: &mut Arguments,
    kernel: &(impl Kernel<S> + ?Sized),
) -> Called<(), Closure> {
    kernel.answer(Call::Describe(arguments));
    Called((), Closure)
}

#[inline]
pub fn call_kernel<S: Signature>(
    kernel: &(impl Kernel<S> + ?Sized),
    arguments: S::Arguments,
) -> S::Output {
    kernel.call(arguments)
}
