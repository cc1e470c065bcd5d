//! What implements an operator. A `#[restrict]` `impl` wins, a marked type without one is an error, and
//! in generic code the lowering looks for it.

use amp_core::front::Fact;

use super::{
    Implements, Slot, UserType,
    impls::{Name, Operands, method, selector},
};
use crate::types::capture::with_scalars;

pub trait WithImpl {
    fn __implementation(self) -> Fact;
}

impl<M: Name, L: Implements<M, R>, R> WithImpl for &&Operands<M, L, R> {
    fn __implementation(self) -> Fact {
        L::DEFINE.map_or(Fact::Method(selector::<M, L, R>()), Fact::Function)
    }
}

/// An operator that cannot be derived.
pub trait Arithmetic {}

macro_rules! arithmetic {
    ($($name:ident)*) => { $(impl Arithmetic for method::$name {})* };
}

arithmetic! {
    Add Sub Mul Div Rem BitAnd BitOr BitXor Shl Shr Neg Not
    AddAssign SubAssign MulAssign DivAssign RemAssign BitAndAssign BitOrAssign BitXorAssign ShlAssign ShrAssign
}

pub trait WithoutImpl<M, L, R>: Sized {
    fn __implementation(self) -> Fact
    where
        L: Implements<M, R>,
    {
        Fact::None
    }
}

impl<M: Arithmetic, L: UserType, R> WithoutImpl<M, L, R> for &&&Operands<M, L, R> {}

pub trait ByBound {
    fn __implementation(self) -> Fact;
}

impl<M: Name, L: ?Sized, R: ?Sized> ByBound for &Operands<M, L, R> {
    fn __implementation(self) -> Fact {
        Fact::Method(selector::<M, L, R>())
    }
}

/// Whether a compound assignment computes its right side first.
pub struct RightFirst<const HOLDS: bool>;

/// A number or `bool`. No bound implies it, since generic code calls the trait's method for these too.
pub trait Concrete {}

macro_rules! concrete {
    ($($ty:ident: $kind:ident $(($own:expr))?),*) => { $(impl Concrete for $ty {})* };
}

with_scalars!(concrete);

pub trait Order<const HOLDS: bool>: Sized {
    #[inline(always)]
    fn __order(self) -> Slot<RightFirst<HOLDS>> {
        Slot::NEW
    }
}

impl<M, L: Concrete, R: Concrete> Order<true> for &&Operands<M, L, R> {}
impl<M, L, R> Order<false> for &Operands<M, L, R> {}

#[inline(always)]
pub fn is_right_first<const HOLDS: bool>(_: Slot<RightFirst<HOLDS>>) -> bool {
    HOLDS
}

pub fn order<const HOLDS: bool>(_: Slot<RightFirst<HOLDS>>) -> Fact {
    Fact::Order(HOLDS)
}
