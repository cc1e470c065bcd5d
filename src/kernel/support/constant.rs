//! Constants. A method found without `&` wins, so `(&Constant(x)).__fact()` prefers [`Known`].

use std::marker::PhantomData;

use amp_core::syntax::{Fact, Shape};

use super::{
    Called, Callee, Slot, conjure,
    enumeration::{Compared, Comparisons, Discriminant, variant_fact},
    record,
};
use crate::{Capturable, kernel::capture::scalars};

/// The lowering refuses this shape in a constant.
const REFUSED: Fact = Fact::Constant(Shape::Kernel, Vec::new());

pub struct Constant<T>(fn() -> T);

pub trait Known<T> {
    fn __fact(&self, is_variant: bool, comparisons: Comparisons<T>) -> Fact;
}

fn fact_of<T: Capturable>(constant: &T) -> Fact {
    Fact::Constant(T::__shape(), scalars(constant))
}

impl<T: Capturable> Known<T> for Constant<T> {
    fn __fact(&self, _: bool, _: Comparisons<T>) -> Fact {
        fact_of(&self.0())
    }
}

impl<'a, T: Capturable> Known<&'a [T]> for Constant<&'a [T]> {
    fn __fact(&self, _: bool, _: Comparisons<&'a [T]>) -> Fact {
        let table = self.0();
        Fact::Constant(
            Shape::Array(T::__shape().into(), table.len()),
            table.iter().flat_map(scalars).collect(),
        )
    }
}

/// A unit struct or a variant needs no mark on its type, nor does a number in generic code a bound.
pub trait Unmarked<T> {
    fn __fact(&self, is_variant: bool, comparisons: Comparisons<T>) -> Fact;
}

impl<T> Unmarked<T> for &Constant<T> {
    fn __fact(&self, is_variant: bool, comparisons: Comparisons<T>) -> Fact {
        let constant = self.0();
        macro_rules! numbers {
            ($($number:ty)*) => {$(
                if typeid::of::<T>() == typeid::of::<$number>() {
                    // SAFETY: it is the same type.
                    return fact_of(unsafe { &*(&raw const constant).cast::<$number>() });
                }
            )*};
        }
        numbers!(bool i32 u32 f32 i64 u64 f64 isize usize);
        let Discriminant { value, is_byte } = Discriminant::of(&constant);
        match i32::try_from(value) {
            _ if is_byte && size_of::<T>() == 0 => Fact::Constant(record(&[]), Vec::new()),
            // Only a variant is sure to hold no data.
            Ok(value) if is_variant || (!is_byte && size_of::<T>() <= size_of::<i32>()) => {
                variant_fact(self.0, value, comparisons)
            }
            _ => REFUSED,
        }
    }
}

/// A call of `T::default()` without `#[restrict]`. The host computes it, as if it were a constant.
pub struct DefaultOf<T>(PhantomData<T>);

#[expect(non_snake_case, reason = "only generated code calls it")]
pub trait Defaults: Default {
    #[inline]
    fn default__needs_restrict() -> Called<Self, DefaultOf<Self>> {
        default()
    }
}

impl<T: Default> Defaults for T {}

#[inline]
pub fn default<T: Default>() -> Called<T, DefaultOf<T>> {
    Called(T::default(), DefaultOf(PhantomData))
}

/// What `fact` gives, unless that changes.
fn steady(fact: impl Fn() -> Fact) -> Fact {
    match (fact(), fact()) {
        (Fact::Constant(shape, first), Fact::Constant(_, second)) if first == second => {
            Fact::Constant(shape, first)
        }
        _ => REFUSED,
    }
}

/// The fact of a call of a function named `default`.
pub trait DefaultCallee {
    fn __default_callee(self) -> Fact;
}

impl<C: Callee> DefaultCallee for &&Slot<C> {
    fn __default_callee(self) -> Fact {
        C::fact()
    }
}

impl<T: Default + Capturable> DefaultCallee for &&&Slot<DefaultOf<T>> {
    fn __default_callee(self) -> Fact {
        steady(|| fact_of(&T::default()))
    }
}

impl<T: Default> DefaultCallee for &Slot<DefaultOf<T>> {
    fn __default_callee(self) -> Fact {
        steady(|| {
            Unmarked::__fact(&&Constant(T::default), false, Compared::__comparisons(&Slot::NEW))
        })
    }
}

#[inline(always)]
pub fn note_constant<T, F: Fn() -> T>(_: Slot<T>, _: Slot<F>, _: F) {}

pub fn constant<T, F: Fn() -> T + Copy>(_: Slot<F>) -> Constant<T> {
    Constant(|| conjure::<F>()())
}

/// Makes the sizes of tile memory `usize`s.
pub const fn sizes<const N: usize>(sizes: [usize; N]) -> [usize; N] {
    sizes
}
