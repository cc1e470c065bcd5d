//! The conversions that the standard library and glam have.

use std::any::TypeId;

use super::{
    Evaluator, method,
    places::{self, Access},
};
use crate::{
    front::{
        Adt, AdtKind, Method, Scalar, Selector, Ty,
        lower::{
            Flow, control, inputs,
            place::{self, Place},
            select::select,
            sequence,
            value::{Kind, Value},
        },
    },
    ir::{self, Op, Type},
};

pub(super) fn target(ev: &Evaluator, id: TypeId) -> Flow<Ty> {
    ev.cx
        .impls
        .ty(id)
        .map_or_else(|| method::unmarked(&ev.cx.emit, "this type", "a conversion or a sum"), Ok)
}

/// `value as ty`, on each scalar in turn. They repeat if `ty` has more.
pub(super) fn cast(ev: &mut Evaluator, ty: &Ty, value: &Value) -> Flow {
    let mut parts = inputs::scalars(&mut ev.cx, value)?.into_iter().cycle();
    inputs::compose(&mut ev.cx, ty, &mut |cx, ty| {
        let part = parts.next().unwrap_or_else(|| cx.emit.integer(ty, 0));
        cx.emit.cast(part, ty)
    })
}

/// Whether only the standard library or glam can have a conversion to `ty` from one of their types.
pub(super) fn is_plain(ty: &Ty) -> bool {
    match ty {
        Ty::Scalar(_) => true,
        Ty::Array(element, _) => is_plain(element),
        Ty::Adt(ty) => {
            matches!(ty.adt.kind, AdtKind::Tuple | AdtKind::Vector { .. })
                && ty.variants[0].iter().all(|field| is_plain(&field.ty))
        }
        _ => false,
    }
}

pub(super) fn from(ev: &mut Evaluator, selector: Selector, value: &Value) -> Flow {
    if selector.receiver == selector.argument {
        return Ok(value.clone());
    }
    let ty = target(ev, selector.receiver)?;
    let is_foreign =
        |kind: &Kind| kind.adt().is_some_and(|adt| !adt.is_structural || adt.kind == AdtKind::Enum);
    match &ty {
        Ty::Adt(own) if own.adt.id == Adt::option().id && !value.contains(false, &is_foreign) => {
            Ok(Value::new(Kind::Adt(own.adt, 1), [value.clone()]))
        }
        _ if is_plain(&ty) && !value.contains(true, &is_foreign) => {
            let is_mask = |kind: &Kind| {
                kind.adt().is_some_and(|adt| matches!(adt.kind, AdtKind::Vector { .. }))
            };
            let parts = inputs::scalars(&mut ev.cx, value)?;
            // glam gives a mask's `true` as all ones, in an array of integers.
            if value.contains(true, &is_mask)
                && ev.cx.emit.ty(parts[0]) == Type::Bool
                && matches!(&ty, Ty::Array(own, _) if own.size() > 1)
            {
                let ones = parts
                    .into_iter()
                    .map(|part| ev.cx.emit.cast(part, Type::I32))
                    .collect::<Vec<_>>();
                let all_ones =
                    Value::tuple(ones.into_iter().map(|one| ev.cx.emit.op(Op::Neg, &[one]).into()));
                return cast(ev, &ty, &all_ones);
            }
            cast(ev, &ty, value)
        }
        Ty::Adt(own) => method::unmarked(&ev.cx.emit, own.adt.name, "this `From`"),
        _ => method::unmarked(&ev.cx.emit, "this type", "this `From`"),
    }
}

fn result(variant: usize, value: Value) -> Value {
    Value::new(Kind::Adt(Adt::result(), variant), [value])
}

pub(super) fn try_from(ev: &mut Evaluator, selector: Selector, value: &Value) -> Flow {
    let source = place::peeled(&mut ev.cx, value)?;
    match (ev.cx.impls.ty(selector.receiver), value) {
        (Some(Ty::Scalar(scalar)), &Value::Scalar(number)) if scalar.host().is_integer() => {
            let (converted, fits) = checked_cast(ev, number, scalar);
            select(&mut ev.cx.emit, fits, &result(0, converted.into()), &result(1, Value::unit()))
        }
        (Some(ty), _)
            if sequence::is_sequence(&mut ev.cx, &source)
                && let Some(length) = array_length(&ty) =>
        {
            let own = sequence::length(&mut ev.cx, &source)?;
            let fits = ev.cx.emit.with(Op::Eq, own, length as i128);
            let convert = |ev: &mut Evaluator| {
                let cx = &mut ev.cx;
                let (start, length) = (cx.emit.usize(0), cx.emit.usize(length));
                let array = sequence::subslice(cx, &source, start, length)?;
                let array = match ty {
                    Ty::Slice(..) => place::borrow_mut(cx, &array)?,
                    Ty::Reference(_) => place::read(cx, &array)?.shared(),
                    _ => place::read(cx, &array)?,
                };
                Ok(result(0, array))
            };
            control::branch(ev, fits, convert, |_| Ok(result(1, Value::unit())))
        }
        _ => method::call(
            ev,
            Selector { method: Method::From, ..selector },
            std::slice::from_ref(value),
        )
        .map(|own| result(0, own)),
    }
}

/// The length of an array, or of one behind a reference.
fn array_length(ty: &Ty) -> Option<usize> {
    match ty {
        Ty::Array(_, length) | Ty::Slice(_, Some(length)) => Some(*length),
        Ty::Reference(target) => array_length(target),
        _ => None,
    }
}

/// `number as target`, and whether that is the same number.
fn checked_cast(ev: &mut Evaluator, number: ir::Value, target: Scalar) -> (ir::Value, ir::Value) {
    let emit = &mut ev.cx.emit;
    let (from, to) = (emit.ty(number), emit.scalar_type(target));
    let (converted, mut tests) = (emit.cast(number, to), Vec::new());
    if from.bits() > to.bits() {
        let back = emit.cast(converted, from);
        tests.push(emit.op(Op::Eq, &[back, number]));
    }
    if from.is_signed() != to.is_signed() {
        tests.push(emit.with(Op::Ge, if from.is_signed() { number } else { converted }, 0));
    }
    if target == Scalar::Char {
        tests.push(emit.is_char(converted));
    }
    (converted, emit.all(tests))
}

/// `as_ref` or `as_mut`, of an array, a slice or a short vector.
pub(super) fn borrowed(ev: &mut Evaluator, selector: Selector, value: &Value) -> Flow {
    let access = if selector.method == Method::AsMut { Access::Write } else { Access::Read };
    let own = places::peeled(ev, &Place::Value(value.clone()))?;
    let own = match place::kind(&mut ev.cx, &own) {
        Some(Kind::Adt(adt, _)) if matches!(adt.kind, AdtKind::Vector { .. }) => {
            let (start, length) = (ev.cx.emit.usize(0), sequence::length(&mut ev.cx, &own)?);
            sequence::subslice(&mut ev.cx, &own, start, length)?
        }
        // A reference forwards to the `impl` of what it refers to.
        Some(Kind::Adt(adt, _)) if adt.id != selector.receiver => {
            return method::call(
                ev,
                Selector { receiver: adt.id, ..selector },
                std::slice::from_ref(value),
            );
        }
        Some(Kind::Adt(adt, _)) => {
            return method::unmarked(
                &ev.cx.emit,
                adt.name,
                &format!("the `{:?}`", selector.method),
            );
        }
        _ => own,
    };
    if access == Access::Write {
        place::borrow_mut(&mut ev.cx, &own)
    } else {
        place::borrow(&mut ev.cx, &own)
    }
}
