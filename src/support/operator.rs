//! What implements an operator.
//!
//! Method lookup on `&&Operands` tries that type, then one `&` more, then one fewer. So a
//! `#[restrict]` `impl` wins, a struct without one is an error, and the rest is the lowering's own.

use std::marker::PhantomData;

use amp_core::syntax::{Definition, Fact};

use super::{Slot, builtin};

macro_rules! names {
    ($($name:ident)*) => { $(pub struct $name;)* };
}

names! {
    Add Sub Mul Div Rem BitAnd BitOr BitXor Shl Shr Neg Not PartialEq PartialOrd
    AddAssign SubAssign MulAssign DivAssign RemAssign
    BitAndAssign BitOrAssign BitXorAssign ShlAssign ShrAssign
}

/// The definition in a `#[restrict]` `impl` of the trait that `O` names.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot use this operator on `{Self}`",
    label = "its `impl` lacks `#[restrict]`",
    note = "write the `impl` by hand, with `#[restrict]` on it; to order structs, compare their fields"
)]
pub trait Operator<O, R> {
    fn define() -> Definition;
}

/// A struct with `#[derive(Element)]` or `#[restrict]`.
pub trait Struct {}

pub struct Operands<O, L, R>(PhantomData<(O, L, R)>);

pub fn operands<O, L, R>(_: O, _: Slot<L>, _: Slot<R>) -> Operands<O, L, R> {
    Operands(PhantomData)
}

pub trait Marked {
    fn __implementation(self) -> Fact;
}

impl<O, L: Operator<O, R>, R> Marked for &&Operands<O, L, R> {
    fn __implementation(self) -> Fact {
        Fact::Function(L::define)
    }
}

pub trait Unmarked<O, L, R>: Sized {
    fn __implementation(self) -> Fact
    where
        L: Operator<O, R>,
    {
        Fact::Function(L::define)
    }
}

impl<O, L: Struct, R> Unmarked<O, L, R> for &&&Operands<O, L, R> {}

pub trait Own: Sized {
    fn __implementation(self) -> Fact {
        builtin()
    }
}

impl<O, L, R> Own for &Operands<O, L, R> {}
