//! Prints and panics.

use amp_core::{
    front::{Fact, Ty},
    ir::Stream,
};

use super::{At, Capturable, Data, Slot, conjure};
use crate::types::capture::{flat, rebuilt};
use crate::{ErrorKind, kernel::reference, runtime::reentry::with_confinement};

/// A copy of `value`, as a device would send it.
pub fn printed<T: Data + ?Sized>(value: &T) -> T::__Owned {
    rebuilt(&flat(value))
}

/// The values in a message, as nested pairs.
pub trait Values: Capturable + Sized {
    fn types(_: &mut Vec<Ty>) {}
}

impl Values for () {}

impl<T: Capturable, Rest: Values> Values for (T, Rest) {
    fn types(types: &mut Vec<Ty>) {
        types.push(T::__ty());
        Rest::types(types);
    }
}

pub fn message<V: Values, F: Fn(V) -> String + Copy>(_: Slot<(V, F)>) -> Fact {
    let mut types = Vec::new();
    V::types(&mut types);
    Fact::Message(types, |bits| with_confinement(true, || conjure::<F>()(rebuilt(bits))))
}

pub fn print<V, F: Fn(V) -> String>(
    _: Slot<(V, F)>,
    _: &'static At,
    values: V,
    format: F,
    stream: Stream,
) {
    reference::print(stream, &format(values));
}

#[track_caller]
pub fn panic<V, F: Fn(V) -> String>(_: Slot<(V, F)>, at: &'static At, values: V, format: F) -> ! {
    reference::fault(ErrorKind::Panic, &format(values), at.location())
}
