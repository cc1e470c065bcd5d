//! Hands captures to a launch.

use amp_core::front::{Fact, Ty};

use super::Slot;
use crate::{
    Capturable, Kernel, Signature,
    kernel::{arguments::Arguments, closure::Call},
    runtime::launch::Capture,
};

/// The functions of a [`Capturable`], so that only [`capturer`] needs that bound.
pub struct Capturer<T: ?Sized> {
    pub(super) ty: fn() -> Ty,
    pub(super) collect: fn(&T, &mut Arguments),
}

#[inline(always)]
pub fn capturer<T: Capturable + ?Sized>(_: Slot<T>) -> Capturer<T> {
    Capturer { ty: T::__ty, collect: |value, arguments| T::__collect(Some(value), arguments) }
}

impl<T: ?Sized> Capturer<T> {
    pub fn fact(self) -> Fact {
        Fact::Type((self.ty)())
    }

    #[inline(always)]
    pub fn collect(self, arguments: &mut Arguments, value: &T) {
        (self.collect)(value, arguments);
    }

    /// The same for a borrow that the kernel writes through, which it gives back.
    #[inline(always)]
    pub fn collect_lent(self, arguments: &mut Arguments, borrow: T) -> T
    where
        T: Sized,
    {
        (self.collect)(&borrow, arguments);
        borrow
    }

    /// The same for a field that is not borrowed mutably. A `Deref` may have led to it where the
    /// kernel's Rust would take a `DerefMut` to another place, so its slices stay as they are.
    #[inline(always)]
    pub fn collect_field<'a>(self, arguments: &mut Arguments, value: &'a T) -> &'a T {
        let first = arguments.views.len();
        (self.collect)(value, arguments);
        arguments.views[first..].iter_mut().for_each(Capture::freeze_slice);
        value
    }
}

pub fn kernel_fact() -> Fact {
    Fact::Type(Ty::Kernel)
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
