//! Prints and panics.

use amp_core::{ir::Stream, syntax::Fact};

use super::{At, Bits, Data, Shape, Slot, conjure};
use crate::{ErrorKind, kernel::reference, runtime::reentry::with_confinement};

/// The values in a message, as nested pairs.
pub trait Values: Data {
    fn shapes(_: &mut Vec<Shape>) {}
}

impl Values for () {}

impl<T: Data, Rest: Values> Values for (T, Rest) {
    fn shapes(shapes: &mut Vec<Shape>) {
        shapes.push(T::__shape());
        Rest::shapes(shapes);
    }
}

pub fn message<V: Values, F: Fn(V) -> String + Copy>(_: Slot<(V, F)>) -> Fact {
    let mut shapes = Vec::new();
    V::shapes(&mut shapes);
    Fact::Message(shapes, |bits| {
        with_confinement(true, || conjure::<F>()(V::__rebuild(&mut Bits(bits.iter()))))
    })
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
