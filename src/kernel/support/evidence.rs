//! What a call of a standard trait's method shows of the `impl` behind it.

use std::marker::PhantomData;

use amp_core::front::{Fact, Impl, Impls};

use super::{
    Callee, Implements, Named, Slot, UserType,
    constant::unmarked,
    impls::{Name, method, record, record_copy, record_default, selector},
};
use crate::Capturable;

/// The function `C` of the library, which calls the method `M` on an `L` and an `R`.
pub struct Witnessed<M, L, R, C>(PhantomData<(M, L, R, C)>);

impl<M, L, R, C: Callee> Callee for Witnessed<M, L, R, C> {
    fn fact() -> Fact {
        C::fact()
    }
}

type Site<M, L, R, C> = Slot<Named<Witnessed<M, L, R, C>>>;

/// A `for` loop over an `I`.
pub fn iterated<I>(_: Slot<I>) -> Site<method::Next, I, (), ()> {
    Slot::NEW
}

fn record_type<T: Capturable>(impls: &mut Impls) {
    impls.add_type(typeid::of::<T>(), T::__ty);
}

pub trait Evidence: Sized {
    fn __evidence(self) -> Fact {
        Fact::None
    }
}

impl<M: Name, L: Implements<M, R>, R, C> Evidence for &&&&Site<M, L, R, C> {
    fn __evidence(self) -> Fact {
        Fact::Evidence(record::<M, L, R>)
    }
}

impl<T: Copy, C> Evidence for &&&&&Site<method::Clone, T, (), C> {
    fn __evidence(self) -> Fact {
        Fact::Evidence(record_copy::<T>)
    }
}

impl<T, C> Evidence for &&&&&Site<method::From, T, T, C> {}

impl<T: Default + Capturable, C> Evidence for &&&Site<method::Default, T, (), C> {
    fn __evidence(self) -> Fact {
        Fact::Evidence(record_default::<T>)
    }
}

impl<C> Evidence for &Slot<C> {}

/// A marked type whose `impl` lacks the mark, which is an error.
pub trait LackedImpl<M, L, R>: Sized {
    fn __evidence(self) -> Fact
    where
        L: Implements<M, R>,
    {
        Fact::None
    }
}

impl<L: UserType, R, C> LackedImpl<method::From, L, R> for &&&Site<method::From, L, R, C> {}
impl<L: UserType + Iterator, C> LackedImpl<method::Next, L, ()>
    for &&&Site<method::Next, L, (), C>
{
}

pub trait OfType {
    fn __evidence(self) -> Fact;
}

macro_rules! results {
    ($($method:ident)*) => {$(
        impl<L: Capturable, R, C> OfType for &&Site<method::$method, L, R, C> {
            fn __evidence(self) -> Fact {
                Fact::Evidence(record_type::<L>)
            }
        }
    )*};
}

results!(From TryFrom Sum Product);

pub trait OfDefault {
    fn __evidence(self) -> Fact;
}

impl<T: Default, C> OfDefault for &&Site<method::Default, T, (), C> {
    fn __evidence(self) -> Fact {
        Fact::Evidence(|impls| {
            impls.add(
                selector::<method::Default, T, ()>(),
                Impl::Guess(|| unmarked(T::default, false, Default::default())),
            );
        })
    }
}
