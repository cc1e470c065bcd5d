//! What a kernel can take from the host, and what it can send back.

mod compound;
mod pointers;
mod scalars;

use std::ptr::NonNull;

use amp_core::front::{Adt, Ty};
pub use scalars::Primitive;
pub(crate) use scalars::with_scalars;

/// A type that kernels can capture, which generic code may need as a bound.
///
/// These are numbers, `bool`, `char`, indices, extents, ranges, views and arrays; slices, `Vec`s and
/// strings; tuples, fixed arrays, `Option`s, `Result`s, references and smart pointers of those; and
/// structs and enums of them with [`#[restrict]`](macro@crate::restrict).
///
/// # Safety
///
/// Implement it only through the macros. A launch trusts a value to hand over the parts that its
/// type has declared, and only memory that outlives it.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot capture `{Self}`",
    label = "this would have to go to the device",
    note = "put `#[restrict]` on your own struct or enum; of another crate's, name only the fields that the kernel needs",
    note = "to capture a closure, put `#[kernel]` before it"
)]
pub unsafe trait Capturable {
    /// The length of its flat form, if it holds nothing but scalars.
    #[doc(hidden)]
    const __SCALARS: Option<usize>;

    #[doc(hidden)]
    const __LAYOUT: Layout = Layout::Host;

    #[doc(hidden)]
    fn __ty() -> Ty;

    /// Hands over the value's parts, in the order of its type. For the field of a variant that an
    /// enum is not, there is no value, and zeros or empty slices stand in.
    #[doc(hidden)]
    fn __collect(value: Option<&Self>, sink: &mut impl Sink);

    /// The type of a `&mut Self`.
    #[doc(hidden)]
    fn __ty_behind_mut() -> Ty {
        Self::__ty()
    }

    /// Hands over a `&mut Self`.
    ///
    /// # Safety
    ///
    /// `value` is such a reference, which lasts as long as `sink`.
    #[doc(hidden)]
    #[inline]
    unsafe fn __collect_mut(value: Option<NonNull<Self>>, sink: &mut impl Sink) {
        // SAFETY: it is a reference.
        Self::__collect(value.map(|value| unsafe { value.as_ref() }), sink);
    }

    /// The value whose flat form comes next, unless the type holds more than scalars.
    #[doc(hidden)]
    fn __rebuild(_bits: &mut Bits<'_>) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }
}

/// A type that holds nothing but scalars, or a reference to one.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot print `{Self}`, or keep it in a slice",
    note = "it can numbers, and tuples, arrays, structs and enums of them; put `#[restrict]` on your own struct or enum"
)]
pub trait Data: Capturable {
    /// It without its references.
    #[doc(hidden)]
    type __Owned: Data<__Owned = Self::__Owned> + Sized;
}

/// A struct or an enum whose names kernels know.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot use the variants of `{Self}`",
    label = "this enum lacks `#[restrict]`",
    note = "put `#[restrict]` on the enum"
)]
pub trait Marked {
    /// What the lowering knows it by.
    fn __adt() -> Adt;
}

/// Whether a kernel can use the host's own memory for a slice of a type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// It can.
    Host,
    /// It can, but it holds an enum that is not one word. On a GPU, a race can mix two of those.
    TearableEnum,
    /// It holds an enum with data, so a kernel works on a copy that is laid out as its [`Ty`] says.
    Own,
}

impl Layout {
    /// That of a fieldless enum.
    pub const fn of_fieldless<T>() -> Self {
        match size_of::<T>() {
            1 | 2 | 8 => Self::TearableEnum,
            0 | 4 => Self::Host,
            _ => Self::Own,
        }
    }

    /// That of a struct.
    pub const fn of_fields(mut fields: &[Self]) -> Self {
        let mut layout = Self::Host;
        while let [first, rest @ ..] = fields {
            if *first as u8 > layout as u8 {
                layout = *first;
            }
            fields = rest;
        }
        layout
    }
}

/// The [`Capturable::__SCALARS`] of a struct.
pub const fn total(mut fields: &[Option<usize>]) -> Option<usize> {
    let mut total = 0;
    while let [first, rest @ ..] = fields {
        let Some(scalars) = first else { return None };
        (total, fields) = (total + *scalars, rest);
    }
    Some(total)
}

/// What takes the parts of a value: a launch, or the flat form of a constant.
pub trait Sink: 'static {
    /// Whether it takes a long array as scalars too, rather than as a slice.
    const IS_FLAT: bool;

    /// Takes the next scalar.
    fn scalar(&mut self, bits: u64);

    /// Notes a `usize` or an `isize` that does not fit 32 bits.
    fn wide_size(&mut self, _size: i128) {}

    /// # Safety
    ///
    /// For as long as the sink lasts, `elements` is as a `&[T]`, or with `is_writable` as a `&mut [T]`.
    unsafe fn slice<T: Capturable>(&mut self, elements: NonNull<[T]>, is_writable: bool);
}

impl Sink for Vec<u64> {
    const IS_FLAT: bool = true;

    #[inline]
    fn scalar(&mut self, bits: u64) {
        self.push(bits);
    }

    unsafe fn slice<T: Capturable>(&mut self, elements: NonNull<[T]>, _: bool) {
        self.push(elements.len() as u64);
        // SAFETY: it is as a reference.
        unsafe { elements.as_ref() }.iter().for_each(|element| T::__collect(Some(element), self));
    }
}

/// The flat form of `value`.
pub(crate) fn flat<T: Capturable + ?Sized>(value: &T) -> Vec<u64> {
    let mut flat = Vec::new();
    T::__collect(Some(value), &mut flat);
    flat
}

/// The rest of a flat form.
pub struct Bits<'a>(std::slice::Iter<'a, u64>);

impl Bits<'_> {
    /// The next scalar, or 0 past the last.
    #[expect(clippy::should_implement_trait, reason = "it never ends")]
    #[inline]
    pub fn next(&mut self) -> u64 {
        self.0.next().copied().unwrap_or(0)
    }
}

/// The value whose flat form is `flat`.
pub(crate) fn rebuilt<T: Capturable>(flat: &[u64]) -> T {
    T::__rebuild(&mut Bits(flat.iter())).expect("it holds nothing but scalars")
}
