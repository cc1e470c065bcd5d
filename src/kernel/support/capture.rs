//! Hands captures to a launch.

use amp_core::syntax::{Fact, Shape};

use super::{Arguments, Slot};
use crate::{Capturable, Kernel, Signature, kernel::closure::Call};

/// The functions of a [`Capturable`], so that only [`capturer`] needs that bound.
pub struct Capturer<T> {
    pub(super) shape: fn() -> Shape,
    pub(super) collect: fn(&T, &mut Arguments),
}

#[inline(always)]
pub fn capturer<T: Capturable>(_: Slot<T>) -> Capturer<T> {
    Capturer { shape: T::__shape, collect: T::__collect }
}

impl<T> Capturer<T> {
    pub fn fact(self) -> Fact {
        Fact::Type((self.shape)())
    }

    #[inline(always)]
    pub fn collect(self, arguments: &mut Arguments, value: &T) {
        (self.collect)(value, arguments);
    }
}

pub fn kernel_fact() -> Fact {
    Fact::Type(Shape::Kernel)
}

#[inline]
pub fn capture_kernel<S: Signature>(arguments: &mut Arguments, kernel: &(impl Kernel<S> + ?Sized)) {
    kernel.answer(Call::Describe(arguments));
}

#[inline]
pub fn call_kernel<S: Signature>(
    kernel: &(impl Kernel<S> + ?Sized),
    arguments: S::Arguments,
) -> S::Output {
    kernel.call(arguments)
}
