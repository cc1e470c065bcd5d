//! What a kernel takes from the host.

use std::{
    marker::PhantomData,
    ops::{Range, RangeInclusive},
    sync::Arc,
};

use amp_core::{
    ir::{Constant, Type},
    syntax::{Define, Operators, RecordKind, Shape},
};
use smallvec::SmallVec;

use super::site::Site;
use crate::{
    __private::{Bits, Data},
    Array, ArrayView, ArrayViewMut, Element, Error, Extent, Index,
    runtime::launch::Capture,
};

/// A type that kernels can capture, which generic code may need as a bound.
///
/// These are the [`Element`](trait@Element)s, `bool`, `usize`, indices, extents, ranges, views and
/// arrays; tuples, fixed arrays and references of those; `Option`s without views; and structs and
/// fieldless enums with [`#[restrict]`](macro@crate::restrict).
///
/// # Safety
///
/// Implement it only through those macros. A launch trusts a value to hand over the parts that its
/// type has declared, and only views that outlive it.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot capture `{Self}`",
    label = "this would have to go to the device",
    note = "for a `Vec` or a slice, make a view of it with `ArrayView::from_slice`; on your own struct or enum, put `#[restrict]`",
    note = "a kernel's numbers have 32 or 64 bits; to pass a function, write a closure that calls it"
)]
pub unsafe trait Capturable {
    /// How many scalars a value has, if it has nothing else.
    #[doc(hidden)]
    const __SCALARS: Option<usize>;

    #[doc(hidden)]
    fn __shape() -> Shape;

    /// Adds the value's parts, in the order of its shape.
    #[doc(hidden)]
    fn __collect(&self, arguments: &mut Arguments);
}

/// The captures of a launch. It holds their storage, so it must not outlive the kernel, and no
/// other crate can make one.
pub struct Arguments {
    site: Option<&'static Site>,
    /// The kernel, then the closures that it captures.
    pub(super) closures: SmallVec<[Define; 4]>,
    pub(super) scalars: SmallVec<[u64; 64]>,
    pub(super) views: SmallVec<[Capture; 16]>,
    /// A `usize` or `isize` that does not fit 32 bits.
    pub(super) wide_size: Option<i128>,
    /// Why no device can take the captures.
    pub(super) refusal: Option<Error>,
    /// Whether a large array too is taken apart into scalars.
    is_flat: bool,
    /// The position of each texture among the views, and whether it is writable.
    #[cfg(feature = "glam")]
    textures: Vec<(usize, bool)>,
}

impl Arguments {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            site: None,
            closures: SmallVec::new(),
            scalars: SmallVec::new(),
            views: SmallVec::new(),
            wide_size: None,
            refusal: None,
            is_flat: false,
            #[cfg(feature = "glam")]
            textures: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn begin_closure(&mut self, site: &'static Site, define: Define) {
        self.site.get_or_insert(site);
        self.closures.push(define);
    }

    #[inline]
    pub(super) fn site(&self) -> &'static Site {
        self.site.expect("a kernel has described itself")
    }

    /// Notes that the last view is a texture's. A GPU cannot reach what it writes in another way.
    #[cfg(feature = "glam")]
    pub(crate) fn note_texture(&mut self, is_writable: bool) {
        let position = self.views.len() - 1;
        let conflicts = |&(other, is_other_writable): &(usize, bool)| {
            let (a, b) = (&self.views[position], &self.views[other]);
            (is_writable || is_other_writable) && a.overlaps(b)
        };
        if self.textures.iter().any(conflicts) {
            let message = format!(
                "`{}` captures a writable view of a texture and another view of the same mip level: \
                 write to another level or texture, or `load` through the writable view",
                self.site.map_or("a kernel", Site::name),
            );
            self.refusal = Some(Error::new(crate::ErrorKind::InvalidArgument, message));
        }
        self.textures.push((position, is_writable));
    }

    pub(crate) fn refuse(&mut self, why: Error) {
        self.refusal = Some(why);
    }

    fn flattened(value: &(impl Capturable + ?Sized)) -> Self {
        let mut arguments = Self { is_flat: true, ..Self::new() };
        value.__collect(&mut arguments);
        arguments
    }
}

/// The bits of the scalars of `value`.
pub(crate) fn scalars(value: &(impl Capturable + ?Sized)) -> Vec<u64> {
    Arguments::flattened(value).scalars.to_vec()
}

/// The [`Capturable::__SCALARS`] of a record.
pub const fn total(mut fields: &[Option<usize>]) -> Option<usize> {
    let mut total = 0;
    while let [first, rest @ ..] = fields {
        let Some(scalars) = first else { return None };
        (total, fields) = (total + *scalars, rest);
    }
    Some(total)
}

/// The shape of a struct without operators.
pub fn record(fields: &[(&'static str, Shape)]) -> Shape {
    Shape::Record(RecordKind::Struct(Operators::NONE), fields.into())
}

macro_rules! scalars {
    ($($scalar:ident: $ty:ident),*) => {$(
        // SAFETY: it is one scalar.
        unsafe impl Capturable for $scalar {
            const __SCALARS: Option<usize> = Some(1);

            fn __shape() -> Shape {
                Shape::Scalar(Type::$ty)
            }

            #[inline]
            fn __collect(&self, arguments: &mut Arguments) {
                arguments.scalars.push(Constant::from(*self).bits());
            }
        }
    )*};
}

scalars!(bool: Bool, i32: I32, u32: U32, f32: F32, i64: I64, u64: U64, f64: F64);

macro_rules! sizes {
    ($($size:ident as $narrow:ident),*) => {$(
        // SAFETY: it is one scalar.
        unsafe impl Capturable for $size {
            const __SCALARS: Option<usize> = Some(1);

            fn __shape() -> Shape {
                Shape::Size($size::MIN != 0)
            }

            #[inline]
            fn __collect(&self, arguments: &mut Arguments) {
                if $narrow::try_from(*self).is_err() {
                    arguments.wide_size = Some(*self as i128);
                }
                arguments.scalars.push(*self as u64);
            }
        }
    )*};
}

sizes!(usize as u32, isize as i32);

// SAFETY: the lowering takes an array apart or packs it by the same rule.
unsafe impl<T: Capturable, const N: usize> Capturable for [T; N] {
    const __SCALARS: Option<usize> = match T::__SCALARS {
        Some(scalars) => Some(scalars * N),
        None => None,
    };

    fn __shape() -> Shape {
        Shape::Array(Arc::new(T::__shape()), N)
    }

    #[inline]
    fn __collect(&self, arguments: &mut Arguments) {
        if arguments.is_flat
            || Self::__SCALARS.is_none_or(|scalars| scalars <= Shape::MAX_UNPACKED_SCALARS)
        {
            return self.iter().for_each(|element| element.__collect(arguments));
        }
        let flat = Arguments::flattened(self);
        arguments.wide_size = arguments.wide_size.or(flat.wide_size);
        arguments.refusal = arguments.refusal.take().or(flat.refusal);
        arguments
            .views
            .push(Capture::constant(bytemuck::cast_slice(&Self::__shape().pack(&flat.scalars))));
    }
}

macro_rules! references {
    ($($reference:ty),*) => {$(
        // SAFETY: it forwards to a value that outlives it.
        #[diagnostic::do_not_recommend]
        unsafe impl<T: Capturable + ?Sized> Capturable for $reference {
            const __SCALARS: Option<usize> = T::__SCALARS;

            fn __shape() -> Shape {
                T::__shape()
            }

            #[inline]
            fn __collect(&self, arguments: &mut Arguments) {
                T::__collect(self, arguments);
            }
        }
    )*};
}

references!(&T, &mut T);

/// Implements it for a record, given each field's name, type and value.
macro_rules! records {
    ($([$($generics:tt)*] $ty:ty, $kind:expr, |$own:ident| { $($name:tt: $field:ty = $value:expr),* };)*) => {$(
        // SAFETY: the shape and the parts come from one list of fields.
        unsafe impl<$($generics)*> Capturable for $ty {
            const __SCALARS: Option<usize> = total(&[$(<$field>::__SCALARS),*]);

            fn __shape() -> Shape {
                Shape::Record($kind, Arc::new([$((stringify!($name), <$field>::__shape())),*]))
            }

            #[inline]
            fn __collect(&self, _arguments: &mut Arguments) {
                let $own = self;
                $(<$field>::__collect($value, _arguments);)*
            }
        }
    )*};
}

records! {
    [const N: usize] Index<N>, RecordKind::Coordinates, |own| { 0: [i32; N] = &own.0 };
    [const N: usize] Extent<N>, RecordKind::Coordinates, |own| { 0: [i32; N] = &own.0 };
    [T: Capturable] Range<T>, RecordKind::Range { inclusive: false }, |own| { start: T = &own.start, end: T = &own.end };
    [T: Capturable] RangeInclusive<T>, RecordKind::Range { inclusive: true }, |own| { start: T = own.start(), end: T = own.end() };
    [T: ?Sized] PhantomData<T>, RecordKind::Struct(Operators::NONE), |_own| {  };
}

// SAFETY: a `None` hands over the parts of some value too, and no `Data` has views.
unsafe impl<T: Data> Capturable for Option<T> {
    const __SCALARS: Option<usize> = total(&[bool::__SCALARS, T::__SCALARS]);

    fn __shape() -> Shape {
        Shape::Record(
            RecordKind::Option,
            Arc::new([("is_some", bool::__shape()), ("value", T::__shape())]),
        )
    }

    #[inline]
    fn __collect(&self, arguments: &mut Arguments) {
        self.is_some().__collect(arguments);
        match self {
            Some(value) => value.__collect(arguments),
            None => T::__rebuild(&mut Bits::zeros()).__collect(arguments),
        }
    }
}

/// Calls `$user!` for tuples of each length that can be captured.
macro_rules! with_tuples {
    ($user:ident) => {
        $user!();
        $user!(0 A);
        $user!(0 A, 1 B);
        $user!(0 A, 1 B, 2 C);
        $user!(0 A, 1 B, 2 C, 3 D);
        $user!(0 A, 1 B, 2 C, 3 D, 4 E);
        $user!(0 A, 1 B, 2 C, 3 D, 4 E, 5 F);
        $user!(0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G);
        $user!(0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H);
    };
}

pub(crate) use with_tuples;

macro_rules! tuple {
    ($($position:tt $T:ident),*) => {
        records!([$($T: Capturable),*] ($($T,)*), RecordKind::Tuple, |_own| { $($position: $T = &_own.$position),* };);
    };
}

with_tuples!(tuple);

macro_rules! views {
    ($($view:ty: $is_array:literal),*) => {$(
        // SAFETY: it is one view of this element and rank.
        unsafe impl<T: Element, const N: usize> Capturable for $view {
            const __SCALARS: Option<usize> = None;

            fn __shape() -> Shape {
                Shape::View(Arc::new(T::__shape()), N)
            }

            #[inline]
            fn __collect(&self, arguments: &mut Arguments) {
                arguments.views.push(self.window().capture::<T>($is_array));
            }
        }
    )*};
}

views!(ArrayView<'_, T, N>: false, ArrayViewMut<'_, T, N>: false, Array<T, N>: true);
