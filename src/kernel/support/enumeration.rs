//! Fieldless enums, with a mark or without.
//!
//! Method lookup on `&&Slot` tries that type, then one `&` more, then one fewer.

use std::{
    any::{Any, TypeId, type_name},
    cmp::Ordering,
    hash::{Hash, Hasher},
    mem::transmute,
    rc::Rc,
    sync::Arc,
};

use amp_core::syntax::{self, Doubts, Fact, RecordKind, Shape};

use super::{Arguments, Bits, Data, Slot, capture::Capturer, capturer};
use crate::{Capturable, Error, ErrorKind};

fn shape<T>(doubts: Doubts) -> Shape {
    Shape::Record(
        RecordKind::Enum(type_name::<T>(), doubts),
        Arc::new([("discriminant", i32::__shape())]),
    )
}

pub fn marked_enum_shape<T>(variants: &[T], comparisons: Comparisons<T>) -> Shape {
    let pairs = variants.iter().flat_map(|a| variants.iter().map(move |b| (a, b)));
    shape::<T>(pairs.fold(Doubts::default(), |doubts, (a, b)| doubts | comparisons.doubts(a, b)))
}

/// Captures a value that is known to be an enum.
pub fn capture_enum<T>(value: &T, arguments: &mut Arguments) {
    let (Discriminant { value, is_byte }, name) = (Discriminant::of(value), type_name::<T>());
    let discriminant = match i32::try_from(value) {
        Ok(_) if is_byte && size_of::<T>() > 1 => Err(format!("a kernel cannot capture `{name}`")),
        narrow => narrow
            .map_err(|_| format!("the discriminant {value} of `{name}` does not fit an `i32`")),
    };
    if let Err(message) = &discriminant {
        arguments.refuse(Error::new(ErrorKind::Unsupported, message.clone()));
    }
    discriminant.unwrap_or(0).__collect(arguments);
}

/// The one of `variants` whose discriminant comes next.
pub fn variant<T, const N: usize>(variants: [T; N], bits: &mut Bits<'_>) -> T {
    let wanted = i32::__rebuild(bits).into();
    let is_wanted = |variant: &T| Discriminant::of(variant).value == wanted;
    // Some variant stands in if a fault has left the kernel's values unspecified.
    variants.into_iter().max_by_key(is_wanted).expect("an enum that has a value has a variant")
}

/// How a capture that is matched against a variant is handed over.
pub trait EnumCapturer<T>: Sized {
    fn __enum_capturer(self) -> Capturer<T>;
}

/// Nothing shows which other variants an enum without a mark has.
const UNTRIED: Doubts = Doubts { equality: true, order: true };

impl<T: Capturable> EnumCapturer<T> for &&Slot<T> {
    fn __enum_capturer(self) -> Capturer<T> {
        capturer(**self)
    }
}

impl<'a, T> EnumCapturer<&'a T> for &&&Slot<&'a T> {
    fn __enum_capturer(self) -> Capturer<&'a T> {
        Capturer {
            shape: || shape::<T>(UNTRIED),
            collect: |value, arguments| capture_enum(*value, arguments),
        }
    }
}

impl<'a, T> EnumCapturer<&'a mut T> for &&&Slot<&'a mut T> {
    fn __enum_capturer(self) -> Capturer<&'a mut T> {
        Capturer {
            shape: || shape::<T>(UNTRIED),
            collect: |value, arguments| capture_enum(&**value, arguments),
        }
    }
}

impl<T> EnumCapturer<T> for &Slot<T> {
    fn __enum_capturer(self) -> Capturer<T> {
        Capturer { shape: || shape::<T>(UNTRIED), collect: capture_enum }
    }
}

type Compare<T, R> = Option<fn(&T, &T) -> R>;

/// Those that a type has.
pub struct Comparisons<T> {
    equal: Compare<T, bool>,
    order: Compare<T, Option<Ordering>>,
}

impl<T> Comparisons<T> {
    fn doubts(&self, a: &T, b: &T) -> Doubts {
        let expected = Discriminant::of(a).value.cmp(&Discriminant::of(b).value);
        Doubts {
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
        Comparisons { equal: None, order: None }
    }
}

/// A constant of some type `T`, which need not be `'static` as `Any` would ask.
struct Variant {
    ty: TypeId,
    /// A `fn() -> T`.
    make: *const (),
    doubts: fn(&Self, &Self) -> Doubts,
    /// The fields of a `Comparisons<T>`.
    comparisons: [Option<*const ()>; 2],
}

impl syntax::Variant for Variant {
    fn doubts(&self, other: &dyn Any) -> Doubts {
        let other = other.downcast_ref::<Self>().filter(|other| other.ty == self.ty);
        other.map_or_else(Doubts::default, |other| (self.doubts)(self, other))
    }
}

pub(super) fn variant_fact<T>(
    make: fn() -> T,
    discriminant: i32,
    comparisons: Comparisons<T>,
) -> Fact {
    let doubts = |own: &Variant, other: &Variant| {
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
        comparisons.doubts(&makers[0](), &makers[1]())
    };
    let comparisons = [
        comparisons.equal.map(|equal| equal as *const ()),
        comparisons.order.map(|order| order as *const ()),
    ];
    let variant = Variant { ty: typeid::of::<T>(), make: make as *const (), doubts, comparisons };
    Fact::Variant(
        shape::<T>(Doubts::default()),
        discriminant.cast_unsigned().into(),
        Rc::new(variant),
    )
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
