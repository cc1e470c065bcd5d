//! Constants. A method found without `&` wins, so `(&Constant(x)).__fact()` prefers [`Known`].

use amp_core::syntax::{Fact, Shape};

use super::{Slot, conjure, enum_shape, record};
use crate::{
    Capturable,
    kernel::capture::{Discriminant, scalars},
};

pub struct Constant<T>(T);

pub trait Known {
    fn __fact(&self, is_variant: bool) -> Fact;
}

impl<T: Capturable> Known for Constant<T> {
    fn __fact(&self, _: bool) -> Fact {
        Fact::Constant(T::shape(), scalars(&self.0))
    }
}

/// A unit struct or a variant needs no mark on its type.
pub trait Unmarked {
    fn __fact(&self, is_variant: bool) -> Fact;
}

impl<T> Unmarked for &Constant<T> {
    fn __fact(&self, is_variant: bool) -> Fact {
        let Discriminant { value, is_byte } = Discriminant::of(&self.0);
        match i32::try_from(value) {
            _ if is_byte && size_of::<T>() == 0 => Fact::Constant(record(&[]), Vec::new()),
            // Only a variant is sure to hold no data.
            Ok(value) if is_variant || (!is_byte && size_of::<T>() <= size_of::<i32>()) => {
                Fact::Constant(enum_shape(), scalars(&value))
            }
            // The lowering refuses this shape in a constant.
            _ => Fact::Constant(Shape::Kernel, Vec::new()),
        }
    }
}

#[inline(always)]
pub fn note_constant<T, F: Fn() -> T>(_: Slot<T>, _: Slot<F>, _: F) {}

pub fn constant<T, F: Fn() -> T + Copy>(_: Slot<F>) -> Constant<T> {
    Constant(conjure::<F>()())
}

/// Makes the sizes of tile memory `usize`s.
pub const fn sizes<const N: usize>(sizes: [usize; N]) -> [usize; N] {
    sizes
}
