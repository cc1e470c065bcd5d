use std::{any::TypeId, fmt, sync::Arc};

use super::Fact;
use crate::ir::Type;

/// A Rust type, as far as kernels care. A shared reference has the shape of what it refers to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A number of fixed size, or a `bool`.
    Scalar(Type),
    /// `usize` or, with `true`, `isize`.
    Size(bool),
    /// Named fields, in the order of their declaration.
    Record(RecordKind, Arc<[(&'static str, Shape)]>),
    /// So many elements.
    Array(Arc<Shape>, usize),
    /// A view of this rank.
    View(Arc<Shape>, usize),
    /// A `#[kernel]` closure.
    Kernel,
    /// What a `None` would hold, while the lowering has not learnt it.
    Unknown,
}

/// What a record stands for, which decides the operators that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordKind {
    /// Its fields are named by their positions.
    Tuple,
    /// It has only the operators that its author marked.
    Struct(Operators),
    /// A fieldless enum of this name. Its one field is the discriminant, an `i32`.
    Enum(&'static str, Doubts),
    /// Its fields are `is_some` and `value`.
    Option,
    /// An `Index` or `Extent`. Its one field is an array of `i32`.
    Coordinates,
    /// One of glam's vectors or masks. Its fields are the first of `x`, `y`, `z` and `w`.
    Vector(Simd),
    /// Its fields are those of `start` and `end` that it has.
    Range {
        /// Whether the end is in it.
        inclusive: bool,
    },
}

/// Finds a struct's operator for generic code, which cannot name its `impl`. It is given what a
/// [`Fact::Operator`] holds, or nothing for `==` on the struct itself.
#[derive(Clone, Copy)]
pub struct Operators(pub fn(Option<TypeId>) -> Option<Fact>);

impl Operators {
    /// Those of a struct without a mark.
    pub const NONE: Self = Self(|_| None);
}

// A function's address may differ from one use to the next, so it tells nothing.
impl PartialEq for Operators {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Operators {}

impl fmt::Debug for Operators {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Operators")
    }
}

/// Which comparisons of an enum may differ from those of its discriminants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Doubts {
    /// `==` and `!=`.
    pub equality: bool,
    /// `<` and its kin.
    pub order: bool,
}

impl std::ops::BitOr for Doubts {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { equality: self.equality || other.equality, order: self.order || other.order }
    }
}

/// The instructions that glam computes a vector with on the host. They decide how some results round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simd {
    /// One component after another.
    None,
    /// Those of x86.
    Sse2,
    /// Those of another processor.
    Other,
}

impl Shape {
    /// An array of more scalars lives in memory rather than in variables.
    pub const MAX_UNPACKED_SCALARS: usize = 16;

    /// How many scalars a value has, not counting what is behind a view.
    pub fn scalars(&self) -> usize {
        match self {
            Self::Scalar(_) | Self::Size(_) => 1,
            Self::Record(_, fields) => fields.iter().map(|(_, field)| field.scalars()).sum(),
            Self::Array(element, length) => element.scalars().saturating_mul(*length),
            Self::View(..) | Self::Kernel | Self::Unknown => 0,
        }
    }

    pub(crate) fn is_data(&self) -> bool {
        match self {
            Self::Scalar(_) | Self::Size(_) => true,
            Self::Record(_, fields) => fields.iter().all(|(_, field)| field.is_data()),
            Self::Array(element, _) => element.is_data(),
            Self::View(..) | Self::Kernel | Self::Unknown => false,
        }
    }

    /// Whether it is an array that lives in memory. A launch passes such a capture as a view of one
    /// element, which holds [`Shape::pack`].
    pub fn is_large_array(&self) -> bool {
        matches!(self, Self::Array(..))
            && self.scalars() > Self::MAX_UNPACKED_SCALARS
            && self.is_data()
    }

    fn alignment(&self) -> usize {
        match self {
            Self::Record(_, fields) => {
                let alignments = fields.iter().map(|(_, field)| field.alignment());
                alignments.max().unwrap_or(1)
            }
            Self::Array(element, _) => element.alignment(),
            _ => self.words().max(1),
        }
    }

    /// The size in memory, which for an `Element` is the host's. A `bool` takes one word, and a
    /// `usize` two, of which a GPU reads the first.
    pub fn words(&self) -> usize {
        match self {
            Self::Scalar(ty) => ty.words() as usize,
            Self::Size(_) => 2,
            Self::Record(..) => {
                let end = self.fields().last().map(|(_, at, field)| at + field.words());
                end.unwrap_or(0).next_multiple_of(self.alignment())
            }
            Self::Array(element, length) => element.words().saturating_mul(*length),
            Self::View(..) | Self::Kernel | Self::Unknown => 0,
        }
    }

    /// The name, offset in words and shape of each field of a record.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (&'static str, usize, &Shape)> {
        let fields = match self {
            Self::Record(_, fields) => &fields[..],
            _ => &[],
        };
        fields.iter().scan(0usize, |end, (name, field)| {
            let offset = end.next_multiple_of(field.alignment());
            *end = offset + field.words();
            Some((*name, offset, field))
        })
    }

    /// Calls `visit` with the offset and the shape of each scalar, in order.
    pub(crate) fn for_each_scalar(&self, start: usize, visit: &mut impl FnMut(usize, &Shape)) {
        match self {
            Self::Scalar(_) | Self::Size(_) => visit(start, self),
            Self::Array(element, length) => {
                let words = element.words();
                (0..*length).for_each(|k| element.for_each_scalar(start + k * words, visit));
            }
            _ => {
                (self.fields()).for_each(|(_, at, field)| field.for_each_scalar(start + at, visit))
            }
        }
    }

    /// The memory of a value whose scalars have the given bits.
    pub fn pack(&self, scalars: &[u64]) -> Vec<u32> {
        let (mut words, mut scalars) = (vec![0; self.words()], scalars.iter());
        self.for_each_scalar(0, &mut |offset, scalar| {
            let bits = scalars.next().copied().unwrap_or(0);
            let halves = [bits as u32, (bits >> 32) as u32];
            words[offset..][..scalar.words()].copy_from_slice(&halves[..scalar.words()]);
        });
        words
    }
}
