//! One case for each kind of expression.

use super::{Evaluator, branch, call, jump, message, operator, pattern, places};
use crate::{
    front::{
        Adt, AdtKind, Constant, Fact, Ty, Variant,
        lower::{
            Flow, control, inputs,
            place::{self, Place},
            sequence,
            value::{Aggregate, Callable, Kind, Value},
            view,
        },
        syntax::{Expr, Statement},
    },
    ir::{self, Type},
    stack,
};
use places::Access;

pub(super) fn value(ev: &mut Evaluator, expression: &'static Expr) -> Flow {
    ev.cx.emit.charge(1)?;
    stack::ensure(|| evaluate(ev, expression))
}

pub(super) fn values(ev: &mut Evaluator, expressions: &'static [Expr]) -> Flow<Vec<Value>> {
    expressions.iter().map(|expression| value(ev, expression)).collect()
}

pub(super) fn scalar(ev: &mut Evaluator, expression: &'static Expr) -> Flow<ir::Value> {
    value(ev, expression).and_then(|value| place::scalar(&mut ev.cx, value))
}

fn evaluate(ev: &mut Evaluator, expression: &'static Expr) -> Flow {
    match *expression {
        Expr::Bool(value) => Ok(ev.cx.emit.constant(value).into()),
        Expr::Text(bytes) => Ok(Value::new(Kind::Text(bytes), []).shared()),
        Expr::Number(literal, ty) => {
            ev.cx.emit.literal(literal, scalar_type(ev, ty)).map(Value::Scalar)
        }
        Expr::Item(name, fact) => item(ev, name, fact),
        Expr::Local(_) | Expr::Capture(_) | Expr::Field(..) | Expr::Index(_) | Expr::Deref(_) => {
            places::place(ev, expression, Access::Read)
                .and_then(|own| place::read(&mut ev.cx, &own))
        }
        Expr::Unary(op, operand, callee) => operator::unary(ev, op, operand, callee),
        Expr::Binary(binary) => operator::binary(ev, binary),
        Expr::CompoundAssign(binary, order) => operator::compound_assign(ev, binary, order),
        Expr::Assign(target, source) => {
            value(ev, source).and_then(|source| assign(ev, target, &source)).map(|()| Value::unit())
        }
        Expr::And(first, second) => scalar(ev, first).and_then(|first| {
            control::branch(
                ev,
                first,
                |ev| value(ev, second),
                |ev| Ok(ev.cx.emit.constant(false).into()),
            )
        }),
        Expr::Or(first, second) => scalar(ev, first).and_then(|first| {
            control::branch(
                ev,
                first,
                |ev| Ok(ev.cx.emit.constant(true).into()),
                |ev| value(ev, second),
            )
        }),
        Expr::Cast(operand, ty) => {
            let operand =
                value(ev, operand).and_then(|operand| inputs::scalars(&mut ev.cx, &operand))?;
            Ok(ev.cx.emit.cast(operand[0], scalar_type(ev, ty)).into())
        }
        Expr::Try(operand, conversion) => jump::question_mark(ev, operand, conversion),
        Expr::Borrow(own) => {
            places::place(ev, own, Access::Read).and_then(|own| place::borrow(&mut ev.cx, &own))
        }
        Expr::BorrowMut(own) => places::place(ev, own, Access::Write)
            .and_then(|own| place::borrow_mut(&mut ev.cx, &own)),
        Expr::Tuple(fields) => values(ev, fields).map(Value::tuple),
        Expr::Array(elements) => {
            values(ev, elements).and_then(|elements| sequence::array(&mut ev.cx, elements))
        }
        Expr::Repeat(element, length) => {
            let Fact::Length(length) = *ev.fact(length) else {
                unreachable!("an array has a length")
            };
            value(ev, element).and_then(|element| sequence::repeated(&mut ev.cx, &element, length))
        }
        Expr::Construct { written, fields, base, adt } => construct(ev, written, fields, base, adt),
        Expr::Range { start, end, inclusive } => {
            let adt = Adt::range(start.is_some(), end.is_some(), inclusive);
            let mut fields =
                start.into_iter().chain(end).map(|end| value(ev, end)).collect::<Flow<Vec<_>>>()?;
            fields.resize(adt.variants[0].fields.len(), ev.cx.emit.constant(false).into());
            Ok(Value::new(Kind::Adt(adt, 0), fields))
        }
        Expr::Call { callee, has_receiver, arguments, position } => {
            call::call(ev, callee, has_receiver, arguments, position)
        }
        Expr::Apply(callee, arguments) => call::call_value(ev, callee, arguments),
        Expr::Closure(closure) => call::closure(ev, closure),
        Expr::Block(statements, tail) => {
            statements.iter().try_for_each(|own| statement(ev, own))?;
            value(ev, tail)
        }
        Expr::Labelled(number, body) => jump::labelled(ev, number, |ev| value(ev, body)),
        Expr::If(condition, then, otherwise) => branch::conditional(ev, condition, then, otherwise),
        Expr::Matches(..) => unreachable!("`let` is a part of a condition"),
        Expr::Match(subject, arms) => branch::selection(ev, subject, arms),
        Expr::Loop(number, body) => jump::endless_loop(ev, number, body),
        Expr::For(each) => jump::for_loop(ev, each),
        Expr::Break(number, result) => {
            value(ev, result).and_then(|result| jump::leave(ev, number, &result))
        }
        Expr::Continue(number) => jump::next_iteration(ev, number),
        Expr::Return(result) => {
            value(ev, result).and_then(|result| jump::leave(ev, jump::BODY, &result))
        }
        Expr::TileStatic { key, name, element, extent } => {
            tile_static(ev, key, name, element, extent)
        }
        Expr::Message { stream, message, arguments, position } => {
            message::message(ev, stream, message, arguments, position)
        }
    }
}

fn scalar_type(ev: &Evaluator, fact: usize) -> Type {
    let Fact::Type(Ty::Scalar(scalar)) = *ev.fact(fact) else {
        unreachable!("a number has a type")
    };
    ev.cx.emit.scalar_type(scalar)
}

fn statement(ev: &mut Evaluator, statement: &'static Statement) -> Flow<()> {
    match statement {
        Statement::Let(own, Some(source)) => pattern::declare(ev, own, source),
        Statement::Let(own, None) => {
            pattern::declare_later(ev, own);
            Ok(())
        }
        Statement::Expr(expression) => value(ev, expression).map(drop),
    }
}

fn assign(ev: &mut Evaluator, target: &'static Expr, source: &Value) -> Flow<()> {
    // The macro writes `_` as an empty tuple, and an array as a tuple too.
    let Expr::Tuple(targets) = *target else {
        return places::place(ev, target, Access::Write)
            .and_then(|own| place::write(&mut ev.cx, &own, source));
    };
    targets.iter().enumerate().try_for_each(|(position, target)| {
        let part = pattern::nth(ev, &Place::Value(source.clone()), position)?;
        place::read(&mut ev.cx, &part).and_then(|part| assign(ev, target, &part))
    })
}

/// What the path `name` stands for.
pub(super) fn item(ev: &mut Evaluator, name: &str, fact: usize) -> Flow {
    match ev.fact(fact) {
        &Fact::Function(define) => Ok(Value::new(Kind::Callable(Callable::Function(define)), [])),
        &Fact::Adt(adt) => variant(ev, adt, name, Vec::new()),
        Fact::Constant(own) => constant(ev, name, &own.clone()),
        _ => unreachable!("a path has a value"),
    }
}

pub(super) fn constant(ev: &mut Evaluator, name: &str, constant: &Constant) -> Flow {
    match constant {
        Constant::Data(ty, flat) => inputs::constant(&mut ev.cx, name, ty, flat),
        Constant::Variant(adt, discriminant, own) => {
            ev.unmarked_enums.note_variant(adt, *discriminant, own);
            Ok(Value::new(Kind::Adt(*adt, 0), [ev.cx.emit.constant(*discriminant as i32).into()]))
        }
        Constant::Opaque(ty) => {
            ev.cx.emit.unsupported(&format!("use `{name}`, a `{ty}`: each struct and enum in it needs `#[restrict]`, and a slice cannot hold references"))
        }
    }
}

/// The struct, or the variant that `path` names, with these fields in the order of their declaration.
fn variant(ev: &mut Evaluator, adt: Adt, path: &str, fields: Vec<Value>) -> Flow {
    ev.cx.impls.learn(&adt);
    let position = position(ev, &adt, path)?;
    Ok(match adt.kind {
        AdtKind::Fieldless(ty) => {
            let discriminant = ev.cx.emit.integer(ty, adt.variants[position].discriminant.into());
            Value::new(Kind::Adt(adt, 0), [discriminant.into()])
        }
        _ => Value::new(Kind::Adt(adt, position), fields),
    })
}

/// The position of the variant that `path` names, or 0 for a struct.
pub(super) fn position(ev: &Evaluator, adt: &Adt, path: &str) -> Flow<usize> {
    let refusal = match (adt.kind, adt.variant_named(path)) {
        (AdtKind::Enum | AdtKind::Fieldless(_), Some(position)) => return Ok(position),
        (AdtKind::Enum | AdtKind::Fieldless(_), None) if !adt.variants.is_empty() => {
            format!("name a variant of `{}` as `{path}`; use its own name", adt.name)
        }
        (AdtKind::Unmarked { is_enum: true } | AdtKind::Fieldless(_), _) => {
            format!("use `{path}` until `{}` has `#[restrict]`", adt.name)
        }
        _ => return Ok(0),
    };
    ev.cx.emit.unsupported(&refusal)
}

fn construct(
    ev: &mut Evaluator,
    written: &'static Variant,
    fields: &'static [(&'static str, Expr)],
    base: Option<&'static Expr>,
    fact: usize,
) -> Flow {
    let Fact::Adt(mut adt) = *ev.fact(fact) else { unreachable!("a literal has a type") };
    let given = fields
        .iter()
        .map(|(name, field)| Ok((*name, value(ev, field)?)))
        .collect::<Flow<Vec<_>>>()?;
    let mut parts = Vec::new();
    if let Some(Value::Aggregate(Aggregate { kind: Kind::Adt(own, _), fields })) =
        base.map(|base| value(ev, base)).transpose()?
    {
        (adt, parts) = (own, fields.to_vec());
    } else if let AdtKind::Unmarked { is_enum } = adt.kind {
        adt.variants = std::slice::from_ref(written);
        if !is_enum && names_type(&adt, written.name) {
            adt.kind = AdtKind::Struct;
        }
    }
    let position = position(ev, &adt, written.name)?;
    parts.resize(parts.len().max(given.len()), Value::unit());
    for (name, field) in given {
        parts[adt.field_named(position, name).expect("rustc has checked the fields")] = field;
    }
    variant(ev, adt, written.name, parts)
}

/// Whether `name` is that of the type itself, rather than of a variant or an alias.
pub(super) fn names_type(adt: &Adt, name: &str) -> bool {
    name == "Self"
        || adt.name.split('<').next().and_then(|path| path.rsplit("::").next()) == Some(name)
}

fn tile_static(
    ev: &mut Evaluator,
    key: &'static str,
    name: &str,
    element: usize,
    extent: usize,
) -> Flow {
    let (Fact::Type(element), Fact::Constant(Constant::Data(_, extent))) =
        (ev.fact(element), ev.fact(extent))
    else {
        unreachable!("tile memory has a type and an extent")
    };
    let (element, key) = (element.clone(), (key, element.name(), extent.clone()));
    if let Some(memory) = ev.tile_memories.get(&key) {
        return Ok(memory.clone());
    }
    let memory = view::tile(&mut ev.cx.emit, name, element, &key.2)?;
    Ok(ev.tile_memories.entry(key).or_insert(memory).clone())
}
