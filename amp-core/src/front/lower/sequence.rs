//! Arrays and slices, wherever their elements are.

use std::rc::Rc;

use super::{
    Context, Flow, Stop, control, locals,
    memory::MemoryPlace,
    place::{self, Place},
    select,
    value::{Aggregate, Kind, Ownership, Value},
    view,
};
use crate::{
    ErrorKind,
    front::{AdtKind, Scalar, Ty},
    ir::{self, Op, Type},
};

/// Choosing among more variables than this by an index is slower than memory.
const MAX_CHOSEN_VARIABLES: usize = 4;

/// A long array whose elements take more IR values than this in all is made in a loop. Unrolled, it
/// could take a driver minutes to compile.
const MAX_UNROLLED_VALUES: usize = 2048;

/// Whether an array of `length` such elements lives in memory.
fn is_long(element: &Value, length: usize) -> bool {
    // In memory, a view or a closure would have to be told from the others as the kernel runs.
    let is_object = |kind: &Kind| matches!(kind, Kind::View(_) | Kind::Callable(_));
    let size = if element.owns_stored_array() { usize::MAX } else { element.size().max(1) };
    size.saturating_mul(length) > Ty::MAX_UNPACKED_SCALARS && !element.contains(true, &is_object)
}

/// A long array, whose elements `fill` writes to the slot that it gets.
fn long_array<C: AsMut<Context>>(
    this: &mut C,
    length: usize,
    fill: impl FnOnce(&mut C, locals::SlotId) -> Flow<()>,
) -> Flow {
    let cx = this.as_mut();
    let slot = cx.locals.declare(&mut cx.emit, "array");
    let elements = cx.locals.long_array(&mut cx.emit, slot, length)?;
    fill(this, elements)?;
    Ok(Place::Local(slot, Vec::new()).stored(&mut this.as_mut().emit, Ownership::Temporary))
}

pub(super) fn array(cx: &mut Context, elements: Vec<Value>) -> Flow {
    let length = elements.len();
    if length == 0 || !elements.iter().all(|element| is_long(element, length)) {
        return Ok(Value::new(Kind::Array(length), elements));
    }
    let known = |element: &Value| {
        if let Value::Scalar(scalar) = element { cx.emit.known(*scalar) } else { None }
    };
    if let Some(constants) = elements.iter().map(known).collect::<Option<Vec<_>>>() {
        let ty = constants[0].ty();
        let bytes = constants
            .iter()
            .flat_map(|x| x.wide_bits().to_le_bytes().into_iter().take(ty.bytes() as usize));
        return Ok(table(
            cx,
            "array",
            &bytes.collect::<Vec<_>>(),
            Ty::Scalar(Scalar::Fixed(ty)),
            length,
        ));
    }
    long_array(cx, length, |cx, slot| {
        (0u32..).zip(&elements).try_for_each(|(position, element)| {
            let index = cx.emit.constant(position);
            locals::write(cx, slot, &[index], element)
        })
    })
}

/// A constant array, whose elements are `bytes`.
pub(super) fn table(
    cx: &mut Context,
    name: &str,
    bytes: &[u8],
    element: Ty,
    length: usize,
) -> Value {
    if length == 0 {
        return Value::new(Kind::Array(0), []);
    }
    let whole = MemoryPlace::table(&mut cx.emit, name, bytes, Ty::Array(element.into(), length));
    Place::Memory(Rc::new(whole)).stored(&mut cx.emit, Ownership::Frozen)
}

/// `[element; length]`.
pub(super) fn repeated(cx: &mut Context, element: &Value, length: usize) -> Flow {
    if length == 0 || !is_long(element, length) {
        cx.emit.charge(length)?;
        return Ok(Value::new(
            Kind::Array(length),
            vec![element.weakened(Ownership::Frozen); length],
        ));
    }
    long_array(cx, length, |cx, slot| {
        control::count(cx, 0..length, |cx, index| locals::write(cx, slot, &[index], element))
    })
}

/// The array of what `element` gives for each position in turn, which it gets as a `usize`.
pub(super) fn generated<C: AsMut<Context>>(
    this: &mut C,
    length: usize,
    mut element: impl FnMut(&mut C, ir::Value) -> Flow,
) -> Flow {
    let values = |this: &mut C| this.as_mut().emit.ir.kernel().values.len();
    let (before, mut elements) = (values(this), Vec::new());
    for position in 0..length {
        let index = this.as_mut().emit.usize(position);
        let value = element(this, index)?;
        let cost = (values(this) - before).max(1).saturating_mul(length);
        if position == 0 && cost > MAX_UNROLLED_VALUES && is_long(&value, length) {
            return long_array(this, length, |this, slot| {
                locals::write(this.as_mut(), slot, &[index], &value)?;
                control::count(this, 1..length, |this, index| {
                    let emit = &mut this.as_mut().emit;
                    let position = emit.cast(index, emit.target.usize());
                    element(this, position)
                        .and_then(|value| locals::write(this.as_mut(), slot, &[index], &value))
                })
            });
        }
        elements.push(value);
    }
    array(this.as_mut(), elements)
}

/// Whether what is at `place` has elements.
pub(super) fn is_sequence(cx: &mut Context, place: &Place) -> bool {
    matches!(
        place::kind(cx, place),
        Some(Kind::Array(_) | Kind::Stored(_) | Kind::Text(_) | Kind::View(_))
    )
}

/// One of the places that a sequence may be, as an array or a slice.
fn normalized(cx: &mut Context, place: Place) -> Flow<Place> {
    Ok(match place::kind(cx, &place) {
        Some(Kind::Text(bytes)) => {
            Place::Value(table(cx, "text", bytes, Ty::Scalar(Scalar::Fixed(Type::U8)), bytes.len()))
                .resolved()
        }
        Some(Kind::View(_)) => {
            let views = Place::Value(place::snapshot(cx, &place)?);
            views.map_choices(&mut |own| {
                place::snapshot(cx, &own).map(|own| view::as_slice(cx, own))
            })?
        }
        // An index and an extent hold an array, and a short vector has a field for each component.
        Some(kind @ Kind::Adt(adt, _))
            if matches!(adt.kind, AdtKind::Vector { .. }) && adt.variants[0].fields.len() == 1 =>
        {
            place::part(cx, &place, &kind, 0)?.resolved()
        }
        _ => place,
    })
}

/// The length of the sequence at `place`, as a `usize`.
pub(super) fn length(cx: &mut Context, place: &Place) -> Flow<ir::Value> {
    let lengths = place.map_choices(&mut |option| {
        normalized(cx, option)?.map_choices(&mut |option| {
            let length =
                match (&option, place::kind(cx, &option)) {
                    (Place::Slice { length, .. }, _) => *length,
                    (_, Some(Kind::Array(length))) => cx.emit.usize(length),
                    (_, Some(Kind::Adt(adt, _))) if matches!(adt.kind, AdtKind::Vector { .. }) => {
                        cx.emit.usize(adt.variants[0].fields.len())
                    }
                    (_, None) => return Err(Stop::Diverged),
                    _ => return cx.emit.unsupported(
                        "use this type as an array; put `#[restrict]` on its `Index` or `Deref`",
                    ),
                };
            Ok(Place::Value(length.into()))
        })
    })?;
    place::snapshot(cx, &lengths).and_then(|length| place::scalar(cx, length))
}

/// The length of the array at `place`.
pub(super) fn fixed_length(cx: &mut Context, place: &Place) -> Flow<usize> {
    if let Some(Kind::Array(length)) = place::kind(cx, &place.resolved()) {
        return Ok(length);
    }
    let length = length(cx, place)?;
    cx.emit
        .known_size(length)
        .map_or_else(|| cx.emit.unsupported("copy an array that was chosen from among slices"), Ok)
}

pub(super) fn elements(cx: &mut Context, place: &Place) -> Flow<Vec<Place>> {
    let length = fixed_length(cx, place)?;
    cx.emit.charge(length)?;
    let each = |position| {
        let index = cx.emit.constant(position as u32);
        element(cx, place, index, None)
    };
    (0..length).map(each).collect()
}

/// The element at `index` of the sequence at `place`. With the user's `name` for that, the index is
/// checked.
pub(super) fn element(
    cx: &mut Context,
    place: &Place,
    index: ir::Value,
    name: Option<&str>,
) -> Flow<Place> {
    if let (Place::Choice(..), Some(name)) = (place.resolved(), name) {
        let length = length(cx, place)?;
        cx.emit.check_bounds(name, &[index], &[length]);
        return element(cx, place, index, None).or_else(|stop| stop_after_check(cx, stop));
    }
    let found = place.map_choices(&mut |option| match normalized(cx, option)? {
        several @ Place::Choice(..) => element(cx, &several, index, name),
        Place::Slice { base, start, length } => {
            slice_element(cx, &base, [start, length], index, name)
        }
        Place::Memory(array) if matches!(array.ty, Ty::Array(..)) => {
            Ok(Place::Memory(Rc::new(array.element(index, cx.emit.location))))
        }
        array => array_element(cx, &array, index, name),
    });
    found.or_else(|stop| if name.is_some() { stop_after_check(cx, stop) } else { Err(stop) })
}

/// An empty array has no element to go on with.
fn stop_after_check<T>(cx: &mut Context, stop: Stop) -> Flow<T> {
    if matches!(stop, Stop::Diverged) { cx.emit.stop() } else { Err(stop) }
}

fn slice_element(
    cx: &mut Context,
    base: &Place,
    [start, length]: [ir::Value; 2],
    index: ir::Value,
    name: Option<&str>,
) -> Flow<Place> {
    let is_whole = cx.emit.known_size(start) == Some(0) && view::checks_length(base, length);
    if let (Some(name), false) = (name, is_whole) {
        cx.emit.check_bounds(name, &[index], &[length]);
    }
    let index = cx.emit.cast(index, cx.emit.target.usize());
    let index = cx.emit.op(Op::Add, &[start, index]);
    base.map_choices(&mut |base| match &base {
        Place::Value(own) if matches!(own.kind(), Some(Kind::View(_))) => {
            view::slice_element(cx, own, index)
        }
        _ => element(cx, &base, index, None),
    })
}

/// An element of an array or a short vector that is a value or a variable.
fn array_element(
    cx: &mut Context,
    array: &Place,
    index: ir::Value,
    name: Option<&str>,
) -> Flow<Place> {
    let (length, kind) = (length(cx, array)?, place::kind(cx, array).ok_or(Stop::Diverged)?);
    if let Place::Local(slot, indices) = array
        && let Some(Err(elements)) = cx.locals.fields(*slot, &kind)
    {
        // Each access to memory checks its index, but an element may have no bytes yet.
        if let (Some(name), true) = (name, cx.locals.kind(elements).is_some()) {
            cx.emit.check_bounds(name, &[index], &[length]);
        }
        return Ok(Place::Local(elements, [&indices[..], &[index]].concat()));
    }
    let count = cx.emit.known_size(length).unwrap_or(0);
    if let Some(name) = name {
        let length = cx.emit.constant(count as u32);
        cx.emit.check_bounds(name, &[index], &[length]);
    }
    let last = count.checked_sub(1).ok_or(Stop::Diverged)?;
    if let Some(position) = cx.emit.known(index) {
        return place::part(cx, array, &kind, last.min(position.bits() as usize));
    }
    if matches!(array, Place::Local(..)) && count > MAX_CHOSEN_VARIABLES {
        cx.locals.indexed_lengths.insert(count);
    }
    cx.emit.charge(count)?;
    let options =
        (0..count).map(|position| Ok((position as u32, place::part(cx, array, &kind, position)?)));
    let options = options.collect::<Flow<_>>()?;
    Ok(Place::Choice(cx.emit.cast(index, Type::U32), options))
}

/// The part with this `start` and `length`, which is inside the sequence at `place`.
pub(super) fn subslice(
    cx: &mut Context,
    place: &Place,
    start: ir::Value,
    length: ir::Value,
) -> Flow<Place> {
    let [start, length] =
        [start, length].map(|number| cx.emit.cast(number, cx.emit.target.usize()));
    place.map_choices(&mut |option| {
        normalized(cx, option)?.map_choices(&mut |option| match option {
            Place::Slice { base, start: first, .. } => {
                Ok(Place::Slice { base, start: cx.emit.op(Op::Add, &[first, start]), length })
            }
            array => Ok(Place::Slice { base: Rc::new(array), start, length }),
        })
    })
}

/// The start and the end that `range` names in a sequence of `length`, and whether both fit.
pub(super) fn bounds(cx: &mut Context, range: &Value, length: ir::Value) -> Flow<[ir::Value; 3]> {
    let range = Place::Value(range.clone());
    let inclusive =
        place::kind(cx, &range).and_then(|kind| kind.adt()?.range_is_inclusive()) == Some(true);
    let mut end = |name| {
        let end =
            place::field(cx, &range, name)?.map(|end| place::snapshot(cx, &end)).transpose()?;
        end.map(|end| place::scalar(cx, end)).transpose()
    };
    let (start, last, exhausted) = (end("start")?, end("end")?, end("exhausted")?);
    let emit = &mut cx.emit;
    let (mut start, mut end, mut fits) =
        (start.unwrap_or_else(|| emit.usize(0)), last.unwrap_or(length), Vec::new());
    if inclusive {
        fits.push(emit.op(Op::Lt, &[end, length]));
        end = emit.with(Op::Add, end, 1);
    } else if last.is_some() {
        fits.push(emit.op(Op::Le, &[end, length]));
    }
    if let Some(exhausted) = exhausted {
        start = emit.op(Op::Select, &[exhausted, end, start]);
    }
    if emit.known_size(start) != Some(0) {
        fits.push(emit.op(Op::Le, &[start, end]));
    }
    Ok([start, end, emit.all(fits)])
}

/// `place[range]`, where the user calls the sequence `name`.
pub(super) fn slice(cx: &mut Context, place: &Place, range: &Value, name: &str) -> Flow<Place> {
    if matches!(range, Value::Aggregate(Aggregate { fields, .. }) if fields.is_empty()) {
        return place.map_choices(&mut |option| normalized(cx, option));
    }
    let count = length(cx, place)?;
    let ([start, end, fits], name) = (bounds(cx, range, count)?, name.to_owned());
    cx.emit.check(fits, ErrorKind::OutOfBounds, vec![start, end, count], move |numbers| {
        let [start, end, count] = [numbers[0], numbers[1], numbers[2]];
        format!("the range {start}..{end} is outside the length {count} of `{name}`")
    });
    let mut length = cx.emit.op(Op::Sub, &[end, start]);
    // After a fault a GPU goes on, and must not loop for long.
    if cx.emit.known(length).is_none() && cx.emit.target == crate::device::Target::Gpu {
        let none = cx.emit.usize(0).into();
        length = select::select(&mut cx.emit, fits, &length.into(), &none)
            .and_then(|length| place::scalar(cx, length))?;
    }
    subslice(cx, place, start, length)
}
