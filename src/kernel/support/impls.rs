//! Records the `impl`s of standard traits, so that the lowering can find them by type.
//!
//! One that is not generic puts an [`Entry`] in a list for the whole program. A generic one is found
//! where its types are known: at a use, or when its type is first met.

use std::{any::type_name, cmp::Ordering, marker::PhantomData};

use amp_core::{
    front::{Adt, AdtKind, Constant, Define, HostImpl, Impl, Impls, Method, Selector, Variant},
    ir::Type,
};

use super::Slot;
use crate::{
    Capturable, Extent, Index,
    types::capture::{Data, Marked, flat, rebuilt, with_scalars},
};

/// A type that stands for a [`Method`].
pub trait Name {
    const METHOD: Method;
}

/// A struct for each [`Method`] that the user can implement.
pub mod method {
    macro_rules! names {
        ($($name:ident)*) => {$(
            pub struct $name;

            impl super::Name for $name {
                const METHOD: super::Method = super::Method::$name;
            }
        )*};
    }

    names! {
        Add Sub Mul Div Rem BitAnd BitOr BitXor Shl Shr Neg Not
        AddAssign SubAssign MulAssign DivAssign RemAssign BitAndAssign BitOrAssign BitXorAssign ShlAssign ShrAssign
        PartialEq PartialOrd Ord Clone Default From TryFrom AsRef AsMut Deref DerefMut Index IndexMut Sum Product
        IntoIterator IntoIteratorRef IntoIteratorMut Next NextBack Nth Len SizeHint
    }

    /// The lowering knows it as the `From` that it implies.
    pub struct Into;
}

/// The method `M` of a trait with the argument `R`, as a kernel can use it.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot use this `impl` of `{Self}`",
    label = "it lacks `#[restrict]`",
    note = "put `#[restrict]` on the `impl`"
)]
pub trait Implements<M, R> {
    /// The lowering knows those of numbers and of a library's types without one.
    const DEFINE: Option<Define>;

    fn record_type(_: &mut Impls) {}
}

/// A type whose operators only a library can have written, with another such type.
///
/// A type that rustc has not yet inferred counts as having any `impl`. With this, that stays true once
/// it turns out to be a number.
pub trait Builtin {
    fn record_type(_: &mut Impls) {}
}

#[diagnostic::do_not_recommend]
impl<M, L: Builtin, R: Builtin> Implements<M, R> for L {
    const DEFINE: Option<Define> = None;

    fn record_type(impls: &mut Impls) {
        <L as Builtin>::record_type(impls);
    }
}

/// Implements [`Builtin`] for types that can be captured.
macro_rules! builtin {
    ($([$($generics:tt)*] $ty:ty),*) => {$(
        impl<$($generics)*> $crate::__private::Builtin for $ty {
            fn record_type(impls: &mut $crate::__private::Impls) {
                impls.add_type(typeid::of::<Self>(), <Self as $crate::Capturable>::__ty);
            }
        }
    )*};
}

#[cfg(feature = "glam")]
pub(crate) use builtin;

macro_rules! scalars {
    ($($ty:ident: $kind:ident $(($own:expr))?),*) => {
        $(builtin!([] $ty);
        impl Builtin for &$ty {})*

        fn record_scalars(impls: &mut Impls) {
            $(<$ty as Builtin>::record_type(impls);)*
        }
    };
}

with_scalars!(scalars);
builtin!([] (), [const N: usize] Index<N>, [const N: usize] Extent<N>);

/// A struct or an enum with `#[restrict]` or `#[derive(Element)]`.
pub trait UserType {}

/// Records some `impl`s.
pub struct Entry(pub fn(&mut Impls));

inventory::collect!(Entry);

pub(crate) fn record_all(impls: &mut Impls) {
    record_scalars(impls);
    inventory::iter::<Entry>.into_iter().for_each(|Entry(record)| record(impls));
}

pub fn selector<M: Name, L: ?Sized, R: ?Sized>() -> Selector {
    Selector { method: M::METHOD, receiver: typeid::of::<L>(), argument: typeid::of::<R>() }
}

pub fn record<M: Name, L: Implements<M, R>, R>(impls: &mut Impls) {
    L::record_type(impls);
    if let Some(define) = L::DEFINE {
        impls.add(selector::<M, L, R>(), Impl::Function(define));
    }
}

pub fn learn<T: Marked>(impls: &mut Impls) {
    impls.learn(&T::__adt());
}

pub fn derived<T: ?Sized>(impls: &mut Impls, method: Method) {
    impls.add(Selector::of(method, typeid::of::<T>()), Impl::Derived);
}

pub fn instance<T, I>(impls: &mut Impls, _: Slot<I>) {
    if typeid::of::<I>() != typeid::of::<Absent>() {
        impls.add_instance(typeid::of::<T>(), typeid::of::<I>());
    }
}

pub struct Absent;

/// What a generic type has in place of an instance for a number that does not meet its bounds.
pub trait NoInstance {
    const __SLOT: Slot<Absent> = Slot::NEW;
}

/// The [`Adt`] of a type of the user's.
pub fn user_type<T>(mut kind: AdtKind, variants: &'static [Variant], impls: fn(&mut Impls)) -> Adt {
    if matches!(kind, AdtKind::Fieldless(_))
        && variants.iter().any(|own| i32::try_from(own.discriminant).is_err())
    {
        kind = AdtKind::Fieldless(Type::I64);
    }
    Adt {
        id: typeid::of::<T>(),
        name: type_name::<T>(),
        kind,
        variants,
        is_structural: false,
        impls,
    }
}

/// One use of the method `M`, on an `L` and an `R`.
pub struct Operands<M, L: ?Sized, R: ?Sized>(PhantomData<(M, *const L, *const R)>);

pub fn operands<M, L: ?Sized, R: ?Sized>(_: M, _: Slot<L>, _: Slot<R>) -> Operands<M, L, R> {
    Operands(PhantomData)
}

pub fn value_of<M, L, R>(_: Slot<Operands<M, L, R>>) -> Operands<M, L, R> {
    Operands(PhantomData)
}

pub trait RecordsFunction: Sized {
    fn __record(self, _: &mut Impls) {}

    /// The same as a fact.
    fn __recorded(self) -> super::Fact {
        super::Fact::None
    }
}

impl<M: Name, L: Implements<M, R>, R> RecordsFunction for &&Operands<M, L, R> {
    fn __record(self, impls: &mut Impls) {
        record::<M, L, R>(impls);
    }

    fn __recorded(self) -> super::Fact {
        super::Fact::Evidence(record::<M, L, R>)
    }
}

impl<M, L, R> RecordsFunction for &Operands<M, L, R> {}

pub trait RecordsType: Sized {
    fn __record_type(self, _: &mut Impls) {}
}

impl<T: Capturable> RecordsType for &&Slot<T> {
    fn __record_type(self, impls: &mut Impls) {
        impls.add_type(typeid::of::<T>(), T::__ty);
    }
}

impl<T> RecordsType for &Slot<T> {}

pub trait RecordsCopy: Sized {
    fn __record_copy(self, _: &mut Impls) {}
}

impl<T: Copy> RecordsCopy for &&Slot<T> {
    fn __record_copy(self, impls: &mut Impls) {
        record_copy::<T>(impls);
    }
}

impl<T> RecordsCopy for &Slot<T> {}

pub(super) fn record_copy<T>(impls: &mut Impls) {
    impls.add(selector::<method::Clone, T, ()>(), Impl::Copy);
}

pub(super) fn record_default<T: Default + Capturable>(impls: &mut Impls) {
    // One that gives something else each time is no constant.
    let default = || match [(); 2].map(|()| flat(&T::default())) {
        [first, second] if first == second => Constant::Data(T::__ty(), first),
        _ => Constant::Opaque(type_name::<T>()),
    };
    impls.add(selector::<method::Default, T, ()>(), Impl::Constant(default));
}

/// Records how the host runs a method, so that the lowering can see whether it is derived.
pub trait RecordsHost: Sized {
    fn __record_host(self, _: &mut Impls) {}
}

impl<M, T> RecordsHost for &Operands<M, T, T> {}

impl<T: Default + Capturable> RecordsHost for &&Operands<method::Default, T, T> {
    fn __record_host(self, impls: &mut Impls) {
        record_default::<T>(impls);
    }
}

fn encoded(order: Option<Ordering>) -> Vec<u64> {
    Vec::from_iter(order.map(|order| (order as i64 + 1) as u64))
}

macro_rules! on_host {
    ($($Trait:ident: |$a:ident, $b:pat_param| $result:expr;)*) => {$(
        impl<T: $Trait + Data<__Owned = T>> RecordsHost for &&Operands<method::$Trait, T, T> {
            fn __record_host(self, impls: &mut Impls) {
                let run = |a: &[u64], b: &[u64]| {
                    let ($a, $b) = (rebuilt::<T>(a), rebuilt::<T>(b));
                    $result
                };
                impls.add_host(Selector::of(Method::$Trait, typeid::of::<T>()), HostImpl(run));
            }
        }
    )*};
}

on_host! {
    PartialEq: |a, b| vec![(a == b).into()];
    PartialOrd: |a, b| encoded(a.partial_cmp(&b));
    Ord: |a, b| encoded(Some(a.cmp(&b)));
    Clone: |a, _| flat(&a.clone());
}
