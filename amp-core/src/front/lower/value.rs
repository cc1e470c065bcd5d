//! What an expression gives.

use std::{ptr, rc::Rc, sync::Arc};

use super::{place::Pointee, view::Source};
use crate::{
    front::{Adt, AdtKind, Define, Definition, syntax},
    ir::{self, Type},
};

/// A tree whose shape is known as the kernel is lowered, and whose leaves are IR values.
#[derive(Clone)]
pub(super) enum Value {
    Scalar(ir::Value),
    Aggregate(Aggregate),
    /// The case whose code the tag holds: an enum's variant, or what a reference may point to. No
    /// two cases have the same kind.
    Union(ir::Value, Rc<[(u32, Aggregate)]>),
}

#[derive(Clone)]
pub(super) struct Aggregate {
    pub(super) kind: Kind,
    pub(super) fields: Rc<[Value]>,
}

/// The part of an [`Aggregate`] that no item can change.
#[derive(Clone)]
pub(super) enum Kind {
    /// A struct, a tuple, or the variant at this position. A fieldless enum has one field, its
    /// discriminant.
    Adt(Adt, usize),
    /// A short array, with a field for each element.
    Array(usize),
    /// An array or a slice that stays at the place that its field points to.
    Stored(Ownership),
    /// `&T`. Nothing changes behind one, so its field is the `T` itself.
    Shared,
    /// `&mut T`. Its field is a pointer.
    Mutable,
    /// A [`Place`](super::place::Place) as a value.
    Pointer(Pointee),
    Text(&'static [u8]),
    View(Source),
    Callable(Callable),
    /// The error of a view's method. Its fields are the numbers in the message.
    Fault(Describe),
}

pub(super) type Describe = Arc<dyn Fn(&[i128]) -> String + Send + Sync>;

/// Who else can reach a stored array.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ownership {
    /// Nothing does, so a variable can take it over.
    Temporary,
    /// It never changes.
    Frozen,
    /// It may change once the borrow has ended.
    Borrowed,
}

#[derive(Clone)]
pub(super) enum Callable {
    /// Its fields are the variables that it moves, or pointers to those that it borrows.
    Closure(&'static syntax::Closure, Instance),
    /// A `#[kernel]` closure.
    Kernel(Instance),
    Function(Define),
    /// The body of a `for` loop, which runs in the frame at this depth.
    LoopBody(&'static syntax::For, usize),
}

/// A function, with what it has captured from the host.
#[derive(Clone)]
pub(super) struct Instance {
    pub(super) definition: Rc<Definition>,
    pub(super) captures: Rc<Vec<Value>>,
}

impl Kind {
    /// Whether one variable can hold values of both kinds in the same fields.
    pub(super) fn matches(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Adt(a, j), Self::Adt(b, k)) => match a.kind {
                AdtKind::Struct | AdtKind::Unmarked { .. } => {
                    let are_ambiguous = a.kind != AdtKind::Struct && b.kind != AdtKind::Struct;
                    let [a, b] = [a, b].map(|adt| &adt.variants[0]);
                    a.fields == b.fields && (a.name == b.name || !are_ambiguous)
                }
                _ => j == k,
            },
            (Self::Array(a), Self::Array(b)) => a == b,
            (Self::Stored(_), Self::Stored(_))
            | (Self::Shared, Self::Shared)
            | (Self::Mutable, Self::Mutable) => true,
            (Self::Pointer(a), Self::Pointer(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::View(a), Self::View(b)) => a == b,
            (Self::Callable(a), Self::Callable(b)) => a.matches(b),
            (Self::Fault(a), Self::Fault(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// The type of the tag that tells it from others, unless a type has no other kind.
    pub(super) fn tag_type(&self) -> Option<Type> {
        match self {
            Self::Adt(adt, _) if adt.kind != AdtKind::Enum => None,
            Self::Adt(adt, _) if adt.variants.len() <= 2 => Some(Type::Bool),
            _ => Some(Type::U32),
        }
    }

    /// The code that every union gives it, if it is a variant.
    pub(super) fn code(&self) -> Option<u32> {
        match self {
            Self::Adt(adt, variant) if adt.kind == AdtKind::Enum => Some(*variant as u32),
            _ => None,
        }
    }

    pub(super) fn adt(&self) -> Option<&Adt> {
        match self {
            Self::Adt(adt, _) => Some(adt),
            _ => None,
        }
    }

    pub(super) fn is_reference(&self) -> bool {
        matches!(self, Self::Shared | Self::Mutable)
    }

    /// Whether its fields are a part of it, rather than something that it refers to.
    pub(super) fn owns_fields(&self) -> bool {
        matches!(self, Self::Adt(..) | Self::Array(_) | Self::Callable(_))
    }
}

impl Callable {
    fn matches(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Closure(a, own), Self::Closure(b, other)) => {
                ptr::eq(*a, *b)
                    && (own.captures.is_empty() || Rc::ptr_eq(&own.captures, &other.captures))
            }
            (Self::Kernel(a), Self::Kernel(b)) => Rc::ptr_eq(&a.captures, &b.captures),
            (Self::Function(a), Self::Function(b)) => ptr::fn_addr_eq(*a, *b),
            (Self::LoopBody(a, _), Self::LoopBody(b, _)) => ptr::eq(*a, *b),
            _ => false,
        }
    }
}

impl Value {
    pub(super) fn new(kind: Kind, fields: impl IntoIterator<Item = Self>) -> Self {
        Self::Aggregate(Aggregate { kind, fields: fields.into_iter().collect() })
    }

    pub(super) fn unit() -> Self {
        Self::tuple([])
    }

    pub(super) fn tuple(fields: impl IntoIterator<Item = Self>) -> Self {
        Self::new(Kind::Adt(Adt::tuple(), 0), fields)
    }

    pub(super) fn shared(self) -> Self {
        Self::new(Kind::Shared, [self])
    }

    /// The one of `cases` that `tag` names.
    pub(super) fn union(tag: ir::Value, mut cases: Vec<(u32, Aggregate)>) -> Self {
        match cases.len() {
            1 => Self::Aggregate(cases.remove(0).1),
            _ => Self::Union(tag, cases.into()),
        }
    }

    /// Each aggregate that it may be.
    pub(super) fn cases(&self) -> impl Iterator<Item = &Aggregate> {
        let (only, several) = match self {
            Self::Scalar(_) => (None, &[][..]),
            Self::Aggregate(only) => (Some(only), &[][..]),
            Self::Union(_, cases) => (None, &cases[..]),
        };
        only.into_iter().chain(several.iter().map(|(_, case)| case))
    }

    /// The kind of its first case.
    pub(super) fn kind(&self) -> Option<&Kind> {
        self.cases().next().map(|case| &case.kind)
    }

    pub(super) fn is_unit(&self) -> bool {
        matches!(self, Self::Aggregate(Aggregate { kind: Kind::Adt(adt, _), fields }) if adt.kind == AdtKind::Tuple && fields.is_empty())
    }

    /// Whether `is_it` holds for a kind in it. It looks behind references only if `looks_behind`.
    pub(super) fn contains(&self, looks_behind: bool, is_it: &impl Fn(&Kind) -> bool) -> bool {
        self.cases().any(|Aggregate { kind, fields }| {
            is_it(kind)
                || (looks_behind || kind.owns_fields())
                    && fields.iter().any(|field| field.contains(looks_behind, is_it))
        })
    }

    pub(super) fn owns_stored_array(&self) -> bool {
        self.contains(false, &|kind| matches!(kind, Kind::Stored(_)))
    }

    /// How many variables would hold it.
    pub(super) fn size(&self) -> usize {
        let own = usize::from(!matches!(self, Self::Aggregate(_)));
        own + self.cases().flat_map(|case| &*case.fields).map(Self::size).sum::<usize>()
    }

    /// It with each case changed by `change`.
    pub(super) fn map_cases<E>(
        &self,
        mut change: impl FnMut(&Aggregate) -> Result<Aggregate, E>,
    ) -> Result<Self, E> {
        Ok(match self {
            Self::Scalar(_) => self.clone(),
            Self::Aggregate(only) => Self::Aggregate(change(only)?),
            Self::Union(tag, cases) => {
                let cases = cases.iter().map(|(code, case)| Ok((*code, change(case)?)));
                Self::Union(*tag, cases.collect::<Result<_, E>>()?)
            }
        })
    }

    /// It with no stored array more exclusive than `ownership`.
    pub(super) fn weakened(&self, ownership: Ownership) -> Self {
        if !self.owns_stored_array() {
            return self.clone();
        }
        let Ok(weakened) =
            self.map_cases::<std::convert::Infallible>(|Aggregate { kind, fields }| {
                Ok(match kind {
                    Kind::Stored(own) => Aggregate {
                        kind: Kind::Stored(ownership.max(*own)),
                        fields: fields.clone(),
                    },
                    _ => {
                        let fields = fields.iter().map(|field| field.weakened(ownership)).collect();
                        Aggregate { kind: kind.clone(), fields }
                    }
                })
            });
        weakened
    }
}

impl From<ir::Value> for Value {
    fn from(value: ir::Value) -> Self {
        Self::Scalar(value)
    }
}
