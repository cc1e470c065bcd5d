//! The `impl`s of standard traits.
//!
//! A call through a `#[restrict]` trait names its callee in its type. A trait of `core` has no room
//! for that, so its `impl`s are looked up by type as the kernel is lowered.

use std::{
    any::TypeId,
    collections::{HashMap, HashSet},
};

use super::{Adt, Constant, Define, Ty};

/// A method of a standard trait, or of the iterators in amp's library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each is named after its trait or its method")]
pub enum Method {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    BitAnd,
    BitOr,
    BitXor,
    Shl,
    Shr,
    Neg,
    Not,
    AddAssign,
    SubAssign,
    MulAssign,
    DivAssign,
    RemAssign,
    BitAndAssign,
    BitOrAssign,
    BitXorAssign,
    ShlAssign,
    ShrAssign,
    PartialEq,
    PartialOrd,
    Ord,
    Clone,
    Default,
    From,
    TryFrom,
    AsRef,
    AsMut,
    Deref,
    DerefMut,
    Index,
    IndexMut,
    Sum,
    Product,
    IntoIterator,
    /// `into_iter` on a `&T`.
    IntoIteratorRef,
    /// `into_iter` on a `&mut T`.
    IntoIteratorMut,
    Next,
    NextBack,
    Nth,
    Len,
    SizeHint,
    /// Calls a closure with each item, which may leave the loop and keep the iterator.
    ForEach,
    /// The same from the back.
    ForEachBack,
    /// Turns an iterator into one that finds each item by its position.
    Indexed,
    /// A whole `for` loop.
    For,
}

impl Method {
    /// The operator that this compound assignment is short for.
    pub(crate) fn without_assignment(self) -> Self {
        match self {
            Self::AddAssign => Self::Add,
            Self::SubAssign => Self::Sub,
            Self::MulAssign => Self::Mul,
            Self::DivAssign => Self::Div,
            Self::RemAssign => Self::Rem,
            Self::BitAndAssign => Self::BitAnd,
            Self::BitOrAssign => Self::BitOr,
            Self::BitXorAssign => Self::BitXor,
            Self::ShlAssign => Self::Shl,
            Self::ShrAssign => Self::Shr,
            other => other,
        }
    }
}

/// Stands for arrays and slices in a [`Selector`].
pub struct Sequence;

/// Names one method of one `impl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Selector {
    /// The method.
    pub method: Method,
    /// The type that implements its trait.
    pub receiver: TypeId,
    /// The trait's type argument, or `()`.
    pub argument: TypeId,
}

impl Selector {
    /// That of a trait whose argument, if it takes one, is the type itself.
    pub fn of(method: Method, receiver: TypeId) -> Self {
        let is_comparison = matches!(method, Method::PartialEq | Method::PartialOrd);
        let argument = if is_comparison { receiver } else { TypeId::of::<()>() };
        Self { method, receiver, argument }
    }
}

/// What is known of a method.
#[derive(Clone, Copy)]
pub enum Impl {
    /// It has `#[restrict]`.
    Function(Define),
    /// It is derived.
    Derived,
    /// It is `clone`, of a type that is `Copy`.
    Copy,
    /// It takes no arguments, and gives this.
    Constant(fn() -> Constant),
    /// The same, as far as can be told without a mark on the type.
    Guess(fn() -> Constant),
}

/// A comparison or `clone` as the host runs it, on flat forms.
///
/// `eq` gives 0 or 1. An ordering gives 0, 1 or 2 from `Less` to `Greater`, and `None` nothing.
#[derive(Clone, Copy)]
pub struct HostImpl(pub fn(&[u64], &[u64]) -> Vec<u64>);

/// The `impl`s and types that the lowering has come across.
#[derive(Default)]
pub struct Impls {
    methods: HashMap<Selector, Impl>,
    on_host: HashMap<Selector, HostImpl>,
    types: HashMap<TypeId, fn() -> Ty>,
    /// For a generic type, an instance of it whose `impl`s are in sight.
    instances: HashMap<TypeId, TypeId>,
    seen: HashSet<TypeId>,
    has_deref: bool,
}

impl Impls {
    /// Records a method. One with `#[restrict]` wins over anything else that is known of it.
    pub fn add(&mut self, selector: Selector, found: Impl) {
        self.has_deref |= selector.method == Method::Deref;
        let known = self.methods.entry(selector).or_insert(found);
        if matches!(found, Impl::Function(_)) || matches!(known, Impl::Guess(_)) {
            *known = found;
        }
    }

    /// Records how the host runs a method.
    pub fn add_host(&mut self, selector: Selector, host: HostImpl) {
        self.on_host.insert(selector, host);
    }

    /// Records the type that `id` stands for.
    pub fn add_type(&mut self, id: TypeId, ty: fn() -> Ty) {
        self.types.insert(id, ty);
    }

    /// Records that `instance` and `id` are of one generic type.
    pub fn add_instance(&mut self, id: TypeId, instance: TypeId) {
        self.instances.entry(id).or_insert(instance);
    }

    /// Records the `impl`s of `adt`, the first time.
    pub fn learn(&mut self, adt: &Adt) {
        if self.seen.insert(adt.id) {
            (adt.impls)(self);
        }
    }

    /// Whether any type has a `Deref` that a kernel can use.
    pub(crate) fn has_deref(&self) -> bool {
        self.has_deref
    }

    pub(crate) fn get(&self, selector: Selector) -> Option<&Impl> {
        self.methods.get(&selector)
    }

    pub(crate) fn function(&self, selector: Selector) -> Option<Define> {
        match self.get(selector)? {
            Impl::Function(define) => Some(*define),
            _ => None,
        }
    }

    pub(crate) fn host(&self, selector: Selector) -> Option<HostImpl> {
        self.on_host.get(&selector).copied()
    }

    pub(crate) fn ty(&self, id: TypeId) -> Option<Ty> {
        self.types.get(&id).map(|ty| ty())
    }

    pub(crate) fn instance(&self, id: TypeId) -> Option<TypeId> {
        self.instances.get(&id).copied()
    }
}
