//! Finds and calls the methods of standard traits.

use std::any::TypeId;

use super::{Evaluator, call, compare, convert, expression, places};
use crate::front::{
    Adt, AdtKind, Define, Fact, Impl, Method, Selector, Sequence, derived,
    lower::{
        Flow, control,
        emitter::Emitter,
        inputs,
        place::{self, Place},
        sequence,
        value::{Aggregate, Kind, Value},
    },
    syntax::BindingMode,
};

/// The error for an `impl` of the type `name` that a kernel cannot see into.
pub(super) fn unmarked<T>(emit: &Emitter, name: &str, what: &str) -> Flow<T> {
    emit.unsupported(&format!(
        "use {what} of `{name}` until that type and its `impl` have `#[restrict]`"
    ))
}

/// What the tables know the type at `place` by.
fn type_id(ev: &mut Evaluator, place: &Place) -> Option<TypeId> {
    match place::kind(&mut ev.cx, place)? {
        Kind::Adt(adt, _) => Some(adt.id),
        _ => sequence::is_sequence(&mut ev.cx, place).then(TypeId::of::<Sequence>),
    }
}

fn type_name(ev: &mut Evaluator, place: &Place) -> &'static str {
    place::kind(&mut ev.cx, place)
        .and_then(|kind| kind.adt().map(|adt| adt.name))
        .unwrap_or("this type")
}

/// The function for `method` of the type at `place`, which is no reference.
pub(super) fn find(ev: &mut Evaluator, method: Method, place: &Place) -> Option<Define> {
    type_id(ev, place).and_then(|id| ev.cx.impls.function(Selector::of(method, id)))
}

/// The function for `method` of `receiver`, or of what that refers to.
pub(super) fn find_by_value(
    ev: &mut Evaluator,
    method: Method,
    receiver: &Value,
) -> Flow<Option<Define>> {
    let (own, mode) =
        place::referent(&mut ev.cx, &Place::Value(receiver.clone()), BindingMode::Move)?;
    let method = match (method, mode) {
        (Method::IntoIterator, BindingMode::Shared) => Method::IntoIteratorRef,
        (Method::IntoIterator, BindingMode::Mutable) => Method::IntoIteratorMut,
        // A loop over a reference must leave the iterator where it stops.
        (Method::Indexed, BindingMode::Shared | BindingMode::Mutable) => return Ok(None),
        _ => method,
    };
    Ok(find(ev, method, &own))
}

/// The function for an operator in generic code.
pub(super) fn find_operator(
    ev: &mut Evaluator,
    selector: Selector,
    operands: &[Place],
) -> Flow<Option<Define>> {
    match ev.cx.impls.function(selector) {
        None => find_in_library(ev, selector.method, operands),
        found => Ok(found),
    }
}

/// The function for an operator of a library's type. One serves values and references alike, and its
/// selector has `()` for an operand that is a number.
pub(super) fn find_in_library(
    ev: &mut Evaluator,
    method: Method,
    operands: &[Place],
) -> Flow<Option<Define>> {
    let mut adts = Vec::new();
    for operand in operands {
        let own = places::peeled(ev, operand)?;
        adts.push(place::kind(&mut ev.cx, &own).and_then(|kind| kind.adt().copied()));
    }
    if adts.iter().flatten().any(|adt| !adt.is_structural) {
        return Ok(None);
    }
    let id = |position: usize| {
        adts.get(position).copied().flatten().map_or(TypeId::of::<()>(), |adt| adt.id)
    };
    Ok(ev.cx.impls.function(Selector { receiver: id(0), argument: id(1), method }))
}

pub(super) fn require(ev: &Evaluator, selector: Selector, what: &str) -> Flow<Define> {
    ev.cx
        .impls
        .function(selector)
        .map_or_else(|| ev.cx.emit.unsupported(&format!("use {what} without amp's library")), Ok)
}

/// Calls `method` of the first argument's type.
pub(super) fn dispatch(ev: &mut Evaluator, method: Method, arguments: &[Value]) -> Flow {
    let receiver = Place::Value(arguments[0].clone());
    if let Some(define) = find_by_value(ev, method, &arguments[0])? {
        return call::call_method(ev, define, &receiver, arguments[1..].to_vec());
    }
    let name = places::peeled(ev, &receiver).map(|own| type_name(ev, &own))?;
    let what = match method {
        Method::NextBack => "the `DoubleEndedIterator`".to_owned(),
        Method::Next | Method::SizeHint => "the `Iterator`".to_owned(),
        other => format!("the `{other:?}`"),
    };
    unmarked(&ev.cx.emit, name, &what)
}

/// Calls what the fact `callee` names.
pub(super) fn call_site(ev: &mut Evaluator, callee: usize, arguments: Vec<Value>) -> Flow {
    match *ev.fact(callee) {
        Fact::Function(define) => call::call_function(ev, define, arguments),
        Fact::Method(selector) => call(ev, selector, &arguments),
        _ => unreachable!("a conversion has a callee"),
    }
}

/// Calls the method that `selector` names, or does what the standard library's `impl` of it does.
pub(super) fn call(ev: &mut Evaluator, selector: Selector, arguments: &[Value]) -> Flow {
    let known = ev.cx.impls.get(selector).copied();
    let operands = || [0, 1].map(|k| Place::Value(arguments[k].clone()));
    match (selector.method, known) {
        (_, Some(Impl::Function(define))) => call::call_function(ev, define, arguments.to_vec()),
        (_, Some(Impl::Constant(make) | Impl::Guess(make))) => {
            expression::constant(ev, "default()", &make())
        }
        (Method::Clone, known) => {
            let original = place::dereference(&mut ev.cx, &Place::Value(arguments[0].clone()))?;
            match known {
                Some(Impl::Copy) => place::read(&mut ev.cx, &original),
                _ => clone(ev, &original),
            }
        }
        (Method::Ord | Method::PartialOrd, _) => {
            compare::ordering(ev, selector.method, &operands())
        }
        (Method::From, _) => convert::from(ev, selector, &arguments[0]),
        (Method::TryFrom, _) => convert::try_from(ev, selector, &arguments[0]),
        (Method::AsRef | Method::AsMut, _) => convert::borrowed(ev, selector, &arguments[0]),
        (Method::Default, _) => match ev.cx.impls.ty(selector.receiver) {
            Some(ty) if convert::is_plain(&ty) => {
                inputs::constant(&mut ev.cx, "default()", &ty, &[])
            }
            _ => unmarked(&ev.cx.emit, "this type", "the `Default`"),
        },
        (other, _) => unmarked(&ev.cx.emit, "this type", &format!("the `{other:?}`")),
    }
}

/// Whether `method` of `adt` works field by field.
pub(super) fn is_structural(ev: &mut Evaluator, method: Method, adt: &Adt) -> bool {
    adt.is_structural || derived::is_derived(&mut ev.cx.impls, method, adt.id)
}

fn clone(ev: &mut Evaluator, place: &Place) -> Flow {
    let value = place::snapshot(&mut ev.cx, place)?;
    match value.kind() {
        Some(Kind::Adt(adt, _)) => {
            if let Some(define) = find(ev, Method::Clone, place) {
                return call::call_method(ev, define, place, Vec::new());
            }
            let is_copy =
                matches!(ev.cx.impls.get(Selector::of(Method::Clone, adt.id)), Some(Impl::Copy));
            if is_copy || matches!(adt.kind, AdtKind::Fieldless(_)) {
                return place::read(&mut ev.cx, place);
            }
            if !is_structural(ev, Method::Clone, adt) {
                return unmarked(&ev.cx.emit, adt.name, "the `Clone`");
            }
        }
        Some(Kind::Mutable) => {
            return ev
                .cx
                .emit
                .unsupported("clone a `Vec` or a `Box`, since it has no heap; borrow it");
        }
        Some(Kind::Array(_) | Kind::Stored(_)) => {
            let length = sequence::length(&mut ev.cx, place)?;
            let Some(length) = ev.cx.emit.known_size(length) else {
                return ev
                    .cx
                    .emit
                    .unsupported("clone a `Vec` or a `Box`, since it has no heap; borrow it");
            };
            return sequence::generated(ev, length, |ev, index| {
                sequence::element(&mut ev.cx, place, index, None).and_then(|own| clone(ev, &own))
            });
        }
        _ => return place::read(&mut ev.cx, place),
    }
    control::each_choice(ev, &Place::Value(value), &mut |ev, case| {
        let Place::Value(Value::Aggregate(Aggregate { kind, fields })) = case else {
            unreachable!("it is a struct or a variant")
        };
        let fields = fields.iter().map(|field| clone(ev, &Place::Value(field.clone())));
        Ok(Value::new(kind.clone(), fields.collect::<Flow<Vec<_>>>()?))
    })
}
