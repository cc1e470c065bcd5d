//! Values that pass between the host and a kernel: captures, constants and what is printed.

use std::rc::Rc;

use super::{
    Context, Flow, control,
    memory::{MemoryPlace, Sharing},
    place::{self, Place},
    sequence,
    value::{Aggregate, Kind, Ownership, Value},
    view,
};
use crate::{
    front::{AdtKind, Scalar, Ty},
    ir::{self, Constant, Type},
};

/// What gives the parts of a value, in the order of its flat form.
pub(super) trait Source {
    fn context(&mut self) -> &mut Context;

    /// The next scalar, of at most 64 bits.
    fn scalar(&mut self, ty: Type) -> ir::Value;

    /// The next long array, slice, view or `#[kernel]` closure.
    fn object(&mut self, ty: &Ty) -> Flow;
}

/// A value of type `ty`.
pub(super) fn assemble(source: &mut impl Source, ty: &Ty) -> Flow {
    Ok(match ty {
        Ty::Scalar(scalar) => match source.context().emit.scalar_type(*scalar) {
            ty if ty.bits() == 128 => {
                let halves = [(); 2].map(|()| source.scalar(Type::U64));
                source.context().emit.concatenate(halves, ty).into()
            }
            ty => source.scalar(ty).into(),
        },
        Ty::Array(element, length) if !ty.is_large_array() => {
            source.context().emit.charge(*length)?;
            let elements = (0..*length).map(|_| assemble(source, element));
            Value::new(Kind::Array(*length), elements.collect::<Flow<Vec<_>>>()?)
        }
        Ty::Adt(ty) => {
            source.context().impls.learn(&ty.adt);
            if let AdtKind::Fieldless(own) = ty.adt.kind {
                return Ok(Value::new(Kind::Adt(ty.adt, 0), [source.scalar(own).into()]));
            }
            let tag = Kind::Adt(ty.adt, 0).tag_type().map(|ty| source.scalar(ty));
            let mut cases = Vec::new();
            for (variant, fields) in ty.variants.iter().enumerate() {
                let fields =
                    fields.iter().map(|field| assemble(source, &field.ty)).collect::<Flow<_>>()?;
                cases
                    .push((variant as u32, Aggregate { kind: Kind::Adt(ty.adt, variant), fields }));
            }
            let emit = &mut source.context().emit;
            let tag = tag.unwrap_or_else(|| emit.constant(0u32));
            if let Some(known) = emit.known_size(tag) {
                cases.retain(|(code, _)| *code as usize == known);
            }
            Value::union(tag, cases)
        }
        Ty::Reference(target) => {
            let (target, cx) = (assemble(source, target)?, source.context());
            let is_slice = matches!(target.kind(), Some(Kind::Mutable));
            let target = Place::Value(target);
            let target = if is_slice { place::dereference(cx, &target)? } else { target };
            place::borrow(cx, &target)?
        }
        _ => source.object(ty)?,
    })
}

/// The launch's next view argument, as a long array, a slice or a view.
pub(super) fn captured_memory(cx: &mut Context, name: &str, ty: &Ty) -> Flow {
    let (element, length, sharing) = match ty {
        Ty::View(element, rank) => {
            return Ok(view::captured(&mut cx.emit, name, element, *rank, Sharing::View));
        }
        Ty::Array(element, length) => (element, Some(*length), Sharing::Constant),
        Ty::Slice(element, length) => (element, *length, Sharing::Slice),
        _ => unreachable!("nothing else is captured in memory"),
    };
    let whole = view::captured(&mut cx.emit, name, element, 1, sharing);
    let mut slice = view::as_slice(cx, whole);
    if let Some(length) = length {
        let (start, length) = (cx.emit.usize(0), cx.emit.usize(length));
        slice = sequence::subslice(cx, &slice, start, length)?;
    }
    Ok(match sharing {
        Sharing::Constant => slice.stored(&mut cx.emit, Ownership::Frozen),
        _ => slice.mutable(&mut cx.emit),
    })
}

/// The constant of type `ty` whose flat form is `flat`. There, a slice starts with its length.
pub(super) fn constant(cx: &mut Context, name: &str, ty: &Ty, flat: &[u64]) -> Flow {
    struct Flat<'a>(&'a mut Context, &'a str, std::iter::Copied<std::slice::Iter<'a, u64>>);

    impl Source for Flat<'_> {
        fn context(&mut self) -> &mut Context {
            self.0
        }

        fn scalar(&mut self, ty: Type) -> ir::Value {
            self.0.emit.constant(Constant::new(ty, self.2.next().unwrap_or(0)))
        }

        fn object(&mut self, ty: &Ty) -> Flow {
            let Self(cx, name, flat) = self;
            match ty {
                Ty::Array(..) => {
                    let mut bytes = vec![0; ty.size()];
                    ty.encode(flat, &mut bytes);
                    let table = MemoryPlace::table(&mut cx.emit, name, &bytes, ty.clone());
                    Ok(Place::Memory(Rc::new(table)).stored(&mut cx.emit, Ownership::Frozen))
                }
                Ty::Slice(element, _) => {
                    let array = Ty::Array(element.clone(), flat.next().unwrap_or(0) as usize);
                    assemble(self, &array)
                }
                _ => cx.emit.unsupported(&format!(
                    "use `{name}`, a constant that holds a view; capture it instead"
                )),
            }
        }
    }

    assemble(&mut Flat(cx, name, flat.iter().copied()), ty)
}

/// A value of type `ty`, whose scalars `next` makes.
pub(super) fn compose(
    cx: &mut Context,
    ty: &Ty,
    next: &mut dyn FnMut(&mut Context, Type) -> ir::Value,
) -> Flow {
    struct Scalars<'a>(&'a mut Context, &'a mut dyn FnMut(&mut Context, Type) -> ir::Value);

    impl Source for Scalars<'_> {
        fn context(&mut self) -> &mut Context {
            self.0
        }

        fn scalar(&mut self, ty: Type) -> ir::Value {
            self.1(self.0, ty)
        }

        fn object(&mut self, ty: &Ty) -> Flow {
            let Ty::Array(element, length) = ty else {
                return self.0.emit.unsupported("convert a value to this type");
            };
            let elements = (0..*length).map(|_| assemble(self, element)).collect::<Flow<_>>()?;
            sequence::array(self.0, elements)
        }
    }

    match ty {
        Ty::Scalar(scalar) => Ok(next(cx, cx.emit.scalar_type(*scalar)).into()),
        _ => assemble(&mut Scalars(cx, next), ty),
    }
}

/// All scalars of a number, an array, a tuple or a struct, in order.
pub(super) fn scalars(cx: &mut Context, value: &Value) -> Flow<Vec<ir::Value>> {
    let whole = place::peeled(cx, value)?;
    let parts = match place::snapshot(cx, &whole)? {
        Value::Scalar(scalar) => return Ok(vec![scalar]),
        Value::Aggregate(Aggregate { kind, fields }) if kind.owns_fields() => fields.to_vec(),
        _ => sequence::elements(cx, &whole)?
            .iter()
            .map(|part| place::snapshot(cx, part))
            .collect::<Flow<_>>()?,
    };
    Ok(parts.iter().map(|part| scalars(cx, part)).collect::<Flow<Vec<_>>>()?.concat())
}

/// Adds the flat form of the `ty` at `place` to `flat`.
pub(super) fn flatten(
    cx: &mut Context,
    place: &Place,
    ty: &Ty,
    flat: &mut Vec<ir::Value>,
) -> Flow<()> {
    let (place, _) = place::referent(cx, place, crate::front::syntax::BindingMode::Move)?;
    match ty {
        Ty::Array(element, length) => (0..*length as u32).try_for_each(|position| {
            let index = cx.emit.constant(position);
            sequence::element(cx, &place, index, None)
                .and_then(|own| flatten(cx, &own, element, flat))
        }),
        Ty::Adt(ty) if ty.adt.kind == AdtKind::Enum => {
            let (tag, mut position) = (flat.len(), cx.emit.constant(0u32));
            flat.push(position);
            for (variant, fields) in ty.variants.iter().enumerate() {
                let kind = Kind::Adt(ty.adt, variant);
                let (is_it, own) =
                    (place::is_variant(cx, &place, &kind)?, cx.emit.constant(variant as u32));
                position = cx.emit.op(ir::Op::Select, &[is_it, own, position]);
                for (k, field) in fields.iter().enumerate() {
                    let value = control::branch(
                        cx,
                        is_it,
                        |cx| {
                            place::part(cx, &place, &kind, k)
                                .and_then(|own| flat_tuple(cx, &own, &field.ty))
                        },
                        |cx| {
                            let zeros = constant(cx, "zeros", &field.ty, &[])?;
                            flat_tuple(cx, &Place::Value(zeros), &field.ty)
                        },
                    )?;
                    flat.extend(scalars(cx, &value)?);
                }
            }
            flat[tag] = position;
            Ok(())
        }
        Ty::Adt(ty) if ty.tag.is_none() => {
            ty.variants[0].iter().enumerate().try_for_each(|(k, field)| {
                place::part(cx, &place, &Kind::Adt(ty.adt, 0), k)
                    .and_then(|own| flatten(cx, &own, &field.ty, flat))
            })
        }
        _ => {
            let value = place::snapshot(cx, &place)?;
            for scalar in scalars(cx, &value)? {
                match ty {
                    Ty::Scalar(Scalar::Fixed(ty)) if ty.bits() == 128 => {
                        flat.extend(cx.emit.halves(scalar))
                    }
                    _ => flat.push(scalar),
                }
            }
            Ok(())
        }
    }
}

fn flat_tuple(cx: &mut Context, place: &Place, ty: &Ty) -> Flow {
    let mut flat = Vec::new();
    flatten(cx, place, ty, &mut flat).map(|()| Value::tuple(flat.into_iter().map(Value::Scalar)))
}
