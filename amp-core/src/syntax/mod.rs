//! A kernel or helper as the macros hand it over: its syntax tree, and what rustc inferred for it.
//!
//! The tree has no types. Where one matters, a node holds the position of a [`Fact`].

mod shape;
mod tree;

use std::{
    any::{Any, TypeId},
    rc::Rc,
};

pub use shape::{Doubts, Operators, RecordKind, Shape, Simd};
pub use tree::{Arm, Binary, Expr, Function, Literal, Pattern, Position, Statement};

/// Makes the [`Definition`] of one instantiation of a kernel or helper.
pub type Define = fn() -> Definition;

/// Formats a message from the bits of its arguments' scalars.
pub type Format = fn(&[u64]) -> String;

/// One instantiation of a kernel or helper.
pub struct Definition {
    /// Its syntax.
    pub function: &'static Function,
    /// What its tree refers to.
    pub facts: Vec<Fact>,
}

/// Something about a node that only rustc knows.
pub enum Fact {
    /// The type of a literal, a cast, a capture or an element of tile memory.
    Type(Shape),
    /// A constant, with the bits of its scalars.
    Constant(Shape, Vec<u64>),
    /// A variant of an enum that has no mark, with its discriminant.
    Variant(Shape, u64, Rc<dyn Variant>),
    /// Whether a compound assignment computes its right side before its place.
    Order(bool),
    /// The call is of a function that amp supplies. A number's function comes with its type.
    Builtin(Option<Shape>),
    /// The operator is one that amp supplies, or else one of the [`Operators`] of an operand. This
    /// stands for the trait and both types.
    Operator(TypeId),
    /// A struct literal is of a type that has these.
    Operators(Operators),
    /// The call is of a function of short vectors, which returns this type.
    Vector(Shape),
    /// The call is of a function of textures of this format, which returns this type.
    Texture(crate::ir::TextureFormat, Shape),
    /// The call or operator is this `#[restrict]` function.
    Function(Define),
    /// The types of a message's arguments, and how to format them.
    Message(Vec<Shape>, Format),
}

/// A value of an enum, to try its comparisons on.
pub trait Variant: Any {
    /// What comparing it with `other` shows, if that is of the same enum.
    fn doubts(&self, other: &dyn Any) -> Doubts;
}
