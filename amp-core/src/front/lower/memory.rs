//! Places in memory whose layout a [`Ty`] gives: views, tile memory, slices and tables.

use std::rc::Rc;

use super::{
    Context, Flow, control,
    emitter::Emitter,
    place::{self, Place},
    sequence,
    value::{Aggregate, Kind, Ownership, Value},
};
use crate::{
    ErrorKind,
    front::{AdtKind, AdtTy, Scalar, Ty},
    ir::{self, Address, Constant, Location, MemoryId, Op, Space, Subscript, Type},
};

#[derive(Clone)]
pub(super) struct MemoryPlace {
    pub(super) memory: MemoryId,
    pub(super) coordinates: Vec<ir::Value>,
    subscripts: Vec<Subscript>,
    /// In bytes from where those lead.
    pub(super) offset: u32,
    pub(super) ty: Ty,
    /// Where it was indexed.
    location: Location,
    pub(super) sharing: Sharing,
}

/// What may change a place while the kernel refers to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sharing {
    /// Nothing.
    Constant,
    /// Only what Rust's borrows allow.
    Slice,
    /// Any view of the same storage.
    View,
}

/// A [`MemoryPlace`], whatever its indices.
#[derive(Clone)]
pub(super) struct Template(pub(super) Rc<MemoryPlace>);

impl PartialEq for Template {
    fn eq(&self, other: &Self) -> bool {
        let key = |Self(place): &Self| {
            let arrays =
                Vec::from_iter(place.subscripts.iter().map(|own| (own.length, own.stride)));
            (place.memory, place.offset, place.ty.size(), arrays)
        };
        key(self) == key(other)
    }
}

impl MemoryPlace {
    /// An element of a view, or the whole of another memory.
    pub(super) fn new(
        emit: &Emitter,
        memory: MemoryId,
        coordinates: Vec<ir::Value>,
        ty: Ty,
        sharing: Sharing,
    ) -> Self {
        Self {
            memory,
            coordinates,
            subscripts: Vec::new(),
            offset: 0,
            ty,
            location: emit.location,
            sharing,
        }
    }

    pub(super) fn table(emit: &mut Emitter, name: &str, bytes: &[u8], ty: Ty) -> Self {
        let memory = emit.table(name, bytes);
        Self::new(emit, memory, Vec::new(), ty, Sharing::Constant)
    }

    fn part(&self, offset: usize, ty: &Ty) -> Self {
        Self { offset: self.offset + offset as u32, ty: ty.clone(), ..self.clone() }
    }

    pub(super) fn field(&self, variant: usize, position: usize) -> Self {
        let Ty::Adt(ty) = &self.ty else { unreachable!("only a struct or an enum has fields") };
        let field = &ty.variants[variant][position];
        self.part(field.offset, &field.ty)
    }

    pub(super) fn element(&self, index: ir::Value, location: Location) -> Self {
        let Ty::Array(ty, length) = &self.ty else { unreachable!("only an array has elements") };
        let mut element = Self { location, ..self.part(0, ty) };
        element.subscripts.push(Subscript {
            index,
            length: *length as u32,
            stride: ty.size() as u32,
        });
        element
    }

    pub(super) fn indices(&self) -> Vec<ir::Value> {
        self.coordinates
            .iter()
            .copied()
            .chain(self.subscripts.iter().map(|own| own.index))
            .collect()
    }

    pub(super) fn with_indices(&self, indices: &[ir::Value]) -> Self {
        let mut place = self.clone();
        let own = place
            .coordinates
            .iter_mut()
            .chain(place.subscripts.iter_mut().map(|own| &mut own.index));
        own.zip(indices).for_each(|(own, &index)| *own = index);
        place
    }

    pub(super) fn address(&self, emit: &mut Emitter) -> Address {
        emit.ir.address(self.memory, &self.coordinates, &self.subscripts, self.location)
    }
}

/// Faults unless the indices of `place` are in bounds.
pub(super) fn check(emit: &mut Emitter, place: &MemoryPlace) {
    load_fields(emit, place, &[]);
}

/// The position of the variant of the enum at `place`.
pub(super) fn load_tag(emit: &mut Emitter, place: &MemoryPlace) -> ir::Value {
    load_fields(emit, place, &[(place.offset, Type::U32)])[0]
}

fn load_fields(emit: &mut Emitter, place: &MemoryPlace, fields: &[(u32, Type)]) -> Vec<ir::Value> {
    table_entries(emit, place, fields).unwrap_or_else(|| {
        let address = place.address(emit);
        emit.ir.load(&address, fields)
    })
}

/// The `fields` as constants, if they are at a constant place in a table.
fn table_entries(
    emit: &mut Emitter,
    place: &MemoryPlace,
    fields: &[(u32, Type)],
) -> Option<Vec<ir::Value>> {
    let Space::Table(bytes) = emit.ir.kernel().memories[place.memory.index()].space.clone() else {
        return None;
    };
    let offsets = place.subscripts.iter().map(|Subscript { index, length, stride }| {
        let index = u32::try_from(emit.known(*index)?.integer()).ok()?;
        (index < *length).then(|| index * stride)
    });
    let start = offsets.sum::<Option<u32>>()?;
    let constants = fields.iter().map(|&(offset, ty)| {
        emit.constant(Constant::from_le_bytes(
            ty,
            &bytes[(start + offset) as usize..][..ty.bytes() as usize],
        ))
    });
    Some(constants.collect())
}

/// The types of the one or two fields in which memory holds a scalar.
fn pieces(emit: &Emitter, scalar: Scalar) -> (Type, u32) {
    match (scalar.host(), emit.scalar_type(scalar)) {
        (Type::Bool, _) => (Type::U8, 1),
        (host, own) if host.bits() == 128 || host != own => {
            (Type::integer(false, host.bits() / 2), 2)
        }
        (host, _) => (host, 1),
    }
}

/// Adds the fields that hold a `ty` at `offset`, apart from those in long arrays.
fn list_fields(emit: &Emitter, ty: &Ty, offset: usize, fields: &mut Vec<(u32, Type)>) {
    match ty {
        Ty::Scalar(scalar) => {
            let (piece, count) = pieces(emit, *scalar);
            fields.extend((0..count).map(|k| (offset as u32 + k * piece.bytes(), piece)));
        }
        Ty::Array(element, length) if !ty.is_large_array() => {
            (0..*length)
                .for_each(|k| list_fields(emit, element, offset + k * element.size(), fields));
        }
        Ty::Adt(ty) => {
            fields.extend(ty.tag.filter(|_| ty.tag_size() > 0).map(|tag| (offset as u32, tag)));
            for field in ty.variants.iter().flatten() {
                list_fields(emit, &field.ty, offset + field.offset, fields);
            }
        }
        _ => {}
    }
}

/// What is at `place`. Its long arrays stay there.
pub(super) fn load(cx: &mut Context, place: &MemoryPlace) -> Flow {
    let mut fields = Vec::new();
    list_fields(&cx.emit, &place.ty, place.offset as usize, &mut fields);
    let loaded = load_fields(&mut cx.emit, place, &fields);
    let always = cx.emit.constant(true);
    Ok(assemble(cx, place, &mut loaded.into_iter(), always))
}

/// `is_active` says whether the enums around `place` are of the variants that hold it.
fn assemble(
    cx: &mut Context,
    place: &MemoryPlace,
    loaded: &mut impl Iterator<Item = ir::Value>,
    is_active: ir::Value,
) -> Value {
    let mut next = || loaded.next().expect("one was loaded for each");
    match &place.ty {
        Ty::Scalar(scalar) => {
            let (ty, low) = (cx.emit.scalar_type(*scalar), next());
            match pieces(&cx.emit, *scalar).1 {
                1 => cx.emit.cast(low, ty),
                _ if ty.bits() == 128 => cx.emit.concatenate([low, next()], ty),
                _ => narrowed_size(&mut cx.emit, [low, next()], ty, is_active),
            }
            .into()
        }
        Ty::Array(element, length) if !place.ty.is_large_array() => {
            let elements = (0..*length)
                .map(|k| assemble(cx, &place.part(k * element.size(), element), loaded, is_active));
            Value::new(Kind::Array(*length), elements.collect::<Vec<_>>())
        }
        Ty::Adt(ty) => {
            cx.impls.learn(&ty.adt);
            let tag = (ty.tag_size() > 0).then(next);
            if let AdtKind::Fieldless(own) = ty.adt.kind {
                let only = || ty.adt.variants.first().map_or(0, |only| only.discriminant.into());
                let tag = tag.unwrap_or_else(|| cx.emit.integer(own, only()));
                return Value::new(Kind::Adt(ty.adt, 0), [cx.emit.cast(tag, own).into()]);
            }
            let mut cases = Vec::new();
            for (variant, fields) in ty.variants.iter().enumerate() {
                let is_it = tag.map(|tag| cx.emit.is_case(tag, variant as u32));
                let is_active = cx.emit.all(is_it.into_iter().chain([is_active]));
                let fields = (0..fields.len())
                    .map(|k| assemble(cx, &place.field(variant, k), loaded, is_active));
                cases.push((
                    variant as u32,
                    Aggregate { kind: Kind::Adt(ty.adt, variant), fields: fields.collect() },
                ));
            }
            let tag = tag.map_or(is_active, |tag| {
                cx.emit.cast(tag, cases[0].1.kind.tag_type().unwrap_or(Type::U32))
            });
            Value::union(tag, cases)
        }
        _ => {
            let ownership = if place.sharing == Sharing::Constant {
                Ownership::Frozen
            } else {
                Ownership::Borrowed
            };
            Place::Memory(Rc::new(place.clone())).stored(&mut cx.emit, ownership)
        }
    }
}

/// The high half that the host has for a GPU's `usize` or `isize`. `usize::MAX` stays that.
fn high_half(emit: &mut Emitter, size: ir::Value) -> ir::Value {
    let has_ones = match emit.ty(size).is_signed() {
        true => emit.with(Op::Lt, size, 0),
        false => emit.with(Op::Eq, size, -1),
    };
    let [ones, zeros] = [-1, 0].map(|bits| emit.integer(Type::U32, bits));
    emit.op(Op::Select, &[has_ones, ones, zeros])
}

fn narrowed_size(
    emit: &mut Emitter,
    [low, high]: [ir::Value; 2],
    ty: Type,
    is_active: ir::Value,
) -> ir::Value {
    let size = emit.cast(low, ty);
    let expected = high_half(emit, size);
    let tests = [emit.op(Op::Eq, &[high, expected]), emit.op(Op::Not, &[is_active])];
    let fits = emit.op(Op::Or, &tests);
    emit.check(fits, ErrorKind::Unsupported, vec![low, high], move |halves| {
        let bits = (halves[1] << 32 | halves[0]) as u64;
        let number = Constant::new(Type::integer(ty.is_signed(), 64), bits).integer();
        format!("on a GPU `usize` and `isize` have 32 bits, which cannot hold the element {number}")
    });
    size
}

pub(super) fn store(cx: &mut Context, place: &MemoryPlace, value: &Value) -> Flow<()> {
    let mut fields = Vec::new();
    store_parts(cx, place, value, &mut fields)?;
    if place.sharing == Sharing::Constant {
        return cx.emit.unsupported("change a captured array through a method; write `&mut array[k]`, or capture a slice of it");
    }
    let address = place.address(&mut cx.emit);
    cx.emit.ir.store(&address, &fields);
    Ok(())
}

/// Stores the long arrays and the enums with data in `value`, and adds its other scalars to `fields`.
fn store_parts(
    cx: &mut Context,
    to: &MemoryPlace,
    value: &Value,
    fields: &mut Vec<(u32, ir::Value)>,
) -> Flow<()> {
    match (&to.ty, value) {
        (Ty::Scalar(scalar), _) => {
            let value = place::scalar(cx, value.clone())?;
            let (piece, count) = pieces(&cx.emit, *scalar);
            let emit = &mut cx.emit;
            let halves = match (scalar, count) {
                (Scalar::Char, _) => vec![valid_char(emit, value)],
                (_, 1) => vec![emit.cast(value, piece)],
                (Scalar::Size(_), _) => vec![emit.cast(value, piece), high_half(emit, value)],
                _ => emit.halves(value).into(),
            };
            fields.extend((0..).zip(halves).map(|(k, half)| (to.offset + k * piece.bytes(), half)));
        }
        (
            Ty::Array(element, _),
            Value::Aggregate(Aggregate { kind: Kind::Array(_), fields: elements }),
        ) => {
            for (k, own) in elements.iter().enumerate() {
                store_parts(cx, &to.part(k * element.size(), element), own, fields)?;
            }
        }
        (Ty::Array(_, length), _) => control::count(cx, 0..*length, |cx, index| {
            let from = sequence::element(cx, &Place::Value(value.clone()), index, None)?;
            place::snapshot(cx, &from)
                .and_then(|element| store(cx, &to.element(index, to.location), &element))
        })?,
        (Ty::Adt(ty), Value::Aggregate(Aggregate { kind: Kind::Adt(_, variant), fields: own })) => {
            if let AdtKind::Fieldless(_) = ty.adt.kind {
                let discriminant = place::scalar(cx, own[0].clone())?;
                fields.extend(
                    (ty.tag_size() > 0)
                        .then(|| (to.offset, valid_tag(&mut cx.emit, ty, discriminant))),
                );
                return Ok(());
            }
            fields.extend(ty.tag.map(|tag| (to.offset, cx.emit.integer(tag, *variant as i128))));
            for (position, field) in own.iter().enumerate() {
                store_parts(cx, &to.field(*variant, position), field, fields)?;
            }
        }
        (_, Value::Union(tag, cases)) => {
            let mut each = |cx: &mut Context, case: &Aggregate| {
                store(cx, to, &Value::Aggregate(case.clone())).map(|()| Value::unit())
            };
            control::switch(cx, *tag, cases, &mut each)?;
        }
        _ => return cx.emit.unsupported("store this value in memory"),
    }
    Ok(())
}

// After a fault, or from tile memory that nothing wrote, a value may have any bits. The host must
// never find those where its type allows only some.

fn valid_char(emit: &mut Emitter, code: ir::Value) -> ir::Value {
    let (is_valid, zero) = (emit.is_char(code), emit.constant(0u32));
    emit.op(Op::Select, &[is_valid, code, zero])
}

fn valid_tag(emit: &mut Emitter, ty: &AdtTy, discriminant: ir::Value) -> ir::Value {
    let all = || ty.adt.variants.iter().map(|variant| i128::from(variant.discriminant));
    let (least, greatest) = (all().min().unwrap_or(0), all().max().unwrap_or(0));
    let is_valid = if greatest - least + 1 == ty.adt.variants.len() as i128 {
        let position = emit.with(Op::Sub, discriminant, least);
        let count = emit.integer(emit.ty(discriminant), greatest - least + 1);
        emit.is_below(position, count)
    } else {
        all().fold(emit.constant(false), |any, own| {
            let is_it = emit.with(Op::Eq, discriminant, own);
            emit.op(Op::Or, &[any, is_it])
        })
    };
    let fallback = emit.integer(emit.ty(discriminant), least);
    let valid = emit.op(Op::Select, &[is_valid, discriminant, fallback]);
    emit.cast(valid, ty.tag.unwrap_or(Type::U32))
}
