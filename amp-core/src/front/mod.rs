//! The front end: from a kernel as the macros hand it over, to [`ir`](crate::ir).
//!
//! The macros give a [`syntax`] tree for each kernel and `#[restrict]` function, and with it the
//! [`Fact`]s that rustc has inferred for one instantiation. [`lower`] runs that tree once, on values
//! whose numbers are IR values, and what it emits on the way is the kernel.

mod cleanup;
mod definition;
mod derived;
mod impls;
mod intrinsic;
mod layout;
mod lower;
pub mod syntax;
mod ty;

pub use definition::{Constant, CustomComparisons, Define, Definition, Fact, Format, UnitVariant};
pub use impls::{HostImpl, Impl, Impls, Method, Selector, Sequence};
pub use intrinsic::Intrinsic;
pub use lower::{Domain, MAX_KERNEL_SIZE, lower};
pub use ty::{Adt, AdtKind, AdtTy, FieldTy, Scalar, Ty, Variant};
