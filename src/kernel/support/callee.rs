//! How a call tells what it calls: through the type that the callee's shim returns.

use std::marker::PhantomData;

use amp_core::front::{Definition, Fact, syntax};

use super::{Slot, conjure};

/// A call's result, and its callee.
pub struct Called<R, C>(pub R, pub C);

pub trait Callee {
    fn fact() -> Fact;
}

/// A function of the library, which the type `C` defines.
pub struct Named<C>(PhantomData<C>);

impl<C> Named<C> {
    pub const NEW: Self = Self(PhantomData);
}

impl<C: Callee> Callee for Named<C> {
    fn fact() -> Fact {
        C::fact()
    }
}

/// A `#[restrict]` function, which this closure defines.
pub struct Defined<D>(pub D);

impl<D: Fn() -> Definition + Copy> Callee for Defined<D> {
    fn fact() -> Fact {
        Fact::Function(|| conjure::<D>()())
    }
}

pub fn definition<const N: usize>(
    function: &'static syntax::Function,
    parameters: &[&'static str],
    facts: [Fact; N],
) -> Definition {
    Definition { function, parameters: parameters.into(), facts: facts.into() }
}

#[inline(always)]
pub fn result<R, C>(_: Slot<C>, called: Called<R, C>) -> R {
    called.0
}

pub fn callee<C: Callee>(_: Slot<C>) -> Fact {
    C::fact()
}

/// The struct that goes with a free function.
pub trait Restricted {
    type Shims;
}

/// What a call with `N` arguments finds in place of that struct if the function has none.
pub struct Function<const N: usize>;

impl<const N: usize> Restricted for Function<N> {
    type Shims = Self;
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

/// A shim that takes any arguments, so that its bound is the call's only error.
macro_rules! stand_ins {
    ($($first:ident $($A:ident)*)?) => {
        impl Function<{ <[&str]>::len(&[$(stringify!($first) $(, stringify!($A))*)?]) }> {
            #[allow(clippy::too_many_arguments, reason = "so has the user's function")]
            pub fn call_restricted<$($first, $($A,)*)? R>($(_: $first, $(_: $A),*)?) -> Called<R, NoFunction>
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

/// What a path finds in place of that struct if it names a constant or a static.
pub struct NoFunction;

impl NoFunction {
    #[expect(non_upper_case_globals, reason = "it stands for a function")]
    pub const call_restricted: Self = Self;
}

impl Callee for NoFunction {
    fn fact() -> Fact {
        Fact::None
    }
}

/// Gives a generic function the types that its shim `S` has.
pub trait Mirrors<S, Signature> {
    type Callee;
}

impl<F> Mirrors<NoFunction, ()> for F {
    type Callee = NoFunction;
}

macro_rules! mirrors {
    ($(($($A:ident),*))*) => {$(
        impl<F, S, R, C, $($A),*> Mirrors<S, (R, C, $($A),*)> for F
        where
            F: Fn($($A),*) -> R,
            S: Fn($($A),*) -> Called<R, C>,
        {
            type Callee = C;
        }
    )*};
}

mirrors!(()(X)(X, Y)(X, Y, Z)(X, Y, Z, W)(X, Y, Z, W, U)(X, Y, Z, W, U, V));

/// `function` as a value, with its callee in the slot.
pub fn function_value<F: Mirrors<S, P>, S, P>(_: Slot<F::Callee>, function: F, _shim: S) -> F {
    function
}

/// The fact of a path that names a function, or else a `constant`.
pub fn function_or<C: Callee>(_: Slot<C>, constant: impl FnOnce() -> Fact) -> Fact {
    match C::fact() {
        Fact::None => constant(),
        function => function,
    }
}

/// What a call by the name of a library's function finds if the callee brings no struct of its own.
/// `L` has the shims of the library's.
pub struct StandIn<L>(PhantomData<L>);

impl<L> Restricted for StandIn<L> {
    type Shims = L;
}

/// Holds if the function `F` has its own struct. Otherwise `Again`, which is the same path, must be
/// able to name `Library`, an instance of the library's function.
#[diagnostic::on_unimplemented(
    message = "a kernel can call only functions that have `#[restrict]`",
    label = "this one lacks it"
)]
pub trait Confirms<F, Again, Library> {}

#[diagnostic::do_not_recommend]
impl<C: OwnFunction, F, Library> Confirms<F, F, Library> for C {}

#[diagnostic::do_not_recommend]
impl<L, F, Library> Confirms<F, Library, Library> for StandIn<L> {}

/// The struct of a function with `#[restrict]`.
pub trait OwnFunction {}

/// `shim`, if it may stand for the first function.
pub fn confirmed<C: Confirms<F, Again, Library>, F: Mirrors<S, P>, Again, Library, S, P>(
    _: F,
    _: Again,
    _: Library,
    shim: S,
) -> S {
    shim
}
