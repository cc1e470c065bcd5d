//! Rust's types, as far as kernels care.
//!
//! The *flat form* of a value is a list of `u64`s, one for each scalar in the order of declaration
//! and two for one of 128 bits. An enum with data gives the position of its variant and then the
//! fields of every variant, with zeros for those that it is not.

use std::{
    any::{TypeId, type_name},
    cmp::Ordering,
    ops,
    sync::Arc,
};

use super::Impls;
use crate::ir::Type;

/// The type of something that passes between the host and a kernel.
#[derive(Clone)]
pub enum Ty {
    /// A number, a `bool` or a `char`.
    Scalar(Scalar),
    /// So many elements.
    Array(Arc<Ty>, usize),
    /// A struct, a tuple or an enum.
    Adt(Arc<AdtTy>),
    /// `&T` or a smart pointer.
    Reference(Arc<Ty>),
    /// Elements that stay in the host's memory: a slice, or with a length an array.
    Slice(Arc<Ty>, Option<usize>),
    /// A view of this rank.
    View(Arc<Ty>, usize),
    /// A `#[kernel]` closure.
    Kernel,
}

/// A type of one IR value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    /// A number of fixed size, or a `bool`.
    Fixed(Type),
    /// `usize` or, with `true`, `isize`.
    Size(bool),
    /// `char`.
    Char,
}

impl Scalar {
    /// Its type on the host.
    pub fn host(self) -> Type {
        match self {
            Self::Fixed(ty) => ty,
            Self::Size(is_signed) => Type::integer(is_signed, usize::BITS),
            Self::Char => Type::U32,
        }
    }
}

/// A struct, tuple or enum with the types of its fields.
pub struct AdtTy {
    /// Its names.
    pub adt: Adt,
    /// The fields of each variant.
    pub variants: Vec<Vec<FieldTy>>,
    /// The bytes of a value in memory.
    pub size: usize,
    /// How memory holds an enum's tag, at offset 0: the discriminant if the enum is fieldless, and
    /// else the variant's position.
    pub tag: Option<Type>,
}

/// A field of an [`AdtTy`].
#[derive(Clone)]
pub struct FieldTy {
    /// In bytes.
    pub offset: usize,
    /// Its type.
    pub ty: Ty,
}

/// An algebraic data type, without the types of its fields. A value knows those.
#[derive(Clone, Copy)]
pub struct Adt {
    /// What [`Impls`] knows it by. All instances of a generic type of `core` share one.
    pub id: TypeId,
    /// Its [`type_name`].
    pub name: &'static str,
    /// What it is.
    pub kind: AdtKind,
    /// A struct has one. A tuple has none, and nor has a type without a mark.
    pub variants: &'static [Variant],
    /// Whether it comes from a library that compares and clones it field by field.
    pub is_structural: bool,
    /// Records its `impl`s.
    pub impls: fn(&mut Impls),
}

/// The kinds of [`Adt`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AdtKind {
    /// Its fields are named by their positions.
    Tuple,
    /// A struct.
    Struct,
    /// An index, an extent or a short vector, whose operators work on each component.
    Vector {
        /// Whether `%` rounds the quotient down, as glam's vectors in SIMD registers do.
        floors_remainder: bool,
    },
    /// An enum with data.
    Enum,
    /// An enum without data, which is its discriminant, of this type.
    Fieldless(Type),
    /// A struct without a mark, or else a variant of an enum that needs one.
    Unmarked {
        /// Whether it is known to be an enum.
        is_enum: bool,
    },
}

/// A variant of an enum, or the fields of a struct.
#[derive(Debug)]
pub struct Variant {
    /// Without its enum's.
    pub name: &'static str,
    /// The names of the fields, in the order of their declaration.
    pub fields: &'static [&'static str],
    /// As `as` gives it.
    pub discriminant: i64,
}

impl Variant {
    /// The one variant of a struct.
    pub const fn of_struct(fields: &'static [&'static str]) -> Self {
        Self { name: "", fields, discriminant: 0 }
    }
}

macro_rules! variants {
    ($($name:ident $fields:tt = $discriminant:literal),*) => {
        &[$(Variant { name: stringify!($name), fields: &$fields, discriminant: $discriminant }),*]
    };
}

impl Adt {
    /// A type of a library, which compares and clones it field by field.
    pub fn structural<T: 'static>(kind: AdtKind, variants: &'static [Variant]) -> Self {
        let (id, name) = (TypeId::of::<T>(), type_name::<T>());
        Self { id, name, kind, variants, is_structural: true, impls: |_| {} }
    }

    /// Any tuple.
    pub fn tuple() -> Self {
        Self::structural::<()>(AdtKind::Tuple, &[])
    }

    /// Any `Option`.
    pub fn option() -> Self {
        Self::structural::<Option<()>>(AdtKind::Enum, variants![None [] = 0, Some ["0"] = 1])
    }

    /// Any `Result`.
    pub fn result() -> Self {
        Self::structural::<Result<(), ()>>(AdtKind::Enum, variants![Ok["0"] = 0, Err["0"] = 1])
    }

    /// `Ordering`.
    pub fn ordering() -> Self {
        let variants = variants![Less [] = -1, Equal [] = 0, Greater [] = 1];
        Self::structural::<Ordering>(AdtKind::Fieldless(Type::I32), variants)
    }

    /// Any `Index` or `Extent`.
    pub fn coordinates() -> Self {
        const FIELDS: &[Variant] = &[Variant::of_struct(&["0"])];
        Self::structural::<[i32; 0]>(AdtKind::Vector { floors_remainder: false }, FIELDS)
    }

    /// Any range that has these ends.
    pub fn range(has_start: bool, has_end: bool, inclusive: bool) -> Self {
        macro_rules! range {
            ($Range:ty: $($field:literal),*) => {{
                const FIELDS: &[Variant] = &[Variant::of_struct(&[$($field),*])];
                Self::structural::<$Range>(AdtKind::Struct, FIELDS)
            }};
        }
        match (has_start, has_end, inclusive) {
            (true, true, false) => range!(ops::Range<()>: "start", "end"),
            (true, true, true) => range!(ops::RangeInclusive<()>: "start", "end", "exhausted"),
            (true, false, _) => range!(ops::RangeFrom<()>: "start"),
            (false, true, false) => range!(ops::RangeTo<()>: "end"),
            (false, true, true) => range!(ops::RangeToInclusive<()>: "end"),
            (false, false, _) => range!(ops::RangeFull:),
        }
    }

    /// If it is a range, whether it holds its end.
    pub(crate) fn range_is_inclusive(&self) -> Option<bool> {
        let ends = [(true, true), (false, true), (true, false), (false, false)];
        [false, true].into_iter().find(|&inclusive| {
            ends.iter().any(|&(start, end)| Self::range(start, end, inclusive).id == self.id)
        })
    }

    /// The position of the variant that the end of `path` names.
    pub(crate) fn variant_named(&self, path: &str) -> Option<usize> {
        let name = path.rsplit("::").next();
        self.variants.iter().position(|variant| Some(variant.name) == name)
    }

    /// The position of the field `name` in a variant.
    pub(crate) fn field_named(&self, variant: usize, name: &str) -> Option<usize> {
        match self.kind {
            AdtKind::Tuple => name.parse().ok(),
            _ => self.variants.get(variant)?.fields.iter().position(|&field| field == name),
        }
    }
}

impl Ty {
    /// An array of more scalars lives in memory rather than in variables.
    pub const MAX_UNPACKED_SCALARS: usize = 16;

    /// The length of the flat form, if a value holds nothing but scalars.
    pub fn scalars(&self) -> Option<usize> {
        match self {
            Self::Scalar(scalar) => Some(scalar.host().bits().div_ceil(64) as usize),
            Self::Array(element, length) => Some(element.scalars()?.saturating_mul(*length)),
            Self::Adt(ty) => {
                let fields = ty.variants.iter().flatten().map(|field| field.ty.scalars());
                Some(fields.sum::<Option<usize>>()? + usize::from(ty.tag.is_some()))
            }
            Self::Reference(_) | Self::Slice(..) | Self::View(..) | Self::Kernel => None,
        }
    }

    /// A text that tells it from other types of data.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Scalar(scalar) => format!("{scalar:?}"),
            Self::Array(element, length) => format!("[{}; {length}]", element.name()),
            Self::Adt(ty) => {
                let fields = ty.variants.iter().flatten().map(|field| field.ty.name());
                format!("{}({})", ty.adt.name, fields.collect::<Vec<_>>().join(", "))
            }
            _ => String::new(),
        }
    }

    /// Whether it is an array that lives in memory.
    pub fn is_large_array(&self) -> bool {
        matches!(self, Self::Array(..))
            && self.scalars().is_some_and(|scalars| scalars > Self::MAX_UNPACKED_SCALARS)
    }
}
