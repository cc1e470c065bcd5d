//! What implements an operator.
//!
//! Method lookup on `&&Operands` tries that type, then one `&` more, then one fewer. So a
//! `#[restrict]` `impl` wins, a struct without one is an error, and the rest is the lowering's own.

use std::{any::TypeId, marker::PhantomData};

use amp_core::syntax::{Fact, Operators, RecordKind, Shape};

use super::Slot;

macro_rules! names {
    ($($name:ident)*) => { $(pub struct $name;)* };
}

names! {
    Add Sub Mul Div Rem BitAnd BitOr BitXor Shl Shr Neg Not PartialEq PartialOrd From
    AddAssign SubAssign MulAssign DivAssign RemAssign
    BitAndAssign BitOrAssign BitXorAssign ShlAssign ShrAssign
}

/// A `#[restrict]` `impl` of the trait that `O` names, or a derived `PartialEq`.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot use this operator on `{Self}`",
    label = "its `impl` lacks `#[restrict]`",
    note = "write the `impl` by hand, with `#[restrict]` on it; only `PartialEq` can be derived, on a struct that has a mark"
)]
pub trait Operator<O, R> {
    fn fact() -> Fact;
}

/// A struct with `#[derive(Element)]` or `#[restrict]`.
pub trait Struct {
    /// See [`Operators`].
    fn operator(wanted: Option<TypeId>) -> Option<Fact>;
}

pub fn struct_shape<T: Struct>(fields: &[(&'static str, Shape)]) -> Shape {
    Shape::Record(RecordKind::Struct(Operators(T::operator)), fields.into())
}

/// What [`Struct::operator`] gives for `Self`, given the operator and operands.
pub trait Lookup: Sized {
    fn __lookup<Own>(self, _wanted: Option<TypeId>) -> Option<Fact> {
        None
    }
}

impl<O, L: Operator<O, R>, R> Lookup for Operands<O, L, R> {
    fn __lookup<Own>(self, wanted: Option<TypeId>) -> Option<Fact> {
        let wanted = wanted.unwrap_or(typeid::of::<Operands<PartialEq, Own, Own>>());
        (wanted == typeid::of::<Self>()).then(L::fact)
    }
}

impl<O, L, R> Lookup for &Operands<O, L, R> {}

pub fn first_of(facts: &mut [Option<Fact>]) -> Option<Fact> {
    facts.iter_mut().find_map(Option::take)
}

pub struct Operands<O, L, R>(PhantomData<(O, L, R)>);

impl<O, L, R> Operands<O, L, R> {
    pub const NEW: Self = Self(PhantomData);
}

pub fn operands<O, L, R>(_: O, _: Slot<L>, _: Slot<R>) -> Operands<O, L, R> {
    Operands(PhantomData)
}

pub trait Marked {
    fn __implementation(self) -> Fact;
}

impl<O, L: Operator<O, R>, R> Marked for &&Operands<O, L, R> {
    fn __implementation(self) -> Fact {
        L::fact()
    }
}

pub trait Unmarked<O, L, R>: Sized {
    fn __implementation(self) -> Fact
    where
        L: Operator<O, R>,
    {
        L::fact()
    }
}

impl<O, L: Struct, R> Unmarked<O, L, R> for &&&Operands<O, L, R> {}

pub trait Own {
    fn __implementation(self) -> Fact;
}

impl<O, L, R> Own for &Operands<O, L, R> {
    fn __implementation(self) -> Fact {
        Fact::Operator(typeid::of::<Operands<O, L, R>>())
    }
}

/// Whether a compound assignment computes its right side first.
pub struct RightFirst<const HOLDS: bool>;

/// A number or `bool`. No bound implies it, since generic code calls the trait's method for these too.
pub trait Concrete {}

macro_rules! concrete {
    ($($ty:ty)*) => { $(impl Concrete for $ty {})* };
}

concrete!(bool i32 u32 f32 i64 u64 f64 isize usize);

pub trait Order<const HOLDS: bool>: Sized {
    #[inline(always)]
    fn __order(self) -> Slot<RightFirst<HOLDS>> {
        Slot::NEW
    }
}

impl<O, L: Concrete, R: Concrete> Order<true> for &&Operands<O, L, R> {}
impl<O, L, R> Order<false> for &Operands<O, L, R> {}

#[inline(always)]
pub fn is_right_first<const HOLDS: bool>(_: Slot<RightFirst<HOLDS>>) -> bool {
    HOLDS
}

pub fn order<const HOLDS: bool>(_: Slot<RightFirst<HOLDS>>) -> Fact {
    Fact::Order(HOLDS)
}
