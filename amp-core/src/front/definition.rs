//! What rustc has inferred about one instantiation of a function.

use std::{any::Any, rc::Rc};

use super::{Adt, Impls, Intrinsic, Selector, Ty, syntax::Function};

/// Makes the [`Definition`] of one instantiation of a function.
pub type Define = fn() -> Definition;

/// Formats a message from the flat form of its arguments.
pub type Format = fn(&[u64]) -> String;

/// One instantiation of a kernel or a `#[restrict]` function.
pub struct Definition {
    /// Its syntax.
    pub function: &'static Function,
    /// The [`type_name`](std::any::type_name) of each parameter, which shows how a call has
    /// borrowed or dereferenced its arguments. A kernel has none.
    pub parameters: Vec<&'static str>,
    /// What its tree refers to.
    pub facts: Vec<Fact>,
}

/// Something about a node that only rustc knows.
pub enum Fact {
    /// There is nothing to know: the operation is built in.
    None,
    /// The type of a literal, a cast, a capture or an element of tile memory.
    Type(Ty),
    /// The type of a struct or a variant.
    Adt(Adt),
    /// The length of an array.
    Length(usize),
    /// The value of a path.
    Constant(Constant),
    /// Whether a compound assignment computes its right side before its place.
    Order(bool),
    /// The call is of this function.
    Function(Define),
    /// The call is of this primitive.
    Intrinsic(Intrinsic),
    /// The operator is this method of a trait.
    Method(Selector),
    /// The user's `index`, and any `index_mut`.
    Index(Define, Option<Define>),
    /// The types of a message's arguments, and how to format them.
    Message(Vec<Ty>, Format),
    /// No node refers to it. It records `impl`s that are in sight here, for generic code that
    /// cannot name them.
    Evidence(fn(&mut Impls)),
}

/// A value that the host has computed.
#[derive(Clone)]
pub enum Constant {
    /// Its type and its flat form.
    Data(Ty, Vec<u64>),
    /// A variant of a fieldless enum that has no mark, with its discriminant.
    Variant(Adt, i64, Rc<dyn UnitVariant>),
    /// A value of the type with this name, of which nothing is known.
    Opaque(&'static str),
}

/// A variant of an enum without a mark, to try its comparisons on.
pub trait UnitVariant: Any {
    /// What comparing it with `other` shows, if that is of the same enum.
    fn compare(&self, other: &dyn Any) -> CustomComparisons;
}

/// Which comparisons of an enum may differ from those of its discriminants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CustomComparisons {
    /// `==` and `!=`.
    pub equality: bool,
    /// `<` and its kin.
    pub order: bool,
}

impl std::ops::BitOrAssign for CustomComparisons {
    fn bitor_assign(&mut self, other: Self) {
        self.equality |= other.equality;
        self.order |= other.order;
    }
}
