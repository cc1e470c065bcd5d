//! Views and tile memory, and the sections that a kernel makes of them.

use std::{rc::Rc, sync::Arc};

use super::{
    Context, Flow,
    emitter::Emitter,
    memory::{MemoryPlace, Sharing},
    place::{self, Place},
    select::select,
    sequence,
    value::{Aggregate, Describe, Kind, Value},
};
use crate::{
    front::{Adt, AdtKind, Ty},
    ir::{self, MemoryId, Op, Type},
};

/// Where a view's elements come from. All but a whole one have these fields: the view that it was
/// made from, its extent, and any numbers of its own.
#[derive(Clone)]
pub(super) enum Source {
    Whole(Rc<Whole>),
    /// With its origin.
    Section,
    /// With the first coordinate.
    Projection,
    /// Of a view of rank 1.
    Reshaped,
}

/// A view or a slice that the launch passes, or tile memory.
pub(super) struct Whole {
    memory: MemoryId,
    /// That of an element. Tile memory has an array for each axis around it.
    ty: Ty,
    extent: Vec<ir::Value>,
    /// The first of those as a `usize`.
    length: ir::Value,
    is_tile: bool,
    sharing: Sharing,
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Whole(a), Self::Whole(b)) => a.memory == b.memory,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

fn whole(
    emit: &mut Emitter,
    memory: MemoryId,
    ty: Ty,
    extent: Vec<ir::Value>,
    sharing: Sharing,
) -> Value {
    let is_tile = emit.ir.kernel().memories[memory.index()].space == ir::Space::Tile;
    let length = emit.hoisted(|emit| emit.cast(extent[0], emit.target.usize()));
    Value::new(
        Kind::View(Source::Whole(Rc::new(Whole { memory, ty, extent, length, is_tile, sharing }))),
        [],
    )
}

/// The launch's next view argument.
pub(super) fn captured(
    emit: &mut Emitter,
    name: &str,
    element: &Ty,
    rank: usize,
    sharing: Sharing,
) -> Value {
    let memory = emit.ir.view(name, rank, element.size().max(1) as u32);
    let extent = emit.hoisted(|emit| (0..rank).map(|axis| emit.ir.extent(memory, axis)).collect());
    whole(emit, memory, element.clone(), extent, sharing)
}

/// New tile memory.
pub(super) fn tile(emit: &mut Emitter, name: &str, element: Ty, extent: &[u64]) -> Flow {
    if !emit.ir.kernel().tiled {
        return emit.unsupported("declare tile memory unless its domain is tiled");
    }
    let ty =
        extent.iter().rfold(element, |inner, &length| Ty::Array(inner.into(), length as usize));
    if ty.size() == 0 || ty.size() > i32::MAX as usize {
        return emit.unsupported(&format!("declare tile memory of the extent {extent:?}"));
    }
    let memory = emit.ir.memory(name, ir::Space::Tile, ty.size() as u32);
    let extent = extent.iter().map(|&length| emit.constant(length as i32)).collect();
    Ok(whole(emit, memory, ty, extent, Sharing::View))
}

/// A view's source and its fields.
fn parts(view: &Value) -> (&Source, &[Value]) {
    match view {
        Value::Aggregate(Aggregate { kind: Kind::View(source), fields }) => (source, fields),
        _ => unreachable!("it is one view"),
    }
}

fn numbers(list: &Value) -> Vec<ir::Value> {
    let fields = list.cases().flat_map(|list| &*list.fields);
    fields
        .filter_map(|field| if let Value::Scalar(number) = field { Some(*number) } else { None })
        .collect()
}

fn list(numbers: &[ir::Value]) -> Value {
    Value::tuple(numbers.iter().map(|&number| number.into()))
}

fn derived(source: Source, parent: &Value, extent: &[ir::Value], own: &[ir::Value]) -> Value {
    Value::new(Kind::View(source), [parent.clone(), list(extent), list(own)])
}

pub(super) fn extent(view: &Value) -> Vec<ir::Value> {
    match parts(view) {
        (Source::Whole(whole), _) => whole.extent.clone(),
        (_, fields) => numbers(&fields[1]),
    }
}

/// The memory of `view`, if the launch passes it.
pub(super) fn argument(view: &Value) -> Option<MemoryId> {
    match parts(view).0 {
        Source::Whole(whole) if !whole.is_tile => Some(whole.memory),
        _ => None,
    }
}

/// A view of rank 1 as a slice.
pub(super) fn as_slice(cx: &mut Context, view: Value) -> Place {
    let length = match parts(&view).0 {
        Source::Whole(whole) => whole.length,
        _ => cx.emit.cast(extent(&view)[0], cx.emit.target.usize()),
    };
    note_borrow(cx, &view);
    Place::Slice { base: Rc::new(Place::Value(view)), start: cx.emit.usize(0), length }
}

fn note_borrow(cx: &mut Context, view: &Value) {
    for Aggregate { kind, fields } in view.cases() {
        match kind {
            Kind::View(Source::Whole(whole)) if !cx.borrowed_views.contains(&whole.memory) => {
                cx.borrowed_views.push(whole.memory);
            }
            _ => fields.iter().take(1).for_each(|parent| note_borrow(cx, parent)),
        }
    }
}

/// Whether each access to `base` checks its index against `length` anyway.
pub(super) fn checks_length(base: &Place, length: ir::Value) -> bool {
    matches!(base, Place::Value(Value::Aggregate(Aggregate { kind: Kind::View(Source::Whole(whole)), .. })) if whole.length == length)
}

/// An element of a view that the kernel uses as a slice.
pub(super) fn slice_element(cx: &mut Context, view: &Value, index: ir::Value) -> Flow<Place> {
    locate(&mut cx.emit, view, vec![index], Some(Sharing::Slice))
}

/// `view[index]`, where the user calls the view `name`. `view` may be any of several.
pub(super) fn element(cx: &mut Context, view: &Value, index: &Value, name: &str) -> Flow<Place> {
    let index = components(cx, index)?;
    if view.cases().any(|case| !matches!(case.kind, Kind::View(Source::Whole(_)))) {
        let extents = Place::Value(view.clone()).map_choices(&mut |own| {
            place::snapshot(cx, &own).map(|own| Place::Value(list(&extent(&own))))
        })?;
        let extent = numbers(&place::snapshot(cx, &extents)?);
        cx.emit.check_bounds(name, &index, &extent);
    }
    locate(&mut cx.emit, view, index, None)
}

/// A section has checked `index` against its own extent, so only a whole view can still fault.
fn locate(
    emit: &mut Emitter,
    view: &Value,
    index: Vec<ir::Value>,
    sharing: Option<Sharing>,
) -> Flow<Place> {
    if let Value::Union(tag, cases) = view {
        let each = |(code, case): &(u32, Aggregate)| {
            Ok((*code, locate(emit, &Value::Aggregate(case.clone()), index.clone(), sharing)?))
        };
        return Ok(Place::Choice(*tag, cases.iter().map(each).collect::<Flow<_>>()?));
    }
    let (source, fields) = parts(view);
    if let Source::Whole(whole) = source {
        let sharing = sharing.filter(|_| whole.sharing == Sharing::View).unwrap_or(whole.sharing);
        let (coordinates, subscripts) =
            if whole.is_tile { (Vec::new(), index) } else { (index, Vec::new()) };
        let outer = MemoryPlace::new(emit, whole.memory, coordinates, whole.ty.clone(), sharing);
        let element =
            subscripts.into_iter().fold(outer, |array, index| array.element(index, emit.location));
        return Ok(Place::Memory(Rc::new(element)));
    }
    let index: Vec<_> = index.into_iter().map(|part| emit.cast(part, Type::I32)).collect();
    let (extent, own) = (numbers(&fields[1]), numbers(&fields[2]));
    let index = match source {
        Source::Section => own
            .iter()
            .zip(index)
            .map(|(&origin, index)| emit.op(Op::Add, &[origin, index]))
            .collect(),
        Source::Projection => [own, index].concat(),
        _ => vec![index[1..].iter().zip(&extent[1..]).fold(index[0], |outer, (&index, &size)| {
            let start = emit.op(Op::Mul, &[outer, size]);
            emit.op(Op::Add, &[start, index])
        })],
    };
    locate(emit, &fields[0], index, sharing)
}

/// The components of anything that stands for an index or an extent.
pub(super) fn components(cx: &mut Context, value: &Value) -> Flow<Vec<ir::Value>> {
    let mut whole = place::peeled(cx, value)?;
    match place::kind(cx, &whole) {
        None => return Ok(vec![place::scalar(cx, value.clone())?]),
        Some(Kind::Adt(adt, _)) if adt.kind == AdtKind::Struct => {
            whole = place::field(cx, &whole, "global")?.unwrap_or(whole);
        }
        _ => {}
    }
    let parts = sequence::elements(cx, &whole)?;
    parts
        .iter()
        .map(|part| place::snapshot(cx, part).and_then(|part| place::scalar(cx, part)))
        .collect()
}

/// `Ok(view)` if it `fits`, and else an error that `describe` makes of the `arguments`.
fn checked(
    emit: &mut Emitter,
    fits: Vec<ir::Value>,
    view: Value,
    arguments: &[ir::Value],
    describe: Describe,
) -> Flow {
    let fault = Value::new(Kind::Fault(describe), arguments.iter().map(|&number| number.into()));
    let [ok, err] = [(0, view), (1, fault)]
        .map(|(variant, value)| Value::new(Kind::Adt(Adt::result(), variant), [value]));
    let fits = emit.all(fits);
    select(emit, fits, &ok, &err)
}

fn as_i32(emit: &mut Emitter, numbers: &[ir::Value]) -> Vec<ir::Value> {
    numbers.iter().map(|&number| emit.cast(number, Type::I32)).collect()
}

pub(super) fn section(
    emit: &mut Emitter,
    parent: &Value,
    origin: &[ir::Value],
    size: &[ir::Value],
) -> Flow {
    let (bounds, mut fits, rank) = (extent(parent), Vec::new(), origin.len());
    let (mut start, own) = (as_i32(emit, origin), as_i32(emit, size));
    for axis in 0..rank {
        let (last, room) =
            (emit.with(Op::Sub, size[axis], 1), emit.op(Op::Sub, &[bounds[axis], start[axis]]));
        fits.extend([emit.is_below(origin[axis], bounds[axis]), emit.is_below(last, room)]);
    }
    // A variable can then hold a section of the section that it held.
    let mut parent = parent;
    if let (Source::Section, fields) = parts(parent) {
        start = start
            .into_iter()
            .zip(numbers(&fields[2]))
            .map(|(a, b)| emit.op(Op::Add, &[a, b]))
            .collect();
        parent = &fields[0];
    }
    let describe = move |numbers: &[i128]| {
        let [origin, extent, parent] = [0, 1, 2].map(|k| &numbers[k * rank..][..rank]);
        format!(
            "the section at {origin:?} of extent {extent:?} is not inside the extent {parent:?}"
        )
    };
    let view = derived(Source::Section, parent, &own, &start);
    checked(emit, fits, view, &[origin, size, &bounds].concat(), Arc::new(describe))
}

pub(super) fn project(emit: &mut Emitter, parent: &Value, first: ir::Value) -> Flow {
    let extent = extent(parent);
    let fits = vec![emit.is_below(first, extent[0])];
    let describe = |numbers: &[i128]| {
        format!("the projection {} is outside the extent {:?}", numbers[0], &numbers[1..])
    };
    let view = derived(Source::Projection, parent, &extent[1..], &as_i32(emit, &[first]));
    checked(emit, fits, view, &[&[first], &extent[..]].concat(), Arc::new(describe))
}

pub(super) fn reshape(emit: &mut Emitter, parent: &Value, size: &[ir::Value]) -> Flow {
    let (bounds, own) = (extent(parent), as_i32(emit, size));
    // Dividing, unlike multiplying, cannot overflow.
    let (mut room, mut fits) = (bounds[0], Vec::new());
    for (&size, &narrow) in size.iter().zip(&own) {
        let last = emit.with(Op::Sub, size, 1);
        fits.push(emit.is_below(last, room));
        room = emit.op(Op::Div, &[room, narrow]);
    }
    let describe = |numbers: &[i128]| {
        format!("a view of {} elements cannot take the extent {:?}", numbers[0], &numbers[1..])
    };
    checked(
        emit,
        fits,
        derived(Source::Reshaped, parent, &own, &[]),
        &[&bounds[..], size].concat(),
        Arc::new(describe),
    )
}
