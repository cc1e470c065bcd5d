//! Patterns: testing them, and binding their variables once they match.

use super::{
    Evaluator, expression,
    places::{self, Access},
};
use crate::{
    front::{
        AdtKind, Fact,
        lower::{
            Flow, Stop, control, inputs,
            place::{self, Place},
            select, sequence,
            value::{Aggregate, Callable, Kind, Ownership, Value},
        },
        syntax::{Binding, BindingMode, Expr, Pattern},
    },
    ir::{self, Op},
};

/// Each variable that `pattern` declares.
fn bindings(pattern: &'static Pattern) -> Vec<&'static Binding> {
    let all =
        |parts: &mut dyn Iterator<Item = &'static Pattern>| parts.flat_map(bindings).collect();
    match pattern {
        Pattern::Binding(own, inner) => [own].into_iter().chain(bindings(inner)).collect(),
        Pattern::Reference(inner) | Pattern::Constructor(_, inner) => bindings(inner),
        Pattern::Sequence(front, back) => all(&mut front
            .iter()
            .chain(back.iter().flat_map(|&(rest, back)| [rest].into_iter().chain(back)))),
        Pattern::Fields(fields) => all(&mut fields.iter().map(|(_, field)| field)),
        Pattern::Or(options) => bindings(&options[0]),
        _ => Vec::new(),
    }
}

/// What `patterns` are matched against. An element of a view is read once, and at once.
pub(super) fn subject(
    ev: &mut Evaluator,
    source: &'static Expr,
    patterns: impl IntoIterator<Item = &'static Pattern>,
) -> Flow<Place> {
    let lends = patterns.into_iter().flat_map(bindings).any(|own| own.mode == BindingMode::Mutable);
    match places::place(ev, source, if lends { Access::Write } else { Access::Read })? {
        Place::Value(value) => Ok(Place::Value(value.weakened(Ownership::Frozen))),
        own if own.is_in_view() || (!lends && matches!(own, Place::Memory(_))) => {
            place::snapshot(&mut ev.cx, &own).map(Place::Value)
        }
        own => Ok(own),
    }
}

/// `let pattern = source;`
pub(super) fn declare(
    ev: &mut Evaluator,
    pattern: &'static Pattern,
    source: &'static Expr,
) -> Flow<()> {
    match pattern {
        Pattern::Binding(own, Pattern::Wild) if own.mode == BindingMode::Move => {
            expression::value(ev, source).and_then(|value| define(ev, own, &value))
        }
        _ => subject(ev, source, [pattern]).and_then(|subject| bind(ev, pattern, &subject)),
    }
}

/// `let pattern;`
pub(super) fn declare_later(ev: &mut Evaluator, pattern: &'static Pattern) {
    for Binding { local, name, .. } in bindings(pattern) {
        let slot = ev.cx.locals.declare(&mut ev.cx.emit, name);
        ev.frame().locals[*local] = Some(Place::Local(slot, Vec::new()));
    }
}

/// Binds a parameter or a loop's item.
pub(super) fn bind_value(ev: &mut Evaluator, pattern: &'static Pattern, value: &Value) -> Flow<()> {
    match pattern {
        Pattern::Binding(own, Pattern::Wild) if own.mode == BindingMode::Move => {
            define(ev, own, value)
        }
        _ => bind(ev, pattern, &Place::Value(value.weakened(Ownership::Frozen))),
    }
}

fn define(ev: &mut Evaluator, binding: &Binding, value: &Value) -> Flow<()> {
    // Such a closure may be called as an `FnMut` through a variable of the library that is not `mut`.
    let has_state = |kind: &Kind| matches!(kind, Kind::Callable(Callable::Closure(own, _)) if own.is_move && own.uses.iter().any(|&(_, is_mut)| is_mut));
    let own = match binding.is_mut || value.contains(false, &has_state) {
        true => place::allocate(&mut ev.cx, value, binding.name)?,
        false => Place::Value(place::name(&mut ev.cx, value, binding.name)),
    };
    ev.frame().locals[binding.local] = Some(own);
    Ok(())
}

/// Binds the variables of `pattern`, which `subject` is known to match.
pub(super) fn bind(ev: &mut Evaluator, pattern: &'static Pattern, subject: &Place) -> Flow<()> {
    let values = bound_values(ev, pattern, subject, BindingMode::Move)?;
    values.into_iter().try_for_each(|(binding, value)| define(ev, binding, &value))
}

/// `mode` is how the variables bind, after the references that the pattern has looked through.
fn bound_values(
    ev: &mut Evaluator,
    pattern: &'static Pattern,
    subject: &Place,
    mode: BindingMode,
) -> Flow<Vec<(&'static Binding, Value)>> {
    let own = bindings(pattern);
    match pattern {
        _ if own.is_empty() => Ok(Vec::new()),
        Pattern::Binding(binding, inner) => {
            let mut values = bound_values(ev, inner, subject, mode)?;
            // Before edition 2024, `mut` made a variable bind by value.
            let mode = if binding.is_mut || binding.mode != BindingMode::Move {
                binding.mode
            } else {
                mode
            };
            values.push((binding, place::take(&mut ev.cx, subject, mode)?));
            Ok(values)
        }
        Pattern::Reference(inner) => {
            let target = place::dereference(&mut ev.cx, subject)?;
            bound_values(ev, inner, &target, BindingMode::Move)
        }
        Pattern::Or(options) => {
            let values = first_alternative(ev, options, subject, mode, &own)?;
            Ok(own
                .into_iter()
                .zip(values.cases().flat_map(|all| all.fields.iter().cloned()))
                .collect())
        }
        _ => {
            let (subject, mode) = place::referent(&mut ev.cx, subject, mode)?;
            let mut values = Vec::new();
            for (pattern, part) in parts(ev, pattern, &subject, &|part| !bindings(part).is_empty())?
            {
                values.extend(bound_values(ev, pattern, &part, mode)?);
            }
            Ok(values)
        }
    }
}

/// A tuple of what the first of `options` that matches gives each of `variables`.
fn first_alternative(
    ev: &mut Evaluator,
    options: &'static [Pattern],
    subject: &Place,
    mode: BindingMode,
    variables: &[&Binding],
) -> Flow {
    let (first, others) = options.split_first().ok_or(Stop::Diverged)?;
    let take = |ev: &mut Evaluator| {
        let mut values = bound_values(ev, first, subject, mode)?;
        values.sort_by_key(|(own, _)| variables.iter().position(|other| other.local == own.local));
        Ok(Value::tuple(values.into_iter().map(|(_, value)| value)))
    };
    let matches =
        if others.is_empty() { ev.cx.emit.constant(true) } else { test(ev, first, subject)? };
    control::branch(ev, matches, take, |ev| first_alternative(ev, others, subject, mode, variables))
}

/// The element of an array, or the field of a tuple.
pub(super) fn nth(ev: &mut Evaluator, whole: &Place, position: usize) -> Flow<Place> {
    match place::field(&mut ev.cx, whole, &position.to_string())? {
        Some(field) => Ok(field),
        None => {
            let index = ev.cx.emit.constant(position as u32);
            sequence::element(&mut ev.cx, whole, index, None)
        }
    }
}

/// Each pattern inside `pattern` that `is_wanted`, with the part of `subject` that it takes.
fn parts(
    ev: &mut Evaluator,
    pattern: &'static Pattern,
    subject: &Place,
    is_wanted: &dyn Fn(&'static Pattern) -> bool,
) -> Flow<Vec<(&'static Pattern, Place)>> {
    let kind = place::kind(&mut ev.cx, subject).ok_or(Stop::Diverged)?;
    let Kind::Adt(adt, _) = kind else { return slice_parts(ev, pattern, subject, is_wanted) };
    let (variant, inner) = match pattern {
        Pattern::Constructor(name, inner) => (expression::position(ev, &adt, name)?, *inner),
        other => (0, other),
    };
    let named: Vec<(String, _)> = match inner {
        Pattern::Fields(fields) => {
            fields.iter().map(|(name, field)| (name.to_string(), field)).collect()
        }
        Pattern::Sequence(front, back) => {
            let back = back.map_or(&[][..], |(_, back)| back);
            let count = match adt.variants.get(variant) {
                Some(own) => own.fields.len(),
                None if back.is_empty() => 0,
                None => {
                    place::snapshot(&mut ev.cx, subject)?.cases().map(|own| own.fields.len()).sum()
                }
            };
            let positions = (0..front.len()).chain(count - back.len()..);
            positions.map(|position| position.to_string()).zip(front.iter().chain(back)).collect()
        }
        _ => Vec::new(),
    };
    let each = |(name, own): (String, _)| match adt.field_named(variant, &name) {
        Some(position) => {
            Ok((own, place::part(&mut ev.cx, subject, &Kind::Adt(adt, variant), position)?))
        }
        None => select::mismatch(&ev.cx.emit, &kind),
    };
    named.into_iter().filter(|(_, own)| is_wanted(own)).map(each).collect()
}

fn slice_parts(
    ev: &mut Evaluator,
    pattern: &'static Pattern,
    subject: &Place,
    is_wanted: &dyn Fn(&'static Pattern) -> bool,
) -> Flow<Vec<(&'static Pattern, Place)>> {
    let Pattern::Sequence(front, back) = pattern else { return Ok(Vec::new()) };
    let (cx, (rest, back)) = (&mut ev.cx, back.unwrap_or((&Pattern::Wild, &[])));
    let (length, mut parts) = (sequence::length(cx, subject)?, Vec::new());
    let from_end = (1..=back.len())
        .rev()
        .map(|distance| cx.emit.with(Op::Sub, length, distance as i128))
        .collect::<Vec<_>>();
    let indices =
        Vec::from_iter((0..front.len()).map(|position| cx.emit.usize(position)).chain(from_end));
    for (own, index) in front.iter().chain(back).zip(indices).filter(|(own, _)| is_wanted(own)) {
        parts.push((own, sequence::element(cx, subject, index, None)?));
    }
    if is_wanted(rest) {
        let (start, count) = (
            cx.emit.usize(front.len()),
            cx.emit.with(Op::Sub, length, (front.len() + back.len()) as i128),
        );
        parts.push((rest, sequence::subslice(cx, subject, start, count)?));
    }
    Ok(parts)
}

fn is_refutable(pattern: &'static Pattern) -> bool {
    match pattern {
        Pattern::Wild => false,
        Pattern::Binding(_, inner) => is_refutable(inner),
        _ => true,
    }
}

/// Whether `subject` matches `pattern`.
pub(super) fn test(
    ev: &mut Evaluator,
    pattern: &'static Pattern,
    subject: &Place,
) -> Flow<ir::Value> {
    ev.cx.emit.charge(1)?;
    if !is_refutable(pattern) {
        return Ok(ev.cx.emit.constant(true));
    }
    let subject = &places::peeled(ev, subject)?;
    match pattern {
        Pattern::Binding(_, inner) | Pattern::Reference(inner) => test(ev, inner, subject),
        Pattern::Or(options) => {
            options.iter().try_fold(ev.cx.emit.constant(false), |any, option| {
                test(ev, option, subject).map(|matches| ev.cx.emit.op(Op::Or, &[any, matches]))
            })
        }
        Pattern::Range { start, end, inclusive } => {
            let above = compare(ev, Op::Ge, subject, start)?;
            let below = compare(ev, if *inclusive { Op::Le } else { Op::Lt }, subject, end)?;
            Ok(ev.cx.emit.all([above, below]))
        }
        Pattern::Bool(_) | Pattern::Number(_) => compare(ev, Op::Eq, subject, pattern),
        Pattern::Item(name, fact) if matches!(ev.fact(*fact), Fact::Adt(_)) => {
            is_constructed_by(ev, subject, name)
        }
        Pattern::Item(name, fact) => {
            expression::item(ev, name, *fact).and_then(|own| is_constant(ev, subject, &own))
        }
        _ => {
            let has_shape = match pattern {
                Pattern::Constructor(name, _) => is_constructed_by(ev, subject, name)?,
                Pattern::Sequence(front, back) if sequence::is_sequence(&mut ev.cx, subject) => {
                    let named = front.len() + back.map_or(0, |(_, back)| back.len());
                    let length = sequence::length(&mut ev.cx, subject)?;
                    ev.cx.emit.with(
                        if back.is_some() { Op::Ge } else { Op::Eq },
                        length,
                        named as i128,
                    )
                }
                _ => ev.cx.emit.constant(true),
            };
            control::and_then(ev, has_shape, |ev| {
                let tests = parts(ev, pattern, subject, &is_refutable)?
                    .into_iter()
                    .map(|(own, part)| test(ev, own, &part));
                tests.collect::<Flow<Vec<_>>>().map(|tests| ev.cx.emit.all(tests))
            })
        }
    }
}

/// Whether `subject` is the struct or the variant `name`.
fn is_constructed_by(ev: &mut Evaluator, subject: &Place, name: &str) -> Flow<ir::Value> {
    let Some(kind @ Kind::Adt(adt, _)) = place::kind(&mut ev.cx, subject) else {
        return Err(Stop::Diverged);
    };
    let position = expression::position(ev, &adt, name)?;
    match adt.kind {
        AdtKind::Enum => place::is_variant(&mut ev.cx, subject, &Kind::Adt(adt, position)),
        AdtKind::Fieldless(_) => {
            let own = place::snapshot(&mut ev.cx, subject)
                .and_then(|own| inputs::scalars(&mut ev.cx, &own))?;
            Ok(ev.cx.emit.with(Op::Eq, own[0], adt.variants[position].discriminant.into()))
        }
        AdtKind::Unmarked { .. }
            if name != adt.variants[0].name && !expression::names_type(&adt, name) =>
        {
            select::mismatch(&ev.cx.emit, &kind)
        }
        _ => Ok(ev.cx.emit.constant(true)),
    }
}

fn compare(ev: &mut Evaluator, op: Op, subject: &Place, bound: &Pattern) -> Flow<ir::Value> {
    let subject =
        place::snapshot(&mut ev.cx, subject).and_then(|own| place::scalar(&mut ev.cx, own))?;
    let bound = match bound {
        Pattern::Bool(value) => return Ok(ev.cx.emit.is_case(subject, (*value).into())),
        Pattern::Number(literal) => ev.cx.emit.literal(*literal, ev.cx.emit.ty(subject))?,
        Pattern::Item(name, fact) => {
            expression::item(ev, name, *fact).and_then(|own| place::scalar(&mut ev.cx, own))?
        }
        _ => return Ok(ev.cx.emit.constant(true)),
    };
    Ok(ev.cx.emit.op(op, &[subject, bound]))
}

/// rustc takes only a constant with a derived `PartialEq` as a pattern, so its parts decide.
fn is_constant(ev: &mut Evaluator, subject: &Place, constant: &Value) -> Flow<ir::Value> {
    let (subject, constant) = (places::peeled(ev, subject)?, place::peeled(&mut ev.cx, constant)?);
    let (has_shape, fields) = match place::snapshot(&mut ev.cx, &constant)? {
        Value::Aggregate(Aggregate { kind: kind @ Kind::Adt(adt, _), fields })
            if !matches!(adt.kind, AdtKind::Fieldless(_)) =>
        {
            let is_enum = adt.kind == AdtKind::Enum;
            (
                if is_enum {
                    place::is_variant(&mut ev.cx, &subject, &kind)?
                } else {
                    ev.cx.emit.constant(true)
                },
                Ok((kind, fields)),
            )
        }
        _ if sequence::is_sequence(&mut ev.cx, &constant) => {
            let (length, elements) = (
                sequence::length(&mut ev.cx, &subject)?,
                sequence::elements(&mut ev.cx, &constant)?,
            );
            (ev.cx.emit.with(Op::Eq, length, elements.len() as i128), Err(elements))
        }
        constant => {
            let own = place::snapshot(&mut ev.cx, &subject)
                .and_then(|own| inputs::scalars(&mut ev.cx, &own))?;
            let constant = inputs::scalars(&mut ev.cx, &constant)?;
            return Ok(ev.cx.emit.op(Op::Eq, &[own[0], constant[0]]));
        }
    };
    control::and_then(ev, has_shape, |ev| {
        let count = fields.as_ref().map_or_else(Vec::len, |(_, fields)| fields.len());
        let tests = (0..count).map(|position| {
            let (own, constant) = match &fields {
                Ok((kind, fields)) => {
                    (place::part(&mut ev.cx, &subject, kind, position)?, fields[position].clone())
                }
                Err(elements) => (
                    nth(ev, &subject, position)?,
                    place::snapshot(&mut ev.cx, &elements[position])?,
                ),
            };
            is_constant(ev, &own, &constant)
        });
        tests.collect::<Flow<Vec<_>>>().map(|tests| ev.cx.emit.all(tests))
    })
}
