//! Fieldless enums without a mark.

use std::{
    any::{Any, TypeId, type_name},
    cmp::Ordering,
    hash::{Hash, Hasher},
    mem::transmute,
    rc::Rc,
};

use amp_core::{
    front::{Adt, AdtKind, Constant, CustomComparisons, Ty, UnitVariant},
    ir::Type,
};

use super::{Slot, capture::Capturer, capturer, construction::unmarked_type};
use crate::{Capturable, Error, ErrorKind, kernel::arguments::Arguments};

fn adt<T>() -> Adt {
    unmarked_type::<T>(AdtKind::Fieldless(Type::I32))
}

fn ty<T>() -> Ty {
    Ty::fieldless(adt::<T>(), size_of::<T>())
}

/// Captures a value that is known to be an enum.
fn capture_enum<T>(value: &T, arguments: &mut Arguments) {
    let (Discriminant { value, is_byte }, name) = (Discriminant::of(value), type_name::<T>());
    let discriminant = i32::try_from(value).ok().filter(|_| !is_byte || size_of::<T>() <= 1);
    if discriminant.is_none() {
        let message = format!("a kernel cannot capture `{name}` until it has `#[restrict]`");
        arguments.refuse(Error::new(ErrorKind::Unsupported, message));
    }
    i32::__collect(discriminant.as_ref(), arguments);
}

/// How a capture that is matched against a variant is handed over.
pub trait EnumCapturer<T>: Sized {
    fn __enum_capturer(self) -> Capturer<T>;
}

impl<T: Capturable> EnumCapturer<T> for &&Slot<T> {
    fn __enum_capturer(self) -> Capturer<T> {
        capturer(**self)
    }
}

impl<'a, T> EnumCapturer<&'a T> for &&&Slot<&'a T> {
    fn __enum_capturer(self) -> Capturer<&'a T> {
        Capturer { ty: ty::<T>, collect: |value, arguments| capture_enum(*value, arguments) }
    }
}

impl<'a, T> EnumCapturer<&'a mut T> for &&&Slot<&'a mut T> {
    fn __enum_capturer(self) -> Capturer<&'a mut T> {
        Capturer { ty: ty::<T>, collect: |value, arguments| capture_enum(&**value, arguments) }
    }
}

impl<T> EnumCapturer<T> for &Slot<T> {
    fn __enum_capturer(self) -> Capturer<T> {
        Capturer { ty: ty::<T>, collect: capture_enum }
    }
}

/// A generic enum, with any one instance of it.
pub trait GenericEnum {
    type Instance;
}

/// Makes an enum whose generics are open that instance. Its unit variants are the same in all.
pub trait Settled: Sized {
    #[inline(always)]
    fn __settle(self) {}
}

impl<T: GenericEnum<Instance = T>> Settled for &&Slot<T> {}
impl<T> Settled for &Slot<T> {}

type Compare<T, R> = Option<fn(&T, &T) -> R>;

/// Those that a type has.
pub struct Comparisons<T> {
    equal: Compare<T, bool>,
    order: Compare<T, Option<Ordering>>,
}

impl<T> Default for Comparisons<T> {
    fn default() -> Self {
        Self { equal: None, order: None }
    }
}

impl<T> Comparisons<T> {
    fn compare(&self, a: &T, b: &T) -> CustomComparisons {
        let expected = Discriminant::of(a).value.cmp(&Discriminant::of(b).value);
        CustomComparisons {
            equality: self.equal.is_some_and(|equal| equal(a, b) != expected.is_eq()),
            order: self.order.is_some_and(|order| order(a, b) != Some(expected)),
        }
    }
}

pub trait Compared<T>: Sized {
    fn __comparisons(self) -> Comparisons<T>;
}

impl<T: PartialOrd> Compared<T> for &&Slot<T> {
    fn __comparisons(self) -> Comparisons<T> {
        Comparisons { equal: Some(T::eq), order: Some(T::partial_cmp) }
    }
}

impl<T: PartialEq> Compared<T> for &&&Slot<T> {
    fn __comparisons(self) -> Comparisons<T> {
        Comparisons { equal: Some(T::eq), order: None }
    }
}

impl<T> Compared<T> for &Slot<T> {
    fn __comparisons(self) -> Comparisons<T> {
        Comparisons::default()
    }
}

/// A constant of some type `T`, which need not be `'static` as `Any` would ask.
struct ErasedVariant {
    ty: TypeId,
    /// A `fn() -> T`.
    make: *const (),
    compare: fn(&Self, &Self) -> CustomComparisons,
    /// The fields of a `Comparisons<T>`.
    comparisons: [Option<*const ()>; 2],
}

impl UnitVariant for ErasedVariant {
    fn compare(&self, other: &dyn Any) -> CustomComparisons {
        let other = other.downcast_ref::<Self>().filter(|other| other.ty == self.ty);
        other.map_or_else(CustomComparisons::default, |other| (self.compare)(self, other))
    }
}

pub(super) fn unit_variant<T>(
    make: fn() -> T,
    discriminant: i32,
    comparisons: Comparisons<T>,
) -> Constant {
    let compare = |own: &ErasedVariant, other: &ErasedVariant| {
        // SAFETY: both were made here for `T`, up to its lifetimes, and a constant is valid for any.
        // So each pointer goes back to the type that it had.
        let (makers, comparisons) = unsafe {
            let makers = [own.make, other.make].map(|make| transmute::<*const (), fn() -> T>(make));
            let [equal, order] = own.comparisons;
            let equal = equal.map(|equal| transmute::<*const (), fn(&T, &T) -> bool>(equal));
            let order =
                order.map(|order| transmute::<*const (), fn(&T, &T) -> Option<Ordering>>(order));
            (makers, Comparisons { equal, order })
        };
        comparisons.compare(&makers[0](), &makers[1]())
    };
    let comparisons = [
        comparisons.equal.map(|equal| equal as *const ()),
        comparisons.order.map(|order| order as *const ()),
    ];
    let variant =
        ErasedVariant { ty: typeid::of::<T>(), make: make as *const (), compare, comparisons };
    Constant::Variant(adt::<T>(), discriminant.into(), Rc::new(variant))
}

/// The number of a variant. Its hash is the only way to that of any enum, marked or not.
#[derive(Default)]
pub(super) struct Discriminant {
    pub(super) value: i128,
    /// Whether it is a `u8`, as that of a type that is no enum also is.
    pub(super) is_byte: bool,
}

impl Discriminant {
    pub(super) fn of<T>(value: &T) -> Self {
        let mut discriminant = Self::default();
        std::mem::discriminant(value).hash(&mut discriminant);
        discriminant
    }
}

macro_rules! takes {
    ($($method:ident: $integer:ty),*) => {$(
        fn $method(&mut self, value: $integer) {
            self.value = value as i128;
        }
    )*};
}

impl Hasher for Discriminant {
    fn finish(&self) -> u64 {
        self.value as u64
    }

    fn write(&mut self, _: &[u8]) {
        self.value = i128::MAX;
    }

    fn write_u8(&mut self, value: u8) {
        *self = Self { value: value.into(), is_byte: true };
    }

    takes!(write_i8: i8, write_u16: u16, write_i16: i16, write_u32: u32, write_i32: i32, write_u64: u64, write_i64: i64, write_usize: usize, write_isize: isize);
}
