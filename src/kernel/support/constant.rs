//! The values of paths: constants, statics and unit variants.

use std::any::{TypeId, type_name};

use amp_core::front::{AdtKind, Constant, Fact, Ty, Variant};

use super::{
    Marked, Slot, conjure,
    construction::unmarked_type,
    enumeration::{Comparisons, Discriminant, unit_variant},
};
use crate::{
    Capturable,
    types::capture::{flat, with_scalars},
};

/// What a path stands for.
pub struct Item<T>(fn() -> T);

#[inline(always)]
pub fn note_constant<T, F: Fn() -> T>(_: Slot<T>, _: Slot<F>, _: F) {}

pub fn constant<T, F: Fn() -> T + Copy>(_: Slot<F>) -> Item<T> {
    Item(|| conjure::<F>()())
}

/// Makes the sizes of tile memory `usize`s.
pub const fn sizes<const N: usize>(sizes: [usize; N]) -> [usize; N] {
    sizes
}

fn data<T: Capturable>(value: &T) -> Constant {
    Constant::Data(T::__ty(), flat(value))
}

pub trait KnownConstant<T> {
    fn __fact(self, is_variant: bool, comparisons: Comparisons<T>) -> Fact;
}

impl<T: Capturable> KnownConstant<T> for &&Item<T> {
    fn __fact(self, _: bool, _: Comparisons<T>) -> Fact {
        Fact::Constant(data(&self.0()))
    }
}

/// A unit variant of an enum whose other variants hold what cannot be captured.
pub trait MarkedConstant<T> {
    fn __fact(self, is_variant: bool, comparisons: Comparisons<T>) -> Fact;
}

impl<T: Marked> MarkedConstant<T> for &&&Item<T> {
    fn __fact(self, is_variant: bool, _: Comparisons<T>) -> Fact {
        if is_variant {
            Fact::Adt(T::__adt())
        } else {
            Fact::Constant(Constant::Opaque(type_name::<T>()))
        }
    }
}

pub trait UnmarkedConstant<T> {
    fn __fact(self, is_variant: bool, comparisons: Comparisons<T>) -> Fact;
}

impl<T> UnmarkedConstant<T> for &Item<T> {
    fn __fact(self, is_variant: bool, comparisons: Comparisons<T>) -> Fact {
        Fact::Constant(unmarked(self.0, is_variant, comparisons))
    }
}

/// A constant whose type is not known to have a mark. A number in generic code needs no bound, and
/// neither a unit struct nor a fieldless enum needs a mark.
pub(super) fn unmarked<T>(
    make: fn() -> T,
    is_variant: bool,
    comparisons: Comparisons<T>,
) -> Constant {
    let value = make();
    let erased = Erased { id: typeid::of::<T>(), value: (&raw const value).cast() };
    if let Some(known) = erased.number().or_else(|| erased.used_fields::<T>()) {
        return known;
    }
    let Discriminant { value: discriminant, is_byte } = Discriminant::of(&value);
    match i32::try_from(discriminant) {
        // A function has no bytes either.
        _ if is_byte && size_of::<T>() == 0 && !is_function::<T>() => {
            record::<T>(&[], Vec::new(), Vec::new())
        }
        // Only a variant is sure to hold no data.
        Ok(discriminant) if is_variant || (!is_byte && size_of::<T>() <= size_of::<i32>()) => {
            unit_variant(make, discriminant, comparisons)
        }
        _ => Constant::Opaque(type_name::<T>()),
    }
}

fn is_function<T>() -> bool {
    type_name::<T>()
        .split('<')
        .next()
        .and_then(|path| path.rsplit("::").next())
        .is_some_and(|name| name.starts_with(char::is_lowercase))
}

/// A struct of which only these fields are known.
fn record<T>(names: &'static [&'static str], types: Vec<Ty>, flat: Vec<u64>) -> Constant {
    let mut adt = unmarked_type::<T>(AdtKind::Struct);
    adt.variants = if names.is_empty() {
        const { &[Variant::of_struct(&[])] }
    } else {
        vec![Variant::of_struct(names)].leak()
    };
    Constant::Data(Ty::record(adt, 0, types.into_iter().map(|ty| (0, ty)).collect()), flat)
}

/// A reference to a constant, for code that knows its type by other means.
pub struct Erased {
    id: TypeId,
    value: *const (),
}

impl Erased {
    pub fn downcast<T: 'static>(&self) -> Option<&T> {
        // SAFETY: it is of this type, and outlives `self`.
        (self.id == TypeId::of::<T>()).then(|| unsafe { &*self.value.cast() })
    }

    fn number(&self) -> Option<Constant> {
        macro_rules! numbers {
            ($($ty:ident: $kind:ident $(($own:expr))?),*) => { None$(.or(self.downcast::<$ty>().map(data)))* };
        }
        with_scalars!(numbers)
    }

    fn used_fields<T>(&self) -> Option<Constant> {
        let mut fields = Fields::default();
        inventory::iter::<UsedFields>
            .into_iter()
            .for_each(|UsedFields(add)| add(self, &mut fields));
        let Fields { names, types, flat } = fields;
        (!names.is_empty()).then(|| record::<T>(names.leak(), types, flat))
    }
}

/// If a constant is of the type of one `#[restrict]` `impl`, adds the fields that its methods use.
pub struct UsedFields(pub fn(&Erased, &mut Fields));

inventory::collect!(UsedFields);

#[derive(Default)]
pub struct Fields {
    names: Vec<&'static str>,
    types: Vec<Ty>,
    flat: Vec<u64>,
}

/// The name and the value of a field.
pub struct Field<'a, T: ?Sized>(pub &'static str, pub &'a T);

pub trait KnownField: Sized {
    fn __add_to(self, _: &mut Fields) {}
}

impl<T: Capturable> KnownField for &&Field<'_, T> {
    fn __add_to(self, fields: &mut Fields) {
        if !fields.names.contains(&self.0) {
            fields.names.push(self.0);
            fields.types.push(T::__ty());
            T::__collect(Some(self.1), &mut fields.flat);
        }
    }
}

impl<T: ?Sized> KnownField for &Field<'_, T> {}
