//! What can be read, assigned and borrowed.

use std::rc::Rc;

use super::{
    Context, Flow, Stop, control,
    emitter::Emitter,
    locals::{self, SlotId},
    memory::{self, MemoryPlace, Sharing},
    select, sequence,
    value::{Aggregate, Kind, Ownership, Value},
};
use crate::{
    front::{AdtKind, Ty, syntax::BindingMode},
    ir::{self, Op, Type},
};

#[derive(Clone)]
pub(super) enum Place {
    /// It cannot be assigned.
    Value(Value),
    /// A slot, with its index in each long array that it is in.
    Local(SlotId, Vec<ir::Value>),
    Memory(Rc<MemoryPlace>),
    /// `base[start..][..length]`, where the base is an array or a view. The numbers are `usize`s.
    Slice {
        base: Rc<Place>,
        start: ir::Value,
        length: ir::Value,
    },
    /// The one whose code the tag holds.
    Choice(ir::Value, Vec<(u32, Place)>),
}

/// The part of a pointer that is known as the kernel is lowered. The pointer's fields are the rest.
#[derive(Clone, PartialEq)]
pub(super) enum Pointee {
    Value,
    /// With the types of the indices.
    Local(SlotId, Vec<Type>),
    /// With the types of the indices, which stand in for its own.
    Memory(memory::Template, Vec<Type>),
    Slice,
}

impl Place {
    /// A value that [`Self::behind`] turns back into this.
    pub(super) fn pointer(&self, emit: &mut Emitter) -> Value {
        let scalars =
            |values: &[ir::Value]| Vec::from_iter(values.iter().map(|&value| value.into()));
        let types = |values: &[ir::Value]| values.iter().map(|&value| emit.ty(value)).collect();
        let (pointee, fields) = match self {
            Self::Value(value) => (Pointee::Value, vec![value.weakened(Ownership::Frozen)]),
            Self::Local(slot, indices) => (Pointee::Local(*slot, types(indices)), scalars(indices)),
            Self::Memory(place) => {
                let indices = place.indices();
                (
                    Pointee::Memory(memory::Template(place.clone()), types(&indices)),
                    scalars(&indices),
                )
            }
            Self::Slice { base, start, length } => {
                (Pointee::Slice, vec![base.pointer(emit), (*start).into(), (*length).into()])
            }
            Self::Choice(tag, options) => {
                let options =
                    options.iter().map(|(code, option)| (*code, option.pointer(emit))).collect();
                let Ok(pointer) = select::choose(emit, *tag, options) else {
                    unreachable!("pointers have tags")
                };
                return pointer;
            }
        };
        Value::new(Kind::Pointer(pointee), fields)
    }

    pub(super) fn behind(pointer: &Value) -> Self {
        let Self::Choice(tag, options) = Self::split(pointer) else {
            let Value::Aggregate(Aggregate { kind: Kind::Pointer(pointee), fields }) = pointer
            else {
                unreachable!("it is a pointer")
            };
            let scalar = |field: &Value| {
                if let Value::Scalar(scalar) = field { Some(*scalar) } else { None }
            };
            let scalars: Vec<_> = fields.iter().filter_map(scalar).collect();
            return match pointee {
                Pointee::Value => Self::Value(fields[0].clone()),
                Pointee::Local(slot, _) => Self::Local(*slot, scalars),
                Pointee::Memory(template, _) => {
                    Self::Memory(Rc::new(template.0.with_indices(&scalars)))
                }
                Pointee::Slice => Self::Slice {
                    base: Rc::new(Self::behind(&fields[0])),
                    start: scalars[0],
                    length: scalars[1],
                },
            };
        };
        let behind = |option| {
            if let Self::Value(pointer) = option { Self::behind(&pointer) } else { option }
        };
        Self::Choice(
            tag,
            options.into_iter().map(|(code, option)| (code, behind(option))).collect(),
        )
    }

    /// A choice among the cases of `value`, if it has several.
    fn split(value: &Value) -> Self {
        let Value::Union(tag, cases) = value else { return Self::Value(value.clone()) };
        let option =
            |(code, case): &(u32, Aggregate)| (*code, Self::Value(Value::Aggregate(case.clone())));
        Self::Choice(*tag, cases.iter().map(option).collect())
    }

    /// The array or slice here as a value, without a copy.
    pub(super) fn stored(&self, emit: &mut Emitter, ownership: Ownership) -> Value {
        Value::new(Kind::Stored(ownership), [self.pointer(emit)])
    }

    /// `&mut self`.
    pub(super) fn mutable(&self, emit: &mut Emitter) -> Value {
        Value::new(Kind::Mutable, [self.pointer(emit)])
    }

    /// The same place, with a union as a choice and a stored array as where it is.
    pub(super) fn resolved(&self) -> Self {
        match self {
            Self::Value(Value::Aggregate(Aggregate { kind: Kind::Stored(_), fields })) => {
                Self::behind(&fields[0]).resolved()
            }
            Self::Value(value) => Self::split(value),
            other => other.clone(),
        }
    }

    /// It, or each place that it may be, changed by `change`. An option that diverges cannot be the
    /// chosen one.
    pub(super) fn map_choices(&self, change: &mut dyn FnMut(Self) -> Flow<Self>) -> Flow<Self> {
        let (tag, options) = match self.resolved() {
            Self::Choice(tag, options) => (tag, options),
            place => return change(place),
        };
        let mut changed = Vec::new();
        for (code, option) in options {
            match option.map_choices(change) {
                Err(Stop::Diverged) => {}
                option => changed.push((code, option?)),
            }
        }
        match changed.len() {
            0 => Err(Stop::Diverged),
            1 => Ok(changed.remove(0).1),
            _ => Ok(Self::Choice(tag, changed)),
        }
    }

    /// Whether `is_it` holds for it, or for a place that it may be.
    pub(super) fn may_be(&self, is_it: &impl Fn(&Self) -> bool) -> bool {
        match self {
            Self::Choice(_, options) => options.iter().any(|(_, option)| option.may_be(is_it)),
            other => is_it(other),
        }
    }

    /// Whether it is in a view, which may change behind a reference.
    pub(super) fn is_in_view(&self) -> bool {
        self.may_be(&|place| matches!(place, Self::Memory(place) if place.sharing == Sharing::View))
    }

    /// Whether reading it could fault.
    fn is_in_memory(&self) -> bool {
        self.may_be(&|place| match place {
            Self::Local(_, indices) => !indices.is_empty(),
            other => matches!(other, Self::Memory(_)),
        })
    }
}

/// The kind of what is at `place`, or of one of its cases. A scalar has none.
pub(super) fn kind(cx: &mut Context, place: &Place) -> Option<Kind> {
    match place {
        Place::Value(value) => value.kind().cloned(),
        Place::Local(slot, _) => cx.locals.kind(*slot),
        Place::Memory(place) => match &place.ty {
            Ty::Adt(ty) => Some(Kind::Adt(ty.adt, 0)),
            Ty::Array(_, length) => Some(Kind::Array(*length)),
            _ => None,
        },
        Place::Slice { .. } => Some(Kind::Stored(Ownership::Borrowed)),
        Place::Choice(_, options) => kind(cx, &options[0].1),
    }
}

/// What the reference at `place` refers to.
pub(super) fn dereference(cx: &mut Context, place: &Place) -> Flow<Place> {
    Place::Value(snapshot(cx, place)?).map_choices(&mut |option| match &option {
        Place::Value(Value::Aggregate(Aggregate { kind: Kind::Shared, fields })) => {
            Ok(Place::Value(fields[0].clone()))
        }
        Place::Value(Value::Aggregate(Aggregate { kind: Kind::Mutable, fields })) => {
            Ok(Place::behind(&fields[0]))
        }
        _ => Ok(option),
    })
}

/// What is behind all references at `place`, and how a pattern then binds its parts.
pub(super) fn referent(
    cx: &mut Context,
    place: &Place,
    mut mode: BindingMode,
) -> Flow<(Place, BindingMode)> {
    let mut place = place.clone();
    while let Some(kind) = kind(cx, &place).filter(Kind::is_reference) {
        let is_shared = matches!(kind, Kind::Shared) || mode == BindingMode::Shared;
        mode = if is_shared { BindingMode::Shared } else { BindingMode::Mutable };
        place = dereference(cx, &place)?;
    }
    Ok((place, mode))
}

/// What `value` is, or refers to.
pub(super) fn peeled(cx: &mut Context, value: &Value) -> Flow<Place> {
    referent(cx, &Place::Value(value.clone()), BindingMode::Move).map(|(place, _)| place)
}

pub(super) fn scalar(cx: &mut Context, value: Value) -> Flow<ir::Value> {
    if let Value::Scalar(scalar) = value {
        return Ok(scalar);
    }
    match peeled(cx, &value).and_then(|place| snapshot(cx, &place))? {
        Value::Scalar(scalar) => Ok(scalar),
        _ => cx.emit.unsupported("use this type as a number"),
    }
}

/// Whether the enum at `place` is of the variant `kind`.
pub(super) fn is_variant(cx: &mut Context, place: &Place, kind: &Kind) -> Flow<ir::Value> {
    match place {
        Place::Value(Value::Union(tag, cases)) => {
            Ok(match cases.iter().find(|(_, case)| case.kind.matches(kind)) {
                Some((code, _)) => cx.emit.is_case(*tag, *code),
                None => cx.emit.constant(false),
            })
        }
        Place::Value(value) => {
            Ok(cx.emit.constant(value.kind().is_some_and(|own| own.matches(kind))))
        }
        Place::Local(slot, indices) => locals::holds(cx, *slot, indices, kind),
        Place::Memory(place) => {
            let tag = memory::load_tag(&mut cx.emit, place);
            Ok(cx.emit.with(Op::Eq, tag, kind.code().unwrap_or(0).into()))
        }
        Place::Slice { .. } | Place::Choice(..) => {
            let holds = control::each_choice(cx, place, &mut |cx, option| {
                is_variant(cx, option, kind).map(Value::Scalar)
            })?;
            scalar(cx, holds)
        }
    }
}

/// The field at `position` of what is at `place`, which has this kind.
pub(super) fn part(cx: &mut Context, place: &Place, kind: &Kind, position: usize) -> Flow<Place> {
    place.map_choices(&mut |option| match option {
        Place::Value(Value::Aggregate(own)) if own.kind.matches(kind) => {
            Ok(Place::Value(own.fields[position].clone()))
        }
        Place::Local(slot, indices) => match cx.locals.fields(slot, kind) {
            Some(Ok(fields)) => Ok(Place::Local(fields[position], indices)),
            _ => Err(Stop::Diverged),
        },
        Place::Memory(place) => {
            Ok(Place::Memory(Rc::new(place.field(kind.code().unwrap_or(0) as usize, position))))
        }
        _ => Err(Stop::Diverged),
    })
}

/// The field `name` of the struct or tuple at `place`, if it has one.
pub(super) fn field(cx: &mut Context, place: &Place, name: &str) -> Flow<Option<Place>> {
    let Some(kind @ Kind::Adt(adt, _)) = kind(cx, place) else { return Ok(None) };
    let position = adt.field_named(0, name).filter(|_| adt.kind != AdtKind::Enum);
    position.map(|position| part(cx, place, &kind, position)).transpose()
}

/// What is at `place` now. Its long arrays are not copied, unless they are in a view.
pub(super) fn snapshot(cx: &mut Context, place: &Place) -> Flow {
    match place {
        Place::Value(value) => Ok(value.clone()),
        Place::Local(slot, indices) => locals::read(cx, *slot, indices, Ownership::Borrowed),
        Place::Memory(own) => {
            let value = memory::load(cx, own)?;
            if own.sharing == Sharing::View { owned(cx, value) } else { Ok(value) }
        }
        Place::Slice { base, start, length } => {
            // A short array in variables is copied, so that the slice need not point to them.
            let is_in_variables = matches!(**base, Place::Local(..));
            let base = if is_in_variables {
                Rc::new(Place::Value(snapshot(cx, base)?))
            } else {
                base.clone()
            };
            Ok(Place::Slice { base, start: *start, length: *length }
                .stored(&mut cx.emit, Ownership::Borrowed))
        }
        Place::Choice(..) if place.is_in_memory() => {
            let reference = control::each_choice(cx, place, &mut |cx, option| {
                snapshot(cx, option).map(Value::shared)
            })?;
            dereference(cx, &Place::Value(reference)).and_then(|value| snapshot(cx, &value))
        }
        Place::Choice(tag, options) => {
            let values = options.iter().map(|(code, option)| Ok((*code, snapshot(cx, option)?)));
            let values = values.collect::<Flow<_>>()?;
            select::choose(&mut cx.emit, *tag, values)
        }
    }
}

/// A copy of what is at `place`.
pub(super) fn read(cx: &mut Context, place: &Place) -> Flow {
    match snapshot(cx, place)? {
        // A copy of a byte string is an array like any other.
        Value::Aggregate(Aggregate { kind: Kind::Text(bytes), .. }) => {
            let bytes =
                bytes.iter().map(|&byte| cx.emit.integer(Type::U8, byte.into()).into()).collect();
            sequence::array(cx, bytes)
        }
        value => owned(cx, value),
    }
}

/// `value`, sharing nothing that can change later.
fn owned(cx: &mut Context, value: Value) -> Flow {
    if !value.contains(false, &|kind| matches!(kind, Kind::Stored(Ownership::Borrowed))) {
        return Ok(value);
    }
    match &value {
        Value::Aggregate(Aggregate { kind, fields }) if kind.owns_fields() => {
            let fields = fields.iter().map(|field| owned(cx, field.clone()));
            Ok(Value::new(kind.clone(), fields.collect::<Flow<Vec<_>>>()?))
        }
        Value::Aggregate(_)
            if sequence::fixed_length(cx, &Place::Value(value.clone()))?
                <= Ty::MAX_UNPACKED_SCALARS =>
        {
            let elements = sequence::elements(cx, &Place::Value(value))?;
            let elements = elements.iter().map(|element| read(cx, element)).collect::<Flow<_>>()?;
            sequence::array(cx, elements)
        }
        _ => {
            let slot = cx.locals.declare(&mut cx.emit, "array");
            locals::write(cx, slot, &[], &value)?;
            locals::read(cx, slot, &[], Ownership::Temporary)
        }
    }
}

/// `&place`.
pub(super) fn borrow(cx: &mut Context, place: &Place) -> Flow {
    snapshot(cx, place).map(|value| value.weakened(Ownership::Frozen).shared())
}

/// `&mut place`.
pub(super) fn borrow_mut(cx: &mut Context, place: &Place) -> Flow {
    if let Place::Memory(place) = place {
        // The index is checked here, even if nothing uses the reference.
        memory::check(&mut cx.emit, place);
    }
    Ok(place.mutable(&mut cx.emit))
}

/// What a pattern's variable gets of `place`.
pub(super) fn take(cx: &mut Context, place: &Place, mode: BindingMode) -> Flow {
    match mode {
        BindingMode::Move => read(cx, place),
        BindingMode::Shared => borrow(cx, place),
        BindingMode::Mutable => borrow_mut(cx, place),
    }
}

pub(super) fn write(cx: &mut Context, place: &Place, value: &Value) -> Flow<()> {
    match place {
        Place::Local(slot, indices) => locals::write(cx, *slot, indices, value),
        Place::Memory(place) => memory::store(cx, place, value),
        Place::Choice(tag, options) => options.iter().try_for_each(|(code, option)| {
            let is_it = cx.emit.is_case(*tag, *code);
            control::when(cx, is_it, |cx| write(cx, option, value))
        }),
        Place::Value(Value::Aggregate(Aggregate { kind: Kind::Stored(_), .. })) => write(cx, &place.resolved(), value),
        // An array that the host has lent, or that a slice has become.
        Place::Slice { .. } => {
            let from = Place::Value(value.clone());
            let length = sequence::fixed_length(cx, &from)?;
            control::count(cx, 0..length, |cx, index| {
                let element = sequence::element(cx, &from, index, None).and_then(|from| snapshot(cx, &from))?;
                sequence::element(cx, place, index, None).and_then(|to| write(cx, &to, &element))
            })
        }
        Place::Value(_) => cx.emit.unsupported(
            "change a captured value, since every work-item has the same copy; copy it with `let mut`, or write to a slice or a view",
        ),
    }
}

/// A new variable that holds `value`.
pub(super) fn allocate(cx: &mut Context, value: &Value, name: &str) -> Flow<Place> {
    if let Some(array) = adopt(cx, value, name) {
        return Ok(array);
    }
    let slot = cx.locals.declare(&mut cx.emit, name);
    locals::write(cx, slot, &[], value).map(|()| Place::Local(slot, Vec::new()))
}

/// Where `value` is, under a new name, if it is a temporary array.
fn adopt(cx: &mut Context, value: &Value, name: &str) -> Option<Place> {
    let is_temporary = matches!(value, Value::Aggregate(own) if matches!(own.kind, Kind::Stored(Ownership::Temporary)));
    let array = is_temporary.then(|| Place::Value(value.clone()).resolved())?;
    let Place::Local(slot, _) = array else { return None };
    cx.locals.rename(&mut cx.emit, slot, name);
    Some(array)
}

/// `value` as a variable that is never assigned.
pub(super) fn name(cx: &mut Context, value: &Value, name: &str) -> Value {
    adopt(cx, value, name);
    label(&mut cx.emit, value, name);
    value.weakened(Ownership::Frozen)
}

/// Gives the scalars of `value` names, for those who read a shader.
fn label(emit: &mut Emitter, value: &Value, name: &str) {
    match value {
        Value::Scalar(scalar) if emit.known(*scalar).is_none() => emit.ir.name(*scalar, name),
        Value::Aggregate(Aggregate { kind: Kind::Adt(adt, variant), fields }) => {
            let names = adt.variants.get(*variant).map_or(&[][..], |variant| variant.fields);
            for (position, field) in fields.iter().enumerate() {
                match names.get(position) {
                    Some(own) => label(emit, field, &format!("{name}_{own}")),
                    None => label(emit, field, &format!("{name}_{position}")),
                }
            }
        }
        Value::Aggregate(Aggregate { kind: Kind::Array(_), fields }) => {
            fields.iter().for_each(|element| label(emit, element, name));
        }
        _ => {}
    }
}
