//! References, smart pointers and slices.

use std::{
    ptr::{self, NonNull},
    rc::Rc,
    sync::Arc,
};

use amp_core::front::Ty;

use super::{Capturable, Data, Sink};

macro_rules! shared {
    ($($pointer:ty),*) => {$(
        // SAFETY: it forwards to a value that outlives it.
        #[diagnostic::do_not_recommend]
        unsafe impl<T: Capturable + ?Sized> Capturable for $pointer {
            const __SCALARS: Option<usize> = None;

            fn __ty() -> Ty {
                Ty::Reference(T::__ty().into())
            }

            #[inline]
            fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
                T::__collect(value.map(|value| &**value), sink);
            }
        }
    )*};
}

shared!(&T, Rc<T>, Arc<T>);

macro_rules! unique {
    ($($pointer:ty),*) => {$(
        // SAFETY: it forwards to a value that outlives it. A kernel writes that only where its Rust
        // does, and the borrow checker has then seen to it that nothing else can reach the pointer.
        #[diagnostic::do_not_recommend]
        unsafe impl<T: Capturable + ?Sized> Capturable for $pointer {
            const __SCALARS: Option<usize> = None;

            fn __ty() -> Ty {
                T::__ty_behind_mut()
            }

            #[inline]
            fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
                const { assert!(size_of::<Self>() == size_of::<NonNull<T>>()) };
                // SAFETY: it has the layout of a pointer. A copy of that may write, which a borrow
                // through `&Self` may not.
                unsafe { T::__collect_mut(value.map(|own| ptr::from_ref(own).cast::<NonNull<T>>().read()), sink) }
            }
        }
    )*};
}

unique!(&mut T, Box<T>);

#[diagnostic::do_not_recommend]
impl<T: Data + ?Sized> Data for &T {
    type __Owned = T::__Owned;
}

#[diagnostic::do_not_recommend]
impl<T: Data + ?Sized> Data for &mut T {
    type __Owned = T::__Owned;
}

pub(super) fn no_elements<T>() -> NonNull<[T]> {
    NonNull::slice_from_raw_parts(NonNull::dangling(), 0)
}

// SAFETY: it is one slice, which is writable only behind a `&mut`.
unsafe impl<T: Data<__Owned = T>> Capturable for [T] {
    const __SCALARS: Option<usize> = None;

    fn __ty() -> Ty {
        Ty::Slice(T::__ty().into(), None)
    }

    #[inline]
    fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
        // SAFETY: it is a reference.
        unsafe { sink.slice(value.map_or(no_elements(), NonNull::from), false) }
    }

    #[inline]
    unsafe fn __collect_mut(value: Option<NonNull<Self>>, sink: &mut impl Sink) {
        // SAFETY: it is a `&mut`.
        unsafe { sink.slice(value.unwrap_or(no_elements()), true) }
    }
}

// SAFETY: as for a `Box<[T]>`.
unsafe impl<T: Data<__Owned = T>> Capturable for Vec<T> {
    const __SCALARS: Option<usize> = None;

    fn __ty() -> Ty {
        <[T]>::__ty()
    }

    #[inline]
    fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
        let elements = value.and_then(|own| {
            NonNull::new(ptr::slice_from_raw_parts_mut(own.as_ptr().cast_mut(), own.len()))
        });
        // SAFETY: `as_ptr` makes no reference to the elements, so it gives the `Vec`'s own pointer.
        unsafe { <[T]>::__collect_mut(elements, sink) }
    }
}

macro_rules! strings {
    ($($string:ty),*) => {$(
        // SAFETY: it is a slice of bytes that no kernel can write.
        unsafe impl Capturable for $string {
            const __SCALARS: Option<usize> = None;

            fn __ty() -> Ty {
                <[u8]>::__ty()
            }

            #[inline]
            fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
                <[u8]>::__collect(value.map(|text| text.as_bytes()), sink);
            }
        }
    )*};
}

strings!(str, String);
