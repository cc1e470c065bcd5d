//! Values that a device can send back, to be printed.

use std::{array, marker::PhantomData};

use crate::{
    Capturable, Extent, Index,
    kernel::capture::{scalars, with_tuples},
};

/// The scalars of values, in the order of their shapes.
pub struct Bits<'a>(pub(super) std::slice::Iter<'a, u64>);

impl Bits<'_> {
    pub(crate) fn zeros() -> Self {
        Self([].iter())
    }

    fn next(&mut self) -> u64 {
        self.0.next().copied().unwrap_or(0)
    }
}

pub trait Data: Capturable + Sized {
    fn __rebuild(bits: &mut Bits<'_>) -> Self;

    /// A copy. As a method, it looks through references. With one underscore, the name is not that
    /// of any user's method's sibling.
    fn printing_needs_restrict(&self) -> Self {
        Self::__rebuild(&mut Bits(scalars(self).iter()))
    }
}

/// The types of literals and casts.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot compute with `{Self}`",
    note = "its numbers are `i32`, `u32`, `f32`, `i64`, `u64`, `f64`, `usize` and `isize`; for a narrower one, mask a `u32`, as in `x & 0xff`"
)]
pub trait Primitive: Data + Copy + Default {}

macro_rules! primitives {
    ($($primitive:ty: $from:expr),*) => {$(
        impl Primitive for $primitive {}

        impl Data for $primitive {
            fn __rebuild(bits: &mut Bits<'_>) -> Self {
                $from(bits.next())
            }
        }
    )*};
}

primitives! {
    bool: |bits| bits != 0,
    i32: |bits| bits as i32,
    u32: |bits| bits as u32,
    i64: u64::cast_signed,
    u64: u64::from,
    isize: |bits| bits as isize,
    usize: |bits| bits as usize,
    f32: |bits| f32::from_bits(bits as u32),
    f64: f64::from_bits
}

impl<T: Data, const N: usize> Data for [T; N] {
    fn __rebuild(bits: &mut Bits<'_>) -> Self {
        array::from_fn(|_| T::__rebuild(bits))
    }
}

impl<const N: usize> Data for Index<N> {
    fn __rebuild(bits: &mut Bits<'_>) -> Self {
        Self(Data::__rebuild(bits))
    }
}

impl<const N: usize> Data for Extent<N> {
    fn __rebuild(bits: &mut Bits<'_>) -> Self {
        Self(Data::__rebuild(bits))
    }
}

impl<T: Data> Data for Option<T> {
    fn __rebuild(bits: &mut Bits<'_>) -> Self {
        bool::__rebuild(bits).then_some(T::__rebuild(bits))
    }
}

impl<T: ?Sized> Data for PhantomData<T> {
    fn __rebuild(_: &mut Bits<'_>) -> Self {
        Self
    }
}

macro_rules! tuple {
    ($($position:tt $T:ident),*) => {
        impl<$($T: Data),*> Data for ($($T,)*) {
            #[allow(clippy::unused_unit, reason = "one tuple is empty")]
            fn __rebuild(_bits: &mut Bits<'_>) -> Self {
                ($($T::__rebuild(_bits),)*)
            }
        }
    };
}

with_tuples!(tuple);
