//! Comparisons of compound values, as the standard library and `#[derive(..)]` make them.

use std::any::TypeId;

use super::{Evaluator, call, method, places};
use crate::{
    front::{
        Adt, AdtKind, Define, Method, Selector, Sequence, Ty,
        lower::{
            Flow, Stop, control,
            emitter::Emitter,
            inputs,
            place::{self, Place},
            select::select,
            sequence,
            value::{Kind, Value},
        },
    },
    ir::{self, Op, Type},
};

/// Whether one value is less than another, equal to it, and greater. For `PartialEq`, only the
/// second means anything.
type Outcome = [ir::Value; 3];

/// The comparison `op`, by the user's function if there is one.
pub(super) fn operator(
    ev: &mut Evaluator,
    op: Op,
    define: Option<Define>,
    operands: &[Place; 2],
) -> Flow<ir::Value> {
    let method = if matches!(op, Op::Eq | Op::Ne) { Method::PartialEq } else { Method::PartialOrd };
    let [less, equal, greater] = match define {
        Some(define) => by_function(ev, method, define, operands)?,
        None => match [places::peeled(ev, &operands[0])?, places::peeled(ev, &operands[1])?] {
            [Place::Value(Value::Scalar(a)), Place::Value(Value::Scalar(b))] => {
                return Ok(ev.cx.emit.arithmetic(op, a, b));
            }
            operands => compare(ev, method, &operands)?,
        },
    };
    Ok(match op {
        Op::Eq => equal,
        Op::Ne => ev.cx.emit.op(Op::Not, &[equal]),
        Op::Lt => less,
        Op::Gt => greater,
        _ => ev.cx.emit.op(Op::Or, &[if op == Op::Le { less } else { greater }, equal]),
    })
}

/// `cmp` or `partial_cmp`.
pub(super) fn ordering(ev: &mut Evaluator, method: Method, operands: &[Place; 2]) -> Flow {
    let ([less, equal, greater], emit) = (compare(ev, method, operands)?, &mut ev.cx.emit);
    let signs = [greater, less].map(|holds| emit.cast(holds, Type::I32));
    let ordering = Value::new(Kind::Adt(Adt::ordering(), 0), [emit.op(Op::Sub, &signs).into()]);
    if method == Method::Ord {
        return Ok(ordering);
    }
    let is_at_most = emit.op(Op::Or, &[less, equal]);
    let is_ordered = emit.op(Op::Or, &[is_at_most, greater]);
    select(
        emit,
        is_ordered,
        &Value::new(Kind::Adt(Adt::option(), 1), [ordering]),
        &Value::new(Kind::Adt(Adt::option(), 0), []),
    )
}

fn of_numbers(emit: &mut Emitter, a: ir::Value, b: ir::Value) -> Outcome {
    [Op::Lt, Op::Eq, Op::Gt].map(|op| emit.arithmetic(op, a, b))
}

fn by_function(
    ev: &mut Evaluator,
    method: Method,
    define: Define,
    operands: &[Place; 2],
) -> Flow<Outcome> {
    let arguments =
        operands.iter().map(|own| place::borrow(&mut ev.cx, own)).collect::<Flow<_>>()?;
    let (mut result, cx) = (call::call_function(ev, define, arguments)?, &mut ev.cx);
    let mut is_ordered = cx.emit.constant(true);
    match method {
        Method::PartialEq => return place::scalar(cx, result).map(|equal| [equal; 3]),
        Method::PartialOrd => {
            let (option, some) = (Place::Value(result), Kind::Adt(Adt::option(), 1));
            is_ordered = place::is_variant(cx, &option, &some)?;
            if cx.emit.known_bool(is_ordered) == Some(false) {
                return Ok([is_ordered; 3]);
            }
            result =
                place::part(cx, &option, &some, 0).and_then(|own| place::snapshot(cx, &own))?;
        }
        _ => {}
    }
    let (sign, zero) = (inputs::scalars(cx, &result)?[0], cx.emit.constant(0));
    Ok(of_numbers(&mut cx.emit, sign, zero).map(|holds| cx.emit.all([is_ordered, holds])))
}

fn compare(ev: &mut Evaluator, method: Method, operands: &[Place; 2]) -> Flow<Outcome> {
    let operands = &[places::peeled(ev, &operands[0])?, places::peeled(ev, &operands[1])?];
    let [a, b] = operands;
    let adt = match place::kind(&mut ev.cx, a) {
        Some(Kind::Adt(adt, _)) => adt,
        Some(_) => return of_sequences(ev, method, operands),
        None => return of_scalars(ev, operands),
    };
    let is_alike = place::kind(&mut ev.cx, b)
        .is_some_and(|kind| kind.adt().is_some_and(|other| other.id == adt.id));
    if let Some(define) = method::find(ev, method, a).filter(|_| is_alike) {
        return by_function(ev, method, define, operands);
    }
    match adt.kind {
        AdtKind::Fieldless(_) if is_alike && adt.variants.is_empty() => {
            ev.unmarked_enums.note_comparison(&adt, method != Method::PartialEq, ev.cx.emit.location);
            of_scalars(ev, operands)
        }
        _ if !is_alike || !method::is_structural(ev, method, &adt) => ev.cx.emit.unsupported(&format!(
            "tell what the `{method:?}` of `{}` does. If it is derived, put `#[restrict]` on the type, above `#[derive]`; if not, put it on the `impl`",
            adt.name,
        )),
        AdtKind::Fieldless(_) => of_scalars(ev, operands),
        AdtKind::Enum => of_enums(ev, method, adt, operands),
        _ => {
            let count = place::snapshot(&mut ev.cx, a)?.cases().map(|own| own.fields.len()).sum();
            of_fields(ev, method, &Kind::Adt(adt, 0), count, operands)
        }
    }
}

/// Of numbers, or of the discriminants of fieldless enums.
fn of_scalars(ev: &mut Evaluator, [a, b]: &[Place; 2]) -> Flow<Outcome> {
    let cx = &mut ev.cx;
    let mut scalar =
        |own| place::snapshot(cx, own).and_then(|own| inputs::scalars(cx, &own)).map(|own| own[0]);
    let (a, b) = (scalar(a)?, scalar(b)?);
    Ok(of_numbers(&mut cx.emit, a, b))
}

fn packed(outcome: Outcome) -> Value {
    Value::tuple(outcome.map(Value::Scalar))
}

fn unpacked(ev: &mut Evaluator, outcome: &Value) -> Flow<Outcome> {
    inputs::scalars(&mut ev.cx, outcome)?.try_into().map_err(|_| Stop::Diverged)
}

/// The outcome of the first of `pairs` that is not equal, or else `last`.
fn lexicographic(
    ev: &mut Evaluator,
    method: Method,
    pairs: &[[Place; 2]],
    last: Outcome,
) -> Flow<Outcome> {
    let Some((first, others)) = pairs.split_first() else { return Ok(last) };
    let [less, equal, greater] = compare(ev, method, first)?;
    // The user's function for a later part runs only if it is needed.
    let (body, later) = control::nested(ev, |ev| lexicographic(ev, method, others, last))?;
    let (emit, later) = (&mut ev.cx.emit, later.ok_or(Stop::Diverged));
    if let Ok([later_less, later_equal, later_greater]) = later
        && body.iter().all(|statement| matches!(statement, ir::Statement::Let(..)))
    {
        emit.push_all(body);
        let [later_less, equal, later_greater] =
            [later_less, later_equal, later_greater].map(|holds| emit.all([equal, holds]));
        return Ok([
            emit.op(Op::Or, &[less, later_less]),
            equal,
            emit.op(Op::Or, &[greater, later_greater]),
        ]);
    }
    let go_on = |ev: &mut Evaluator| {
        ev.cx.emit.push_all(body);
        later.map(packed)
    };
    let outcome = control::branch(ev, equal, go_on, |_| Ok(packed([less, equal, greater])))?;
    unpacked(ev, &outcome)
}

fn of_fields(
    ev: &mut Evaluator,
    method: Method,
    kind: &Kind,
    count: usize,
    [a, b]: &[Place; 2],
) -> Flow<Outcome> {
    let cx = &mut ev.cx;
    let pairs = (0..count)
        .map(|k| Ok([place::part(cx, a, kind, k)?, place::part(cx, b, kind, k)?]))
        .collect::<Flow<Vec<_>>>()?;
    let equal = [false, true, false].map(|holds| cx.emit.constant(holds));
    lexicographic(ev, method, &pairs, equal)
}

fn of_enums(ev: &mut Evaluator, method: Method, adt: Adt, operands: &[Place; 2]) -> Flow<Outcome> {
    // Their places in the order of the discriminants.
    let rank =
        |own: i64| adt.variants.iter().filter(|other| other.discriminant < own).count() as u32;
    let (mut ranks, mut are_both) = ([ev.cx.emit.constant(0u32); 2], Vec::new());
    for (position, variant) in adt.variants.iter().enumerate() {
        let (own, mut tests) = (ev.cx.emit.constant(rank(variant.discriminant)), Vec::new());
        for (operand, rank) in operands.iter().zip(&mut ranks) {
            let is_it =
                *tests.push_mut(place::is_variant(&mut ev.cx, operand, &Kind::Adt(adt, position))?);
            *rank = ev.cx.emit.op(Op::Select, &[is_it, own, *rank]);
        }
        are_both.push(ev.cx.emit.all(tests));
    }
    let mut outcome = packed(of_numbers(&mut ev.cx.emit, ranks[0], ranks[1]));
    for (position, variant) in
        adt.variants.iter().enumerate().filter(|(_, own)| !own.fields.is_empty())
    {
        let fields = |ev: &mut Evaluator| {
            of_fields(ev, method, &Kind::Adt(adt, position), variant.fields.len(), operands)
                .map(packed)
        };
        outcome = control::branch(ev, are_both[position], fields, |_| Ok(outcome.clone()))?;
    }
    unpacked(ev, &outcome)
}

fn of_sequences(ev: &mut Evaluator, method: Method, operands: &[Place; 2]) -> Flow<Outcome> {
    let cx = &mut ev.cx;
    let lengths = [sequence::length(cx, &operands[0])?, sequence::length(cx, &operands[1])?];
    if !lengths.iter().all(|&length| {
        cx.emit.known_size(length).is_some_and(|length| length <= Ty::MAX_UNPACKED_SCALARS)
    }) {
        let define = method::require(
            ev,
            Selector::of(method, TypeId::of::<Sequence>()),
            "a comparison of slices",
        )?;
        return by_function(ev, method, define, operands);
    }
    let pairs = sequence::elements(cx, &operands[0])?
        .into_iter()
        .zip(sequence::elements(cx, &operands[1])?);
    let by_length = of_numbers(&mut cx.emit, lengths[0], lengths[1]);
    lexicographic(ev, method, &pairs.map(<[_; 2]>::from).collect::<Vec<_>>(), by_length)
}
