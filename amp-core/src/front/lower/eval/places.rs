//! Expressions that name a place, and the dereferences that Rust adds to them.

use super::{Evaluator, call, expression, method};
use crate::{
    front::{
        Fact, Method,
        lower::{
            Flow, Stop,
            place::{self, Place},
            sequence,
            value::{Kind, Value},
            view,
        },
        syntax::{BindingMode, Expr, Indexing},
    },
    stack,
};

/// What the code does with a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    /// It may assign it or borrow it mutably.
    Write,
}

pub(super) fn place(ev: &mut Evaluator, expression: &'static Expr, access: Access) -> Flow<Place> {
    stack::ensure(|| match *expression {
        Expr::Local(local) => ev.frame().locals[local].clone().ok_or(Stop::Diverged),
        Expr::Capture(position) => Ok(Place::Value(ev.frame().instance.captures[position].clone())),
        Expr::Field(base, name) => {
            place(ev, base, access).and_then(|base| field(ev, base, name, access))
        }
        Expr::Index(indexing) => index(ev, indexing, access),
        Expr::Deref(pointer) => {
            let pointer = place(ev, pointer, access)?;
            match place::kind(&mut ev.cx, &pointer) {
                Some(kind) if kind.is_reference() => place::dereference(&mut ev.cx, &pointer),
                // A `&mut` that the host has captured is its target.
                _ => Ok(overloaded_deref(ev, &pointer, access)?.unwrap_or(pointer)),
            }
        }
        _ => match expression::value(ev, expression)? {
            temporary if access == Access::Write && !is_handle(&temporary) => {
                place::allocate(&mut ev.cx, &temporary, "temporary")
            }
            temporary => Ok(Place::Value(temporary)),
        },
    })
}

/// Whether writing through `value` leaves it as it is.
fn is_handle(value: &Value) -> bool {
    matches!(value.kind(), Some(Kind::Mutable | Kind::View(_)))
}

/// What is behind all references at `place`.
pub(super) fn peeled(ev: &mut Evaluator, place: &Place) -> Flow<Place> {
    place::referent(&mut ev.cx, place, BindingMode::Move).map(|(place, _)| place)
}

/// Where the user's `Deref` leads from `place`, if its type has one.
pub(super) fn overloaded_deref(
    ev: &mut Evaluator,
    place: &Place,
    access: Access,
) -> Flow<Option<Place>> {
    let mutable =
        (access == Access::Write).then(|| method::find(ev, Method::DerefMut, place)).flatten();
    let Some(define) = mutable.or_else(|| method::find(ev, Method::Deref, place)) else {
        return Ok(None);
    };
    let target = call::call_method(ev, define, place, Vec::new())?;
    place::dereference(&mut ev.cx, &Place::Value(target)).map(Some)
}

/// `place` behind its references and the user's `Deref`s, as far as is needed for `is_wanted`.
pub(super) fn autoderef(
    ev: &mut Evaluator,
    place: &Place,
    access: Access,
    is_wanted: &dyn Fn(&Kind) -> bool,
) -> Flow<Place> {
    let mut place = peeled(ev, place)?;
    while place::kind(&mut ev.cx, &place).is_some_and(|kind| !is_wanted(&kind))
        && let Some(target) = overloaded_deref(ev, &place, access)?
    {
        place = peeled(ev, &target)?;
    }
    Ok(place)
}

fn field(ev: &mut Evaluator, base: Place, name: &str, access: Access) -> Flow<Place> {
    let has_it = |kind: &Kind| kind.adt().is_some_and(|adt| adt.field_named(0, name).is_some());
    let base = autoderef(ev, &base, access, &has_it)?;
    match (place::field(&mut ev.cx, &base, name)?, place::kind(&mut ev.cx, &base)) {
        (Some(field), _) => Ok(field),
        (_, None) => Err(Stop::Diverged),
        (_, Some(kind)) => ev.cx.emit.unsupported(&format!(
            "reach the field `{name}` of `{}` until that type, and any `Deref` of it, has `#[restrict]`",
            kind.adt().map_or("this type", |adt| adt.name),
        )),
    }
}

fn index(ev: &mut Evaluator, indexing: &'static Indexing, access: Access) -> Flow<Place> {
    let (base, index) =
        (place(ev, &indexing.base, access)?, expression::value(ev, &indexing.index)?);
    ev.pass(indexing.position);
    if let Fact::Index(read, write) = *ev.fact(indexing.callee) {
        let define = write.filter(|_| access == Access::Write).unwrap_or(read);
        let element = call::call_method(ev, define, &base, vec![index])?;
        return place::dereference(&mut ev.cx, &Place::Value(element));
    }
    let (base, cx) = (autoderef(ev, &base, access, &|_| false)?, &mut ev.cx);
    if is_range(&index) {
        return sequence::slice(cx, &base, &index, indexing.name);
    }
    if let Some(Kind::View(_)) = place::kind(cx, &base) {
        return place::snapshot(cx, &base)
            .and_then(|own| view::element(cx, &own, &index, indexing.name));
    }
    place::scalar(cx, index)
        .and_then(|index| sequence::element(cx, &base, index, Some(indexing.name)))
}

pub(super) fn is_range(value: &Value) -> bool {
    value.kind().and_then(Kind::adt).is_some_and(|adt| adt.range_is_inclusive().is_some())
}
