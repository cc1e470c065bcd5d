//! The standard library's arrays, tuples, structs and enums.

use std::{
    cmp::{Ordering, Reverse},
    marker::PhantomData,
    mem::offset_of,
    num::{Saturating, Wrapping},
    ops::{Range, RangeInclusive},
    ptr::NonNull,
};

use amp_core::front::{Adt, AdtKind, Ty, Variant};

use super::{Bits, Capturable, Data, Layout, Marked, Sink, pointers::no_elements, total};
use crate::{Extent, Index};

// SAFETY: the lowering takes an array apart, or as a slice, by the same rules.
unsafe impl<T: Capturable, const N: usize> Capturable for [T; N] {
    const __SCALARS: Option<usize> = match T::__SCALARS {
        Some(scalars) => Some(scalars * N),
        None => None,
    };
    const __LAYOUT: Layout = T::__LAYOUT;

    fn __ty() -> Ty {
        Ty::Array(T::__ty().into(), N)
    }

    #[inline]
    fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
        if !is_flat(sink)
            && Self::__SCALARS.is_some_and(|scalars| scalars > Ty::MAX_UNPACKED_SCALARS)
        {
            // SAFETY: it is a reference.
            return unsafe {
                sink.slice(value.map_or(no_elements(), |own| NonNull::from(&own[..])), false)
            };
        }
        (0..N).for_each(|k| T::__collect(value.map(|own| &own[k]), sink));
    }

    fn __ty_behind_mut() -> Ty {
        if T::__SCALARS.is_some() { Ty::Slice(T::__ty().into(), Some(N)) } else { Self::__ty() }
    }

    #[inline]
    unsafe fn __collect_mut(value: Option<NonNull<Self>>, sink: &mut impl Sink) {
        // SAFETY: it is a `&mut`.
        unsafe {
            match T::__SCALARS {
                Some(_) => sink.slice::<T>(value.map_or(no_elements(), |own| own), true),
                None => Self::__collect(value.map(|own| own.as_ref()), sink),
            }
        }
    }

    fn __rebuild(bits: &mut Bits<'_>) -> Option<Self> {
        T::__SCALARS?;
        Some(std::array::from_fn(|_| T::__rebuild(bits).expect("it holds nothing but scalars")))
    }
}

fn is_flat<S: Sink>(_: &S) -> bool {
    S::IS_FLAT
}

impl<T: Data, const N: usize> Data for [T; N] {
    type __Owned = [T::__Owned; N];
}

/// Implements the traits for a struct, given its `Adt`, its type without references, and each field.
macro_rules! structs {
    ($([$($T:ident),*] [$($N:ident)?] $ty:ty => $owned:ty, $adt:expr, { $($name:tt: $field:ty),* } $make:expr;)*) => {$(
        // SAFETY: the type and the parts come from one list of fields.
        unsafe impl<$($T: Capturable,)* $(const $N: usize)?> Capturable for $ty {
            const __SCALARS: Option<usize> = total(&[$(<$field>::__SCALARS),*]);
            const __LAYOUT: Layout = Layout::of_fields(&[$(<$field>::__LAYOUT),*]);

            fn __ty() -> Ty {
                Ty::record($adt, size_of::<Self>(), vec![$((offset_of!(Self, $name), <$field>::__ty())),*])
            }

            #[inline]
            fn __collect(_value: Option<&Self>, _sink: &mut impl Sink) {
                $(<$field>::__collect(_value.map(|own| &own.$name), _sink);)*
            }

            #[inline]
            fn __rebuild(_bits: &mut Bits<'_>) -> Option<Self> {
                Some($make(($(<$field>::__rebuild(_bits)?,)*)))
            }
        }

        impl<$($T: Data,)* $(const $N: usize)?> Data for $ty {
            type __Owned = $owned;
        }
    )*};
}

const NEWTYPE: &[Variant] = &[Variant::of_struct(&["0"])];

structs! {
    [] [N] Index<N> => Self, Adt::coordinates(), { 0: [i32; N] } |(parts,)| Index(parts);
    [] [N] Extent<N> => Self, Adt::coordinates(), { 0: [i32; N] } |(parts,)| Extent(parts);
    [T] [] Range<T> => Range<T::__Owned>, Adt::range(true, true, false), { start: T, end: T } |(start, end)| start..end;
    [T] [] Wrapping<T> => Wrapping<T::__Owned>, Self::__adt(), { 0: T } |(number,)| Wrapping(number);
    [T] [] Reverse<T> => Reverse<T::__Owned>, Self::__adt(), { 0: T } |(key,)| Reverse(key);
    [T] [] Saturating<T> => Saturating<T::__Owned>, Self::__adt(), { 0: T } |(number,)| Saturating(number);
}

macro_rules! tuples {
    ($(($($position:tt $T:ident)*))*) => {$(
        structs!([$($T),*] [] ($($T,)*) => ($($T::__Owned,)*), Adt::tuple(), { $($position: $T),* } |fields| fields;);
    )*};
}

tuples! {
    ()
    (0 A)
    (0 A 1 B)
    (0 A 1 B 2 C)
    (0 A 1 B 2 C 3 D)
    (0 A 1 B 2 C 3 D 4 E)
    (0 A 1 B 2 C 3 D 4 E 5 F)
    (0 A 1 B 2 C 3 D 4 E 5 F 6 G)
    (0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H)
}

macro_rules! marked {
    ($([$($generics:tt)*] $ty:ty: $adt:expr;)*) => {$(
        impl<$($generics)*> Marked for $ty {
            fn __adt() -> Adt {
                $adt
            }
        }
    )*};
}

marked! {
    [T] Option<T>: Adt::option();
    [T, E] Result<T, E>: Adt::result();
    [const N: usize] Index<N>: Adt::coordinates();
    [const N: usize] Extent<N>: Adt::coordinates();
    [] Ordering: Adt::ordering();
    [T] Range<T>: Adt::range(true, true, false);
    [T] Wrapping<T>: Adt::structural::<Wrapping<()>>(AdtKind::Struct, NEWTYPE);
    [T] Reverse<T>: Adt::structural::<Reverse<()>>(AdtKind::Struct, NEWTYPE);
    [T] Saturating<T>: Adt::structural::<Saturating<()>>(AdtKind::Struct, NEWTYPE);
}

// SAFETY: it has no parts.
unsafe impl<T: ?Sized> Capturable for PhantomData<T> {
    const __SCALARS: Option<usize> = Some(0);

    fn __ty() -> Ty {
        <()>::__ty()
    }

    fn __collect(_: Option<&Self>, _: &mut impl Sink) {}

    fn __rebuild(_: &mut Bits<'_>) -> Option<Self> {
        Some(Self)
    }
}

impl<T: ?Sized> Data for PhantomData<T> {
    type __Owned = Self;
}

// SAFETY: the type and the parts have the same three fields. They are private, so no slice holds it.
unsafe impl<T: Capturable + PartialOrd> Capturable for RangeInclusive<T> {
    const __SCALARS: Option<usize> = None;

    fn __ty() -> Ty {
        Ty::record(
            Adt::range(true, true, true),
            0,
            [T::__ty(), T::__ty(), bool::__ty()].map(|ty| (0, ty)).into(),
        )
    }

    fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
        T::__collect(value.map(Self::start), sink);
        T::__collect(value.map(Self::end), sink);
        // A range that has given its last item keeps its ends.
        let is_exhausted = value.map(|own| own.is_empty() && own.start() <= own.end());
        bool::__collect(is_exhausted.as_ref(), sink);
    }
}

// SAFETY: it is its discriminant, in one byte.
unsafe impl Capturable for Ordering {
    const __SCALARS: Option<usize> = Some(1);
    const __LAYOUT: Layout = Layout::of_fieldless::<Self>();

    fn __ty() -> Ty {
        Ty::fieldless(Self::__adt(), size_of::<Self>())
    }

    fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
        sink.scalar(value.map_or(0, |own| *own as i64 as u64));
    }

    fn __rebuild(bits: &mut Bits<'_>) -> Option<Self> {
        Some((bits.next() as i64).cmp(&0))
    }
}

impl Data for Ordering {
    type __Owned = Self;
}

// SAFETY: it is a tag and the field of `Some`.
unsafe impl<T: Capturable> Capturable for Option<T> {
    const __SCALARS: Option<usize> = total(&[Some(1), T::__SCALARS]);
    const __LAYOUT: Layout = Layout::Own;

    fn __ty() -> Ty {
        Ty::enumeration(Self::__adt(), vec![Vec::new(), vec![T::__ty()]])
    }

    #[inline]
    fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
        let value = value.and_then(Self::as_ref);
        sink.scalar(value.is_some().into());
        T::__collect(value, sink);
    }

    fn __rebuild(bits: &mut Bits<'_>) -> Option<Self> {
        Some((bits.next() != 0).then_some(T::__rebuild(bits)?))
    }
}

impl<T: Data> Data for Option<T> {
    type __Owned = Option<T::__Owned>;
}

// SAFETY: it is a tag and the field of each variant.
unsafe impl<T: Capturable, E: Capturable> Capturable for Result<T, E> {
    const __SCALARS: Option<usize> = total(&[Some(1), T::__SCALARS, E::__SCALARS]);
    const __LAYOUT: Layout = Layout::Own;

    fn __ty() -> Ty {
        Ty::enumeration(Self::__adt(), vec![vec![T::__ty()], vec![E::__ty()]])
    }

    #[inline]
    fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
        sink.scalar(value.is_some_and(Self::is_err).into());
        T::__collect(value.and_then(|own| own.as_ref().ok()), sink);
        E::__collect(value.and_then(|own| own.as_ref().err()), sink);
    }

    fn __rebuild(bits: &mut Bits<'_>) -> Option<Self> {
        let (tag, value, error) = (bits.next(), T::__rebuild(bits)?, E::__rebuild(bits)?);
        Some(if tag == 0 { Ok(value) } else { Err(error) })
    }
}

impl<T: Data, E: Data> Data for Result<T, E> {
    type __Owned = Result<T::__Owned, E::__Owned>;
}
