//! How a call tells what it calls: through the type that the callee's sibling returns.

use std::marker::PhantomData;

use amp_core::syntax::{Definition, Fact, Shape};

use super::{Slot, conjure};
use crate::Capturable;

/// A call's result, and its callee.
pub struct Called<R, C>(pub R, pub C);

pub trait Callee {
    fn fact() -> Fact;
}

/// A function that the lowering knows by name.
#[derive(Default)]
pub struct Builtin;

impl Callee for Builtin {
    fn fact() -> Fact {
        builtin()
    }
}

/// One for which it also needs a type.
pub struct Typed<T>(PhantomData<T>);

impl<T> Default for Typed<T> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<T: Capturable> Callee for Typed<T> {
    fn fact() -> Fact {
        Fact::Builtin(Some(T::__shape()))
    }
}

/// A group of functions that the lowering knows by name, and by the type that they return.
pub trait Family {
    fn fact(output: Shape) -> Fact;
}

/// The functions of short vectors.
pub struct Vectors;

impl Family for Vectors {
    fn fact(output: Shape) -> Fact {
        Fact::Vector(output)
    }
}

/// A function of the family `F` that returns an `R`.
pub struct Returning<F, R>(PhantomData<(F, R)>);

impl<F, R> Default for Returning<F, R> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<F: Family, R: Capturable> Callee for Returning<F, R> {
    fn fact() -> Fact {
        F::fact(R::__shape())
    }
}

/// A `#[restrict]` function with the definition `D` and the parameters `A`.
pub struct Defined<D, A>(PhantomData<fn(D, A)>);

impl<D: Fn(Option<A>) -> Definition + Copy, A> Callee for Defined<D, A> {
    fn fact() -> Fact {
        Fact::Function(|| conjure::<D>()(None))
    }
}

#[inline(always)]
pub fn defined<D: Fn(Option<A>) -> Definition + Copy, A>(_: D, _: &A) -> Defined<D, A> {
    Defined(PhantomData)
}

#[inline(always)]
pub fn result<R, C>(_: Slot<C>, called: Called<R, C>) -> R {
    called.0
}

pub fn callee<C: Callee>(_: Slot<C>) -> Fact {
    C::fact()
}

pub fn builtin() -> Fact {
    Fact::Builtin(None)
}

/// The struct that goes with a free function.
pub trait Restricted {
    type Siblings;
}

/// What a call with `N` arguments finds in place of that struct if the function has none.
pub struct Function<const N: usize>;

impl<const N: usize> Restricted for Function<N> {
    type Siblings = Self;
}

impl Function<0> {
    pub const A_KERNEL_CANNOT_RECURSE: () = ();
}

#[diagnostic::on_unimplemented(
    message = "a kernel can call only functions that have `#[restrict]`",
    label = "this one lacks it",
    note = "put `#[restrict]` on the function, or compute the value on the host and capture it"
)]
pub trait HasRestrict {}

/// A sibling that takes any arguments, so that its bound is the call's only error.
macro_rules! stand_ins {
    ($($first:ident $($A:ident)*)?) => {
        impl Function<{ <[&str]>::len(&[$(stringify!($first) $(, stringify!($A))*)?]) }> {
            #[allow(clippy::too_many_arguments, reason = "so has the user's function")]
            pub fn call_restricted<$($first, $($A,)*)? R>($(_: $first, $(_: $A),*)?) -> Called<R, Builtin>
            where
                for<'a> Self: HasRestrict,
            {
                super::diverge()
            }
        }

        $(stand_ins!($($A)*);)?
    };
}

stand_ins!(A B C D E F G H I J K L);

/// Gives a generic callee the types that its sibling `S` has.
pub trait Mirrors<S, Signature> {}

macro_rules! mirrors {
    ($(($($A:ident),*))*) => {$(
        impl<F, S, R, C, $($A),*> Mirrors<S, (R, C, $($A),*)> for F
        where
            F: Fn($($A),*) -> R,
            S: Fn($($A),*) -> Called<R, C>,
        {
        }
    )*};
}

mirrors!((X, Y)(X, Y, Z)(X, Y, Z, W));

/// Holds if the callee `F` has its own struct, or else is `G`, the library's function for `T`.
#[diagnostic::on_unimplemented(
    message = "a kernel can call only functions that have `#[restrict]`",
    label = "this one lacks it"
)]
pub trait Confirms<F, G, T> {}

pub trait Twins {}

impl<T> Twins for (T, T) {}

// Nothing else would decide `T`.
#[diagnostic::do_not_recommend]
impl<C: Restricted, F, G> Confirms<F, G, i32> for C where (C, C::Siblings): Twins {}

/// Lets a struct stand in for that of a library's function.
macro_rules! stands_in {
    ($StandIn:ty) => {
        #[diagnostic::do_not_recommend]
        impl<F: Copy, T> Confirms<F, F, T> for $StandIn {}

        // With one `impl`, rustc would report another callee as a mismatch of types.
        #[diagnostic::do_not_recommend]
        impl<F, T> Confirms<F, Self, T> for $StandIn {}
    };
}

pub(crate) use stands_in;
