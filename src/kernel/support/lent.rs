//! The receiver of `a[i].method()`, where `a` may be an array or a view.
//!
//! The call is written once for each, and what the indexing gives decides which of the two runs. In
//! the other a call returns [`Never`], so the borrow checker ignores it.

use super::{Slot, diverge, element::ViewElement, indexing::InKernel};
use crate::{Element, types::sealed::Sealed};

pub enum Never {}

impl Sealed for Never {}

#[diagnostic::do_not_recommend]
impl InKernel for Never {
    fn never(self) -> ! {
        match self {}
    }
}

/// A reference or a guard.
pub trait Lent {
    const IS_GUARD: bool;
    /// `T` for a reference, and [`Never`] for a guard.
    type IfReference<T>;
    /// The opposite.
    type IfGuard;
    /// What decides the key of an index that leads from this to an `L`.
    type Then<L: Lent>: Lent;

    fn if_reference<T>(value: T) -> Self::IfReference<T>;
    fn if_guard() -> Self::IfGuard;
}

impl<U: ?Sized> Lent for &U {
    const IS_GUARD: bool = false;
    type IfReference<T> = T;
    type IfGuard = Never;
    type Then<L: Lent> = L;

    #[inline(always)]
    fn if_reference<T>(value: T) -> T {
        value
    }

    fn if_guard() -> Never {
        diverge()
    }
}

impl<U: Element, A> Lent for ViewElement<'_, U, A> {
    const IS_GUARD: bool = true;
    type IfReference<T> = Never;
    type IfGuard = ();
    type Then<L: Lent> = &'static ();

    fn if_reference<T>(_: T) -> Never {
        diverge()
    }

    fn if_guard() {}
}

#[inline(always)]
pub fn is_guard<L: Lent>(_: Slot<L>) -> bool {
    L::IS_GUARD
}

#[inline(always)]
pub fn only_guard<L: Lent>(_: Slot<L>) -> L::IfGuard {
    L::if_guard()
}

#[inline(always)]
pub fn only_reference<L: Lent>(_: Slot<L>) -> L::IfReference<()> {
    L::if_reference(())
}

/// `index`, or what a view takes in its place.
#[inline(always)]
pub fn key<Base: Lent, L: Lent, I>(
    _: Slot<Base>,
    _: Slot<L>,
    index: I,
) -> <Base::Then<L> as Lent>::IfReference<I> {
    <Base::Then<L>>::if_reference(index)
}
