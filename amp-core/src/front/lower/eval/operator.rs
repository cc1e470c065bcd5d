//! Operators.

use super::{
    Evaluator,
    call::{self, Arguments},
    compare, expression, method,
    places::{self, Access},
};
use crate::{
    front::{
        AdtKind, Define, Fact,
        lower::{
            Flow, inputs,
            place::{self, Place},
            value::{Aggregate, Kind, Value},
        },
        syntax::{Binary, Expr},
    },
    ir::{self, Op},
};

/// The user's function for the operator with the fact `callee`.
fn implementation(ev: &mut Evaluator, callee: usize, operands: &[Place]) -> Flow<Option<Define>> {
    match *ev.fact(callee) {
        Fact::Function(define) => Ok(Some(define)),
        Fact::Method(selector) => method::find_operator(ev, selector, operands),
        _ => Ok(None),
    }
}

pub(super) fn unary(ev: &mut Evaluator, op: Op, operand: &'static Expr, callee: usize) -> Flow {
    let operand = expression::value(ev, operand)?;
    match implementation(ev, callee, &[Place::Value(operand.clone())])? {
        Some(define) => call::call_function(ev, define, vec![operand]),
        None => built_in(ev, op, &[operand]),
    }
}

pub(super) fn binary(ev: &mut Evaluator, binary: &'static Binary) -> Flow {
    let mut operand = |own| match binary.op.is_comparison() {
        true => {
            places::place(ev, own, Access::Read).and_then(|own| place::snapshot(&mut ev.cx, &own))
        }
        false => expression::value(ev, own),
    };
    let operands = [operand(&binary.left)?, operand(&binary.right)?];
    ev.pass(binary.position);
    if let [Value::Scalar(a), Value::Scalar(b)] = operands {
        return Ok(ev.cx.emit.arithmetic(binary.op, a, b).into());
    }
    let places = operands.clone().map(Place::Value);
    match implementation(ev, binary.callee, &places)? {
        define if binary.op.is_comparison() => {
            compare::operator(ev, binary.op, define, &places).map(Value::Scalar)
        }
        Some(define) => call::call_function(ev, define, operands.into()),
        None => built_in(ev, binary.op, &operands),
    }
}

pub(super) fn compound_assign(
    ev: &mut Evaluator,
    binary: &'static Binary,
    order: Option<usize>,
) -> Flow {
    let (right, left) = match order.map(|fact| ev.fact(fact)) {
        Some(Fact::Order(false)) => {
            let left = places::place(ev, &binary.left, Access::Write)?;
            (expression::value(ev, &binary.right)?, left)
        }
        _ => {
            (expression::value(ev, &binary.right)?, places::place(ev, &binary.left, Access::Write)?)
        }
    };
    ev.pass(binary.position);
    if let Some(define) =
        implementation(ev, binary.callee, &[left.clone(), Place::Value(right.clone())])?
    {
        let mut arguments = Arguments::default();
        arguments.lend(ev, left)?;
        arguments.push(right);
        return arguments.pass_to(ev, |ev, values| call::call_function(ev, define, values));
    }
    let old = place::snapshot(&mut ev.cx, &left)?;
    let operands = [old, right];
    // The types of a library have only the plain operators.
    let plain = match *ev.fact(binary.callee) {
        Fact::Method(own) if !matches!(operands[0], Value::Scalar(_)) => method::find_in_library(
            ev,
            own.method.without_assignment(),
            &operands.clone().map(Place::Value),
        )?,
        _ => None,
    };
    let new = match plain {
        Some(define) => call::call_function(ev, define, operands.into())?,
        None => built_in(ev, binary.op, &operands)?,
    };
    place::write(&mut ev.cx, &left, &new).map(|()| Value::unit())
}

/// An operator on numbers, or on each component of vectors. A number stands for a vector of copies.
pub(super) fn built_in(ev: &mut Evaluator, op: Op, operands: &[Value]) -> Flow {
    let (cx, mut shape, mut parts) = (&mut ev.cx, None, Vec::new());
    for operand in operands {
        let own = place::peeled(cx, operand).and_then(|own| place::snapshot(cx, &own))?;
        match own.kind().and_then(Kind::adt) {
            Some(adt) if let AdtKind::Vector { floors_remainder } = adt.kind => {
                shape.get_or_insert((own.clone(), floors_remainder));
            }
            Some(adt) => return method::unmarked(&cx.emit, adt.name, "this operator"),
            None => {}
        }
        parts.push(inputs::scalars(cx, &own)?);
    }
    let floors = op == Op::Rem && shape.as_ref().is_some_and(|(_, floors)| *floors);
    let mut position = 0;
    let mut next = || {
        let own = Vec::from_iter(parts.iter().map(|own| own[position % own.len()]));
        position += 1;
        match own[..] {
            [a, b] if floors => {
                let quotient = cx.emit.op(Op::Div, &[a, b]);
                let whole = cx.emit.op(Op::Floor, &[quotient]);
                let multiple = cx.emit.op(Op::Mul, &[whole, b]);
                cx.emit.op(Op::Sub, &[a, multiple])
            }
            [a, b] => cx.emit.arithmetic(op, a, b),
            _ => cx.emit.op(op, &own),
        }
    };
    Ok(match shape {
        Some((shape, _)) => with_scalars(&shape, &mut next),
        None => next().into(),
    })
}

/// A value of the shape of `like`, whose scalars `next` makes.
fn with_scalars(like: &Value, next: &mut dyn FnMut() -> ir::Value) -> Value {
    match like {
        Value::Aggregate(Aggregate { kind, fields }) => Value::new(
            kind.clone(),
            fields.iter().map(|field| with_scalars(field, next)).collect::<Vec<_>>(),
        ),
        _ => next().into(),
    }
}
